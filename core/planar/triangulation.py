r"""Many flat regions at once, each filled with triangles whose outer sides may be curved.

A curve that bulges across the next side folds its triangle, and no degree cures that:

        C                     C                     C
       /  `-.                /|\                   flip AC or BC if that widens the corners,
      / .-'''`-.            / M \                  else split the arc AB at M
     A'         B          A-' `-B
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..flipping import Quads, flips
from .delaunay import fill_most
from .edges import IN_LINE, NO_AREA, OFF_CENTRE, Edges, grown
from .polygons import Clipper, Points, loops_of, turn

_LEAST_SHARE = 0.2  # of its flat triangle's angle, that a curved corner keeps
_MANY = 64  # border edges, from which Qhull is quicker than clipping ears
_TOUCHING = 0.03  # of a border edge's length: a node so near makes only slivers with it


class Triangulation(Edges):
    def __init__(self, points: Points, regions: Ints, ends: Ints, following: Ints) -> None:
        super().__init__(points, regions, ends, following)
        self.triangles: Ints = np.zeros((0, 3), np.intp)  # half-edges, turning left
        self.marks: Ints = np.zeros(0, np.intp)  # (T,): the caller's; -1 once a triangle changes
        # What edges between nodes (N, 2) cost. No flip raises it, and flips that lower it are made.
        self.toll: Callable[[Ints], Ints] | None = None
        self._unflipped: Ints = np.zeros(0, np.intp)
        self._filled_with = np.zeros(int(regions.max()) + 1, np.intp)  # so many border edges

    @property
    def triangle_regions(self) -> Ints:
        return self.regions[self.starts[self.triangles[:, 0]]]

    def untangle(self) -> tuple[Ints, Floats]:
        """Fill and flip what needs it. Gives the edges that must be split, and where."""
        edges, fractions = self.settle()
        waiting = np.isin(self.triangle_regions, self.edge_regions(edges))
        more, where = self.tangles(np.flatnonzero(~waiting & (self.marks < 0)))
        return np.r_[edges, more], np.r_[fractions, where]

    def settle(self) -> tuple[Ints, Floats]:
        """Flip, and fill the regions that are empty. Gives the `crowded` edges that prevent it.

        A region with a triangle that is turned over starts again, if its borders have changed.
        """
        self.flip()
        borders, count = self.borders, len(self._filled_with)
        due = self._filled_with == 0
        due[self.triangle_regions[self.inverted()]] = True
        due &= np.bincount(self.edge_regions(borders), minlength=count) != self._filled_with
        edges, fractions = self.crowded(borders[due[self.edge_regions(borders)]])
        due[self.edge_regions(edges)] = False
        if due.any():
            self.fill(np.flatnonzero(due))
            self.flip()
        return edges, fractions

    def cover(self, regions: Ints) -> None:
        """Fill those of the regions whose borders have changed, however crowded they are."""
        sizes = np.bincount(self.edge_regions(self.borders), minlength=len(self._filled_with))
        if len(due := np.unique(regions[sizes[regions] != self._filled_with[regions]])):
            self.fill(due)
            self.flip()

    def empty(self, regions: Ints) -> None:
        """Take the triangles of these regions out, so that they are filled anew."""
        kept = ~np.isin(self.triangle_regions, regions)
        self.triangles, self.marks = self.triangles[kept], self.marks[kept]
        self._filled_with[regions] = 0

    def clear(self, regions: Ints) -> None:
        """Take these regions out, with their borders."""
        self.empty(regions)
        self.following[self.borders[np.isin(self.edge_regions(self.borders), regions)]] = -1

    def strips(self, rows: Ints) -> tuple[Ints, Ints, Ints]:
        r"""Inner edges of these triangles that run slantwise from one border to another.

        Gives the edges, those borders (2, N), and the other two sides (2, N) of their triangles,
        which are rungs if they are short.

            +-------<-------+      In a strip that is thinner than its borders bulge, the diagonal
            |  __..--''     |      must bend with them. Then it takes two triangles, however
            +'------>-------+      thin it is.
        """
        edges, sides = np.unique(self.triangles[rows] // 2), self._sides()
        edges = edges[(sides[2 * edges] >= 0) & (sides[2 * edges + 1] >= 0)]
        halves = np.stack([self._turned(sides[2 * edges + way])[1:] for way in (1, 0)], axis=1)
        # Of each triangle's other sides, the longer must be a border, and both the same one.
        later = np.abs(self.chords(halves[1])) > np.abs(self.chords(halves[0]))
        borders, rungs = np.where(later, halves[::-1], halves) // 2
        found = (self.following[borders] >= 0).all(axis=0) & (later[0] == later[1])
        return edges[found], borders[:, found], rungs[:, found]

    def fill(self, regions: Ints) -> None:
        """Triangulate these regions from their borders alone. Each loop needs three edges."""
        self.empty(regions)
        borders = self.borders[np.isin(self.edge_regions(self.borders), regions)]
        borders = self._fill_plainest(borders)
        loops: dict[int, list[list[int]]] = {}
        for loop in loops_of(2 * borders, 2 * self.following[borders]):
            loops.setdefault(int(self.regions[self.starts[loop[0]]]), []).append(loop)
        clipper, first = Clipper(self.points, self.starts.tolist()), self.edge_count
        for region, own in loops.items():
            self._filled_with[region] = size = sum(map(len, own))
            clipper.fill(fill_most(clipper, self.points, own, self.starts) if size > _MANY else own)
        self._add_edges(*np.array(clipper.starts[2 * first :], np.intp).reshape(-1, 2).T)
        added = np.array(clipper.triangles, np.intp).reshape(-1, 3)
        self.triangles = np.concatenate([self.triangles, added])
        self.marks = grown(self.marks, len(self.triangles), -1)
        self._unflipped = np.r_[self._unflipped, first : self.edge_count]

    def _fill_plainest(self, borders: Ints) -> Ints:
        """Fill the regions that are convex quads, as most are, all at once. Gives the rest."""
        regions = self.edge_regions(borders)
        distinct, first, counts = np.unique(regions, return_index=True, return_counts=True)
        quads = [borders[first[counts == 4]]]
        for _ in range(3):
            quads.append(self.following[quads[-1]])
        chords = self.chords(2 * np.array(quads))
        ahead = np.roll(chords, -1, axis=0)
        convex = (turn(chords, ahead) > IN_LINE * np.abs(chords * ahead)).all(axis=0)
        ab, bc, cd, da = 2 * np.array(quads)[:, convex]
        ac = 2 * self._add_edges(self.starts[ab], self.starts[cd])
        added = np.column_stack([ab, bc, ac ^ 1, cd, da, ac]).reshape(-1, 3)
        self.triangles = np.concatenate([self.triangles, added])
        self._unflipped = np.r_[self._unflipped, ac // 2]
        self._filled_with[distinct[counts == 4][convex]] = 4
        return borders[self._filled_with[regions] == 0]

    def split(self, edges: Ints, points: Points) -> Ints:
        """Put a new node into each of these distinct edges. Gives their halves (N, 2), unbent."""
        nodes, count = len(self.points) + np.arange(len(edges)), self.edge_count
        self.points = np.r_[self.points, points]
        self.regions = np.r_[self.regions, self.edge_regions(edges)]
        start, end = self.ends(edges).T
        first, second = self._add_edges(start, nodes), self._add_edges(nodes, end)
        border = self.following[edges] >= 0
        self.following[first[border]] = second[border]
        self.following[second[border]] = self.following[edges[border]]
        self.following[edges] = -1
        renamed = np.r_[: self.edge_count, -1]
        renamed[edges] = first
        self.following = renamed[self.following]

        parts = np.full((2 * count, 2), -1)
        parts[2 * edges] = 2 * np.column_stack([first, second])
        parts[2 * edges + 1] = 2 * np.column_stack([second, first]) + 1
        while True:
            parts = grown(parts, 2 * self.edge_count, -1)
            due = parts[self.triangles, 0] >= 0
            rows = np.flatnonzero(due.any(axis=1))
            if not len(rows):
                return np.column_stack([first, second])
            lengths = np.where(due[rows], np.abs(self.chords(self.triangles[rows])), -1)
            ab, bc, ca = self._turned(3 * rows + lengths.argmax(axis=1))
            am, mb = parts[ab].T
            mc = 2 * self._add_edges(self.starts[mb], self.starts[ca])
            self.triangles[rows], self.marks[rows] = np.column_stack([am, mc, ca]), -1
            self.triangles = np.concatenate([self.triangles, np.column_stack([mb, bc, mc ^ 1])])
            self.marks = grown(self.marks, len(self.triangles), -1)
            self._unflipped = np.concatenate(
                [self._unflipped, *(h // 2 for h in (am, mb, bc, ca, mc))]
            )

    def _sides(self) -> Ints:
        """(2 E,): each half-edge's place in the triangles, or -1."""
        sides = np.full(2 * self.edge_count, -1)
        sides[self.triangles.ravel()] = np.arange(self.triangles.size)
        return sides

    def sparing_borders(
        self, edges: Ints, fractions: Floats, divisible: Bools
    ) -> tuple[Ints, Floats]:
        """Where a new inner node would all but touch a border edge, split that instead. (Ruppert.)

        Otherwise splits can close in on a long border without end. `divisible` is by edge.
        """
        inner = np.flatnonzero(self.following[edges] < 0)
        sides = self._sides()
        edges, fractions, own = edges.copy(), fractions.copy(), 2 * edges[inner]
        nodes = self.points[self.starts[own]] + fractions[inner] * self.chords(own)
        for half in np.concatenate([self._turned(sides[own + way])[1:] for way in (0, 1)]):
            local = self._along(half & ~1, nodes)
            near = (np.abs(local.imag) < _TOUCHING) & (np.abs(local.real - 0.5) < OFF_CENTRE)
            near &= (self.following[half // 2] >= 0) & divisible[half // 2]
            edges[inner[near]], fractions[inner[near]] = half[near] // 2, local.real[near]
        return edges, fractions

    def flip(self) -> None:
        """Flip inner edges while that widens the narrowest corner, curves counted. (Lawson.)"""
        due, self._unflipped = self._unflipped, self._unflipped[:0]
        if not len(due):
            return
        sides, flipped = self._sides(), np.zeros(self.edge_count, bool)
        due = sides[2 * due]
        for quads in flips(sides[self.triangles.ravel() ^ 1], due[due >= 0], self._gains):
            diagonals = self.triangles.ravel()[quads.before[..., 0]]
            self.starts[diagonals] = self.starts[self.triangles.ravel()[quads.corners[..., 0]]]
            quads.move(quads.sides, self.triangles)
            self.marks[quads.rows], flipped[diagonals[0] // 2] = -1, True
        if len(edges := np.flatnonzero(flipped)):
            places = self._sides()[2 * edges[:, None] + [0, 1]]
            self.triangles.ravel()[places] = 2 * self._add_edges(*self.ends(edges).T)[:, None] + [
                0,
                1,
            ]

    def _gains(self, quads: Quads) -> Floats:
        halves = self.triangles.ravel()
        edges, apexes = (
            halves[quads.before[0, :, 0]] // 2,
            self.starts[halves[quads.corners[..., 0]]],
        )
        # The edge itself stands in for the other diagonal, so that both are judged alike.
        before, after = (
            self._width(halves[quads.before], None),
            self._width(halves[quads.sides], apexes),
        )
        gains = np.where((after > -np.pi) & (self.bulges(edges) == 0), after - before, 0)
        if self.toll is not None:
            saved = self.toll(self.ends(edges)) - self.toll(apexes.T)
            cheaper = (saved > 0) & (after > _LEAST_SHARE * np.minimum(before, _LEAST_SHARE))
            gains = np.where(cheaper, np.pi, np.where(saved < 0, 0, gains))
        return np.where(gains > 1e-9 * np.abs(after) + 1e-14, gains, 0)  # more than rounding

    def inverted(self) -> Bools:
        """(T,): the flat triangle is turned over, or has no area."""
        first, second = self.chords(self.triangles[:, :2]).T
        return turn(first, second) <= NO_AREA * np.abs(first * second)

    def tangles(self, rows: Ints) -> tuple[Ints, Floats]:
        """Edges to split, and at which fractions, so that curves close or flatten no corner.

        The corner between two border edges is the region's own, and may be as narrow as it is.
        """
        halves = self.triangles[rows]
        flat, curved, own = self._angles(halves, self.points[self.starts[halves]])
        closed = (curved < _LEAST_SHARE * flat) & ~own
        flattened = np.pi - curved < _LEAST_SHARE * (np.pi - flat)
        row, corner = np.nonzero((closed | flattened) & (flat > 0))
        ahead, far, back = (halves[row, (corner + step) % 3] for step in range(3))
        is_ahead = np.abs(self._bends[ahead]) >= np.abs(self._bends[back ^ 1])
        # A corner that is flattened is cut in two. Shorter sides would only make it a needle.
        across = ~closed[row, corner]
        half = np.where(across, far, np.where(is_ahead, ahead, back))
        # Split across from the third corner, if the edge passes it.
        third = self.starts[np.where(across, ahead, np.where(is_ahead, back, far))]
        half = half & ~1
        along = self._along(half, self.points[third]).real
        along = np.where(np.abs(along - 0.5) < OFF_CENTRE, along, 0.5)
        edges, fractions = self._cuts_across(half // 2, self.points[third], along)
        more, where = self._borders_beside(halves, self.starts[halves[row]])
        return np.r_[edges, more], np.r_[fractions, where]

    def _borders_beside(self, halves: Ints, nodes: Ints) -> tuple[Ints, Floats]:
        """Borders of these triangles that all but touch one of the nodes, and where.

        Left whole, they would draw the splits of a tangle ever deeper into a cusp.
        """
        apexes = self.starts[halves[:, [2, 0, 1]]]
        due = (self.following[halves // 2] >= 0) & np.isin(apexes, nodes)
        edges, points = halves[due] // 2, self.points[apexes[due]]
        local = self._along(2 * edges, points)
        near = (np.abs(local.imag) < _TOUCHING) & (np.abs(local.real - 0.5) < OFF_CENTRE)
        return self._cuts_across(edges[near], points[near], local.real[near])

    def _turned(self, sides: Ints) -> Ints:
        """(3, N): the half-edges of each side's triangle, starting with that side."""
        return self.triangles[sides // 3, (sides + np.arange(3)[:, None]) % 3]

    def _angles(self, halves: Ints, corners: Points) -> tuple[Floats, Floats, Bools]:
        """Each corner's angle between chords and between curves, and whether both are borders."""
        back = halves[..., [2, 0, 1]] ^ 1
        chords = corners[..., [1, 2, 0]] - corners
        flat = np.angle(-chords[..., [2, 0, 1]] * chords.conj())
        own = (self.following[halves // 2] >= 0) & (self.following[back // 2] >= 0)
        return flat, flat - self._bends[halves] + self._bends[back], own

    def _width(self, pairs: Ints, first_nodes: Ints | None) -> Floats:
        """(N,): the worst corner of two triangles (2, N, 3); -pi if one is turned over."""
        nodes = self.starts[pairs]
        if first_nodes is not None:
            nodes[..., 0] = first_nodes
        flat, curved, own = self._angles(pairs, self.points[nodes])
        widths = np.minimum(np.minimum(flat, np.where(own, np.pi, curved)), np.pi - curved)
        # Three nodes in a line are worse than a closed corner, which a split can mend.
        widths = np.where(flat > np.pi - IN_LINE, -flat, widths)
        return np.where(flat > NO_AREA, widths, -np.pi).min(axis=(0, 2))
