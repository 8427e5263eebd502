r"""Join separate surfaces where their open edges coincide, and nowhere else.

 ___________            _____ _____
(___lid_____)          |     |     |
(           ) <- rim   |     |     |   closed surfaces have no open edge,
 \__bowl___/           |_____|_____|   so they stay apart where they touch
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, norm
from .batch import side_points
from .combining import concatenate, owners_of
from .joins import WELD_TOLERANCE
from .surface import Surface
from .topology import Topology, components, first_of_each, next_side

_SINGLE = 5e-7  # of a coordinate: what a host's transforms lose in float32
_LOCAL_LIMIT = 1e-2  # of a side's length
_NEAR_MISS = 100  # times the reach
_SAMPLES = np.array([0, 0.13, 0.33, 0.5, 0.67, 0.87, 1])  # uneven, so that no wave hides


@dataclass(frozen=True, eq=False)
class Rims:
    whole: Surface  # all patches, in order
    joined: Ints  # (J, 2): sides of different surfaces that share an edge in `whole`
    missed: Ints  # (M, 2): sides that end at about the same points, but trace different curves


def join_rims(surfaces: Sequence[Surface]) -> Rims:
    """Each surface keeps its own joins. CAD faces are never joined to anything."""
    whole, owners = concatenate(surfaces, apart=True), owners_of(surfaces)
    topology = whole.topology
    sides = topology.owners[topology.open]
    if whole.faces is not None:
        sides = sides[whole.faces.numbers[sides // 3] < 0]
    if len(np.unique(owners[sides // 3])) < 2:
        return Rims(whole, *np.zeros((2, 0, 2), np.intp))

    rows = 3 * np.arange(len(sides)) + sides % 3
    curves = side_points(tuple(whole.select(sides // 3)), _SAMPLES)[:, rows]
    sizes = np.array([surface.size for surface in surfaces])[owners[sides // 3]]
    lengths = norm(curves - curves[..., :1]).max(axis=1)
    reach = rim_reach(sizes, np.abs(curves).max(axis=(0, 2)), lengths)
    near = np.minimum(_NEAR_MISS * reach, _LOCAL_LIMIT * lengths)

    tree = cKDTree((curves[..., 0] + curves[..., -1]).T / 2)
    pairs = tree.query_pairs(near.max(), output_type="ndarray")
    pairs = pairs[np.diff(owners[sides[pairs] // 3])[:, 0] != 0]
    allowed = reach[pairs].max(axis=1)
    centres = whole.evaluate((1 / 3, 1 / 3))[:, 0][sides[pairs] // 3]
    # A patch and its copy in the same place enclose nothing.
    distinct = norm((centres[:, 0] - centres[:, 1]).T) > allowed
    gaps = _gaps(curves, *pairs.T)
    same = distinct & (gaps.max(axis=2).min(axis=0) <= allowed)
    meet = distinct & (gaps[..., [0, -1]].max(axis=2).min(axis=0) <= near[pairs].max(axis=1))

    labels = components(len(sides), *pairs[same].T)
    leaders = first_of_each(labels, int(labels.max()) + 1)[labels]
    along, against = _gaps(curves, np.arange(len(sides)), leaders).max(axis=2)
    joined = _with_joins(topology, sides, sides[leaders], against < along)
    return Rims(
        replace(whole, known_topology=joined), sides[pairs[same]], sides[pairs[meet & ~same]]
    )


def rim_reach(sizes: ArrayLike, coordinates: Floats, lengths: Floats) -> Floats:
    """(N,): the gap within which sides of these lengths, this far from the origin, are one."""
    reach = WELD_TOLERANCE * np.asarray(sizes) + _SINGLE * coordinates
    return np.minimum(reach, _LOCAL_LIMIT * lengths)


def _gaps(curves: Floats, first: Ints, second: Ints) -> Floats:
    """(2, N, T): between the samples of two curves, with the second forward and backward."""
    own, other = curves[:, first], curves[:, second]
    return np.stack([norm(own - other), norm(own - other[..., ::-1])])


def _with_joins(topology: Topology, sides: Ints, leaders: Ints, against: Bools) -> Topology:
    """Each of the open `sides` takes its leader's edge and vertices."""
    corners, edges = topology.corners.ravel(), topology.edges.flatten()
    backward = topology.backward.flatten()
    edges[sides], backward[sides] = edges[leaders], backward[leaders] ^ against
    kept, edges = np.unique(edges, return_inverse=True)
    starts = np.where(against, next_side(leaders), leaders)
    ends = np.where(against, leaders, next_side(leaders))
    vertices = components(
        topology.vertex_count, corners[np.r_[sides, next_side(sides)]], corners[np.r_[starts, ends]]
    )
    return Topology(
        vertices[topology.corners],
        edges.reshape(-1, 3),
        backward.reshape(-1, 3),
        topology.collapsed[kept],
    )
