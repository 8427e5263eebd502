"""What a rule can ask for, and the steps that several rules share."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .fitting.fitting import Fitting
from .preparing.split_directions import best_sides, line_errors, longest_sides, needs

_SMALLEST_SHARE = 2.0**-60  # of a patch's domain; below it, parameters run out of digits


@dataclass(eq=False)
class Remedies:
    """The changes that the rules want after one round of fitting. Each rule adds its own."""

    fitting: Fitting
    degrees: Ints  # (C,)
    sides: Bools  # (C, 3): to be halved
    urgency: Floats  # (C,): who is split first when the budget is short
    refit: bool = False  # a rule has changed the fit's constraints
    by_length: bool = False  # neighbours that are drawn in halve their longest sides

    @classmethod
    def none(cls, fitting: Fitting) -> "Remedies":
        count = len(fitting.degrees)
        return cls(fitting, fitting.degrees.copy(), np.zeros((count, 3), bool), np.zeros(count))

    def raise_degrees(self, cells: Bools, degrees: Ints) -> None:
        wanted = np.minimum(degrees, self.fitting.highest)
        self.degrees = np.where(cells, np.maximum(self.degrees, wanted), self.degrees)

    def raise_sides(self, sides: Bools, degrees: Ints) -> None:
        """Raise all cells on these sides (C, 3), so that they get `degrees`, (C, 3) or (C, 1)."""
        topology = self.fitting.pieces.cells.topology
        wanted = np.zeros(topology.edge_count, np.intp)
        np.maximum.at(wanted, topology.edges[sides], np.broadcast_to(degrees, sides.shape)[sides])
        on_cells = wanted[topology.edges].max(axis=1)
        self.raise_degrees(on_cells > 0, on_cells)

    def split(self, cells: Bools, degree: int | None = None, angular: bool = False) -> None:
        """Halve cells, in the direction in which a fit of `degree`, or the highest, is worst."""
        pieces = self.fitting.pieces
        if cells.any():
            chosen = np.flatnonzero(cells & (pieces.cells.shares > _SMALLEST_SHARE))
            errors = needs(pieces, chosen, degree or self.fitting.highest, angular)
            self.sides[chosen, best_sides(pieces, chosen, errors)] = True

    def split_longest(self, cells: Bools) -> None:
        pieces = self.fitting.pieces
        chosen = np.flatnonzero(cells & (pieces.cells.shares > _SMALLEST_SHARE))
        self.sides[chosen, longest_sides(pieces, chosen)] = True
        self.by_length = self.by_length or bool(len(chosen))

    def improve_normals(self, cells: Bools) -> Bools:
        """Take the next step towards the source's normals, and tell which cells are split for it.

        Sides that a neighbour holds to a lower degree come first, then the cell's own degree. A
        polynomial piece is fitted exactly at its own degree, so it goes there in long strides.
        Once there, only the C1 step can be to blame, as in a sliver whose joins are nearly C1.
        """
        fitting = self.fitting
        degrees, own = fitting.degrees, fitting.pieces.polynomial_degrees
        held_back = self._held_back(cells)
        self.raise_sides(held_back, degrees[:, None])
        cells = cells & ~held_back.any(axis=1)
        exact = cells & (own > 0) & (degrees >= own)
        self.refit |= fitting.relax(exact)
        cells &= ~exact
        higher = np.maximum(degrees + 1, np.minimum(own, degrees + 2))
        self.raise_degrees(cells, higher)
        self.raise_sides(self._held_back(cells, higher), higher[:, None])
        fitting.least_degrees[cells] = self.degrees[cells]
        split = cells & (degrees >= fitting.highest)
        self.split(split, angular=True)
        return split

    def _held_back(self, cells: Bools, degrees: Ints | None = None) -> Bools:
        """(C, 3): the cells' sides that would be fitted clearly better at the cells' degrees."""
        fitting = self.fitting
        degrees = np.minimum(fitting.degrees if degrees is None else degrees, fitting.highest)
        sides: Bools = cells[:, None] & (fitting.edge_degrees < degrees[:, None])
        chosen = np.flatnonzero(sides.any(axis=1))
        if len(chosen):
            errors = line_errors(fitting.pieces, chosen, int(degrees[chosen].max()))[:, 0]
            now = np.take_along_axis(errors, fitting.edge_degrees[chosen, :, None], axis=2)
            sides[chosen] &= now[..., 0] > 0
        return sides
