"""A mesh of triangles and of the polygons that they make, with what a renderer needs."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, unit
from ..patchwork.faces import CadFaces, Label
from ..runs import next_corners, starts_of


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
    # (Q, 2): triangles that make a quad
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 2), np.intp))
    # (S, 2): the vertices of each mesh edge between two islands of UVs, on a CAD model
    seam_edges: Ints = field(default_factory=lambda: np.zeros((0, 2), np.intp))
    # Of a mesh by CAD faces, in place of `pairs`: what `polygons` gives
    outlines: tuple[Ints, Ints] | None = None
    labels: Ints | None = None  # (F,): indices into legend, which tells parts and colours
    legend: tuple[Label, ...] = ()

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

    def polygons(self) -> tuple[Ints, Ints]:
        """The mesh's n-gons, quads and triangles, as `(corners, starts)`.

        `corners` holds 3 * triangle + corner for each polygon corner, so that
        `triangles.ravel()[corners]` are its vertices. `starts` holds each polygon's first corner.
        A quad's triangles share its first and third corner, which is where programs split it.

            3-----2
            |   / |
            | /   |
            0-----1

        >>> from rtb.core import make_surface, tessellate
        >>> patch = make_surface([(0, 0, 0), (1, 0, 0), (0, 1, 0)])
        >>> mesh = tessellate(patch, 2, quads=True)
        >>> corners, starts = mesh.polygons()
        >>> starts.tolist(), len(corners)
        ([0, 4, 7], 10)
        """
        if self.outlines is not None:
            return self.outlines
        own = self.triangles[self.pairs]
        far = (own[..., None] != own[:, ::-1, None]).all(axis=3).argmax(axis=2)
        quads = 3 * self.pairs[..., None] + (far[..., None] + [2, 0]) % 3
        single = np.ones(len(self.triangles), bool)
        single[self.pairs] = False
        corners = np.r_[quads.ravel(), np.flatnonzero(np.repeat(single, 3))]
        return corners, np.r_[0 : quads.size : 4, quads.size : len(corners) : 3]


def within_size(mesh: Mesh, most: int) -> tuple[Ints, Ints]:
    """As `Mesh.polygons`, but those with more corners are halved along their diagonals."""
    corners, starts = mesh.polygons()
    sizes = np.diff(starts, append=len(corners))
    if sizes.max(initial=0) <= most:
        return corners, starts
    done, due = (
        [],
        [
            corners[start : start + n]
            for start, n in zip(starts[sizes > most], sizes[sizes > most], strict=True)
        ],
    )
    while due:
        if len(polygon := due.pop()) <= most:
            done.append(polygon)
            continue
        places = np.full(len(mesh.vertices), -1)
        places[mesh.triangles.ravel()[polygon]] = np.arange(len(polygon))
        own = places[mesh.triangles]
        own = own[(own.min(axis=1) >= 0) & ((own < own[:, [1, 2, 0]]).sum(axis=1) == 2)]
        low, high = np.sort(own[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)).T
        best = np.abs(2 * (high - low) - len(polygon)).argmin()
        due += (
            polygon[low[best] : high[best] + 1],
            np.delete(polygon, slice(low[best] + 1, high[best])),
        )
    corners = np.concatenate([corners[np.repeat(sizes <= most, sizes)], *done])
    return corners, starts_of(np.append(sizes[sizes <= most], list(map(len, done))))


def labelled(mesh: Mesh, faces: CadFaces | None) -> Mesh:
    """With what the file says of the faces that its `patches` lie on."""
    if faces is None or faces.labels is None:
        return mesh
    return replace(mesh, labels=faces.labels[mesh.patches], legend=faces.legend)


def on_edges(triangles: Ints, edges: Ints) -> Bools:
    """(F, 3): the side from each corner to the next is one of these edges (S, 2)."""
    count, ahead = int(triangles.max(initial=0)) + 1, triangles[:, [1, 2, 0]]
    keys = np.minimum(triangles, ahead) * count + np.maximum(triangles, ahead)
    return np.isin(keys, np.sort(edges) @ (count, 1))


def without_sharp_diagonals(mesh: Mesh, sound: int) -> Mesh:
    """Only the edges of polygons can be sharp. So many sharp edges are known to be `sound`."""
    if mesh.outlines is None or len(mesh.sharp_edges) == sound:
        return mesh
    corners, starts = mesh.outlines
    vertices = mesh.triangles.ravel()[corners]
    following = next_corners(np.diff(starts, append=len(corners)))
    weights = len(mesh.vertices), 1
    edges = np.sort(np.c_[vertices, vertices[following]]) @ weights
    return replace(mesh, sharp_edges=mesh.sharp_edges[np.isin(mesh.sharp_edges @ weights, edges)])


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
