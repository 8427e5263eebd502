"""Cutting a source into pieces whose sides are no longer than a limit.

Halving every long side would make three needles of each needle, level after level. So the sides of
a thin patch are halved, and the edges inside it are flipped to the shorter diagonal instead:

    +-------+-------+          +-------+-------+
    | '-. '-.._ '-. |    ->    | '-.   | '-.   |      which leaves two cells for each step
    +-------+-------+          +-------+-------+      along the patch.
"""

from functools import partial

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, norm
from ...bezier.basis import side_rows
from ...bezier.evaluation import Sampler, curve_lengths
from ...errors import RtbError
from ...limits import MAX_PATCHES
from ...patchwork.cells import Cells, bisect
from ...patchwork.integrals import area
from ...patchwork.surface import Surface
from .diagonals import shortened
from .pieces import Pieces
from .split_directions import first_cuts

_AIM = 0.98  # of the limit, as a fit is a little longer than its source
_NEEDLE = 0.3  # a cell's shortest side over its longest: below it, a flip beats a split
_WORTH_A_FLIP = 0.95  # of an edge's length: lengths are sampled, so a smaller gain may be none
# Along a line: chords between them miss its length by under 1%.
_SAMPLES = np.linspace(0, 1, 5)[:, None]


def side_lengths(surface: Surface, patches: Ints) -> Floats:
    """(N, 3): the length of each side of these polynomial patches, along its curve."""
    lengths = np.empty((len(patches), 3))
    for batch in surface.select(patches):
        curves = batch.points[:, side_rows(batch.degree)].reshape(3 * len(batch), -1, 3)
        lengths[batch.index] = curve_lengths(curves).reshape(-1, 3)
    return lengths


def cut_to_size(pieces: Pieces, limit: float, budget: int | None) -> Steps[Pieces]:
    """Pieces with sides of about `limit` at most, unless that takes more than the `budget`."""
    surface, cells = pieces.source.surface, pieces.cells
    if budget is None:
        check_size(surface, limit)
    measure = partial(_lengths, surface)
    lengths = measure(*cells.lines(cells.topology.owners))
    while (marked := _to_halve(cells, lengths, _AIM * limit)).any():
        if len(cells) + cells.topology.valence[marked].sum() > (budget or MAX_PATCHES):
            if budget is None:
                raise _too_many(limit)
            break
        edges = cells.topology.edges
        cells, _, _ = bisect(first_cuts(cells, (marked * lengths)[edges]), marked)
        fresh = np.r_[np.flatnonzero(marked), len(lengths) : cells.topology.edge_count]
        lengths = np.pad(lengths, (0, cells.topology.edge_count - len(lengths)))
        lengths[fresh] = measure(*cells.lines(cells.topology.owners[fresh]))
        yield 0.0
        near: Bools = np.isin(cells.topology.edges, fresh).sum(axis=1) > 0
        cells, _ = yield from shortened(cells, near, lengths, measure, _WORTH_A_FLIP)
    if cells is pieces.cells:
        return pieces
    cells = first_cuts(cells, lengths[cells.topology.edges])
    return pieces.recut(cells, cells.source, np.ones(len(cells), bool))


def check_size(surface: Surface, limit: float) -> None:
    if area(surface) > MAX_PATCHES * limit**2 / 8:
        raise _too_many(limit)


def _too_many(limit: float) -> RtbError:
    return RtbError(
        f"a max_size of {limit:g} takes more than about {MAX_PATCHES:,} patches: "
        "give a larger one, in the model's units"
    )


def _to_halve(cells: Cells, lengths: Floats, limit: float) -> Bools:
    """(E,): the edges that are too long, but for those between needles while a flip may come."""
    edges, long = cells.topology.edges, lengths > limit
    on_sides = np.zeros(len(long), bool)
    on_sides[edges[cells.source_sides() >= 0]] = True
    unfinished = np.zeros(cells.source[-1] + 1, bool)
    unfinished[cells.source[(long & on_sides)[edges].any(axis=1)]] = True
    needles = lengths[edges].min(axis=1) < _NEEDLE * lengths[edges].max(axis=1)
    waits = np.zeros(len(long), bool)
    waits[edges[needles & unfinished[cells.source]]] = True
    return long & (on_sides | ~waits)


def _lengths(surface: Surface, patches: Ints, ends: Floats) -> Floats:
    """(N,): about the length on each patch of the line between two parameters (N, 2, 2)."""
    lengths = np.empty(len(patches))
    for batch in surface.select(patches):
        for part in batch.parts(len(_SAMPLES) * batch.points.shape[1]):
            start, end = ends[part.index, :1], ends[part.index, 1:]
            points = Sampler(start + _SAMPLES * (end - start)).points(part.points, part.weights)
            fine, coarse = (norm(np.diff(p)).sum(axis=1) for p in (points, points[..., ::2]))
            lengths[part.index] = fine + (fine - coarse) / 3
    return lengths
