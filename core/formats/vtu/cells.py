"""VTK's Bézier cells, and the order of their nodes."""

from functools import cache

import numpy as np

from ...arrays import Ints
from ...bezier.basis import position

TRIANGLE, QUADRILATERAL = 76, 77
# VTK has no groups: we keep a number on each cell, and the names as field data.
GROUPS, GROUP_NAMES = "group", "group_names"


@cache
def triangle_order(degree: int) -> Ints:
    """(K,): our position of each node. VTK goes ring by ring: corners, then the sides in turn."""
    nodes = []
    for ring in range(degree // 3 + 1):
        n = degree - 3 * ring
        steps = range(1, n)
        around = [(0, 0), (n, 0), (0, n)] if n else [(0, 0)]
        around += [(m, 0) for m in steps]
        around += [(n - m, m) for m in steps]
        around += [(0, n - m) for m in steps]
        nodes += [(k1 + ring, k2 + ring) for k1, k2 in around]
    k1, k2 = np.array(nodes).T
    return position(degree, k1, k2)


def quadrilateral_nodes(p: int, q: int) -> Ints:
    """(p + 1, q + 1): the node at each point of the net. Every side runs with rising index."""
    net = np.arange((p + 1) * (q + 1)).reshape(p + 1, q + 1)
    corners = net[[0, p, p, 0], [0, 0, q, q]]
    sides = net[1:p, 0], net[p, 1:q], net[1:p, q], net[0, 1:q]
    return np.argsort(np.concatenate([corners, *sides, net[1:p, 1:q].T.ravel()])).reshape(net.shape)
