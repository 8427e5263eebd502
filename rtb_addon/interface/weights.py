"""The weights of the control points that are selected in Edit Mode."""

# mypy: no-strict-optional

import bmesh
import bpy
from bpy.types import Mesh

from .. import marks


def edited_nets() -> list[Mesh]:
    objects = bpy.context.view_layer.objects if bpy.context.mode == "EDIT_MESH" else ()
    meshes = (marks.mesh_of(obj) for obj in objects if obj.mode == "EDIT" and marks.is_net(obj))
    return list(dict.fromkeys(meshes))


def mean_selected() -> float:
    weights: list[float] = []
    for mesh in edited_nets():
        vertices = bmesh.from_edit_mesh(mesh).verts
        layer = vertices.layers.float.get(marks.WEIGHT)
        weights += (1.0 if layer is None else v[layer] for v in vertices if v.select)
    return sum(weights) / len(weights) if weights else 1.0


def set_selected(weight: float) -> None:
    for mesh in edited_nets():
        edited = bmesh.from_edit_mesh(mesh)
        layer = edited.verts.layers.float.get(marks.WEIGHT)
        is_new = layer is None
        if layer is None:
            layer = edited.verts.layers.float.new(marks.WEIGHT)
        for vertex in edited.verts:
            if vertex.select or is_new:
                vertex[layer] = weight if vertex.select else 1.0
        bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)
