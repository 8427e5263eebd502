"""Where the bent edges of a mesh would fold its patches, and how much each must give way."""

import numpy as np

from ...arrays import Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ...bezier.basis import corner_points, lattice
from ...bezier.evaluation import Sampler
from .bent_edges import MeshEdges
from .shaded_mesh import SAME_NORMAL, ShadedMesh, chords_of

_WIDEST_CORNER = np.cos(np.radians(175))  # at a wider one, a fit's least error turns the patch over
_LEAST_AREA = 0.1  # of the flat triangle's, that a patch keeps everywhere when seen from its front
_NEEDLE = 0.05  # a triangle's height over its length: below it, its own normal is unsure
_UNBENDING = 0.25  # of an edge's curve, in each step: four make it straight
_UNIT_NETS, _SAMPLES = np.eye(10)[..., None], Sampler(lattice(6))
# (3, 1, G, 10): from a net to its values and its two derivatives.
_BASES = np.array([_SAMPLES.values(_UNIT_NETS), *_SAMPLES.derivatives(_UNIT_NETS, None)])
_BASES = np.ascontiguousarray(_BASES.swapaxes(2, 3))


def fronts_of(mesh: ShadedMesh) -> Floats:
    """(3, F): each triangle's own normal, or the mean of its corners' if it is flat or a needle."""
    chords = chords_of(mesh.corners())
    own = cross(chords[:, 0], chords[:, 1])
    needles = norm(own) < _NEEDLE * dot(chords, chords).max(axis=0)
    return np.where(needles | mesh.flat(SAME_NORMAL), mesh.normals.sum(axis=1).T, own)


def straight_angles(edges: MeshEdges) -> Bools:
    """(F,): two of the triangle's bent edges meet in a straight angle, where it has no normal."""
    leaving, arriving = edges.on_sides(unit(edges.handles)).swapaxes(0, 1)
    curved = dot(leaving, arriving.take([2, 0, 1], axis=1))
    ears: Bools = np.asarray((curved < _WIDEST_CORNER).any(axis=0))
    ahead = unit(chords_of(edges.on_sides(edges.ends, np.flatnonzero(ears))[:, 0]))
    straight = -dot(ahead, ahead.take([2, 0, 1], axis=1))
    ears[ears] = (curved[:, ears] < np.minimum(_WIDEST_CORNER, straight - 1e-9)).any(axis=0)
    return ears


def folds(net: Floats, fronts: Floats, rows: Ints, least: float = _LEAST_AREA) -> Bools:
    """For these rows: seen from its front (3, F), the patch nearly turns over somewhere."""
    folded = np.empty(len(rows), bool)
    for part in chunks(len(rows), 8 * len(_SAMPLES.parameters)):
        own, front = net[rows[part]].T.copy(), fronts.take(rows[part], axis=1)
        a, b, c = (own[:3, k] / own[3, k] for k in corner_points(3))
        own[:3] -= a[:, None] * own[3]
        values, first, second = _BASES @ own
        offsets = values[:3] / values[3]
        facing = cross(first[:3] - first[3] * offsets, second[:3] - second[3] * offsets)
        areas = dot(facing, front[:, None]) / values[3] ** 2
        folded[part] = areas.min(axis=0) < least * np.abs(dot(cross(b - a, c - a), front))
    return folded


def unfolded(edges: MeshEdges, full: Floats, fronts: Floats, watched: Bools) -> Floats:
    """The `full` nets, but with edges bent less where watched ones fold. Straight ones never do."""
    own, net = edges.topology.edges, full
    bent, rows = np.ones(edges.topology.edge_count), np.flatnonzero(watched)
    while len(rows):
        culprits = np.zeros(len(bent), bool)
        culprits[own[rows[folds(net, fronts, rows)]]] = True
        culprits &= bent > 0
        bent[culprits] -= _UNBENDING
        rows = np.flatnonzero(culprits[own].any(axis=1))
        if len(rows) and net is full:
            net = full.copy()
        net[rows] = edges.nets(bent, rows)
        rows = rows[watched[rows]]
    return net
