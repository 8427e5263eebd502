"""Flat caps of a mesh that was shaded smooth all over.

Normals averaged across the rim of a cap say nothing about the shape that was meant: following
them would swell a cylinder into a barrel, and a cube into a ball.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, dot
from ...patchwork.topology import components

# Degrees: what rounding does to a flat, and a wall with some draft.
_LEVEL, _STEEP = np.cos(np.radians([0.5, 80]))


def cap_rims(face_normals: Floats, faces: Ints, edges: Ints, edge_count: int) -> Bools:
    """(E,): the edges round each flat region from which the mesh falls steeply on every side.

    `faces` and `edges` (L,) hold the face and the following edge of each face corner.
    """
    one, other = np.zeros((2, edge_count), np.intp)
    one[edges], other[edges[::-1]] = faces, faces[::-1]
    inner = np.bincount(edges, minlength=edge_count) == 2
    if not inner.any():
        return np.zeros(edge_count, bool)
    cosines = dot(face_normals[one].T, face_normals[other].T)
    level, steep = inner & (cosines > _LEVEL), inner & (cosines < _STEEP)
    regions = components(len(face_normals), one[level], other[level])
    is_cap = np.bincount(regions[faces], ~(level | steep)[edges]) == 0
    rims: Bools = steep & (is_cap[regions[one]] | is_cap[regions[other]])
    return rims
