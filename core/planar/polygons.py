"""A polygon with holes as triangles, by clipping ears.

A polygon is a list of *half-edges*: numbers whose start nodes are `starts[half]`. The opposite of
a half-edge is `half ^ 1`. Whatever the points are, every given half-edge ends up in exactly one
triangle, and every new one in one with its opposite in another. So a polygon that crosses itself
gives triangles that are turned over, but never a crack.
"""

from heapq import heapify, heappop, heappush
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import TINY, Floats, Ints

Points: TypeAlias = NDArray[np.complexfloating[Any, Any]]

_STRAIGHT = 1e-10  # the sine of an angle that is none
_ON_SIDE = 1e-5  # of an ear's height: a node so near one of its sides may be meant to lie on it
_FEW = 48  # nodes that a plain loop tests quicker than an array does
# The nearest corners, and the flattest ears: farther ones hardly ever win.
_BRIDGE_TRIES, _EAR_TRIES = 200, 50
_MOST_FORCED = 200  # ears: a polygon that needs more is past saving
_TOUCHING = 1e-4  # of an ear's diagonal: files round their touching loops to about this


def turn(a: Any, b: Any) -> Any:
    """The cross product: positive if b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


def loops_of(halves: Ints, following: Ints) -> list[list[int]]:
    """The half-edges, loop by loop, given the next of each."""
    left, loops = dict(zip(halves.tolist(), following.tolist(), strict=True)), []
    for half in halves.tolist():
        if half in left:
            loop = []
            while half in left:
                loop.append(half)
                half = left.pop(half)
            loops.append(loop)
    return loops


def _opens_towards(back: Any, ahead: Any, direction: Any) -> Any:
    """Whether a direction leads into the polygon, from a corner with these two sides."""
    margin = _STRAIGHT * abs(direction)
    left, right = turn(ahead, direction) > margin * abs(ahead), turn(direction, back)
    right = right > margin * abs(back)
    return (left & right) | ((turn(ahead, back) < 0) & (left | right))


class Clipper:
    """Adds to `starts` and to `triangles`, polygon after polygon."""

    def __init__(self, points: Points, starts: list[int]) -> None:
        self._points, self._places = points, points.tolist()
        self.starts = starts
        self._forced = 0  # ears of the last region that were clipped though they were not free
        self.triangles: list[tuple[int, int, int]] = []

    def fill(self, loops: list[list[int]]) -> None:
        """The region to the left of the loops. Loops that turn right are its holes."""
        self._forced = 0
        if len(loops) < 2:
            for loop in loops:
                self._clip(loop)
            return
        corners = [self._corners(loop) for loop in loops]
        areas: Floats = np.array([turn(z - z[0], np.roll(z, -1) - z[0]).sum() for z in corners])
        outer = [i for i in np.argsort(areas) if areas[i] > 0] or [int(np.abs(areas).argmax())]
        holes: dict[int, list[int]] = {i: [] for i in outer}
        for hole in sorted(
            set(range(len(loops))) - set(outer), key=lambda i: -corners[i].real.max()
        ):
            around = (i for i in outer[:-1] if _surrounds(corners[i], corners[hole][:2].mean()))
            holes[next(around, outer[-1])].append(hole)
        for shell, inside in holes.items():
            self._clip(self._bridged(loops[shell], [loops[hole] for hole in inside]))

    def _corners(self, loop: list[int]) -> Points:
        return self._points[[self.starts[half] for half in loop]]

    def _new_edge(self, start: int, end: int) -> int:
        self.starts += start, end
        return len(self.starts) - 2

    def _bridged(self, polygon: list[int], holes: list[list[int]]) -> list[int]:
        """One loop that visits each hole and returns the same way. Holes come from the right."""
        own = self._corners(polygon)
        for hole in holes:
            other = self._corners(hole)
            at, inner, touching = _bridge(own, other)
            path, places = hole[inner:] + hole[:inner], np.roll(other, -inner)
            if not touching:
                bridge = self._new_edge(self.starts[polygon[at]], self.starts[hole[inner]])
                path, places = [bridge, *path, bridge ^ 1], np.r_[own[at], places, places[0]]
            polygon, own = polygon[:at] + path + polygon[at:], np.r_[own[:at], places, own[at:]]
        return polygon

    def _clip(self, polygon: list[int]) -> None:
        """Short diagonals come first, which leaves few flips to do."""
        count, halves = len(polygon), list(polygon)
        z = [self._places[self.starts[half]] for half in halves]
        after, before = [*range(1, count), 0], [count - 1, *range(count - 1)]
        left, array = set(range(count)), np.array(z) if count > _FEW else None

        def ear(b: int) -> tuple[float, int, int, int]:
            return abs(z[after[b]] - z[before[b]]), before[b], b, after[b]

        def is_free(a: int, b: int, c: int) -> bool:
            za, zb, zc = z[a], z[b], z[c]
            margin = _STRAIGHT * abs(zc - za) ** 2
            if not (
                turn(zb - za, zc - zb) > margin
                and _opens_towards(z[before[a]] - za, zb - za, zc - za)
                and _opens_towards(zb - zc, z[after[c]] - zc, za - zc)
            ):
                return False
            if array is None or len(left) <= _FEW:
                near = [z[i] for i in left]
            else:
                near = array[np.abs(array - zb) <= max(abs(za - zb), abs(zc - zb))]
                near = near[turn(za - zc, near - zc) >= -margin].tolist()
            touch = _ON_SIDE * abs(turn(zb - za, zc - zb))
            return not any(
                turn(za - zc, p - zc) >= -margin
                and turn(zb - za, p - za) >= -touch
                and turn(zc - zb, p - zb) >= -touch
                and p not in (za, zb, zc)
                for p in near
            )

        ears = [ear(b) for b in range(count)]
        heapify(ears)
        while len(left) > 3:
            if ears:
                _, a, b, c = heappop(ears)
                if b not in left or (before[b], after[b]) != (a, c) or not is_free(a, b, c):
                    continue
            elif self._forced >= _MOST_FORCED:
                _, a, b, c = ear(next(iter(left)))
            else:
                self._forced += 1
                corners = np.array([ear(b)[1:] for b in left])
                a, b, c = corners[_least_harm(*np.array(z)[corners.T])].tolist()
            diagonal = self._new_edge(self.starts[halves[a]], self.starts[halves[c]])
            self.triangles.append((halves[a], halves[b], diagonal ^ 1))
            halves[a], after[a], before[c] = diagonal, c, a
            left.remove(b)
            if array is not None:
                array[b] = np.inf
            heappush(ears, ear(a))
            heappush(ears, ear(c))
        a = min(left)
        self.triangles.append((halves[a], halves[after[a]], halves[before[a]]))


def _least_harm(a: Points, b: Points, c: Points) -> int:
    """The ear to clip where the polygon touches or crosses itself, and so has no free one."""
    areas = turn(b - a, c - b)
    margin = _TOUCHING * np.abs(c - a)
    for ear in np.argsort(np.abs(areas))[:_EAR_TRIES].tolist():
        sides = (a[ear], b[ear]), (b[ear], c[ear]), (c[ear], a[ear])
        first, second, diagonal = (turn(q - p, b - p) / (abs(q - p) + TINY) for p, q in sides)
        inside = (np.minimum(first, second) >= -margin[ear]) & (diagonal > margin[ear])
        flat = abs(areas[ear]) <= margin[ear] * abs(c[ear] - a[ear])
        if flat or (areas[ear] > 0 and not (inside & (b != b[ear])).any()):
            return int(ear)
    return int(np.abs(areas).argmin())


def _surrounds(corners: Points, point: complex) -> bool:
    rays = corners - point
    return bool(abs(np.angle(np.roll(rays, -1) * rays.conj()).sum()) > np.pi)


def _bridge(polygon: Points, hole: Points) -> tuple[int, int, bool]:
    """A corner of each that see each other, and whether they are one point."""
    ahead, back = np.roll(polygon, -1) - polygon, np.roll(polygon, 1) - polygon
    for at in np.flatnonzero(np.isin(polygon, hole)):
        inner = int(np.argmax(hole == polygon[at]))
        if _opens_towards(back[at], ahead[at], hole[(inner + 1) % len(hole)] - hole[inner]):
            return int(at), inner, True
    inner = int(hole.real.argmax())
    rays = polygon - hole[inner]
    # To the right lies no hole that is still to come.
    facing = np.flatnonzero(_opens_towards(back, ahead, -rays) & (rays.real > 0))
    for at in facing[np.argsort(np.abs(rays[facing]))[:_BRIDGE_TRIES]]:
        ray, ends = rays[at], np.roll(rays, -1)
        margin = _STRAIGHT * abs(ray) ** 2
        first, second = turn(ray, rays), turn(ray, ends)
        straddles = (np.minimum(first, second) <= margin) & (np.maximum(first, second) >= -margin)
        between = turn(ahead, -rays) * turn(ahead, ray - rays) < 0
        if not (straddles & between & (rays != ray) & (ends != ray)).any():
            return int(at), inner, False
    return int(np.abs(rays).argmin()), inner, False
