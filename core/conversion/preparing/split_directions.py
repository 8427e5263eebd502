"""Which sides to halve, so that a cell is split in the direction that needs it.

Newest-vertex bisection cuts in all directions in turn, which keeps cells well shaped. Here a
direction is passed over if lines along it are fitted far better than lines along another, as a
cylinder's are along its axis. The error of a line is the tail of its Chebyshev series.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.fft import dct

from ...arrays import TINY, Bools, Floats, Ints, finish, norm
from ...bezier.basis import CORNERS, corner_points, side_parameters
from ...bezier.evaluation import Sampler
from ...patchwork.cells import Cells
from ...patchwork.surface import Surface
from .diagonals import shortened
from .pieces import Pieces

_OFFSETS = np.array([0, 1 / 16, 1 / 4])  # of the lines, from their side towards the far corner
_EXTRA_NODES = 6  # beyond the degree: the terms of a series that make up its tail
_NEEDLESS = 0.05  # of the error in the worst direction: one halving there gains more than that
_WORTH_A_FLIP = 0.1  # of an edge's error: a smaller gain does not pay for the needles
_ROUNDING_LEVEL = 1e-13  # of the model's size: errors below it all count alike


def _chebyshev(nodes: int) -> Floats:
    return (1 - np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes)) / 2


@lru_cache(maxsize=32)
def _lines(nodes: int) -> Sampler:
    on_sides = side_parameters(_chebyshev(nodes))
    far = np.roll(CORNERS, 1, axis=0)[:, None]
    return Sampler((on_sides + _OFFSETS[:, None, None, None] * (far - on_sides)).reshape(-1, 2))


def line_errors(pieces: Pieces, cells: Ints, degree: int) -> Floats:
    """(N, line, side, degree + 1): about how far a fit of each degree strays from each line.

    Line 0 is the side itself. What rounding can explain counts as zero.
    """
    nodes = degree + _EXTRA_NODES
    errors = np.empty((len(cells), len(_OFFSETS), 3, degree + 1))
    for batch in pieces.exact.select(cells):
        for part in batch.parts(36 * nodes):
            points = _lines(nodes).points(part.points - part.points[:, :1], part.weights)
            terms = norm(dct(points.reshape(3, len(part), -1, 3, nodes))) / nodes
            errors[part.index] = np.cumsum(terms[..., :0:-1], axis=-1)[..., : -degree - 2 : -1]
    return np.maximum(errors - 4 * pieces.rounding[cells, None, None, None], 0)


def needs(pieces: Pieces, cells: Ints, degree: int, angular: bool = False) -> Floats:
    """(N, 3): the error of a fit in each side's direction: a distance, or else an angle."""
    errors = line_errors(pieces, cells, degree)
    worst = errors[..., -1] / (errors[..., 0] + TINY) if angular else errors[..., -1]
    return worst.max(axis=1)


def best_sides(pieces: Pieces, cells: Ints, errors: Floats) -> Ints:
    """(N,): the side whose turn it is, unless halving it is needless by these `needs`."""
    rows, base = np.arange(len(cells)), pieces.cells.base[cells]
    needless = errors[rows, base] < _NEEDLESS * errors.max(axis=1)
    # Equal errors must not be told apart by rounding, or moving a model would change its splits.
    worst = (errors >= 0.99 * errors.max(axis=1, keepdims=True)).argmax(axis=1)
    idle_across = pieces.short_sides[cells, base] & (errors[rows, base] == 0)
    return np.where(needless, worst, np.where(idle_across, (base + 1) % 3, base))


def longest_sides(pieces: Pieces, cells: Ints) -> Ints:
    """(N,): halving these keeps the cells' angles away from 0 and 180 degrees (Rivara)."""
    longest = np.empty(len(cells), np.intp)
    for batch in pieces.exact.select(cells):
        corners = batch.points[:, corner_points(batch.degree)]
        lengths = norm((np.roll(corners, -1, axis=1) - corners).T).T
        longest[batch.index] = (lengths >= 0.999 * lengths.max(axis=1, keepdims=True)).argmax(
            axis=1
        )
    return longest


def closure(pieces: Pieces, wanted: Bools, degree: int | None) -> tuple[Cells, Bools]:
    """The edges (E,) to halve for the wanted sides (C, 3), and the cells with their first cuts.

    A neighbour that is drawn in halves its own best side too, judged at `degree` or else by length,
    which keeps its shape. A thin cell halves both long sides or neither.
    """
    edges, short = pieces.cells.topology.edges, pieces.short_sides
    long_sides = short.any(axis=1, keepdims=True) & ~short
    marked = np.zeros(pieces.cells.topology.edge_count, bool)
    first, chosen = wanted.copy(), np.zeros(len(wanted), bool) | wanted.any(axis=1)
    due = edges[wanted]
    while len(due):
        marked[due] = True
        sides = marked[edges]
        drawn = np.flatnonzero(sides.any(axis=1) & ~chosen)
        if len(drawn) and degree is None:
            first[drawn, longest_sides(pieces, drawn)] = chosen[drawn] = True
        elif len(drawn) and degree is not None:
            errors = needs(pieces, drawn, degree)
            first[drawn, best_sides(pieces, drawn, errors)] = chosen[drawn] = True
        paired = long_sides & (sides & long_sides).any(axis=1, keepdims=True)
        due = edges[(first | paired) & ~sides]
    return first_cuts(pieces.cells, marked[edges] * (1 + first + 2 * long_sides)), marked


def combed(surface: Surface, cells: Cells, near: Bools, degree: int) -> tuple[Cells, Bools]:
    """Flip edges at the `near` cells to run along the direction that needs no split.

    Cells on a cylinder so become long and narrow, and none reaches far round the axis. Also tells
    which cells changed.
    """
    unknown = np.full(cells.topology.edge_count, np.nan)
    measure = partial(_straying, surface, degree)
    return finish(shortened(cells, near, unknown, measure, _WORTH_A_FLIP))


def _straying(surface: Surface, degree: int, patches: Ints, ends: Floats) -> Floats:
    """(N,): as `line_errors`, for lines between two parameters (N, 2, 2) on the source patches."""
    nodes, errors = degree + 3, np.empty(len(patches))
    for batch in surface.select(patches):
        for part in batch.parts(nodes * batch.points.shape[1]):
            start, end = ends[part.index, :1], ends[part.index, 1:]
            sampler = Sampler(start + _chebyshev(nodes)[:, None] * (end - start))
            terms = norm(dct(sampler.points(part.points - part.points[:, :1], part.weights)))
            errors[part.index] = terms[:, degree + 1 :].sum(axis=1) / nodes
    return errors + _ROUNDING_LEVEL * surface.size


def first_cuts(cells: Cells, ranks: Floats | Ints) -> Cells:
    """The cells, with each one's side of the highest positive rank (C, 3) to be split first."""
    return replace(cells, base=np.where(ranks.any(axis=1), ranks.argmax(axis=1), cells.base))
