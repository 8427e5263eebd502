"""The reasons to refine. Each rule finds the cells that break it, and asks for a remedy."""

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps
from ..patchwork.smoothness import kinks
from .fitting.degrees import USUAL_PEAK_RATIO
from .fitting.fitting import Fitting
from .judging.measures import close_look
from .preparing.max_size import side_lengths
from .proofs.validity import BARELY_VALID, scaled_jacobians
from .wanted_changes import Remedies

_SMALLEST_ANGLE = 1e-6  # degrees; normals of small cells are no better
_ANGLE_MARGIN = 0.95  # kinks are sampled, not bounded
# A cell is given up after so many splits for one rule: what is left sits on a singular point.
_KINK_SPLITS, _FOLD_SPLITS, _VALIDITY_SPLITS = 24, 16, 16
# Of one source patch, the invalid cells that are left after the first splits.
_FIRST_SPLITS, _MANY_INVALID, _MOST_INVALID = 5, 10, 32
_NARROWEST_ELEMENT = 1e-8  # of the model's size: below the root of the rounding, solvers disagree


def kink_samples(degree: int) -> int:
    """Enough that the largest sample of a join's kink is within the margin of its peak."""
    return 6 * degree + 7


class Rule:
    """One reason to refine."""

    def __init__(self, fitting: Fitting) -> None:
        self._fitting = fitting
        # How often this rule has asked to split each cell and its ancestors.
        self._splits = np.zeros(len(fitting.degrees), np.intp)

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        """Look at the cells that were fitted anew, and add what should be done."""
        raise NotImplementedError

    def follow(self, parent: Ints) -> None:
        """Carry what is known of each cell over a split."""
        self._splits = self._splits[parent]


class DistanceRule(Rule):
    """Every cell's error bound is within its goal.

    A cell that misses takes the next degree, and at the highest it is split. But if its forecast
    says that its degree should do, and an edge is held to a lower one by a neighbour that errs
    enough to explain the miss, then that neighbour is raised instead.
    """

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        fitting = self._fitting
        degrees, errors, goals = fitting.degrees, fitting.upper, fitting.goals
        missing = errors > goals
        if missing.any():
            edges = fitting.pieces.cells.topology.edges
            edge_errors = np.full(edges.max() + 1, np.inf)  # no more than either cell's
            np.minimum.at(edge_errors, edges.ravel(), np.repeat(errors, 3))
            should_do = missing & (USUAL_PEAK_RATIO * fitting.forecasts() < goals)
            explains = edge_errors[edges] > np.maximum(errors - goals, 0.3 * goals)[:, None]
            held_back = should_do[:, None] & (fitting.edge_degrees < degrees[:, None]) & explains
            remedies.raise_sides(held_back, fitting.edge_degrees + 1)
            missing &= ~held_back.any(axis=1)
            remedies.raise_degrees(missing, degrees + 1)
            remedies.split(missing & (degrees >= fitting.highest))
            remedies.urgency += np.where(errors > goals, errors / goals, 0)
        yield 1.0


class KinkRule(Rule):
    """Across a join that the source has smooth, the normals agree within the angle.

    No refinement removes a kink that the source has itself, so that much is allowed on top.
    """

    def __init__(self, fitting: Fitting, angle: float) -> None:
        super().__init__(fitting)
        self._angle = angle
        # By edge: the sampled kink, and whether it is too large.
        self._angles, self._kinked = np.zeros(0), np.zeros(0, bool)

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        fitting, pieces = self._fitting, self._fitting.pieces
        topology = pieces.cells.topology
        edges, added = topology.join_edges, (0, topology.edge_count - len(self._kinked))
        self._angles, self._kinked = np.pad(self._angles, added), np.pad(self._kinked, added)
        due = pieces.blended & ~(pieces.c1 & fitting.c1_waits)
        joins = np.flatnonzero(due & changed[topology.joins // 3].any(axis=1))
        samples = kink_samples(int(fitting.degrees.max()))
        fitted, blur = fitting.surface(), pieces.kink_blur
        self._angles[edges[joins]] = angles = kinks(fitted, joins, samples, blur)
        self._kinked[edges[joins]] = self._too_large(joins, angles, samples)
        if not self._kinked[edges[joins]].any():
            # Where a patch is pinched, a kink can peak between the samples.
            passed = np.flatnonzero(due & pieces.smooth & ~self._kinked[edges])
            worst, angles = close_look(fitted, passed, self._angles[edges[passed]], samples, blur)
            self._kinked[edges[worst]] = self._too_large(worst, _ANGLE_MARGIN * angles, samples)
        kinked = self._kinked[topology.edges].any(axis=1)
        self._splits += remedies.improve_normals(kinked & (self._splits < _KINK_SPLITS))
        yield 1.0

    def _too_large(self, joins: Ints, angles: Floats, samples: int) -> Bools:
        pieces = self._fitting.pieces
        over = angles > self._allowed(joins, pieces.source_kinks[joins])
        # The source was sampled sparsely, and its worst place may have been missed.
        own = kinks(pieces.exact, joins[over], samples)
        over[over] = angles[over] > self._allowed(joins[over], own)
        return over

    def _allowed(self, joins: Ints, own: Floats) -> Floats:
        counted = self._fitting.pieces.smooth[joins]
        least = np.where(counted, _ANGLE_MARGIN * self._angle, own + 2 * self._angle)
        return np.maximum(least, 1.5 * own + _SMALLEST_ANGLE)


class FoldRule(Rule):
    """Every cell is proven to face as its source does.

    Most folds sit where the source's sides leave a corner in one line, so that the least turn of
    an edge makes them cross. There the edges are first pinned to the source's derivative. A cell
    whose source folds itself is left alone: nothing can be gained on it.
    """

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        fitting = self._fitting
        # A cell that is too far off will be fitted again anyway.
        folded = yield from fitting.folds(fitting.upper <= fitting.goals)
        curable = folded & (self._splits < _FOLD_SPLITS)
        if curable.any():
            curable &= ~fitting.source_folds(curable)
            remedies.urgency += curable / 2  # after a missed distance, but before any kink
            pinned = fitting.pin(curable)
            remedies.refit |= bool(pinned.any())
            self._splits += remedies.improve_normals(curable & ~pinned)


class SizeRule(Rule):
    """No side is longer than the limit. Pieces start out so, but a fit may be a little longer."""

    def __init__(self, fitting: Fitting, limit: float) -> None:
        super().__init__(fitting)
        self._limit = limit

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        cells = np.flatnonzero(changed)
        remedies.sides[cells] |= side_lengths(self._fitting.surface(), cells) > self._limit
        yield 1.0


class ValidityRule(Rule):
    """Every cell is a valid element: seen from the plane of its corners, it nowhere turns over.

    Halving its longest side brings a cell nearer to a flat triangle, and keeps that from
    collapsing. Where that only multiplies the invalid cells of a patch, they follow a line, and are
    split across it, and at last given up.

    Splitting cannot help at a corner where the source has no tangent plane, as at a pole.
    """

    def check(self, changed: Bools, remedies: Remedies) -> Steps[None]:
        fitting, cells = self._fitting, np.flatnonzero(changed)
        invalid = np.zeros(len(changed), bool)
        invalid[cells] = scaled_jacobians(fitting.surface(), cells) <= BARELY_VALID
        invalid &= self._splits < _VALIDITY_SPLITS
        if invalid.any():
            pieces = fitting.pieces
            invalid &= pieces.shapes.widths > _NARROWEST_ELEMENT * pieces.source.surface.size
            invalid &= ~pieces.singular_corners.any(axis=1) & ~fitting.source_folds(invalid)
            sources = pieces.cells.source
            kin = np.bincount(sources, invalid)[sources] * (self._splits >= _FIRST_SPLITS)
            invalid &= kin <= _MOST_INVALID
            remedies.split(invalid & (kin > _MANY_INVALID), 2)
            remedies.split_longest(invalid & (kin <= _MANY_INVALID))
            self._splits += invalid
        yield 1.0
