"""How long the sides of elements should be, at any point.

Each feature asks for a size h at its own place. At a distance d from it, sqrt(h^2 + (g d)^2) is
allowed, with the grading g. That is g times the distance to a point which stands h / g above the
feature in a fourth dimension, so the least over all features is one search in a tree.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints

_GRADING = 0.8  # growth of the size over distance: neighbours then differ by less than 2
_SLACK = 0.05  # of a size, that the search may be off for speed


class SizeField:
    def __init__(self, caps: Floats, *features: tuple[Floats, Ints, Floats]) -> None:
        """Features are points (3, n) with their solids and sizes. Each solid has a largest size."""
        points, solids, sizes = map(np.hstack, zip(*features, strict=True))
        self._caps, self._apart = caps, 2 * float(caps.max()) / _GRADING
        asks = sizes < caps[solids]
        rows = np.vstack([points, self._apart * solids, sizes / _GRADING]).T[asks]
        self._tree = cKDTree(rows, balanced_tree=False)

    def __call__(self, points: Floats, solids: Ints) -> Floats:
        rows = np.vstack([points, self._apart * solids, np.zeros(len(solids))]).T
        distances = self._tree.query(rows, eps=_SLACK, distance_upper_bound=self._apart / 2)[0]
        return np.minimum(_GRADING * distances, self._caps[solids])
