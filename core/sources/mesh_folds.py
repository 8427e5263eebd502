"""Where the bent edges of a mesh would fold its patches, and how much each must give way."""

import numpy as np

from ..arrays import Bools, Floats, chunks, cross, dot, norm, unit
from ..bezier.basis import lattice, side_rows
from ..bezier.evaluation import Sampler
from ..bezier.nets import cartesian
from .mesh_edges import MeshEdges
from .shaded_mesh import SAME_NORMAL, ShadedMesh

_WIDEST_CORNER = np.cos(np.radians(175))
_LEAST_AREA = 0.1  # of the flat triangle's, that a patch keeps everywhere when seen from its front
_NEEDLE = 0.05  # a triangle's height over its length
_UNBENDING = 0.25  # of an edge's curve, in each step
_SAMPLES = Sampler(lattice(6))


def fronts_of(mesh: ShadedMesh) -> Floats:
    """(3, F): each triangle's own normal, or the mean of its corners' if it is flat or a needle."""
    corners = mesh.vertices[mesh.triangles].T
    chords = corners[:, [1, 2, 0]] - corners
    own = cross(chords[:, 0], chords[:, 1])
    needles = norm(own) < _NEEDLE * dot(chords, chords).max(axis=0)
    return np.where(needles | mesh.flat(SAME_NORMAL), mesh.normals.sum(axis=1).T, own)


def straight_angles(edges: MeshEdges) -> Bools:
    """(F,): two of the triangle's bent edges meet in a straight angle, where it has no normal."""
    own, backward = edges.topology.edges, edges.topology.backward.astype(np.intp)
    leaving, arriving = edges.handles[:, backward, own], edges.handles[:, 1 - backward, own]
    chords = edges.ends[:, 1 - backward, own] - edges.ends[:, backward, own]
    curved, straight = (
        dot(unit(ahead), unit(back[..., [2, 0, 1]]))
        for ahead, back in ((leaving, arriving), (chords, -chords))
    )
    ears: Bools = ((curved < _WIDEST_CORNER) & (curved < straight - 1e-9)).any(axis=1)
    return ears


def folds(net: Floats, fronts: Floats, least: float = _LEAST_AREA) -> Bools:
    """(F,): seen from its front (3, F), the patch nearly turns over somewhere."""
    folded = np.empty(len(net), bool)
    for part in chunks(len(net), 8 * len(_SAMPLES.parameters)):
        points, weights = cartesian(net[part])
        a, b, c = points[:, side_rows(3)[:, 0]].transpose(1, 2, 0)
        front = fronts[:, part]
        areas = dot(cross(*_SAMPLES.derivatives(points, weights)), front[..., None])
        folded[part] = areas.min(axis=1) < least * np.abs(dot(cross(b - a, c - a), front))
    return folded


def unfolding(edges: MeshEdges, fronts: Floats, watched: Bools) -> Floats:
    """(E,): the share of its curve that each edge can keep. A flat triangle never folds."""
    own = edges.topology.edges
    bent, rows = np.ones(edges.topology.edge_count), np.flatnonzero(watched)
    while len(rows):
        culprits = np.zeros(len(bent), bool)
        culprits[own[rows[folds(edges.nets(bent, rows), fronts[:, rows])]]] = True
        culprits &= bent > 0
        bent[culprits] -= _UNBENDING
        rows = np.flatnonzero(watched & culprits[own].any(axis=1))
    return bent
