"""Recognise a transform that a host has baked into an object's coordinates.

Applying a transform, or moving an origin, changes an object's coordinates and its matrix but not
its place. Nothing announces it, so it is read off the coordinates.
"""

import numpy as np

from ..arrays import Floats
from ..patchwork.surface import Surface

_SINGLE = 2e-6  # what a few operations in float32 lose
_FLAT = 1e-4  # of a set's width: a thinner one tells nothing across, in single precision


def affine_between(before: Floats, after: Floats) -> Floats | None:
    """(4, 4): the invertible affine map, other than the identity, between two sets (N, 3)."""
    if before.shape != after.shape or len(before) < 3 or not np.isfinite(after).all():
        return None
    if np.abs(after - before).max() <= _SINGLE * np.abs(before).max():
        return None
    centre, image = before.mean(axis=0), after.mean(axis=0)
    weights, spread, axes = np.linalg.svd(before - centre, full_matrices=False)
    rank = int((spread > _FLAT * spread[0]).sum())
    if rank < 2:
        return None
    images = weights[:, :rank].T @ (after - image) / spread[:rank, None]
    if np.linalg.cond(images) > 1 / _SINGLE:
        return None
    if rank == 2:
        # A flat set says nothing about its normal, which is taken to scale like the plane.
        normal = np.cross(images[0], images[1]) * np.linalg.det(axes)
        images = np.vstack([images, normal / np.sqrt(np.linalg.norm(normal))])
    matrix = np.eye(4)
    matrix[:3, :3] = images.T @ axes
    matrix[:3, 3] = image - matrix[:3, :3] @ centre
    unseen = _SINGLE * np.abs(before).max() + spread[rank:].sum()
    allowed = _SINGLE * np.abs(after).max() + np.linalg.norm(images, 2) * unseen
    return matrix if np.abs(_moved(before, matrix) - after).max() <= allowed else None


def next_offset(
    source: Surface, earlier: Surface, offset: Floats, old_matrix: Floats, new_matrix: Floats
) -> Floats:
    """The map from a source's coordinates to its result's, after the source's matrix changed.

    Either the source was moved, which its result ignores, or its transform was applied. The
    reading that leaves the shape nearer to `earlier`, in the result's coordinates, is taken.
    """
    if (old_matrix == new_matrix).all() or not np.linalg.det(old_matrix):
        return offset
    applied = offset @ np.linalg.solve(old_matrix, new_matrix)
    now, then = (surface.evaluate((1 / 3, 1 / 3))[:, 0] for surface in (source, earlier))
    gaps = [_gap(_moved(now, matrix), then) for matrix in (offset, applied)]
    return applied if gaps[1] < gaps[0] / 2 else offset


def snapped(offset: Floats, source_matrix: Floats, result_matrix: Floats) -> Floats:
    """An offset that puts the result on its source but for rounding, without the rounding."""
    exact = np.linalg.solve(result_matrix, source_matrix)
    for choice in (np.eye(4), exact):
        if np.abs(offset - choice).max() <= 10 * _SINGLE * np.abs(choice[:3]).max():
            return choice
    return offset


def _moved(points: Floats, matrix: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def _gap(first: Floats, second: Floats) -> float:
    if len(first) != len(second):
        first, second = (np.stack([p.min(axis=0), p.max(axis=0)]) for p in (first, second))
    return float(np.linalg.norm(first - second, axis=1).mean())
