"""Maps with about their true lengths, so that what is straight in a map is nearly so in space.

A face's own map may stretch a tight bend twenty times as much as the flank beside it. Each axis is
given its true length piece by piece, between the lines on which patches start or end.
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints
from ..planar.polygons import Points

_GRAIN = 2.0**-16  # of a map: lines that are closer are one
_SPACING = 4  # between the rows of the tables, which run from -1 to 1


class Evening:
    def __init__(self, regions: Ints, corners: Points, speeds: Floats, whole: Bools) -> None:
        """Patches have corners (N, 3), and speeds (2, N) along x and y. Those that are to be
        scaled as a `whole` share one factor with their region."""
        sides = corners[:, 1:] - corners[:, :1]
        areas = np.abs((sides[:, 0].conj() * sides[:, 1]).imag) + _GRAIN**2
        self._axes = [
            _Axis(regions, np.where(whole[:, None], [-1, 1, 1], along), speed, areas)
            for along, speed in zip((corners.real, corners.imag), speeds, strict=True)
        ]

    def evened(self, regions: Ints, frames: Points) -> Points:
        """(3, n): places with their two derivatives, or (1, n) without."""
        x, y = self._axes
        return x.evened(regions, frames.real) + 1j * y.evened(regions, frames.imag)

    def uneven(self, regions: Ints, places: Points) -> Points:
        """The way back."""
        x, y = self._axes
        return x.uneven(regions, places.real) + 1j * y.uneven(regions, places.imag)


class _Axis:
    def __init__(self, regions: Ints, corners: Floats, speeds: Floats, areas: Floats) -> None:
        ranges = np.stack([corners.min(axis=1), corners.max(axis=1)]).clip(-1, 1)
        ranges = np.rint(ranges / _GRAIN) * _GRAIN + _SPACING * regions
        ends = _SPACING * np.union1d(regions, [0])[:, None] + [-1.0, 1.0]
        self._knots = np.unique(np.r_[ranges.ravel(), ends.ravel()])
        owners = np.rint(self._knots / _SPACING).astype(np.intp)
        sums, totals = (np.bincount(regions, each, 1) for each in (areas * speeds, areas))
        means = sums / (totals + TINY) + TINY
        # Each patch has a say in the pieces that it covers, by its height.
        low, high = np.searchsorted(self._knots, ranges)
        heights = areas / np.maximum(ranges[1] - ranges[0], _GRAIN)
        sums, totals = (
            np.cumsum(np.bincount(low, each, len(owners)) - np.bincount(high, each, len(owners)))
            for each in (heights * speeds / means[regions], heights)
        )
        covered = totals > _GRAIN
        self._slopes = np.where(covered, sums / np.where(covered, totals, 1), 1).clip(1e-3, 1e3)
        self._evened = np.r_[0, np.cumsum(self._slopes[:-1] * np.diff(self._knots))]
        self._origins = np.interp(_SPACING * np.arange(len(means)), self._knots, self._evened)
        self._means = means

    def evened(self, regions: Ints, frames: Floats) -> Floats:
        keys = frames[0] + _SPACING * regions
        pieces = np.maximum(np.searchsorted(self._knots, keys) - 1, 0)
        values = frames * self._slopes[pieces]
        values[0] = np.interp(keys, self._knots, self._evened) - self._origins[regions]
        return values * self._means[regions]

    def uneven(self, regions: Ints, values: Floats) -> Floats:
        evened = values / self._means[regions] + self._origins[regions]
        return np.interp(evened, self._evened, self._knots) - _SPACING * regions
