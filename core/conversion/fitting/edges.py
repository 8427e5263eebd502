"""Each shared vertex and edge is fitted once, so that neighbours hold the same numbers."""

import numpy as np

from ...arrays import Bools, Floats, Ints, by_value
from ...bezier.basis import corner_points, net_degree, side_rows
from ...bezier.nets import elevate_curves
from ...method.curves import end_derivatives, side_alpha
from ...method.quadrature import Accuracy
from ...method.simplex import Alpha
from ...method.theorem import fit_free_points
from ...patchwork.surface import Surface
from ...patchwork.topology import Topology, first_of_each, next_side

# Two edges of a split tensor patch leave a pole in one direction. If their tangents drift apart,
# the patch between them folds over about that fraction of their length.
_POLE_DRIFT = 3e-4
PIN, FIRM_PIN = 1, 2


def kept_ends(pins: Ints, degrees: Ints) -> Bools:
    """(N, 2): the ends at which curves with these pins (N, 2) keep the source's derivative."""
    firm = pins == FIRM_PIN
    return np.where(
        degrees[:, None] >= 3, pins > 0, (degrees[:, None] == 2) & firm & ~firm[:, ::-1]
    )


def widened(array: Floats, rows: int, columns: int) -> Floats:
    """The array (N, K, 3), with room for at least so many rows and columns."""
    if rows <= len(array) and columns <= array.shape[1]:
        return array
    return np.pad(
        array, ((0, max(0, rows - len(array))), (0, max(0, columns - array.shape[1])), (0, 0))
    )


class EdgeCurves:
    """The polynomial curves of a patchwork's edges, kept from one refinement to the next."""

    def __init__(self, alpha: Alpha, accuracy: Accuracy) -> None:
        self._alpha, self._accuracy = alpha, accuracy
        self._vertices = np.zeros((0, 3))
        self._pins: Ints = np.zeros(0, np.intp)
        self._points: Floats = np.zeros((0, 0, 3))
        self.degrees = np.zeros(0, np.intp)  # 0 where there is no curve yet
        self.converged = np.zeros(0, bool)

    def forget(self, marked: Bools) -> None:
        self.degrees[np.flatnonzero(marked[: len(self.degrees)])] = 0

    def update(self, exact: Surface, patch_degrees: Ints, pins: Ints) -> Bools:
        """Fit edges at the lowest degree of their patches; tell which changed.

        At a vertex with a pin (V,), a curve keeps the source's derivative too. A quadratic has room
        for that at one end only, and gives it to a firm pin.
        """
        topology = exact.topology
        self._add_vertices(exact)
        wanted = np.full(topology.edge_count, patch_degrees.max())
        np.minimum.at(wanted, topology.edges.ravel(), np.repeat(patch_degrees, 3))
        added = (0, len(wanted) - len(self.degrees))
        changed: Bools = wanted != np.pad(self.degrees, added)
        repinned = pins[: len(self._pins)] != self._pins
        changed |= np.pad(repinned, (0, len(pins) - len(repinned)))[topology.ends].any(axis=1)
        self._pins = pins
        self.degrees, self.converged = wanted, np.pad(self.converged, added, constant_values=True)
        self._points = widened(self._points, len(wanted), int(wanted.max()) + 1)
        poles = changed & topology.collapsed
        self._points[poles] = self._vertices[topology.ends[poles, :1]]
        drifted = topology.poles & self._fit(exact, np.flatnonzero(changed & ~poles), pins)
        again = drifted[topology.ends].any(axis=1) & ~topology.collapsed
        self._fit(exact, np.flatnonzero(again), np.maximum(pins, PIN * drifted))
        return changed | again

    def boundaries(self, topology: Topology, patches: Ints, nets: Floats) -> None:
        """Write the boundary rows of the given patches' nets (N, K, 3)."""
        degree = net_degree(nets)
        edges = topology.edges[patches].ravel()
        curves = np.empty((len(edges), degree + 1, 3))
        for own, rows in by_value(self.degrees[edges]):
            curves[rows] = elevate_curves(self._points[edges[rows], : own + 1], degree)
        backward = topology.backward[patches].ravel()
        curves[backward] = curves[backward, ::-1]
        nets[:, side_rows(degree)] = curves.reshape(len(nets), 3, -1, 3)

    def _add_vertices(self, exact: Surface) -> None:
        topology = exact.topology
        corners = first_of_each(topology.corners.ravel(), topology.vertex_count)[
            len(self._vertices) :
        ]
        added = np.empty((len(corners), 3))
        for batch in exact.select(corners // 3):
            rows = corner_points(batch.degree)[corners[batch.index] % 3]
            added[batch.index] = batch.points[np.arange(len(batch)), rows]
        self._vertices = np.concatenate([self._vertices, added])

    def _fit(self, exact: Surface, edges: Ints, pins: Ints) -> Bools:
        """Fit edges, keeping the derivative where it is pinned. Tells where another drifted."""
        topology = exact.topology
        drifted = np.zeros(topology.vertex_count, bool)
        for curves in exact.along_sides(topology.owners[edges]):
            chosen, points, weights = edges[curves.index], curves.points, curves.full_weights()
            sides, degrees = topology.owners[chosen], self.degrees[chosen]
            backward = topology.backward.ravel()[sides]
            ends = topology.corners.ravel()[np.stack([sides, next_side(sides)], axis=1)]
            lopsided = len(set(self._alpha)) > 1
            traits = degrees, sides % 3 * lopsided, *kept_ends(pins[ends], degrees).T
            shape = (int(degrees.max()) + 1, 3, 2, 2)
            for kind, rows in by_value(np.ravel_multi_index(traits, shape)):
                degree, side, at_start, at_end = map(int, np.unravel_index(kind, shape))
                source, welded = (points[rows], weights[rows]), self._vertices[ends[rows]]
                fit = np.zeros((len(rows), degree + 1, 3))
                legs = end_derivatives(*source) / degree
                for end in np.flatnonzero([at_start, at_end]):
                    fit[:, (1, -2)[end]] = welded[:, end] + legs[:, end]
                fit[:, [0, -1]] = welded
                constraints, alpha = (1 + at_start, 1 + at_end), side_alpha(self._alpha, side)
                self.converged[chosen[rows]] = fit_free_points(
                    fit, *source, constraints, alpha, self._accuracy
                )
                drift = np.linalg.norm(fit[:, [1, -2]] - welded - legs, axis=2)
                drifted[ends[rows][drift > _POLE_DRIFT * np.linalg.norm(legs, axis=2)]] = True
                fit[backward[rows]] = fit[backward[rows], ::-1]
                self._points[chosen[rows], : degree + 1] = fit
        return drifted
