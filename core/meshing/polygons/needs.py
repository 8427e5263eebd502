"""How closely the parameter lines of each curved face must follow each other.

Face f has the two *axes* 2 f and 2 f + 1, for x and for y. A *key* is 2 axis + a coordinate that
runs from 0 to 1 over the face, so one sorted array serves all axes. A *step* is the width that a
cell may have. Cones and extrusions take no steps along their rulings.
"""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm
from ...bezier.basis import curve_basis, lattice, side_rows
from ...bezier.evaluation import Sampler
from ...patchwork.atlas import Atlas, Points, on_sides
from ...patchwork.batch import Batch
from ...patchwork.maps import MAP_DEGREE, Kind, widths
from ...planar.polygons import turn
from ...runs import expand, starts_of
from ..probes import derivatives_at
from .borders import Borders
from ..density import AIM
from .goal import STEEPEST, Goal

_PROBES = 4  # intervals along a side of the lattice on which a patch is probed
_INSET = lattice(_PROBES) * 0.94 + 0.02  # a fit's very corners may bend at random
_SPIKE = 3.0  # times its patch's mean: a need that one line more serves better than a whole bin
_BINS_A_PATCH, _FEWEST_BINS, _MOST_BINS = 4, 8, 2048
_LEAST_STEPS = 0.9  # across any face, so that its two sides are told apart
_EVEN = 1.25  # the largest need over the mean, up to which lines are spaced evenly
_EVEN_CONE = 2.0  # rulings are expected to be even, whatever a trim needs
_AT_POLE = 1e-4  # of the box's width
_LEVEL = 0.01  # of a face: a trim that strays less runs along a parameter line
_SLOPE = 2.5  # in space: a trim that crosses rulings more steeply has more vertices than they


class Needs:
    def __init__(self, atlas: Atlas, borders: Borders) -> None:
        self._atlas, self._borders = atlas, borders
        self.ruled: Bools = np.isin(atlas.kinds, (Kind.CONE, Kind.RULED))
        self.rows = np.flatnonzero(atlas.kinds[borders.faces[borders.trims]] > Kind.PLANE)
        self.faces = borders.faces[borders.trims[self.rows]]
        self._trace()
        self._classify()
        self._tabulate()

    def keys(self, axes: Ints, trims: Ints, positions: Floats) -> Floats:
        """Of positions on trims, for axis 0 or 1 of their faces."""
        places = self.places(positions)
        return np.where(axes, places.imag, places.real) + 4 * self._borders.faces[trims] + 2 * axes

    def places(self, positions: Floats) -> Points:
        """Both coordinates of positions on curved faces."""
        places: Points = np.interp(positions, self._positions, self._places)
        return places

    def in_maps(self, faces: Ints, places: Points) -> Points:
        x, y = self._low[:, faces] + np.stack([places.real, places.imag]) * self._sizes[:, faces]
        return self._atlas.pinched(faces, x + 1j * y)

    def steps(self, keys: Floats) -> Floats:
        return np.interp(keys, self._keys, self._steps)

    def at_steps(self, steps: Floats) -> Floats:
        return np.interp(steps, self._steps, self._keys)

    def _trace(self) -> None:
        """`samples` (2, rows, S + 1): the coordinates along the borders."""
        atlas, borders, faces = self._atlas, self._borders, self.faces
        curved, nets = atlas.nets
        patches, sides = np.divmod(borders.sides[self.rows], 3)
        nets = nets[np.searchsorted(curved, patches)[:, None], side_rows(MAP_DEGREE)[sides]]
        x, y = nets.transpose(2, 0, 1) @ curve_basis(MAP_DEGREE, borders.fractions).T
        width = widths(atlas.poles[faces, None], y)
        x /= np.maximum(width, _AT_POLE)
        at_poles = width[:, [0, -1]] < _AT_POLE
        x[:, [0, -1]] = np.where(at_poles, 2 * x[:, [1, -2]] - x[:, [2, -3]], x[:, [0, -1]])
        x[atlas.poles[faces].any(axis=1)] = x[atlas.poles[faces].any(axis=1)].clip(-0.55, 0.55)
        leaves = np.zeros(len(borders.sides), bool)
        leaves[self.rows] = at_poles[:, 0]
        self.from_pole: Bools = leaves[borders.firsts]  # by trim
        samples = np.stack([x, y])
        low, high = _ranges(samples, faces, len(atlas.kinds))
        self._low, self._sizes = low, np.maximum(high - low, 1e-12)
        self.samples: Floats = (samples - low[:, faces, None]) / self._sizes[:, faces, None]
        self._positions = borders.grid[self.rows].ravel()
        self._places = (self.samples[0] + 1j * self.samples[1]).ravel()

    def _classify(self) -> None:
        """(2, T): a trim keeps one x or y (`level`), or has a mark for each line (`carries`)."""
        borders, count = self._borders, len(self._borders.faces)
        trims, curved = borders.trims[self.rows], self._atlas.kinds[borders.faces] > Kind.PLANE
        low, high = _ranges(self.samples, trims, count)
        spans = high - low
        self.level: Bools = (spans < _LEVEL) & (spans < 0.1 * spans[::-1]) & curved
        self.middles: Floats = (low + high) / 2
        self.carries: Bools = self.level[::-1].copy()
        dx, dy = np.diff(self.samples)
        lengths, sizes = self._atlas.lengths[self.faces], self._sizes[:, self.faces]
        aspects = lengths[:, 2] * sizes[1] / (lengths[:, :2].max(axis=1) * sizes[0] + TINY)
        steep = (np.abs(dy) * aspects[:, None] > _SLOPE * np.abs(dx)).any(axis=1)
        one_way = np.bincount(trims, np.abs(dx).sum(axis=1), count) < 1.001 * spans[0]
        ruled = self.ruled[borders.faces]
        self.carries[0] |= ruled & one_way & (np.bincount(trims, steep, count) == 0)
        self.carries[1] &= ~ruled
        self.level[0] &= ~self.carries[0]

    def _tabulate(self) -> None:
        atlas, borders, count = self._atlas, self._borders, 2 * len(self.ruled)
        curved, _ = atlas.nets
        axes, low, high, rates = self._of_patches(curved[atlas.kinds[atlas.faces[curved]] > Kind.CONE])
        mean = np.bincount(axes, high - low, count) / np.maximum(np.bincount(axes, None, count), 1)
        bins = np.where(mean > 0, _BINS_A_PATCH / _PROBES / (mean + TINY), 0)
        bins = bins.clip(_FEWEST_BINS, _MOST_BINS).astype(np.intp)
        bins[np.repeat(atlas.kinds <= Kind.PLANE, 2)] = bins[1::2][self.ruled] = 1
        owners, firsts = expand(bins)[0], starts_of(bins)

        def table(axes: Ints, low: Floats, high: Floats, rates: Floats) -> Floats:
            first, last = ((a * bins[axes]).clip(0, bins[axes] - 1).astype(int) for a in (low, high))
            rows, places = expand(last + 1 - first)
            most = np.zeros((len(rates), len(owners)))
            for own, values in zip(most, rates, strict=True):
                np.maximum.at(own, (firsts[axes] + first)[rows] + places, values[rows])
            return most

        squares = table(axes, low, high, rates)
        rates = np.maximum(*(_shared(own, owners, bins) for own in squares.reshape(2, 2, -1)))
        cones, turns = self._of_cones()
        rates = np.maximum(rates, np.stack([cones, 0 * cones], axis=1).ravel()[owners])
        axis, rows = np.nonzero(self.carries[:, borders.trims[self.rows]])
        ends = self.samples[axis, rows, ::2]
        low, high = np.minimum(ends[:, 1:], ends[:, :-1]), np.maximum(ends[:, 1:], ends[:, :-1])
        # So short a stretch is served by the marks at its ends.
        own = 2 * borders.needs[self.rows[rows], ::2] / np.maximum(high - low, 1e-4)
        axes = np.repeat(2 * self.faces[rows] + axis, own.shape[1])
        rates = np.maximum(rates, table(axes, low.ravel(), high.ravel(), own.reshape(1, -1))[0])
        rates[np.stack([self.ruled & False, self.ruled], axis=1).ravel()[owners]] = 0
        rates = np.maximum(rates, _LEAST_STEPS)

        most, mean = np.maximum.reduceat(rates, firsts), np.add.reduceat(rates, firsts) / bins
        self.even: Bools = most <= mean * np.where(atlas.kinds == Kind.CONE, _EVEN_CONE, _EVEN).repeat(2)
        # Whole and half circles get a vertex at each quarter.
        quarters = np.rint(turns / (np.pi / 2))
        whole = (np.abs(turns / (np.pi / 2) - quarters) < 0.1) & np.isin(quarters, (2, 4))
        whole &= most[::2] > 2 * quarters
        most[::2][whole] = (np.ceil(most[::2][whole] / quarters[whole]) * quarters[whole]) - 0.01
        rates = np.where(self.even[owners], most[owners], rates)
        axes, places = expand(bins + 1)
        amounts = np.ones(len(axes))
        amounts[places > 0] = rates / bins[owners]
        self._keys, self._steps = 2 * axes + places / bins[axes], np.cumsum(amounts)

    def _of_cones(self) -> tuple[Floats, Floats]:
        """By face: the steps across a cone, and the angle that it covers about its axis."""
        atlas, goal, count = self._atlas, self._borders.goal, len(self.ruled)
        shifts = np.abs(self.samples[0, :, -1] - self.samples[0, :, 0])
        rows = np.flatnonzero((atlas.kinds[self.faces] == Kind.CONE) & (shifts > 1e-3))
        rows = rows[~self.from_pole[self._borders.trims[self.rows[rows]]]]
        rows = rows[~self.from_pole[self._borders.following[self._borders.trims[self.rows[rows]]]]]
        sides = np.repeat(self._borders.sides[self.rows[rows]], 2)
        patches, at = on_sides(sides, np.tile([0.0, 1.0], len(rows)))
        normals = atlas.space.points_and_normals(patches, at, sides % 3)[1]
        angles = 2 * np.arcsin(np.minimum(norm(normals[:, ::2] - normals[:, 1::2]) / 2, 1))
        faces, weights = self.faces[rows], shifts[rows]
        turns = np.bincount(faces, angles * weights, count)
        turns = turns / (np.bincount(faces, weights**2, count) + TINY)
        low, high, height = atlas.lengths.T
        sags = turns * np.maximum(low, high) * self._sizes[0] / 8
        steps = np.maximum(turns / (AIM * goal.angle), np.sqrt(sags / (AIM * goal.deflection)))
        opening = (high - low) * self._sizes[0] / (height + TINY)
        return steps, np.hypot(turns, opening) * (atlas.kinds == Kind.CONE)

    def _of_patches(self, patches: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        """For each probe and axis: the axis, the stretch that it stands for, and (4, n) its rates."""
        atlas = self._atlas
        found = np.zeros((6, 2, len(patches), len(_INSET)))
        for part in chunks(len(patches), 12 * len(_INSET)):
            found[:, :, part] = self._probe(patches[part])
        axes = np.repeat(2 * atlas.faces[patches] + [[0], [1]], len(_INSET))
        return axes, found[0].ravel(), found[1].ravel(), found[2:].reshape(4, -1)

    def _probe(self, patches: Ints) -> Floats:
        atlas, goal, faces = self._atlas, self._borders.goal, self._atlas.faces[patches]
        curved, nets = atlas.nets
        nets, sampler = nets[np.searchsorted(curved, patches)], Sampler(_INSET)
        (x, y), moves = sampler.values(nets), sampler.derivatives(nets, None)
        first, second = (move[0] + 1j * move[1] for move in moves)
        poles, sizes = atlas.poles[faces, None], self._sizes[:, faces, None]
        width = np.maximum(widths(poles, y), _AT_POLE)
        x /= width
        widening = (widths(poles, y + 1e-4) - widths(poles, y - 1e-4)) / 2e-4
        lines = np.stack([width + 0j, x * widening + 1j]) * sizes
        area = turn(first, second)
        a, b = np.stack([turn(lines, second), turn(first, lines)]) * area / (area**2 + TINY)

        values = np.empty((5, 3, *x.shape))
        batch: Batch
        for batch in atlas.surface.select(patches):
            values[:, :, batch.index] = derivatives_at(batch, _INSET, order=2)[1:]
        tangents = a * values[0][:, None] + b * values[1][:, None]  # (3, axis, N, G)
        facing = cross(values[0], values[1])
        l, m, n = np.einsum("cng,dcng->dng", facing, values[2:]) / (norm(facing) + TINY)  # noqa: E741
        bends = l * a * a + 2 * m * a * b + n * b * b
        twist = l * a[0] * a[1] + m * (a[0] * b[1] + a[1] * b[0]) + n * b[0] * b[1]
        squares, skew = dot(tangents, tangents) + TINY, dot(tangents[:, 0], tangents[:, 1])
        # The normal's turn along each line and about it. Triangles feel the second twice as much.
        along = bends**2 / squares
        others = np.maximum(squares[::-1] - skew**2 / squares, 1e-4 * squares[::-1])
        about = 4 * (twist - bends * skew / squares) ** 2 / others
        turns = np.stack([along + about, np.sqrt(about * along[::-1]) + np.sqrt(along * about[::-1])])
        turns[1] /= 2
        sags = np.stack([np.abs(bends), np.abs(np.broadcast_to(twist, bends.shape))]) / 8
        slight = np.maximum(sags / (AIM * goal.slight), turns / STEEPEST**2)
        turns = np.minimum(turns / (AIM * goal.angle) ** 2, slight)
        rates = np.concatenate([sags / (AIM * goal.deflection), turns])
        rates = np.minimum(rates, (_SPIKE * np.sqrt(rates).mean(axis=3, keepdims=True)) ** 2)
        rates[1::2, :, self.ruled[faces]] = rates[:, 1, self.ruled[faces]] = 0
        places = (np.stack([x, y]) - self._low[:, faces, None]) / sizes
        reach = np.ptp(places, axis=2, keepdims=True) / (2 * _PROBES)
        return np.concatenate([[places - reach, places + reach], rates])


def _shared(squares: Floats, owners: Ints, bins: Ints) -> Floats:
    """Steps for each bin, from its squared rates (2, n) of bending and of twisting.

    The middle of a cell strays for both of its directions, so they share what is allowed. A cell
    of sides a and b twists by 2 a b, which is at most r a^2 + b^2 / r for any r.
    """

    def totals(squares: Floats) -> Floats:
        return (np.bincount(owners, np.sqrt(squares)) / bins).reshape(-1, 2)

    bends, twists = squares
    counts = np.maximum(totals(bends), 0.5)
    squares = bends + twists * (counts / counts[:, ::-1]).ravel()[owners]
    alone = totals(squares)
    fewer = alone.min(axis=1, keepdims=True) + 1e-9
    share = (fewer / np.maximum(np.rint(2**0.5 * fewer), np.ceil(1.15 * fewer))) ** 2
    is_fewer = np.arange(2) == alone.argmin(axis=1)[:, None]
    return np.sqrt(squares / np.where(is_fewer, np.maximum(1.001 * share, 0.25), 1 - share).ravel()[owners])


def _ranges(samples: Floats, owners: Ints, count: int) -> Floats:
    """(2, 2, count): the least and the largest of samples (2, n, S), for each owner."""
    order = np.argsort(owners, kind="stable")
    firsts = np.flatnonzero(np.diff(owners[order], prepend=-1))
    found, own = np.zeros((2, 2, count)), owners[order[firsts]]
    found[0][:, own] = np.minimum.reduceat(samples.min(axis=2)[:, order], firsts, axis=1)
    found[1][:, own] = np.maximum.reduceat(samples.max(axis=2)[:, order], firsts, axis=1)
    return found
