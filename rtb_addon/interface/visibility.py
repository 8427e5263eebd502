"""Sources would cover their results, so they are hidden until their last result is deleted."""

# mypy: no-strict-optional

from typing import Any

import bpy
from bpy.types import Depsgraph, Object, Scene

from .. import marks

# The sources that last had a result, by `session_uid`: references do not survive an undo.
_covered: set[int] = set()


def show(source: Object, shown: bool) -> None:
    """Show or hide a source, in renders too. Nets never render."""
    if _in_view_layer(source):
        source.hide_set(not shown)
    if not marks.is_net(source) and not source.library:
        source.hide_render = not shown


def remember(source: Object | None) -> None:
    if source is not None:
        _covered.add(source.session_uid)


def remember_sources(*_: Any) -> None:
    objects = (obj for scene in bpy.data.scenes for obj in scene.objects)
    sources = (marks.record(marks.mesh_of(o)).source for o in objects if marks.is_result(o))
    _covered.clear()
    _covered.update(source.session_uid for source in sources if source is not None)


def _show_uncovered(*_: Any) -> None:
    before = set(_covered)
    remember_sources()
    uncovered = before - _covered
    for obj in bpy.data.objects if uncovered else ():
        if obj.session_uid in uncovered and _in_view_layer(obj) and obj.hide_get():
            show(obj, True)


def _after_change(_scene: Scene, depsgraph: Depsgraph) -> None:
    # Deleting from the scene's own collection counts as a change of the scene, as selecting does.
    if depsgraph.id_type_updated("COLLECTION") or (_covered and depsgraph.id_type_updated("SCENE")):
        _show_uncovered()


def _in_view_layer(obj: Object) -> bool:
    return any(shown == obj for shown in bpy.context.view_layer.objects)


HANDLERS: tuple[tuple[str, Any], ...] = (
    ("depsgraph_update_post", _after_change),
    ("load_post", remember_sources),
    ("undo_post", remember_sources),
    ("redo_post", _show_uncovered),
)
