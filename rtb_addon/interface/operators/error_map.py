"""Show a result's error as colours, and return."""

# mypy: no-strict-optional

from bpy.types import Context, Operator

from ... import marks
from .. import shading
from .base import Status, attempt
from .conversion import results_in_view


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
        shading.restore_if_unused()
    else:
        for obj, largest in [(obj, report(obj).max_error) for obj in results]:
            paint_error(obj, largest)
        shading.show_colors()


CLASSES = (RTB_OT_toggle_error_map,)
