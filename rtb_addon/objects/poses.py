"""Move an object without harm to what the user gave it."""

# mypy: no-strict-optional

from typing import Any

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.doors.basics import Floats
from .assemblies import set_basis
from .placement import local_matrix

_SINGLE = 1e-6  # what a chain of transforms in single precision loses


def pose_of(obj: Object | None) -> Floats:
    """(4, 4): its world matrix by its own and its parents' transforms. It evaluates nothing."""
    return np.eye(4) if obj is None else pose_of(obj.parent) @ local_matrix(obj)


def is_below(obj: Object | None, other: Object) -> bool:
    return obj is not None and (obj == other or is_below(obj.parent, other))


def set_local(obj: Object, local: Floats) -> None:
    """Give it this matrix to its parent. Its keyframes and drivers move along, by its deltas."""
    inverse = np.array(obj.matrix_parent_inverse, float) if obj.parent else np.eye(4)
    before, after = np.array(obj.matrix_basis, float), np.linalg.pinv(inverse) @ local
    shift, linear = after[:3, 3] - before[:3, 3], np.abs(before[:3, :3]).max()
    is_turned = np.abs(after - before)[:3, :3].max() > _SINGLE * linear
    if not is_turned and np.abs(shift).max() <= _SINGLE * np.abs(local[:3, 3]).max():
        return
    basis = Matrix(after.tolist())
    if obj.parent and not basis.to_3x3().normalized().is_orthogonal_axis_vectors:
        obj.matrix_parent_inverse = Matrix((local @ np.linalg.pinv(before)).tolist())
    elif _is_animated(obj):
        obj.delta_location = (np.array(obj.delta_location, float) + shift).tolist()
        if is_turned:
            _turn_by_deltas(obj, basis)
    elif is_turned:
        set_basis(obj, basis)
    else:
        obj.location = (np.array(obj.location, float) + shift).tolist()


def _is_animated(obj: Object) -> bool:
    data = obj.animation_data
    return data is not None and bool(data.action or len(data.drivers) or len(data.nla_tracks))


def _turn_by_deltas(obj: Any, basis: Matrix) -> None:
    (_, then, old_scale), (_, now, scale) = obj.matrix_basis.decompose(), basis.decompose()
    turn = now @ then.inverted()
    if obj.rotation_mode == "QUATERNION":
        obj.delta_rotation_quaternion = turn @ obj.delta_rotation_quaternion
    elif obj.rotation_mode == "AXIS_ANGLE":  # which has no delta
        axis, angle = now.to_axis_angle()
        obj.rotation_axis_angle = (angle, *axis[:])
    else:
        turn = turn @ obj.delta_rotation_euler.to_quaternion()
        obj.delta_rotation_euler = turn.to_euler(obj.rotation_mode)
    factors = (new / old if old else 1 for new, old in zip(scale[:], old_scale[:], strict=True))
    obj.delta_scale = [
        own * (factor if abs(factor - 1) > _SINGLE else 1)
        for own, factor in zip(obj.delta_scale, factors, strict=True)
    ]
