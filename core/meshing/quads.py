"""Pairs of triangles that make quads.

The two patches of a tensor span share their side 1. Pairing across all mesh edges that run like
that side gives the quads between the span's parameter lines:

    +---+---+      +---+---+
    | \\ | \\ |      |   |   |
    +---+---+  ->  +---+---+
    | \\ | \\ |      |   |   |
    +---+---+      +---+---+

Other triangles pair up where they make a good quad, the best first.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks, cross, dot, unit
from ..patchwork.surface import Surface
from ..patchwork.topology import next_side
from .mesh import Mesh

_SKEW = np.sin(np.radians(50))  # how far a corner may be from a right angle
_WARP = np.cos(np.radians(20))  # between the two triangles
# Degrees: a strip's warp, the angle between its long sides, and its sharpest corner.
# Degrees within which triangles are level, sides parallel, and a strip square.
_FLAT, _PARALLEL, _STRIP_SKEW = np.cos(np.radians([1, 8, 1]))
_ROUNDS = 12  # of matching: each pairs most of what is left


def span_halves(surface: Surface) -> Bools:
    """(P,): the patch and the one numbered next to it are the two halves of a tensor span."""
    halves = np.zeros(len(surface), bool)
    if surface.faces is None:
        topology, uvs = surface.topology, surface.uvs
        first, second = topology.joins[topology.opposed].T
        first = first[(first % 3 == 1) & (second == first + 3)] // 3
        first = first[_same(uvs[first, 1:], uvs[first + 1, :0:-1]).all(axis=1)]
        halves[first] = halves[first + 1] = True
    return halves


def pair_triangles(mesh: Mesh, surface: Surface, diagonals: Bools | None = None) -> Ints:
    """(Q, 2). `diagonals` (F, 3) marks sides that pair whatever the shape of their quad."""
    sides = _inner_edges(mesh, surface)
    pairs = sides // 3
    given = np.zeros(len(sides), bool) if diagonals is None else diagonals.ravel()[sides].all(1)
    taken = np.zeros(len(mesh.triangles), bool)
    taken[pairs[given]] = True
    free = ~taken[pairs].any(axis=1)
    found, sides, pairs = [pairs[given]], sides[free], pairs[free]

    skews, warps = flaws = np.empty((2, len(sides)))
    for part in chunks(len(sides), 12):
        flaws[:, part] = _flaws(mesh, sides[part])
    # Equally good quads come in no order, or a row of them would take one round each.
    shuffled = np.random.default_rng(0).permutation(np.flatnonzero(flaws.max(axis=0) < 1))
    pairs = pairs[shuffled[np.argsort((skews + 2 * warps)[shuffled].round(2), kind="stable")]]
    for _ in range(_ROUNDS):
        ranks = np.arange(len(pairs))
        best = np.full(len(taken), len(pairs))
        np.minimum.at(best, pairs.ravel(), np.repeat(ranks, 2))
        found.append(pairs[(best[pairs] == ranks[:, None]).all(axis=1)])
        taken[found[-1]] = True
        pairs = pairs[~taken[pairs].any(axis=1)]
    pairs = np.concatenate(found)
    return pairs[np.argsort(pairs[:, 0])]


def _same(first: Floats, second: Floats) -> Bools:
    close = np.abs(first - second) <= 1e-9 * (1 + np.abs(first))
    return close[..., 0] & close[..., 1]


def _inner_edges(mesh: Mesh, surface: Surface) -> Ints:
    """(N, 2): the sides 3 * triangle + corner of each mesh edge that a quad may hide."""
    starts, ends = mesh.triangles.ravel(), mesh.triangles[:, [1, 2, 0]].ravel()
    count = len(mesh.vertices)
    keys = np.minimum(starts, ends) * count + np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    equal = np.r_[False, np.diff(keys[order]) == 0, False]
    twice = np.flatnonzero(equal[1:-1] & ~equal[:-2] & ~equal[2:])
    first, second = order[twice], order[twice + 1]
    good = starts[first] == ends[second]
    good &= ends[next_side(first)] != ends[next_side(second)]

    nodes = mesh.triangle_nodes.ravel()
    apart = (nodes[first] != nodes[next_side(second)]) | (nodes[second] != nodes[next_side(first)])
    between = np.flatnonzero(apart)
    one, other = first[between], second[between]
    alike = ~np.isin(keys[one], np.sort(mesh.sharp_edges) @ (count, 1))
    for labels in (surface.groups, *([surface.faces.numbers] if surface.faces else [])):
        alike &= labels[mesh.patches[one // 3]] == labels[mesh.patches[other // 3]]
    for here, there in ((one, next_side(other)), (next_side(one), other)):
        alike &= _same(mesh.node_uvs[nodes[here]], mesh.node_uvs[nodes[there]])
    good[between] &= alike
    return np.stack([first[good], second[good]], axis=1)


def _flaws(mesh: Mesh, sides: Ints) -> Floats:
    """(2, N): skew and warp, from 0 for a flat rectangle to 1 for what is just too much."""
    following = next_side(sides)
    corners = np.stack([following, next_side(following)], axis=2).reshape(-1, 4)
    points = mesh.vertices[mesh.triangles.ravel()[corners]].T
    leaving = unit(np.roll(points, -1, axis=1) - points)
    arriving = np.roll(leaving, 1, axis=1)
    normals = unit(cross(arriving, leaving))
    flatness = dot(normals[:, :2], normals[:, 2:]).min(axis=0)
    # A flat strip along a cylinder or a cone is a good quad, however aslant its ends are cut.
    strips = (flatness > _FLAT) & (dot(leaving[:, :2], leaving[:, 2:]).min(axis=0) < -_PARALLEL)
    skew = np.abs(dot(arriving, leaving)).max(axis=0) / np.where(strips, _STRIP_SKEW, _SKEW)
    return np.stack([skew, np.sqrt(np.maximum(1 - flatness, 0) / (1 - _WARP))])
