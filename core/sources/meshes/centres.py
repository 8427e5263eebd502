"""The centre point of each cubic, placed so that the patch meets its neighbours smoothly.

     2
   /   \\          The slope across the middle of side 0-1 comes from a + 2 c + b. Both patches
  a  c  b         on an edge aim at one normal there: the mean of those at its ends. One centre
 /       \\        serves three sides, by least squares.
0 ------- 1
"""

import numpy as np

from ...arrays import TINY, Bools, Floats, cross, dot, norm, unit
from ...bezier.basis import inner_points, side_rows

_STIFFNESS = 1.0  # against moves within the surface, which cure little and distort much
_CREASE_WEIGHT = 1e-3  # of a smooth side's: it only settles what the smooth ones leave open
_MOST_MOVE = 0.5  # of the patch's least height: a longer move folds it
_ROWS, _CENTRE = side_rows(3), inner_points(3)[0]


def place_centres(net: Floats, normals: Floats, smooth: Bools, level: Bools) -> None:
    """Move the centres of homogeneous nets (4, 10, F), in place, given the corners' normals.

    Of the `smooth` sides (3, F), the `level` ones are met exactly.
    """
    wanted, slopes, heights = _slopes(net, normals)
    least, front = heights.min(axis=0), unit(normals.sum(axis=1))
    weighted = np.where(smooth, 1, _CREASE_WEIGHT) * (least / heights) ** 2 * wanted
    system = np.einsum("isf,jsf->ijf", weighted, wanted)
    system += _STIFFNESS * (np.eye(3)[..., None] - (1 - 1e-6) * front * front[:, None])
    moves = -_solved(system, np.einsum("isf,sf->if", weighted, slopes))
    moves *= np.minimum(1, _MOST_MOVE * least / np.maximum(norm(moves), TINY))
    if level.any():
        left = (slopes + dot(wanted, moves[:, None])) * level
        moves -= (left * wanted).sum(axis=1) / np.maximum(level.sum(axis=0), 1)
    net[:3, _CENTRE] += moves / 2


def _solved(system: Floats, pulls: Floats) -> Floats:
    """Cramer's rule, for symmetric matrices (3, 3, F) and right sides (3, F)."""
    cofactors = cross(system.take([1, 2, 0], axis=1), system.take([2, 0, 1], axis=1))
    return dot(cofactors, pulls[:, None]) / dot(cofactors[:, 0], system[:, 0])


def _slopes(net: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """At the middle of each side: the normal that is wanted (3, 3, F), and the parts of the
    derivative across the side (3, F) that are along this normal and square to the side."""
    start, first, second, end = net.take(_ROWS.T, axis=1).swapaxes(0, 1)
    middle = start + 3 * (first + second) + end
    along = second + end - start - first
    across = second.take([2, 0, 1], axis=1) + first.take([1, 2, 0], axis=1)
    across += 2 * net[:, None, _CENTRE]
    along, across = (each[:3] - each[3] * middle[:3] / middle[3] for each in (along, across))
    along, mean = unit(along), normals + normals.take([1, 2, 0], axis=1)
    wanted = unit(mean - dot(mean, along) * along)
    return wanted, dot(across, wanted), norm(cross(across, along)) + TINY
