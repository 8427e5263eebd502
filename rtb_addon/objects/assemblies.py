"""An assembly's tree as objects."""

# mypy: no-strict-optional

from collections.abc import Mapping, Sequence
from functools import cache

import bpy
from bpy.types import Material, Mesh, Object
from mathutils import Matrix

from ...core.doors.files import Node
from .materials import colour_material
from .placement import active_collection

_EMPTY_SIZE = 0.05  # of the largest part


def add_tree(nodes: Sequence[Node], meshes: Mapping[int, Mesh], size: float) -> list[Object]:
    """An object for each node: it shows its part's mesh, or is an empty. `size` is a part's."""
    collection, material_of = active_collection(), cache(colour_material)
    for node in nodes:
        if node.colour and node.part in meshes and not meshes[node.part].materials:
            meshes[node.part].materials.append(None)
    objects: list[Object] = []
    for node in nodes:
        mesh = meshes.get(node.part)
        obj = bpy.data.objects.new(node.name or (mesh.name if mesh else "Assembly"), mesh)
        obj.parent = objects[node.parent] if node.parent >= 0 else None
        _place(obj, Matrix(node.matrix.tolist()))
        if mesh is None:
            obj.empty_display_size = _EMPTY_SIZE * size
        elif node.colour:
            _cover(obj, material_of(tuple(node.colour)))
        collection.objects.link(obj)
        objects.append(obj)
    bpy.context.view_layer.update()
    return objects


def _place(obj: Object, matrix: Matrix) -> None:
    if obj.parent and not matrix.to_3x3().normalized().is_orthogonal_axis_vectors:
        obj.matrix_parent_inverse = matrix  # An object's own transform cannot shear.
        return
    obj.matrix_basis = matrix
    # Decomposing a rotation leaves scales such as 0.99999994.
    obj.scale = [round(part) if abs(abs(part) - 1) < 1e-6 else part for part in obj.scale[:]]


def _cover(obj: Object, material: Material) -> None:
    """Slots that are linked to the object leave the mesh shared."""
    for slot in obj.material_slots:
        slot.link = "OBJECT"
        slot.material = material
