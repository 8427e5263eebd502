r"""The orders in which Gmsh and VTK list an element's nodes, as places (i, j) on its lattice.

2                  3--9--8--2        3--8--9--2
| \                |        |        |        |
7   6              10 15 14 7        11 14 15 7
|     \            |        |        |        |
8   9   5          11 12 13 6        10 12 13 6
|         \        |        |        |        |
0---3---4---1      0--4--5--1        0--4--5--1
    both              Gmsh              VTK
"""

from functools import cache

import numpy as np

from ...arrays import Ints
from ...bezier.basis import position

_TRIANGLE = np.array([[0, 0], [1, 0], [0, 1]])
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@cache
def rings(corners: int, order: int) -> Ints:
    """(K, 2): ring by ring from the outside; in each the corners, then the sides in turn."""
    if order <= 0:
        return np.zeros((int(order == 0), 2), np.intp)
    unit = _TRIANGLE if corners == 3 else _SQUARE
    steps = np.arange(1, order)[:, None]
    sides = order * unit[:, None] + steps * (np.roll(unit, -1, axis=0) - unit)[:, None]
    inner = rings(corners, order - (3 if corners == 3 else 2)) + 1
    return np.concatenate([order * unit, sides.reshape(-1, 2), inner])


def triangle_order(degree: int) -> Ints:
    """(K,): our position of each node of a triangle."""
    k1, k2 = rings(3, degree).T
    return position(degree, k1, k2)


def vtk_quadrilateral(p: int, q: int) -> Ints:
    """((p + 1)(q + 1), 2). Every side runs with rising index."""
    net = np.moveaxis(np.indices((p + 1, q + 1)), 0, -1)
    sides = net[1:p, 0], net[p, 1:q], net[1:p, q], net[0, 1:q]
    return np.concatenate([_SQUARE * (p, q), *sides, net[1:p, 1:q].swapaxes(0, 1).reshape(-1, 2)])
