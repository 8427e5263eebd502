"""Where the nodes on the chains go. They set the sizes within the regions too.

A stretch of a chain asks for small elements if it bends, if the surface beside it bends, if the
chain is short, or if its region is narrow there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Bools, Floats, Ints, Steps, cross, dot, norm
from ..patchwork.topology import components
from ..runs import expand
from .chains import Chains
from .curvature import Curvature
from .demands import ROOMY_TURN, Demands
from .sizes import SizeField

_ROUNDS = 8  # each cuts stretches by up to _MOST_PARTS, which spans all sizes
_MOST_PARTS = 8  # of a stretch, which may be small at one end only
_LONG = 1.2  # of the size there: a longer stretch is looked at in parts
_NEAREST = 10  # stretches among which one faces another
_WEDGE = np.radians(65)  # chains that leave a sharper corner face each other right up to it
_FACING = 0.5  # the cosine between a stretch's inward direction and the way to one across
_SAFE = 0.9  # of the longest side that a width allows
_FINEST = 1e-5  # of a solid's size: smaller features get no elements of their own size
_SMALL = 1 / 300  # of a solid's size: a larger element is always affordable
# The nodes that a solid may spend on smaller ones along its chains. Each brings about 7 elements.
_NODES, _NODES_A_CHAIN = 3000, 12
_ALIKE = 1.1  # sizes within this factor fare alike, so a face of one width does throughout
_ROUND_DOWN = 0.15  # of an element, that a chain may be longer than its count allows
_AIM = 0.98  # of the largest size, as shares of a chain's length are not exact


@dataclass(frozen=True, eq=False)
class Division:
    chains: Ints  # of each segment, rising
    spans: Floats  # (S, 2): shares of its chain
    spared: Bools  # its chain is somewhere beside a face too narrow to follow
    field: SizeField


def divide(chains: Chains, curvature: Curvature, demands: Demands) -> Steps[Division | None]:
    """None if that takes more elements than the budget. It sets the curvature's cuts."""
    owners, shares = chains.vertex_shares(2)
    inner = np.flatnonzero(owners[:-1] == owners[1:])
    owners, spans = owners[inner], np.column_stack([shares[inner], shares[inner + 1]])
    solids, cuts = curvature.solids[chains.regions[chains.leaders]], None
    caps = np.minimum(curvature.extents, _AIM * demands.max_size)
    for rounds in range(1, _ROUNDS + 1):
        yield 0.0
        points, sizes, spared = _measure(chains, curvature, demands, owners, spans)
        if cuts is None or (cuts != curvature.cuts).any():
            cuts, bends = curvature.cuts, curvature.features()
        field = SizeField(caps, (points, solids[owners], sizes), bends)
        amounts = chains.lengths[owners] * np.diff(spans)[:, 0] / field(points, solids[owners])
        if amounts.sum() > demands.budget:
            return None
        if amounts.max() <= _LONG or rounds == _ROUNDS:
            break
        parts = np.where(amounts > _LONG, np.minimum(np.ceil(1.5 * amounts), _MOST_PARTS), 1)
        rows, places = expand(parts.astype(np.intp))
        shares = (places[:, None] + np.arange(2)) / parts[rows, None]
        owners, spans = owners[rows], spans[rows, :1] + shares * np.diff(spans)[rows]

    spared = np.bincount(owners, spared) > 0
    counts = np.ceil(np.bincount(owners, amounts) - _ROUND_DOWN)
    counts = np.maximum(counts, np.ceil(chains.lengths / caps[solids] + TINY)).astype(np.intp)
    owners, spans = _even_spans(owners, spans, amounts, _three_a_loop(chains, counts))
    middles = chains.at(chains.leaders[owners], spans.mean(axis=1))[0]
    sizes = chains.lengths[owners] * np.diff(spans)[:, 0]
    sizes[sizes < _FINEST * curvature.extents[solids[owners]]] = np.inf
    field = SizeField(curvature.caps, (middles, solids[owners], sizes), bends)
    return Division(owners, spans, spared[owners], field)


def _even_spans(owners: Ints, spans: Floats, amounts: Floats, counts: Ints) -> tuple[Ints, Floats]:
    """Each chain in `counts` spans that hold equal parts of its stretches' amounts."""
    chains, places = expand(counts)
    shares = (amounts + TINY) / np.bincount(owners, amounts + TINY)[owners]
    keys = np.r_[0, np.cumsum(shares + 1e-12)]  # rising
    wanted = (places[:, None] + np.arange(2)) / counts[chains, None]
    wanted += keys[np.searchsorted(owners, chains), None]
    cuts = np.interp(wanted, keys, np.r_[0, owners + spans[:, 1]]) - chains[:, None]
    cuts[places == 0, 0], cuts[places == counts[chains] - 1, 1] = 0, 1
    return chains, cuts


def _measure(
    chains: Chains, curvature: Curvature, demands: Demands, owners: Ints, spans: Floats
) -> tuple[Floats, Floats, Bools]:
    """The middle of each stretch, the size that it asks for, and whether it is too narrow to."""
    rows, uses = chains.uses_of(owners)
    shares = spans.mean(axis=1)[rows]
    points, tangents, normals = chains.at(uses, shares)
    firsts = np.searchsorted(rows, np.arange(len(owners)))
    ends = chains.at(chains.leaders[owners].repeat(2), spans.ravel())[0]
    start, middle, end = ends[:, ::2], points[:, firsts], ends[:, 1::2]
    sides = np.stack([middle - start, end - middle, end - start], axis=1)
    solids = curvature.solids[chains.regions[uses[firsts]]]
    finest, reach = _FINEST * curvature.extents[solids], _SAFE / np.tan(demands.angle)
    areas = 2 * norm(cross(sides[:, 0], sides[:, 1]))
    radii = norm(sides).prod(axis=0) / np.maximum(areas, finest**4 / curvature.extents[solids] ** 2)
    own = np.minimum(demands.sizes_for(radii + TINY), reach * chains.lengths[owners])

    stretches = np.stack([start[:, rows], points, end[:, rows]])
    widths = _widths(chains, uses, stretches, cross(normals, tangents))
    narrow = reach * np.minimum.reduceat(widths, firsts)
    patches, at = chains.spots(uses, shares)
    beside = np.minimum.reduceat(curvature.radii(patches, at), firsts)
    lengths = chains.lengths[owners] * np.diff(spans)[:, 0]
    budgets = _NODES + _NODES_A_CHAIN * np.bincount(
        curvature.solids[chains.regions[chains.leaders]]
    )
    curvature.cuts = np.stack(
        [
            _cuts(np.minimum(narrow, sizes), lengths, solids, curvature.extents, budgets)
            for sizes in (demands.sizes_for(beside), demands.sizes_for(beside, ROOMY_TURN))
        ]
    )
    spared = narrow <= curvature.cuts[1, solids]
    narrow[spared] = np.inf
    sizes = np.minimum(narrow, curvature.sizes(patches[firsts], beside))
    return middle, np.minimum(sizes, np.where(own > finest, own, np.inf)), spared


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


def _cuts(sizes: Floats, lengths: Floats, solids: Ints, extents: Floats, budgets: Ints) -> Floats:
    """By solid: small sizes are granted from the largest down, as far as this one."""
    small = np.flatnonzero(sizes < _SMALL * extents[solids])
    small = small[np.lexsort((-sizes[small], solids[small]))]
    owners, costs = solids[small], lengths[small] / (sizes[small] + TINY)
    costs = np.cumsum(np.minimum(costs, 2 * budgets[owners]))
    costs -= np.r_[0, costs][np.searchsorted(owners, owners)]
    cuts, over = _FINEST * extents, small[costs > budgets[owners]]
    np.maximum.at(cuts, solids[over], _ALIKE * sizes[over])
    return cuts


def _three_a_loop(chains: Chains, counts: Ints) -> Ints:
    uses = np.arange(len(chains.following))
    loops = components(len(uses), uses, chains.following)
    few = np.bincount(loops, counts[chains.chains])[loops] < 3
    np.maximum.at(counts, chains.chains[few], np.where(chains.following == uses, 3, 2)[few])
    return counts
