"""Elements that cut each other, curved or taken flat. A volume mesher cannot fill such a surface.

A curved element is tested as a lattice of small flat triangles. To touch is not to cut.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Bools, Floats, Ints, Steps, chunks, cross, dot, norm, unit
from ..bezier.basis import barycentric, corner_points, lattice, lattice_triangles
from ..patchwork.shells import find_shells
from ..patchwork.surface import Surface
from ..patchwork.topology import compact

_STEPS = 4  # of the lattice
LATTICE_BULGE = 1 / _STEPS**2  # what it leaves of an element's
LATTICE = lattice(_STEPS)
_CORNERS, _SMALL = corner_points(_STEPS), lattice_triangles(_STEPS)
_TOUCH = 1e-9  # of the largest coordinate: far above rounding, far below any tolerance
_FACING = -0.5  # the cosine between the normals of neighbours at a knife's edge
_PAIRS = 2**16  # between two chances to pause


def solids_of(surface: Surface) -> Ints:
    """(P,): a CAD model's solids may touch and overlap, so each is judged by itself."""
    if surface.faces is None:
        return np.zeros(len(surface), np.intp)
    if not surface.topology.shells.any():
        return surface.topology.shells
    shells = find_shells(surface)
    outer = np.where(shells.containers < 0, np.arange(len(shells.volumes)), shells.containers)
    return compact(outer[shells.labels])


def crossing_patches(surface: Surface) -> Steps[Bools]:
    """(P,): the patch cuts another of its solid."""
    points, corners = surface.evaluate(LATTICE), surface.topology.corners
    pairs, _ = yield from crossing_pairs(points, corners, solids_of(surface))
    return np.isin(np.arange(len(surface)), pairs)


def crossing_pairs(points: Floats, vertices: Ints, solids: Ints) -> Steps[tuple[Ints, Bools]]:
    """Pairs (N, 2) of elements with these points (P, K, 3) on `LATTICE` and vertices (P, 3).

    Also whether each pair cuts when curved, and not only when taken flat.
    """
    touch = _TOUCH * float(np.abs(points).max())
    own = np.ascontiguousarray(points.T)
    corners = own[:, _CORNERS]
    bulges = norm(own - barycentric(LATTICE) @ corners).max(axis=0)
    normals = _normals(corners)
    boxes = np.stack([np.vstack([pick(own, axis=1), solids]) for pick in (np.min, np.max)])
    found: list[Ints] = [np.zeros((3, 0), np.intp)]
    for pairs in _overlapping(boxes):
        first, second = (vertices.T.take(each, axis=1) for each in pairs)
        shared = (first[:, None] == second).sum(axis=(0, 1))
        cosines = dot(normals.take(pairs[0], axis=1), normals.take(pairs[1], axis=1))
        # Neighbours that face one way lie side by side.
        due = (shared == 0) | (cosines < np.where(shared > 1, _FACING, -_FACING))
        pairs, closely = pairs[:, due], ((shared == 0) | (cosines < _FACING))[due]
        first, second = (corners.take(each, axis=2) for each in pairs)
        near = _within(first, second, bulges[pairs].sum(axis=0) + touch)
        pairs, flat = pairs[:, near], _cut(first[..., near], second[..., near], touch)
        curved = flat.copy()
        closely = np.flatnonzero((closely[near] | flat) & (bulges[pairs].max(axis=0) > touch))
        for part in chunks(len(closely), len(_SMALL) ** 2, 2**18):
            curved[closely[part]] = _lattices_cut(own, pairs[:, closely[part]], touch)
            yield 0.0
        found.append(np.vstack([pairs, curved])[:, flat | curved])
        yield 0.0
    table = np.hstack(found)
    return table[:2].T, table[2] > 0


def _overlapping(boxes: Floats) -> Iterator[Ints]:
    """Pairs (2, N) of boxes (low or high, axis, P) that meet, found down a balanced tree."""
    centres = boxes.mean(axis=0)
    centres[-1] *= np.ptp(centres[:-1], axis=1).max()
    order = cKDTree(centres.T, leafsize=1, compact_nodes=False).indices
    # The tree halves the count, so the gaps of a full one lie evenly among its leaves.
    size = 1 << (len(order) - 1).bit_length()
    leaves = np.full(size, -1)
    leaves[np.arange(len(order)) * size // len(order)] = order
    nothing = np.array([np.inf, -np.inf])[:, None, None]
    levels = [np.where(leaves >= 0, boxes[..., leaves], nothing)]
    while levels[-1].shape[2] > 1:
        low, high = levels[-1].reshape(2, boxes.shape[1], -1, 2)
        levels.append(np.stack([low.min(axis=2), high.max(axis=2)]))
    waiting = [(len(levels) - 1, np.zeros((2, 1), np.intp))]
    while waiting:
        level, pairs = waiting.pop()
        if not level:
            yield leaves[pairs[:, pairs[0] != pairs[1]]]
            continue
        first, second = (2 * pairs[..., None] + [[[0, 0, 1, 1]], [[0, 1, 0, 1]]]).reshape(2, -1)
        meet = first <= second
        for low, high in levels[level - 1].swapaxes(0, 1):
            meet &= (low[first] <= high[second]) & (low[second] <= high[first])
        pairs = np.stack([first[meet], second[meet]])
        waiting += [(level - 1, pairs[:, part]) for part in chunks(pairs.shape[1], 1, _PAIRS)]


def _normals(corners: Floats) -> Floats:
    return unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))


def _within(first: Floats, second: Floats, margins: Floats) -> Ints:
    """Which pairs of triangles (3, corner, N) no plane or side parts by more than the margins."""
    near = np.arange(len(margins))
    for own, other in (first, second), (second, first):
        own, other = own[..., near], other[..., near]
        normals, margin = _normals(own), margins[near]
        heights = dot(other - own[:, :1], normals[:, None])
        gaps = np.maximum(heights.min(axis=0), -heights.max(axis=0))
        for side in range(3):
            outward = unit(cross(own[:, side - 2] - own[:, side], normals))
            gaps = np.maximum(gaps, dot(other - own[:, side, None], outward[:, None]).min(axis=0))
        near = near[gaps <= margin]
    return near


def _cut(first: Floats, second: Floats, touch: float) -> Bools:
    """(N,): flat triangles (3, corner, N) share a stretch of the line where their planes meet."""
    normals = _normals(first), _normals(second)
    line, spans = unit(cross(*normals)), []
    for own, other, normal in (first, second, normals[1]), (second, first, normals[0]):
        heights = dot(own - other[:, :1], normal[:, None])
        along = dot(own - first[:, :1], line[:, None])
        next_heights, next_along = heights[[1, 2, 0]], along[[1, 2, 0]]
        through = (heights.min(axis=0) < -touch) & (heights.max(axis=0) > touch)
        passes = ((heights > 0) != (next_heights > 0)) & through
        shares = np.abs(heights) / (np.abs(heights - next_heights) * passes + ~passes + TINY)
        at = along + shares * (next_along - along)
        spans.append([np.where(passes, sign * at, np.inf).min(axis=0) for sign in (1, -1)])
    start, end = np.max(spans, axis=0)
    cut: Bools = start + touch < -end
    return cut


def _lattices_cut(points: Floats, pairs: Ints, touch: float) -> Bools:
    first, second = (points[..., each][:, _SMALL.T] for each in pairs)
    meet = np.ones((len(_SMALL), len(_SMALL), pairs.shape[1]), bool)
    for own, other in zip(first, second, strict=True):
        meet &= own.min(axis=0)[:, None] <= other.max(axis=0)
        meet &= own.max(axis=0)[:, None] >= other.min(axis=0)
    one, another, pair = np.nonzero(meet)
    cut = _cut(first[..., one, pair], second[..., another, pair], touch)
    return np.isin(np.arange(pairs.shape[1]), pair[cut])
