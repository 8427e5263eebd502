"""A tessellation as a Blender mesh."""

from typing import Any

import bpy
import numpy as np

from ...core.doors.basics import Bools, Ints
from ...core.doors.results import Mesh
from .. import marks
from . import attributes

# Blender's classic custom normals follow deforming modifiers, but take seconds a million
# triangles to set. Above this size, versions that have them get plain vectors.
_MANY_TRIANGLES = 200_000


def write_mesh(
    target: bpy.types.Mesh, mesh: Mesh, slots: Ints, cad_faces: Ints | None, uv_name: str
) -> None:
    """`slots` (P,) holds the material slot of each patch, and `cad_faces` (P,) its face."""
    vertices, nodes, patches = mesh.triangles.ravel(), mesh.triangle_nodes.ravel(), mesh.patches
    starts = None
    if len(mesh.pairs):
        corners, starts = mesh.polygons()
        vertices, nodes, patches = vertices[corners], nodes[corners], patches[corners[starts] // 3]
    attributes.fill(target, mesh.vertices, vertices, starts)
    attributes.write(target, marks.PATCH, "INT", "FACE", patches)
    if cad_faces is not None:
        attributes.write(target, marks.FACE, "INT", "FACE", cad_faces[patches])
    if mesh.errors is not None:
        attributes.write(target, marks.ERROR, "FLOAT", "POINT", mesh.errors)
    if slots.any():
        attributes.write(target, "material_index", "INT", "FACE", slots[patches])
    uvs = mesh.node_uvs.astype(np.float32).take(nodes, axis=0)
    attributes.write(target, uv_name, "FLOAT2", "CORNER", uvs)
    if len(mesh.sharp_edges):
        attributes.write(target, "sharp_edge", "BOOLEAN", "EDGE", _among(target, mesh.sharp_edges))
    _write_normals(target, mesh, nodes)
    target.update()


def _among(target: bpy.types.Mesh, pairs: Ints) -> Bools:
    """(E,): which edges of the mesh are among these pairs of vertices."""
    edges = attributes.read(target, ".edge_verts", "INT32_2D", "EDGE")
    touched = np.zeros(len(target.vertices), bool)
    touched[pairs] = True
    found: Bools = touched[edges[:, 0]] & touched[edges[:, 1]]
    keys = (np.sort(ends).astype(np.int64) @ (len(touched), 1) for ends in (edges[found], pairs))
    found[found] = np.isin(next(keys), next(keys))
    return found


def _write_normals(target: bpy.types.Mesh, mesh: Mesh, nodes: Ints) -> None:
    creased = len(mesh.sharp_edges) > 0
    normals: Any = (mesh.node_normals if creased else mesh.normals).astype(np.float32)
    if creased:
        normals = normals.take(nodes, axis=0)
    if bpy.app.version >= (4, 5) and len(mesh.triangles) > _MANY_TRIANGLES:
        domain = "CORNER" if creased else "POINT"
        attributes.write(target, "custom_normal", "FLOAT_VECTOR", domain, normals)
    elif creased:
        target.normals_split_custom_set(normals)
    else:
        target.normals_split_custom_set_from_vertices(normals)
