"""Thin pieces, whose width is less than the error of an ordinary fit.

    A'.__
    |    ''--..__          The long sides run from the apex B. A fit folds unless it errs alike
    A------------B         all across the piece: on both long sides, and between them.

So both long sides are fitted alike and split together, and the inside takes on their error.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, by_value, norm
from ...bezier.basis import exponents, net_degree, side_rows
from ...method.curves import SIDE_AXES
from ...method.quadrature import Accuracy
from ...method.simplex import Alpha
from ...method.theorem import fit_free_points
from ...patchwork.batch import Batch, side_points
from ...patchwork.surface import Surface
from ...patchwork.topology import Topology, components

THIN = 0.1  # the width over the length: below it, an ordinary fit's error can fold a piece


@dataclass(frozen=True, eq=False)
class Shapes:
    """One entry a piece."""

    widths: Floats  # the largest distance between the two long sides, at equal parameters
    lengths: Floats
    short: Ints  # the side that runs across

    @property
    def ratios(self) -> Floats:
        return (self.widths + TINY) / (self.lengths + TINY)


def shapes_of(exact: Surface) -> Shapes:
    curves = side_points(exact.batches, np.linspace(0, 1, 4)).reshape(3, -1, 3, 4)
    lengths = norm(np.diff(curves)).sum(axis=2)
    short, rows = lengths.argmin(axis=1), np.arange(len(lengths))
    after, before = curves[:, rows, (short + 1) % 3], curves[:, rows, (short + 2) % 3, ::-1]
    return Shapes(norm(after - before).max(axis=1), lengths.max(axis=1), short)


def pins_across(topology: Topology, short_sides: Bools, pins: Ints) -> Ints:
    """(V,): give both ends of each short side (P, 3) the stronger of their pins."""
    if not (short_sides.any() and pins.any()):
        return pins
    labels = components(len(pins), *topology.ends[topology.edges[short_sides]].T)
    strongest = np.zeros_like(pins)
    np.maximum.at(strongest, labels, pins)
    return strongest[labels]


def follow_long_sides(
    nets: Floats, exact: Batch, short_sides: Bools, alpha: Alpha, accuracy: Accuracy
) -> None:
    """Move the inner points of thin fits, so that they err as a long side does.

    That side, spread across the triangle, is a piece without width, whose right fit is known.
    What the method gets wrong on it, it gets wrong on the thin piece too.
    """
    thin, short = np.nonzero(short_sides)
    for side, rows in by_value(short):
        chosen = thin[rows]
        own, fitted = (_spread(degree, side) for degree in (exact.degree, net_degree(nets)))
        right = nets[chosen[:, None], fitted]
        ordinary, source = right.copy(), exact.take(chosen)
        piece = source.points[:, own], source.full_weights()[:, own]
        fit_free_points(ordinary, *piece, (1, 1, 1), alpha, accuracy)
        nets[chosen] += right - ordinary


def _spread(degree: int, short: int) -> Ints:
    """(K,): for each point, the point of a long side that is as far from the short side."""
    return side_rows(degree)[(short + 1) % 3][exponents(degree)[SIDE_AXES[short]]]
