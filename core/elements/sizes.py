"""How long the sides of elements should be, at any point.

Each feature asks for a size h at its own place. At a distance d from it, sqrt(h^2 + (g d)^2) is
allowed, with the grading g. That is g times the distance to a point which stands h / g above the
feature in a fourth dimension, so the least over all features is one search in a tree.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import barycentric, corner_points, lattice
from .crossings import solids_of
from .demands import Demands
from .ground import Ground, in_frame

_GRADING = 0.6  # growth of the size over distance: an element is at most 1.7 times its neighbour
_SLACK = 0.05  # of a size, that the search may be off for speed
_SAMPLES = 0.8 * lattice(2) + 0.2 / 3  # clear of the corners, which may be singular
_NUDGE = 0.02  # of a patch, over which the normal's derivative is taken
_WIDER_LOOKS, _KINKED, _LEAP = 3, 1.2, 6.0  # each lets a size grow by between these factors
_BLUR = 3e-4  # of a solid's size: across a thinner patch, the turn of the normal is mostly noise
_BLUR_GAIN = 10  # or across so many times its distance from its CAD face


class SizeField:
    def __init__(self, points: Floats, solids: Ints, sizes: Floats, caps: Floats) -> None:
        """Features (3, n) count within their own solids, each of which has a largest size."""
        self._caps, self._apart = caps, 2 * float(caps.max()) / _GRADING
        asks = sizes < caps[solids]
        rows = np.vstack([points, self._apart * solids, sizes / _GRADING]).T[asks]
        self._tree = cKDTree(rows, balanced_tree=False, compact_nodes=True)

    def __call__(self, points: Floats, solids: Ints) -> Floats:
        rows = np.vstack([points, self._apart * solids, np.zeros(len(solids))]).T
        distances = self._tree.query(rows, eps=_SLACK, distance_upper_bound=self._apart / 2)[0]
        return np.minimum(_GRADING * distances, self._caps[solids])


class Curvature:
    """The sizes that the bending of the surface asks for, and the scale of each solid."""

    def __init__(self, ground: Ground, demands: Demands, share: float) -> None:
        """Sizes aim at a `share` of the largest one."""
        surface = ground.surface
        shells = surface.topology.shells if surface.faces is None else solids_of(surface)
        self.solids: Ints = shells[ground.largest]  # by region
        points = surface.evaluate(lattice(2))
        low, high = np.full((2, shells.max() + 1, 3), np.inf)
        np.minimum.at(low, shells, points.min(axis=1))
        np.minimum.at(high, shells, -points.max(axis=1))
        self.extents: Floats = np.linalg.norm(low + high, axis=1) + TINY  # by solid
        self.caps: Floats = np.minimum(self.extents, share * demands.max_size)

        curved = np.flatnonzero(~ground.is_flat[ground.regions])
        blurs = _BLUR * self.extents[shells]
        if surface.faces is not None:
            blurs = np.maximum(blurs, _BLUR_GAIN * surface.faces.errors)
        patches = curved.repeat(len(_SAMPLES))
        at = np.tile(_SAMPLES.T, len(curved))
        self.points, bends, ways = _bends(ground, patches, at, blurs[patches])
        self.owners: Ints = shells[patches]
        caps = self.caps[self.owners]
        self.sizes: Floats = np.minimum(demands.sizes_for(bends), caps)
        # A sharp bend of a thin patch may be a slight kink of its face, so look as far as a side.
        due = np.flatnonzero((norm(ways) < self.sizes / 2) & ~ground.unmapped[patches])
        for _ in range(_WIDER_LOOKS):
            due = due[self.sizes[due] < caps[due]]
            steps = unit(ways[:, due]) * self.sizes[due] / 2
            sizes = demands.sizes_for(_mean_bends(ground, patches[due], at[:, due], steps))
            due, sizes = (a[sizes > _KINKED * self.sizes[due]] for a in (due, sizes))
            self.sizes[due] = np.minimum(np.minimum(sizes, _LEAP * self.sizes[due]), caps[due])
        self._table = np.repeat(self.caps[shells, None], len(_SAMPLES), axis=1)
        self._table[curved] = self.sizes.reshape(len(curved), len(_SAMPLES))

    def at(self, patches: Ints, parameters: Floats) -> Floats:
        """Linear between the samples, in each quarter of a patch."""
        shares = 2 * barycentric(parameters.T).clip(0, 1)
        corners = np.maximum(shares - 1, 0)
        middles = np.minimum(np.minimum(shares, shares[:, [1, 2, 0]]), 1 - shares[:, [2, 0, 1]])
        middles = np.maximum(middles, 0)
        table = self._table[patches]
        sums = (corners * table[:, corner_points(2)] + middles * table[:, [1, 4, 3]]).sum(axis=1)
        return sums / (corners + middles).sum(axis=1)


def _bends(
    ground: Ground, patches: Ints, at: Floats, blurs: Floats
) -> tuple[Floats, Floats, Floats]:
    """The points at these spots, the larger principal curvatures, and the way across each patch
    in that one's direction."""
    frames = [
        ground.atlas.space.frames(patches, at + np.array(nudge)[:, None])
        for nudge in ((0, 0), (_NUDGE, 0), (0, _NUDGE))
    ]
    normal, *nudged = (unit(cross(du, dv)) for _, du, dv in frames)
    nu, nv = ((each - normal) / _NUDGE for each in nudged)
    points, du, dv = frames[0]
    e, f, g = dot(du, du) + blurs**2, dot(du, dv), dot(dv, dv) + blurs**2
    a, b, c = dot(nu, nu), dot(nu, nv), dot(nv, nv)
    area = e * g - f * f + TINY
    mean, product = (a * g + c * e - 2 * b * f) / (2 * area), (a * c - b * b) / area
    square = np.abs(mean) + np.sqrt(np.maximum(mean**2 - product, 0))
    rows = np.array([[square * f - b, a - square * e], [square * g - c, b - square * f]])
    x, y = unit(np.where(norm(rows[0]) > norm(rows[1]), rows[0], rows[1]))
    return points, np.sqrt(square), x * du + y * dv


def _mean_bends(ground: Ground, patches: Ints, at: Floats, steps: Floats) -> Floats:
    """The curvature between the points a step (3, n) before and after these spots."""
    places, (points, by_x, by_y) = ground.frames(patches, at)
    x, y = in_frame(by_x, by_y, steps)
    feet = ground.feet(
        np.tile(patches, 2),
        np.r_[places + x + 1j * y, places - x - 1j * y],
        np.hstack([points + steps, points - steps]),
        np.tile(norm(steps), 2) / 10,
    )
    points, du, dv = ground.atlas.space.frames(feet.patches, feet.parameters)
    turns, ways = (
        norm(np.subtract(*np.split(a, 2, axis=1))) for a in (unit(cross(du, dv)), points)
    )
    return turns / (ways + TINY)
