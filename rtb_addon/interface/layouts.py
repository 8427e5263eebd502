"""Pieces of interface that panels and the redo panel share."""

# mypy: no-strict-optional

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, cast

from bpy.types import Context, UILayout

from ..palette import ERROR_RAMP
from ..units import length_text, metres_a_unit
from ..wording import in_blender
from .verdict import findings

_MOST_NOTES = 12  # of several parts


def draw_settings(layout: UILayout, context: Context, settings: Any, panel_name: str) -> Any:
    """Gives the layout of the advanced ones, or None while they are folded away."""
    layout.use_property_split, layout.use_property_decorate = True, False
    column = layout.column()
    column.prop(settings, "mode")
    if settings.mode == "TOLERANCE":
        # Blender's field shows anything below its sixth decimal as zero.
        tiny = 0 < settings.tolerance * metres_a_unit(context.scene) < 0.99e-6
        text = length_text(settings.tolerance, context.scene) if tiny else "Tolerance"
        column.prop(settings, "tolerance", text=text)
        column.prop(settings, "degree" if settings.fixed_degree else "max_degree")
        column.prop(settings, "fixed_degree")
    elif settings.mode == "DEGREE" or settings.fixed_degree:
        column.prop(settings, "degree")
    column.separator()
    column.prop(settings, "continuity")
    if settings.continuity in ("G1", "C1") and settings.mode != "AUTO":
        column.prop(settings, "angle")
    column.separator()
    draw_density(column, settings)
    if hasattr(settings, "hide_source"):
        column.prop(settings, "hide_source")

    advanced = folded(layout, f"{panel_name}_advanced", "Advanced")
    if advanced:
        advanced.prop(settings, "max_size")
        solver = advanced.row()
        solver.active = not settings.min_angle  # which turns it on
        solver.prop(settings, "valid_elements")
        advanced.prop(settings, "min_angle")
    if advanced and settings.mode != "AUTO":
        advanced.column().prop(settings, "alpha")
        pins = advanced.column()
        pins.active = settings.continuity == "NONE"
        pins.prop(settings, "constraints")
    return advanced


def folded(layout: UILayout, name: str, title: str) -> Any:
    """The layout of a section that starts folded away, or None while it is."""
    header, body = cast(Any, layout).panel(name, default_closed=True)
    header.label(text=title)
    return body


def draw_density(layout: UILayout, settings: Any) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    layout.prop(settings, "density")
    if settings.density != "AUTO":
        layout.prop(settings, settings.density.lower())
    layout.prop(settings, "polygons")
    if not settings.polygons:
        layout.prop(settings, "quads")
    layout.prop(settings, "true_uvs")


def draw_verdict(layout: UILayout, context: Context, figures: dict[str, Any], is_cad: bool) -> None:
    column = layout.column()
    for icon, text, cure in findings(figures, context.scene, is_cad):
        column.label(text=text, icon=cast(Any, icon))
        if cure:
            draw_message(column, context, cure, "BLANK1")


def draw_notes(layout: UILayout, context: Context, notes: Sequence[str], name: str) -> None:
    if notes and (body := folded(layout, name, f"Notes ({len(notes):,})")):
        for note in notes[:_MOST_NOTES]:
            draw_message(body, context, note)
        if more := len(notes[_MOST_NOTES:]):
            draw_message(body, context, f"and {more:,} more. Click a part to see its own", "BLANK1")


def draw_report(layout: UILayout, context: Context, figures: dict[str, Any]) -> None:
    degrees = dict.fromkeys(str(figures[key]) for key in ("lowest_degree", "highest_degree"))
    kink = f"{round(figures['max_kink_degrees'], 4):.3g}°"
    _draw_table(
        layout,
        ("Patches", f"{figures['patches']:,}"),
        ("Degree", " to ".join(degrees)),
        ("Control Points", f"{figures['control_points']:,}"),
        *_quality_rows(context, figures),
        ("Creases", f"{figures['crease_joins']:,}"),
        ("Largest Kink", kink if figures["c1_joins"] + figures["g1_joins"] else "No smooth joins"),
    )


def draw_totals(layout: UILayout, context: Context, objects: int, totals: dict[str, Any]) -> None:
    _draw_table(
        layout,
        ("Objects", f"{objects:,}"),
        ("Meshes", f"{totals['meshes']:,}"),
        ("Patches", f"{totals['patches']:,}"),
        *_quality_rows(context, totals),
    )


def _quality_rows(context: Context, figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Error", length_text(figures["max_error"], context.scene)
    yield "Proven Bound", length_text(figures["error_bound"], context.scene, up=True)
    if figures.get("source_error"):
        yield "CAD Error", length_text(figures["source_error"], context.scene)
    folds = figures.get("folded_patches")
    yield "Folded Patches", "Not checked" if folds is None else f"{folds:,}"
    if (angle := figures.get("smallest_angle")) is not None:
        yield "Smallest Angle", f"{angle:.3g}°"


def _draw_table(layout: UILayout, *rows: tuple[str, str]) -> None:
    column = layout.column(align=True)
    for name, value in rows:
        split = column.split(factor=0.5)
        left = split.row()
        left.alignment = "RIGHT"
        left.label(text=name)
        split.label(text=value)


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
    column, text = layout.column(align=True), in_blender(text)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text[0].upper() + text[1:], max(12, int(letters)))):
        column.label(text=line, icon="BLANK1" if number else icon)
