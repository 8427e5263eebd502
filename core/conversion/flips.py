"""Flipping the edges inside patches to the diagonal that is shorter, by any measure."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps
from ..patchwork.cells import Cells, flip, quads

# From source patches (N,) and two parameters on each (N, 2, 2) to the lengths of those lines.
Measure = Callable[[Ints, Floats], Floats]


def shortened(
    cells: Cells, near: Bools, lengths: Floats, measure: Measure, worth: float
) -> Steps[tuple[Cells, Bools]]:
    """Flip edges, first those of the `near` cells, while that leaves at most `worth` of a length.

    `lengths` (E,) is NaN where unknown, and is kept up to date. Also tells which cells changed.
    """
    topology, changed = cells.topology, np.zeros(len(cells), bool)
    waiting, inner = np.zeros(topology.edge_count, bool), np.ones(topology.edge_count, bool)
    waiting[topology.edges[near]] = True
    inner[topology.edges[cells.source_sides() >= 0]] = False
    while True:
        topology = cells.topology
        joins = np.flatnonzero((waiting & inner)[topology.join_edges])
        convex, diagonals = quads(cells, joins)
        joins = joins[convex]
        edges, pairs = topology.join_edges[joins], topology.joins[joins] // 3
        unknown = edges[np.isnan(lengths[edges])]
        lengths[unknown] = measure(*cells.lines(topology.owners[unknown]))
        others = measure(cells.source[pairs[:, 0]], diagonals[convex])
        better = others < worth * lengths[edges]
        joins, pairs, others = joins[better], pairs[better], others[better]
        if not len(joins):
            return cells, changed
        # A cell takes part in one flip at a time. Scrambled turns keep long chains from queueing.
        turns = np.arange(len(joins)) * 2654435761 % 2**32
        earliest = np.full(len(cells), 2**32)
        np.minimum.at(earliest, pairs, turns[:, None])
        now = (earliest[pairs] == turns[:, None]).all(axis=1)
        lengths[topology.join_edges[joins[now]]] = others[now]
        waiting[:] = False
        waiting[topology.edges[pairs]] = changed[pairs[now]] = True
        cells = flip(cells, joins[now])
        yield 0.0
