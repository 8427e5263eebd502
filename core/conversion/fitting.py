"""A polynomial patchwork in the making: only what a change touched is fitted and bounded again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps, by_value, chunks
from ..bezier.basis import point_count
from ..method.curves import fit_boundaries
from ..method.quadrature import Accuracy
from ..method.theorem import fit_free_points
from ..patchwork.batch import Batch
from ..patchwork.surface import Surface
from .bound import FINEST, TIGHTNESS, bound_errors
from .c1 import cell_far_corners, make_c1
from .edges import EdgeCurves, widened
from .options import Options
from .pieces import Pieces
from .tangency import align_normals

_STEP_POINTS = 2**17  # control points between two chances to pause
_LEAN_SHARE = 0.35  # of the allowed angle, for each side of a join
_SHARPENED_SAMPLES = 1_500_000


class Fitting:
    """Arrays have one row a cell. Nets are padded to the highest degree."""

    def __init__(self, pieces: Pieces, options: Options, accuracy: Accuracy) -> None:
        count = len(pieces.cells)
        self.pieces = pieces
        self.degrees: Ints = np.full(count, options.fixed_degree or 1)
        self.lower, self.upper = np.zeros((2, count))
        self._options, self._accuracy, self._alpha = options, accuracy, tuple(options.alpha)
        self._curves = EdgeCurves(self._alpha, accuracy)
        self._fitted_degrees: Ints = np.zeros(count, np.intp)  # 0 where there is no fit yet
        self._converged = np.ones(count, bool)
        self._nets: Floats = np.zeros((count, 0, 3))
        self._joined_nets: Floats = self._nets  # after the C1 step, if there is one

    def split(self, marked: Bools) -> tuple[Ints, Bools]:
        """Halve edges. Gives each cell's parent, and which cells are new."""
        self.pieces, parent, new = self.pieces.split(marked)
        self._curves.forget(marked)
        self.degrees, self.lower, self.upper = (
            self.degrees[parent],
            self.lower[parent],
            self.upper[parent],
        )
        self._fitted_degrees = np.where(new, 0, self._fitted_degrees[parent])
        self._converged, self._nets = self._converged[parent], self._nets[parent]
        return parent, new

    @property
    def edge_degrees(self) -> Ints:
        """(C, 3): the degree at which each side was fitted."""
        if self._options.continuity == "none":
            return np.repeat(self.degrees[:, None], 3, axis=1)
        return self._curves.degrees[self.pieces.cells.topology.edges]

    @property
    def converged(self) -> Bools:
        if self._options.continuity == "none":
            return self._converged
        return self._converged & self._curves.converged[self.pieces.cells.topology.edges].all(
            axis=1
        )

    def surface(self) -> Surface:
        batches = tuple(
            Batch(cells, self._joined_nets[cells, : point_count(degree)])
            for degree, cells in by_value(self.degrees)
        )
        return replace(self.pieces.exact, batches=batches)

    def update(self, goals: Floats | None, make_c1_joins: bool) -> Steps[Bools]:
        """Fit at the present degrees and bound the errors. Tells which cells changed."""
        pieces, options = self.pieces, self._options
        topology = pieces.cells.topology
        tangent_sides = self._tangent_sides()
        stale: Bools = self._fitted_degrees != self.degrees
        if options.continuity != "none":
            vertices = np.zeros(topology.vertex_count, bool)
            vertices[topology.ends[topology.edges[tangent_sides]]] = True
            stale |= self._curves.update(pieces.exact, self.degrees, vertices)[topology.edges].any(
                axis=1
            )
        self._nets = widened(self._nets, len(stale), point_count(int(self.degrees.max())))
        for done, degree, exact in self._in_steps(stale):
            self._fit(exact, degree, tangent_sides[exact.index])
            yield 0.5 * done
        self._fitted_degrees, self._joined_nets = self.degrees.copy(), self._nets

        joins = np.flatnonzero(pieces.c1 & make_c1_joins)
        if len(joins):
            source = pieces.source
            far = cell_far_corners(pieces.cells, joins, source.surface.topology, source.smoothness)
            nets = self._nets[:, : point_count(int(self.degrees[0]))]
            self._joined_nets = make_c1(nets, topology, joins, far, tangent_sides, self._alpha)
            stale[:] = True
        for done, degree, exact in self._in_steps(stale):
            self._bound(exact, degree, goals, None)
            yield 0.5 + 0.5 * done
        return stale

    def sharpen(self, tolerance: float | None) -> Steps[None]:
        """Tighten the bounds that were left loose, and those that may hold the largest error."""
        loose = self.upper > TIGHTNESS * self.lower + self.pieces.rounding
        for done, degree, exact in self._in_steps(loose & (self.upper > (tolerance or np.inf))):
            self._bound(exact, degree, None, None)
            yield done
        samples = (FINEST * (self.degrees.max() + self.pieces.exact.degrees.max())) ** 2
        worst = np.argsort(-self.upper, kind="stable")[: 1 + int(_SHARPENED_SAMPLES / samples)]
        chosen = np.zeros(len(self.upper), bool)
        chosen[worst] = self.upper[worst] > self.lower.max()
        lower, upper = self.lower.copy(), self.upper.copy()
        for _, degree, exact in self._in_steps(chosen):
            self._bound(exact, degree, None, FINEST)
        self.lower, self.upper = np.maximum(lower, self.lower), np.minimum(upper, self.upper)

    def _tangent_sides(self) -> Bools:
        """(C, 3): the sides whose normals are aimed at the source's."""
        pieces, topology = self.pieces, self.pieces.cells.topology
        sides = np.zeros(topology.edges.size, bool)
        if self._options.smooth:
            exempt = pieces.c1 & (self._options.continuity == "c1")
            sides[topology.joins[pieces.smooth & ~exempt]] = True
        return sides.reshape(-1, 3)

    def _in_steps(self, chosen: Bools) -> Iterator[tuple[float, int, Batch]]:
        """The chosen cells in parts of one source and one target degree, with the fraction done."""
        cells, done = np.flatnonzero(chosen), 0
        for degree, rows in by_value(self.degrees[cells]):
            for part in chunks(len(rows), point_count(degree + 4), _STEP_POINTS):
                for exact in self.pieces.exact.select(cells[rows[part]]):
                    done += len(exact)
                    yield (
                        done / len(cells),
                        degree,
                        replace(exact, index=cells[rows[part]][exact.index]),
                    )

    def _fit(self, exact: Batch, degree: int, tangent_sides: Bools) -> None:
        options, cells = self._options, exact.index
        nets = np.zeros((len(exact), point_count(degree), 3))
        source = exact.points, exact.full_weights()
        if options.continuity == "none":
            constraints = tuple(options.constraints or (0, 0, 0))
            converged = fit_boundaries(nets, *source, constraints, self._alpha, self._accuracy)
        else:
            constraints, converged = (1, 1, 1), np.ones(len(exact), bool)
            self._curves.boundaries(self.pieces.cells.topology, cells, nets)
        converged &= fit_free_points(nets, *source, constraints, self._alpha, self._accuracy)
        if tangent_sides.any():
            goal = _LEAN_SHARE * np.radians(options.angle)
            align_normals(nets, exact, tangent_sides, self._alpha, goal)
        self._nets[cells, : nets.shape[1]], self._converged[cells] = nets, converged

    def _bound(
        self, exact: Batch, degree: int, goals: Floats | None, density: float | None
    ) -> None:
        cells = exact.index
        rounding = self.pieces.rounding[cells]
        nets = self._joined_nets[cells, : point_count(degree)]
        own_goals = None if goals is None else goals[cells] - rounding
        self.lower[cells], upper = bound_errors(exact, nets, own_goals, density)
        self.upper[cells] = upper + rounding
