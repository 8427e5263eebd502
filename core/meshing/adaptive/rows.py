"""Each patch's first triangles: rows of nodes parallel to one side, and bands between them.

                 C
                / \\           The rows are a step apart, and so are their nodes (see `bending`).
               o   o          A row ends at the nearest nodes of the two other sides.
              /     \\         A patch that is less than a step wide has no row: it is one band
             o---x---o        from the base AB to the chain A - C - B.
            /         \\
           o--x--x--x--o
          /             \\
         A---o---o---o---B
"""

from dataclasses import dataclass
from functools import cache
from itertools import count

import numpy as np

from ...arrays import TINY, Floats, Ints, chunks, dot
from ...bezier.basis import CORNERS, exponents, position
from ...runs import equal_shares, expand, starts_of
from ..layout import check_size
from .bending import PROBES
from .draft import Draft
from .edge_cuts import Outline

_ROW_BY_ROW = 8  # rounds; then a patch whose rows still cross loses them all
_WIDEST = 1.2  # steps between rows, where their nodes stand closer to make up for it


@dataclass(frozen=True, eq=False)
class _Rims:
    """The nodes round each patch, numbered side after side."""

    counts: Ints  # (P, 3)
    firsts: Ints  # (P, 3): the node at each corner
    fractions: Floats  # (n,): along its side


@dataclass(frozen=True, eq=False)
class _Rows:
    """In the order of their patches, and from the base up."""

    patches: Ints
    levels: Floats  # 0 at the base, 1 at the far corner
    firsts: Ints  # the first node between the row's ends
    counts: Ints


def lay_out(draft: Draft, outline: Outline) -> None:
    """Fill the draft with triangles that tile each patch's domain."""
    rims = _add_rims(draft, outline)
    bases = _bases(draft, outline, rims)
    inner = _add_rows(draft, bases, rims)
    for round_ in count():
        draft.triangles = _bands(draft, _with_bases(inner, rims, bases), rims, bases)
        # Beside a side with few nodes, the end of one row can cut across the next. It has to go.
        nodes = draft.triangles[:, draft.domain_areas(draft.triangles) <= 0].max(axis=0)
        nodes = nodes[draft.sides[nodes] == 0]
        if not len(nodes):
            break
        kept = np.ones(len(inner.patches), bool)
        kept[np.searchsorted(inner.firsts, nodes, side="right") - 1] = False
        if round_ >= _ROW_BY_ROW:
            kept = ~np.isin(inner.patches, draft.patches[nodes])
        inner = _Rows(*(values[kept] for values in vars(inner).values()))


def _with_bases(inner: _Rows, rims: _Rims, bases: Ints) -> _Rows:
    """Each patch's base is its first row."""
    every = np.arange(len(bases))
    order = np.argsort(np.concatenate([every, inner.patches]), kind="stable")
    return _Rows(
        np.concatenate([every, inner.patches])[order],
        np.concatenate([np.zeros(len(bases)), inner.levels])[order],
        np.concatenate([rims.firsts[every, bases] + 1, inner.firsts])[order],
        np.concatenate([rims.counts[every, bases] - 1, inner.counts])[order],
    )


def _add_rims(draft: Draft, outline: Outline) -> _Rims:
    topology = draft.topology
    counts = outline.counts[topology.edges]
    sides, places = expand(counts.ravel())
    edges, backward = topology.edges.ravel()[sides], topology.backward.ravel()[sides]
    on_edge = np.where(backward & (places > 0), outline.counts[edges] - places, places)
    cuts = outline.cuts[starts_of(outline.counts)[edges] + on_edge]
    fractions = np.where(backward & (places > 0), 1 - cuts, cuts)

    inner = (outline.counts - 1) * ~topology.collapsed
    vertices = draft.vertex_count + starts_of(inner)[edges] + on_edge - 1
    draft.new_vertices(int(inner.sum()))
    at_corner = (places == 0) | topology.collapsed[edges]
    vertices[at_corner] = topology.corners.ravel()[sides[at_corner]]
    patches, side = np.divmod(sides, 3)
    directions = np.roll(CORNERS, -1, axis=0) - CORNERS
    parameters = CORNERS.T.take(side, axis=1) + fractions * directions.T.take(side, axis=1)
    bits = (1 << side) | ((places == 0) << (side + 2) % 3)
    draft.add_nodes(patches, parameters, vertices, bits)
    return _Rims(counts, starts_of(counts.ravel()).reshape(-1, 3), fractions)


def _bases(draft: Draft, outline: Outline, rims: _Rims) -> Ints:
    """(P,): the side that the rows follow. As a rule it is the one with the most segments."""
    topology = draft.topology
    needs = outline.needs[topology.edges]
    scores = rims.counts + needs / (needs.sum(axis=1, keepdims=True) + 1)
    wide = np.flatnonzero(draft.bending.widths > 1)
    # In half a rectangle, rows along the longer leg run on into the other half.
    steps = np.sqrt(draft.bending.metric[:, wide]).mean(axis=2).T
    short, middle, long = np.sort(steps).T
    square = np.abs(short**2 + middle**2 - long**2) < 0.4 * short * middle
    scores[wide] = np.where(
        square[:, None] & (steps == long[:, None]) & (long > middle)[:, None], 0, steps
    )
    # Round a pole, the rows are rings.
    facing_pole = topology.poles[topology.corners[wide]][:, [2, 0, 1]]
    scores[wide] += 2 * long[:, None] * facing_pole
    scores[wide] = np.where(rims.counts[wide] > 1, scores[wide], -1)
    scores[topology.collapsed[topology.edges] & (rims.counts > 1)] = np.inf
    return scores.argmax(axis=1)


@cache
def _onto_levels() -> Floats:
    """(3, G, (PROBES + 1)^2): for each base, from the probes to a square grid (level, along)."""
    level, along = np.indices((PROBES + 1, PROBES + 1)).reshape(2, -1)
    place = along * (PROBES - level) / PROBES
    left = np.floor(place).astype(int)
    matrices = np.zeros((3, exponents(PROBES).shape[1], len(level)))
    for base in range(3):
        for k, share in ((left, 1 + left - place), (np.ceil(place).astype(int), place - left)):
            shares = np.roll([PROBES - k - level, k, level], base, axis=0)
            matrices[base, position(PROBES, shares[1], shares[2]), np.arange(len(k))] += share
    return matrices


def _add_rows(draft: Draft, bases: Ints, rims: _Rims) -> _Rows:
    wide = np.flatnonzero((draft.bending.widths > 1) & (rims.counts.max(axis=1) > 1))
    grids = np.empty((3, len(wide), (PROBES + 1) ** 2))
    for base in range(3):
        own = bases[wide] == base
        metric = np.roll(draft.bending.metric[:, wide[own]], -base, axis=0)
        grids[:, own] = metric @ _onto_levels()[base]
    along, right, left = grids.reshape(3, -1, PROBES + 1, PROBES + 1)
    across = np.sqrt(np.maximum(left - (along + left - right) ** 2 / (4 * along + TINY), 0))
    rates = _interval_means(np.maximum(across.mean(axis=2), across.max(axis=2) / _WIDEST))
    heights = rates.sum(axis=1)
    check_size((heights * np.sqrt(along).mean(axis=(1, 2))).sum(), draft.density.remedy)
    bands = np.maximum(np.ceil(heights), 1).astype(np.intp)
    owners, levels = equal_shares(rates, bands, first=1)

    interval, share = np.divmod(levels * PROBES, 1)
    interval, share = interval.astype(np.intp), share[:, None]
    along, across = (
        grid[owners, interval] * (1 - share) + grid[owners, interval + 1] * share
        for grid in (along, across)
    )
    gaps = heights[owners] / bands[owners] / np.maximum(PROBES * rates[owners, interval], TINY)
    spacing = 2 - np.minimum(across * gaps[:, None], _WIDEST) ** 2
    amounts = _interval_means(np.sqrt(along / spacing)) * (1 - levels[:, None])
    counts = np.maximum(np.ceil(amounts.sum(axis=1)), 1).astype(np.intp)
    rows, places = equal_shares(amounts, counts, first=1)

    patches, level = wide[owners[rows]], levels[rows]
    a, b, c = (CORNERS.T.take((bases[patches] + i) % 3, axis=1) for i in range(3))
    parameters = (a + places * (b - a)) * (1 - level) + c * level
    first = len(draft.patches)
    draft.add_nodes(patches, parameters, draft.new_vertices(len(rows)), np.zeros_like(rows))
    used = counts > 1
    firsts = first + starts_of(counts - 1)
    return _Rows(wide[owners[used]], levels[used], firsts[used], counts[used] - 1)


def _interval_means(rates: Floats) -> Floats:
    return (rates[:, 1:] + rates[:, :-1]) / (2 * PROBES)


def _bands(draft: Draft, rows: _Rows, rims: _Rims, bases: Ints) -> Ints:
    """(3, F): the triangles above each row."""
    right, left = (3 * rows.patches + (bases[rows.patches] + i) % 3 for i in (1, 2))
    counts, firsts = rims.counts.ravel(), rims.firsts.ravel()
    keys = 2 * np.repeat(np.arange(len(counts)), counts) + rims.fractions
    keys = np.insert(keys, firsts + counts, 2 * np.arange(len(counts)) + 1)

    def nearest(sides: Ints, fractions: Floats) -> Ints:
        found = np.rint(np.interp(2 * sides + fractions, keys, np.arange(len(keys))))
        return found.astype(np.intp) - firsts[sides] - sides

    # How many nodes up each side a row ends, and the row above it; the last one's is the corner.
    up_right = np.minimum(nearest(right, rows.levels), counts[right] - 1)
    up_left = counts[left] - np.maximum(nearest(left, 1 - rows.levels), 1)
    last = np.append(np.diff(rows.patches) > 0, True)
    top_right = np.where(last, counts[right] - 1, np.roll(up_right, -1))
    top_left = np.where(last, counts[left], np.roll(up_left, -1))
    on_left, on_row = top_left - up_left, np.roll(rows.counts, -1) * ~last

    sizes = on_left + on_row + top_right - up_right
    band, place = expand(sizes)
    upper = np.where(
        place < on_left[band],
        (firsts[left] + counts[left] - up_left - 1)[band] - place,
        np.where(
            place < (on_left + on_row)[band],
            (np.roll(rows.firsts, -1) - on_left)[band] + place,
            (firsts[right] + top_right + on_left + on_row)[band] - place,
        ),
    )
    corner = rims.firsts[rows.patches, bases[rows.patches]]
    starts = np.where(up_left > 0, firsts[left] + counts[left] - up_left, corner)
    return _stitch(draft, rows, starts, firsts[right] + up_right, upper, sizes)


def _stitch(draft: Draft, rows: _Rows, starts: Ints, ends: Ints, upper: Ints, sizes: Ints) -> Ints:
    """Join each row to the chain of `sizes` nodes above it. Both run from `starts` to `ends`."""
    heads = starts_of(sizes)
    single = rows.counts == 0
    triangles = [
        np.stack([starts, np.where(single, ends, rows.firsts), upper[heads]]),
        np.stack([rows.firsts + rows.counts - 1, ends, upper[heads + sizes - 1]])[:, ~single],
    ]
    # Each upper segment takes the nearest node of the row, as far as the order allows.
    band, place = expand(sizes - 1)
    one, other = upper[heads[band] + place], upper[heads[band] + place + 1]
    picks = np.empty(len(band), np.intp)
    # Above a row lies one much like it. Searching all of a long one could find another hill.
    counts = rows.counts[band]
    reach = np.where(draft.bending.widths[rows.patches] > 2, 3 + rows.counts // 16, rows.counts)[
        band
    ]
    guesses = (place + 1) * counts // sizes[band]
    low = rows.firsts[band] + np.maximum(guesses - reach, 0)
    high = rows.firsts[band] + np.minimum(guesses + reach, counts - 1)
    for part in chunks(len(band), 16):
        middles = (draft.places.take(one[part], 1) + draft.places.take(other[part], 1)) / 2
        picks[part] = _nearest(draft, middles, low[part], high[part])
    offsets = starts_of(rows.counts)
    picks = np.maximum.accumulate(picks + (offsets - rows.firsts)[band])
    triangles.append(np.stack([picks + (rows.firsts - offsets)[band], other, one]))

    band, place = expand(np.maximum(rows.counts - 1, 0))
    passed = np.searchsorted(picks, offsets[band] + place, side="right")
    lower = rows.firsts[band] + place
    triangles.append(np.stack([lower, lower + 1, upper[passed + band]]))
    return np.concatenate(triangles, axis=1)


def _nearest(draft: Draft, places: Floats, low: Ints, high: Ints) -> Ints:
    """For each place (6, N), the nearest of the nodes `low` to `high`, by bisection.

    A turn of the normal counts as distance, so a cylinder's nodes meet along its axis.
    """

    def distances(nodes: Ints) -> Floats:
        gaps = draft.places.take(nodes, axis=1) - places
        return dot(gaps[:3], gaps[:3]) * (dot(gaps[3:], gaps[3:]) + 1e-4)

    found, left = np.empty_like(low), np.arange(len(low))
    while len(left):
        found[left] = low
        open_ = np.flatnonzero(low < high)
        if len(open_) < len(left):
            left, low, high, places = left[open_], low[open_], high[open_], places.take(open_, 1)
        middle = (low + high) // 2
        falling = distances(middle + 1) < distances(middle)
        low, high = np.where(falling, middle + 1, low), np.where(falling, high, middle)
    return found
