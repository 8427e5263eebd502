"""What welding had to bridge, and what it could not."""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, norm
from .batch import side_points
from .joins import WELD_TOLERANCE, apart, lengths_of
from .side_curves import SideCurves
from .side_curves import segment_distance as segment_distance
from .surface import Surface
from .topology import components, first_of_each

_NEAR_MISS = 25 * WELD_TOLERANCE  # of the model's size: sides so near were meant to meet
_SEGMENTS = 8  # of a side, each about straight
_NEIGHBOURS = 12  # segments near a probe: more than its own side has
_PROBE = 0.4142  # no special place: edges that merely cross are unlikely to cross here


def weld_gaps(surface: Surface) -> Floats:
    """(P,): about how far welding moves each patch's boundary."""
    topology = surface.topology
    curves = side_points(surface.batches, np.linspace(0, 1, 7))
    corners, edges = topology.corners.ravel(), topology.edges.ravel()
    starts = np.ascontiguousarray(curves[..., 0])
    gaps = norm(starts - starts.take(first_of_each(corners, topology.vertex_count)[corners], 1))
    owners, backward = topology.owners[edges], topology.backward.ravel()
    for turned in (False, True):
        due = (owners != np.arange(len(owners))) & ((backward != backward[owners]) == turned)
        gaps[due] = np.maximum(gaps[due], apart(curves, np.flatnonzero(due), owners[due], turned))
    poles = topology.owners[topology.collapsed]
    gaps[poles] = np.maximum(gaps[poles], lengths_of(curves[:, poles]))
    return gaps.reshape(-1, 3).max(axis=1)


def count_unwelded(surface: Surface) -> int:
    """Places where open edges of different patches lie along each other, or very nearly."""
    topology = surface.topology
    sides = topology.owners[topology.open]
    if len(sides) < 2:
        return 0
    curves = SideCurves(surface, sides)
    polylines = curves.sampled(np.linspace(0, 1, 2 * _SEGMENTS + 1))
    starts, middles, ends = polylines[..., :-1:2], polylines[..., 1::2], polylines[..., 2::2]
    lengths = norm(ends - starts).sum(axis=1)
    reach = np.minimum(_NEAR_MISS * surface.size, 2e-3 * lengths)
    probes = curves.sampled(np.array([_PROBE]))[..., 0]

    tree = cKDTree(middles.reshape(3, -1).T, balanced_tree=False)
    near = tree.query(probes.T, _NEIGHBOURS)[1]
    probe, column = np.nonzero(sides[near // _SEGMENTS] // 3 != sides[:, None] // 3)
    other, segment = np.divmod(near[probe, column], _SEGMENTS)
    start, middle, end = (points[:, other, segment] for points in (starts, middles, ends))
    bulge = segment_distance(middle, start, end)
    close = segment_distance(probes[:, probe], start, end) <= 4 * bulge + reach[probe]
    probe, other, segment = probe[close], other[close], segment[close]
    if not len(probe):
        return 0

    spans = (segment[:, None] + np.array([0.0, 1.0])) / _SEGMENTS
    touching = curves.nearest(other, spans, probes[:, probe])[1] <= reach[probe]
    probe, other = probe[touching], other[touching]
    return len(np.unique(components(len(sides), probe, other)[probe]))
