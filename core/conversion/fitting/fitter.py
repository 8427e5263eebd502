"""How a cell is fitted: its edges first, then its inside, then its normals."""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from ...bezier.basis import point_count
from ...method.curves import fit_boundaries
from ...method.quadrature import Accuracy
from ...method.theorem import fit_free_points
from ...patchwork.batch import Batch
from ..options import Options
from ..preparing.pieces import Pieces
from ..preparing.thin_pieces import THIN, follow_long_sides, pins_across
from .c1 import cell_far_corners, make_c1
from .edges import PIN, EdgeCurves
from .g1 import align_normals

_MAX_ORDER = 1024  # of the quadrature; a patch that needs more is better split
_LEAN_SHARE = 0.35  # of the allowed angle, for each side of a join


class Fitter:
    def __init__(self, pieces: Pieces, options: Options) -> None:
        self._pieces, self._options, self._alpha = pieces, options, tuple(options.alpha)
        self._accuracy = _accuracy(pieces, options)
        self._curves = EdgeCurves(self._alpha, self._accuracy)
        self._pins = np.zeros(pieces.cells.topology.vertex_count, np.intp)
        # Without continuity a cell is fitted alone, unless only held edges keep it from folding.
        self._held = np.full(len(pieces.cells), options.continuity != "none")
        self._relaxed = np.zeros(len(pieces.cells), bool)  # its C1 joins are made G1 only
        self._tangent_sides = self._find_tangent_sides()

    @property
    def c1_joins(self) -> Bools:
        """(J,): the joins that are made C1."""
        relaxed = self._relaxed[self._pieces.cells.topology.joins // 3].any(axis=1)
        return self._pieces.c1 & ~relaxed & (self._options.continuity == "c1")

    def follow(self, pieces: Pieces, halved: Bools, parent: Ints) -> None:
        """Go on with the pieces that halving these edges has made."""
        self._pieces, self._held, self._relaxed = pieces, self._held[parent], self._relaxed[parent]
        self._pins = np.pad(self._pins, (0, pieces.cells.topology.vertex_count - len(self._pins)))
        self._tangent_sides = self._find_tangent_sides()
        self._curves.forget(halved)

    def pin(self, corners: Bools, strength: int) -> Bools:
        """Keep the source's derivatives at corners (C, 3). Tells for which cells that is new."""
        vertices = self._pieces.cells.topology.corners
        touched = corners.any(axis=1)
        weaker = corners & (self._pins[vertices] < strength)
        new: Bools = weaker.any(axis=1) | (touched & ~self._held)
        self._pins[vertices[corners]], self._held = strength, self._held | touched
        return new

    def relax(self, cells: Bools) -> bool:
        """Give up C1 for G1 round the corners of these cells. Tells whether a join is affected."""
        corners, before = self._pieces.cells.topology.corners, self.c1_joins
        self._relaxed |= np.isin(corners, corners[cells]).any(axis=1)
        self._tangent_sides = self._find_tangent_sides()
        return bool((before != self.c1_joins).any())

    def edge_degrees(self, degrees: Ints) -> Ints:
        """(C, 3): the degree at which each side was fitted."""
        if not len(self._curves.degrees):
            return np.repeat(degrees[:, None], 3, axis=1)
        shared = self._curves.degrees[self._pieces.cells.topology.edges]
        return np.where(self._held[:, None], shared, degrees[:, None])

    def converged_sides(self) -> Bools:
        """(C,): the quadrature converged on all the cell's shared edges."""
        if not self._held.any():
            return ~self._held
        return self._curves.converged[self._pieces.cells.topology.edges].all(axis=1) | ~self._held

    def fit_edges(self, degrees: Ints) -> Bools:
        """Bring the shared edges up to date. Tells which cells' boundaries changed."""
        if not self._held.any():
            return self._held.copy()
        pieces, topology = self._pieces, self._pieces.cells.topology
        pins: Ints = self._pins.copy()
        smooth = topology.ends[topology.edges[self._tangent_sides]]
        pins[smooth] = np.maximum(pins[smooth], PIN)
        if self._options.minds_folds and pins.any():
            pins = pins_across(topology, pieces.short_sides, pins)
        changed = self._curves.update(pieces.exact, degrees, pins)
        return changed[topology.edges].any(axis=1) & self._held

    def fit(self, exact: Batch, degree: int) -> tuple[Floats, Bools]:
        """The nets for these cells, and whether the quadrature converged on each."""
        held = self._held[exact.index]
        if held.all():
            return self._fit_within_edges(exact, degree)
        nets, converged = np.empty((len(exact), point_count(degree), 3)), np.empty(len(exact), bool)
        nets[~held], converged[~held] = self._fit_alone(exact.take(~held), degree)
        if held.any():
            nets[held], converged[held] = self._fit_within_edges(exact.take(held), degree)
        return nets, converged

    def made_c1(self, nets: Floats) -> Floats:
        """All cells' nets, of one degree, moved to meet the conditions of the C1 joins."""
        cells, source = self._pieces.cells, self._pieces.source
        joins = np.flatnonzero(self.c1_joins)
        far = cell_far_corners(cells, joins, source.surface.topology, source.smoothness)
        return make_c1(nets, cells.topology, joins, far, self._tangent_sides, self._alpha)

    def _fit_alone(self, exact: Batch, degree: int) -> tuple[Floats, Bools]:
        nets = np.zeros((len(exact), point_count(degree), 3))
        constraints = tuple(self._options.constraints or (0, 0, 0))
        problem = exact.points, exact.full_weights(), constraints, self._alpha, self._accuracy
        return nets, fit_boundaries(nets, *problem) & fit_free_points(nets, *problem)

    def _fit_within_edges(self, exact: Batch, degree: int) -> tuple[Floats, Bools]:
        cells, method = exact.index, (self._alpha, self._accuracy)
        nets = np.zeros((len(exact), point_count(degree), 3))
        self._curves.boundaries(self._pieces.cells.topology, cells, nets)
        converged = fit_free_points(nets, exact.points, exact.full_weights(), (1, 1, 1), *method)
        if self._options.minds_folds:
            follow_long_sides(nets, exact, self._pieces.short_sides[cells], *method)
        if self._tangent_sides[cells].any():
            goal = _LEAN_SHARE * np.radians(self._options.angle)
            align_normals(nets, exact, self._tangent_sides[cells], self._alpha, goal)
        return nets, converged

    def _find_tangent_sides(self) -> Bools:
        """(C, 3): the sides whose normals are aimed at the source's."""
        pieces, topology = self._pieces, self._pieces.cells.topology
        sides = np.zeros(topology.edges.size, bool)
        if self._options.smooth:
            sides[topology.joins[pieces.blended & ~self.c1_joins]] = True
        return sides.reshape(-1, 3)


def _accuracy(pieces: Pieces, options: Options) -> Accuracy:
    """With a tolerance, the fit need only be good to a small part of it, and of the least width."""
    if options.distance is None:
        return Accuracy(max_order=_MAX_ORDER)
    size = max(np.abs(b.points - b.points[:, :1]).max() for b in pieces.source.surface.batches)
    angle = np.radians(options.angle) if options.smooth else 1.0
    width = min(1.0, float(pieces.shapes.ratios.min()) / THIN)
    relative = min(1e-2 * options.distance / max(size, TINY), 1e-4 * angle * width)
    return Accuracy(float(np.clip(relative, 1e-15, 1e-5)), _MAX_ORDER)
