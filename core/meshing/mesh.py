"""A triangle mesh, with what a renderer needs."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, unit


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """V vertices, shared between patches, and F triangles.

    Normals jump at creases and UVs at seams, so they are also kept on *nodes*: each patch's own
    copies of its vertices.
    """

    vertices: Floats  # (V, 3)
    triangles: Ints  # (F, 3): vertices
    normals: Floats  # (V, 3): on a crease, the mean of its sides
    errors: Floats | None  # (V,): distance from the original, when that is known
    patches: Ints  # (F,): the patch of each triangle
    sharp_edges: Ints  # (S, 2): the vertices of each mesh edge on a crease
    triangle_nodes: Ints  # (F, 3)
    node_normals: Floats  # (nodes, 3)
    node_uvs: Floats  # (nodes, 2)

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.vertices)} vertices, {len(self.triangles)} triangles>"

    @property
    def corner_normals(self) -> Floats:
        """(F, 3, 3)"""
        return self.node_normals[self.triangle_nodes]

    @property
    def uvs(self) -> Floats:
        """(F, 3, 2)"""
        return self.node_uvs[self.triangle_nodes]


def unstretched(mesh: Mesh, stretch: Floats) -> Mesh:
    """The mesh with a symmetric stretch (4, 4) undone. Errors keep their lengths."""
    linear = stretch[:3, :3]
    if (linear == np.eye(3)).all():
        return mesh
    return replace(
        mesh,
        vertices=mesh.vertices @ np.linalg.inv(linear),
        normals=unit(linear @ mesh.normals.T).T,
        node_normals=unit(linear @ mesh.node_normals.T).T,
    )
