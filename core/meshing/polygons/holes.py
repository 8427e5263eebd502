"""The cuts of the plane faces, kept as positions on their trims, and borders that are crowded."""

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, norm
from ...patchwork.atlas import Atlas
from ...planar.triangulation import Triangulation
from ...runs import expand, next_corners
from .borders import Borders
from .cuts import find_cuts
from .cycles import cycles
from .nodes import Nodes, border_nodes
from .walls import Outlines

_SHARED = 0.05  # of a cut's length: the cuts of two faces that end so near share their vertex


class Holes:
    def __init__(self, atlas: Atlas, borders: Borders) -> None:
        self._atlas, self._borders = atlas, borders
        firsts = np.unique(borders.loops, return_index=True)[1]
        self.loops: Ints = np.bincount(borders.faces[firsts], minlength=len(atlas.kinds))  # by face
        self._ends = np.zeros((2, 0))

    def cut(self, planes: Bools, thorough: bool) -> Steps[None]:
        """Give these faces new cuts, with marks at their ends."""
        borders, chosen = self._borders, planes & (self.loops > 1)
        if not chosen.any():
            return
        nodes, following = border_nodes(self._atlas, borders, None, chosen)
        order, sizes = cycles(following)
        by_face = np.argsort(nodes.faces[order], kind="stable")
        sizes = sizes[np.argsort(nodes.faces[order[np.cumsum(sizes) - 1]], kind="stable")]
        nodes, following = nodes.take(order[by_face]), next_corners(sizes)
        divisible = (borders.straight & ~borders.frozen[borders.leads])[nodes.trims]
        outlines = Outlines(nodes.places, following, expand(sizes)[0], nodes.faces, divisible)
        segments, fractions = yield from find_cuts(outlines, thorough)
        start, end = nodes.points[:, segments], nodes.points[:, following[segments]]
        points, marks = start + fractions * (end - start), nodes.marks[0, segments]
        new = np.flatnonzero(fractions > 0)
        if len(new):
            wanted = points.reshape(3, -1)[:, new]
            own = self._marks_at(nodes.marks[:, segments.ravel()[new]], wanted)
            reach = _SHARED * np.tile(norm(points[:, 0] - points[:, 1]), 2)[new]
            order = np.argsort(own)
            own, new, wanted, reach = own[order], new[order], wanted[:, order], reach[order]
            same = norm(np.diff(wanted)) < np.minimum(reach[1:], reach[:-1])
            same &= np.diff(borders.trims_at(own)) == 0
            own[1:][same] = own[:-1][same]
            marks.flat[new] = own
            borders.add(own)
        kept = ~chosen[borders.faces[borders.trims_at(self._ends[0])]]
        self._ends = np.c_[self._ends[:, kept], borders.across(nodes.trims[segments], marks, True)]

    def edges(self, nodes: Nodes, due: Bools) -> Ints:
        """(2, n): the cuts of these faces, between their border nodes."""
        borders = self._borders
        ends = self._ends[:, due[borders.faces[borders.trims_at(self._ends[0])]]]
        positions = borders.across(nodes.trims, nodes.marks[0], back=True)
        return np.searchsorted((positions[1:] + positions[:-1]) / 2, ends)

    def crowded_marks(self, planes: Bools) -> Floats:
        """Marks for the curved segments whose chords may cross another border of their face."""
        borders = self._borders
        nodes, following = border_nodes(self._atlas, borders, None, planes)
        ends = np.c_[np.arange(len(nodes)), following]
        plan = Triangulation(nodes.places, nodes.faces, ends, following)
        middles = self._atlas.in_planes(nodes.faces, self._points(nodes.marks.mean(axis=0)))
        start, end = nodes.places[ends.T]
        # A parabola through the middle, with some room for a curve that is none.
        plan.bend(ends[:, 0], np.c_[start, 2.2 * middles - 0.6 * (start + end), end])
        edges, fractions = plan.crowded(np.flatnonzero(~borders.straight[nodes.trims]))
        return nodes.marks[0, edges] + fractions * np.diff(nodes.marks[:, edges], axis=0)[0]

    def _points(self, marks: Floats) -> Floats:
        return self._borders.points(*self._borders.rows_at(self._borders.trims_at(marks), marks))

    def _marks_at(self, spans: Floats, points: Floats) -> Floats:
        """Where straight segments (2, n) pass these points. Their pace need not be even."""
        trials = spans[0] + np.linspace(0, 1, 17)[:, None] * (spans[1] - spans[0])
        passed = self._points(trials.ravel()).reshape(3, *trials.shape)
        along, wanted = norm(passed - passed[:, :1]), norm(points - passed[:, 0])
        at = (
            (along < wanted).sum(axis=0).clip(1, len(trials) - 1) - [[1], [0]],
            np.arange(len(wanted)),
        )
        (low, high), (first, last) = along[at], trials[at]
        return first + (last - first) * (wanted - low) / (high - low)
