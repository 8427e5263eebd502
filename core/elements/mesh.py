"""The elements in the making: a plan, with its nodes on the ground and its borders on the chains.

A *segment* is the stretch of a chain between two vertices. Each region beside it has it as a border
edge of the plan, and it is only ever split for all of them.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import CORNERS, curve_basis
from ..planar.edges import grown
from ..planar.polygons import Points
from ..runs import expand, starts_of
from .chains import Chains
from .curvature import Curvature
from .demands import Demands
from .division import Division
from .ground import Ground
from .plan import Nodes, Plan

MOST_HALVINGS = 3  # of a segment, for an angle; sizes have foreseen all but a factor of two
_THIRDS = np.linspace(0, 1, 4)
_TO_NET = np.linalg.inv(curve_basis(3, _THIRDS)).T
_INSIDE = 1e-7  # of a segment: at a corner, its own side is the one that counts
_NEAR_ENOUGH = 1e-3  # of the size there: a node lies on the surface, but only near its target


@dataclass(frozen=True, eq=False)
class Wish:
    """What a criterion wants: edges split at fractions, and nodes put in near some triangles."""

    edges: Ints
    fractions: Floats
    rows: Ints | None = None
    nodes: Nodes | None = None


def splitting(halves: Ints, fractions: Floats | float = 0.5) -> Wish | None:
    """To split half-edges, at these fractions along them."""
    return (
        Wish(halves // 2, np.where(halves % 2, 1 - fractions, fractions)) if len(halves) else None
    )


class Mesh:
    def __init__(
        self,
        ground: Ground,
        chains: Chains,
        curvature: Curvature,
        division: Division,
        demands: Demands,
    ) -> None:
        self.ground, self.chains, self.demands = ground, chains, demands
        self.curvature, self.field = curvature, division.field
        topology, counts = ground.surface.topology, np.bincount(division.chains)
        self.positions: Floats = np.empty((3, topology.vertex_count))  # of the vertices on borders
        self.positions[:, topology.corners] = ground.surface.evaluate(CORNERS).transpose(2, 0, 1)

        # By segment.
        self.segment_chains, self.spans = division.chains, division.spans
        self.ends: Ints = chains.ends[division.chains]  # vertices
        inner = np.flatnonzero(self.spans[:, 0] > 0)
        added = self._add_vertices(self.segment_chains[inner], self.spans[inner, 0])
        self.ends[inner, 0] = self.ends[inner - 1, 1] = added
        self.halvings: Ints = MOST_HALVINGS * ~division.spared  # that it has left, for angles

        # By edge of the plan; -1 for inner edges.
        uses, steps = expand(counts[chains.chains])
        backward, own = chains.backward[uses], chains.chains[uses]
        self.uses: Ints = uses
        self.segments: Ints = starts_of(counts)[own] + np.where(
            backward, counts[own] - 1 - steps, steps
        )
        firsts = np.flatnonzero(steps == 0)
        following = np.arange(1, len(uses) + 1)
        following[firsts + counts[chains.chains] - 1] = firsts[chains.following]

        self._vertices = self.ends[self.segments, backward * 1]  # by node; -1 within a region
        nodes = self._on_chains(uses, self.spans[self.segments, backward * 1], self._vertices)
        nodes.places[firsts] = ground.starts(chains.first_sides)
        nodes.openings[firsts[chains.following]] = chains.openings
        nodes.normals[:, firsts] = ground.corner_normals(chains.first_sides)
        ends = np.column_stack([np.arange(len(uses)), following])
        self.plan = Plan(nodes, chains.regions[uses], ends, following, demands.angle)
        self.plan.is_curved = ~ground.is_flat
        self._bend(self.plan.borders)

    @property
    def vertices(self) -> Ints:
        """By node."""
        own = grown(self._vertices, len(self.plan.points), -1)
        return np.where(own < 0, self.positions.shape[1] + np.arange(len(own)), own)

    def segments_of(self, edges: Ints) -> Ints:
        """-1 for inner edges."""
        return np.append(self.segments, -1)[np.minimum(edges, len(self.segments))]

    def shares(self, edges: Ints, fractions: Floats) -> Floats:
        """(N, G): the shares of their chains at these fractions along border edges."""
        spans = self.spans[self.segments[edges]]
        spans = np.where(self.chains.backward[self.uses[edges], None], spans[:, ::-1], spans)
        return spans[:, :1] + fractions * np.diff(spans)

    def sizes(self, regions: Ints, points: Floats) -> Floats:
        return self.field(points, self.curvature.solids[regions])

    def nodes_near(self, starts: Nodes, targets: Floats, guesses: Points) -> tuple[Nodes, Bools]:
        """Inner nodes near targets (3, n), and whether each is on the ground of its region.

        Flat regions take any. The new nodes keep the sizes of `starts`, unless the surface bends.
        """
        ground, nodes = self.ground, starts.take(np.arange(len(starts)))
        nodes.uses[:], found = -1, np.ones(len(starts), bool)
        is_flat = ground.is_flat[ground.regions[starts.patches]]
        flat, curved = np.flatnonzero(is_flat), np.flatnonzero(~is_flat)
        faces = ground.atlas.faces[starts.patches[flat]]
        nodes.places[flat] = places = ground.atlas.in_planes(faces, targets[:, flat])
        origins, x, y = ground.atlas.planes[:3].take(faces, axis=2)
        nodes.positions[:, flat] = origins + places.real * x + places.imag * y
        if len(curved):
            precision = _NEAR_ENOUGH * starts.sizes[curved]
            feet = ground.feet(
                starts.patches[curved], guesses[curved], targets[:, curved], precision
            )
            own = self._on_spots(feet.patches, feet.parameters)
            own.sizes = np.minimum(own.sizes, starts.sizes[curved])
            nodes.put(curved, own)
            found[curved] = feet.misses <= precision
        return nodes, found

    def mend(self, wish: Wish) -> None:
        if wish.rows is not None and wish.nodes is not None:
            self._insert(wish.rows, wish.nodes)
        edges, first = np.unique(wish.edges, return_index=True)
        on_border, fractions = self.plan.following[edges] >= 0, wish.fractions[first]
        if not on_border.all():
            self._split_inner(edges[~on_border], fractions[~on_border])
        if on_border.any():
            self._split_borders(edges[on_border], fractions[on_border])

    def _split_inner(self, edges: Ints, fractions: Floats) -> None:
        """The new node lies on the edge in the map, so no flip brings that back."""
        ground = self.ground
        start, end = (self.plan.nodes.take(each) for each in self.plan.ends(edges).T)
        places = start.places + fractions * (end.places - start.places)
        targets = start.positions + fractions * (end.positions - start.positions)
        curved = np.flatnonzero(~ground.is_flat[ground.regions[start.patches]])
        spots = ground.sought(start.patches[curved], places[curved])
        nodes = start.take(np.arange(len(edges)))
        nodes.frames[0] = targets
        nodes.put(curved, self._on_spots(*spots))
        nodes.places, nodes.uses = places, np.full(len(edges), -1)
        nodes.sizes = np.minimum(nodes.sizes, (start.sizes + end.sizes) / 2)
        apart = np.minimum(*(norm(nodes.positions - each.positions) for each in (start, end)))
        clear = apart > _NEAR_ENOUGH * start.sizes
        self.plan.cut(edges[clear], nodes.take(clear))

    def _split_borders(self, edges: Ints, fractions: Floats) -> None:
        plan, chains = self.plan, self.chains
        cut, first = np.unique(self.segments[edges], return_index=True)
        shares = self.shares(edges[first], fractions[first, None])[:, 0]
        added = self._add_vertices(self.segment_chains[cut], shares)
        halves = len(self.spans) + np.arange(2 * len(cut)).reshape(-1, 2)
        self.spans, self.ends = (
            np.r_[table, np.c_[table[cut, 0], middles, middles, table[cut, 1]].reshape(-1, 2)]
            for table, middles in ((self.spans, shares), (self.ends, added))
        )
        self.segment_chains = np.r_[self.segment_chains, self.segment_chains[cut].repeat(2)]
        self.halvings = np.r_[self.halvings, self.halvings[cut].repeat(2) - 1]

        borders = plan.borders[np.isin(self.segments[plan.borders], cut)]
        rows, uses = np.searchsorted(cut, self.segments[borders]), self.uses[borders]
        self._vertices = np.r_[grown(self._vertices, len(plan.points), -1), added[rows]]
        new = plan.cut(borders, self._on_chains(uses, shares[rows], added[rows]))
        self.uses, self.segments = (
            grown(a, plan.edge_count, -1) for a in (self.uses, self.segments)
        )
        self.uses[new] = uses[:, None]
        self.segments[new] = np.where(chains.backward[uses, None], halves[rows, ::-1], halves[rows])
        self._bend(new.ravel())

    def _insert(self, rows: Ints, nodes: Nodes) -> None:
        """Nodes, and triangles near them. One that lies in no triangle is dropped."""
        while len(rows):
            rows, inside = self.plan.under(rows, nodes.places)
            rows, nodes = rows[inside], nodes.take(inside)
            first = np.unique(rows, return_index=True)[1]
            self.plan.insert(rows[first], nodes.take(first))
            rest = np.delete(np.arange(len(rows)), first)
            rows, nodes = rows[rest], nodes.take(rest)

    def arc_lengths(self, rows: Ints, chords: Floats) -> Floats:
        """(3, N): about the lengths along the surface of triangles' sides; 0 for borders."""
        halves = self.plan.triangles[rows].T
        normals = self.plan.nodes.normals.take(self.plan.starts[halves], axis=1)
        turns = normals[:, [1, 2, 0]] - normals
        return chords * (1 + dot(turns, turns) / 20) * (self.plan.following[halves // 2] < 0)

    def _add_vertices(self, chains: Ints, shares: Floats) -> Ints:
        points = self.chains.at(self.chains.leaders[chains], shares)[0]
        self.positions = np.hstack([self.positions, points])
        return self.positions.shape[1] - len(chains) + np.arange(len(chains))

    def _on_spots(self, patches: Ints, parameters: Floats) -> Nodes:
        places, frames = self.ground.frames(patches, parameters)
        sizes, uses = self.curvature.at(patches, parameters), np.full(len(patches), -1)
        normals, openings = unit(cross(frames[1], frames[2])), np.full(len(patches), np.pi)
        return Nodes(places, frames, normals, sizes, patches, parameters, openings, uses)

    def _on_chains(self, uses: Ints, shares: Floats, vertices: Ints) -> Nodes:
        ground, regions = self.ground, self.chains.regions[uses]
        nodes = self._on_spots(*self.chains.spots(uses, shares))
        nodes.uses, nodes.frames[0] = uses.copy(), self.positions[:, vertices]
        nodes.sizes = np.minimum(nodes.sizes, self.sizes(regions, nodes.positions))
        # In a cusp, a patch's own normal is noise.
        flat = np.flatnonzero(ground.is_flat[regions])
        _, x, y, normals = ground.atlas.planes.take(ground.atlas.faces[nodes.patches[flat]], axis=2)
        nodes.frames[1:, :, flat], nodes.normals[:, flat] = (x, y), normals
        return nodes

    def _bend(self, edges: Ints) -> None:
        plan, uses = self.plan, self.uses[edges].repeat(2)
        places = self.ground.places(
            *self.chains.spots(uses, self.shares(edges, _THIRDS[1:3]).ravel())
        )
        start, end = plan.points[plan.ends(edges)].T
        plan.bend(edges, np.column_stack([start, places[0].reshape(-1, 2), end]) @ _TO_NET)
        shares = self.shares(edges, np.array([_INSIDE, 1 - _INSIDE]))
        plan.lean(edges, self.chains.at(uses, shares.ravel())[1].reshape(3, -1, 2))
