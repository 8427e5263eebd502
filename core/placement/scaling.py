"""Measure in world lengths without leaving an object's own axes.

A world matrix is a *stretch* followed by a motion that keeps lengths. Errors, areas and angles
of a stretched surface are those of the world, and its coordinates stay near the origin.
"""

import numpy as np

from ..arrays import Floats
from ..errors import RtbError

_FLATTEST = 1e-9  # the least scale over the largest: below it, an inverse is noise
_SINGLE = 2e-6  # what a chain of rotations in float32 loses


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
    return bool(np.abs(first @ np.linalg.inv(second) - np.eye(4)).max() < _SINGLE)


def covering_stretch(matrices: Floats) -> Floats:
    """(4, 4): a stretch under which no length is shorter than under any of the matrices (N, 4, 4).

    A distance that is small enough under it is small enough under them all. Where one matrix
    stretches most in every direction, that is its own stretch. The first must be invertible.
    """
    stretch = stretch_of(matrices[0])
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    while True:
        relative = matrices[:, :3, :3] @ np.linalg.inv(stretch[:3, :3])
        _, scales, axes = np.linalg.svd(relative)
        worst = scales[:, 0].argmax()
        if scales[worst, 0] < 1 + _SINGLE:
            return stretch
        grown = np.eye(4)
        grown[:3, :3] = np.maximum(scales[worst], 1)[:, None] * axes[worst] @ stretch[:3, :3]
        stretch = stretch_of(grown)


def scales_of(matrix: Floats) -> Floats:
    """(3,): a matrix's singular values, made equal, or one, where only rounding parts them."""
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if np.abs(scales - 1).max() < _SINGLE:
        return np.ones(3)
    return np.full(3, scales[0]) if np.ptp(scales) < _SINGLE * scales[0] else scales
