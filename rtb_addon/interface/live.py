"""Results that follow their sources.

A handler notes what changed, and a timer does the work in slices between redraws. Without a
window no timer runs, so there the handler does the work at once.
"""

# mypy: no-strict-optional

from collections.abc import Generator
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import bpy
from bpy.types import Depsgraph, Mesh, Object, Scene

from .. import marks
from .memory import redraw

_SLICE_SECONDS = 0.05


@dataclass
class _State:
    """Meshes go by `session_uid`: references do not survive an undo."""

    waiting: set[int] = field(default_factory=set)
    problems: dict[int, str] = field(default_factory=dict)
    work: Generator[float, None, None] | None = None
    inside_handler: bool = False  # reading a source calls the handler again


_state = _State()


def request(mesh: Mesh) -> None:
    """Bring a result's mesh up to date soon."""
    _state.waiting.add(mesh.session_uid)
    if bpy.app.background:
        mesh.update_tag()
    elif not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick)


def problem(mesh: Mesh) -> str | None:
    """Why the last live update failed, if it did."""
    return _state.problems.get(mesh.session_uid)


def _live_results(scene: Scene) -> list[Object]:
    return [obj for obj in scene.objects if marks.stored(obj, "live") and marks.is_result(obj)]


def _after_change(scene: Scene, depsgraph: Depsgraph) -> None:
    if _state.inside_handler:
        return
    changed = {update.id.original for update in depsgraph.updates if update.is_updated_geometry}
    for obj in _live_results(scene) if changed else ():
        mesh = marks.mesh_of(obj)
        if marks.record(mesh).source in changed:
            request(mesh)
    if bpy.app.background and _state.waiting:
        _state.inside_handler = True
        try:
            list(_updates())
        finally:
            _state.inside_handler = False


def _drop_work(*_: Any) -> None:
    _state.work = None
    _state.waiting.clear()
    _state.problems.clear()


def _after_undo(*_: Any) -> None:
    """An undo step can hold an edit whose update had not run yet."""
    for obj in _live_results(bpy.context.scene):
        request(marks.mesh_of(obj))


def _tick() -> float | None:
    """Work for one slice. Returns the wait until the next, or None when all is done."""
    deadline = monotonic() + _SLICE_SECONDS
    work, _state.work = _state.work or _updates(), None
    for _ in work:
        if monotonic() > deadline:
            _state.work = work
            return 0.0
    redraw()
    return None


def _updates() -> Generator[float, None, None]:
    from ...core.doors.basics import RtbError
    from ..actions.conversion import updating

    while _state.waiting:
        key = _state.waiting.pop()
        users = [o for o in _live_results(bpy.context.scene) if marks.mesh_of(o).session_uid == key]
        try:
            yield from updating(users[:1], {}, only_stale=True)
            _state.problems.pop(key, None)
        except RtbError as error:
            _state.problems[key] = str(error)
        except ReferenceError:
            continue  # The result was deleted between two slices.


HANDLERS: tuple[tuple[str, Any], ...] = (
    ("depsgraph_update_post", _after_change),
    ("load_pre", _drop_work),
    ("undo_pre", _drop_work),
    ("redo_pre", _drop_work),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
)


def stop() -> None:
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    _drop_work()
