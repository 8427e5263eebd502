"""The borders of the faces, and the marks on them that become vertices.

A *trim* is a face's border from one corner of the model to the next. The trims along one CAD edge
share the marks of the first of them, their *lead*, so the mesh is closed whatever the faces do.
A *position* counts patch sides along all trims, with a gap of one between trims:

    trim 0         trim 1
    +---+---+      +---+---+---+
    0   1   2      3   4  4.5  6
"""

from functools import cache

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit
from ...bezier.basis import curve_basis
from ...bezier.nets import elevate_curves
from ...patchwork.atlas import Atlas
from ...patchwork.side_curves import segment_distance
from ...patchwork.topology import first_of_each
from ...runs import expand, run_starts
from ..density import AIM
from .cycles import ranks_along
from .goal import Goal

_KINK = np.cos(np.radians(5))  # within a CAD edge: more than any fit leaves, so it is designed
_STRAIGHT = 1e-7  # of an edge's length: what single precision cannot show
_NOISE = 1e-3  # of a slight sag: an edge that turns within less only wobbles
_SAME = 1e-7  # of a side: marks that are one


class Borders:
    def __init__(self, atlas: Atlas, goal: Goal) -> None:
        self.goal, loops, topology = goal, atlas.loops, atlas.surface.topology
        nets = _side_nets(atlas, loops.sides)
        vertices = topology.corners.ravel()[loops.sides]
        self.is_corner = _corners(atlas, vertices, nets)  # by vertex of the patches
        heads, ranks = ranks_along(loops.following, self.is_corner[vertices])
        order = np.lexsort((ranks, heads))
        # By row: the sides, trim after trim.
        self.sides, self.nets = loops.sides[order], nets[order]
        self.trims: Ints = np.cumsum(ranks[order] == 0) - 1
        # By trim.
        self.firsts = np.flatnonzero(ranks[order] == 0)
        self.sizes = np.diff(self.firsts, append=len(order))
        every, first = np.arange(len(self.firsts)), order[self.firsts]
        self.starts: Floats = self.firsts + every + 0.0
        self.faces, self.loops, self.vertices = (
            a[first] for a in (loops.faces, loops.loops, vertices)
        )
        last = order[self.firsts + self.sizes - 1]
        self.following = np.searchsorted(first, loops.following[last])
        edges, backward = topology.edges.ravel()[self.sides], topology.backward.ravel()[self.sides]
        self.edge_rows = first_of_each(edges, topology.edge_count)  # the lead's, or beyond the last
        self.lead_rows = self.edge_rows[edges]
        self.leads = self.trims[self.lead_rows[self.firsts]]
        self.against: Bools = (backward != backward[self.lead_rows])[self.firsts]
        self.collapsed: Bools = topology.collapsed[edges[self.firsts]]  # as a NURBS pole is
        self.frozen = np.zeros(len(every), bool)  # by lead: its marks are a patch mesh's

        self.fractions = np.linspace(0, 1, goal.samples + 1)
        # (B, S + 1): the positions at which the sides are sampled
        self.grid: Floats = (np.arange(len(order)) + self.trims)[:, None] + self.fractions
        fewest, repeats = self._fewest()
        self._measure(fewest)
        own = np.flatnonzero(self.leads == every)
        self.marks: Floats = np.sort(
            np.concatenate([self.starts[own], (self.starts + self.sizes)[own]])
        )
        # Where a hole touches a wall, two straight edges lie on each other. They must stay two.
        if len(repeats := repeats[1, self.straight[repeats].all(axis=0)]):
            self.add(self.starts[repeats] + self.sizes[repeats] / 2)

    def across(self, trims: Ints, positions: Floats, back: bool = False) -> Floats:
        """From positions on trims to the same points of their leads, or `back`."""
        here, there = self.starts[trims], self.starts[self.leads[trims]]
        along = positions - (there if back else here)
        along = np.where(self.against[trims], self.sizes[trims] - along, along)
        return along + (here if back else there)

    def trims_at(self, positions: Floats) -> Ints:
        return np.searchsorted(self.starts, positions + 0.5) - 1

    def rows_at(self, trims: Ints, positions: Floats) -> tuple[Ints, Floats]:
        """The row of each position's side, and the fraction along it."""
        along = positions - self.starts[trims]
        steps = np.minimum(along.astype(np.intp), self.sizes[trims] - 1)
        return self.firsts[trims] + steps, along - steps

    def points(self, rows: Ints, fractions: Floats) -> Floats:
        """(3, n)"""
        basis = curve_basis(self.nets.shape[1] - 1, fractions)
        return np.einsum("nk,nkc->cn", basis, self.nets[rows])

    def segments(self, trims: Ints) -> tuple[Ints, Ints, Ints]:
        """Between the marks on these trims, in order: each one's trim, and its two marks."""
        leads = self.leads[trims]
        first = np.searchsorted(self.marks, self.starts[leads])
        last = np.searchsorted(self.marks, self.starts[leads] + self.sizes[leads])
        rows, steps = expand(last - first)
        against = self.against[trims[rows]]
        starts = np.where(against, last[rows] - steps, first[rows] + steps)
        return trims[rows], starts, starts + 1 - 2 * against

    def add(self, marks: Floats) -> Floats:
        """Gives those that are new."""
        marks = np.sort(marks[~self.frozen[self.trims_at(marks)]])
        after = np.searchsorted(self.marks, marks).clip(1, len(self.marks) - 1)
        gaps = np.minimum(self.marks[after] - marks, marks - self.marks[after - 1])
        marks = marks[(gaps > _SAME) & run_starts(marks, _SAME)]
        self.marks = np.sort(np.concatenate([self.marks, marks]), kind="stable")
        return marks

    def freeze(self, marks: Floats, leads: Ints) -> None:
        """These marks take the place of all that lie between the ends of these leads."""
        self.frozen[leads] = True
        own = self.trims_at(self.marks)
        ends = (self.marks == self.starts[own]) | (self.marks == (self.starts + self.sizes)[own])
        self.marks = np.union1d(self.marks[ends | ~self.frozen[own]], marks)

    def wanted_marks(self, threshold: float) -> Floats:
        """Equal shares of each segment whose own bend needs more than `threshold` of them."""
        steps = np.interp(self.marks, self._stations, self._steps)
        leads = self.trims_at(self.marks)
        needs = np.diff(steps) * (np.diff(leads) == 0)
        counts = np.where(needs > threshold, np.ceil(needs), 1).astype(np.intp)
        rows, places = expand(counts - 1)
        wanted = steps[rows] + needs[rows] * (places + 1) / counts[rows]
        return np.interp(wanted, self._steps, self._stations)

    def straying_marks(self) -> Floats:
        """The worst sample of each segment that strays too far, as where its bend is uneven."""
        if not len(self._uneven):
            return np.zeros(0)
        positions = self.grid[self._uneven, 1:].ravel()
        after = np.searchsorted(self.marks, positions)
        used, numbers = np.unique(np.array([after - 1, after]).ravel(), return_inverse=True)
        ends = self.points(*self.rows_at(self.trims_at(self.marks[used]), self.marks[used]))
        start, end = ends[:, numbers.reshape(2, -1)].swapaxes(0, 1)
        sags = segment_distance(self._uneven_points.reshape(3, -1), start, end)
        far = np.flatnonzero(sags > self.goal.border_sag)
        far = far[np.argsort(-sags[far], kind="stable")]
        return positions[far[np.unique(after[far], return_index=True)[1]]]

    def _measure(self, fewest: Floats) -> None:
        """`needs` (B, S): the share of a segment that each interval between samples asks for."""
        goal, count = self.goal, len(self.firsts)
        rows = np.flatnonzero(self.lead_rows == np.arange(len(self.sides)))
        trims, nets = self.trims[rows], self.nets[rows].T
        start = self.nets[self.firsts, 0].T
        chords = self.nets[self.firsts + self.sizes - 1, -1].T - start
        offsets = nets - start[:, None, trims]
        squares = dot(chords, chords)[trims]
        bent = norm(cross(offsets, chords[:, None, trims])).max(axis=0) >= _STRAIGHT * squares
        self.straight: Bools = (np.bincount(trims, bent, count) == 0)[self.leads] | self.collapsed
        rows = rows[~self.straight[trims]]
        trims = self.trims[rows]

        points = curve_basis(nets.shape[1] - 1, self.fractions) @ self.nets[rows].T
        legs = points[:, 2::2] - points[:, :-1:2]
        lengths = norm(legs) + TINY
        sags = norm(cross(points[:, 1::2] - points[:, :-1:2], legs)) / lengths
        turns = 4 * np.arctan(2 * sags / lengths)
        sags = np.maximum(sags, lengths * turns / 8)
        by_angle = np.minimum(turns / (AIM * goal.angle), np.sqrt(sags / (_NOISE * goal.slight)))
        needs = np.maximum(np.sqrt(sags / (AIM * goal.deflection)), by_angle).T
        # No loop is left with two segments, and no two edges with one between the same vertices.
        totals = np.bincount(trims, needs.sum(axis=1), count) + TINY
        needs *= np.maximum(fewest / totals, 1)[trims, None]
        own = np.zeros((len(self.sides), len(self.fractions) - 1))
        own[rows] = np.repeat(needs / 2, 2, axis=1)
        flipped = self.against[self.trims, None]
        self.needs: Floats = np.where(flipped, own[self.lead_rows, ::-1], own[self.lead_rows])
        self._stations = self.grid.ravel()
        self._steps = np.cumsum(np.c_[0 * own[:, 0], own + 1e-9])

        curvatures = np.c_[(turns / lengths).max(axis=0), -(turns / lengths).min(axis=0)]
        most = np.full((count, 2), -np.inf)
        np.maximum.at(most, trims, curvatures)
        uneven = (most.sum(axis=1) > 0.05 * most[:, 0])[trims]  # not a circle, to a fit's noise
        self._uneven, self._uneven_points = rows[uneven], points[:, 1:, uneven].swapaxes(1, 2)

    def _fewest(self) -> tuple[Floats, Ints]:
        """By lead, a little under the fewest segments that it may have. Also the pairs (2, n)
        of leads between the same two corners."""
        ends = np.sort(np.c_[self.vertices, self.vertices[self.following]])
        leads = np.flatnonzero((self.leads == np.arange(len(ends))) & ~self.collapsed)
        keys = ends[leads] @ (len(self.is_corner), 1)
        order = np.argsort(keys, kind="stable")
        again, fewest = np.flatnonzero(~run_starts(keys[order])), np.zeros(len(ends))
        fewest[leads[order[again]]] = fewest[leads[order[again - 1]]] = 1.5
        return np.where(ends[:, 0] == ends[:, 1], 2.5, fewest), leads[order[again - [[1], [0]]]]


def _side_nets(atlas: Atlas, sides: Ints) -> Floats:
    curves = list(atlas.surface.along_sides(sides))
    size = max(batch.points.shape[1] for batch in curves)
    nets = np.empty((len(sides), size, 3))
    for batch in curves:
        nets[batch.index] = elevation(batch.points.shape[1], size) @ batch.points
    return nets


@cache
def elevation(size: int, wanted: int) -> Floats:
    """From a curve's net of this many points to one of more."""
    return elevate_curves(np.eye(size)[None], wanted - 1)


def _corners(atlas: Atlas, vertices: Ints, nets: Floats) -> Bools:
    """(V,): told by vertex, so that all faces along an edge agree."""
    loops, topology = atlas.loops, atlas.surface.topology
    seen = np.zeros(topology.edge_count, bool)
    seen[topology.edges[atlas.borders]] = True
    corners: Bools = np.bincount(topology.ends[seen].ravel(), minlength=topology.vertex_count) != 2
    leaving, arriving = unit((nets[:, 1] - nets[:, 0]).T), unit((nets[:, -1] - nets[:, -2]).T)
    kinks = dot(arriving, leaving[:, loops.following]) < _KINK
    corners[vertices[loops.corners]] = corners[vertices[loops.following[kinks]]] = True
    lowest = np.full(loops.loops.max() + 1, topology.vertex_count)
    np.minimum.at(lowest, loops.loops, vertices)
    corners[lowest[np.bincount(loops.loops, corners[vertices]) == 0]] = True
    return corners
