"""Plain meshes as surfaces."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Mesh, Object

from ...core.bezier.basis import CORNERS
from ...core.patchwork.surface import Surface
from ...core.sources.caps import cap_rims
from ...core.sources.curved_mesh import curve_mesh
from ...core.sources.shaded_mesh import ShadedMesh
from . import attributes
from .attributes import gather


def read_mesh(obj: Object, group_names: Sequence[str]) -> Surface:
    with attributes.evaluated(obj) as mesh:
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
    return curve_mesh(shaded, group_names)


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
