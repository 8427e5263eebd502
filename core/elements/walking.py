"""Finding the triangle under a place, from a triangle near it."""

from collections.abc import Callable

import numpy as np

from ..arrays import Ints
from ..planar.polygons import Points, turn

_MOST_STEPS = 100  # only a walk round a hole is longer
_ON_SIDE = 1e-11  # of a triangle's area


def walk(look: Callable[[Ints], tuple[Points, Ints]], starts: Ints, places: Points) -> Ints:
    """`look` gives triangles' corners (3, N), and across each side the neighbour or -1.

    A place that is in no triangle gets one at the border before it.
    """
    found, rows = starts.copy(), np.arange(len(starts))
    for _ in range(_MOST_STEPS):
        corners, neighbours = look(found[rows])
        rays = corners - places[rows]
        areas = turn(rays, rays[[1, 2, 0]])
        beyond = areas * (neighbours >= 0)
        going = np.flatnonzero(beyond.min(axis=0) < -_ON_SIDE * np.abs(areas.sum(axis=0)))
        if not len(going):
            break
        rows = rows[going]
        found[rows] = neighbours[beyond.take(going, axis=1).argmin(axis=0), going]
    return found
