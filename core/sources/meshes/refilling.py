"""Flat regions of a curved mesh, filled anew where a bent border crosses their triangles.

A hole's rim becomes a circle, which bulges over the thin triangles beside it. `planar` finds other
triangles, and tells which arcs to split; the wall's patches are split with them.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, cross, unit
from ...bezier.basis import CORNERS, curve_basis, side_rows
from ...bezier.nets import cartesian, homogeneous, restrict
from ...patchwork.batch import Batch
from ...patchwork.cutting import Segments, cut_sides
from ...patchwork.side_curves import between
from ...patchwork.surface import Surface
from ...patchwork.topology import compact_topology, components, next_side
from ...planar.edges import grown
from ...planar.polygons import Points
from ...planar.triangulation import Triangulation
from ...runs import expand
from .bent_edges import cubic_nets
from .shaded_mesh import seamless

_MOST_ROUNDS = 6  # of splits: each quarters a bulge, so what is left are borders that cross
_GRAIN = 2.0**-24  # so that an edge's number plus a fraction of it is exact
_THIRDS = np.array([[1 / 3], [2 / 3]])


def flat_regions(surface: Surface, facets: Ints, flat: Bools) -> tuple[Ints, Ints]:
    """Each patch's region, and the joins inside regions. Groups and UV seams divide a facet."""
    joins = surface.topology.joins[surface.topology.opposed]
    one, other = joins.T // 3
    inner = flat[one] & flat[other] & (facets[one] == facets[other])
    inner &= seamless(surface.groups, surface.uvs, joins)
    return components(len(surface), one[inner], other[inner]), joins[inner]


def refilled(
    surface: Surface, regions: Ints, joins: Ints, due: Bools, normals: Floats
) -> tuple[Surface, Ints]:
    """The cubic surface with new triangles for the `due` patches, which are whole regions.

    The new ones come last. For each of them, also a given patch of its region.
    """
    filling = _Filling(surface, regions, joins[due[joins[:, 0] // 3]], due, normals)
    for _ in range(_MOST_ROUNDS):
        edges, fractions = filling.plan.untangle()
        if not len(edges):
            break
        filling.split(edges, fractions)
    return filling.surface(), filling.patches[filling.plan.triangle_regions]


class _Filling:
    """A triangulation, and what its nodes and border edges are in the surface."""

    def __init__(
        self, surface: Surface, regions: Ints, joins: Ints, due: Bools, normals: Floats
    ) -> None:
        self._given, self._due = surface, due
        topology, (batch,) = surface.topology, surface.batches
        self._net = homogeneous(batch.points, batch.full_weights())
        border = np.repeat(due, 3)
        border[joins] = False
        # Each border side starts at a node of its own, and the next one starts in its end's fan.
        sides = np.flatnonzero(border)
        fans = topology.fans(joins, np.ones(len(joins), bool))
        node_of_fan = np.zeros(len(fans), np.intp)
        node_of_fan[fans[sides]] = nodes = np.arange(len(sides))
        following = node_of_fan[fans[next_side(sides)]]
        _, first, own = np.unique(regions[sides // 3], return_index=True, return_inverse=True)
        self.patches = sides[first] // 3  # one of each region
        front = normals[:, self.patches]
        right = unit(cross(front, np.eye(3)[:, np.abs(front).argmin(axis=0)]))
        self._axes = right + 1j * cross(front, right)

        # By edge of the plan: the side that a border lies on, and its span of that side's edge.
        self._sides = sides
        self._spans: Floats = np.where(topology.backward.ravel()[sides, None], [1.0, 0], [0, 1.0])
        # By node: its homogeneous point, and its vertex, which is -1 inside a region.
        self._places = self._curves(nodes)[:, 0]
        self._vertices = topology.corners.ravel()[sides]
        self._uvs = surface.uvs.reshape(-1, 2)[sides]
        self._origins = self._places[first, :3].T
        # Every edge of the surface starts with a cut. New ones make new vertices.
        self._cut_edges: Ints = np.arange(topology.edge_count)
        self._cuts: Floats = np.zeros(topology.edge_count)
        points = self._flattened(self._places[:, None], own)[:, 0]
        self.plan = Triangulation(points, own, np.stack([nodes, following], axis=1), following)
        self._bend(nodes)

    def split(self, edges: Ints, fractions: Floats) -> None:
        """Split these edges of the plan, and the borders of other regions that they touch."""
        plan, topology = self.plan, self._given.topology
        self._sides = grown(self._sides, plan.edge_count, -1)
        self._spans = grown(self._spans, plan.edge_count)
        inner = self._sides[edges] < 0
        t = between(self._spans[edges[~inner]], fractions[~inner, None])[:, 0]
        cut, first = np.unique(self._segments(edges[~inner]), return_index=True)
        t = np.rint(t[first] / _GRAIN) * _GRAIN
        own = topology.edges.ravel()[self._sides[plan.borders]]
        borders = plan.borders[np.isin(own, self._cut_edges[cut])]
        borders = borders[np.isin(self._segments(borders), cut)]
        which = np.searchsorted(cut, self._segments(borders))
        vertices = topology.vertex_count + len(self._cuts) - topology.edge_count + which
        self._cut_edges = np.r_[self._cut_edges, self._cut_edges[cut]]
        self._cuts = np.r_[self._cuts, t]

        start, stop = self._spans[borders].T
        shares = np.r_[(t[which] - start) / (stop - start), fractions[inner]][:, None]
        edges = np.r_[borders, edges[inner]]
        ends = plan.ends(edges).T
        places = (1 - shares) * self._places[ends[0]] + shares * self._places[ends[1]]
        basis = curve_basis(3, shares[: len(borders)])
        places[: len(borders)] = (basis @ self._curves(borders))[:, 0]
        uvs = (1 - shares) * self._uvs[ends[0]] + shares * self._uvs[ends[1]]
        self._places, self._uvs = np.r_[self._places, places], np.r_[self._uvs, uvs]
        self._vertices = np.r_[self._vertices, vertices, np.full(inner.sum(), -1)]

        points = self._flattened(places[:, None], plan.edge_regions(edges))[:, 0]
        halves = plan.split(edges, points)[: len(borders)]
        self._sides = grown(self._sides, plan.edge_count, -1)
        self._spans = grown(self._spans, plan.edge_count)
        self._sides[halves] = self._sides[borders, None]
        self._spans[halves] = np.c_[start, t[which], t[which], stop].reshape(-1, 2, 2)
        self._bend(halves.ravel())

    def surface(self) -> Surface:
        """The other patches, cut where the plan's borders are, and then the plan's triangles."""
        plan, given = self.plan, self._given
        cut = cut_sides(given, self._all_segments())[0]
        assert cut.source is not None and cut.creases is not None and given.creases is not None
        kept, joined, (batch,) = ~self._due[cut.source], cut.topology, cut.batches
        halves, nodes = plan.triangles, plan.starts[plan.triangles]
        sides = grown(self._sides, plan.edge_count, -1)[halves // 2]
        border = sides >= 0

        corners = self._places[nodes]
        inner = corners[:, :, None] + (corners[:, [1, 2, 0]] - corners)[:, :, None] * _THIRDS
        inner[border] = self._curves(halves[border] // 2)[:, 1:3]
        net = homogeneous(batch.points[kept], batch.full_weights()[kept])
        vertices = np.where(
            self._vertices[nodes] < 0, joined.vertex_count + nodes, self._vertices[nodes]
        )
        edges, backward = joined.edge_count + halves // 2, halves % 2 == 1
        edges[border] = self._segments(halves[border] // 2)
        backward[border] = given.topology.backward.ravel()[sides[border]]
        topology = compact_topology(
            np.r_[joined.corners[kept], vertices],
            np.r_[joined.edges[kept], edges],
            np.r_[joined.backward[kept], backward],
        )
        net = np.r_[net, cubic_nets(corners.T, inner.T).T]
        return replace(
            given,
            batches=(Batch(np.arange(len(net)), *cartesian(net)),),
            groups=np.r_[cut.groups[kept], given.groups[self.patches[plan.triangle_regions]]],
            uvs=np.r_[cut.uvs[kept], self._uvs[nodes]],
            creases=np.r_[cut.creases[kept], border & given.creases.ravel()[sides]],
            known_topology=topology,
        )

    def _segments(self, borders: Ints) -> Ints:
        """The cut with which each of these borders starts, seen along the surface's edge."""
        keys = self._cut_edges + self._cuts
        order = np.argsort(keys, kind="stable")  # quick, as most are in order
        own = self._given.topology.edges.ravel()[self._sides[borders]]
        return order[np.searchsorted(keys[order], own + self._spans[borders].min(axis=1))]

    def _all_segments(self) -> Segments:
        """Every side, cut as its edge is. A segment's edge has the number of its cut."""
        topology = self._given.topology
        order = np.lexsort((self._cuts, self._cut_edges))
        edges, starts = self._cut_edges[order], self._cuts[order]
        new = topology.vertex_count - topology.edge_count + order
        vertices = np.where(starts == 0, topology.ends[edges, 0], new)
        stops = np.roll(starts, -1)
        stop_vertices = np.where(stops == 0, topology.ends[edges, 1], np.roll(vertices, -1))
        own = topology.edges.ravel()
        sides, steps = expand(np.bincount(edges)[own])
        rows, backward = (
            np.searchsorted(edges, own)[sides] + steps,
            topology.backward.ravel()[sides],
        )
        return Segments(
            sides,
            np.where(backward, (1 - stops[rows]) % 1, starts[rows]),
            np.where(backward, stop_vertices[rows], vertices[rows]),
            order[rows],
            backward,
        )

    def _curves(self, borders: Ints) -> Floats:
        """(N, 4, 4): the homogeneous nets of these borders."""
        sides, spans = self._sides[borders], self._spans[borders]
        spans = np.where(self._given.topology.backward.ravel()[sides, None], 1 - spans, spans)
        start, end, far = CORNERS[(sides + np.arange(3)[:, None]) % 3][:, :, None]
        domains = np.concatenate([start + spans[..., None] * (end - start), far], axis=1)
        return restrict(self._net[sides // 3], domains)[:, side_rows(3)[0]]

    def _flattened(self, net: Floats, regions: Ints) -> Points:
        """Homogeneous points (N, K, 4) in the planes of their regions."""
        offsets = cartesian(net)[0] - self._origins.T[regions, None]
        return np.einsum("nki,in->nk", offsets, self._axes[:, regions])

    def _bend(self, borders: Ints) -> None:
        curves = self._flattened(self._curves(borders), self.plan.edge_regions(borders))
        self.plan.bend(borders, curves)
