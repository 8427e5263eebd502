"""Raise degrees and split cells until the tolerance holds, or nothing more can be gained."""

from itertools import count

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps, chunks, within
from ..patchwork.cells import edges_to_split
from ..patchwork.gaps import weld_gaps
from ..patchwork.smoothness import kinks
from .degrees import levelled, mean_errors
from .fitting import Fitting
from .options import Options

_ROUNDING_LEVEL = 1e-13  # of the model's size
_SMALLEST_SHARE = 2.0**-60  # of a patch's domain; below it, parameters run out of digits
_SMALLEST_KINKED_SHARE = 2.0**-24  # a kink that survives this far sits on a singular point
_KINK_ROUNDS = 100  # after so many, a kink that is left is given up
_FOLD_DEGREES = 10
_SMALLEST_ANGLE = 1e-6  # degrees; normals of small cells are no better
_ANGLE_MARGIN = 0.95  # kinks are sampled, not bounded
# A fit's largest error over its mean one. A degree that proves too low is raised, and one that is
# too high stays; so a small model starts low, and a large one saves most of the second attempts.
_LOW_PEAK_RATIO, _USUAL_PEAK_RATIO, _MANY_CELLS = 2.0, 4.2, 1000


def kink_samples(degree: int) -> int:
    """Enough that the largest sample of a join's kink is within the margin of its peak."""
    return 6 * degree + 7


class Refinement:
    def __init__(self, fitting: Fitting, options: Options, tolerance: float) -> None:
        self._fitting, self._options, self._tolerance = fitting, options, tolerance
        surface = fitting.pieces.source.surface
        self._budget = options.budget(len(surface))
        self._gaps = weld_gaps(surface)
        self._highest = options.fixed_degree or options.max_degree
        self._mean_errors = np.zeros((len(fitting.degrees), self._highest + 1))
        self._kinks = np.zeros(0)  # by edge, in degrees; zero where allowed
        self._exhausted = False

    def run(self) -> Steps[None]:
        fitting, options = self._fitting, self._options
        new, done = np.ones(len(fitting.degrees), bool), 0.0
        # The C1 step is global and costly, so it waits until the plain fit is good enough.
        c1_waits = options.continuity == "c1"
        for turn in count():
            if options.fixed_degree is None:
                yield from within(self._plan(new), done, done)
            goals = self._goals()
            # The number of rounds is not known, so each takes a share of what is left.
            start, done = done, done + (1 - done) * (0.15 if options.fixed_degree else 0.5)
            changed = yield from within(
                fitting.update(goals, not c1_waits and options.continuity == "c1"), start, done
            )
            kinked = self._kinked_joins(changed, c1_waits)
            raised, wanted = self._remedies(goals, kinked if turn < _KINK_ROUNDS else kinked[:0])
            fitting.degrees = fitting.degrees + raised
            new = self._split(wanted, fitting.upper / goals)
            if not raised.any() and not new.any():
                if not c1_waits:
                    return
                c1_waits = False

    def obstacles(self) -> list[str]:
        """Why the tolerance was not met."""
        reasons = []
        if self._exhausted:
            reasons.append(f"refinement stopped at the budget of {self._budget:,} patches")
        floor = self._floors().max()
        if floor > self._tolerance:
            reasons.append(f"rounding keeps the bound above about {floor:.1g}")
        if self._gaps.max() > max(0.7 * self._tolerance, floor):
            reasons.append(f"welding the source closes gaps of up to {self._gaps.max():.2g}")
        pieces = self._fitting.pieces
        if self._options.smooth:
            own = pieces.source_kinks[pieces.smooth].max(initial=0)
            if 1.5 * own > self._options.angle:
                reasons.append(f"the source's smooth joins kink by {own:.2g} degrees themselves")
            if self._kinks[pieces.cells.topology.join_edges].any() and not self._exhausted:
                reasons.append("splitting does not remove the kink, as at a cusp or in a sliver")
        return reasons

    def _floors(self) -> Floats:
        pieces = self._fitting.pieces
        return _ROUNDING_LEVEL * pieces.source.surface.size + 3 * pieces.rounding

    def _goals(self) -> Floats:
        """(C,): the tolerance, or what rounding and welding leave within reach."""
        goals = np.maximum(self._tolerance, self._floors())
        if self._options.continuity == "none":
            return goals
        gaps = self._gaps[self._fitting.pieces.cells.source]
        return np.where(gaps > 0.7 * goals, 2 * gaps + goals, goals)

    def _plan(self, new: Bools) -> Steps[None]:
        """Give new cells the lowest degree that may do, and split those for which none will."""
        fitting = self._fitting
        while new.any():
            cells = np.flatnonzero(new)
            for part in chunks(len(cells), 1, 8192):
                for batch in fitting.pieces.exact.select(cells[part]):
                    self._mean_errors[cells[part][batch.index]] = mean_errors(batch, self._highest)
                yield 0.0
            peak_ratio = _LOW_PEAK_RATIO if len(new) < _MANY_CELLS else _USUAL_PEAK_RATIO
            allowed = self._goals() / peak_ratio
            too_low = self._mean_errors[cells, 1:-1] > allowed[cells, None]
            fitting.degrees[cells] = 1 + too_low.sum(axis=1)
            excess = self._mean_errors[:, -1] / allowed
            new = self._split(new & (excess > 1), excess)
        if self._options.continuity == "c1":
            fitting.degrees = np.full_like(fitting.degrees, fitting.degrees.max())
        elif self._options.continuity != "none":
            fitting.degrees = levelled(fitting.pieces.cells.topology, fitting.degrees)

    def _kinked_joins(self, changed: Bools, c1_waits: bool) -> Ints:
        if not self._options.smooth:
            return np.zeros(0, np.intp)
        pieces = self._fitting.pieces
        topology = pieces.cells.topology
        self._kinks = np.pad(self._kinks, (0, topology.edge_count - len(self._kinks)))
        due = pieces.smooth & ~(pieces.c1 & c1_waits)
        joins = np.flatnonzero(due & changed[topology.joins // 3].any(axis=1))
        angles = kinks(
            self._fitting.surface(), joins, kink_samples(int(self._fitting.degrees.max()))
        )
        # No refinement removes the kink that the source has itself.
        allowed = np.maximum(
            _ANGLE_MARGIN * self._options.angle, 1.5 * pieces.source_kinks[joins] + _SMALLEST_ANGLE
        )
        self._kinks[topology.join_edges[joins]] = np.where(angles > allowed, angles, 0)
        return np.flatnonzero(self._kinks[topology.join_edges])

    def _remedies(self, goals: Floats, kinked: Ints) -> tuple[Bools, Bools]:
        """Which cells take a higher degree, and which are split."""
        fitting = self._fitting
        cells, degrees, errors = fitting.pieces.cells, fitting.degrees, fitting.upper
        edges = cells.topology.edges
        failing, at_highest = errors > goals, degrees >= self._highest

        # A side fitted at a neighbour's lower degree can be the cause: then raise the neighbour.
        low_sides = fitting.edge_degrees < degrees[:, None]
        edge_errors = np.full(cells.topology.edge_count, np.inf)
        np.minimum.at(edge_errors, edges.ravel(), np.repeat(errors, 3))
        expected = _USUAL_PEAK_RATIO * self._mean_errors[np.arange(len(degrees)), degrees]
        doubtful = failing & (expected < goals)
        enough = np.maximum(errors - goals, 0.3 * goals)
        suspects = doubtful[:, None] & low_sides & (edge_errors[edges] > enough[:, None])
        if len(kinked):
            # A thin patch folds when any of its sides, even a crease, strays by its width.
            worst = self._kinks[edges].max(axis=1)
            suspects |= low_sides & (worst > np.where(at_highest, 0, _FOLD_DEGREES))[:, None]
        excused = suspects.any(axis=1)
        blamed = np.zeros(cells.topology.edge_count, bool)
        blamed[edges[suspects]] = True
        blamed[cells.topology.join_edges[kinked]] = True
        culprits = (blamed[edges] & ~low_sides).any(axis=1)
        failing = failing & ~excused

        raised = (failing | culprits) & ~at_highest
        if self._options.continuity == "c1":
            raised[:] = raised.any()
        hopeful = culprits & ~excused & (cells.shares > _SMALLEST_KINKED_SHARE)
        return raised, at_highest & (failing | hopeful)

    def _split(self, wanted: Bools, excess: Floats) -> Bools:
        """Split the wanted cells; if the budget is short, those with the most excess."""
        cells = self._fitting.pieces.cells
        chosen = np.flatnonzero(wanted & (cells.shares > _SMALLEST_SHARE))
        if self._exhausted:
            chosen = chosen[:0]
        while len(chosen):
            marked = edges_to_split(cells, cells.base_edges[chosen])
            room, needed = self._budget - len(cells), cells.topology.valence[marked].sum()
            if needed <= room:
                parent, new = self._fitting.split(marked)
                self._mean_errors = self._mean_errors[parent]
                return new
            self._exhausted = True
            keep = int(len(chosen) * 0.99 * max(room, 0) / needed)
            chosen = chosen[np.argsort(-excess[chosen], kind="stable")[:keep]]
        return np.zeros(len(cells), bool)
