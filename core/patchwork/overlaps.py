"""Where open sides run along each other, though their ends or their parameters differ.

a0-----------a1-----------a2       Each side is marked where another's end lies on it. From one
     b0-------------b1             mark to the next, two sides either follow one curve or not:
     |-------|------|              here are two overlaps, and the rest stays open.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, norm
from ..bezier.basis import side_strips
from ..bezier.evaluation import side_frames
from .joins import LOCAL_LIMIT, WELD_TOLERANCE, rounding_reach
from .side_curves import SideCurves, between
from .surface import Surface
from .topology import components, next_side

_INNER = np.array([0.13, 0.33, 0.5, 0.67, 0.87])  # uneven, so that no wave hides between them


@dataclass(frozen=True, eq=False)
class Stretches:
    """Parts of open sides, each from one vertex to the next."""

    curves: Ints  # (N,): numbers among the open sides
    spans: Floats  # (N, 2): the fractions at the two ends
    ends: Ints  # (N, 2): the vertices there

    def __len__(self) -> int:
        return len(self.curves)

    def take(self, rows: Ints | Bools) -> "Stretches":
        return Stretches(self.curves[rows], self.spans[rows], self.ends[rows])


class OpenSides:
    """The free boundary of a surface, and how far each side of it may reach for another."""

    def __init__(self, surface: Surface) -> None:
        topology = surface.topology
        self.sides = sides = topology.owners[topology.open]
        self.ends = topology.corners.ravel()[np.stack([sides, next_side(sides)], axis=1)]
        self.curves = SideCurves(surface, sides)
        self.vertex_count = topology.vertex_count
        points = self.curves.sampled(np.linspace(0, 1, 3))
        self._end_points, self._lengths = points[..., ::2], norm(np.diff(points)).sum(axis=1)
        widths = _widths(surface, sides)
        # The two sides of a thin strip lie along each other too, but have the strip between them.
        local = np.minimum(LOCAL_LIMIT * np.maximum(self._lengths, widths), widths / 3)
        loose = np.minimum(WELD_TOLERANCE * surface.size, local)
        self.reach = np.maximum(loose, rounding_reach(surface.size, points))

    def stretches(self) -> tuple[Stretches, Ints]:
        """The sides cut wherever a vertex lies on them, each from its lower vertex to its higher.

        Also a new number for every vertex, equal for those that coincide; `ends` holds these.
        """
        curve, t, vertex = self._marks()
        inner = (t > 0) & (t < 1)
        twins = self.ends[curve[~inner], t[~inner].astype(np.intp)]
        merged = components(self.vertex_count, vertex[~inner], twins)
        curve, t, vertex = curve[inner], t[inner], merged[vertex[inner]]
        once = np.unique(curve * self.vertex_count + vertex, return_index=True)[1]
        count = len(self.sides)
        curve = np.r_[np.repeat(np.arange(count), 2), curve[once]]
        t = np.r_[np.tile([0.0, 1.0], count), t[once]]
        vertex = np.r_[merged[self.ends.ravel()], vertex[once]]
        order = np.lexsort((t, curve))
        marks = np.stack([order[:-1], order[1:]], axis=1)[np.diff(curve[order]) == 0]
        falling = vertex[marks[:, 0]] > vertex[marks[:, 1]]
        marks[falling] = marks[falling, ::-1]
        return Stretches(curve[marks[:, 0]], t[marks], vertex[marks]), merged

    def _marks(self) -> tuple[Ints, Floats, Ints]:
        """Sides, fractions along them, and the vertices of other sides that lie there."""
        vertices, first, which = np.unique(
            self.ends.ravel(), return_index=True, return_inverse=True
        )
        points = self._end_points.reshape(3, -1)[:, first]
        own_reach = np.full(len(vertices), np.inf)
        np.minimum.at(own_reach, which, np.repeat(np.minimum(self.reach, self._lengths / 3), 2))
        curve, spans, point = self.curves.passing(points, self.reach)
        foreign = (self.ends[curve] != vertices[point, None]).all(axis=1)
        curve, spans, point = curve[foreign], spans[foreign], point[foreign]
        reach = np.minimum(np.minimum(self.reach, self._lengths / 3)[curve], own_reach[point])
        to_ends = norm(self._end_points[:, curve] - points[:, point, None])
        t, gaps = to_ends.argmin(axis=1).astype(float), to_ends.min(axis=1)
        far = gaps > reach
        if far.any():
            t[far], gaps[far] = self.curves.nearest(curve[far], spans[far], points[:, point[far]])
        on = gaps <= reach
        return curve[on], t[on], vertices[point[on]]

    def slides(self, first: Stretches, second: Stretches) -> Floats:
        """How far apart two stretches come at equal shares of their spans."""
        one, other = (self.curves.at(s.curves, between(s.spans, _INNER)) for s in (first, second))
        return norm(one - other).max(axis=1)

    def gaps(self, first: Stretches, second: Stretches) -> Floats:
        """How far each first stretch strays from the second, whatever their parameters."""
        points = self.curves.at(first.curves, between(first.spans, _INNER))
        each = second.take(np.repeat(np.arange(len(second)), len(_INNER)))
        distances = self.curves.nearest(each.curves, each.spans, points.reshape(3, -1))[1]
        return distances.reshape(-1, len(_INNER)).max(axis=1)

    def leaders(self, stretches: Stretches) -> tuple[Ints, Bools]:
        """For each stretch the first that follows the same curve, and whether it does so with
        other parameters."""
        keys = stretches.ends @ [self.vertex_count, 1]
        leaders, slid = np.arange(len(keys)), np.zeros(len(keys), bool)
        waiting = np.argsort(keys, kind="stable")
        waiting = waiting[stretches.ends[waiting, 0] != stretches.ends[waiting, 1]]
        # Different curves can share both ends; each round settles one curve for each pair of ends.
        while True:
            leads = np.diff(keys[waiting], prepend=-1) != 0
            leader, waiting = waiting[leads][np.cumsum(leads) - 1][~leads], waiting[~leads]
            if not len(waiting):
                return leaders, slid
            first, second = stretches.take(leader), stretches.take(waiting)
            reach = np.minimum(self.reach[first.curves], self.reach[second.curves])
            same = self.slides(first, second) <= reach
            rest = np.flatnonzero(~same)
            same[rest] = self.gaps(first.take(rest), second.take(rest)) <= reach[rest]
            slid[waiting[rest]] = same[rest]
            leaders[waiting[same]] = leader[same]
            waiting = waiting[~same]


def _widths(surface: Surface, sides: Ints) -> Floats:
    """About how far each side's patch extends from it."""
    widths = np.empty(len(sides))
    for strips in surface.along_sides(sides, side_strips):
        along, across = side_frames(strips.points, strips.weights, _INNER[::2])
        heights = norm(cross(along, across)) / np.maximum(norm(along), TINY)
        widths[strips.index] = heights.max(axis=0)
    return widths
