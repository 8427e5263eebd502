"""A tessellation as a Blender mesh."""

from typing import Any

import bpy
import numpy as np

from ...core.doors.basics import Bools, Ints
from ...core.doors.hosting import FlatMesh
from .. import marks
from . import attributes

# Blender's classic custom normals follow deforming modifiers, but take seconds a million
# triangles to set. Above this size, versions that have them get plain vectors.
_MANY_TRIANGLES = 200_000


def write_mesh(target: bpy.types.Mesh, mesh: FlatMesh, slots: Ints, uv_name: str) -> None:
    """`slots` (F,) holds the material slot of each polygon."""
    attributes.fill(target, mesh.vertices, mesh.corners, mesh.starts)
    attributes.write(target, marks.PATCH, "INT", "FACE", mesh.patches)
    if mesh.faces is not None:
        attributes.write(target, marks.FACE, "INT", "FACE", mesh.faces)
    if mesh.errors is not None:
        attributes.write(target, marks.ERROR, "FLOAT", "POINT", mesh.errors)
    if slots.any():
        attributes.write(target, "material_index", "INT", "FACE", slots)
    attributes.write(target, uv_name, "FLOAT2", "CORNER", mesh.uvs)
    if len(mesh.sharp_edges):
        attributes.write(target, "sharp_edge", "BOOLEAN", "EDGE", _among(target, mesh.sharp_edges))
    if len(mesh.seams):
        target.edges.foreach_set("use_seam", _among(target, mesh.seams))
    _write_normals(target, mesh)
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


def _write_normals(target: bpy.types.Mesh, mesh: FlatMesh) -> None:
    creased = len(mesh.sharp_edges) > 0
    normals: Any = mesh.normals
    if bpy.app.version >= (4, 5) and mesh.triangle_count > _MANY_TRIANGLES:
        domain = "CORNER" if creased else "POINT"
        attributes.write(target, "custom_normal", "FLOAT_VECTOR", domain, normals)
    elif creased:
        target.normals_split_custom_set(normals)
    else:
        target.normals_split_custom_set_from_vertices(normals)
