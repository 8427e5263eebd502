"""What panels have worked out, until the scene changes. For thousands of parts it takes a while."""

# mypy: no-strict-optional

from collections.abc import Callable
from typing import Any, TypeVar, cast

import bpy
from bpy.types import Context, Depsgraph, Scene

from .. import status

T = TypeVar("T")
_REST_SECONDS = 0.2  # after the last move of an object, so that dragging stays smooth
_KINDS: Any = "SCENE", "COLLECTION", "MESH"  # of data whose change counts at once
_known: dict[Any, Any] = {}


def remembered(work: Callable[[Context], T], context: Context) -> T:
    """What this function gives for the present selection."""
    if bpy.app.background:  # No one draws, and changes go unannounced.
        return work(context)
    active, layer = context.active_object, context.view_layer
    key = work, layer.as_pointer(), active and active.session_uid, len(bpy.data.objects)
    if key not in _known:
        _known[key] = work(context)
    return cast(T, _known[key])


def forget(*_: Any) -> None:
    _known.clear()
    if bpy.app.timers.is_registered(_after_rest):
        bpy.app.timers.unregister(_after_rest)


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


def _after_change(_scene: Scene, depsgraph: Depsgraph) -> None:
    if not _known or status.now.is_busy:
        return
    if any(map(depsgraph.id_type_updated, _KINDS)):
        forget()
        return
    if bpy.app.timers.is_registered(_after_rest):
        bpy.app.timers.unregister(_after_rest)
    bpy.app.timers.register(_after_rest, first_interval=_REST_SECONDS)


def _after_rest() -> None:
    _known.clear()
    redraw()


HANDLERS: tuple[tuple[str, Any], ...] = (
    ("depsgraph_update_post", _after_change),
    *((event, forget) for event in ("load_post", "undo_post", "redo_post")),
)
