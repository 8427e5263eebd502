"""Import STEP and IGES files, and reload them."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, Operator

from ... import marks, models
from ...settings import NAMES, WISHES, Wishes, for_cad, for_menus
from ...wording import counted
from ..layouts import draw_settings
from ..properties import JobsProperty, SettingsProperties
from .base import LongOperator, Status, Work, frame_selection, given_settings, select_only, tell
from .conversion import announce
from .files import PATH_OPTIONS, ChosenFiles, DropHandler, glob

CAD_SUFFIXES = (".step", ".stp", ".stpz", ".p21", ".iges", ".igs")
_GLOB = glob(*CAD_SUFFIXES, ".stp.gz", ".step.gz", ".obj")
_READING_SHARE = 0.9  # of the progress bar


class RTB_OT_import_cad(SettingsProperties, JobsProperty, ChosenFiles, LongOperator):
    """Import a STEP or IGES model as watertight parts that can be meshed again at any density"""

    bl_idname = "rtb.import_cad"
    bl_label = "Import CAD"
    bl_options = {"UNDO", "PRESET"}  # noqa: RUF012

    filter_glob: StringProperty(default=_GLOB, options={"HIDDEN"})
    up_axis: EnumProperty(
        name="Up",
        description="The axis that points up in the file",
        items=(
            ("X", "X", "Turn the file's X axis up", 0),
            ("Y", "Y", "Turn the file's Y axis up", 1),
            ("Z", "Z", "Keep the file's axes", 2),
        ),
        default="Z",
    )
    bodies: BoolProperty(
        name="Bodies", description="Give each body of a part an object of its own, with its name"
    )
    instance_names: BoolProperty(
        name="Names of Copies",
        description="Name each copy of a part as the file does, such as R7, and not after its part",
    )
    curves: BoolProperty(
        name="Curves", description="Import curves that bound no face, as Bézier curves"
    )
    centre: BoolProperty(
        name="Centre",
        description="Move the model to the origin. Export Patches puts it back in its own place",
    )
    encoding: StringProperty(
        name="Encoding",
        description="The code page of the file's names, such as gbk, cp1251, shift_jis or big5. "
        "If it is empty, it is guessed",
        options={"SKIP_SAVE"},
    )

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.row().prop(self, "up_axis", expand=True)
        column = layout.column()
        for name in ("centre", "bodies", "instance_names", "curves"):
            column.prop(self, name)
        if advanced := draw_settings(layout, context, self, "rtb_import"):
            advanced.prop(self, "encoding")
            advanced.prop(self, "jobs")

    def invoke(self, context: Context, event: Event) -> Status:
        for name, value in for_menus(given_settings(self, NAMES + WISHES)).items():
            setattr(self, name, value)
        for_cad(given_settings(self)).store(self)
        if bpy.app.background:
            return self.execute(context)
        _start_workers()
        if not self.has_files():
            return self.browse(context)
        title = f"{len(self.files)} files" if len(self.files) > 1 else PurePath(self.filepath).name
        return context.window_manager.invoke_props_dialog(self, title=title, confirm_text="Import")

    def work(self, context: Context) -> Work:
        from ....core.doors.basics import within
        from ...actions.assembling import adding
        from ...actions.cad import reading

        settings = for_cad(given_settings(self))
        wishes = Wishes(**{name: getattr(self, name) for name in WISHES})
        each = self.read_each(lambda path: reading(path, settings, wishes, self.jobs))
        read, losses = yield from within(each, 0, _READING_SHARE)
        trees = yield from within(adding([model for _, model in read]), _READING_SHARE, 1)
        objects = [obj for tree in trees for obj in reversed(tree)]
        select_only(context, objects)
        if self.options.is_invoke:
            frame_selection(context)
        announce(self, context, [obj for obj in objects if marks.is_result(obj)])
        for (path, model), (root, *_) in zip(read, trees, strict=True):
            for note in marks.file_notes(root):
                tell(self, "WARNING", f"{path.name}: {note}")
            losses += _missing(path.name, model.missing_faces)
        _tell_losses(self, losses)


class RTB_OT_reload_cad(JobsProperty, LongOperator):
    """Read the model's file again. Its objects keep their materials, modifiers, names and moves"""

    bl_idname = "rtb.reload_cad"
    bl_label = "Reload CAD"
    bl_options = {"UNDO"}  # noqa: RUF012

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)
    filter_glob: StringProperty(default=_GLOB, options={"HIDDEN"})
    browse: BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def description(cls, context: Context, properties: Any) -> str:
        return "Reload the model from another file" if properties.browse else cls.__doc__

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select the root of an imported CAD model, in Object Mode")
        obj: Any = context.active_object
        if obj is None or context.mode != "OBJECT":
            return False
        return obj.type == "EMPTY" or marks.NODE in obj or marks.is_result(obj)

    def invoke(self, context: Context, event: Event) -> Status:
        root = models.root_of(context.active_object)
        is_lost = root is not None and models.file_state(root) in ("UNKNOWN", "MISSING")
        if bpy.app.background or self.filepath or not (self.browse or is_lost):
            return self.start(context)
        self.filepath = str((root and models.file_of(root)) or "")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> Status:
        return self.start(context) if self.options.is_invoke else super().execute(context)

    def work(self, context: Context) -> Work:
        from ...actions.exchange import file_path
        from ...actions.reloading import reloading

        obj, path = context.active_object, file_path(self.filepath) if self.filepath else None
        outcome = yield from reloading(obj, path, self.jobs)
        root, built = outcome.objects[0], [*outcome.changed, *outcome.added]
        built = [obj for obj in built if marks.is_result(obj)]
        counts = {
            word: sum(obj.type != "EMPTY" for obj in getattr(outcome, word))
            for word in ("changed", "moved", "added", "gone")
        }
        said = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        announce(self, context, built)
        name = models.file_of(root).name
        tell(self, "INFO", f"Reloaded {name}: {said or 'nothing has changed'}")
        for note in outcome.notes:
            tell(self, "WARNING", note)
        own = (marks.fitted_figures(obj)["skipped_faces"] for obj in marks.one_a_mesh(built))
        _tell_losses(self, _missing(name, marks.lost_faces(root) + sum(own)))


def _start_workers() -> None:
    """They take a second or two, which passes while the user chooses a file."""
    from ....core.doors.files import expect_cad

    expect_cad()


def _missing(name: str, count: int) -> list[str]:
    faces = counted(count, "CAD face is", "CAD faces are")
    return [f"{name}: {faces} missing. The sidebar's RTB tab says which"] * bool(count)


def _tell_losses(operator: Operator, losses: Iterable[str]) -> None:
    """An error stays on the screen until it is seen. In a script it would raise."""
    is_seen = operator.options.is_invoke and not bpy.app.background
    for loss in losses:
        tell(operator, "ERROR" if is_seen else "WARNING", loss)


class RTB_FH_cad(DropHandler):
    bl_idname = "RTB_FH_cad"
    bl_label = "CAD as Patches"
    bl_import_operator = RTB_OT_import_cad.bl_idname
    bl_file_extensions = ";".join(CAD_SUFFIXES)


CLASSES = (RTB_OT_import_cad, RTB_OT_reload_cad, RTB_FH_cad)
