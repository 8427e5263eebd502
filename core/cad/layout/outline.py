"""The triangles of all faces in their charts, and the curves that their edges are in space.

A *node* is a vertex as one face has it: a seam's vertex is two nodes. Each edge of the plan has
three nets. `flat` lies in the chart, `clean` on the face's surface, and `nets` is what patches
share. The last two differ where the file has a gap.
"""

from functools import partial

import numpy as np

from ...arrays import Bools, Floats, Ints, norm
from ...bezier.evaluation import combine
from ...patchwork.topology import components
from ...planar.edges import grown
from ...planar.polygons import Points
from ...planar.triangulation import Triangulation
from ...runs import expand, starts_of
from ..charts.charts import Charts
from ..charts.ruling_crossings import count_crossings, trim_crossings
from ..geometry.brep import Brep
from ..geometry.curves import WIDEST_TURN, turns
from ..geometry.fits import CurveFit
from .arcs import Arcs

# Between a border and its chord, in the chart: an arc of 120 degrees, and a little.
_STEEPEST = np.radians(62)
# Of the surface's normal along a border: arcs at their limit must pass.
_WIDEST_TWIST = 1.05 * WIDEST_TURN
# In the chart, so about radians: a shorter edge twists only at a singular point.
_LEAST_TWISTED = 0.3
_TORN = 0.3  # of a face's chart, from one trim's end to the next one's start: no gap is so wide
_ASTRAY = 0.1  # of a part's size, from a vertex to a surface: that is another surface
_HAIRLINE = 1e-6  # of a part's size: single precision gives a narrower face no front
_SAME_PLACE = 1e-2  # of a face's chart, for two nodes of one vertex: a seam's lie far apart


class Outline:
    def __init__(
        self, brep: Brep, fit: CurveFit, accuracies: Floats, rough: Bools, errors: Floats
    ) -> None:
        """`accuracies` holds one for each part. Faces that are `rough` are never abandoned, and
        none is followed much more closely than its surface's own error.
        """
        self.brep, self.fit = brep, fit
        self.accuracies: Floats = np.maximum(accuracies[brep.face_parts], errors / 4)
        self.charts = Charts(brep.surfaces, brep.poles, self.accuracies, fit.degree)
        self.arcs = Arcs(brep, fit, accuracies, trim_crossings(brep, self.charts, self.accuracies))
        trims, arcs = brep.trims, self.arcs
        # By face: what is smaller than its gaps is not worth a triangle.
        self.blurs: Floats = _HAIRLINE * brep.sizes[brep.face_parts]
        np.maximum.at(self.blurs, trims.faces, arcs.gaps[trims.edges])
        self.hairlines: Bools = self.charts.widths < self.blurs  # faces too narrow to have a front
        self.rough = rough
        firsts = np.searchsorted(arcs.edges, trims.edges)
        counts = np.searchsorted(arcs.edges, trims.edges, side="right") - firsts
        starts, (own, steps) = starts_of(counts), expand(counts)
        # By edge of the plan; -1 for inner edges.
        self.trims: Ints = own
        backward = trims.backward[self.trims]
        self.edge_arcs: Ints = firsts[self.trims] + np.where(
            backward, counts[self.trims] - 1 - steps, steps
        )
        following = np.arange(1, len(steps) + 1)
        following[starts + counts - 1] = starts[trims.following]

        faces = trims.faces[self.trims]
        vertices, points, feet = self._ends(self.trims, self.edge_arcs, backward * 1)
        arrivals = self._ends(self.trims, self.edge_arcs, ~backward * 1)[1]
        reach = np.zeros(len(brep.faces))
        np.maximum.at(reach, faces, np.abs(points - points[np.searchsorted(faces, faces)]))
        torn = faces[np.abs(arrivals - points[following]) > _TORN * reach[faces]]
        offsets = norm((arcs.positions[vertices] - feet).T)
        astray = faces[~(offsets <= _ASTRAY * brep.sizes[brep.face_parts[faces]])]
        kept, nodes = np.unique(
            _twins(faces, vertices, points, _SAME_PLACE * reach[faces]), return_inverse=True
        )
        self.vertices: Ints = vertices[kept]  # by node
        self.feet: Floats = feet[kept]
        ends = np.column_stack([nodes, nodes[following]])
        self.plan = Triangulation(points[kept], faces[kept], ends, following)
        self.abandoned: dict[int, str] = {}  # faces that get no patches, and why
        self.abandon(astray, "its edges do not lie on its surface")
        self.abandon(torn, "its boundary does not close on its surface")
        if self.charts.rulings.ruled.any():
            self.plan.toll = partial(count_crossings, self.plan, self.charts)

        size = fit.degree + 1
        self.flat: Points = np.zeros((0, size), complex)
        self.clean: Floats = np.zeros((0, size, 3))
        self.nets: Floats = np.zeros((0, size, 3))
        self.normals: Floats = np.zeros((0, len(fit.nodes), 3))  # along borders
        self.coarse: Bools = np.zeros(0, bool)  # the edge must be split
        self.divisible: Bools = np.zeros(0, bool)  # it is longer than the file's gaps blur
        self.slants: Bools = np.zeros(0, bool)  # it is a diagonal that follows its strip
        self.runs: Floats = np.zeros(0)  # the lengths of inner edges that are measured
        self.measured: Bools = np.zeros(0, bool)
        self.shaped: Bools = np.zeros(0, bool)
        self._shape_borders(self.plan.borders)

    def abandon(self, faces: Ints, cause: str) -> None:
        if len(faces := faces[~self.rough[faces]]):
            self.abandoned = dict.fromkeys(faces.tolist(), cause) | self.abandoned
            self.plan.clear(faces)

    def is_backward(self, edges: Ints) -> Bools:
        """Whether border edges run against their arcs."""
        return self.brep.trims.backward[self.trims[edges]]

    def lengths(self, edges: Ints) -> Floats:
        """In space. Inner edges count from end to end until they are measured."""
        start, end = self.arcs.positions[self.vertices[self.plan.ends(edges)]].T.swapaxes(0, 1)
        lengths, border = (
            np.maximum(norm(end - start), self.runs[edges]),
            self.edge_arcs[edges] >= 0,
        )
        lengths[border] = self.arcs.lengths(self.edge_arcs[edges[border]])
        return lengths

    def offsets(self, edges: Ints) -> Floats:
        """How far the file's gaps hold the ends of edges from their surfaces."""
        ends = self.plan.ends(edges)
        return norm((self.arcs.positions[self.vertices[ends]] - self.feet[ends]).T).max(axis=0)

    def make_room(self) -> None:
        count = self.plan.edge_count
        self.trims, self.edge_arcs = (grown(a, count, -1) for a in (self.trims, self.edge_arcs))
        if count > len(self.flat):
            for name in (
                "flat",
                "clean",
                "nets",
                "normals",
                "coarse",
                "divisible",
                "slants",
                "runs",
                "measured",
                "shaped",
            ):
                setattr(self, name, grown(getattr(self, name), count + count // 2))

    def split(self, edges: Ints, fractions: Floats) -> None:
        """Split edges of the plan. An arc is split for all its faces."""
        plan, arcs = self.plan, self.arcs
        self.make_room()
        edges, first = np.unique(edges, return_index=True)
        fractions, border = fractions[first], self.edge_arcs[edges] >= 0
        inner = edges[~border]
        along = np.where(self.is_backward(edges), 1 - fractions, fractions)[border]
        cut, first = np.unique(self.edge_arcs[edges[border]], return_index=True)
        borders = plan.borders[np.isin(self.edge_arcs[plan.borders], cut)]
        halves = arcs.split(cut, along[first])[np.searchsorted(cut, self.edge_arcs[borders])]
        trims = self.trims[borders]
        vertices, points, feet = self._ends(trims, halves[:, 0], np.ones(len(trims), np.intp))

        middles = plan.points[plan.starts[2 * inner]] + fractions[~border] * plan.chords(2 * inner)
        faces = plan.edge_regions(inner)
        lifted = self.brep.surfaces.at(faces, self.charts.places(faces, middles[:, None]))[
            0, ..., 0
        ].T
        self.vertices = np.r_[self.vertices, vertices, len(arcs.positions) + np.arange(len(inner))]
        arcs.positions = np.concatenate([arcs.positions, lifted])
        self.feet = np.concatenate([self.feet, feet, lifted])
        # A strip's diagonal has the shape of its borders, and cannot outlast them.
        in_strips = plan.triangles[self.slants[plan.triangles // 2].any(axis=1)] // 2
        plan.empty(plan.edge_regions(borders[np.isin(borders, in_strips)]))
        new = plan.split(np.r_[borders, inner], np.r_[points, middles])[: len(borders)]
        self.make_room()
        self.trims[new] = trims[:, None]
        self.edge_arcs[new] = np.where(self.is_backward(borders)[:, None], halves[:, ::-1], halves)
        self._shape_borders(new.ravel())

    def reshape(self, arcs: Ints) -> None:
        """Follow arcs that have changed, or whose ends have moved. Their faces start anew."""
        plan = self.plan
        edges = plan.borders[np.isin(self.edge_arcs[plan.borders], arcs)]
        backward = self.is_backward(edges)
        for end in 0, 1:
            _, points, feet = self._ends(self.trims[edges], self.edge_arcs[edges], backward ^ end)
            nodes = plan.ends(edges)[:, end]
            plan.points[nodes], self.feet[nodes] = points, feet
        plan.empty(plan.edge_regions(edges))
        # The borders beside them may have followed a node that was placed a little otherwise.
        self._shape_borders(plan.borders[np.isin(plan.ends(plan.borders), plan.ends(edges)).any(1)])

    def _ends(self, trims: Ints, arcs: Ints, ends: Ints) -> tuple[Ints, Points, Floats]:
        """The vertex at one end of each arc, and its place in a trim's chart and on its surface."""
        brep, vertices, faces = self.brep, self.arcs.ends[arcs, ends], self.brep.trims.faces[trims]
        fractions = brep.fractions(self.arcs.edges[arcs], self.arcs.parameters[arcs, -ends, None])
        points = self.arcs.positions[vertices].T[..., None]
        guesses = brep.trims.guesses(trims, fractions)
        feet = brep.surfaces.project(faces, guesses, points, self.accuracies[faces] / 10)
        # A pole's vertex belongs at the pole, also where a gap holds it off.
        poles = np.flatnonzero(self.charts.at_pole(faces, self.charts.flat(faces, guesses))[:, 0])
        feet.places[poles] = guesses[poles]
        feet.points[:, poles] = brep.surfaces.at(faces[poles], guesses[poles])[0]
        return vertices, self.charts.flat(faces, feet.places)[:, 0], feet.points[..., 0].T

    def lay(self, edges: Ints, guesses: Points, points: Floats) -> None:
        """Set `flat` and `clean` from points near the surface, at the fit's nodes."""
        brep, ends, faces = self.brep, self.plan.ends(edges), self.plan.edge_regions(edges)
        feet = brep.surfaces.project(faces, guesses, points, self.accuracies[faces] / 10)
        flat = self.charts.flat(faces, feet.places)
        self.flat[edges] = self.fit.fit(self.plan.points[ends][..., None], flat[None])[..., 0]
        self.clean[edges] = self.fit.fit(self.feet[ends], feet.points)
        self.normals[edges] = feet.normals.transpose(1, 2, 0)

    def _shape_borders(self, edges: Ints) -> None:
        self.make_room()
        arcs, backward = self.edge_arcs[edges], self.is_backward(edges)
        nets, t = self.arcs.nets[arcs], self.arcs.parameters[arcs, 1:-1]
        nets[backward], t[backward] = nets[backward, ::-1], t[backward, ::-1]
        guesses = self.brep.trims.guesses(
            self.trims[edges], self.brep.fractions(self.arcs.edges[arcs], t)
        )
        self.lay(edges, guesses, combine(nets, self.fit.basis))
        self.nets[edges], self.shaped[edges], self.measured[edges] = nets, True, True
        steep = self.plan.bend(edges, self.flat[edges]) > _STEEPEST
        resolved = self.arcs.lengths(arcs) > np.maximum(
            10 * self.offsets(edges), self.accuracies[self.plan.edge_regions(edges)]
        )
        twisted = turns(self.normals[edges].transpose(2, 0, 1)).sum(axis=1) > _WIDEST_TWIST
        # At a singular point the normal flips, however short the edge.
        twisted &= np.abs(self.plan.chords(2 * edges)) > _LEAST_TWISTED
        resolved &= ~self.hairlines[self.plan.edge_regions(edges)]
        self.divisible[edges] = resolved
        self.coarse[edges] = self.arcs.coarse[arcs] | ((steep | twisted) & resolved)


def _twins(faces: Ints, vertices: Ints, points: Points, reach: Floats) -> Ints:
    """One label for the nodes at which a face's loops touch."""
    order = np.lexsort((vertices, faces))
    pairs = [np.zeros((2, 0), np.intp)]
    for step in range(1, len(order)):
        first, second = order[:-step], order[step:]
        same = (faces[first] == faces[second]) & (vertices[first] == vertices[second])
        if not same.any():
            break
        same &= np.abs(points[first] - points[second]) <= reach[first]
        pairs.append(np.stack([first[same], second[same]]))
    labels = components(len(order), *np.hstack(pairs))
    return np.unique(labels, return_index=True)[1][labels]
