"""Where the borders of curved faces run in their maps.

Face f has the two *axes* 2 f and 2 f + 1, for x and for y. A *key* is 2 axis + a coordinate that
runs from 0 to 1 over the face, so one sorted array serves all axes.
"""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, norm
from ...bezier.basis import curve_basis, side_rows, side_strips
from ...bezier.evaluation import normals_of
from ...patchwork.atlas import Atlas, Points, on_sides
from ...patchwork.maps import MAP_DEGREE, Kind, widths
from ...patchwork.surface import Surface
from ...runs import run_starts
from .borders import Borders, elevation

AT_POLE = 1e-4  # of the box's width: ten times the error of a map
_FAINT = 0.01  # of a side's mean area element
_LEVEL = 0.01  # of a face: a trim that strays less runs along a parameter line
_SLOPE = 2.5  # in space: a trim that crosses rulings more steeply has more vertices than they


class Tracks:
    def __init__(self, atlas: Atlas, borders: Borders) -> None:
        self._atlas, self._borders = atlas, borders
        self.ruled: Bools = (atlas.kinds == Kind.CONE) | (atlas.kinds == Kind.RULED)
        # The rows of `borders` that lie on curved faces, and what each of them has.
        self.rows = np.flatnonzero(atlas.kinds[borders.faces[borders.trims]] > Kind.PLANE)
        self.sides, self.trims = borders.sides[self.rows], borders.trims[self.rows]
        self.faces = borders.faces[self.trims]
        self._steps = _steps_of(atlas.surface, self.sides)
        means = self._steps.mean(axis=1).T
        self._areas = np.where(
            borders.collapsed[self.trims], np.inf, norm(cross(means[:3], means[3:]))
        )
        self._trace()
        self._classify()

    def keys(self, axes: Ints, trims: Ints, positions: Floats) -> Floats:
        """Of positions on trims, for axis 0 or 1 of their faces."""
        places = self.places(positions)
        own: Floats = np.where(axes, places.imag, places.real)
        return own + 4.0 * self._borders.faces[trims] + 2.0 * axes

    def places(self, positions: Floats) -> Points:
        """Both coordinates of positions on curved faces."""
        places: Points = np.interp(positions, self._positions, self._places)
        return places

    def along(self, rows: Ints, fractions: Floats) -> tuple[Points, Floats]:
        """The places in the maps, and the normals (3, n), along rows of `borders`."""
        own, degree = np.searchsorted(self.rows, rows), self._steps.shape[1]
        places = np.einsum("nk,nkc->nc", curve_basis(MAP_DEGREE, fractions), self._nets[own])
        steps = (curve_basis(degree - 1, fractions)[:, None] @ self._steps[own])[:, 0].T
        normals, regularity = normals_of(steps[:3], steps[3:])
        # In the very corner of a cusp, the normal must come from farther in.
        faint = np.flatnonzero(regularity * dot(steps, steps) <= _FAINT * self._areas[own])
        if len(faint):
            sides = self.sides[own[faint]]
            normals[:, faint] = self._atlas.on_curved(*on_sides(sides, fractions[faint]))[1]
        return places[:, 0] + 1j * places[:, 1], normals

    def in_maps(self, faces: Ints, places: Points) -> Points:
        x, y = self.low[:, faces] + np.array([places.real, places.imag]) * self.sizes[:, faces]
        return self._atlas.pinched(faces, x + 1j * y)

    def _trace(self) -> None:
        """`samples` (2, rows, S + 1): the coordinates along the borders."""
        atlas, borders, faces = self._atlas, self._borders, self.faces
        (curved, nets), (patches, sides) = atlas.nets, np.divmod(self.sides, 3)
        self._nets = nets = nets[
            np.searchsorted(curved, patches)[:, None], side_rows(MAP_DEGREE)[sides]
        ]
        samples = nets.transpose(2, 0, 1) @ curve_basis(MAP_DEGREE, borders.fractions).T
        self.at_pole, leaves = np.zeros(len(faces), bool), np.zeros(len(borders.sides), bool)
        if len(rows := np.flatnonzero(atlas.poles[faces, 0] | atlas.poles[faces, 1])):
            width = widths(atlas.poles[faces[rows], None], samples[1, rows])
            x, tips = samples[0, rows] / np.maximum(width, AT_POLE), width[:, [0, -1]] < AT_POLE
            x[:, [0, -1]] = np.where(tips, 2 * x[:, [1, -2]] - x[:, [2, -3]], x[:, [0, -1]])
            samples[0, rows], self.at_pole[rows] = x.clip(-0.55, 0.55), tips.any(axis=1)
            leaves[self.rows[rows]] = tips[:, 0]
        self.from_pole: Bools = leaves[borders.firsts]  # by trim
        self.low, high = ranges(samples, faces, len(atlas.kinds))
        self.sizes: Floats = np.maximum(high - self.low, 1e-12)
        self.samples: Floats = (samples - self.low[:, faces, None]) / self.sizes[:, faces, None]
        self._positions = borders.grid[self.rows].ravel()
        self._places = (self.samples[0] + 1j * self.samples[1]).ravel()

    def _classify(self) -> None:
        """(2, T): a trim keeps one x or y (`level`), or has a mark for each line (`carries`)."""
        borders, count = self._borders, len(self._borders.faces)
        self.extents = low, high = ranges(self.samples, self.trims, count)
        spans = high - low
        self.level: Bools = (spans < _LEVEL) & (spans < 0.1 * spans[::-1])
        self.middles: Floats = (low + high) / 2
        self.carries: Bools = self.level[::-1].copy()
        dx, dy = np.abs(np.diff(self.samples))
        lengths, ruled = self._atlas.lengths.T, self.ruled[borders.faces]
        aspects = lengths[2] * self.sizes[1] / (lengths[:2].max(axis=0) * self.sizes[0] + TINY)
        steep = (dy * aspects[self.faces, None] > _SLOPE * dx).any(axis=1)
        one_way = np.bincount(self.trims, dx.sum(axis=1), count) < 1.001 * spans[0]
        self.carries[0] |= ruled & one_way & (np.bincount(self.trims, steep, count) == 0)
        self.carries[1] &= ~ruled
        self.level[0] &= ~self.carries[0]


def _steps_of(surface: Surface, sides: Ints) -> Floats:
    """(n, degree, 6): the nets of the derivatives along sides, and towards their far corners."""
    strips = list(surface.along_sides(sides, side_strips))
    degree = max(strip.points.shape[1] // 2 for strip in strips)
    steps = np.empty((len(sides), degree, 6))
    for strip in strips:
        own, points = strip.points.shape[1] // 2, strip.points
        both = np.dstack(
            [points[:, 1 : own + 1] - points[:, :own], points[:, own + 1 :] - points[:, :own]]
        )
        steps[strip.index] = both if own == degree else elevation(own, degree) @ both
    return steps


def ranges(samples: Floats, owners: Ints, count: int) -> Floats:
    """(2, c, count): the least and the largest of samples (c, n, S), for each owner."""
    order = np.argsort(owners, kind="stable")
    firsts = np.flatnonzero(run_starts(owners[order]))
    found, own = np.zeros((2, len(samples), count)), owners[order[firsts]]
    runs = samples[:, order].reshape(len(samples), -1)
    for ends, reduction in zip(found, (np.minimum, np.maximum), strict=True):
        ends[:, own] = reduction.reduceat(runs, firsts * samples.shape[2], axis=1)
    return found
