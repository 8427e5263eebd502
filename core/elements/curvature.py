"""The sizes that the bending of the surface asks for.

Rows of well-shaped elements along a hair-thin fillet would outnumber all others many times over.
So each solid has two *cuts*, which `division` sets: below the first an element may turn twice as
far, and below the second the fillet keeps long elements, as a narrow face does.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import barycentric, corner_points, lattice, lattice_triangles
from ..patchwork.maps import Kind
from ..runs import expand
from .crossings import solids_of
from .demands import ROOMY_TURN, Demands
from .ground import Ground, in_frame

_SAMPLES = 0.8 * lattice(2) + 0.2 / 3  # clear of the corners, which may be singular
_LINES = np.stack([lattice_triangles(2)[:3], lattice_triangles(2)[:3, [1, 2, 0]]]).reshape(2, -1)
_NUDGE = 0.02  # of a patch, over which the normal's derivative is taken
_BLUR = 1e-4  # of a solid's size: across a thinner patch, the turn of the normal is mostly noise
_BLUR_GAIN = 10  # or across so many times its distance from its CAD face
_WIDER_LOOKS, _KINKED, _LEAP = 3, 1.2, 6.0  # each lets a radius grow by between these factors
_STRAIGHT = 100  # a radius of so many times the solid's size asks for nothing, at any order
_SPACING = 2  # sizes, between the features along a ridge


class Curvature:
    def __init__(self, ground: Ground, demands: Demands, share: float) -> None:
        """Sizes aim at a `share` of the largest one."""
        self._ground, self._demands, surface = ground, demands, ground.surface
        self._owners = surface.topology.shells if surface.faces is None else solids_of(surface)
        self.solids: Ints = self._owners[ground.largest]  # by region
        points = surface.evaluate(lattice(2))
        low, high = np.full((2, self._owners.max() + 1, 3), np.inf)
        np.minimum.at(low, self._owners, points.min(axis=1))
        np.minimum.at(high, self._owners, -points.max(axis=1))
        # By solid.
        self.extents: Floats = np.linalg.norm(low + high, axis=1) + TINY
        self.caps: Floats = np.minimum(self.extents, share * demands.max_size)
        self.cuts: Floats = np.zeros((2, len(self.extents)))

        self._curved = np.flatnonzero(~ground.is_flat[ground.regions])
        self._radii = np.repeat(_STRAIGHT * self.extents[self._owners, None], len(_SAMPLES), axis=1)
        self._points, radii = self._sampled()
        self._radii[self._curved] = radii.reshape(-1, len(_SAMPLES))

    def radii(self, patches: Ints, parameters: Floats) -> Floats:
        """Linear between the samples, in each quarter of a patch."""
        shares = 2 * barycentric(parameters.T).clip(0, 1)
        corners = np.maximum(shares - 1, 0)
        middles = np.minimum(np.minimum(shares, shares[:, [1, 2, 0]]), 1 - shares[:, [2, 0, 1]])
        middles, table = np.maximum(middles, 0), self._radii[patches]
        sums = (corners * table[:, corner_points(2)] + middles * table[:, [1, 4, 3]]).sum(axis=1)
        return sums / (corners + middles).sum(axis=1)

    def sizes(self, patches: Ints, radii: Floats) -> Floats:
        """Infinite where nothing is asked."""
        first, second = self.cuts[:, self._owners[patches]]
        wanted, roomy = self._demands.sizes_for(radii), self._demands.sizes_for(radii, ROOMY_TURN)
        # The tolerance is never given up.
        spared = (roomy <= second) & (roomy >= ROOMY_TURN * radii)
        return np.where(wanted > first, wanted, np.where(spared, np.inf, roomy))

    def at(self, patches: Ints, parameters: Floats) -> Floats:
        sizes = self.sizes(patches, self.radii(patches, parameters))
        return np.minimum(sizes, self.caps[self._owners[patches]])

    def features(self) -> tuple[Floats, Ints, Floats]:
        """Points (3, n) with their solids and sizes: the samples, and more along tight ridges."""
        ground, patches = self._ground, self._curved.repeat(len(_SAMPLES))
        sizes = self.sizes(patches, self._radii[self._curved].ravel())
        tight = np.minimum(sizes, self.caps[self._owners[patches]]).reshape(-1, len(_SAMPLES))
        largest = np.zeros(ground.count)
        np.maximum.at(largest, ground.regions[self._curved], tight.max(axis=1, initial=0))
        on_lines = tight[:, _LINES].max(axis=1)
        lengths = norm(np.diff(self._points.reshape(3, *tight.shape)[..., _LINES], axis=2))[:, 0]
        # The borders of an evenly bent region tell its sizes.
        ridges = on_lines < largest[ground.regions[self._curved], None] / 2
        ridges &= ground.kinds[self._curved, None] != Kind.CONE
        counts = np.minimum(ridges * lengths / (_SPACING * on_lines), self._demands.budget)
        counts = counts.astype(np.intp).ravel()
        rows, places = expand(counts)
        start, end = lattice(2)[_LINES[:, rows % _LINES.shape[1]]]
        at = (start + ((places + 0.5) / counts[rows])[:, None] * (end - start)).T
        more = self._curved[rows // _LINES.shape[1]]
        points = np.hstack([self._points, ground.atlas.space.frames(more, at)[0]])
        sizes = np.r_[sizes, self.sizes(more, self.radii(more, at))]
        return points, self._owners[np.r_[patches, more]], sizes

    def _sampled(self) -> tuple[Floats, Floats]:
        """The samples' points, and the least radius of curvature at each."""
        ground, patches = self._ground, self._curved.repeat(len(_SAMPLES))
        at, solids = np.tile(_SAMPLES.T, len(self._curved)), self._owners[patches]
        blurs, straight = _BLUR * self.extents[solids], 1 / (_STRAIGHT * self.extents[solids])
        if ground.surface.faces is not None:
            blurs = np.maximum(blurs, _BLUR_GAIN * ground.surface.faces.errors[patches])
        points, bends, ways = _bends(ground, patches, at, blurs)
        radii = 1 / np.maximum(bends, straight)
        # A sharp bend of a thin patch may be a slight kink of its face, so look as far as a side.
        due = np.flatnonzero(~ground.unmapped[patches])
        for _ in range(_WIDER_LOOKS):
            sizes = self._demands.sizes_for(radii[due])
            unsure = (sizes < self.caps[solids[due]]) & (norm(ways[:, due]) < sizes / 2)
            if not len(due := due[unsure]):
                break
            bends = _mean_bends(
                ground, patches[due], at[:, due], unit(ways[:, due]) * sizes[unsure] / 2
            )
            wider = 1 / np.maximum(bends, 1 / (_LEAP * radii[due]))
            kinked = wider > _KINKED * radii[due]
            radii[due := due[kinked]] = wider[kinked]
        return points, radii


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
