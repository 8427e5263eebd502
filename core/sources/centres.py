"""The centre point of each cubic, placed so that the patch meets its neighbours smoothly.

     2
   /   \\          The slope across the middle of side 0-1 comes from a + 2 c + b. Both patches
  a  c  b         on an edge aim at one normal there: the mean of those at its ends. One centre
 /       \\        serves three sides, by least squares.
0 ------- 1
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, chunks, cross, dot, norm, unit
from ..bezier.basis import inner_points, side_rows

_STIFFNESS = 1.0  # against moves within the surface, which cure little and distort much
_CREASE_WEIGHT = 1e-3
_MOST_MOVE = 0.5  # of the patch's least height
_ROWS, _CENTRE = side_rows(3), inner_points(3)[0]


def place_centres(net: Floats, normals: Floats, smooth: Bools, level: Bools) -> None:
    """Move the centres of homogeneous nets (F, 10, 4), in place, given the corners' normals.

    Of the `smooth` sides (F, 3), the `level` ones are met exactly.
    """
    for part in chunks(len(net), 120):
        own = np.ascontiguousarray(net[part].T)  # coordinate, point, patch
        wanted, slopes, heights = _slopes(own, normals[part].T)
        least, front = heights.min(axis=0), unit(normals[part].sum(axis=1).T)
        weights = np.where(smooth[part].T, 1, _CREASE_WEIGHT) * (least / heights) ** 2
        system = np.einsum("isf,jsf->fij", weights * wanted, wanted)
        system += _STIFFNESS * (np.eye(3) - (1 - 1e-6) * np.einsum("if,jf->fij", front, front))
        pulls = np.einsum("isf,sf->fi", wanted, weights * slopes)
        moves = -np.linalg.solve(system, pulls[..., None])[..., 0].T
        moves *= np.minimum(1, _MOST_MOVE * least / np.maximum(norm(moves), TINY))
        left = (slopes + dot(wanted, moves[:, None])) * level[part].T
        moves -= (left * wanted).sum(axis=1) / np.maximum(level[part].sum(axis=1), 1)
        net[part, _CENTRE, :3] += moves.T / 2


def _slopes(net: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """At the middle of each side: the normal that is wanted (3, 3, F), and the parts of the
    derivative across the side (3, F) that are along this normal and square to the side."""
    start, first, second, end = net[:, _ROWS.T].swapaxes(0, 1)
    middle = start + 3 * (first + second) + end
    along = second + end - start - first
    across = second[:, [2, 0, 1]] + 2 * net[:, None, _CENTRE] + first[:, [1, 2, 0]]
    along, across = (each[:3] - each[3] * middle[:3] / middle[3] for each in (along, across))
    along, mean = unit(along), normals + normals[:, [1, 2, 0]]
    wanted = unit(mean - dot(mean, along) * along)
    return wanted, dot(across, wanted), norm(cross(across, along)) + TINY
