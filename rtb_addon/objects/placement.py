"""Where objects stand."""

# mypy: no-strict-optional

import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object

from ...core.arrays import Floats
from .evaluation import seen
from .materials import materials_of, set_materials

_TRANSFORM = (
    *("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"),
    *("location", "scale", "delta_location", "delta_scale"),
    *("rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle"),
    *("delta_rotation_euler", "delta_rotation_quaternion"),
)


def world_matrix(obj: Object) -> Floats:
    # Blender refreshes `matrix_world` only for objects that it evaluates.
    if obj.parent is None and not obj.constraints and obj.rigid_body is None:
        bpy.context.evaluated_depsgraph_get()  # runs its drivers
        return np.array(obj.matrix_basis)
    with seen(obj) as evaluated:
        return np.array(evaluated.matrix_world)


def add_object(name: str, collection: Collection | None = None) -> Object:
    """An object with an empty mesh, by default in the active collection."""
    obj = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    if not _is_editable(collection):
        active = bpy.context.collection
        collection = active if _is_editable(active) else bpy.context.scene.collection
    collection.objects.link(obj)
    return obj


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
    return collection is not None and not (collection.library or collection.override_library)
