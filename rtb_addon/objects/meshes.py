"""Plain meshes as surfaces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import Floats, RtbError, Surface
from ...core.doors.sources import (
    CORNERS,
    ShadedMesh,
    cap_rims,
    curve_mesh,
    curve_together,
    smoothed,
)
from . import attributes
from .attributes import gather
from .evaluation import has_instances, seen_mesh


def read_mesh(obj: Object, group_names: Sequence[str]) -> Surface:
    shaded, notes = _shaded(obj, group_names)
    surface = curve_mesh(shaded, group_names, np.array(obj.matrix_world, float)[:3, :3])
    return replace(surface, notes=(*surface.notes, *notes))


def read_meshes(
    objects: Sequence[Object], matrices: Sequence[Floats], group_names: Sequence[Sequence[str]]
) -> list[Surface]:
    """Meshes that share rims, each under its matrix."""
    shaded, notes = zip(*map(_shaded, objects, group_names), strict=True)
    surfaces = curve_together(shaded, matrices, group_names)
    return [replace(s, notes=(*s.notes, *own)) for s, own in zip(surfaces, notes, strict=True)]


def _shaded(obj: Object, group_names: Sequence[str]) -> tuple[ShadedMesh, list[str]]:
    """The mesh as it is seen, and notes on what it leaves out."""
    notes = ["its instances are left out: realize them first"] if has_instances(obj) else []
    with seen_mesh(obj) as mesh:
        if notes and not mesh.polygons:
            raise RtbError("it has only instances: realize them first")
        if len(mesh.uv_layers) > 1:
            notes.append(f'only the UV map "{attributes.rendered_uv_map(mesh)}" carries over')
        if not mesh.has_custom_normals:
            _sharpen_caps(mesh)
        corners = gather(mesh.loop_triangles, "loops", np.int32, 3)
        faces = gather(mesh.loop_triangle_polygons, "value", np.int32)
        slots = attributes.read(mesh, "material_index", "INT", "FACE")
        uvs = attributes.corner_uvs(mesh)
        shaded = ShadedMesh(
            attributes.positions(mesh).astype(float),
            attributes.corner_vertices(mesh)[corners],
            gather(mesh.corner_normals, "vector", np.float32, 3)[corners].astype(float),
            slots[faces].clip(0, len(group_names) - 1),
            np.broadcast_to(CORNERS, (len(corners), 3, 2)) if uvs is None else uvs[corners],
        )
        if mesh.has_custom_normals and len(faces):
            shaded = smoothed(
                shaded, ~attributes.read(mesh, "sharp_face", "BOOLEAN", "FACE")[faces]
            )
    return shaded, notes


def _sharpen_caps(mesh: Mesh) -> None:
    sizes = gather(mesh.polygons, "loop_total", np.int32)
    rims = cap_rims(
        gather(mesh.polygon_normals, "vector", np.float32, 3),
        np.repeat(np.arange(len(sizes)), sizes),
        attributes.corner_edges(mesh),
        len(mesh.edges),
    )
    if rims.any():
        sharp = attributes.read(mesh, "sharp_edge", "BOOLEAN", "EDGE")
        attributes.write(mesh, "sharp_edge", "BOOLEAN", "EDGE", sharp | rims)
        mesh.update()
