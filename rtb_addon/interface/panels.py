"""The RTB tab of the viewport's sidebar."""

# mypy: no-strict-optional

from typing import Any

from bpy.types import Context, Object, Panel, UILayout

from .. import marks
from ..settings import Settings
from . import live, weights
from .layouts import draw_legend, draw_message, draw_report, draw_settings
from .operators.conversion import results_in_view
from .properties import scene_settings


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
        return not marks.is_result(context.active_object)

    def draw(self, context: Context) -> None:
        usable = any(map(marks.is_convertible, context.selected_objects))
        row = self.layout.row()
        row.scale_y, row.enabled = 1.4, usable
        row.operator("rtb.convert", icon="SURFACE_DATA")
        if not usable:
            draw_message(self.layout, context, "Select a NURBS surface, a control net or a mesh")
            self.layout.operator_menu_enum("rtb.add_primitive", "shape", icon="ADD")
        _draw_presets_and_settings(self.layout, context, scene_settings(context), "rtb_scene")


class RTB_PT_result(_SidebarPanel):
    """The active result, or the result of the active source."""

    bl_label = "Result"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(results_in_view(context))

    def draw(self, context: Context) -> None:
        layout, result = self.layout, _shown_result(context)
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

        figures, painted = marks.figures(result), marks.shows_error(result)
        report = layout.column()
        report.active = current  # dimmed while it describes other settings than those shown
        draw_report(report, context, figures)
        layout.operator("rtb.toggle_error_map", icon="COLOR", depress=painted)
        if painted:
            draw_legend(layout, context, figures["max_error"])
        if is_active:
            layout.operator("rtb.extract_net", icon="MESH_ICOSPHERE")


class RTB_PT_settings(_SidebarPanel):
    bl_label = "Settings"

    @classmethod
    def poll(cls, context: Context) -> bool:
        obj = context.active_object
        return obj is not None and marks.is_result(obj) and not marks.version_problem(obj)

    def draw(self, context: Context) -> None:
        record = marks.record(marks.mesh_of(_shown_result(context)))
        _draw_presets_and_settings(self.layout, context, record, "rtb_result")


def _shown_result(context: Context) -> Object:
    results = results_in_view(context)
    return next((obj for obj in results if obj == context.active_object), results[-1])


def _draw_presets_and_settings(
    layout: UILayout, context: Context, settings: Any, panel_name: str
) -> None:
    row = layout.row(align=True)
    for name, text in (("DRAFT", "Draft"), ("RENDER", "Render"), ("CAD", "CAD")):
        row.operator("rtb.preset", text=text).name = name
    draw_settings(layout, context, settings, panel_name)


CLASSES = (RTB_PT_net, RTB_PT_result, RTB_PT_settings, RTB_PT_convert)
