"""Fit, ask the rules, and apply their remedies, until none is asked for."""

import numpy as np

from ..arrays import Bools, Floats, Steps, chunks, within
from ..refining import refine
from .fitting.degrees import levelled, peak_ratio
from .fitting.fitting import Fitting
from .preparing.split_directions import closure
from .rules import DistanceRule, FoldRule, KinkRule, Rule, SizeRule, ValidityRule
from .wanted_changes import Remedies

_FEW_DEGREES = 7  # up to this highest degree, smooth joins need all of it
_MOST_ROUNDS = 150  # after so many, only the distance is pursued


def rules_for(fitting: Fitting) -> list[Rule]:
    options = fitting.options
    rules: list[Rule] = []
    if options.distance is not None:
        rules.append(DistanceRule(fitting))
        if options.smooth:
            rules.append(KinkRule(fitting, options.angle))
    if options.minds_folds:
        rules.append(FoldRule(fitting))
    if options.max_size is not None:
        rules.append(SizeRule(fitting, options.max_size))
    if options.valid_elements:
        rules.append(ValidityRule(fitting))
    return rules


class Refinement:
    """Without rules, as with a degree alone, it fits each cell once."""

    def __init__(self, fitting: Fitting, budget: int) -> None:
        self._fitting, self._rules, self._budget = fitting, rules_for(fitting), budget
        self.stopped_at: int | None = None  # the budget, if it kept a cell from being split
        self._new, self._rounds, self._is_done = np.ones(len(fitting.degrees), bool), 0, False

    def run(self) -> Steps[None]:
        fitting, options = self._fitting, self._fitting.options
        fitting.c1_waits = options.continuity == "c1" and options.distance is not None
        pace = 1 if not self._rules else 0.15 if options.fixed_degree else 0.5
        yield from refine([self._fit_and_check], self._apply, pace)

    def _fit_and_check(self) -> Steps[Remedies | None]:
        fitting = self._fitting
        if self._is_done:
            return None
        if fitting.options.fixed_degree is None:
            yield from self._choose_degrees(self._new)
        changed = yield from fitting.update()
        remedies, self._rounds = Remedies.none(fitting), self._rounds + 1
        for rule in self._rules:
            if self._rounds <= _MOST_ROUNDS or isinstance(rule, DistanceRule):
                yield from within(rule.check(changed, remedies), 1.0, 1.0)
        return remedies

    def _apply(self, remedies: Remedies) -> None:
        fitting = self._fitting
        raised = bool((remedies.degrees != fitting.degrees).any())
        fitting.degrees = remedies.degrees
        self._new = new = self._split(remedies.sides, remedies.urgency, remedies.by_length)
        if fitting.options.smooth and fitting.highest <= _FEW_DEGREES:
            # Halves that started lower would kink, and have their neighbours split in turn.
            fitting.least_degrees[new] = fitting.degrees[new]
        if not (raised or remedies.refit or new.any()):
            self._is_done, fitting.c1_waits = not fitting.c1_waits, False

    def _choose_degrees(self, new: Bools) -> Steps[None]:
        """Give new cells the lowest degree that may do, and split those for which none will."""
        fitting = self._fitting
        while new.any():
            cells, ratio = np.flatnonzero(new), peak_ratio(len(new))
            excess = np.zeros(len(new))
            for part in chunks(len(cells), 1, 8192):
                own = cells[part]
                ratios = fitting.forecast(own) * ratio / fitting.goals[own, None]
                lowest = 1 + (ratios[:, 1:-1] > 1).sum(axis=1)
                excess[own] = ratios[:, -1]
                fitting.degrees[own] = np.maximum(lowest, fitting.least_degrees[own])
                yield 0.0
            remedies = Remedies.none(fitting)
            remedies.split(excess > 1)
            new = self._split(remedies.sides, excess)
        if fitting.options.continuity == "c1":
            fitting.degrees = np.full_like(fitting.degrees, fitting.degrees.max())
        elif fitting.options.continuity != "none":
            fitting.degrees = levelled(fitting.pieces.cells.topology, fitting.degrees)

    def _split(self, sides: Bools, urgency: Floats, by_length: bool = False) -> Bools:
        """Halve the sides; if the budget is short, those of the most urgent cells."""
        fitting = self._fitting
        chosen = np.flatnonzero(sides.any(axis=1) & (self.stopped_at is None))
        # Combing makes long needles, which only the distance is content with.
        comb = (urgency > 1) & (fitting.options.max_size is None)
        while len(chosen):
            wanted = np.zeros_like(sides)
            wanted[chosen] = sides[chosen]
            cells, marked = closure(fitting.pieces, wanted, None if by_length else fitting.highest)
            room, needed = self._budget - len(cells), cells.topology.valence[marked].sum()
            if needed <= room:
                parent, new = fitting.split(cells, marked, comb)
                for rule in self._rules:
                    rule.follow(parent)
                return new
            self.stopped_at = self._budget
            keep = int(len(chosen) * 0.99 * max(room, 0) / needed)
            chosen = chosen[np.argsort(-urgency[chosen], kind="stable")[:keep]]
        return np.zeros(len(sides), bool)
