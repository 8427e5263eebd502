"""Which faces share which edges and vertices, and which shells make solids."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints
from ...errors import RtbError
from ...patchwork.combining import subset
from ...patchwork.shells import find_shells
from ...patchwork.surface import Surface
from ...patchwork.topology import Topology, components, first_of_each


@dataclass(frozen=True, eq=False)
class Brep:
    topology: Topology  # manifold: at most two sides an edge, and nothing shared between shells
    turned: Bools  # (P,): the face looks the other way than its patch
    shells: Ints  # (P,)
    closed: Bools  # (S,)
    containers: Ints  # (S,): the shell of which this one is a cavity, or -1


def without_slivers(surface: Surface) -> Surface:
    """Drop patches that are a point, or flat with a collapsed side: a face needs an area."""
    collapsed = surface.topology.collapsed[surface.topology.edges]
    kept = np.flatnonzero(~np.where(surface.degrees == 1, collapsed.any(1), collapsed.all(1)))
    if len(kept) == len(surface):
        return surface
    if not len(kept):
        raise RtbError("no patch has an area")
    sealed = _zipped(surface.topology, (surface.degrees == 1) & (collapsed.sum(axis=1) == 1))
    return subset(replace(surface, known_topology=sealed, origin=None), kept)


def _zipped(topology: Topology, lines: Bools) -> Topology:
    """The two sides of each patch that is only a line become one edge, for its neighbours."""
    pairs = topology.edges[lines]
    pairs = pairs[~topology.collapsed[pairs]].reshape(-1, 2)
    labels = components(topology.edge_count, *pairs.T)
    first = first_of_each(labels, int(labels.max()) + 1)
    against = topology.ends[:, 0] != topology.ends[first[labels], 0]
    backward = topology.backward ^ against[topology.edges]
    return Topology(topology.corners, labels[topology.edges], backward, topology.collapsed[first])


def find_brep(surface: Surface) -> Brep:
    """Every closed shell faces away from what it encloses; STEP itself turns those of cavities."""
    shells = find_shells(surface)
    turned = surface.topology.flipped ^ (shells.volumes < 0)[shells.labels]
    joins, opposed = _manifold_joins(surface.topology, shells.labels, turned)
    topology = _joined_only_at(surface.topology, joins, opposed)
    torn = np.zeros(len(shells.closed), bool)
    torn[shells.labels[topology.owners[topology.open] // 3]] = True
    closed = shells.closed & ~torn
    containers = np.where(closed & closed[shells.containers], shells.containers, -1)
    return Brep(topology, turned, shells.labels, closed, containers)


def _manifold_joins(topology: Topology, shells: Ints, turned: Bools) -> tuple[Ints, Bools]:
    """(J, 2): the sides that may share an edge in STEP, and (J,): they run against each other.

    They are alone on their edge within their shell, and belong to two patches whose faces agree on
    the front.
    """
    keys = (topology.edges * (int(shells.max()) + 1) + shells[:, None]).ravel()
    _, labels, counts = np.unique(keys, return_inverse=True, return_counts=True)
    sides = np.argsort(labels, kind="stable")
    pairs = sides[counts[labels[sides]] == 2].reshape(-1, 2)
    backward, turns = topology.backward.ravel()[pairs], turned[pairs // 3]
    opposed = backward[:, 0] != backward[:, 1]
    agree = opposed == (turns[:, 0] == turns[:, 1])
    shared = agree & (pairs[:, 0] // 3 != pairs[:, 1] // 3)
    return pairs[shared], opposed[shared]


def _joined_only_at(topology: Topology, joins: Ints, opposed: Bools) -> Topology:
    """The topology with no other joins. Each edge runs with its first side."""
    count = topology.edges.size
    first, second = joins.T
    edges = components(count, first, second)
    backward = np.zeros(count, bool)
    backward[second] = opposed
    collapsed = topology.collapsed[topology.edges.ravel()]
    return Topology(
        topology.fans(joins, opposed).reshape(-1, 3),
        edges.reshape(-1, 3),
        backward.reshape(-1, 3),
        collapsed[first_of_each(edges, count - len(joins))],
    )
