"""Pieces of interface that panels and the redo panel share."""

# mypy: no-strict-optional

import textwrap
from typing import Any, cast

from bpy.types import Context, UILayout

from ..palette import ERROR_RAMP
from ..units import length_text, metres_a_unit


def draw_settings(layout: UILayout, context: Context, settings: Any, panel_name: str) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    column = layout.column()
    column.row().prop(settings, "mode", expand=True)
    if settings.mode == "TOLERANCE":
        # Blender's field shows anything below its sixth decimal as zero.
        tiny = 0 < settings.tolerance * metres_a_unit(context.scene) < 0.99e-6
        text = length_text(settings.tolerance, context.scene) if tiny else "Tolerance"
        column.prop(settings, "tolerance", text=text)
        column.prop(settings, "degree" if settings.fixed_degree else "max_degree")
        column.prop(settings, "fixed_degree")
    else:
        column.prop(settings, "degree")
    column.separator()
    column.prop(settings, "continuity")
    if settings.continuity in ("G1", "C1"):
        column.prop(settings, "angle")
    column.separator()
    column.row().prop(settings, "density", expand=True)
    column.prop(settings, settings.density.lower())
    if hasattr(settings, "hide_source"):
        column.prop(settings, "hide_source")

    header, advanced = cast(Any, layout).panel(f"{panel_name}_advanced", default_closed=True)
    header.label(text="Advanced")
    if advanced:
        advanced.column().prop(settings, "alpha")
        pins = advanced.column()
        pins.active = settings.continuity == "NONE"
        pins.prop(settings, "constraints")


def draw_report(layout: UILayout, context: Context, figures: dict[str, Any]) -> None:
    degrees = dict.fromkeys(str(figures[key]) for key in ("lowest_degree", "highest_degree"))
    kink = f"{round(figures['max_kink_degrees'], 4):.3g}°"
    column = layout.column(align=True)
    for name, value in (
        ("Patches", f"{figures['patches']:,}"),
        ("Degree", " to ".join(degrees)),
        ("Control Points", f"{figures['control_points']:,}"),
        ("Error", length_text(figures["max_error"], context.scene)),
        ("Proven Bound", length_text(figures["error_bound"], context.scene, up=True)),
        ("Open Edges", f"{figures['open_edges']:,}"),
        ("Creases", f"{figures['crease_joins']:,}"),
        ("Largest Kink", kink if figures["c1_joins"] + figures["g1_joins"] else "No smooth joins"),
    ):
        split = column.split(factor=0.5)
        left = split.row()
        left.alignment = "RIGHT"
        left.label(text=name)
        split.label(text=value)
    if figures["tolerance"] is not None and figures["tolerance_met"]:
        layout.label(text="Within tolerance", icon="CHECKMARK")
    for note in figures["notes"]:
        draw_message(layout, context, note, "INFO" if figures["tolerance_met"] else "ERROR")


def draw_legend(layout: UILayout, context: Context, largest: float) -> None:
    column = layout.box().column(align=True)
    for step, color in reversed(list(enumerate(ERROR_RAMP))):
        row = column.row()
        row.template_node_socket(color=(*color, 1))
        length = largest * step / (len(ERROR_RAMP) - 1)
        row.label(text=length_text(length, context.scene, like=largest))


def draw_message(layout: UILayout, context: Context, text: str, icon: Any = "INFO") -> None:
    """Labels do not wrap by themselves."""
    letters = context.region.width / (6.2 * (context.preferences.system.ui_scale or 1)) - 13
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text[0].upper() + text[1:], max(12, int(letters)))):
        column.label(text=line, icon="BLANK1" if number else icon)
