"""The sides of the elements, by the paper's constrained fit for curves.

A side is sampled where a circular arc through its ends and its middle comes nearest to the surface
or to its chain. So it runs at an even speed, whatever the speed of the patches under it. Only on an
unmapped patch it keeps the patch's own parameters.
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, dot, norm
from ..bezier.evaluation import combine
from ..bezier.nets import elevate_curves
from ..cad.geometry.fits import curve_fit
from ..planar.edges import grown
from ..planar.polygons import Points
from .mesh import Mesh
from .reduction import curve_reduction

_CUSP = np.radians(10)  # in a sharper corner, a fit's error could close the angle
_STRAIGHT = 1e-12  # of the largest coordinate
_INSIDE = 1e-9  # of a chain: at its end, its own last side is the one that counts


class _Table:
    """Curves by their numbers, each fitted once."""

    def __init__(self, degree: int, samples: int) -> None:
        self.nets: Floats = np.zeros((0, degree + 1, 3))
        self.errors: Floats = np.zeros(0)
        self.bent: Bools = np.zeros(0, bool)
        self.straightened: Bools = np.zeros(0, bool)
        self.known: Bools = np.zeros(0, bool)
        # Where the samples were taken: spots for inner edges, shares of the chain for segments.
        self.patches: Ints = np.zeros((0, samples), np.intp)
        self.parameters: Floats = np.zeros((0, samples, 2))

    def missing(self, numbers: Ints) -> Ints:
        if numbers.max(initial=-1) >= len(self.known):
            count = int(numbers.max()) * 3 // 2 + 1
            vars(self).update({name: grown(array, count) for name, array in vars(self).items()})
        numbers = np.unique(numbers[~self.known[numbers]])
        self.known[numbers] = True
        return numbers


class Curves:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self.fit = mesh, curve_fit(mesh.demands.degree)
        self.edges, self._segments = (_Table(self.fit.degree, len(self.fit.nodes)) for _ in "es")
        self._rounding = _STRAIGHT * np.abs(mesh.positions).max()
        chains = mesh.chains
        cusps = np.flatnonzero(chains.openings < _CUSP)
        self._pinned = np.zeros((len(chains), 2), bool)  # the ends of chains that lie in a cusp
        for uses, end in (cusps, True), (chains.following[cusps], False):
            self._pinned[chains.chains[uses], (chains.backward[uses] ^ end) * 1] = True

    def sides(self, halves: Ints) -> Floats:
        """(N, 3, degree + 1, 3): the nets of triangles' sides (N, 3), each in its direction."""
        edges = self.edges.missing(halves.ravel() // 2)
        on_border = self._mesh.plan.following[edges] >= 0
        self._fit_borders(edges[on_border])
        self._fit_inner(edges[~on_border])
        sides = self.edges.nets[halves // 2]
        return np.where(halves[..., None, None] % 2 == 1, sides[:, :, ::-1], sides)

    def straighten(self, edges: Ints) -> Ints:
        """Gives the edges that changed, as a border does for all its regions."""
        mesh, borders = self._mesh, self._mesh.plan.borders
        segments = np.setdiff1d(mesh.segments_of(edges), [-1])
        edges = np.union1d(edges, borders[np.isin(mesh.segments[borders], segments)])
        for table, numbers in (self.edges, edges), (self._segments, segments):
            lines = self.fit.line(table.nets[numbers][:, [0, -1]])
            table.errors[numbers] += norm(combine(table.nets[numbers] - lines, self.fit.basis)).max(
                axis=1
            )
            table.nets[numbers], table.bent[numbers], table.straightened[numbers] = (
                lines,
                False,
                True,
            )
        return edges

    def _fit_borders(self, edges: Ints) -> None:
        mesh, own, shared = self._mesh, self.edges, self._segments
        segments, uses = mesh.segments[edges], mesh.uses[edges]
        self._fit_segments(shared.missing(segments))
        backward = mesh.chains.backward[uses]
        nets, shares = shared.nets[segments], shared.parameters[segments, :, 0]
        nets[backward], shares[backward] = nets[backward, ::-1], shares[backward, ::-1]
        own.nets[edges], own.errors[edges] = nets, shared.errors[segments]
        own.bent[edges] = shared.bent[segments]
        own.straightened[edges] = shared.straightened[segments]
        self._keep_spots(edges, *mesh.chains.spots(uses.repeat(shares.shape[1]), shares.ravel()))

    def _fit_segments(self, segments: Ints) -> None:
        mesh, chains, t = self._mesh, self._mesh.chains, self.fit.nodes
        owners, spans = mesh.segment_chains[segments], mesh.spans[segments]
        ends, uses = mesh.positions[:, mesh.ends[segments]], chains.leaders[owners]
        draft = _arcs(ends, chains.at(uses, spans.mean(axis=1))[0], t).reshape(3, -1)
        shares, each = (spans[:, :1] + t * np.diff(spans)).ravel(), owners.repeat(len(t))
        for _ in range(3):
            points, tangents, _ = chains.at(chains.leaders[each], shares)
            ahead = dot(draft - points, tangents)
            shares = (shares + ahead / (chains.lengths[each] + TINY)).clip(0, 1)
        samples = (points + ahead * tangents).reshape(3, -1, len(t))

        exact = np.flatnonzero(chains.is_exact[owners])
        steps = chains.steps(owners[exact, None], spans[exact])
        steps = steps[:, :1] + t * np.diff(steps)
        points = chains.frames(uses[exact].repeat(len(t)), steps.ravel())[0]
        samples[:, exact] = points.reshape(3, -1, len(t))
        self._segments.parameters[segments, :, 0] = shares.reshape(-1, len(t))
        self._segments.parameters[segments[exact], :, 0] = spans[exact, :1] + t * np.diff(
            spans[exact]
        )

        nets = self.fit.fit(ends.transpose(1, 2, 0), samples)
        pinned = self._pinned[owners] & (spans == [0, 1]) & (mesh.demands.reduced > 2)
        if len(rows := np.flatnonzero(pinned.any(axis=1))):
            nets[rows] = self._pinned_nets(nets[rows], uses[rows], pinned[rows])
        self._keep(self._segments, segments, nets, samples)

    def _pinned_nets(self, nets: Floats, uses: Ints, pinned: Bools) -> Floats:
        """They leave their cusps as their chains do, and a conversion has nothing to change."""
        nets = curve_reduction(self.fit.degree, self._mesh.demands.reduced) @ nets
        for end, second, share, sign in (0, 1, _INSIDE, 1), (-1, -2, 1 - _INSIDE, -1):
            tangents = sign * self._mesh.chains.at(uses, np.full(len(uses), share))[1].T
            legs = np.linalg.norm(nets[:, second] - nets[:, end], axis=1, keepdims=True)
            nets[pinned[:, end], second] = (nets[:, end] + legs * tangents)[pinned[:, end]]
        return elevate_curves(nets, self.fit.degree)

    def _fit_inner(self, edges: Ints) -> None:
        ground, plan, t = self._mesh.ground, self._mesh.plan, self.fit.nodes
        self.edges.nets[edges] = self.fit.line(plan.nodes.positions.T[plan.ends(edges)])
        edges = edges[~ground.is_flat[plan.edge_regions(edges)]]
        exact = ground.unmapped[plan.nodes.patches[plan.starts[2 * edges]]]
        for own, sample in (edges[exact], self._at_places), (edges[~exact], self._near_arcs):
            if len(own):
                ends = plan.ends(own)
                places = plan.points[ends[:, :1]] + t * np.diff(plan.points[ends])
                samples = sample(own, places.ravel()).reshape(3, -1, len(t))
                nets = self.fit.fit(plan.nodes.positions.T[ends], samples)
                self._keep(self.edges, own, nets, samples)

    def _at_places(self, edges: Ints, places: Points) -> Floats:
        ground, plan = self._mesh.ground, self._mesh.plan
        patches = plan.nodes.patches[plan.starts[2 * edges]].repeat(len(self.fit.nodes))
        spots = ground.under(patches, places)
        self._keep_spots(edges, *spots)
        return ground.atlas.space.frames(*spots)[0]

    def _near_arcs(self, edges: Ints, places: Points) -> Floats:
        ground, plan, t = self._mesh.ground, self._mesh.plan, self.fit.nodes
        ends = plan.ends(edges)
        points, patches = plan.nodes.positions[:, ends], plan.nodes.patches[ends.max(axis=1)]
        lengths = norm(points[..., 1] - points[..., 0])
        middles = ground.sure_feet(
            patches, plan.points[ends].mean(axis=1), points.mean(axis=2), lengths
        )
        draft = _arcs(points, middles.points, t).reshape(3, -1)
        feet = ground.sure_feet(
            middles.patches.repeat(len(t)), places, draft, lengths.repeat(len(t))
        )
        self._keep_spots(edges, feet.patches, feet.parameters)
        self.edges.errors[edges] = feet.misses.reshape(-1, len(t)).max(axis=1)
        return feet.points

    def _keep_spots(self, edges: Ints, patches: Ints, parameters: Floats) -> None:
        self.edges.patches[edges] = patches.reshape(-1, len(self.fit.nodes))
        self.edges.parameters[edges] = parameters.T.reshape(-1, len(self.fit.nodes), 2)

    def _keep(self, table: _Table, numbers: Ints, nets: Floats, samples: Floats) -> None:
        lines = self.fit.line(nets[:, [0, -1]])
        table.bent[numbers] = bent = np.abs(nets - lines).max(axis=(1, 2)) > self._rounding
        table.nets[numbers] = nets = np.where(bent[:, None, None], nets, lines)
        errors = norm(combine(nets, self.fit.basis) - samples)
        table.errors[numbers] = np.maximum(table.errors[numbers], errors.max(axis=1))


def _arcs(ends: Floats, middles: Floats, t: Floats) -> Floats:
    """(3, N, G): cubics that are nearly circles, between ends (3, N, 2) and through middles."""
    chords = ends[..., 1] - ends[..., 0]
    bulges, squares = middles - ends.mean(axis=2), dot(chords, chords) + TINY
    bulges -= dot(bulges, chords) / squares * chords
    rounding = np.minimum(4 * dot(bulges, bulges) / squares, 1)[:, None] * t * (1 - t) * (1 - 2 * t)
    return ends[..., :1] + (t - rounding) * chords[..., None] + 4 * t * (1 - t) * bulges[..., None]
