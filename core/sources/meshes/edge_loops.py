"""Edge loops: which bend between facets carries on from which, at each vertex."""

import numpy as np

from ...arrays import TINY, Ints, dot
from ...patchwork.topology import Topology
from .facets import Bends, Facets

_WIDEST_TURN = np.cos(np.radians(65))  # a hexagon is a coarse circle, and a square is not
_WIDEST_UNEVEN_TURN = np.cos(np.radians(34))  # a line turns into an arc by half a step
_SLIGHT = np.radians(1)  # a bend that is less is the rounding of a flat
_MOST_EDGES = 6  # at a vertex; no loop runs through a pole


def continuations(topology: Topology, facets: Facets, bends: Bends) -> Ints:
    """(2, N): pairs of ends that carry on from each other. Of B bends, b starts at b and ends at
    B + b, in the direction of its first side."""
    vertices = topology.corners.ravel()[bends.sides].ravel()
    directions = np.concatenate([bends.directions, -bends.directions], axis=1)
    lengths = np.tile(bends.lengths, 2)
    wanted = np.tile(facets.polygonal[bends.facets].any(axis=0), 2)
    busy = np.bincount(vertices)[vertices] > _MOST_EDGES
    ends = np.flatnonzero((np.bincount(vertices, wanted)[vertices] > 1) & ~busy)
    ends = ends[np.argsort(vertices[ends], kind="stable")]
    pairs = np.concatenate([(ends[:-step], ends[step:]) for step in range(1, _MOST_EDGES)], axis=1)
    pairs = pairs.compress(vertices[pairs[0]] == vertices[pairs[1]], axis=1)
    straightness = -dot(directions.take(pairs[0], axis=1), directions.take(pairs[1], axis=1))
    likeness = lengths[pairs].min(axis=0) / np.maximum(lengths[pairs].max(axis=0), TINY)
    scores = straightness + likeness / 10
    best = np.full(len(vertices), -np.inf)
    np.maximum.at(best, pairs.ravel(), np.tile(scores, 2))
    gentle = straightness > np.where(likeness > 0.5, _WIDEST_TURN, _WIDEST_UNEVEN_TURN)
    # A facet has a corner where both bends border it, and two more fan out on the other side.
    beside = np.tile(bends.facets, 2).take(pairs, axis=1)
    one_facet = (beside[:, None, 0] == beside[None, :, 1]).any(axis=(0, 1))
    fanning = (
        np.bincount(vertices, np.tile(np.abs(bends.angles) > _SLIGHT, 2))[vertices[pairs[0]]] > 3
    )
    gentle &= ~(one_facet & fanning & (straightness < _WIDEST_UNEVEN_TURN))
    pairs = pairs[:, (best[pairs] == scores).all(axis=0) & gentle & wanted[pairs].all(axis=0)]
    return pairs[:, (np.bincount(pairs.ravel())[pairs] == 1).all(axis=0)]
