"""Cylinders, cones and balls that a boolean has cut, made whole again.

A cut leaves vertices in the middle of facets, below the surface that the facets stand for. Patches
through them would be dented. So where a smooth region's other vertices lie on one quadric, the cut
ones are lifted onto it, and all take its normals:

          . - x - .
       .'     ^     `.          o  vertices of the uncut mesh
      o-------x-------o         x  a cut vertex
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, dot, norm, unit
from ...patchwork.topology import Topology, compact, components, first_of_each, next_side, sum_by
from .cut_triangles import moved
from .facets import Bends, Facets
from .shaded_mesh import ShadedMesh, smooth_corners

_LEAST_POINTS, _LEAST_BENDS = 12, 6  # nine points, or five rulings, always lie on some quadric
_MOST_POINTS, _GOLDEN = 2000, (5**0.5 - 1) / 2  # of a region, taken evenly
_MISFIT, _UNIQUE = 1e-4, 30  # of a region's radius; the next best quadric is so much worse
_MOST_LIFT = 0.1  # of a region's radius; an octagon's is 0.08
_MOST_TURN = np.cos(np.radians(32))  # from a facet to its quadric: half a hexagon's step
_MOST_SLIDE = 4  # times the lift, where two surfaces meet at a slight angle
_TIP = 1e-3  # a slope of the quadric's function that is none
_DAMPING, _STEPS = 1e-3, 6  # Newton's method: it needs three, but for surfaces that touch
_TERMS = np.triu_indices(4)


@dataclass(frozen=True, eq=False)
class _Quadrics:
    """The surfaces y . M y = 0, where y = ((x - centre) / radius, 1)."""

    matrices: Floats  # (4, 4, N)
    centres: Floats  # (3, N)
    radii: Floats  # (N,)

    def take(self, rows: Ints) -> "_Quadrics":
        return _Quadrics(self.matrices[..., rows], self.centres[:, rows], self.radii[rows])

    def reach(self, points: Floats) -> tuple[Floats, Floats]:
        """Each one's normal near its point (3, N), and how far along that normal it lies.

        Both are zero at the tip of a cone.
        """
        local = _local(points, self.centres, self.radii)
        slopes = np.einsum("ijn,jn->in", self.matrices, local)
        steepness = np.where(norm(slopes[:3]) > _TIP, norm(slopes[:3]), np.inf)
        return slopes[:3] / steepness, -self.radii * dot(local, slopes) / (2 * steepness)


def restored(
    mesh: ShadedMesh, given: ShadedMesh, topology: Topology, facets: Facets, bends: Bends
) -> ShadedMesh:
    """The mesh with the vertices and normals of the quadrics that it was cut from.

    `given` is the same mesh as it was shaded, before the remnants of a cut could pass for bevels.
    """
    shading = _Shading(mesh, topology, facets, bends)
    as_given = shading if given is mesh else _Shading(given, topology, facets, bends)
    corners, quadrics = _found(mesh, facets, bends, as_given, shading)
    if not len(corners):
        return mesh
    fans, normals = shading.fans, mesh.normals.reshape(-1, 3).T
    held = np.where(shading.meeting == 1, np.repeat(facets.normals, 3, axis=1), normals)
    vertices = _lifted(mesh, fans, held, corners, quadrics)
    exact = quadrics.reach(vertices[mesh.triangles.ravel()[corners]].T)[0]
    exact *= np.sign(dot(exact, facets.normals[:, corners // 3]))
    shared = unit(sum_by(fans[corners], exact, len(fans)))[:, fans]
    normals = np.where(norm(shared) > 0.5, shared, normals)
    mesh = replace(mesh, normals=normals.T.reshape(-1, 3, 3))
    settled = np.bincount(corners // 3, norm(exact) > 0.5, len(mesh.triangles)) == 3
    lifts = (vertices - mesh.vertices).T
    return moved(mesh, lifts, fans, bends.sides[0, ~shading.smooth], settled)


class _Shading:
    def __init__(self, mesh: ShadedMesh, topology: Topology, facets: Facets, bends: Bends) -> None:
        pairs, linked = smooth_corners(mesh, topology)
        self.smooth = np.logical_and(*linked[:, bends.joins])  # (B,)
        self.fans = components(topology.edges.size, *pairs[:, linked])  # (3 F,)
        count = len(facets.areas)
        distinct = np.unique(self.fans * count + np.repeat(facets.labels, 3)) // count
        self.meeting = np.bincount(distinct)[self.fans]  # (3 F,): the facets in each corner's fan


def _found(
    mesh: ShadedMesh, facets: Facets, bends: Bends, given: _Shading, meant: _Shading
) -> tuple[Ints, _Quadrics]:
    """The corners of balls, and of other quadrics that have a vertex inside a facet."""
    points, own = mesh.side_starts(), np.repeat(facets.labels, 3)
    # A wall that runs into a bevel is a region of its own at the last try.
    even = bends.widths.max(axis=0) < 2 * bends.widths.min(axis=0)
    tries = [(each, each.smooth, ruled) for each in (given, meant) for ruled in (False, True)]
    due, found = np.ones(len(own), bool), []
    for shading, joined, ruled in (*tries, (meant, meant.smooth & even, True)):
        regions = components(len(facets.areas), *bends.facets[:, joined])[own]
        cut = ~_all(regions, shading.meeting > 1)
        if ruled:
            sides = bends.sides[0, joined]
            witnesses = _rulings(points, regions, sides[cut[sides] & due[sides]])
        else:
            whole = first_of_each(shading.fans, int(shading.fans.max()) + 1)
            whole = whole[(shading.meeting[whole] > 2) & due[whole]]
            witnesses = points[:, whole], regions[whole]
        corners, quadrics = _recognised(regions, due, *witnesses)
        kept = _plausible(quadrics, points[:, corners], facets.normals[:, corners // 3])
        kept = _all(regions[corners], kept) & (cut[corners] | _is_ball(quadrics))
        due[corners[kept]] = False
        found.append((corners[kept], *vars(quadrics.take(np.flatnonzero(kept))).values()))
    corners, *parts = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return corners, _Quadrics(*parts)


def _all(labels: Ints, marked: Bools) -> Bools:
    return np.bincount(labels, ~marked)[labels] == 0


def _local(points: Floats, centres: Floats, radii: Floats) -> Floats:
    return np.r_[(points - centres) / radii, np.ones((1, len(radii)))]


def _rulings(points: Floats, regions: Ints, sides: Ints) -> tuple[Floats, Ints]:
    """Points along these sides, and their regions: a cylinder or a cone holds its bends whole."""
    sides = sides[np.bincount(regions[sides])[regions[sides]] >= _LEAST_BENDS]
    starts, ends = points.take(sides, axis=1), points.take(next_side(sides), axis=1)
    return np.c_[starts, (starts + ends) / 2, ends], np.tile(regions[sides], 3)


def _recognised(
    regions: Ints, due: Bools, witnesses: Floats, labels: Ints
) -> tuple[Ints, _Quadrics]:
    """The due corners whose region has its witnesses (3, N) on just one quadric, and that one."""
    scatter = np.arange(len(labels)) * _GOLDEN
    sample = (scatter - np.floor(scatter)) * np.bincount(labels)[labels] < _MOST_POINTS
    witnesses, labels = witnesses[:, sample], labels[sample]
    counts = np.bincount(labels, minlength=int(regions.max()) + 1)
    enough = counts >= _LEAST_POINTS
    witnesses, labels = witnesses[:, enough[labels]], compact(labels[enough[labels]])
    counts = counts[enough]
    centres = sum_by(labels, witnesses, len(counts)) / counts
    offsets = witnesses - centres[:, labels]
    radii = np.sqrt(np.bincount(labels, dot(offsets, offsets), len(counts)) / counts) + TINY
    local = _local(witnesses, centres[:, labels], radii[labels])
    terms = local[_TERMS[0]] * local[_TERMS[1]]
    moments = np.stack([sum_by(labels, terms * term, len(counts)) for term in terms]) / counts
    squares, vectors = np.linalg.eigh(moments.T)
    matrices = np.zeros((4, 4, len(counts)))
    matrices[_TERMS] = vectors[..., 0].T
    quadrics = _Quadrics(matrices + matrices.swapaxes(0, 1), centres, radii)
    best, second = np.sqrt(np.abs(squares[:, :2])).T
    fitting = np.zeros(len(enough), bool)
    fitting[enough] = (best < _MISFIT) & (second > _UNIQUE * np.maximum(best, 1e-7))
    corners = np.flatnonzero(fitting[regions] & due)
    return corners, quadrics.take((np.cumsum(enough) - 1)[regions[corners]])


def _plausible(quadrics: _Quadrics, points: Floats, fronts: Floats) -> Bools:
    """Each point lies as one of a facet with this front would: a little on the hollow side."""
    normals, lifts = quadrics.reach(points)
    square = quadrics.matrices[:3, :3]
    bending = np.einsum("iin->n", square) - np.einsum("in,ijn,jn->n", normals, square, normals)
    lifts = lifts * np.sign(bending) / quadrics.radii
    facing = np.abs(dot(normals, fronts)) >= _MOST_TURN * norm(normals)
    plausible: Bools = facing & (lifts > -_MISFIT) & (lifts < _MOST_LIFT)
    return plausible


def _is_ball(quadrics: _Quadrics) -> Bools:
    square = quadrics.matrices[:3, :3]
    spread = np.abs(square - np.eye(3)[..., None] * square[0, 0]).max(axis=(0, 1))
    ball: Bools = spread < 10 * _MISFIT * np.abs(square[0, 0])
    return ball


def _lifted(
    mesh: ShadedMesh, fans: Ints, held: Floats, corners: Ints, quadrics: _Quadrics
) -> Floats:
    """Vertices moved onto the quadrics of these corners, and square to the others' `held` normals.

    Newton's method, damped for surfaces that meet at a tangent.
    """
    vertices, count = mesh.triangles.ravel(), len(mesh.vertices)
    lifts = np.zeros(count)
    heights = np.abs(quadrics.reach(mesh.vertices[vertices[corners]].T)[1])
    np.maximum.at(lifts, vertices[corners], heights * (heights > 1e-6 * quadrics.radii))
    first = np.unique(fans[corners], return_index=True)[1]
    first = first[lifts[vertices[corners[first]]] > 0]
    others = np.flatnonzero((lifts[vertices] > 0) & ~np.isin(fans, fans[corners]))
    others = others[np.unique(fans[others], return_index=True)[1]]
    rows, which = np.unique(vertices[np.r_[corners[first], others]], return_inverse=True)
    quadrics, held = quadrics.take(first), held[:, others]
    on, beside = np.split(which, [len(first)])
    start, moves = mesh.vertices[rows].T, np.zeros((3, len(rows)))
    for _ in range(_STEPS):
        normals, wanted = quadrics.reach((start + moves)[:, on])
        normals, wanted = np.c_[normals, held], np.r_[wanted, -dot(held, moves[:, beside])]
        system = sum_by(which, (normals[:, None] * normals).reshape(9, -1), len(rows))
        system = system.T.reshape(-1, 3, 3) + _DAMPING * np.eye(3)
        pulls = sum_by(which, normals * wanted, len(rows))
        moves += np.linalg.solve(system, pulls.T[..., None])[..., 0].T
    result = mesh.vertices.copy()
    result[rows] += (moves * (norm(moves) < _MOST_SLIDE * lifts[rows])).T
    return result
