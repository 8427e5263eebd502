"""What the operators share: messages for failures, the selection, and work that Esc cancels."""

# mypy: no-strict-optional

from collections.abc import Callable, Generator, Sequence
from time import monotonic
from typing import Any, TypeAlias

import bpy
from bpy.types import Context, Event, Object, Operator

from ... import marks, status
from ...settings import NAMES, plain
from ...wording import in_blender
from .. import memory

Status: TypeAlias = set[Any]
Work: TypeAlias = Generator[float, None, None]

_PATIENCE_SECONDS = 0.3  # shorter work needs no progress bar
_SLICE_SECONDS = 0.1
_CLIP_RANGE = 20  # the view reaches this many times nearer and farther than a part is large
_DEPTH_RANGE = 2000  # if it reached nearer than this, thin walls would show through each other
_NAVIGATION = {
    *("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "NDOF_MOTION"),
    *("TRACKPADPAN", "TRACKPADZOOM", "MOUSEROTATE"),
}
_running: list["LongOperator"] = []


def attempt(operator: Operator, action: Callable[[], Status | None]) -> Status:
    """Run an action, and turn its failure into a message."""
    from ....core.doors.basics import RtbError
    from ...actions.editing import select_faces
    from ...objects.nets import BrokenNet

    try:
        return action() or {"FINISHED"}
    except BrokenNet as error:
        if marks.is_linked(marks.mesh_of(error.obj)):
            return refuse(operator, str(error))
        select_faces(error.obj, error.faces)
        return refuse(operator, f"{error}. The faces at fault are selected")
    except RtbError as error:
        return refuse(operator, str(error))
    except MemoryError:
        return refuse(operator, "There is not enough memory for these settings")


def tell(operator: Operator, level: Any, message: str) -> None:
    operator.report({level}, in_blender(message))


def refuse(operator: Operator, message: str) -> Status:
    tell(operator, "ERROR", message)
    return {"CANCELLED"}


def given_settings(operator: Operator, names: Sequence[str] = NAMES) -> dict[str, Any]:
    """Those that the call names, without what Blender remembers of the last one."""
    given = (name for name in names if operator.properties.is_property_set(name))
    return {name: plain(getattr(operator, name)) for name in given}


def selected_sources(operator: Operator, context: Context, *, parts: bool = False) -> list[Object]:
    """The selected surfaces and meshes, the active one last. With `parts`, those of empties too."""
    from ....core.doors.basics import RtbError

    active = context.active_object
    selected = sorted(context.selected_objects, key=lambda obj: obj == active)
    selected = marks.with_parts(selected) if parts else selected
    usable = [obj for obj in selected if marks.is_convertible(obj)]
    others = ", ".join(f'"{obj.name}"' for obj in selected if not marks.is_convertible(obj))
    if not usable:
        cause = f"{others}: not a surface or a mesh" if others else "Nothing is selected"
        raise RtbError(f"{cause}. Select a NURBS surface, a control net or a mesh")
    if others:
        operator.report({"WARNING"}, f"Left out {others}: not a surface or a mesh")
    return usable


def select_only(context: Context, objects: Sequence[Object]) -> None:
    """Select new objects in Object Mode, and make the last one active."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    layer = context.view_layer
    layer.update()
    for obj in list(layer.objects.selected):
        obj.select_set(False)
    present, space = set(layer.objects), context.space_data
    objects = [obj for obj in objects if obj in present]
    for obj in objects:
        if isinstance(space, bpy.types.SpaceView3D) and space.local_view:
            obj.local_view_set(space, True)
        obj.select_set(True)
    if objects:
        layer.objects.active = objects[-1]


def frame_selection(context: Context) -> None:
    """A model at its true size may be a speck, lie round the viewer, or be clipped away."""
    size = max((obj.dimensions.length for obj in context.selected_objects), default=0)
    for area in context.screen.areas if size and context.screen and not bpy.app.background else ():
        if isinstance(space := area.spaces.active, bpy.types.SpaceView3D):
            space.clip_start = min(max(space.clip_start, size / _DEPTH_RANGE), size / _CLIP_RANGE)
            space.clip_end = max(space.clip_end, size * _CLIP_RANGE)
            region = next(region for region in area.regions if region.type == "WINDOW")
            with context.temp_override(area=area, region=region):
                bpy.ops.view3d.view_selected()


class LongOperator(Operator):
    """Runs `work` straight through for scripts and redo, and on a timer for people."""

    def work(self, context: Context) -> Work:
        """Yield the fraction done, and leave the scene as it was if it is closed."""
        raise NotImplementedError

    def execute(self, context: Context) -> Status:
        self._work = self.work(context)
        return self._advance(float("inf"))

    def invoke(self, context: Context, event: Event) -> Status:
        return self.start(context)

    def start(self, context: Context) -> Status:
        if bpy.app.background:
            return LongOperator.execute(self, context)
        status.say("")
        # The context that is passed in does not outlive this call.
        self._work = self.work(bpy.context)
        state = self._advance(_PATIENCE_SECONDS)
        if "RUNNING_MODAL" in state:
            manager = context.window_manager
            self._timer = manager.event_timer_add(0.01, window=context.window)
            manager.progress_begin(0, 100)
            manager.modal_handler_add(self)
            _running.append(self)
            status.now.is_busy = True
            self._show_progress(context)
        return state

    def modal(self, context: Context, event: Event) -> Status:
        if event.type in _NAVIGATION:
            return {"PASS_THROUGH"}
        is_stopped = event.type == "ESC" and not status.now.is_final
        if event.type != "TIMER" and not is_stopped:
            return {"RUNNING_MODAL"}
        state: Status = {"CANCELLED"}
        try:
            if is_stopped:
                self.report({"INFO"}, "Cancelled. Nothing was changed")
            else:
                state = self._advance(_SLICE_SECONDS)
        finally:
            if "RUNNING_MODAL" in state:
                self._show_progress(context)
            else:
                self.cancel(context)
        return state

    def cancel(self, context: Context) -> None:
        if not any(operator is self for operator in _running):
            return
        _running[:] = [operator for operator in _running if operator is not self]
        self._work.close()
        status.now.is_busy = bool(_running)
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.progress_end()
        (context.workspace or bpy.data.workspaces[0]).status_text_set(None)
        memory.forget()
        memory.redraw()

    def _advance(self, seconds: float) -> Status:
        def run() -> Status | None:
            deadline = monotonic() + seconds
            for done in self._work:
                self._done = done
                if monotonic() > deadline:
                    return {"RUNNING_MODAL"}
            return None

        return attempt(self, run)

    def _show_progress(self, context: Context) -> None:
        done, label, words = self._done, self.bl_label, status.now.words
        can_cancel = not status.now.is_final

        def draw(header: Any, _context: Context) -> None:
            row = header.layout.row()
            row.ui_units_x = 14
            row.progress(factor=done, text=f"{label}: {done:.0%}")
            if can_cancel:
                header.layout.label(text=" Cancel", icon="EVENT_ESC")
            header.layout.label(text=words)

        context.window_manager.progress_update(100 * done)
        context.workspace.status_text_set(draw)


def stop_all() -> None:
    """Blender drops the running operators of a disabled extension without a word to them."""
    for operator in list(_running):
        operator.cancel(bpy.context)
