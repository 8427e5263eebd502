"""The meshes of an assembly's copies as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, unit
from ..errors import RtbError
from ..limits import MAX_TRIANGLES
from ..runs import starts_of
from .mesh import Mesh
from .together import moved


def joined_meshes(
    meshes: Sequence[Mesh], matrices: Floats, patch_counts: Sequence[int], true_uvs: bool
) -> Mesh:
    """Each under its matrix (4, 4), which may scale it evenly. Patches are counted through all."""
    if (count := sum(len(mesh.triangles) for mesh in meshes)) > MAX_TRIANGLES:
        raise RtbError(
            f"its copies take {count:,} triangles, more than the limit of {MAX_TRIANGLES:,}; "
            "raise the deflection"
        )
    meshes = [_placed(mesh, m, true_uvs) for mesh, m in zip(meshes, matrices, strict=True)]
    if len(meshes) == 1:
        return meshes[0]

    def whole(name: str) -> Floats:
        return np.concatenate([getattr(mesh, name) for mesh in meshes])

    def shifted(name: str, starts: Ints) -> Ints:
        return np.concatenate([getattr(m, name) + s for m, s in zip(meshes, starts, strict=True)])

    vertices, triangles, nodes = (
        starts_of(np.array([len(getattr(mesh, name)) for mesh in meshes]))
        for name in ("vertices", "triangles", "node_uvs")
    )
    outlines = None
    if any(mesh.outlines is not None for mesh in meshes):
        corners, starts = zip(*(mesh.polygons() for mesh in meshes), strict=True)
        before = starts_of(np.array(list(map(len, corners))))
        outlines = (
            np.concatenate(
                [own + 3 * first for own, first in zip(corners, triangles, strict=True)]
            ),
            np.concatenate([own + first for own, first in zip(starts, before, strict=True)]),
        )
    return Mesh(
        vertices=whole("vertices"),
        triangles=shifted("triangles", vertices),
        normals=whole("normals"),
        errors=None if any(mesh.errors is None for mesh in meshes) else whole("errors"),
        patches=shifted("patches", starts_of(np.array(patch_counts))),
        sharp_edges=shifted("sharp_edges", vertices),
        triangle_nodes=shifted("triangle_nodes", nodes),
        node_normals=whole("node_normals"),
        node_uvs=whole("node_uvs"),
        pairs=shifted("pairs", triangles),
        seam_edges=shifted("seam_edges", vertices),
        outlines=outlines,
    )


def _placed(mesh: Mesh, matrix: Floats, true_uvs: bool) -> Mesh:
    mesh, volume = moved(mesh, matrix), np.linalg.det(matrix[:3, :3])
    if np.isclose(volume, 1, rtol=1e-9, atol=0):
        return mesh
    scale, uvs = abs(volume) ** (1 / 3), mesh.node_uvs
    if volume < 0:  # A mirrored copy must not show a mirrored texture.
        uvs = uvs * (-1, 1) + (uvs[:, 0].max() if true_uvs else 1, 0)
    return replace(
        mesh,
        normals=unit(mesh.normals.T).T,
        node_normals=unit(mesh.node_normals.T).T,
        errors=None if mesh.errors is None else scale * mesh.errors,
        node_uvs=uvs * (scale if true_uvs else 1),
    )
