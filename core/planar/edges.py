"""The nodes and edges of many flat regions, and the curves that their borders are.

Edge e has two half-edges: 2 e runs with it, and 2 e + 1 against it. A *border* edge has its region
on the left, and may be a curve. Inner edges are straight, but for the diagonals of `strips`.
Numbers are never used twice, so a caller can keep data by edge: an edge that is flipped or split
gives way to new ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints
from ..bezier.basis import curve_basis
from ..runs import expand
from .polygons import Points

NO_AREA, IN_LINE = 1e-12, 1e-6  # radians: rounding, and what no solver tells from a line
_INNER_SAMPLES = np.linspace(0, 1, 10)[1:-1]  # along a curve, for its bulge
OFF_CENTRE = 0.35  # of its length: how far from its middle an edge may be split
_HUGGING = 0.5  # of its bulge: a node so near a curve is across a strip from it
_FOOT_STEPS = 5  # of Gauss and Newton, which converge at once so near a curve


def grown(array: NDArray[Any], count: int, value: Any = 0) -> NDArray[Any]:
    """The array with `count` rows, of which the new ones hold `value`."""
    added = np.full((count - len(array), *array.shape[1:]), value, array.dtype)
    return np.concatenate([array, added])


class Edges:
    def __init__(self, points: Points, regions: Ints, ends: Ints, following: Ints) -> None:
        """Nodes (n,) with their regions, and border edges: nodes (E, 2), and the next of each.

        Loops that touch share a node.
        """
        self.points, self.regions = points, regions
        self.starts: Ints = ends.ravel()  # (2 E,): each half-edge's first node
        self.following: Ints = following  # (E,): -1 for all but the present border edges
        self._bends: Floats = np.zeros(ends.size)  # from each half-edge's chord to its tangent
        self._bulges: Floats = np.zeros(ends.size)  # to its left, over the chord's length
        self._curves: Points = np.zeros((len(ends), 2), complex)  # nets less chords, in chords

    @property
    def edge_count(self) -> int:
        return len(self.following)

    @property
    def borders(self) -> Ints:
        return np.flatnonzero(self.following >= 0)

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
                t = (t + along / (np.abs(tangents) ** 2 + NO_AREA)).clip(0, 1)
        chords = self.chords(2 * edges)
        places = self.points[self.starts[2 * edges]] + here * chords
        return t, places, np.exp(1j * np.angle(tangents * chords))

    def crowded(self, edges: Ints) -> tuple[Ints, Floats]:
        """The border edges with a node between curve and chord, and where to split each.

        Until there are none, the chords may cross each other though the curves do not.
        """
        edges = edges[self.bulges(edges) > NO_AREA]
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
        reach = self._bulges[2 * edges[rows] + (local.imag < 0)] + NO_AREA
        between = np.abs(local.real - 0.5) < 0.5 - 1e-9
        inside = between & (np.abs(local.imag) < 4 * local.real * (1 - local.real) * reach)
        return self._cuts_across(edges[rows[inside]], points[inside], local.real[inside])

    def _cuts_across(self, edges: Ints, points: Points, along: Floats) -> tuple[Ints, Floats]:
        """One cut of each edge, about at `along`. Across a strip it is just opposite its point."""
        fractions = along.clip(0.5 - OFF_CENTRE, 0.5 + OFF_CENTRE)
        if len(bent := np.flatnonzero(self.bulges(edges) > NO_AREA)):
            t, places, _ = self.feet(edges[bent], points[bent])
            apart = np.abs(points[bent] - places) / np.abs(self.chords(2 * edges[bent]))
            hugging = apart < _HUGGING * self.bulges(edges[bent])
            # A point that is opposite an end already tells nothing.
            hugging &= np.minimum(t, 1 - t) > np.maximum(apart / 4, IN_LINE)
            fractions[bent[hugging]] = t[hugging]
        order = np.argsort(np.abs(along - 0.5), kind="stable")
        distinct, first = np.unique(edges[order], return_index=True)
        return distinct, fractions[order[first]]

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
