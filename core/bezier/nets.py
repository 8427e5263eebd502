"""Exact changes of representation: homogeneous form, elevation, restriction, tensor splitting."""

from functools import cache
from math import comb

import numpy as np

from ..arrays import Floats, chunks
from .basis import (
    CORNERS,
    barycentric,
    binomials,
    exponents,
    multinomials,
    net_degree,
    parents,
    point_count,
    position,
)

# The (u, v) of the corners of the two triangles that make a tensor patch.
TENSOR_HALVES = np.array([CORNERS, 1 - CORNERS])


def homogeneous(points: Floats, weights: Floats) -> Floats:
    """(..., d), (...) -> (..., d + 1), premultiplied."""
    return np.concatenate([points * weights[..., None], weights[..., None]], axis=-1)


def cartesian(net: Floats) -> tuple[Floats, Floats]:
    return net[..., :-1] / net[..., -1:], net[..., -1]


@cache
def elevation(degree: int, target: int) -> Floats:
    """(K of target, K of degree): the same triangle in a higher degree."""
    k1, k2, _ = exponents(degree)
    i1, i2, _ = exponents(target - degree)
    rows = position(target, i1[:, None] + k1, i2[:, None] + k2)
    matrix = np.zeros((point_count(target), point_count(degree)))
    matrix[rows, np.arange(len(k1))] = np.outer(multinomials(target - degree), multinomials(degree))
    return matrix / multinomials(target)[:, None]


def elevate_curves(points: Floats, target: int) -> Floats:
    """(N, n + 1, d) -> (N, target + 1, d).

    No matrix product is used, so equal curves give equal bits wherever they stand in a batch.
    """
    for degree in range(points.shape[1], target + 1):
        share = (np.arange(1, degree) / degree)[:, None]
        inner = points[:, 1:] + share * (points[:, :-1] - points[:, 1:])
        points = np.concatenate([points[:, :1], inner, points[:, -1:]], axis=1)
    return points


def _restriction(degree: int, domains: Floats) -> Floats:
    """(N, K, K): a net to its net on each sub-triangle (N, 3, 2), by blossoming.

    All entries are sums of products of shares, so rounding errors do not grow.
    """
    shares = barycentric(domains).transpose(1, 2, 0)
    matrices = np.ones((1, 1, len(domains)))
    for level in range(1, degree + 1):
        k1, k2, _ = exponents(level)
        corner = np.where(k2 > 0, 2, np.minimum(k1, 1))
        earlier = matrices[:, position(level - 1, k1 - (corner == 1), k2 - (corner == 2))]
        matrices = np.zeros((len(corner), len(corner), len(domains)))
        for i, towards in enumerate(parents(level)):
            matrices[towards] += earlier * shares[corner, i]
    return np.ascontiguousarray(matrices.transpose(2, 1, 0))


def restrict(net: Floats, domains: Floats) -> Floats:
    """Polynomial nets (N, K, c) on sub-triangles with corners (N, 3, 2)."""
    result = np.empty_like(net)
    # Sorted, so that the many patches that are cut alike share one matrix.
    order = np.lexsort(domains.reshape(-1, 6).T)
    for part in chunks(len(net), net.shape[1] ** 2):
        rows = order[part]
        first = np.r_[True, np.diff(domains[rows], axis=0).any(axis=(1, 2))]
        matrices = _restriction(net_degree(net), domains[rows[first]])
        result[rows] = matrices[np.cumsum(first) - 1] @ net[rows]
    return result


@cache
def _quartering(degree: int) -> Floats:
    halved = np.array([*((CORNERS + corner) / 2 for corner in CORNERS), (1 - CORNERS) / 2])
    return _restriction(degree, halved).reshape(-1, point_count(degree))


def quarter(net: Floats) -> Floats:
    """Polynomial nets (N, K, c) -> (4 N, K, c): each one's four halved copies in turn."""
    return (_quartering(net_degree(net)) @ net).reshape(-1, *net.shape[1:])


@cache
def _lower_half(p: int, q: int) -> Floats:
    """(K, (p + 1)(q + 1)): tensor points to the points of the triangle u + v <= 1.

    With 1 - u = x2 + x3 and 1 - v = x1 + x3, each tensor basis function expands binomially.
    """
    matrix = np.zeros((point_count(p + q), p + 1, q + 1))
    for i in range(p + 1):
        for j in range(q + 1):
            rows = position(p + q, i + np.arange(q - j + 1)[:, None], j + np.arange(p - i + 1))
            scale = comb(p, i) * comb(q, j)
            matrix[rows, i, j] = scale * np.outer(binomials(q - j), binomials(p - i))
    return matrix.reshape(len(matrix), -1) / multinomials(p + q)[:, None]


def split_tensors(net: Floats) -> Floats:
    """Polynomial nets (N, p + 1, q + 1, c) -> (N, 2, K, c), on `TENSOR_HALVES`, of degree p + q."""
    count, rows, columns, width = net.shape
    flat = net.reshape(count, rows * columns, width)
    return _lower_half(rows - 1, columns - 1) @ np.stack([flat, flat[:, ::-1]], axis=1)
