"""Flipping the edges inside patches to the diagonal that is shorter, by any measure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps
from ...flipping import Quads, flips, twins_of
from ...patchwork.cells import Cells
from ...patchwork.topology import Topology

# From source patches (N,) and two parameters on each (N, 2, 2) to the lengths of those lines.
Measure = Callable[[Ints, Floats], Floats]
_CONVEX = 1e-3  # of a pair's area, that each new cell must have: less is a line


def shortened(
    cells: Cells, near: Bools, lengths: Floats, measure: Measure, worth: float
) -> Steps[tuple[Cells, Bools]]:
    """Flip edges, first those of the `near` cells, while that leaves at most `worth` of a length.

    `lengths` (E,) is NaN where unknown, and is kept up to date. Also tells which cells changed.
    """
    old, changed, others = cells.topology, np.zeros(len(cells), bool), np.empty(len(lengths))
    corners, edges, backward = old.corners.copy(), old.edges.copy(), old.backward.copy()
    domain = cells.domain.copy()

    def gains_of(quads: Quads) -> Floats:
        before, after = (domain.reshape(-1, 2)[each] for each in (quads.before, quads.corners))
        (a, b), (c, d) = np.moveaxis(after[:, :, 1:] - after[:, :, :1], (2, 3), (0, 1))
        areas, own = a * d - b * c, edges.ravel()[quads.before[0, :, 0]]
        convex, patches = (
            areas.min(axis=0) > _CONVEX * areas.sum(axis=0),
            cells.source[quads.rows[0]],
        )
        unknown = convex & np.isnan(lengths[own])
        lengths[own[unknown]] = measure(patches[unknown], before[0, unknown, :2])
        others[own[convex]] = measure(patches[convex], after[0, convex, :2])
        convex[convex] = others[own[convex]] < worth * lengths[own[convex]]
        # Scrambled turns keep long chains from queueing.
        return convex * (1.0 + np.arange(len(own)) * 2654435761 % 2**32)

    inner = old.joins[cells.source_sides().ravel()[old.joins[:, 0]] < 0]
    for quads in flips(twins_of(inner, len(cells)), np.flatnonzero(np.repeat(near, 3)), gains_of):
        flipped = edges.ravel()[quads.before[0, :, 0]]
        lengths[flipped], changed[quads.rows] = others[flipped], True
        quads.move(quads.corners, corners, domain)
        quads.move(quads.sides, edges, backward)
        yield 0.0
    if changed.any():
        topology = Topology(corners, edges, backward, old.collapsed)
        cells = replace(cells, topology=topology, domain=domain)
    return cells, changed
