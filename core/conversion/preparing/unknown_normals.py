"""Where rounded coordinates, and the gaps that welding closes, leave a source's normal unknown."""

import numpy as np

from ...arrays import Bools, Floats
from ...patchwork.smoothness import Smoothness
from ...patchwork.surface import Surface
from .thin_pieces import shapes_of

_ROUNDING_LEVEL = 1e-14  # of the model's size: some fifty roundings
_NEAREST_SAMPLE = 0.05  # of a join's length: about how near to its ends `classify` looks


def welded_shut(surface: Surface, gaps: Floats) -> Bools:
    """(P,): the patch is no wider than its `weld_gaps`, and so has no normal to keep."""
    if gaps.max() <= _ROUNDING_LEVEL * surface.size:
        return np.zeros(len(surface), bool)
    return shapes_of(surface).widths <= 2 * gaps


def blurring_gaps(surface: Surface, gaps: Floats) -> Floats:
    """(P,): the gap of a patch that is welded shut, or else the extent of the poles at its corners.

    A gap elsewhere on a patch is no excuse for a fold.
    """
    topology, extents = surface.topology, np.zeros(surface.topology.vertex_count)
    for curves in surface.along_sides(topology.owners[topology.collapsed]):
        poles = topology.ends[topology.collapsed, 0][curves.index]
        np.maximum.at(extents, poles, np.linalg.norm(np.ptp(curves.points, axis=1), axis=1))
    return np.where(welded_shut(surface, gaps), gaps, extents[topology.corners].max(axis=1))


def pole_noise(surface: Surface, smoothness: Smoothness) -> Floats:
    """(P,): for a patch at a pole, how far its points must be off to kink its smooth joins so.

    Coordinates with five decimals do that, and the kink grows without limit towards the pole.
    """
    topology, noise = surface.topology, np.zeros(len(surface))
    at_pole = np.flatnonzero(topology.poles[topology.corners].any(axis=1))
    kinks = np.zeros(topology.edge_count)
    kinks[topology.join_edges] = np.radians(smoothness.kinks) * smoothness.smooth
    for batch in surface.select(at_pole):
        patches = at_pole[batch.index]
        sizes = np.linalg.norm(np.ptp(batch.points, axis=1), axis=1)
        noise[patches] = kinks[topology.edges[patches]].max(axis=1) * _NEAREST_SAMPLE * sizes
    return noise
