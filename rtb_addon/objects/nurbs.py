"""NURBS surface objects as surfaces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Curve, Object, Spline

from ...core.doors.basics import RtbError, Surface
from ...core.doors.sources import Direction, SurfaceBuilder, add_spline, build_splines
from .attributes import gather


def read_nurbs(obj: Object, group_names: Sequence[str]) -> Surface:
    assert isinstance(obj.data, Curve)
    builder = SurfaceBuilder("spline {}".format)
    for number, spline in enumerate(obj.data.splines):
        if spline.type != "NURBS" or min(spline.point_count_u, spline.point_count_v) < 2:
            builder.note(f"spline {number} is a curve, not a surface, and was left out")
            continue
        for axis, letter in enumerate("UV"):
            if problem := spline.valid_message(axis):
                raise RtbError(f"spline {number} has no surface. In {letter}: {problem}")
        coordinates = gather(spline.points, "co", np.float32, 4).astype(float)
        slot = builder.group(str(min(spline.material_index, len(group_names) - 1)))
        add_spline(builder, coordinates, _along(spline, "u"), _along(spline, "v"), number, slot)
    if obj.data.shape_keys or any(modifier.show_viewport for modifier in obj.modifiers):
        builder.note("modifiers and shape keys of a NURBS surface are not applied")
    surface = build_splines(builder, "it")
    slots = np.array(surface.group_names, int)
    return replace(surface, groups=slots[surface.groups], group_names=tuple(group_names))


def _along(spline: Spline, letter: str) -> Direction:
    names = "point_count", "order", "use_endpoint", "use_bezier", "use_cyclic"
    return Direction(*(getattr(spline, f"{name}_{letter}") for name in names))
