r"""A triangle as three tensor patches, exactly.

    corner 2
       | \            Quad c lies at corner c. Its (u, v) = (0, 0) is that corner, (1, 0) the middle
       |  \           of side c, (1, 1) the centre, and (0, 1) the middle of side c - 1, so it has
       m2  m1         the triangle's front. The map from the square is bilinear, and so a
       | \/ \         triangle of degree n gives quads of degrees (n, n).
       |  |  \
       0--m0--1
"""

from functools import lru_cache
from itertools import product

import numpy as np

from ...arrays import Floats
from ...bezier.basis import net_degree, parents, point_count


def split_into_quads(points: Floats) -> Floats:
    """Polynomial nets (N, K, 3) -> (N, 3, n + 1, n + 1, 3)."""
    degree = net_degree(points)
    # Measured from a point of the patch, rounding follows its size and not its distance.
    origins = points[:, :1]
    quads = _split_matrix(degree) @ (points - origins) + origins
    return quads.reshape(len(points), 3, degree + 1, degree + 1, 3)


@lru_cache(maxsize=8)
def _split_matrix(degree: int) -> Floats:
    """(3 (n + 1)^2, K): the triangle's basis functions in the tensor basis of each quad.

    Each level multiplies by the bilinear barycentric coordinates, as in B(n, k) = sum over the
    corners m of x_m B(n - 1, k - e_m).
    """
    own = np.eye(3)
    ahead, behind = (own + np.roll(own, -1, axis=0)) / 2, (own + np.roll(own, 1, axis=0)) / 2
    shares = np.array([[own, behind], [ahead, np.full((3, 3), 1 / 3)]])  # u, v, quad, corner
    basis = np.ones((3, 1, 1, 1))
    for level in range(1, degree + 1):
        grown = np.zeros((3, level + 1, level + 1, point_count(level)))
        factors = np.arange(level, 0, -1) / level, np.arange(1, level + 1) / level
        for i, j, corner in product(range(2), range(2), range(3)):
            scale = np.multiply.outer(shares[i, j, :, corner], np.outer(factors[i], factors[j]))
            window = grown[:, i : i + level, j : j + level]
            window[..., parents(level)[corner]] += scale[..., None] * basis
        basis = grown
    return basis.reshape(-1, point_count(degree))
