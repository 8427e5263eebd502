"""The RTB tab of the viewport's sidebar."""

# mypy: no-strict-optional

from typing import Any

from bpy.types import Context, Panel, UILayout

from .. import marks
from ..settings import Settings
from . import live, weights
from .figures import figures, totals
from .layouts import (
    draw_density,
    draw_legend,
    draw_message,
    draw_report,
    draw_settings,
    draw_totals,
)
from .properties import scene_settings
from .selection import results_in_view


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
        return not marks.is_result(context.active_object) and not _shows_assembly(context)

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
        return not _shows_assembly(context) and bool(results_in_view(context))

    def draw(self, context: Context) -> None:
        layout, result = self.layout, results_in_view(context)[-1]
        if problem := marks.version_problem(result):
            draw_message(layout, context, problem, "ERROR")
            return
        mesh = marks.mesh_of(result)
        record, is_active = marks.record(mesh), result == context.active_object
        if is_active:
            row = layout.row(align=True)
            row.prop(record, "source", text="")
            eye: Any = "HIDE_OFF" if record.show_source else "HIDE_ON"
            row.prop(record, "show_source", text="", icon=eye)
        else:
            layout.label(text=result.name, icon="OUTLINER_OB_MESH")
        row = layout.row(align=True)
        row.scale_y = 1.4
        current = record.live or marks.was_made_with(result, Settings.of(record))
        row.operator("rtb.update", text="Update" if current else "Update *", icon="FILE_REFRESH")
        row.prop(record, "live", toggle=True)
        if record.live and (problem := live.problem(mesh)):
            draw_message(layout, context, problem, "ERROR")

        shown, painted = figures(result), marks.shows_error(result)
        report = layout.column()
        report.active = current  # dimmed while it describes other settings than those shown
        draw_report(report, context, shown)
        for note in marks.file_notes(result):
            draw_message(layout, context, note)
        if shown.get("folded_patches") != 0:
            layout.operator("rtb.select_folded", icon="FACESEL")
        layout.operator("rtb.toggle_error_map", icon="COLOR", depress=painted)
        if painted:
            draw_legend(layout, context, shown["map_error"])
        if is_active:
            layout.operator("rtb.extract_net", icon="MESH_ICOSPHERE")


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
        return _shows_assembly(context) or len(results_in_view(context)) > 1

    def draw(self, context: Context) -> None:
        layout, results = self.layout, results_in_view(context)
        if problem := next(filter(None, map(marks.version_problem, results)), None):
            draw_message(layout, context, problem, "ERROR")
            return
        total, is_assembly = totals(results), _shows_assembly(context)
        if is_assembly:
            total["skipped_faces"] += marks.lost_faces(context.active_object)
        draw_totals(layout, context, len(results), total)
        for note in marks.file_notes(context.active_object) if is_assembly else ():
            draw_message(layout, context, note)
        draw_density(layout.column(), marks.record(marks.mesh_of(results[-1])))
        row = layout.row()
        row.scale_y = 1.4
        row.operator("rtb.remesh", text="Remesh All", icon="MOD_REMESH")
        if is_assembly:
            layout.operator("rtb.update", text="Update All", icon="FILE_REFRESH")
            if total["folded_patches"] != 0:
                layout.operator("rtb.select_folded", icon="FACESEL")
            painted = any(map(marks.shows_error, marks.one_a_mesh(results)))
            layout.operator("rtb.toggle_error_map", icon="COLOR", depress=painted)
            if painted:
                draw_message(layout, context, "Each part has its own range: click one to see it")


def _shows_assembly(context: Context) -> bool:
    obj = context.active_object
    return obj is not None and obj.type == "EMPTY" and bool(marks.results_below([obj]))


def _draw_presets_and_settings(
    layout: UILayout, context: Context, settings: Any, panel_name: str
) -> None:
    row = layout.row(align=True)
    for name, text in (("DRAFT", "Draft"), ("RENDER", "Render"), ("CAD", "CAD")):
        row.operator("rtb.preset", text=text).name = name
    draw_settings(layout, context, settings, panel_name)


CLASSES = (RTB_PT_net, RTB_PT_result, RTB_PT_settings, RTB_PT_parts, RTB_PT_convert)
