"""Where objects stand, and what they are made of."""

# mypy: no-strict-optional

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Collection, Material, Mesh, Object

from ...core.arrays import Floats

_TRANSFORM = (
    *("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"),
    *("location", "scale", "delta_location", "delta_scale"),
    *("rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle"),
    *("delta_rotation_euler", "delta_rotation_quaternion"),
)


def world_matrix(obj: Object) -> Floats:
    bpy.context.evaluated_depsgraph_get()
    # Blender refreshes `matrix_world` only for objects that it shows.
    free = obj.parent is None and not obj.constraints and obj.rigid_body is None
    return np.array(obj.matrix_basis if free else obj.matrix_world)


def materials_of(obj: Object) -> list[Material | None]:
    """One for each slot, those that modifiers add included."""
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    own = [slot.material for slot in obj.material_slots]
    added = [slot.material for slot in seen.material_slots][len(own) :]
    return own + [bpy.data.materials.get(material.name) if material else None for material in added]


def add_materials(mesh: Mesh, materials: Sequence[Material | None]) -> None:
    """Fill the slots that the mesh does not have yet."""
    for material in materials[len(mesh.materials) :]:
        mesh.materials.append(material)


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
    add_materials(obj.data, materials_of(model))
    return obj


def _is_editable(collection: Collection | None) -> bool:
    return collection is not None and not (collection.library or collection.override_library)
