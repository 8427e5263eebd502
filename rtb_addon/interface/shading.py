"""The viewport's look under an error map, and the way back.

Undo does not touch a viewport, so the earlier look is kept on the screen, which it spares too.
"""

# mypy: no-strict-optional

from typing import Any

import bpy
from bpy.types import Screen, SpaceView3D, View3DShading

from .. import marks

# Unlit, so that the colours are those of the legend.
_MAP_LOOK = ["SOLID", "FLAT", "VERTEX"]


def show_colors() -> None:
    screen: Any = bpy.context.screen
    for number, shading in _shadings(screen).items():
        if _look(shading) != _MAP_LOOK:
            if marks.LOOKS not in screen:
                screen[marks.LOOKS] = {}
            screen[marks.LOOKS][number] = " ".join(_look(shading))
            _set_look(shading, _MAP_LOOK)


def restore_if_unused(*_: Any) -> None:
    every: Any = bpy.data.screens
    screens = [screen for screen in every if marks.LOOKS in screen]
    if not screens or any(map(marks.shows_error, bpy.data.objects)):
        return
    for screen in screens:
        shadings = _shadings(screen)
        for number, earlier in screen.pop(marks.LOOKS).items():
            if shading := shadings.get(number):
                # What was changed by hand in the meantime stays as it is.
                looks = zip(_look(shading), _MAP_LOOK, earlier.split(), strict=True)
                _set_look(shading, [old if now == ours else now for now, ours, old in looks])


def follow_undo(*_: Any) -> None:
    screen: Any = bpy.context.screen
    if screen and marks.LOOKS not in screen and any(map(marks.shows_error, bpy.data.objects)):
        show_colors()
    restore_if_unused()


def _shadings(screen: Screen | None) -> dict[str, View3DShading]:
    """By the number of their area."""
    spaces = [area.spaces.active for area in screen.areas] if screen else []
    return {str(i): s.shading for i, s in enumerate(spaces) if isinstance(s, SpaceView3D)}


def _look(shading: View3DShading) -> list[str]:
    """Light and colour are read in Solid shading, where they have the choices that we need."""
    kind, shading.type = shading.type, "SOLID"
    look: list[str] = [kind, shading.light, shading.color_type]
    shading.type = kind
    return look


def _set_look(shading: Any, look: list[str]) -> None:
    shading.type = "SOLID"
    kind, shading.light, shading.color_type = look
    shading.type = kind


HANDLERS = (
    ("depsgraph_update_post", restore_if_unused),  # a painted result may have been deleted
    ("undo_post", follow_undo),
    ("redo_post", follow_undo),
)
