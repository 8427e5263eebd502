"""From a surface to its control net, with one vertex for each point that patches share."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from ...arrays import Bools, Floats, Ints, norm
from ...bezier.basis import (
    barycentric,
    corner_points,
    exponents,
    lattice,
    lattice_triangles,
    point_count,
    side_rows,
)
from ...patchwork.joins import WELD_TOLERANCE
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each, next_side
from .labels import encode
from .net import ControlNet


def build_net(surface: Surface) -> ControlNet:
    """Neighbours share a vertex where they have the same point with the same weight.

    That leaves separate points along a join of two degrees.
    """
    degrees = surface.degrees
    point_starts = np.r_[0, np.cumsum(point_count(degrees))]
    face_starts = np.r_[0, np.cumsum(degrees**2)]
    points, weights = np.empty((point_starts[-1], 3)), np.empty(point_starts[-1])
    sites = np.empty(point_starts[-1], np.int64)
    triangles, labels = np.empty((2, face_starts[-1], 3), np.intp)
    uvs = np.empty((face_starts[-1], 3, 2))
    scales = _weight_scales(surface)
    for batch in surface.batches:
        degree, cells = batch.degree, lattice_triangles(batch.degree)
        slots = point_starts[batch.index, None] + np.arange(point_count(degree))
        faces = face_starts[batch.index, None] + np.arange(degree**2)
        points[slots] = batch.points
        weights[slots] = batch.full_weights() * scales[batch.index, None]
        sites[slots] = _sites(surface, batch.index, degree, slots)
        triangles[faces] = slots[:, cells]
        labels[faces] = encode(degree, *exponents(degree)[:2])[cells]
        uvs[faces] = (barycentric(lattice(degree)) @ surface.uvs[batch.index])[:, cells]

    _, first, site_numbers = np.unique(sites, return_index=True, return_inverse=True)
    leaders, own = first[site_numbers], np.arange(len(sites))
    agree = norm((points - points[leaders]).T) <= WELD_TOLERANCE * surface.size
    agree &= np.abs(weights - weights[leaders]) <= WELD_TOLERANCE * np.abs(weights)
    leaders = np.where(agree, leaders, own)
    _part_clashes(leaders, triangles, np.repeat(np.arange(len(surface)), point_count(degrees)))
    kept = leaders == own
    vertices = (np.cumsum(kept) - 1)[leaders]
    groups = np.repeat(surface.groups, degrees**2)
    return ControlNet(points[kept], weights[kept], vertices[triangles], labels, groups, uvs)


def _sites(surface: Surface, patches: Ints, degree: int, slots: Ints) -> Ints:
    """(N, K): numbers that are equal where the joins put control points in one place."""
    topology = surface.topology
    sites = -1 - slots.astype(np.int64)
    steps = np.arange(1, degree)
    along = np.where(topology.backward[patches, :, None], degree - steps, steps)
    on_edge = (topology.edges[patches, :, None].astype(np.int64) * 256 + degree) * 256 + along
    sites[:, side_rows(degree)[:, 1:-1]] = topology.vertex_count + on_edge
    sites[:, corner_points(degree)] = topology.corners[patches]
    return sites


def _weight_scales(surface: Surface) -> Floats:
    """(P,): a factor for each patch's weights, which keeps its shape and matches its neighbour's.

    The factors spread along a spanning tree of the joins.
    """
    count, topology = len(surface), surface.topology
    corner_weights = np.empty((count, 3))
    for batch in surface.batches:
        corner_weights[batch.index] = batch.full_weights()[:, corner_points(batch.degree)]
    here, there = topology.joins.T
    there = np.where(topology.opposed, next_side(there), there)
    ratios = corner_weights.ravel()[here] / corner_weights.ravel()[there]
    ratios[np.abs(ratios - 1) <= WELD_TOLERANCE] = 1
    first, second = here // 3, there // 3

    roots = first_of_each(topology.shells, int(topology.shells.max()) + 1)
    links = np.r_[first, roots], np.r_[second, np.full_like(roots, count)]
    graph = coo_matrix((np.ones(len(links[0])), links), shape=(count + 1, count + 1))
    above = breadth_first_order(graph.tocsr(), count, directed=False)[1]
    above[count] = count
    scales = np.ones(count + 1)
    down, up = above[second] == first, above[first] == second
    scales[second[down]], scales[first[up]] = ratios[down], 1 / ratios[up]
    while (above != count).any():
        scales, above = scales * scales[above], above[above]
    return scales[:count]


def _part_clashes(leaders: Ints, triangles: Ints, owners: Ints) -> None:
    """Give a patch points of its own if sharing would repeat a face, or a vertex in a face."""
    faces = np.sort(leaders[triangles], axis=1)
    order = np.lexsort(faces.T)
    clashing: Bools = (np.diff(faces, axis=1) == 0).any(axis=1)
    clashing[order[1:]] |= (np.diff(faces[order], axis=0) == 0).all(axis=1)
    parted = np.flatnonzero(np.isin(owners, owners[triangles[clashing, 0]]))
    leaders[parted] = parted
