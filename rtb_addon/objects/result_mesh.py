"""A tessellation as a Blender mesh."""

from typing import Any

import bpy
import numpy as np

from ...core.doors.basics import Bools, Ints
from ...core.doors.hosting import FlatMesh, edge_keys, righted_as_drawn
from .. import marks
from . import attributes

# Blender's classic custom normals follow deforming modifiers, but take seconds a million
# triangles to set. Above this size, versions that have them get plain vectors.
_MANY_TRIANGLES = 200_000
_MOST_RIGHTINGS = 5  # after each, Blender may join other corners; a third is rare


def write_mesh(target: bpy.types.Mesh, mesh: FlatMesh, slots: Ints, uv_name: str) -> None:
    """`slots` (F,) holds the material slot of each polygon."""
    attributes.fill(target, mesh.vertices, mesh.corners, mesh.starts)
    if mesh.has_ngons:
        _right_triangles(target, mesh)
    attributes.write(target, marks.PATCH, "INT", "FACE", mesh.patches)
    if mesh.faces is not None:
        attributes.write(target, marks.FACE, "INT", "FACE", mesh.faces)
    if mesh.errors is not None:
        attributes.write(target, marks.ERROR, "FLOAT", "POINT", mesh.errors)
    if slots.any():
        attributes.write(target, "material_index", "INT", "FACE", slots)
    attributes.write(target, uv_name, "FLOAT2", "CORNER", mesh.uvs)
    if len(mesh.sharp_edges) or len(mesh.seams):
        keys = edge_keys(attributes.read(target, ".edge_verts", "INT32_2D", "EDGE"))
        if len(mesh.sharp_edges):
            attributes.write(
                target, "sharp_edge", "BOOLEAN", "EDGE", _among(keys, mesh.sharp_edges)
            )
        if len(mesh.seams):
            target.edges.foreach_set("use_seam", _among(keys, mesh.seams))
    _write_normals(target, mesh)
    target.update()


def _right_triangles(target: bpy.types.Mesh, mesh: FlatMesh) -> None:
    points, loops = mesh.vertices, np.empty((mesh.triangle_count, 3), np.int32)
    for _ in range(_MOST_RIGHTINGS):
        target.loop_triangles.foreach_get("loops", loops.ravel())
        vertices = mesh.corners[loops]
        normals = mesh.normals[loops if len(mesh.sharp_edges) else vertices]
        if (moved := righted_as_drawn(points, vertices, normals)) is None:
            return
        points = moved
        target.vertices.foreach_set("co", points.ravel())
        target.update()


def _among(keys: Ints, rising: Ints) -> Bools:
    found: Bools = rising.take(rising.searchsorted(keys), mode="clip") == keys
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
