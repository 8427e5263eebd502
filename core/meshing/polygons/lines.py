"""The parameter lines that become edges, and how they run on from face to face.

A line leaves a mark where it meets a border, and a mark starts a line in each face that the
border runs along. So a hole's two rims get the same vertices, and rows run on through fillets.

    +--+--+--+--+--+     Corners come first. Then each gap that is too wide is divided, in all
    |  |  |  |  |  |     the faces that it runs through at once, as finely as the most curved
    +--+--+--+--+--+     of them needs.
    |  |  |  |  |  |
    +--+--*--+--+--+     * a corner of the model
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps
from ...patchwork.topology import components
from ...runs import expand, run_starts
from ..layout import check_size
from .borders import Borders
from .needs import Needs
from .tracks import Tracks

REACH = 0.08  # steps: a mark so near a line is its end. The aim leaves room for that much
_LOOSE = 0.35  # the same along a doubly curved face's side, where a slanting edge does no harm
_SLANTED = 0.25  # and on its other trims, where it spares slivers
_EXACT = 1e-3  # and across a strip that is narrower than such a slant
_TOO_WIDE = 1.06, 1.3  # steps, for a gap that was divided before; the second is only an estimate
_LONGEST_RUN = 48  # faces: lines that spiral round a model must stop somewhere
_PASSES = 4  # of dividing; the last does not wait for the neighbours
_ALIKE = 0.06  # of a cell: even divisions of two faces meet, if their paces differ by less


class Lines:
    def __init__(self, borders: Borders, tracks: Tracks, needs: Needs) -> None:
        self.borders, self.tracks, self.needs = borders, tracks, needs
        spans = needs.steps(tracks.extents + 4 * borders.faces + np.array([[0], [2]]))
        # (2, T): the trim lies on one line of this axis
        self.level: Bools = tracks.level & (spans[1] - spans[0] < REACH)
        axes = 2 * np.unique(tracks.faces)[:, None] + [0, 1]
        self.keys: Floats = (2.0 * axes.reshape(-1, 1) + [0, 1]).ravel()
        self._steps = needs.steps(self.keys)
        self._unmet: list[Floats] = []  # lines that have not yet marked the trims which they cross

        # A carrier is a trim with an axis along which it runs.
        self._trims, self._axes = np.nonzero(tracks.carries.T)
        self._by_lead = _Index(borders.leads[self._trims], len(borders.leads))
        self._by_axis = _Index(2 * borders.faces[self._trims] + self._axes, 2 * len(tracks.ruled))
        own, steps = expand(borders.sizes[self._trims])
        rows = borders.firsts[self._trims[own]] + steps
        values = tracks.samples[self._axes[own], np.searchsorted(tracks.rows, rows)]
        first, last = values[steps == 0, 0], values[np.roll(steps, -1) == 0, -1]
        self._signs = np.where(last < first, -1, 1)
        self._spans = np.minimum(first, last), np.maximum(first, last)
        rising = 4 * own[:, None] + values * self._signs[own, None]
        self._inverse = np.maximum.accumulate(rising.ravel()), borders.grid[rows].ravel()

        ruled, every = tracks.ruled[borders.faces], np.arange(len(borders.faces))
        self._reaches = np.where(ruled, REACH, np.where(tracks.carries, _LOOSE, _SLANTED))
        # Rulings must not slant, so they mark an edge before its other face does.
        firsts = borders.leads.copy()
        firsts[borders.leads[ruled]] = every[ruled]
        self._first = firsts[borders.leads] == every

        crossing = ~tracks.carries & ~self.level
        crossing[1] &= ~tracks.ruled[borders.faces]
        axis, rows = np.nonzero(crossing[:, borders.trims[tracks.rows]])
        self._slanted = tracks.samples[axis, rows] + (4 * tracks.faces[rows] + 2 * axis)[:, None]
        self._slanted_rows = tracks.rows[rows]

    def lay_out(self) -> Steps[None]:
        borders, tracks = self.borders, self.tracks
        level = self.level.copy()
        level[1] &= ~tracks.ruled[borders.faces]
        axis, trims = np.nonzero(level)
        lines = self.add(tracks.middles[axis, trims] + 4 * borders.faces[trims] + 2 * axis)
        self.run_on(np.concatenate([lines, self._started(borders.marks)]))
        for turn in range(_PASSES):
            yield turn / _PASSES
            lines = self._dividers(turn)
            if not len(lines):
                break
            self.run_on(self._insert(lines))
        self.run_on(self.add(self._through_holes()))

    def add(self, keys: Floats, reach: Floats | float = REACH) -> Floats:
        """No line is made within reach of another. Gives those that need marks."""
        if not len(keys):
            return keys
        order = np.argsort(keys)
        keys, reach = keys[order], np.broadcast_to(reach, keys.shape)[order]
        kept = self.nearest(keys)[1] > reach
        while True:
            keys, reach = keys[kept], reach[kept]
            close = ~run_starts(self.needs.steps(keys), reach[1:])
            if not close.any():
                return self._insert(keys)
            kept = ~close | np.roll(close, 1)

    def square_off(self, keys: Floats) -> None:
        """Lines at just these keys, with marks just on them."""
        lines = np.union1d(self.add(keys, _EXACT), self.keys[self.nearest(keys)[0]])
        self.meet_slanted_trims(lines, exact=True)
        self.run_on(lines, exact=True)

    def reach(self, axes: Ints, trims: Ints) -> Floats:
        """An edge that can get no more marks ends each line at its nearest."""
        frozen = self.borders.frozen[self.borders.leads[trims]]
        return np.where(frozen & ~self.level[axes, trims], 0.5, self._reaches[axes, trims])

    def nearest(self, keys: Floats) -> tuple[Ints, Floats]:
        """Each key's nearest line, and the steps to it."""
        steps = self.needs.steps(keys)
        after = np.searchsorted(self._steps, steps).clip(1, len(self._steps) - 1)
        ahead, back = np.abs(self._steps[after] - steps), np.abs(steps - self._steps[after - 1])
        return after - (back < ahead), np.minimum(ahead, back)

    def follow(self, marks: Floats) -> None:
        """Start lines from new marks."""
        if len(marks):
            self.run_on(self._started(marks))

    def run_on(self, lines: Floats, exact: bool = False) -> None:
        """Mark the carriers for new lines, start lines from those marks, and so on."""
        for step in range(_LONGEST_RUN):
            if not len(lines):
                break
            self._unmet.append(lines)
            rows, own = self._by_axis.members((lines // 2).astype(np.intp))
            values = lines[rows] % 2
            inside = (values > self._spans[0][own]) & (values < self._spans[1][own])
            rows, own, values = rows[inside], own[inside], values[inside]
            if not len(own):
                break
            positions = np.interp(4 * own + values * self._signs[own], *self._inverse)
            marks = self._mark(self._trims[own], positions, lines[rows], exact and not step)
            lines = self._started(marks) if step < _LONGEST_RUN - 1 else marks[:0]

    def meet_slanted_trims(self, lines: Floats | None = None, exact: bool = False) -> None:
        """Mark the other trims, where the lines that came since the last time cross them."""
        for turn in range(_PASSES):
            if turn or lines is None:
                lines, self._unmet = np.unique(np.concatenate([[], *self._unmet])), []
            if not len(lines) or not len(self._slanted):
                break
            passed = np.searchsorted(lines, self._slanted)
            counts = np.diff(passed).ravel()
            intervals, places = expand(np.abs(counts))
            rows, steps = np.divmod(intervals, passed.shape[1] - 1)
            own = lines[np.minimum(passed[rows, steps], passed[rows, steps + 1]) + places]
            start, end = self._slanted[rows, steps], self._slanted[rows, steps + 1]
            rows = self._slanted_rows[rows]
            positions = self.borders.grid[rows, steps]
            positions += (own - start) / (end - start) * self.borders.fractions[1]
            marks = [
                self._mark(
                    self.borders.trims[rows[chosen]],
                    positions[chosen],
                    own[chosen],
                    exact and not turn,
                )
                for chosen in (own % 4 < 2, own % 4 >= 2)
            ]
            if turn < _PASSES - 1:
                self.follow(np.concatenate(marks))

    def _insert(self, keys: Floats) -> Floats:
        """Gives these lines and their neighbours, whose marks may be nearer to the new ones."""
        if not len(keys):
            return keys
        self.keys = np.sort(np.concatenate([self.keys, keys]), kind="stable")
        self._steps = self.needs.steps(self.keys)
        due = np.zeros(len(self.keys) + 1, bool)
        due[np.searchsorted(self.keys, keys) + np.array([[-1], [0], [1]])] = True
        return self.keys[due[:-1]]

    def _started(self, marks: Floats) -> Floats:
        rows, own = self._by_lead.members(self.borders.trims_at(marks))
        trims = self._trims[own]
        positions = self.borders.across(trims, marks[rows], back=True)
        axes = self._axes[own]
        return self.add(self.tracks.keys(axes, trims, positions), self._reaches[axes, trims])

    def _mark(self, trims: Ints, positions: Floats, lines: Floats, exact: bool) -> Floats:
        """Mark where lines meet trims, unless a mark beside that can be the line's end."""
        borders = self.borders
        new: list[Floats] = [np.zeros(0)]
        marks, leading = borders.across(trims, positions), self._first[trims]
        for chosen in leading, ~leading:
            if not chosen.any():
                continue
            after = np.searchsorted(borders.marks, marks[chosen]).clip(1, len(borders.marks) - 1)
            own, wanted = np.tile(trims[chosen], 2), np.tile(lines[chosen], 2)
            beside = borders.across(
                own, borders.marks[np.concatenate([after - 1, after])], back=True
            )
            axes = (wanted % 4 >= 2).astype(np.intp)
            nearest, steps = self.nearest(self.tracks.keys(axes, own, beside))
            near = steps <= (_EXACT if exact else self._reaches[axes, own])
            served = ((self.keys[nearest] == wanted) & near).reshape(2, -1)
            new.append(borders.add(marks[chosen][~(served[0] | served[1])]))
        return np.concatenate(new)

    def _dividers(self, turn: int) -> Floats:
        """New lines for the gaps that are too wide."""
        needs, tracks, axes = self.needs, self.tracks, (self.keys // 2).astype(np.intp)
        widths = np.diff(self._steps) * (np.diff(axes) == 0)
        wide = widths > (np.where(tracks.ruled[axes[:-1] // 2], *_TOO_WIDE) if turn else 1)
        if not wide.any():
            return widths[:0]
        together = turn < _PASSES - 1
        rows, paces = self._rows(len(widths)) if together else (np.arange(len(widths)), 0 * widths)
        most, leaders = np.zeros(len(widths)), np.zeros(len(widths), np.intp)
        np.maximum.at(most, rows, widths)
        widest = np.flatnonzero(widths == most[rows])
        leaders[rows[widest]] = widest
        # An uneven row is divided in its widest gap alone, and the lines run on from there.
        uneven = np.bincount(rows, ~needs.even[axes[:-1]] | (paces * most[rows] > _ALIKE))[rows] > 0
        counts = np.ceil(most[rows] - 1e-6).astype(np.intp)
        counts[uneven & (leaders[rows] != np.arange(len(rows)))] = 1
        counts[np.bincount(rows, wide)[rows] == 0] = 1
        check_size(2 * counts.sum(), "raise the deflection or the angle")
        gaps, places = expand(counts - 1)
        return needs.at_steps(self._steps[gaps] + widths[gaps] * (places + 1) / counts[gaps])

    def _rows(self, count: int) -> tuple[Ints, Floats]:
        """One label for the gaps that run into each other, and how far their paces differ."""
        borders, tracks = self.borders, self.tracks
        trims, starts, ends = borders.segments(self._trims)
        axes = tracks.carries[1, trims]
        marks = np.minimum(starts, ends)
        # Off the middle, where the pace of a rational circle is that of a true one.
        shares = np.array([[0], [0.3], [1]])
        positions = borders.marks[marks] * (1 - shares) + borders.marks[marks + 1] * shares
        start, inside, end = tracks.keys(axes, trims, borders.across(trims, positions, back=True))
        gaps = (np.searchsorted(self.keys, (start + end) / 2) - 1).clip(0, count - 1)
        widths = self.keys[gaps + 1] - self.keys[gaps]
        linked = np.flatnonzero(np.abs(end - start) > 0.7 * widths)
        linked = linked[np.argsort(marks[linked], kind="stable")]
        shares = ((inside - start)[linked] / (end - start)[linked]).clip(0, 1)
        pairs = np.flatnonzero(np.diff(marks[linked]) == 0)
        first, second = gaps[linked[pairs]], gaps[linked[pairs + 1]]
        paces = np.zeros(count)
        np.maximum.at(paces, first, np.abs(np.diff(shares))[pairs])
        return components(count, first, second), paces

    def _through_holes(self) -> Floats:
        """A line through each loop that none crosses, as a polygon can have no hole."""
        borders, tracks = self.borders, self.tracks
        loops = borders.loops[borders.trims[tracks.rows]]
        keys = tracks.samples[0] + 4 * tracks.faces[:, None]
        low, high = np.full((2, loops.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(low, loops, keys.min(axis=1))
        np.maximum.at(high, loops, keys.max(axis=1))
        low, high = low[high > low], high[high > low]
        margin = (high - low) / 8
        bare: Bools = (
            np.diff(np.searchsorted(self.keys, [low + margin, high - margin]), axis=0)[0] == 0
        )
        return ((low + high) / 2)[bare & (high - low < 0.999)]


class _Index:
    """Items by their owners."""

    def __init__(self, owners: Ints, count: int) -> None:
        self._order, self._counts = (
            np.argsort(owners, kind="stable"),
            np.bincount(owners, None, count),
        )
        self._firsts = np.cumsum(self._counts) - self._counts

    def members(self, owners: Ints) -> tuple[Ints, Ints]:
        """Each of these owners' items: the owner's place among them, and the item."""
        rows, places = expand(self._counts[owners])
        return rows, self._order[self._firsts[owners[rows]] + places]
