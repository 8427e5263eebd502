"""Where the nodes on the chains go. They set the sizes within the regions too.

A stretch of a chain asks for small elements if it bends, if the surface beside it bends, if the
chain is short, or if its region is narrow there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints, Steps, cross, dot, norm
from ..patchwork.topology import components
from ..runs import expand, starts_of
from .chains import Chains
from .demands import Demands
from .sizes import Curvature, SizeField

_ROUNDS = 8  # each cuts stretches by up to _MOST_PARTS, which spans all sizes
_MOST_PARTS = 8
_LONG = 1.2  # of the size there: a longer stretch is looked at in parts
_NEAREST = 10  # stretches among which one faces another
_WEDGE = np.radians(65)  # chains that leave a sharper corner face each other right up to it
_FACING = 0.5  # the cosine between a stretch's inward direction and the way to one across
_SAFE = 0.9  # of the longest side that a width allows
_FINEST = 1e-5  # of a solid's size: smaller features get no elements of their own size
_NARROW_NODES = 5000  # on the narrow faces of one solid; each brings about seven elements
_ROUND_DOWN = 0.15  # of an element, that a chain may be longer than its count allows
_AIM = 0.98  # of the largest size, as shares of a chain's length are not exact


@dataclass(frozen=True, eq=False)
class Division:
    chains: Ints  # of each segment, rising
    spans: Floats  # (S, 2): shares of its chain
    field: SizeField


def divide(chains: Chains, curvature: Curvature, demands: Demands) -> Steps[Division | None]:
    """None if that takes more elements than the budget."""
    owners, shares = chains.vertex_shares(2)
    inner = np.flatnonzero(owners[:-1] == owners[1:])
    owners, spans = owners[inner], np.column_stack([shares[inner], shares[inner + 1]])
    solids, reach = curvature.solids[chains.regions[chains.leaders]], _SAFE / np.tan(demands.angle)
    caps = np.minimum(curvature.extents, _AIM * demands.max_size)
    for rounds in range(1, _ROUNDS + 1):
        yield 0.0
        lengths = chains.lengths[owners] * (spans[:, 1] - spans[:, 0])
        points, sizes, widths = _measure(chains, curvature, demands, owners, spans)
        finest = _FINEST * curvature.extents[solids[owners]]
        short = reach * chains.lengths[owners]
        narrow = _affordable(reach * widths, lengths, solids[owners], finest, demands)
        sizes = np.minimum(np.maximum(sizes, finest), narrow)
        sizes = np.minimum(sizes, np.where(short > finest, short, np.inf))
        features = (
            np.hstack([points, curvature.points]),
            np.r_[solids[owners], curvature.owners],
            np.r_[
                sizes,
                np.where(
                    curvature.sizes < curvature.caps[curvature.owners], curvature.sizes, np.inf
                ),
            ],
        )
        amounts = lengths / SizeField(*features, caps)(points, solids[owners])
        if amounts.sum() > demands.budget:
            return None
        if amounts.max() <= _LONG or rounds == _ROUNDS:
            break
        parts = np.where(amounts > _LONG, np.minimum(np.ceil(1.5 * amounts), _MOST_PARTS), 1)
        rows, places = expand(parts.astype(np.intp))
        cuts = (places[:, None] + np.arange(2)) / parts[rows, None]
        owners, spans = owners[rows], spans[rows, :1] + cuts * np.diff(spans)[rows]

    totals = np.bincount(owners, amounts)
    counts = np.maximum(np.ceil(totals - _ROUND_DOWN), np.ceil(chains.lengths / caps[solids]))
    counts = _three_a_loop(chains, np.maximum(counts, 1).astype(np.intp))
    own, places = expand(counts)
    keys = np.r_[0, np.cumsum(amounts / (totals[owners] + TINY) + 1e-12)]
    firsts = keys[np.searchsorted(owners, own)]
    wanted = firsts[:, None] + (places[:, None] + np.arange(2)) / counts[own, None]
    cuts = np.interp(wanted, keys, np.r_[0, owners + spans[:, 1]]) - own[:, None]
    cuts[places == 0, 0], cuts[places == counts[own] - 1, 1] = 0, 1

    middles = chains.at(chains.leaders[own], cuts.mean(axis=1))[0]
    sizes = chains.lengths[own] * (cuts[:, 1] - cuts[:, 0])
    sizes = np.where(sizes > _FINEST * curvature.extents[solids[own]], sizes, np.inf)
    field = SizeField(
        np.hstack([middles, curvature.points]),
        np.r_[solids[own], curvature.owners],
        np.r_[sizes, curvature.sizes],
        curvature.caps,
    )
    return Division(own, cuts, field)


def _measure(
    chains: Chains, curvature: Curvature, demands: Demands, owners: Ints, spans: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each stretch its middle, the size for its bending, and the least width beside it."""
    rows, uses = chains.uses_of(owners)
    middles = spans.mean(axis=1)
    points, tangents, normals = chains.at(uses, middles[rows])
    ends = chains.at(chains.leaders[owners].repeat(2), spans.ravel())[0].reshape(3, -1, 2)
    start, end, middle = (
        ends[..., 0],
        ends[..., 1],
        points[:, np.searchsorted(rows, np.arange(len(owners)))],
    )
    sides = middle - start, end - middle, end - start
    bends = 2 * norm(cross(*sides[:2])) / (np.prod([norm(side) for side in sides], axis=0) + TINY)
    sizes, widths = demands.sizes_for(bends), np.full(len(owners), np.inf)
    beside = curvature.at(*chains.spots(uses, middles[rows]))
    capped = beside >= 0.999 * curvature.caps[curvature.solids[chains.regions[uses]]]
    np.minimum.at(sizes, rows, np.where(capped, np.inf, beside))
    stretches = np.stack([start[:, rows], points, end[:, rows]])
    np.minimum.at(widths, rows, _widths(chains, uses, stretches, cross(normals, tangents)))
    return middle, sizes, widths


def _widths(chains: Chains, uses: Ints, stretches: Floats, inward: Floats) -> Floats:
    """From the middle of each stretch (start, middle or end, 3, n) to the one that faces it."""
    start, middle, end = stretches
    regions, apart = chains.regions[uses], 4 * float(np.ptp(middle, axis=1).max()) + TINY
    spread = np.vstack([middle, apart * regions]).T
    near = cKDTree(spread, balanced_tree=False).query(
        spread, _NEAREST, distance_upper_bound=apart / 2
    )[1]
    own, column = np.nonzero(near < len(uses))
    other = near[own, column]
    facing = dot(inward.take(own, axis=1), inward.take(other, axis=1)) < -_FACING
    own, other = own[facing], other[facing]
    facing = ~chains.form_wedges(uses[own], uses[other], _WEDGE)
    own, other = own[facing], other[facing]

    # Each stretch is taken as a parabola over its chord.
    centres, halves = (start + end) / 2, (end - start) / 2
    squares = dot(halves, halves) + TINY
    peaks = (dot(middle - centres, halves) / squares).clip(-0.5, 0.5)
    bulges = (middle - centres - peaks * halves) / (1 - peaks**2)
    offsets = centres[:, other] - middle[:, own]
    along = (-dot(offsets, halves[:, other]) / squares[other]).clip(-1, 1)
    offsets += along * halves[:, other] + (1 - along**2) * bulges[:, other]
    distances = norm(offsets)
    across = dot(offsets, inward[:, own]) > _FACING * distances
    widths = np.full(len(uses), np.inf)
    np.minimum.at(widths, own[across], distances[across])
    return widths


def _affordable(
    sizes: Floats, lengths: Floats, solids: Ints, finest: Floats, demands: Demands
) -> Floats:
    """Narrow places get their sizes from the widest down. The rest keep their slivers."""
    sizes = np.where((sizes > finest) & (sizes < demands.max_size), sizes, np.inf)
    order = np.lexsort((-sizes, solids))
    costs = np.cumsum((lengths / sizes)[order])
    costs -= np.r_[0, costs][starts_of(np.bincount(solids))[solids[order]]]
    # All places of one width fare alike.
    cuts = np.zeros(solids.max() + 1)
    over = order[costs > _NARROW_NODES]
    np.maximum.at(cuts, solids[over], 1.1 * sizes[over])
    return np.where(sizes > cuts[solids], sizes, np.inf)


def _three_a_loop(chains: Chains, counts: Ints) -> Ints:
    uses = np.arange(len(chains.following))
    loops = components(len(uses), uses, chains.following)
    few = np.bincount(loops, counts[chains.chains])[loops] < 3
    np.maximum.at(counts, chains.chains[few], np.where(chains.following == uses, 3, 2)[few])
    return counts
