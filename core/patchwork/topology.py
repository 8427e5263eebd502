"""Which patches share which corners and edges.

A *side* belongs to one patch and is numbered 3 * patch + s; it runs from corner s to the next.
Sides share an *edge*, and corners a *vertex*. An edge with two sides is a *join*.

            4
      +-----------+        Patch 0 has the sides 0, 1 and 2, and patch 1 has 3, 4 and 5.
      | `.   5    |        Sides 1 and 5 make a join. They run against each other, so the two
    2 |    `.     | 3      fronts agree: the join is *opposed*. The other four edges are *open*.
      |   1   `.  |
      +-----------+
            0
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import corner_points, inner_points, point_count, side_rows

_FEW = 20_000  # items and links, for which building a sparse matrix costs more than it saves


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` items, so that linked ones get one label; labels follow first appearance."""
    if count + len(first) > _FEW:
        links = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
        labels: Ints = connected_components(links, directed=False)[1].astype(np.intp)
        return labels
    roots = np.arange(count)
    while len(first):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while ((above := roots[roots]) != roots).any():
            roots = above
        first, second = roots[first], roots[second]
        first, second = first[first != second], second[first != second]
    return ((roots == np.arange(count)).cumsum() - 1)[roots]


def first_of_each(labels: Ints, count: int) -> Ints:
    """The first position at which each of `count` labels stands."""
    first = np.full(count, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    return first


def sum_by(labels: Ints, vectors: Floats, count: int) -> Floats:
    """(c, count): the sum of the vectors (c, N) with each label."""
    return np.array([np.bincount(labels, values, count) for values in vectors], float)


def compact(labels: Ints) -> Ints:
    """Small non-negative labels, in the same order but without gaps."""
    return (np.cumsum(np.bincount(labels.ravel()) > 0) - 1)[labels]


def next_side(sides: Ints) -> Ints:
    """The following side of the same patch. Its start is this side's end."""
    return sides + 1 - 3 * (sides % 3 == 2)


@dataclass(frozen=True, eq=False)
class Topology:
    corners: Ints  # (P, 3): the vertex at each corner
    edges: Ints  # (P, 3): the edge of each side
    backward: Bools  # (P, 3): the side runs against its edge
    collapsed: Bools  # (E,): the edge is a single point, a pole; it has one side

    @cached_property
    def vertex_count(self) -> int:
        return int(self.corners.max()) + 1

    @property
    def edge_count(self) -> int:
        return len(self.collapsed)

    @cached_property
    def valence(self) -> Ints:
        """(E,): the number of sides on each edge."""
        return np.bincount(self.edges.ravel(), minlength=self.edge_count)

    @cached_property
    def owners(self) -> Ints:
        """(E,): the first side of each edge."""
        return first_of_each(self.edges.ravel(), self.edge_count)

    @cached_property
    def ends(self) -> Ints:
        """(E, 2): the vertices at the start and the end of each edge."""
        ends = self.corners.ravel()[np.stack([self.owners, next_side(self.owners)], axis=1)]
        return np.where(self.backward.ravel()[self.owners, None], ends[:, ::-1], ends)

    @property
    def open(self) -> Bools:
        """(E,): the edge is a free boundary."""
        return (self.valence == 1) & ~self.collapsed

    @cached_property
    def joins(self) -> Ints:
        """(J, 2): the two sides of each edge that has exactly two."""
        edges = self.edges.ravel()
        sides = np.arange(len(edges))
        second = sides[(self.valence[edges] == 2) & (self.owners[edges] != sides)]
        return np.stack([self.owners[edges[second]], second], axis=1)

    @cached_property
    def join_edges(self) -> Ints:
        """(J,): the edge of each join."""
        return self.edges.ravel()[self.joins[:, 0]]

    @cached_property
    def opposed(self) -> Bools:
        """(J,): the two sides run against each other, as they do where the fronts agree."""
        backward = self.backward.ravel()[self.joins]
        return backward[:, 0] != backward[:, 1]

    @cached_property
    def poles(self) -> Bools:
        """(V,): an edge is collapsed into the vertex."""
        poles = np.zeros(self.vertex_count, bool)
        poles[self.ends[self.collapsed, 0]] = True
        return poles

    @cached_property
    def shells(self) -> Ints:
        """(P,): the connected sheet of each patch. Sheets end at non-manifold edges."""
        return components(len(self.corners), *(self.joins // 3).T)

    @cached_property
    def flipped(self) -> Bools:
        """(P,): the patch faces the other way than most of its shell."""
        count = len(self.corners)
        if self.opposed.all():
            return np.zeros(count, bool)
        # Each patch appears twice, once with each front; a join links the fronts that agree.
        first, second = (self.joins // 3).T
        turn = count * ~self.opposed
        fronts = components(
            2 * count, np.r_[first, first + count], np.r_[second + turn, second + count - turn]
        )
        votes = np.bincount(fronts[:count], minlength=2 * count)
        own, other = fronts[:count], fronts[count:]
        return (votes[own] < votes[other]) | ((votes[own] == votes[other]) & (own > other))

    def fans(self, joins: Ints, opposed: Bools) -> Ints:
        """(3 P,): one label for corners that reach each other across these joins (J, 2) alone."""
        first, second = joins.T
        poles = self.owners[self.collapsed]
        facing_start = np.where(opposed, next_side(second), second)
        facing_end = np.where(opposed, second, next_side(second))
        return components(
            self.edges.size,
            np.r_[first, next_side(first), poles],
            np.r_[facing_start, facing_end, next_side(poles)],
        )

    def lattice_numbers(self, steps: int) -> Ints:
        """(P, K): a number for each lattice point of each patch, equal where they are shared."""
        numbers = np.empty((len(self.corners), point_count(steps)), np.intp)
        numbers[:, corner_points(steps)] = self.corners
        real = ~self.collapsed
        starts = self.vertex_count + (np.cumsum(real) - 1) * (steps - 1)
        rising = np.arange(steps - 1)
        along = starts[self.edges, None] + np.where(self.backward[..., None], rising[::-1], rising)
        sides = np.where(real[self.edges, None], along, self.corners[..., None])
        numbers[:, side_rows(steps)[:, 1:-1]] = sides
        inner = inner_points(steps)
        own = np.arange(len(numbers) * len(inner)).reshape(len(numbers), len(inner))
        numbers[:, inner] = self.vertex_count + real.sum() * (steps - 1) + own
        return numbers


def compact_topology(corners: Ints, edges: Ints, backward: Bools) -> Topology:
    """The topology without poles that has these vertices and edges, numbered anew from 0."""
    edges = compact(edges)
    return Topology(compact(corners), edges, backward, np.zeros(int(edges.max()) + 1, bool))


def unjoined(count: int) -> Topology:
    """The topology of patches that share nothing."""
    sides = np.arange(3 * count).reshape(count, 3)
    return Topology(sides, sides, np.zeros((count, 3), bool), np.zeros(3 * count, bool))
