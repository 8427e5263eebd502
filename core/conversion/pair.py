"""The paper's Example 2: two patches that stay C1."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..bezier.basis import side_rows
from ..errors import RtbError
from ..method.approximation import approximate
from ..method.curves import SIDE_AXES
from ..patchwork.builder import make_surface
from ..patchwork.combining import concatenate
from ..patchwork.smoothness import classify


def approximate_c1_pair(
    first_points: ArrayLike,
    first_weights: ArrayLike | None,
    second_points: ArrayLike,
    second_weights: ArrayLike | None,
    degree: int,
    *,
    alpha: Sequence[float] = (-0.5, -0.5, -0.5),
) -> tuple[Floats, Floats]:
    """Fit the first patch (K, 3) freely, and the second with two rows that make the join C1.

    The patches may share any one of their sides, in either direction.

    >>> left, right = [[0, 0, 0], [0, 1, 0], [-1, 0, 0]], [[0, 1, 0], [0, 0, 0], [1, 1, 0]]
    >>> first, second = approximate_c1_pair(left, None, right, None, 3)
    >>> first.shape, bool(np.allclose(first[:4], second[3::-1]))
    ((10, 3), True)
    """
    sources = (first_points, first_weights), (second_points, second_weights)
    pair = concatenate([make_surface(*source) for source in sources])
    joins = pair.topology.joins
    if len(pair) != 2 or (joins // 3).tolist() != [[0, 1]]:
        raise RtbError("a pair must be two patches that share exactly one edge")
    own, other = joins[0] % 3
    first = approximate(first_points, first_weights, degree, alpha=alpha).reshape(-1, 3)
    edge, beside = first[side_rows(degree)[own]], first[side_rows(degree, 1)[own]]
    start, end, far = classify(pair).far_corners[0]
    direction = slice(None, None, -1 if pair.topology.opposed[0] else 1)
    prescribed = np.zeros_like(first)
    prescribed[side_rows(degree)[other][direction]] = edge
    prescribed[side_rows(degree, 1)[other][direction]] = (
        start * edge[:-1] + end * edge[1:] + far * beside
    )
    constraints = [2 * (axis == SIDE_AXES[other]) for axis in range(3)]
    second = approximate(
        *sources[1], degree, constraints=constraints, prescribed=prescribed, alpha=alpha
    )
    return first, second.reshape(-1, 3)
