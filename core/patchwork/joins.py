"""Find which corners and sides coincide.

Sides are joined when they trace the same points at equal parameters, in either direction,
whatever their degrees. What agrees to rounding is joined first. Only sides that are still open
then get the loose tolerance, so a thin part of an exact model is never welded shut.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import EPSILON, Bools, Floats, Ints, chunks, dot, norm
from .batch import Batch, side_points
from .topology import Topology, components, first_of_each, next_side

WELD_TOLERANCE = 2e-5  # of the model's size: points written with five decimals
LOCAL_LIMIT = 1e-2  # of a patch's own size, so that small patches of a large model survive
_STRIP_WIDENING = 30  # times a short side: a patch no wider is a strip, and that side no pole
_ROUNDING = 1e-12  # of the model's size: a few thousand operations in double precision
_SAMPLES = np.array([0, 0.13, 0.33, 0.5, 0.67, 0.87, 1])  # uneven, so that no wave hides


def find_joins(batches: tuple[Batch, ...]) -> Topology:
    """The topology that the patches' positions imply.

    >>> from rtb.core import make_surface
    >>> a, b, c, d = (0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)
    >>> find_joins(make_surface([[a, b, d], [b, c, d]]).batches).joins.tolist()
    [[1, 5]]
    """
    curves = side_points(batches, _SAMPLES)
    count = curves.shape[1]
    box = np.stack([curves.min(axis=(1, 2)), curves.max(axis=(1, 2))])
    size = float(np.linalg.norm(box[1] - box[0]))
    tight, lengths = rounding_reach(size, box), lengths_of(curves)
    patch_sizes = np.repeat(lengths.reshape(-1, 3).max(axis=1), 3)
    loose = np.maximum(np.minimum(WELD_TOLERANCE * size, LOCAL_LIMIT * patch_sizes), tight)

    starts = np.ascontiguousarray(curves[..., 0]).T
    vertices = _identical(starts)
    leaders = np.arange(count)
    backward, collapsed = np.zeros(count, bool), np.zeros(count, bool)
    sides = np.arange(count)
    for exact in (True, False):
        reach = np.full(count, tight) if exact else _sparing_strips(loose, curves, lengths, sides)
        vertices = _weld(vertices, starts, np.r_[sides, next_side(sides)], reach)
        ends = np.stack([vertices[sides], vertices[next_side(sides)]])
        point = (ends[0] == ends[1]) & (lengths[sides] <= reach[sides])
        collapsed[sides[point]] = True
        sides = sides[~point]
        leaders[sides], backward[sides] = _match(curves, sides, ends[:, ~point], reach)
        sides = sides[np.bincount(leaders, minlength=count)[leaders[sides]] == 1]
        if not len(sides):
            break
    is_leader = leaders == np.arange(count)
    edges = (np.cumsum(is_leader) - 1)[leaders]
    # Numbered by first use, so that the numbers do not depend on where the model stands.
    ranks = np.argsort(np.argsort(first_of_each(vertices, int(vertices.max()) + 1)))
    return Topology(
        ranks[vertices].reshape(-1, 3),
        edges.reshape(-1, 3),
        backward.reshape(-1, 3),
        collapsed[is_leader],
    )


def rounding_reach(size: float, points: Floats) -> float:
    """How far rounding alone can part two of these points that should coincide."""
    return _ROUNDING * size + 32 * EPSILON * float(np.abs(points).max())


def lengths_of(curves: Floats) -> Floats:
    """(N,): how far each sampled curve (3, N, T) gets from its start."""
    lengths = np.empty(curves.shape[1])
    for part in chunks(len(lengths), 6 * curves.shape[2]):
        lengths[part] = _longest(curves[:, part] - curves[:, part, :1])
    return lengths


def apart(curves: Floats, first: Ints, second: Ints, turned: bool) -> Floats:
    """(N,): how far apart pairs of sampled curves come; the second may be `turned` round."""
    gaps = np.empty(len(first))
    for part in chunks(len(first), 9 * curves.shape[2]):
        offsets = curves.take(first[part], axis=1)
        offsets -= curves.take(second[part], axis=1)[..., :: -1 if turned else 1]
        gaps[part] = _longest(offsets)
    return gaps


def _longest(vectors: Floats) -> Floats:
    # A maximum along a short last axis is slow.
    longest: Floats = np.sqrt(np.ascontiguousarray(dot(vectors, vectors).T).max(axis=0))
    return longest


def _sparing_strips(reach: Floats, curves: Floats, lengths: Floats, still_open: Ints) -> Floats:
    """Less reach at a thin strip's end. It is as short as a pole, but a pole's patch widens."""
    short = still_open[lengths[still_open] <= reach[still_open]]
    after, before = next_side(short), next_side(next_side(short))
    widths = norm(curves[:, after] - curves[:, before, ::-1]).max(axis=1, initial=0)
    attached = ~(np.isin(after, still_open) & np.isin(before, still_open))
    ends = short[attached & (widths <= _STRIP_WIDENING * lengths[short])]
    reach = reach.copy()
    reach[ends] = lengths[ends] / 3
    return reach


def _identical(points: Floats) -> Ints:
    """One label for points that are equal and sort together, which spares the search most."""
    x, y, z = points.T
    order = np.argsort(x + np.e * y + np.pi * z)
    ordered = points.T.take(order, axis=1)
    labels = np.empty(len(points), np.intp)
    labels[order] = np.cumsum(np.r_[False, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    return labels


def _weld(vertices: Ints, positions: Floats, corners: Ints, reach: Floats) -> Ints:
    """Merge the vertices at the given corners that lie within each other's reach."""
    count = int(vertices.max()) + 1
    radius = np.full(count, np.inf)
    np.minimum.at(radius, vertices[corners], reach[corners])
    chosen = np.flatnonzero(np.isfinite(radius))
    points, radius = positions[first_of_each(vertices, count)[chosen]], radius[chosen]
    tree = cKDTree(points, balanced_tree=False)
    first, second = tree.query_pairs(radius.max(), output_type="ndarray").T
    near = norm((points[first] - points[second]).T) <= np.minimum(radius[first], radius[second])
    return components(count, chosen[first[near]], chosen[second[near]])[vertices]


def _match(curves: Floats, sides: Ints, ends: Ints, reach: Floats) -> tuple[Ints, Bools]:
    """For each side, the first side that traces the same curve, and whether it runs backward."""
    keys = ends.min(axis=0) * (int(ends.max(initial=0)) + 1) + ends.max(axis=0)
    leaders, backward = sides.copy(), np.zeros(len(sides), bool)
    waiting = np.argsort(keys, kind="stable")
    # Different curves can share both ends; each round settles one curve for each pair of ends.
    while len(waiting):
        leads = np.r_[True, np.diff(keys[waiting]) != 0]
        leader = waiting[leads][np.cumsum(leads) - 1][~leads]
        waiting = waiting[~leads]
        own, other = sides[waiting], sides[leader]
        limit = np.minimum(reach[own], reach[other])
        along, against = ends[0, waiting] == ends[:, leader]
        for fits, turned in ((along, False), (against, True)):
            fits[fits] = apart(curves, own[fits], other[fits], turned) <= limit[fits]
        same = along | against
        leaders[waiting[same]] = sides[leader[same]]
        backward[waiting[same]] = against[same]
        waiting = waiting[~same]
    return leaders, backward
