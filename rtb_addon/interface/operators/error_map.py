"""Show a result's error as colours, and its faults as a selection."""

# mypy: no-strict-optional

import bpy
from bpy.types import Context, Operator

from ... import marks
from .. import shading
from ..figures import totals
from ..selection import results_for_polls, results_in_view
from .base import Status, attempt, refuse, select_only


class RTB_OT_toggle_error_map(Operator):
    """Color the result by its distance from the source, or return to the earlier look"""

    bl_idname = "rtb.toggle_error_map"
    bl_label = "Error Map"
    bl_options = {"UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a result, outside Edit Mode")
        results = results_for_polls(context)
        return bool(results) and not any(marks.mesh_of(obj).is_editmode for obj in results)

    def execute(self, context: Context) -> Status:
        return attempt(self, lambda: _toggle(context))


def _toggle(context: Context) -> None:
    from ...objects.error_map import clear_error, paint_error
    from ...objects.results import check_local, load_report
    from ...objects.sources import naming

    results = marks.one_a_mesh(results_in_view(context))
    for obj in results:
        with naming(obj):
            load_report(obj)
            check_local(obj, "show its error map")
    if any(map(marks.shows_error, results)):
        for obj in results:
            clear_error(obj)
        shading.restore_if_unused()
    else:
        for obj in results:
            paint_error(marks.mesh_of(obj), load_report(obj).max_error)
        shading.show_colors()


class RTB_OT_select_folded(Operator):
    """Enter Edit Mode, and select the faces of the patches that are not proven free of folds"""

    bl_idname = "rtb.select_folded"
    bl_label = "Select Folded Faces"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a result")
        return bool(results_for_polls(context))

    def execute(self, context: Context) -> Status:
        return attempt(self, lambda: self._select(context))

    def _select(self, context: Context) -> Status | None:
        from ...actions.editing import folded_faces, select_faces
        from ...objects.results import check_local
        from ...objects.sources import naming

        results = sorted(results_in_view(context), key=lambda obj: obj.visible_get())
        found = {obj: folded_faces(obj) for obj in marks.one_a_mesh(results)}
        folded = [obj for obj, faces in found.items() if faces.any()]
        for obj in folded:
            with naming(obj):
                check_local(obj, "select its faces")
            if not obj.visible_get():
                return refuse(self, f'"{obj.name}" is hidden: show it first')
        if folded:
            select_only(context, folded)
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.select_mode(type="FACE")
        for obj, faces in found.items():
            if not marks.is_linked(marks.mesh_of(obj)):
                select_faces(obj, faces)
        count = sum(int(faces.sum()) for faces in found.values())
        self.report({"INFO"}, f"Faces selected: {count:,}" if count else "No patch folds")
        return None


class RTB_OT_select_faulty(Operator):
    """Select the parts that lack faces, are rough or open, may fold, or miss their tolerance"""

    bl_idname = "rtb.select_faulty"
    bl_label = "Select These Parts"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select results, or their parent")
        return bool(results_for_polls(context))

    def execute(self, context: Context) -> Status:
        def select() -> None:
            results = results_in_view(context)
            ranks = {mesh: rank for rank, mesh in enumerate(totals(results)["faulty"])}
            faulty = (obj for obj in results if obj.data in ranks)
            select_only(context, sorted(faulty, key=lambda obj: -ranks[obj.data]))

        return attempt(self, select)


CLASSES = (RTB_OT_toggle_error_map, RTB_OT_select_folded, RTB_OT_select_faulty)
