"""Close T-junctions, by splitting each patch where its neighbours' corners lie on its sides.

Joined sides must agree at equal parameters. Two that follow one curve at different speeds, as
arcs of 90 and of 120 degrees do on one circle, *slide* along each other. Both are cut at the same
points in space until the slide is negligible: it falls with the square of the pieces' length. What
remains of it is a welded gap like any other, and error bounds include it.
"""

from dataclasses import replace

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, norm, unit
from ..runs import expand
from .cutting import Segments, cut_sides
from .overlaps import OpenSides, Stretches
from .side_curves import between
from .smoothness import SMOOTH_DEGREES, kinks
from .surface import Surface

_SLIDE = 1e-4  # of the model's size, at most
_SLIDE_TURN = np.radians(SMOOTH_DEGREES) / 2  # so that a smooth join is still seen to be smooth
_MOST_PIECES, _MOST_IN_ALL = 2_000, 20_000  # to cure slides; what needs more stays open
_LEAST_SHARE = 0.05  # of a side, for an overlap that stands alone
_CREASE_DEGREES = 1  # a new join that kinks more is shaded sharp; less does not show


def welded(surface: Surface, tolerance: float | None = None) -> Surface:
    """The surface with its T-junctions closed, or the surface itself if it has none.

    The pieces are exact, and `origin` tells the given patch and the cell of each. Sides that slide
    are cut finely enough for a conversion within `tolerance`. CAD faces, and the results of a
    conversion, are left as they are.

    >>> from rtb.core import make_surface
    >>> above, corner, low = [(0, 0, 0), (2, 0, 0), (1, 1, 0)], (0.7, 0, 0), (1, -1, 0)
    >>> whole = welded(make_surface([above, [above[0], low, corner], [corner, low, above[1]]]))
    >>> whole.source.tolist(), int(whole.topology.open.sum())
    ([0, 0, 1, 2], 4)
    """
    settled = surface.faces is not None or surface.error_bound is not None
    if settled or surface.topology.open.sum() < 2:
        return surface
    boundary = OpenSides(surface)
    stretches, merged = boundary.stretches()
    leaders, slid = boundary.leaders(stretches)
    wanted = _meant(stretches, leaders, surface.known_topology is None)
    leaders, slid = np.where(wanted, leaders, np.arange(len(leaders))), slid & wanted
    if slid.any():
        allowed = min(_SLIDE * surface.size, np.inf if tolerance is None else tolerance / 4)
        stretches, leaders = _without_slides(boundary, stretches, leaders, slid, allowed)
    joined = np.bincount(leaders)[leaders] > 1
    if not joined.any():
        return surface
    segments = _segments(surface, boundary, stretches, leaders, joined, merged)
    result, sides = cut_sides(surface, segments)
    if not all(np.isfinite(batch.points).all() for batch in result.batches):
        return surface  # a cut made a weight of zero, and so a control point at infinity
    if result.creases is None:
        return result
    return with_new_creases(result, np.isin(sides, boundary.sides))


def _meant(stretches: Stretches, leaders: Ints, whole_sides_too: bool) -> Bools:
    """The overlaps that are joins: not those of sides that merely cross at a slight angle.

    Where the joins were given, whole sides that meet were left apart on purpose.
    """
    shares = np.abs(stretches.spans[:, 1] - stretches.spans[:, 0])

    def on_any(marked: Bools, labels: Ints) -> Bools:
        return np.bincount(labels, marked)[labels] > 0

    long = on_any(shares > _LEAST_SHARE, leaders) & (np.bincount(leaders)[leaders] > 1)
    meant = on_any(on_any(long, stretches.curves), leaders)
    return meant if whole_sides_too else meant & on_any(shares < 1, leaders)


def _segments(
    surface: Surface,
    boundary: OpenSides,
    stretches: Stretches,
    leaders: Ints,
    joined: Bools,
    merged: Ints,
) -> Segments:
    """All sides of the surface, cut only where a joined stretch starts or ends."""
    topology = surface.topology
    backward = stretches.spans[:, 0] > stretches.spans[:, 1]
    starts = stretches.spans.min(axis=1)
    order = np.lexsort((starts, stretches.curves))
    kept = order[(starts[order] == 0) | joined[order] | np.roll(joined[order], 1)]
    rest = np.flatnonzero(~topology.open[topology.edges.ravel()])

    # Vertices that merely touch stay apart; new ones follow the old.
    joint = np.zeros(max(len(merged), int(stretches.ends.max()) + 1), bool)
    joint[stretches.ends[joined]] = True
    corners = topology.corners.ravel()
    corners = np.where(joint[merged[corners]], merged[corners], len(joint) + corners)
    sides = boundary.sides[stretches.curves[kept]]
    cuts = stretches.ends[kept, backward[kept].astype(np.intp)]
    return Segments(
        np.r_[rest, sides],
        np.r_[np.zeros(len(rest)), starts[kept]],
        np.r_[corners[rest], np.where(starts[kept] == 0, corners[sides], cuts)],
        np.r_[topology.edges.ravel()[rest], topology.edge_count + leaders[kept]],
        np.r_[topology.backward.ravel()[rest], (backward & joined)[kept]],
    )


def _without_slides(
    boundary: OpenSides, stretches: Stretches, leaders: Ints, slid: Bools, allowed: float
) -> tuple[Stretches, Ints]:
    """Pairs that slide, as many short pairs that hardly do. The others that slide are parted."""
    pairs = np.flatnonzero(slid & (np.bincount(leaders)[leaders] == 2))
    first, second = stretches.take(leaders[pairs]), stretches.take(pairs)
    # Cutting cannot bring curves closer than they are.
    limits = np.maximum(allowed, 3 * boundary.gaps(first, second))
    pair, hopeful = np.arange(len(pairs)), np.ones(len(pairs), bool)
    vertex_count = boundary.vertex_count
    while True:
        counts = np.ceil(np.sqrt(_excess(boundary, first, second, limits[pair]))).clip(1, 1e6)
        hopeful &= np.bincount(pair, counts, len(pairs)) <= _MOST_PIECES
        hopeful &= counts[hopeful[pair]].sum() <= _MOST_IN_ALL
        counts = np.where(hopeful[pair], counts, 0).astype(np.intp)
        vertex_count = max(vertex_count, int(first.ends.max(initial=0)) + 1)
        first, second = _divided(boundary, first, second, counts, vertex_count)
        pair = np.repeat(pair, counts)
        if not (counts > 1).any():
            break

    kept = np.ones(len(stretches), bool)
    kept[pairs[hopeful]] = kept[leaders[pairs[hopeful]]] = False
    leaders = np.where(slid, np.arange(len(leaders)), leaders)
    parts = stretches.take(kept), first, second
    whole = Stretches(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(first)))
    new = kept.sum() + np.arange(len(first))
    return whole, np.r_[(np.cumsum(kept) - 1)[leaders[kept]], new, new]


def _excess(boundary: OpenSides, first: Stretches, second: Stretches, limits: Floats) -> Floats:
    """Each pair's slide over what is allowed: as a distance, and as a turn of the tangent."""
    slides = boundary.slides(first, second)
    chords = np.diff(boundary.curves.at(first.curves, between(first.spans, np.linspace(0, 1, 3))))
    turns = norm(np.diff(unit(chords)))[:, 0]
    curvatures = turns / np.maximum(norm(chords).mean(axis=1), TINY)
    by_turn = np.minimum(slides * curvatures / _SLIDE_TURN, slides / boundary.reach[first.curves])
    return np.maximum(slides / limits, by_turn)


def _divided(
    boundary: OpenSides, first: Stretches, second: Stretches, counts: Ints, vertex_count: int
) -> tuple[Stretches, Stretches]:
    """Each pair as so many, cut at the same points in space."""
    rows, step = expand(counts)
    first, second = first.take(rows), second.take(rows)
    cut = np.flatnonzero(step > 0)
    own = between(first.spans[cut], (step / counts[rows])[cut, None])
    points = boundary.curves.at(first.curves[cut], own)[..., 0]
    other = boundary.curves.nearest(second.curves[cut], second.spans[cut], points)[0]
    for stretches, t in ((first, own[:, 0]), (second, other)):
        stretches.spans[cut, 0] = stretches.spans[cut - 1, 1] = t
        stretches.ends[cut, 0] = stretches.ends[cut - 1, 1] = vertex_count + np.arange(len(cut))
    return first, second


def with_new_creases(result: Surface, were_open: Bools) -> Surface:
    """Given creases say nothing of sides that were open (P, 3); their shape decides."""
    assert result.creases is not None
    sides = result.topology.joins
    joins = np.flatnonzero(were_open.ravel()[sides[:, 0]])
    creases = result.creases.copy()
    creases.flat[sides[joins[kinks(result, joins, 7) > _CREASE_DEGREES]]] = True
    return replace(result, creases=creases)
