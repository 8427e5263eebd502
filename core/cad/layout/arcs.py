"""Each edge is cut once, into *arcs* that all its faces share, and each arc is fitted once."""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, norm
from ...bezier.basis import curve_basis
from ...bezier.evaluation import combine
from ...bezier.nets import elevate_curves
from ...patchwork.smoothness import crowded
from ...planar.edges import grown
from ..charts.ruling_crossings import Cuts
from ..geometry.brep import Brep
from ..geometry.curves import WIDEST_TURN, turns
from ..geometry.fits import CurveFit, by_density, interpolated
from ..geometry.gaps import edge_gaps, vertex_positions

USUAL_SHARE = 5e-6  # of a part's size: the accuracy where no tolerance is given
CUSP = np.radians(1)  # the angle to which a cusp is opened, if the accuracy allows
# Of the accuracy, for an arc's fit and for a cusp: the rest is left for the patches.
_OWN_SHARE, _CUSP_SHARE = 0.4, 0.3
_BLUR_SHARE = 0.05  # of an edge's gap: so much it wiggles where its exporter has forced it
_RELATIVE_ERROR = 2e-4  # of an arc's length, so that small features keep their directions
_CUSP_PEAK = 4 / 27  # of t (1 - t)^2


class Arcs:
    """Numbers are never used twice: an arc that is split gives way to two new ones."""

    def __init__(self, brep: Brep, fit: CurveFit, accuracies: Floats, cuts: Cuts) -> None:
        """`accuracies` holds one for each part. The first arcs follow each other, edge by edge."""
        self._brep, self._fit = brep, fit
        self._accuracies = accuracies[brep.edge_parts]
        # By part: the shortest edge worth making. Single precision still tells its direction.
        self.shortest: Floats = np.minimum(accuracies, USUAL_SHARE * brep.sizes)
        used = np.unique(brep.trims.edges)
        self.positions: Floats = vertex_positions(brep, used)
        self._shifts = self.positions[brep.edge_vertices] - brep.edge_ends
        self._blurs = edge_gaps(brep, accuracies[brep.face_parts])
        # (E,): from an edge to its faces, and from its ends to its vertices.
        self.gaps: Floats = self._blurs + norm(self._shifts.T).max(axis=0)
        self._own_gaps = self.gaps.copy()
        self._nudges = np.zeros_like(self.positions)  # by vertex
        self._leans = np.zeros((len(self.gaps), 2, 3))
        self._cusps = np.full((len(self.gaps), 2), CUSP)

        self.edges: Ints = np.zeros(0, np.intp)
        self.ends: Ints = np.zeros((0, 2), np.intp)  # vertices
        self.parameters: Floats = np.zeros((0, len(fit.nodes) + 2))  # at its ends and the nodes
        self.nets: Floats = np.zeros((0, fit.degree + 1, 3))
        self.errors: Floats = np.zeros(0)  # from the edge's curve, but for `gaps`
        self.coarse: Bools = np.zeros(0, bool)  # it must be split
        self._knots = np.r_[0, fit.nodes, 1]

        edges, t = self._first_cuts(used, cuts)
        last, first = np.r_[edges[1:] != edges[:-1], True], np.r_[True, edges[1:] != edges[:-1]]
        vertices = brep.edge_vertices[edges, last * 1]
        vertices[~first & ~last] = self._add_vertices(edges[~first & ~last], t[~first & ~last])
        pairs = np.flatnonzero(~last)[:, None] + [0, 1]
        self._add(edges[~last], t[pairs], vertices[pairs])

    def lengths(self, arcs: Ints) -> Floats:
        return norm(np.diff(self.nets[arcs], axis=1).T).sum(axis=0)

    def is_straight(self, arcs: Ints) -> Bools:
        edges = self.edges[arcs]
        return self._brep.curves.is_line[edges] & ~self._leans[edges].any(axis=(-2, -1))

    def split(self, arcs: Ints, fractions: Floats) -> Ints:
        """Gives the halves (N, 2)."""
        edges, (start, end) = self.edges[arcs], self.ends[arcs].T
        t = interpolated(fractions[:, None], self._knots, self.parameters[arcs])[:, 0]
        bounds = self.parameters[arcs][:, [0, -1]]
        if (free := self._brep.curves.is_spline[edges]).any():
            # Cuts that are to lie opposite each other must be just where they are asked for.
            shares = curve_basis(self._fit.degree, fractions[free])[..., None]
            points = (self.nets[arcs[free]] * shares).sum(axis=1).T[..., None]
            near = t[free, None] + (bounds[free] - t[free, None]) / 2
            close = self._accuracies[edges[free]] / 100
            found = self._brep.curves.project(edges[free], t[free, None], points, near, close)
            t[free] = found[0][:, 0]
        middle, (low, high) = self._add_vertices(edges, t), bounds.T
        self._nudges[middle] = (1 - fractions[:, None]) * self._nudges[start]
        self._nudges[middle] += fractions[:, None] * self._nudges[end]
        self.positions[middle] += self._nudges[middle]
        ranges, ends = (
            np.column_stack([low, t, t, high]),
            np.column_stack([start, middle, middle, end]),
        )
        return self._add(np.repeat(edges, 2), ranges.reshape(-1, 2), ends.reshape(-1, 2)).reshape(
            -1, 2
        )

    def lean(self, arcs: Ints, ends: Ints, directions: Floats, angles: Floats) -> Ints:
        """Open cusps of these angles, by turning the arcs' ends. Gives the arcs that changed.

        Between two tangent sides, a triangle would have no normal at its corner.
        """
        np.add.at(self._leans, (self.edges[arcs], ends), directions)
        np.minimum.at(self._cusps, (self.edges[arcs], ends), angles)
        changed = np.unique(arcs)
        self._shape(changed, self.parameters[changed][:, [0, -1]])
        return changed

    def nudge(self, vertices: Ints, shifts: Floats, arcs: Ints) -> None:
        """Move distinct vertices, and with them these arcs. It counts as a gap of their edges."""
        self._nudges[vertices] += shifts
        self.positions[vertices] += shifts
        edges, moved = self.edges[arcs], self.nudged(self.ends[arcs]).max(axis=0)
        np.maximum.at(self.gaps, edges, self._own_gaps[edges] + moved)
        self._shape(arcs, self.parameters[arcs][:, [0, -1]])

    def nudged(self, vertices: Ints) -> Floats:
        return norm(self._nudges[vertices].T)

    def _first_cuts(self, edges: Ints, cuts: Cuts) -> tuple[Ints, Floats]:
        """Edges and parameters, in order: ends, corners, given cuts, and evenly by turning."""
        curves = self._brep.curves
        cornered, at = curves.corners()
        cornered, at = cornered[np.isin(cornered, edges)], at[np.isin(cornered, edges)]
        edges, t = _sorted(np.r_[edges, edges, cornered], np.r_[curves.ranges[edges].T.ravel(), at])
        edges, t = _with_cuts(edges, t, cuts)
        pairs = np.flatnonzero(edges[1:] == edges[:-1])[:, None] + [0, 1]
        pairs = pairs[~curves.is_line[edges[pairs[:, 0]]]]
        more_edges, more = [edges], [t]
        for density, rows in by_density(curves.spans(edges[pairs[:, 0]], t[pairs]), 8):
            own, (low, high) = edges[pairs[rows, 0]], t[pairs[rows]].T[..., None]
            exact = low + np.linspace(0, 1, 32 * density + 1) * (high - low)
            # Chords pass over tiny hooks, which tangents would find.
            bends = np.pad(turns(np.diff(curves.at(own, exact)[0])), ((0, 0), (1, 1)), "edge")
            turned = np.cumsum((bends[:, 1:] + bends[:, :-1]) / 2 + 1e-9, axis=1)
            counts = np.ceil(turned[:, -1] / (0.96 * WIDEST_TURN)).astype(np.intp)
            shares = np.pad(turned / turned[:, -1:], ((0, 0), (1, 0)))
            wanted = np.arange(1, counts.max()) / counts[:, None]
            more.append(interpolated(wanted.clip(0, 1), shares, exact)[wanted < 1])
            more_edges.append(np.repeat(own, counts - 1))
        return _sorted(np.concatenate(more_edges), np.concatenate(more))

    def _add_vertices(self, edges: Ints, t: Floats) -> Ints:
        points = self._brep.curves.at(edges, t[:, None])[0, ..., 0].T
        self.positions = np.concatenate(
            [self.positions, points + self._shift(edges, t[:, None])[:, 0]]
        )
        self._nudges = grown(self._nudges, len(self.positions))
        return np.arange(len(self.positions) - len(edges), len(self.positions))

    def _shift(self, edges: Ints, t: Floats) -> Floats:
        """(N, G, 3): what takes each curve's ends to its vertices, spread along it."""
        fractions = self._brep.fractions(edges, t)
        return np.stack([1 - fractions, fractions], axis=2) @ self._shifts[edges]

    def _add(self, edges: Ints, ranges: Floats, ends: Ints) -> Ints:
        arcs = len(self.edges) + np.arange(len(edges))
        self.edges, self.ends = np.r_[self.edges, edges], np.concatenate([self.ends, ends])
        self.parameters, self.nets, self.errors, self.coarse = (
            grown(array, len(self.edges))
            for array in (self.parameters, self.nets, self.errors, self.coarse)
        )
        self._shape(arcs, ranges)
        return arcs

    def _shape(self, arcs: Ints, ranges: Floats) -> None:
        curves, fit, edges = self._brep.curves, self._fit, self.edges[arcs]
        accuracies, (low, high) = self._accuracies[edges], ranges.T[..., None]
        t = low + self._knots * (high - low)
        samples = curves.at(edges, t)[0]
        if (free := curves.is_spline[edges]).any():
            own = curves.at(edges[free], low[free] + fit.draft_nodes * (high - low)[free])[0]
            draft, fractions = fit.draft(own)
            guesses = low[free] + fractions * (high - low)[free]
            found = curves.project(edges[free], guesses, draft, ranges[free], accuracies[free] / 10)
            t[free, 1:-1], samples[:, free, 1:-1] = found
        nets = fit.fit(samples[..., [0, -1]].transpose(1, 2, 0), samples[..., 1:-1])

        errors = np.zeros(len(arcs))
        bent = np.flatnonzero(~curves.is_line[edges])
        for density, rows in by_density(curves.spans(edges[bent], ranges[bent]), 6):
            rows, checks = bent[rows], crowded(3 * fit.degree * density + 3)[1:-1]
            points = combine(nets[rows], curve_basis(fit.degree, checks))
            guesses = interpolated(checks, self._knots, t[rows])
            feet = curves.project(edges[rows], guesses, points, ranges[rows], accuracies[rows])[1]
            errors[rows] = norm(points - feet).max(axis=1)

        legs = np.diff(nets, axis=1).transpose(2, 0, 1)
        lengths = norm(legs).sum(axis=1)
        tangents = legs @ curve_basis(fit.degree - 1, self._knots).T
        allowed = (_RELATIVE_ERROR * lengths).clip(accuracies / 100, _OWN_SHARE * accuracies)
        # An edge that misses its faces has wiggles of its own, which would only fold them.
        allowed = np.maximum(allowed, _BLUR_SHARE * self._blurs[edges])
        self.coarse[arcs] = (errors > allowed) | (turns(tangents).sum(axis=1) > WIDEST_TURN)
        # A hook that is too small to follow is cut off.
        least = np.maximum(accuracies / 10, 2 * self.shortest[self._brep.edge_parts[edges]])
        hooks = self.coarse[arcs] & (lengths <= least) & (self.ends[arcs, 0] != self.ends[arcs, 1])
        nets[hooks], errors[hooks] = fit.line(nets[hooks][:, [0, -1]]), lengths[hooks] / 2
        self.coarse[arcs] &= lengths > least

        room = _CUSP_SHARE * np.maximum(accuracies, self.gaps[edges])
        opening = np.minimum(CUSP, room / (_CUSP_PEAK * lengths + TINY))
        angles = np.maximum(opening[:, None] - self._cusps[edges], 0) * (
            ranges == curves.ranges[edges]
        )
        leans = self._leans[edges] * (angles * lengths[:, None])[..., None]
        nets += elevate_curves(np.pad(leans / 3, ((0, 0), (1, 1), (0, 0))), fit.degree)
        nets += fit.line(self._shift(edges, ranges) + self._nudges[self.ends[arcs]])
        nets[:, [0, -1]] = self.positions[self.ends[arcs]]
        leaning = _CUSP_PEAK * norm(leans.T).sum(axis=0)
        self.coarse[arcs] |= leaning > 2.1 * room
        self.parameters[arcs], self.nets[arcs], self.errors[arcs] = t, nets, errors + leaning


def _with_cuts(edges: Ints, t: Floats, cuts: Cuts) -> tuple[Ints, Floats]:
    """A cut is left out if one that is there already will do."""
    edges, t, leeways = np.r_[edges, cuts[0]], np.r_[t, cuts[1]], np.r_[0 * t, cuts[2]]
    order = np.lexsort((t, edges))
    while True:
        first, second = order[:-1], order[1:]
        close = t[second] - t[first] < np.maximum(leeways[first], leeways[second])
        close &= edges[first] == edges[second]
        close[1:] &= ~close[:-1]
        if not close.any():
            return edges[order], t[order]
        order = np.delete(
            order, (np.arange(len(first)) + (leeways[second] > leeways[first]))[close]
        )


def _sorted(edges: Ints, t: Floats) -> tuple[Ints, Floats]:
    order = np.lexsort((t, edges))
    return edges[order], t[order]
