"""A polynomial patchwork in the making: only what a change touched is fitted and proven again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, by_value, chunks
from ...bezier.basis import point_count
from ...patchwork.batch import Batch
from ...patchwork.cells import Cells, bisect
from ...patchwork.surface import Surface
from ..options import Options
from ..preparing.pieces import Pieces
from ..preparing.split_directions import combed
from ..proofs.bound import FINEST, TIGHTNESS, bound_errors
from ..proofs.folds import file_noise, folded_fits, folded_sources, plainly_unfolded
from .degrees import USUAL_PEAK_RATIO, forecast_errors
from .edges import FIRM_PIN, widened
from .fitter import Fitter
from .goals import cell_goals

_STEP_POINTS = 2**17  # control points between two chances to pause
_SHARPENED_SAMPLES = 1_500_000  # for the bounds that the report shows: some hundredths of a second
_FRAGILE = 0.3  # the sine of a corner's angle, below which its edges easily cross
_RELAXED = 2  # degrees that a half needs less than the whole
_UNKNOWN = -1
_MANY_FOLDS = 200  # cells: beyond it, no one reads the exact count


@dataclass(eq=False)
class _Known:
    """What is known of each cell. A new cell starts with its parent's row."""

    degrees: Ints  # of the last fit; 0 if there is none
    nets: Floats  # padded to the highest degree
    converged: Bools
    lower: Floats  # bounds on the error
    upper: Floats
    folded: Ints  # 1, 0 or unknown
    source_folded: Ints
    mean_errors: Floats  # (C, highest + 1): the forecast for each degree

    @property
    def hopeless(self) -> bool:
        """So many cells have a source that folds that it is not worth long proofs to count them."""
        return int((self.source_folded == 1).sum()) > _MANY_FOLDS

    def inherited(self, parent: Ints, new: Bools) -> "_Known":
        known = _Known(**{name: rows[parent] for name, rows in vars(self).items()})
        known.degrees[new] = 0
        still_folded = self.hopeless & (known.source_folded == 1)
        known.source_folded[new & ~still_folded] = _UNKNOWN
        return known


class Fitting:
    """Arrays have one row a cell."""

    def __init__(self, pieces: Pieces, options: Options) -> None:
        count = len(pieces.cells)
        self.pieces, self.options = pieces, options
        self.highest = options.fixed_degree or options.max_degree
        self.degrees: Ints = np.full(count, options.fixed_degree or 1)
        self.least_degrees: Ints = np.ones(count, np.intp)  # that the normals are known to need
        self.goals = cell_goals(pieces, options)
        # The C1 step is global and costly, so refinement lets it wait until the rest is done.
        self.c1_waits = False
        self._fitter = Fitter(pieces, options)
        self._known = _Known(
            np.zeros(count, np.intp),
            np.zeros((count, 0, 3)),
            np.ones(count, bool),
            np.zeros(count),
            np.zeros(count),
            np.full(count, _UNKNOWN, np.int8),
            np.full(count, _UNKNOWN, np.int8),
            np.zeros((count, 1 if options.fixed_degree else self.highest + 1)),
        )
        self._nets = self._known.nets  # after the C1 step, if there is one

    @property
    def lower(self) -> Floats:
        return self._known.lower

    @property
    def upper(self) -> Floats:
        return self._known.upper

    @property
    def edge_degrees(self) -> Ints:
        """(C, 3): the degree at which each side was fitted."""
        return self._fitter.edge_degrees(self.degrees)

    @property
    def c1_joins(self) -> Bools:
        return self._fitter.c1_joins

    @property
    def converged(self) -> Bools:
        return self._known.converged & self._fitter.converged_sides()

    def surface(self) -> Surface:
        batches = tuple(
            Batch(cells, self._nets[cells, : point_count(degree)])
            for degree, cells in by_value(self.degrees)
        )
        return replace(
            self.pieces.exact, batches=batches, known_topology=self.pieces.cells.topology
        )

    def forecast(self, cells: Ints) -> Floats:
        """(N, highest + 1): the mean error that a free fit of each degree would have."""
        for batch in self.pieces.exact.select(cells):
            own = cells[batch.index]
            enough = self.goals[own] / USUAL_PEAK_RATIO
            self._known.mean_errors[own] = forecast_errors(batch, self.highest, enough)
        return self._known.mean_errors[cells]

    def forecasts(self) -> Floats:
        """(C,): the forecast for each cell's present degree; 0 if degrees are not chosen."""
        table = self._known.mean_errors
        return table[np.arange(len(table)), np.minimum(self.degrees, table.shape[1] - 1)]

    def split(self, cells: Cells, marked: Bools, comb: Bools) -> tuple[Ints, Bools]:
        """As `bisect`, with the halves of the `comb` cells combed. Gives parents and new cells."""
        cells, parent, new = bisect(cells, marked)
        stale = np.pad(marked, (0, cells.topology.edge_count - len(marked)))
        if (near := new & comb[parent]).any():
            cells, flipped = combed(self.pieces.source.surface, cells, near, self.highest)
            new, stale[cells.topology.edges[flipped]] = new | flipped, True
        self.pieces = self.pieces.recut(cells, parent, new)
        self._fitter.follow(self.pieces, stale, parent)
        self._known, self.degrees = self._known.inherited(parent, new), self.degrees[parent]
        self.least_degrees = self.least_degrees[parent] - _RELAXED * new
        self.goals = cell_goals(self.pieces, self.options)
        return parent, new

    def pin(self, cells: Bools) -> Bools:
        """Keep the source's derivatives at these cells' fragile corners. Tells where it is new."""
        fragile = cells[:, None] & (self.pieces.corner_sines < _FRAGILE)
        pinned = self._fitter.pin(fragile, FIRM_PIN) & cells
        self._known.degrees[pinned] = 0
        return pinned

    def relax(self, cells: Bools) -> bool:
        """Give up C1 round these cells, if it has been imposed. Tells whether that is new."""
        imposed = self.options.continuity == "c1" and not self.c1_waits
        relaxed = imposed and bool(cells.any()) and self._fitter.relax(cells)
        if relaxed:
            self._known.degrees[:] = 0
        return relaxed

    def update(self) -> Steps[Bools]:
        """Fit at the present degrees and bound the errors. Tells which cells changed."""
        known = self._known
        stale: Bools = self._fitter.fit_edges(self.degrees) | (known.degrees != self.degrees)
        known.nets = widened(known.nets, len(stale), point_count(int(self.degrees.max())))
        for done, degree, exact in self._in_steps(stale):
            nets, known.converged[exact.index] = self._fitter.fit(exact, degree)
            known.nets[exact.index, : nets.shape[1]] = nets
            yield 0.5 * done
        known.degrees, self._nets = self.degrees.copy(), known.nets
        if not self.c1_waits and self.c1_joins.any():
            self._nets = self._fitter.made_c1(known.nets[:, : point_count(int(self.degrees[0]))])
            stale[:] = True
        known.folded[stale] = _UNKNOWN
        for done, degree, exact in self._in_steps(stale):
            self._bound(exact, degree, self.goals, None)
            yield 0.5 + 0.5 * done
        return stale

    def folds(self, cells: Bools) -> Steps[Bools]:
        """Which of these cells are not proven to face as their source does."""
        known = self._known
        # No fit can be proven to face as a source does that folds itself.
        known.folded[(known.folded == _UNKNOWN) & (known.source_folded == 1)] = 1
        for done, degree, exact in self._in_steps(cells & (known.folded == _UNKNOWN)):
            nets = self._nets[exact.index, : point_count(degree)]
            folded = ~plainly_unfolded(exact, nets, known.upper[exact.index])
            if folded.any():
                blur = self.pieces.blur[exact.index[folded]]
                folded[folded] = self._folded_fits(exact.take(folded), nets[folded], blur)
            known.folded[exact.index] = folded
            yield done
        folded_cells: Bools = cells & (known.folded == 1)
        return folded_cells

    def _folded_fits(self, exact: Batch, nets: Floats, blur: Floats) -> Bools:
        """Only a piece that folds itself has the noise of its CAD file for an excuse."""
        source, brief = self.pieces.source.surface, self._known.hopeless
        if source.faces is not None and (own := folded_sources(exact, blur, brief=True)).any():
            blur = blur + own * file_noise(source)[self.pieces.cells.source[exact.index]]
        return folded_fits(exact, nets, blur, brief=brief)

    def source_folds(self, cells: Bools) -> Bools:
        """Which of these cells have a source that is not proven unfolded itself."""
        known = self._known
        due = np.flatnonzero(cells & (known.source_folded == _UNKNOWN))
        for batch in self.pieces.exact.select(due):
            chosen = due[batch.index]
            known.source_folded[chosen] = folded_sources(
                batch, self.pieces.blur[chosen], brief=known.hopeless
            )
        folded: Bools = cells & (known.source_folded == 1)
        return folded

    def sharpen(self) -> Steps[None]:
        """Tighten the bounds that were left loose, and those that may hold the largest error."""
        known = self._known
        loose = known.upper > TIGHTNESS * known.lower + self.pieces.slack
        for done, degree, exact in self._in_steps(loose & (known.upper > self.goals)):
            self._bound(exact, degree, None, None)
            yield done
        samples = (FINEST * (self.degrees.max() + self.pieces.exact.degrees.max())) ** 2
        worst = np.argsort(-known.upper, kind="stable")[: 1 + int(_SHARPENED_SAMPLES / samples)]
        chosen = np.zeros(len(known.upper), bool)
        chosen[worst] = known.upper[worst] > known.lower.max()
        lower, upper = known.lower.copy(), known.upper.copy()
        for _, degree, exact in self._in_steps(chosen):
            self._bound(exact, degree, None, FINEST)
        known.lower, known.upper = np.maximum(lower, known.lower), np.minimum(upper, known.upper)

    def _in_steps(self, chosen: Bools) -> Iterator[tuple[float, int, Batch]]:
        """The chosen cells in parts of one source and one target degree, with the fraction done."""
        cells, done = np.flatnonzero(chosen), 0
        for degree, rows in by_value(self.degrees[cells]):
            for part in chunks(len(rows), point_count(degree + 4), _STEP_POINTS):
                own = cells[rows[part]]
                for exact in self.pieces.exact.select(own):
                    done += len(exact)
                    yield done / len(cells), degree, replace(exact, index=own[exact.index])

    def _bound(
        self, exact: Batch, degree: int, goals: Floats | None, density: float | None
    ) -> None:
        cells = exact.index
        slack = self.pieces.slack[cells]
        nets = self._nets[cells, : point_count(degree)]
        own_goals = None if goals is None else goals[cells] - slack
        self._known.lower[cells], upper = bound_errors(exact, nets, own_goals, density)
        self._known.upper[cells] = upper + slack
