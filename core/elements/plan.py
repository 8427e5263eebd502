"""The triangles of all regions: they lie in the maps, and their shapes are measured in space."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, dot, norm
from ..patchwork.topology import first_of_each
from ..planar.edges import grown
from ..planar.polygons import Points, turn
from ..planar.triangulation import Triangulation
from .angles import angles_of
from .walking import walk

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
_NO_AREA = 1e-11  # of the longest side's square, in the map
_SHORTCUT = 0.8  # a chord over its way on the surface; an arc of 130 degrees has this
_WIDE, _SMALL = 2.0, 0.1  # of the size there: a longer side is wide, and no shorter one
_UPRIGHT = 0.6  # the cosine of the most that a triangle may tilt against the surface
_POOR = 0.5  # of the least angle
_IN_LINE = 0.01  # radians: a corner so nearly straight is as bad as one that a curve closes
_CURVED_WORTH, _OBTUSE_WORTH = 1.6, 0.6  # of an angle between curves, and of what it lacks to 180


@dataclass(eq=False)
class Nodes:
    """Arrays have the nodes on their last axis. A vertex on a border has a node in each region."""

    places: Points
    frames: Floats  # (3, 3, n): the point, and its derivatives by the map's x and y
    normals: Floats  # (3, n): shorter than 1 at a tip, where the surface has none
    sizes: Floats
    patches: Ints
    parameters: Floats  # (2, n)
    openings: Floats  # the region's angle there
    uses: Ints  # the use of a chain that it lies on or starts, or -1

    def __len__(self) -> int:
        return len(self.places)

    @property
    def positions(self) -> Floats:
        return self.frames[0]

    def take(self, rows: Ints | Bools) -> "Nodes":
        taken: list[Any] = [array[..., rows] for array in vars(self).values()]
        return Nodes(*taken)

    def put(self, rows: Ints, others: "Nodes") -> None:
        for array, new in zip(vars(self).values(), vars(others).values(), strict=True):
            array[..., rows] = new

    def joined(self, others: "Nodes") -> "Nodes":
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return Nodes(*(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass(frozen=True, eq=False)
class Shapes:
    lengths: Floats  # (3, N): of the sides
    angles: Floats  # (3, N): of the flat triangle, at the start of each side
    quality: Floats  # (N,): the worst angle that a better layout could widen; -pi if turned over
    wide: Bools  # (N,): it reaches so far round the surface that its chords say nothing


class Plan(Triangulation):
    def __init__(
        self, nodes: Nodes, regions: Ints, ends: Ints, following: Ints, angle: float
    ) -> None:
        """Triangles are to have no sharper `angle`."""
        super().__init__(nodes.places, regions, ends, following)
        self.nodes, self._poor = nodes, _POOR * angle
        self._extent = float(np.ptp(nodes.positions, axis=1).max()) + TINY
        self.is_curved: Bools = np.ones(int(regions.max()) + 1, bool)  # by region

    def lean(self, edges: Ints, tangents: Floats) -> None:
        """Give border edges their directions in space (3, N, 2), at their starts and ends."""
        ends = self.ends(edges)
        chords = np.diff(self.nodes.positions[:, ends])
        sines = dot(cross(chords, tangents), self.nodes.normals[:, ends])
        self._bends.reshape(-1, 2)[edges] = np.arctan2(sines, dot(chords, tangents))

    def across(self, halves: Ints) -> Ints:
        """The triangle on the other side of each half-edge, or -1."""
        return self._sides()[halves ^ 1] // 3

    def under(self, rows: Ints, places: Points) -> tuple[Ints, Bools]:
        """The triangles under places, from triangles near them, and whether there is one."""
        sides = self._sides()

        def look(rows: Ints) -> tuple[Points, Ints]:
            halves = self.triangles[rows].T
            return self.points[self.starts[halves]], sides[halves ^ 1] // 3

        rows = walk(look, rows, places)
        rays = look(rows)[0] - places
        areas = turn(rays, rays[_NEXT])
        return rows, areas.min(axis=0) >= -_NO_AREA * areas.sum(axis=0)

    def insert(self, rows: Ints, nodes: Nodes) -> None:
        """Put a new node into each of these distinct triangles."""
        new, sides = len(self.points) + np.arange(len(rows)), self.triangles[rows].T
        self.regions = np.r_[self.regions, self.edge_regions(sides[0] // 2)]
        self.nodes = self.nodes.joined(nodes)
        self.points = self.nodes.places
        spokes = 2 * self._add_edges(np.tile(new, 3), self.starts[sides.ravel()]).reshape(3, -1)
        first, *others = np.stack([sides, spokes[_NEXT] ^ 1, spokes], axis=2)
        self.triangles[rows], self.marks[rows] = first, -1
        self.triangles = np.concatenate([self.triangles, *others])
        self.marks = grown(self.marks, len(self.triangles), -1)
        self._unflipped = np.r_[self._unflipped, sides.ravel() // 2]

    def cut(self, edges: Ints, nodes: Nodes) -> Ints:
        """As `split`."""
        halves = self.split(edges, nodes.places)
        self.nodes = self.nodes.joined(nodes)
        self.points = self.nodes.places
        return halves

    def merge(self, halves: Ints) -> None:
        """Take out the inner nodes at which half-edges start, by pulling each into its end.

        Earlier ones go first. Those wait that touch another, or would turn a triangle over.
        """
        corners, (gone, kept) = (
            self.starts[self.triangles],
            self.starts[np.stack([halves, halves ^ 1])],
        )
        turns = first_of_each(gone, len(self.points))[corners]
        firsts, waits = turns.min(axis=1, keepdims=True), np.ones(len(halves) + 1, bool)
        waits[turns] = False
        waits[turns[turns > firsts]] = True
        targets = np.arange(len(self.points))
        targets[gone[~waits[:-1]]] = kept[~waits[:-1]]
        new = targets[corners]
        sides = self.points[new[:, 1:]] - self.points[new[:, :1]]
        flat = turn(*sides.T) <= _NO_AREA * np.abs(sides).max(axis=1) ** 2
        dropped = (new == new[:, _NEXT]).any(axis=1)
        targets[corners[flat & ~dropped]] = corners[flat & ~dropped]
        done = ~waits[:-1] & (targets[gone] != gone)

        places = self._sides()
        _, onward, back = self._turned(places[halves[done]])
        _, ahead, returning = self._turned(places[halves[done] ^ 1])
        self.triangles.ravel()[places[np.r_[back, ahead] ^ 1]] = np.r_[onward, returning]
        self.starts = targets[self.starts]
        left = np.delete(
            np.arange(len(corners)), places[np.r_[halves[done], halves[done] ^ 1]] // 3
        )
        self.triangles, self.marks = self.triangles[left], self.marks[left]
        self.renew(np.isin(np.arange(len(targets)), kept[done]))

    def renew(self, moved: Bools) -> None:
        """After nodes (n,) have moved, the edges at them give way to new ones."""
        rows = np.flatnonzero(moved[self.starts[self.triangles]].any(axis=1))
        halves = self.triangles[rows]
        stale = np.unique(halves[moved[self.starts[halves]]] // 2)
        stale = stale[self.following[stale] < 0]
        numbers = np.arange(self.edge_count)
        numbers[stale] = self._add_edges(*self.ends(stale).T)
        self.triangles[rows], self.marks[rows] = 2 * numbers[halves // 2] + halves % 2, -1
        self._unflipped = np.r_[self._unflipped, self.triangles[rows].ravel() // 2]

    def shapes(self, rows: Ints) -> Shapes:
        halves = np.ascontiguousarray(self.triangles[rows].T)
        return self._shapes(halves, self.starts[halves])

    def _width(self, pairs: Ints, first_nodes: Ints | None) -> Floats:
        halves = np.ascontiguousarray(pairs.reshape(-1, 3).T)
        nodes = self.starts[halves]
        if first_nodes is not None:
            nodes[0] = first_nodes.ravel()
        return np.minimum(*self._shapes(halves, nodes).quality.reshape(2, -1))

    def _shapes(self, halves: Ints, nodes: Ints) -> Shapes:
        corners = self.points[nodes]
        chords = corners[_NEXT] - corners
        lengths, wide = np.abs(chords), np.zeros(nodes.shape[1], bool)
        valid = turn(chords[0], chords[1]) > _NO_AREA * lengths.max(axis=0) ** 2
        curved = np.flatnonzero(self.is_curved[self.regions[nodes[0]]])
        lengths[:, curved], wide[curved], tilted = self._in_space(
            nodes.take(curved, axis=1), chords.take(curved, axis=1)
        )
        angles = angles_of(lengths)
        quality = angles.min(axis=0)
        on_border = self.following[halves >> 1] >= 0
        rim = np.flatnonzero((on_border[0] | on_border[1] | on_border[2]) & ~wide)
        quality[rim] = self._beside_curves(halves.take(rim, axis=1), angles.take(rim, axis=1))
        # A sliver's angles say more of the surface's bending than of its shape, and flips that go
        # by them get stuck. So of two poor triangles the smaller is the better.
        poor = curved[tilted | wide[curved] | (quality[curved] < self._poor)]
        smallness = 1 / (1 + norm(lengths[:, poor]) / self._extent)
        quality[poor] = np.where(quality[poor] < 0, quality[poor], self._poor * smallness)
        return Shapes(lengths, angles, np.where(valid, np.maximum(quality, -3), -np.pi), wide)

    def _beside_curves(self, halves: Ints, flat: Floats) -> Floats:
        bent = flat - self._bends[halves] + self._bends[halves[_LAST] ^ 1]
        on_border = self.following[halves >> 1] >= 0
        # The corner between two border edges is the region's own.
        own = on_border & on_border[_LAST]
        bent = np.where(own, self.nodes.openings[self.starts[halves]], bent)
        worst = np.where(own, np.pi, np.minimum(flat, _CURVED_WORTH * bent))
        return np.asarray(np.minimum(worst, _OBTUSE_WORTH * (np.pi - bent) - _IN_LINE).min(axis=0))

    def _in_space(self, nodes: Ints, chords: Points) -> tuple[Floats, Bools, Bools]:
        """The sides' lengths, which triangles are wide, and which tilt against the surface."""
        points, by_x, by_y = self.nodes.frames.take(nodes, axis=2)
        sides = points[:, _NEXT] - points
        e, f, g = dot(by_x, by_x), 2 * dot(by_x, by_y), dot(by_y, by_y)
        xx, xy, yy = chords.real**2, chords.real * chords.imag, chords.imag**2
        # By the derivatives at one end of a side. The other end may be a singular point.
        ways = np.minimum(e * xx + f * xy + g * yy, e[_NEXT] * xx + f[_NEXT] * xy + g[_NEXT] * yy)
        lengths, ways = norm(sides), _SHORTCUT * np.sqrt(np.abs(ways))
        sizes, longest = self.nodes.sizes[nodes].max(axis=0), lengths.max(axis=0)
        # A side that goes round, as near the tip of a cone, is the one to split.
        round_ = ways > np.maximum(lengths, _SMALL * sizes)
        wide = (longest > _WIDE * sizes) | round_.any(axis=0)
        normals = self.nodes.normals.take(nodes, axis=1).sum(axis=1)
        areas = cross(sides[:, 0], sides[:, 1])
        tilted = dot(areas, normals) < _UPRIGHT * norm(areas) * norm(normals)
        return np.where(round_, np.maximum(ways, 1.01 * longest), lengths), wide, tilted
