r"""Many flat regions at once, each filled with triangles whose outer sides may be curved.

Edge e has two half-edges: 2 e runs with it, and 2 e + 1 against it. A *border* edge has its region
on the left, and may be a curve. Inner edges are straight, but for the diagonals of `strips`.
Numbers are never used twice, so a caller can keep data by edge: an edge that is flipped or split
gives way to new ones.

A curve that bulges across the next side folds its triangle, and no degree cures that:

        C                     C                     C
       /  `-.                /|\                   flip AC or BC if that widens the corners,
      / .-'''`-.            / M \                  else split the arc AB at M
     A'         B          A-' `-B
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..arrays import TINY, Bools, Floats, Ints
from ..bezier.basis import curve_basis
from ..flipping import Quads, flips
from ..runs import expand
from .delaunay import fill_most
from .polygons import Clipper, Points, loops_of, turn

_LEAST_SHARE = 0.2  # of its flat triangle's angle, that a curved corner keeps
_NO_AREA, _IN_LINE = 1e-12, 1e-6  # radians: rounding, and what no solver tells from a line
_MANY = 64  # border edges, from which Qhull is quicker than clipping ears
_INNER_SAMPLES = np.linspace(0, 1, 10)[1:-1]  # along a curve, for its bulge
_TOUCHING = 0.03  # of a border edge's length: a node so near makes only slivers with it
_OFF_CENTRE = 0.35  # of its length: how far from its middle an edge may be split
_HUGGING = 0.5  # of its bulge: a node so near a curve is across a strip from it
_FOOT_STEPS = 5  # of Gauss and Newton, which converge at once so near a curve


def grown(array: NDArray[Any], count: int, value: Any = 0) -> NDArray[Any]:
    """The array with `count` rows, of which the new ones hold `value`."""
    added = np.full((count - len(array), *array.shape[1:]), value, array.dtype)
    return np.concatenate([array, added])


class Triangulation:
    def __init__(self, points: Points, regions: Ints, ends: Ints, following: Ints) -> None:
        """Nodes (n,) with their regions, and border edges: nodes (E, 2), and the next of each.

        Loops that touch share a node.
        """
        self.points, self.regions = points, regions
        self.starts: Ints = ends.ravel()  # (2 E,): each half-edge's first node
        self.following: Ints = following  # (E,): -1 for all but the present border edges
        self.triangles: Ints = np.zeros((0, 3), np.intp)  # half-edges, turning left
        self.marks: Ints = np.zeros(0, np.intp)  # (T,): the caller's; -1 once a triangle changes
        # What edges between nodes (N, 2) cost. No flip raises it, and flips that lower it are made.
        self.toll: Callable[[Ints], Ints] | None = None
        self._bends: Floats = np.zeros(ends.size)  # from each half-edge's chord to its tangent
        self._bulges: Floats = np.zeros(ends.size)  # to its left, over the chord's length
        self._unflipped: Ints = np.zeros(0, np.intp)
        self._filled_with = np.zeros(int(regions.max()) + 1, np.intp)  # so many border edges
        self._curves: Points = np.zeros((len(ends), 2), complex)  # nets less chords, in chords

    @property
    def edge_count(self) -> int:
        return len(self.following)

    @property
    def borders(self) -> Ints:
        return np.flatnonzero(self.following >= 0)

    @property
    def triangle_regions(self) -> Ints:
        return self.regions[self.starts[self.triangles[:, 0]]]

    def ends(self, edges: Ints) -> Ints:
        """(N, 2): nodes."""
        return self.starts.reshape(-1, 2)[edges]

    def edge_regions(self, edges: Ints) -> Ints:
        return self.regions[self.starts[2 * edges]]

    def chords(self, halves: Ints) -> Points:
        return self.points[self.starts[halves ^ 1]] - self.points[self.starts[halves]]

    def meetings(self) -> tuple[Ints, Ints]:
        """Each border edge with each that starts at its end: more than one where loops touch."""
        borders = self.borders
        leaving = borders[np.argsort(self.starts[2 * borders], kind="stable")]
        first, end = (
            np.searchsorted(self.starts[2 * leaving], self.starts[2 * borders + 1] + step)
            for step in (0, 1)
        )
        rows, places = expand(end - first)
        return borders[rows], leaving[first[rows] + places]

    def bends(self, edges: Ints) -> Floats:
        """The larger angle between each edge and its chord."""
        return np.abs(self._bends.reshape(-1, 2)[edges]).max(axis=-1)

    def bend(self, edges: Ints, curves: Points) -> Floats:
        """Give border edges their shapes, as Bézier nets (N, degree + 1) from start to end.

        Tells the largest angle between each one's net and its chord. Split any above 60 degrees.
        """
        chords = curves[:, -1:] - curves[:, :1]
        local = (curves - curves[:, :1]) * chords.conj() / (np.abs(chords) ** 2 + TINY)
        degree = curves.shape[1] - 1
        if self._curves.shape[1] != degree + 1:
            self._curves = np.zeros((0, degree + 1), complex)
        self._curves = grown(self._curves, self.edge_count)
        self._curves[edges] = (local - np.linspace(0, 1, degree + 1)) * (chords != 0)
        angles = np.angle(np.diff(local) @ curve_basis(degree - 1, np.linspace(0, 1, 9)).T)
        self._bends[2 * edges], self._bends[2 * edges + 1] = angles[:, 0], angles[:, -1]
        inner = local @ curve_basis(degree, _INNER_SAMPLES).T
        along = inner.real.clip(0.05, 0.95)
        heights = inner.imag / (4 * along * (1 - along))
        self._bulges[2 * edges] = np.maximum(heights.max(axis=1), 0)
        self._bulges[2 * edges + 1] = np.maximum(-heights.min(axis=1), 0)
        return np.where(chords[:, 0] == 0, np.pi, np.abs(angles).max(axis=1))

    def bulges(self, edges: Ints) -> Floats:
        """How far each edge leaves its chord at most, over the chord's length."""
        return self._bulges.reshape(-1, 2)[edges].max(axis=-1)

    def feet(self, edges: Ints, points: Points) -> tuple[Floats, Points, Points]:
        """Each border's nearest place to a point: its fraction, the place, and its direction."""
        self._curves = grown(self._curves, self.edge_count)
        nets, wanted = self._curves[edges], self._along(2 * edges, points)
        degree, t = nets.shape[1] - 1, wanted.real.clip(0, 1)
        for step in range(_FOOT_STEPS + 1):
            here = t + (nets * curve_basis(degree, t)).sum(axis=1)
            tangents = 1 + degree * (np.diff(nets) * curve_basis(degree - 1, t)).sum(axis=1)
            if step < _FOOT_STEPS:
                along = ((wanted - here) * tangents.conj()).real
                t = (t + along / (np.abs(tangents) ** 2 + _NO_AREA)).clip(0, 1)
        chords = self.chords(2 * edges)
        places = self.points[self.starts[2 * edges]] + here * chords
        return t, places, np.exp(1j * np.angle(tangents * chords))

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

    def crowded(self, edges: Ints) -> tuple[Ints, Floats]:
        """The border edges with a node between curve and chord, and where to split each.

        Until there are none, the chords may cross each other though the curves do not.
        """
        edges = edges[self.bulges(edges) > _NO_AREA]
        if not len(edges):
            return edges, np.zeros(0)
        nodes = np.unique(self.starts[2 * self.borders])
        nodes = nodes[np.isin(self.regions[nodes], self.edge_regions(edges))]
        chords, starts = self.chords(2 * edges), self.points[self.starts[2 * edges]]
        apart = 2 * np.abs(chords).max()

        def spread(points: Points, regions: Ints) -> Floats:
            return np.column_stack([points.real, points.imag, apart * regions])

        tree = cKDTree(spread(self.points[nodes], self.regions[nodes]), balanced_tree=False)
        centres = spread(starts + chords / 2, self.edge_regions(edges))
        near = tree.query_ball_point(centres, 0.51 * np.abs(chords))
        rows = np.repeat(np.arange(len(edges)), [len(each) for each in near])
        points = self.points[nodes[np.concatenate(near).astype(int)]]
        local = self._along(2 * edges[rows], points)
        reach = self._bulges[2 * edges[rows] + (local.imag < 0)] + _NO_AREA
        between = np.abs(local.real - 0.5) < 0.5 - 1e-9
        inside = between & (np.abs(local.imag) < 4 * local.real * (1 - local.real) * reach)
        return self._cuts_across(edges[rows[inside]], points[inside], local.real[inside])

    def _cuts_across(self, edges: Ints, points: Points, along: Floats) -> tuple[Ints, Floats]:
        """One cut of each edge, about at `along`. Across a strip it is just opposite its point."""
        fractions = along.clip(0.5 - _OFF_CENTRE, 0.5 + _OFF_CENTRE)
        if len(bent := np.flatnonzero(self.bulges(edges) > _NO_AREA)):
            t, places, _ = self.feet(edges[bent], points[bent])
            apart = np.abs(points[bent] - places) / np.abs(self.chords(2 * edges[bent]))
            hugging = apart < _HUGGING * self.bulges(edges[bent])
            # A point that is opposite an end already tells nothing.
            hugging &= np.minimum(t, 1 - t) > np.maximum(apart / 4, _IN_LINE)
            fractions[bent[hugging]] = t[hugging]
        order = np.argsort(np.abs(along - 0.5), kind="stable")
        distinct, first = np.unique(edges[order], return_index=True)
        return distinct, fractions[order[first]]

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
        convex = (turn(chords, ahead) > _IN_LINE * np.abs(chords * ahead)).all(axis=0)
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
            near = (np.abs(local.imag) < _TOUCHING) & (np.abs(local.real - 0.5) < _OFF_CENTRE)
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
            quads.move(self.triangles, quads.sides)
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
        return turn(first, second) <= _NO_AREA * np.abs(first * second)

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
        half = np.where(own[row, corner], far, np.where(is_ahead, ahead, back))
        # Split across from the third corner, if the edge passes it.
        third = self.starts[np.where(own[row, corner], ahead, np.where(is_ahead, back, far))]
        half = half & ~1
        along = self._along(half, self.points[third]).real
        along = np.where(np.abs(along - 0.5) < _OFF_CENTRE, along, 0.5)
        return self._cuts_across(half // 2, self.points[third], along)

    def _along(self, halves: Ints, points: Points) -> Points:
        """The points in units of each half-edge's chord, which runs from 0 to 1."""
        chords, starts = self.chords(halves), self.points[self.starts[halves]]
        return (points - starts) * chords.conj() / (np.abs(chords) ** 2 + TINY)

    def _add_edges(self, starts: Ints, ends: Ints) -> Ints:
        first = self.edge_count
        self.starts = np.r_[self.starts, np.column_stack([starts, ends]).ravel()]
        self.following = grown(self.following, first + len(starts), -1)
        self._bends, self._bulges = (
            grown(a, len(self.starts)) for a in (self._bends, self._bulges)
        )
        return np.arange(first, self.edge_count)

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
        widths = np.where(flat > np.pi - _IN_LINE, -flat, widths)
        return np.where(flat > _NO_AREA, widths, -np.pi).min(axis=(0, 2))
