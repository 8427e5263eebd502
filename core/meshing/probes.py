"""Patches at parameters that they all share: points and derivatives in one matrix product."""

from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..bezier.basis import parents, point_count, triangle_basis
from ..patchwork.batch import Batch


def derivatives_at(batch: Batch, parameters: Floats, order: int = 1) -> Floats:
    """(3 order, 3, N, G): the offset from corner 0, then the derivatives by 1 and 2.

    Order 2 adds those by 11, 12 and 22; of rational patches, only their normal parts are right.
    """
    count, size, _ = batch.points.shape
    net = np.empty((3 + (batch.weights is not None), count, size))
    net[:3] = batch.points.transpose(2, 0, 1)
    net[:3] -= net[:3, :, :1].copy()
    if batch.weights is not None:
        net[:3] *= batch.weights
        net[3] = batch.weights
    bases = _bases(batch.degree, order, np.asarray(parameters, float).tobytes())
    values: Floats = (net.reshape(-1, size) @ bases).reshape(len(bases), len(net), count, -1)
    if batch.weights is not None:
        values *= 1 / values[0, 3]
        values[1:, :3] -= values[1:, 3:] * values[0, :3]
    return values[:, :3]


@lru_cache(maxsize=32)
def _bases(degree: int, order: int, parameters: bytes) -> Floats:
    """(3 order, K, G)"""
    at = np.frombuffer(parameters).reshape(-1, 2)
    bases = [triangle_basis(degree, at), *(triangle_basis(degree - 1, at) @ _differences(degree))]
    if order == 2:
        twice = _differences(degree - 1)[[0, 0, 1]] @ _differences(degree)[[0, 1, 1]]
        bases.extend(triangle_basis(degree - 2, at) @ twice)
    return np.ascontiguousarray(np.transpose(bases, (0, 2, 1)))


def _differences(degree: int) -> Floats:
    """(2, K of degree - 1, K): from a net to the nets of its two derivatives."""
    picks = np.eye(point_count(degree))[parents(degree)]
    return degree * (picks[1:] - picks[:1])
