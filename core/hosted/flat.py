"""A mesh as the flat arrays of single precision that a host copies in one go."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import RtbError
from ..meshing.mesh import Mesh
from ..patchwork.surface import Surface

_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True, eq=False)
class FlatMesh:
    """V vertices, and F polygons with C corners in all."""

    vertices: Floats  # (V, 3)
    errors: Floats | None  # (V,)
    corners: Ints  # (C,): the vertex of each
    uvs: Floats  # (C, 2)
    normals: Floats  # (C, 3) if there are sharp edges, and else (V, 3)
    starts: Ints  # (F,): the first corner of each polygon
    patches: Ints  # (F,)
    groups: Ints  # (F,)
    faces: Ints | None  # (F,): the CAD face
    sharp_edges: Ints  # (S,): their `edge_keys`, rising
    seams: Ints  # the same, for the edges at which the UVs are cut

    @property
    def triangle_count(self) -> int:
        return len(self.corners) - 2 * len(self.starts)

    @property
    def has_ngons(self) -> bool:
        return bool(np.diff(self.starts, append=len(self.corners)).max() > 4)


def check_range(*arrays: Floats) -> None:
    if max(np.abs(array).max() for array in arrays) > _LARGEST:
        raise RtbError(f"its numbers exceed Blender's limit of {_LARGEST:.1e}")


def edge_keys(ends: Ints) -> Ints:
    """(E,): one number for each pair of vertices (E, 2), in whichever order."""
    first, second = ends.T.astype(np.int64)
    keys: Ints = np.minimum(first, second) << 32 | np.maximum(first, second)
    return keys


def flat_mesh(mesh: Mesh, surface: Surface) -> FlatMesh:
    if not len(mesh.triangles):
        raise RtbError("its patches have no area; if it has some, raise the degree or resolution")
    check_range(mesh.vertices)
    vertices, nodes, patches = mesh.triangles.ravel(), mesh.triangle_nodes.ravel(), mesh.patches
    corners, starts = mesh.polygons()
    if len(starts) < len(patches):
        vertices, nodes, patches = vertices[corners], nodes[corners], patches[corners[starts] // 3]
    creased = len(mesh.sharp_edges) > 0
    normals = (mesh.node_normals if creased else mesh.normals).astype(np.float32)
    return FlatMesh(
        mesh.vertices.astype(np.float32),
        None if mesh.errors is None else mesh.errors.astype(np.float32),
        vertices.astype(np.int32),
        mesh.node_uvs.astype(np.float32).take(nodes, axis=0),
        normals.take(nodes, axis=0) if creased else normals,
        starts.astype(np.int32),
        patches.astype(np.int32),
        surface.groups.astype(np.int32)[patches],
        None if surface.faces is None else surface.faces.numbers.astype(np.int32)[patches],
        np.sort(edge_keys(mesh.sharp_edges)),
        np.sort(edge_keys(mesh.seam_edges)),
    )
