"""Joins as numbers on each patch, for surfaces whose positions do not tell them.

Corners with one `vertices` number are one vertex, and sides with one `edges` number one edge. That
number is negative if the side runs against its edge, and 0 if the side is collapsed to a pole.
"""

import numpy as np

from ..arrays import EPSILON, Ints, norm
from ..patchwork.batch import side_points
from ..patchwork.joins import WELD_TOLERANCE, find_joins
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology, first_of_each

_SAMPLES = np.array([0, 0.3, 0.7, 1])


def needs_joins(surface: Surface) -> bool:
    """Whether it is a CAD model, or has sheets that touch and are not joined."""
    known = surface.known_topology
    if known is None or surface.faces is not None:
        return known is not None
    if not len(known.joins) or not known.shells.any():
        return False
    return find_joins(surface.batches).vertex_count != known.vertex_count


def signed_edges(topology: Topology) -> Ints:
    """(P, 3)"""
    signs = np.where(topology.backward, -1, 1) * ~topology.collapsed[topology.edges]
    return signs * (topology.edges + 1)


def stated_topology(surface: Surface, vertices: Ints, edges: Ints) -> Topology | None:
    """None if the numbers (P, 3) do not fit the points, as after an edit by hand."""
    own = np.arange(edges.size).reshape(-1, 3)
    keys, labels = np.unique(np.where(edges == 0, -1 - own, np.abs(edges)), return_inverse=True)
    corners = np.unique(vertices, return_inverse=True)[1].reshape(-1, 3)
    topology = Topology(corners, labels.reshape(-1, 3), edges < 0, keys < 0)

    backward, labels = topology.backward.reshape(-1, 1), labels.ravel()
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2)
    poles = topology.ends[topology.collapsed]
    if (np.where(backward, ends[:, ::-1], ends) != topology.ends[labels]).any() or np.diff(
        poles
    ).any():
        return None

    curves = side_points(surface.batches, _SAMPLES)
    starts = curves[..., 0]
    forward = np.where(backward, curves[..., ::-1], curves)
    gaps = (
        forward - forward[:, topology.owners[labels]],
        starts - starts[:, first_of_each(corners.ravel(), topology.vertex_count)[corners.ravel()]],
        (curves - curves[..., :1])[:, edges.ravel() == 0],
    )
    reach = WELD_TOLERANCE * surface.size + 256 * EPSILON * np.abs(surface.extent).max()
    return topology if all(norm(gap).max(initial=0) <= reach for gap in gaps) else None
