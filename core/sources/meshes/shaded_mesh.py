"""A flat triangle mesh with its normals, and the repairs that it needs before it is curved."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ...bezier.basis import CORNERS
from ...patchwork.topology import Topology, compact, components, first_of_each, next_side, sum_by

SAME_NORMAL = 2e-3  # in radians: above the step of Blender's 16-bit custom normals
_SAME_UV = 1e-6  # single precision, in a unit square
_THINNEST = 1e-9  # a triangle's height over its length: a thinner one has no normal
_MOST_FLIPS = 200  # rounds; a run of slivers may lose only one in each


@dataclass(frozen=True, eq=False)
class ShadedMesh:
    vertices: Floats  # (V, 3)
    triangles: Ints  # (F, 3)
    normals: Floats  # (F, 3, 3): an edge is sharp where its two sides differ
    groups: Ints  # (F,)
    uvs: Floats  # (F, 3, 2)

    def take(self, rows: Bools) -> "ShadedMesh":
        triangles, normals = self.triangles[rows], self.normals[rows]
        return ShadedMesh(self.vertices, triangles, normals, self.groups[rows], self.uvs[rows])

    def flat(self, within: float = 1e-6) -> Bools:
        """(F,): the triangle has one normal at all its corners."""
        return self._normal_spreads < within

    @cached_property
    def _normal_spreads(self) -> Floats:
        first, *others = np.ascontiguousarray(self.normals.transpose(1, 2, 0))
        return np.maximum(*(np.abs(other - first).max(axis=0) for other in others))

    def corners(self) -> Floats:
        """(3, 3, F): coordinate, corner, triangle."""
        return self.vertices.T.take(self.triangles.T, axis=1)

    def side_starts(self) -> Floats:
        """(3, 3 F): the same, in the order of the sides."""
        return self.vertices.T.take(self.triangles.ravel(), axis=1)

    @cached_property
    def unit_normals(self) -> Floats:
        """(3, 3 F): at the start of each side."""
        return unit(np.ascontiguousarray(self.normals.reshape(-1, 3).T))


def chords_of(corners: Floats) -> Floats:
    """(3, 3, F): from each corner to the next."""
    return corners.take([1, 2, 0], axis=1) - corners


def corner_angles(mesh: ShadedMesh) -> Floats:
    """(F, 3), in radians."""
    ahead = chords_of(mesh.corners())
    back = -ahead.take([2, 0, 1], axis=1)
    return np.arctan2(norm(cross(ahead, back)), dot(ahead, back)).T


def smooth_corners(mesh: ShadedMesh, topology: Topology) -> tuple[Ints, Bools]:
    """The two corners at the start and the two at the end of each join (side, end, J), and
    whether they have one normal (end, J)."""
    first, second = topology.joins.T
    pairs = np.array([(first, next_side(first)), (next_side(second), second)])
    gaps = mesh.unit_normals.take(pairs[0], axis=1)
    gaps -= mesh.unit_normals.take(pairs[1], axis=1)
    return pairs, (norm(gaps) <= SAME_NORMAL) & topology.opposed


def has_uvs(uvs: Floats) -> bool:
    """Without a map, each triangle has its own parameters for coordinates."""
    return bool((uvs != CORNERS).any())


def seamless(groups: Ints, uvs: Floats, joins: Ints) -> Bools:
    """(J,): neither the group nor the texture changes across these opposed joins (J, 2)."""
    same: Bools = groups[joins[:, 0] // 3] == groups[joins[:, 1] // 3]
    if has_uvs(uvs):
        flat = uvs.reshape(-1, 2)
        same &= np.abs(flat[joins] - flat[next_side(joins[:, ::-1])]).max(axis=(1, 2)) <= _SAME_UV
    return same


def smoothed(mesh: ShadedMesh, marked: Bools) -> ShadedMesh:
    """Shade smooth the parts whose triangles are all `marked` smooth, and still show every facet.

    Importers split a faceted mesh at each edge and fix its normals, which Shade Smooth cannot undo.
    """
    apart = vertex_joins(mesh.triangles).shells
    triangles = _stitched_triangles(mesh)
    parts = components(len(mesh.vertices), triangles.ravel(), triangles[:, [1, 2, 0]].ravel())
    parts = parts[triangles[:, 0]]
    # A loose piece with several normals was not split for its shading.
    lone = np.abs(mesh.normals - mesh.normals[first_of_each(apart, len(apart))[apart], :1])
    faceted = marked & (lone.max(axis=(1, 2)) < 10 * SAME_NORMAL)
    split = np.bincount(parts, apart != apart[first_of_each(parts, len(mesh.vertices))[parts]]) > 0
    chosen = (split & (np.bincount(parts, ~faceted) == 0))[parts]
    if not chosen.any():
        return mesh
    corners = mesh.vertices[triangles].T
    fronts = unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    shares = np.repeat(fronts, 3, axis=1) * corner_angles(mesh).ravel()
    means = unit(sum_by(triangles.ravel(), shares, len(mesh.vertices))).T[triangles]
    return replace(mesh, normals=np.where(chosen[:, None, None], means, mesh.normals))


def vertex_joins(triangles: Ints) -> Topology:
    """Joins by vertex numbers. Each edge runs from its lower vertex to its higher."""
    corners = compact(triangles)
    ahead = corners[:, [1, 2, 0]]
    keys = np.minimum(corners, ahead).astype(np.int64) * corners.size + np.maximum(corners, ahead)
    distinct, edges = np.unique(keys.ravel(), return_inverse=True)
    return Topology(corners, edges.reshape(-1, 3), corners > ahead, np.zeros(len(distinct), bool))


def stitched(mesh: ShadedMesh) -> ShadedMesh:
    """Merge coincident vertices of open edges, which importers leave at seams and creases, and
    of edges without length; then drop the triangles that have lost a corner."""
    triangles = _stitched_triangles(mesh)
    kept = (triangles != triangles[:, [1, 2, 0]]).all(axis=1)
    mesh = replace(mesh, triangles=triangles)
    return mesh if kept.all() else mesh.take(kept)


def _stitched_triangles(mesh: ShadedMesh) -> Ints:
    triangles = mesh.triangles
    topology = vertex_joins(triangles)
    loose = topology.open[topology.edges] | ~chords_of(mesh.corners()).any(axis=0).T
    chosen = np.unique(np.r_[triangles[loose], triangles[:, [1, 2, 0]][loose]])
    _, first, twins = np.unique(
        mesh.vertices[chosen] + 0.0, axis=0, return_index=True, return_inverse=True
    )
    numbers = np.arange(len(mesh.vertices))
    numbers[chosen] = chosen[first[twins.ravel()]]
    return numbers[triangles]


def poked(mesh: ShadedMesh, chosen: Bools) -> ShadedMesh:
    """The chosen triangles as three each, round their centres."""

    def fan(corners: Floats, centres: Floats) -> Floats:
        own = corners[chosen]
        parts = np.stack([own, own[:, [1, 2, 0]], np.repeat(centres[:, None], 3, axis=1)], axis=2)
        return np.concatenate([corners[~chosen], parts.reshape(-1, *corners.shape[1:])])

    centres = mesh.vertices[mesh.triangles[chosen]].mean(axis=1)
    uvs = fan(mesh.uvs, mesh.uvs[chosen].mean(axis=1))
    return ShadedMesh(
        np.concatenate([mesh.vertices, centres]),
        fan(mesh.triangles + 0.0, len(mesh.vertices) + np.arange(len(centres)) + 0.0).astype(int),
        fan(mesh.normals, unit(mesh.normals[chosen].sum(axis=1).T).T),
        np.r_[mesh.groups[~chosen], np.repeat(mesh.groups[chosen], 3)],
        uvs if has_uvs(mesh.uvs) else np.broadcast_to(CORNERS, uvs.shape),
    )


def without_slivers(mesh: ShadedMesh) -> ShadedMesh:
    """Remove triangles whose corners lie in a line, without opening the T that they closed.

    The neighbour across a sliver's long side is cut in two at the sliver's middle corner.
    """
    for _ in range(_MOST_FLIPS):
        sides = chords_of(mesh.corners())
        lengths = dot(sides, sides)
        thin = norm(cross(sides[:, 0], sides[:, 1])) <= _THINNEST * lengths.max(axis=0)
        if not thin.any():
            break
        longest = 3 * np.arange(len(thin)) + lengths.argmax(axis=0)
        topology = vertex_joins(mesh.triangles)
        across = np.full(mesh.triangles.size, -1)
        across[topology.joins] = topology.joins[:, ::-1]
        own = longest[thin]
        own, other = own[across[own] >= 0], across[own][across[own] >= 0]
        # A sliver next to another waits for it, unless the two share their long sides.
        ready = ~thin[other // 3] | ((longest[other // 3] == other) & (own < other))
        first = np.unique(other[ready] // 3, return_index=True)[1]
        if not len(first):
            break
        mesh = _flipped(mesh, own[ready][first], other[ready][first])
    return mesh


def _flipped(mesh: ShadedMesh, own: Ints, other: Ints) -> ShadedMesh:
    """Each sliver with long side `own`, and its neighbour at `other`, as that one's halves."""
    vertices = mesh.triangles.ravel()
    start, end, apex = other, next_side(other), next_side(next_side(other))
    middle = vertices[next_side(next_side(own))]
    base = mesh.vertices[vertices[start]]
    along = (mesh.vertices[vertices[end]] - base).T
    share = (dot((mesh.vertices[middle] - base).T, along) / dot(along, along))[:, None]

    def halved(values: NDArray[Any], cut: NDArray[Any] | None = None) -> NDArray[Any]:
        corners, result = values.reshape(-1, *values.shape[2:]), values.copy()
        if cut is None:
            cut = (1 - share) * corners[start] + share * corners[end]
        result[own // 3] = np.stack([corners[start], cut, corners[apex]], axis=1)
        result[other // 3] = np.stack([cut, corners[end], corners[apex]], axis=1)
        return result

    groups = mesh.groups.copy()
    groups[own // 3] = groups[other // 3]
    triangles, normals = halved(mesh.triangles, middle), unit(halved(mesh.normals).T).T
    uvs = halved(mesh.uvs) if has_uvs(mesh.uvs) else mesh.uvs
    return stitched(ShadedMesh(mesh.vertices, triangles, normals, groups, uvs))
