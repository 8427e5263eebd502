"""Measure in world lengths without leaving an object's own axes.

A world matrix is a *stretch* followed by a motion that keeps lengths. Errors, areas and angles
of a stretched surface are those of the world, and its coordinates stay near the origin.
"""

import numpy as np

from ..arrays import Floats
from ..errors import RtbError

_FLATTEST = 1e-9


def stretch_of(matrix: Floats) -> Floats:
    """(4, 4): the symmetric factor of an affine matrix's polar decomposition."""
    if not np.isfinite(matrix).all():
        raise RtbError("its transform is not finite")
    _, scales, axes = np.linalg.svd(matrix[:3, :3])
    if scales[-1] <= _FLATTEST * scales[0]:
        raise RtbError("its scale is zero along an axis")
    stretch = np.eye(4)
    stretch[:3, :3] = axes.T * scales @ axes
    return stretch


def same_stretch(first: Floats, second: Floats) -> bool:
    """Whether two stretches differ by no more than rotating a float32 matrix explains."""
    return bool(np.abs(first @ np.linalg.inv(second) - np.eye(4)).max() < 1e-6)
