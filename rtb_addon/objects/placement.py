"""Where objects stand."""

# mypy: no-strict-optional

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object

from ...core.doors.basics import Floats, RtbError
from .. import marks
from .evaluation import seen
from .materials import materials_of, set_materials

_TRANSFORM = (
    *("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"),
    *("location", "scale", "delta_location", "delta_scale"),
    *("rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle"),
    *("delta_rotation_euler", "delta_rotation_quaternion"),
)


def world_matrix(obj: Object) -> Floats:
    bpy.context.evaluated_depsgraph_get()  # runs drivers
    return _world_matrix(obj)


def world_matrices(objects: Iterable[Object]) -> Floats:
    """(N, 4, 4)"""
    bpy.context.evaluated_depsgraph_get()
    return np.array([_world_matrix(obj) for obj in objects])


def local_matrix(obj: Object) -> Floats:
    """(4, 4): from its coordinates to its parent's, without constraints."""
    basis, inverse = _array(obj.matrix_basis), obj.matrix_parent_inverse
    return basis if obj.parent is None or inverse.is_identity else _array(inverse) @ basis


def _array(matrix: Any) -> Floats:
    """Five times as quick as numpy's own way through the rows."""
    return np.array((matrix[0][:], matrix[1][:], matrix[2][:], matrix[3][:]))


def _world_matrix(obj: Object) -> Floats:
    # Blender refreshes `matrix_world` only for objects that it evaluates.
    if not obj.constraints and obj.rigid_body is None:
        if obj.parent is None:
            return local_matrix(obj)
        if obj.parent_type == "OBJECT" and obj.parent.type != "CURVE":  # which may be a path
            return _world_matrix(obj.parent) @ local_matrix(obj)
    with seen(obj) as evaluated:
        return np.array(evaluated.matrix_world, float)


def mesh_users() -> dict[Mesh, list[Object]]:
    """The objects that show each mesh, in any scene."""
    users: dict[Mesh, list[Object]] = {}
    for obj in bpy.data.objects:
        if isinstance(obj.data, Mesh) and obj.users:
            users.setdefault(obj.data, []).append(obj)
    return users


def add_object(name: str, collection: Collection | None = None) -> Object:
    """An object with an empty mesh, by default in the active collection."""
    home = collection if _is_editable(collection) else active_collection()
    obj = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    home.objects.link(obj)
    return obj


def active_collection() -> Collection:
    """Where new objects go."""
    for collection in (bpy.context.collection, bpy.context.scene.collection):
        if _is_editable(collection):
            return collection
    raise RtbError("the scene is linked from another file, so nothing can be added to it")


def add_beside(model: Object, suffix: str) -> Object:
    """An object with an empty mesh, and the model's collection, transform and materials."""
    scene = bpy.context.scene
    in_scene = {scene.collection, *scene.collection.children_recursive}
    homes = (home for home in model.users_collection if home in in_scene)
    obj = add_object(f"{model.name} {suffix}", next(homes, None))
    for name in _TRANSFORM:
        # Blender refuses some parent settings where there is no parent.
        if model.parent or "parent" not in name:
            setattr(obj, name, getattr(model, name))
    if model.constraints:
        obj.matrix_world = model.matrix_world
    assert isinstance(obj.data, Mesh)
    set_materials(obj.data, materials_of(model))
    return obj


def _is_editable(collection: Collection | None) -> bool:
    return collection is not None and not marks.is_linked(collection)
