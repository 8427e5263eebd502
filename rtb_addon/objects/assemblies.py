"""The entries of a CAD model's tree as objects."""

# mypy: no-strict-optional

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from bpy.types import Curve, Material, Object
from mathutils import Matrix

from ...core.doors.basics import Floats
from ...core.doors.files import Curve as CadCurve
from ...core.doors.hosting import CURVE, Entry
from .. import marks
from ..settings import Wishes
from ..wording import printable

_EMPTY_SIZE = 0.05  # of the largest part
_CLOSED = 1e-9  # of a curve's size: the gap between its ends


def name_for(entry: Entry, wishes: Wishes) -> str:
    own = entry.instance if wishes.instance_names else ""
    return printable(own or entry.name) or ("Curve" if entry.kind == CURVE else "Assembly")


def new_object(name: str, data: Any, parent: Object | None, local: Floats, size: float) -> Object:
    """It is in no collection yet. `size` is that of the model's largest part."""
    obj = bpy.data.objects.new(name, data)
    obj.parent = parent
    matrix = Matrix(local.tolist())
    if parent and not matrix.to_3x3().normalized().is_orthogonal_axis_vectors:
        obj.matrix_parent_inverse = matrix  # An object's own transform cannot shear.
    else:
        set_basis(obj, matrix)
    if data is None:
        obj.empty_display_size = _EMPTY_SIZE * size
    return obj


def set_basis(obj: Object, matrix: Matrix) -> None:
    obj.matrix_basis = matrix
    # Decomposing a rotation leaves scales such as 0.99999994.
    if (scale := obj.scale[:]) != (1, 1, 1):
        obj.scale = [round(part) if abs(abs(part) - 1) < 1e-6 else part for part in scale]


def cover(obj: Any, material: Material) -> None:
    """Slots that are linked to the object leave the mesh shared."""
    if not obj.data.materials:
        obj.data.materials.append(None)
    for slot in obj.material_slots:
        slot.link = "OBJECT"
        slot.material = material


def set_hidden(objects: Iterable[Any], hidden: bool) -> None:
    """In the viewport and in renders. The mark tells exports that the file is the reason."""
    for obj in objects:
        obj.hide_render = hidden
        if hidden:
            obj[marks.HIDDEN] = True
        else:
            obj.pop(marks.HIDDEN, None)
            obj.hide_viewport = False
        try:
            obj.hide_set(hidden)
        except RuntimeError:  # It is not in this view layer.
            obj.hide_viewport = hidden


def fill_curve(target: Curve, curve: CadCurve, origin: Floats) -> None:
    """Replace its splines. Its bevel and its materials stay."""
    target.dimensions = "3D"
    target.splines.clear()
    for run in curve.runs:
        run, spline = run - origin, target.splines.new("BEZIER")
        gap, size = np.linalg.norm(run[0, 0] - run[-1, 3]), np.ptp(run, axis=(0, 1)).max()
        if len(run) > 1 and gap <= _CLOSED * size:
            spline.use_cyclic_u = True
            points, left, right = run[:, 0], np.roll(run[:, 2], 1, axis=0), run[:, 1]
        else:
            points = np.r_[run[:, 0], run[-1:, 3]]
            left = np.r_[2 * run[:1, 0] - run[:1, 1], run[:, 2]]
            right = np.r_[run[:, 1], 2 * run[-1:, 3] - run[-1:, 2]]
        spline.bezier_points.add(len(points) - 1)
        for name, values in (("co", points), ("handle_left", left), ("handle_right", right)):
            spline.bezier_points.foreach_set(name, values.astype(np.float32).ravel())
    target.update_tag()
