"""How closely the parameter lines of each curved face must follow each other.

A *step* is the width that a cell may have. Each axis is cut into bins, and each bin takes the most
that any probe or border asks there. Cones and extrusions take no steps along their rulings.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...patchwork.atlas import Atlas
from ...patchwork.maps import Kind
from ...runs import expand
from .borders import Borders
from .curvature import Probes, of_cones
from .tracks import Tracks

_BINS = 8  # of equal width on every axis; more lie where the patches are small
_PROBES_A_BIN = 8  # across a face that is one patch wide
_LEAST_STEPS = 0.9  # across any face, so that its two sides are told apart
_WASTE, _SPARE = 3, 300  # times the cells that its patches would take, and so many more
_EVEN = 1.25  # the largest need over the mean, up to which lines are spaced evenly
_EVEN_CONE = 2.0  # rulings are expected to be even, whatever a trim needs


class Needs:
    def __init__(self, atlas: Atlas, borders: Borders, tracks: Tracks, probes: Probes) -> None:
        self._keys = _bins(atlas, tracks, probes)
        # Between two axes lies a bin that is none.
        self._axes: Ints = (self._keys[:-1] // 2).astype(np.intp)
        self._widths = np.diff(self._keys) * (self._keys[:-1] % 2 < 1)
        cones, turns = of_cones(atlas, tracks, borders.goal)
        rates = np.maximum(np.stack([cones, 0 * cones], axis=1).ravel()[self._axes], _LEAST_STEPS)
        if len(probes.low):
            squares = self._most(probes.low, probes.high, probes.squares)
            sags, angles = map(self._with_twist, squares.reshape(2, 2, -1))
            rates = np.maximum(rates, np.maximum(self._shared(sags), np.sqrt(angles)))
        rates = np.maximum(rates, self._of_borders(borders, tracks)) * (self._widths > 0)
        x, y = tracks.samples
        covered = np.bincount(
            tracks.faces, (np.diff(y) * (x[:, 1:] + x[:, :-1])).sum(axis=1) / 2, len(cones)
        )
        cells = self._totals(rates).prod(axis=1) * np.abs(covered)
        # By face: its lines run askew to its bends, or crowd all over for the sake of one spot.
        self.wasteful: Bools = (cells > _WASTE * probes.cells + _SPARE) & ~tracks.ruled
        rates[self.wasteful[self._axes // 2]] = _LEAST_STEPS

        most = np.maximum.reduceat(rates, np.searchsorted(self._axes, np.arange(2 * len(cones))))
        allowed = np.where(atlas.kinds == Kind.CONE, _EVEN_CONE, _EVEN).repeat(2)
        self.even: Bools = most <= allowed * self._totals(rates).ravel()  # by axis
        # Whole and half circles get a vertex at each quarter.
        quarters = np.where(turns > 1.5 * np.pi, 4, 2)
        whole = (np.abs(turns / (np.pi / 2) - quarters) < 0.1) & (most[::2] > 2 * quarters)
        most[::2] = np.where(whole, np.ceil(most[::2] / quarters) * quarters - 0.01, most[::2])
        rates = np.where(self.even[self._axes], most[self._axes], rates)
        self._steps = np.cumsum(np.r_[0, np.where(self._widths > 0, rates * self._widths, 4)])

    def steps(self, keys: Floats) -> Floats:
        return np.interp(keys, self._keys, self._steps)

    def at_steps(self, steps: Floats) -> Floats:
        return np.interp(steps, self._steps, self._keys)

    def _most(self, low: Floats, high: Floats, values: Floats) -> Floats:
        """(c, bins): the largest of the values (c, n) whose stretches reach each bin."""
        first = np.searchsorted(self._keys, low, "right") - 1
        rows, places = expand(np.maximum(np.searchsorted(self._keys, high) - first, 0))
        bins, most = first[rows] + places, np.zeros((len(values), len(self._widths)))
        for own, given in zip(most, values, strict=True):
            np.maximum.at(own, bins, given[rows])
        return most

    def _of_borders(self, borders: Borders, tracks: Tracks) -> Floats:
        """An edge that carries the lines is divided by them alone."""
        axes, rows = np.nonzero(tracks.carries[:, tracks.trims] & ~borders.straight[tracks.trims])
        ends = tracks.samples[axes, rows, ::2] + (4 * tracks.faces[rows] + 2 * axes)[:, None]
        low, high = np.minimum(ends[:, 1:], ends[:, :-1]), np.maximum(ends[:, 1:], ends[:, :-1])
        needs = 2 * borders.needs[tracks.rows[rows], ::2]
        # A bend that is shorter than its bin must not spread over all of it.
        bins = np.searchsorted(self._keys, (low + high) / 2).clip(1, len(self._widths)) - 1
        lengths = np.maximum(high - low, np.minimum(needs, 0.25) * self._widths[bins] + 1e-9)
        return self._most(low.ravel(), high.ravel(), (needs / lengths).reshape(1, -1))[0]

    def _totals(self, rates: Floats) -> Floats:
        """(M, 2): the steps across each face."""
        return np.asarray(np.bincount(self._axes, rates * self._widths), float).reshape(-1, 2)

    def _with_twist(self, squares: Floats) -> Floats:
        """One squared rate for those of bending and of twisting (2, n).

        A cell of sides a and b twists by 2 a b, which is at most r a^2 + b^2 / r for any r.
        """
        counts = np.maximum(self._totals(np.sqrt(squares[0])), 0.5)
        return squares[0] + squares[1] * (counts / counts[:, ::-1]).ravel()[self._axes]

    def _shared(self, squares: Floats) -> Floats:
        """Rates at which both axes together keep the deflection: a cell's middle sags for both."""
        alone = self._totals(np.sqrt(squares))
        fewer = alone.min(axis=1, keepdims=True) + 1e-9
        share = (fewer / np.maximum(np.rint(2**0.5 * fewer), np.ceil(1.15 * fewer))) ** 2
        is_fewer = np.arange(2) == alone.argmin(axis=1)[:, None]
        shares = np.where(is_fewer, np.maximum(1.001 * share, 0.25), 1 - share)
        return np.sqrt(squares / shares.ravel()[self._axes])


def _bins(atlas: Atlas, tracks: Tracks, probes: Probes) -> Floats:
    """The keys at which bins start and end."""
    counts = np.where(atlas.kinds > Kind.PLANE, _BINS, 1).repeat(2)
    counts[1::2][tracks.ruled] = 1
    axes, places = expand(counts + 1)
    keys = 2 * axes + places / counts[axes]
    if not len(probes.low):
        return keys
    middles = np.sort(probes.low + probes.high) / 2
    axes = (middles // 2).astype(np.intp)
    # A doubly curved face is about as many patches wide as the root of their number.
    abreast = np.where(tracks.ruled, 1, np.sqrt(np.bincount(atlas.faces))).repeat(2)
    strides = (_PROBES_A_BIN * abreast).astype(np.intp)
    chosen = (expand(np.bincount(axes))[1] % strides[axes] == 0) & (counts[axes] > 1)
    return np.union1d(keys, middles[chosen].round(6))
