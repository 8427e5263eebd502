"""A result's error as a colour attribute."""

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import TINY
from .. import marks
from ..palette import ERROR_RAMP
from . import attributes


def paint_error(mesh: Mesh, largest: float) -> None:
    """Colours are shares of the `largest` error of its fit, so they serve all users of the mesh."""
    shares = attributes.read(mesh, marks.ERROR, "FLOAT", "POINT").astype(float) / (largest + TINY)
    stops = np.linspace(0, 1, len(ERROR_RAMP))
    channels = [np.interp(shares, stops, channel) for channel in zip(*ERROR_RAMP, strict=True)]
    colors = np.column_stack([*channels, np.ones_like(shares)])
    if mesh.attributes.active_color_name != marks.ERROR_COLOR:
        marks.record(mesh)["color_before"] = mesh.attributes.active_color_name
    attributes.write(mesh, marks.ERROR_COLOR, "FLOAT_COLOR", "POINT", colors)
    mesh.attributes.active_color_name = marks.ERROR_COLOR
    mesh.update()


def clear_error(obj: Object) -> None:
    mesh = marks.mesh_of(obj)
    attributes.remove(mesh, marks.ERROR_COLOR)
    if (before := marks.stored(obj, "color_before")) and before in mesh.color_attributes:
        mesh.attributes.active_color_name = before
    mesh.update()
