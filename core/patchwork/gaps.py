"""What welding had to bridge, and what it could not."""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints, chunks, dot, norm
from ..bezier.basis import curve_basis
from ..bezier.nets import elevate_curves, homogeneous
from .batch import side_points
from .joins import WELD_TOLERANCE
from .surface import Surface
from .topology import components, first_of_each

_NEAR_MISS = 25 * WELD_TOLERANCE
_SEGMENTS = 8
_NEIGHBOURS = 12
_PROBE = 0.4142  # no special place: edges that merely cross are unlikely to cross here


def weld_gaps(surface: Surface) -> Floats:
    """(P,): about how far welding moves each patch's boundary."""
    topology = surface.topology
    curves = side_points(surface.batches, np.linspace(0, 1, 7))
    corners, edges = topology.corners.ravel(), topology.edges.ravel()
    backward = topology.backward.ravel()
    starts = curves[..., 0]
    at_corners = norm(starts - starts[:, first_of_each(corners, topology.vertex_count)[corners]])
    curves[:, backward] = curves[:, backward, ::-1]
    kept = curves[:, topology.owners]
    kept[:, topology.collapsed] = kept[:, topology.collapsed, :1]
    on_sides = norm(curves - kept[:, edges]).max(axis=1)
    return np.maximum(at_corners, on_sides).reshape(-1, 3).max(axis=1)


def count_unwelded(surface: Surface) -> int:
    """Places where open edges of different patches lie along each other, or very nearly."""
    topology = surface.topology
    sides = topology.owners[topology.open]
    if len(sides) < 2:
        return 0
    curves = _OpenCurves(surface, sides)
    every = np.arange(len(sides))
    polylines = curves.at(every, np.linspace(0, 1, 2 * _SEGMENTS + 1)[None])
    starts, middles, ends = polylines[..., :-1:2], polylines[..., 1::2], polylines[..., 2::2]
    lengths = norm(ends - starts).sum(axis=1)
    reach = np.minimum(_NEAR_MISS * surface.size, 2e-3 * lengths)
    probes = curves.at(every, np.array([[_PROBE]]))[..., 0]

    tree = cKDTree(middles.reshape(3, -1).T, balanced_tree=False)
    near = tree.query(probes.T, _NEIGHBOURS)[1]
    probe, column = np.nonzero(sides[near // _SEGMENTS] // 3 != sides[:, None] // 3)
    other, segment = np.divmod(near[probe, column], _SEGMENTS)
    start, middle, end = (points[:, other, segment] for points in (starts, middles, ends))
    bulge = segment_distance(middle, start, end)
    close = segment_distance(probes[:, probe], start, end) <= 4 * bulge + reach[probe]
    probe, other, segment = probe[close], other[close], segment[close]

    touching = np.zeros(len(probe), bool)
    for part in chunks(len(probe), 64):
        gaps = curves.distance(other[part], segment[part], probes[:, probe[part]])
        touching[part] = gaps <= reach[probe[part]]
    probe, other = probe[touching], other[touching]
    return len(np.unique(components(len(sides), probe, other)[probe]))


def segment_distance(points: Floats, start: Floats, end: Floats) -> Floats:
    direction, offset = end - start, points - start
    fraction = dot(offset, direction) / np.maximum(dot(direction, direction), TINY)
    return norm(offset - np.clip(fraction, 0, 1) * direction)


class _OpenCurves:
    def __init__(self, surface: Surface, sides: Ints) -> None:
        self._nets = np.zeros((len(sides), int(surface.degrees.max()) + 1, 4))
        for curves in surface.along_sides(sides):
            net = homogeneous(curves.points, curves.full_weights())
            self._nets[curves.index] = elevate_curves(net, self._nets.shape[1] - 1)

    def at(self, curves: Ints, t: Floats) -> Floats:
        """(3, N, T) at fractions (N, T) or (1, T)."""
        values = np.moveaxis(curve_basis(self._nets.shape[1] - 1, t) @ self._nets[curves], 2, 0)
        return values[:3] / values[3]

    def distance(self, curves: Ints, segments: Ints, points: Floats) -> Floats:
        """From each point to a segment of its curve, by narrowing in on the nearest sample."""
        centre, radius = (segments + 0.5) / _SEGMENTS, 0.5 / _SEGMENTS
        for _ in range(9):
            t = np.clip(centre[:, None] + radius * np.linspace(-1, 1, 9), 0, 1)
            gaps = norm(self.at(curves, t) - points[..., None])
            centre, radius = t[np.arange(len(t)), gaps.argmin(axis=1)], radius / 4
        return gaps.min(axis=1)
