"""The lines between a face's strips, which no triangle crosses.

The chart gives every strip the width of a triangle at least, so well-shaped triangles in it are
long and narrow on the surface where they should be. Coordinates here run from -1/2 to 1/2.

    box    |-------|---|-|-|---|-------|
    chart  |-------|---|---|---|---|-------|
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from .strips import Strips

_LEAST_WIDTH = 0.8  # of a strip, in the chart: about the side of a triangle
_NARROW = 0.1  # in the chart: where no strip is narrower, round triangles do with fewer
_SOFT_REACH, _CREASE_REACH = 0.04, 1e-3  # in the chart: what is so near a ruling lies on it
_SPACING = 4  # between the rows of the tables, which run from -1.5 to 1.5


class Rulings:
    """Numbered through all faces; those of one face and axis follow each other."""

    def __init__(self, strips: Strips, scales: Floats, pinched: Bools) -> None:
        """`scales` (F, 2) are the charts' widths without strips, and `self.scales` with them.

        Where an axis is `pinched` at a pole, narrow strips would end in needles.
        """
        widths = scales.ravel()[strips.rows] * (strips.high - strips.low)
        narrow = ((widths < _NARROW) | strips.jerky) & (np.bincount(strips.rows)[strips.rows] > 1)
        narrow &= ~pinched.ravel()[strips.rows]
        several = np.isin(strips.rows, strips.rows[narrow | strips.creased])
        rows, low = strips.rows[several], strips.low[several]
        widths = np.maximum(widths[several], _LEAST_WIDTH)
        totals = np.bincount(rows, widths, scales.size).reshape(-1, 2)
        self.scales: Floats = np.where(totals > 0, totals, scales)
        self.ruled: Bools = totals > 0  # (F, 2)
        self._offsets = _SPACING * (np.cumsum(self.ruled) - 1).reshape(-1, 2)

        offsets, shares = self._offsets.ravel()[rows], widths / totals.ravel()[rows]
        starts = np.cumsum(shares) - shares - offsets // _SPACING - 0.5
        ends = (self._offsets[self.ruled][:, None] + [-1.5, 0.5, 1.5]).ravel()
        self._box = np.sort(np.r_[ends, offsets + low - 0.5])
        self._chart = np.sort(np.r_[ends, offsets + starts])

        inner = low > 0
        self.positions: Floats = starts[inner]
        self.creased: Bools = strips.creased[several][inner]
        self.has_crease: Bools = np.isin(np.arange(len(scales)), rows[inner][self.creased] // 2)
        self.reaches: Floats = np.where(self.creased, _CREASE_REACH, _SOFT_REACH)
        self.reaches /= totals.ravel()[rows[inner]]
        self._keys = np.r_[-np.inf, (offsets + starts)[inner], np.inf]

    def stretched(self, faces: Ints, axis: int, t: Floats) -> Floats:
        """(N, G): from the box to the chart."""
        return self._mapped(faces, axis, t, self._box, self._chart)

    def unstretched(self, faces: Ints, axis: int, t: Floats) -> Floats:
        return self._mapped(faces, axis, t, self._chart, self._box)

    def zones(self, faces: Ints, axis: int, t: Floats, shares: Floats | float = 1.0) -> Ints:
        """(N, G): 2 k + 1 within a share of its reach from ruling k, and even numbers between.

        All are 0 if there are no rulings.
        """
        keys, reaches = t.clip(-1, 1) + self._offsets[faces, axis, None], np.pad(self.reaches, 1)
        after = np.searchsorted(self._keys, np.nan_to_num(keys))
        zones = 2 * (after - 1) + (self._keys[after] - keys < shares * reaches[after])
        zones -= keys - self._keys[after - 1] < shares * reaches[after - 1]
        return zones * self.ruled[faces, axis, None]

    def _mapped(self, faces: Ints, axis: int, t: Floats, known: Floats, values: Floats) -> Floats:
        if (own := self.ruled[faces, axis]).any():
            t = np.array(np.broadcast_to(t, (len(faces), t.shape[1])))
            offsets = self._offsets[faces[own], axis, None]
            t[own] = np.interp(t[own].clip(-1.5, 1.5) + offsets, known, values) - offsets
        return t


def crossed(zones: Ints) -> tuple[Ints, Ints]:
    """The first ruling strictly between two zones (N, 2), and how many there are."""
    first = (zones.min(axis=1) + 1) // 2
    return first, np.maximum(zones.max(axis=1) // 2 - first, 0)
