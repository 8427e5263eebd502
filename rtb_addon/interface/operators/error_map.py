"""Show a result's error as colours, and return."""

# mypy: no-strict-optional

from typing import Any

from bpy.types import Context, Operator, SpaceView3D, View3DShading

from ... import marks
from ..properties import scene_settings
from .base import Status, attempt
from .conversion import results_in_view

# Unlit, so that the colours are those of the legend.
_MAP_LOOK = ["SOLID", "FLAT", "VERTEX"]


class RTB_OT_toggle_error_map(Operator):
    """Color the result by its distance from the source, or return to the earlier look"""

    bl_idname = "rtb.toggle_error_map"
    bl_label = "Error Map"
    bl_options = {"UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a result, outside Edit Mode")
        results = results_in_view(context)
        return bool(results) and all(obj.mode != "EDIT" for obj in results)

    def execute(self, context: Context) -> Status:
        return attempt(self, lambda: _toggle(context))


def _toggle(context: Context) -> None:
    from ...api import report
    from ...objects.error_map import clear_error, paint_error

    results = results_in_view(context)
    if any(map(marks.shows_error, results)):
        for obj in results:
            clear_error(obj)
        if not any(map(marks.shows_error, context.scene.objects)):
            _restore_shading(context)
    else:
        for obj, largest in [(obj, report(obj).max_error) for obj in results]:
            paint_error(obj, largest)
        _show_colors(context)


def _shadings(context: Context) -> list[View3DShading]:
    """Of the viewport under the pointer, or else of every viewport."""
    spaces = [context.space_data]
    if not isinstance(context.space_data, SpaceView3D) and context.screen:
        spaces = [area.spaces.active for area in context.screen.areas]
    return [space.shading for space in spaces if isinstance(space, SpaceView3D)]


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


def _show_colors(context: Context) -> None:
    for shading in _shadings(context):
        if _look(shading) != _MAP_LOOK:
            scene_settings(context).shading_before = " ".join(_look(shading))
            _set_look(shading, _MAP_LOOK)


def _restore_shading(context: Context) -> None:
    settings = scene_settings(context)
    for shading in _shadings(context) if settings.shading_before else ():
        # What was changed by hand in the meantime stays as it is.
        looks = zip(_look(shading), _MAP_LOOK, settings.shading_before.split(), strict=True)
        _set_look(shading, [before if now == ours else now for now, ours, before in looks])


CLASSES = (RTB_OT_toggle_error_map,)
