"""An element's angles are those of the flat triangle through its corners."""

import numpy as np

from ..arrays import TINY, Floats, norm
from ..bezier.basis import CORNERS
from ..patchwork.surface import Surface


def angles_of(lengths: Floats) -> Floats:
    """From the sides' lengths (3, ...) to the angles at their starts, in radians.

    >>> np.degrees(angles_of(np.array([3.0, 5.0, 4.0]))).round(1).tolist()
    [90.0, 53.1, 36.9]
    """
    half = lengths.sum(axis=0) / 2
    rests = np.maximum(half - lengths, 0)
    return 2 * np.arctan(np.sqrt(rests * rests[[2, 0, 1]] / (rests[[1, 2, 0]] * half + TINY)))


def smallest_angles(surface: Surface) -> Floats:
    """(P,): each patch's sharpest corner, in degrees."""
    corners = surface.evaluate(CORNERS).T
    return np.degrees(angles_of(norm(corners[:, [1, 2, 0]] - corners)).min(axis=0))
