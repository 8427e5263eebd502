"""The RTB tab of the viewport's sidebar."""

# mypy: no-strict-optional

from typing import Any

from bpy.types import Context, Panel, UILayout

from .. import marks, models
from ..settings import Settings
from . import live, weights
from .figures import figures, totals
from .layouts import (
    draw_density,
    draw_legend,
    draw_message,
    draw_notes,
    draw_report,
    draw_settings,
    draw_totals,
    draw_verdict,
    folded,
)
from .memory import remembered
from .properties import scene_settings
from .selection import results_in_view
from .verdict import misses_tolerance

_ROUNDING = 1e-3  # of the CAD error: an error map below it shows nothing
_FILE_STATES = {
    "NEWER": "The file is newer than the model",
    "MISSING": "The file is not found. Reload asks for it",
    "UNKNOWN": "An earlier release imported it. Reload asks for its file",
}


class _SidebarPanel(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "RTB"


class RTB_PT_net(_SidebarPanel):
    bl_label = "Control Net"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH" and not marks.is_result(context.active_object)

    def draw(self, context: Context) -> None:
        if nets := weights.edited_nets():
            if any(mesh.total_vert_sel for mesh in nets):
                self.layout.prop(marks.record(nets[0]), "weight")
            else:
                self.layout.label(text="Select points to set their weight")
        self.layout.operator("rtb.mark_net")


class RTB_PT_convert(_SidebarPanel):
    bl_label = "Convert"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return not marks.is_result(context.active_object) and not _is_assembly(context)

    def draw(self, context: Context) -> None:
        usable = any(map(marks.is_convertible, context.selected_objects))
        row = self.layout.row()
        row.scale_y, row.enabled = 1.4, usable
        row.operator("rtb.convert", icon="SURFACE_DATA")
        if not usable:
            draw_message(self.layout, context, "Select a NURBS surface, a control net or a mesh")
            self.layout.operator_menu_enum("rtb.add_primitive", "shape", icon="ADD")
            self.layout.operator("rtb.import_cad", icon="IMPORT")
        _draw_presets_and_settings(self.layout, context, scene_settings(context), "rtb_scene")


class RTB_PT_result(_SidebarPanel):
    """The active result, or the result of the active source."""

    bl_label = "Result"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return not _is_assembly(context) and bool(remembered(results_in_view, context))

    def draw(self, context: Context) -> None:
        layout, result = self.layout, remembered(results_in_view, context)[-1]
        if problem := marks.version_problem(result):
            draw_message(layout, context, problem, "ERROR")
            return
        mesh = marks.mesh_of(result)
        record, is_active = marks.record(mesh), result == context.active_object
        shown, is_cad = figures(result), marks.is_cad_part(result)
        shown["skipped_faces"] = shown.get("skipped_faces", 0) + marks.lost_faces(result)
        current = record.live or marks.was_made_with(result, Settings.of(record))
        if not is_active:
            layout.label(text=result.name, icon="OUTLINER_OB_MESH")
        verdict = layout.column()
        verdict.active = current  # dimmed while it describes other settings than those shown
        draw_verdict(verdict, context, shown, is_cad)
        # The notes on a missed tolerance say what to do, so they are not folded away.
        urgent = shown["notes"] if misses_tolerance(shown) or shown.get("folded_patches") else []
        for note in urgent:
            draw_message(verdict, context, note, "BLANK1")
        if shown.get("folded_patches") != 0:
            layout.operator("rtb.select_folded", icon="FACESEL")

        if is_active and (record.source or not is_cad):
            row = layout.row(align=True)
            row.prop(record, "source", text="")
            eye: Any = "HIDE_OFF" if record.show_source else "HIDE_ON"
            row.prop(record, "show_source", text="", icon=eye)
        row = layout.row(align=True)
        row.scale_y = 1.4
        row.operator("rtb.update", text="Update" if current else "Update *", icon="FILE_REFRESH")
        row.prop(record, "live", toggle=True)
        if record.live and (problem := live.problem(mesh)):
            draw_message(layout, context, problem, "ERROR")
        painted = marks.shows_error(result)
        layout.operator("rtb.toggle_error_map", icon="COLOR", depress=painted)
        if painted:
            draw_legend(layout, context, shown["map_error"])
            if shown["map_error"] < _ROUNDING * shown.get("source_error", 0):
                words = (
                    "The patches are as they were read: CAD Error, under Details, is what counts"
                )
                draw_message(layout, context, words)

        notes = [*marks.file_notes(result), *shown["notes"][len(urgent) :]]
        draw_notes(layout, context, notes, "rtb_result_notes")
        if details := folded(layout, "rtb_result_details", "Details"):
            draw_report(details, context, shown)
            if is_active:
                details.operator("rtb.extract_net", icon="MESH_ICOSPHERE")


class RTB_PT_file(_SidebarPanel):
    """The file of the CAD model that the active object belongs to."""

    bl_label = "CAD File"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return remembered(_root, context) is not None

    def draw(self, context: Context) -> None:
        layout, root = self.layout, remembered(_root, context)
        path, state = models.file_of(root), models.file_state(root)
        if path is not None:
            layout.label(text=path.name, icon="FILE_3D")
        if words := _FILE_STATES.get(state):
            draw_message(layout, context, words, "INFO" if state == "UNKNOWN" else "ERROR")
        row = layout.row(align=True)
        row.scale_y = 1.4
        row.operator("rtb.reload_cad", text="Reload", icon="FILE_REFRESH")
        row.operator("rtb.reload_cad", text="", icon="FILE_FOLDER").browse = True
        gone = models.gone_names(root)
        if gone and (body := folded(layout, "rtb_gone", f"Gone from the File ({len(gone):,})")):
            column = body.column(align=True)
            for name in gone:
                column.label(text=name, icon="HIDE_ON")


class RTB_PT_settings(_SidebarPanel):
    bl_label = "Settings"

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.active_object
        return obj is not None and marks.is_result(obj) and not marks.version_problem(obj)

    def draw(self, context: Context) -> None:
        record = marks.record(marks.mesh_of(context.active_object))
        _draw_presets_and_settings(self.layout, context, record, "rtb_result")


class RTB_PT_parts(_SidebarPanel):
    """Several results at once: those that are selected, or stand below a selected empty."""

    bl_label = "Selected Parts"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _is_assembly(context) or len(remembered(results_in_view, context)) > 1

    def draw(self, context: Context) -> None:
        layout, results = self.layout, remembered(results_in_view, context)
        if isinstance(total := remembered(_totals, context), str):
            draw_message(layout, context, total, "ERROR")
            return
        is_assembly = _is_assembly(context)
        draw_verdict(layout, context, total, total["is_cad"])
        if total["faulty"]:
            layout.operator("rtb.select_faulty", icon="RESTRICT_SELECT_OFF")
        if is_assembly and total["folded_patches"] != 0:
            layout.operator("rtb.select_folded", icon="FACESEL")
        draw_density(layout.column(), marks.record(marks.mesh_of(results[-1])))
        row = layout.row()
        row.scale_y = 1.4
        row.operator("rtb.remesh", text="Remesh All", icon="MOD_REMESH")
        draw_notes(layout, context, total["notes"], "rtb_parts_notes")
        if details := folded(layout, "rtb_parts_details", "Details"):
            draw_totals(details, context, len(results), total)
        if details and is_assembly:
            details.operator("rtb.update", text="Update All", icon="FILE_REFRESH")
            details.operator("rtb.toggle_error_map", icon="COLOR", depress=total["painted"])
            if total["painted"]:
                draw_message(details, context, "Each part has its own range: click one to see it")


def _totals(context: Context) -> dict[str, Any] | str:
    """With what the active root knows of its file; or why there are none."""
    results, active = remembered(results_in_view, context), context.active_object
    meshes = marks.one_a_mesh(results)
    if problem := next(filter(None, map(marks.version_problem, meshes)), None):
        return problem
    total = totals(results)
    if _is_assembly(context):
        total["skipped_faces"] += marks.lost_faces(active)
        total["notes"] = marks.file_notes(active) + total["notes"]
    total["painted"] = any(map(marks.shows_error, meshes))
    return total | {"is_cad": any(map(marks.is_cad_part, meshes))}


def _root(context: Context) -> Any:
    return models.root_of(context.active_object)


def _has_parts(context: Context) -> bool:
    return bool(marks.results_below([context.active_object]))


def _is_assembly(context: Context) -> bool:
    obj = context.active_object
    return obj is not None and obj.type == "EMPTY" and remembered(_has_parts, context)


def _draw_presets_and_settings(
    layout: UILayout, context: Context, settings: Any, panel_name: str
) -> None:
    row = layout.row(align=True)
    for name, text in (("DRAFT", "Draft"), ("RENDER", "Render"), ("CAD", "CAD")):
        row.operator("rtb.preset", text=text).name = name
    draw_settings(layout, context, settings, panel_name)


CLASSES = (RTB_PT_net, RTB_PT_result, RTB_PT_parts, RTB_PT_file, RTB_PT_settings, RTB_PT_convert)
