r"""Bernstein bases, and the order of a triangle's control points.

Point (k1, k2) goes with x1^k1 x2^k2 (1 - x1 - x2)^(n - k1 - k2). For degree 3:

    corner 2 = (0, 1)    9                                     2
                         7  8                                  | \
                         4  5  6                        side 2 |   \ side 1
    corner 0 = (0, 0)    0  1  2  3    corner 1 = (1, 0)       0 --- 1
                                                                side 0

Side s runs from corner s to corner s + 1, so the front is on the side from which they turn left.

>>> side_rows(3).tolist()
[[0, 1, 2, 3], [3, 6, 8, 9], [9, 7, 4, 0]]
"""

from functools import cache
from math import comb, isqrt
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Ints

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])

Index = TypeVar("Index", int, Ints)


def point_count(degree: Index) -> Index:
    return (degree + 1) * (degree + 2) // 2


def degree_of(count: int) -> int | None:
    """The degree of a triangle with this many control points, if there is one."""
    degree = (isqrt(8 * count + 1) - 3) // 2
    return degree if count > 0 and point_count(degree) == count else None


def net_degree(net: Floats) -> int:
    """The degree of control nets (N, K, ...)."""
    return (isqrt(8 * net.shape[1] + 1) - 3) // 2


def position(degree: int | Ints, k1: Ints, k2: Ints) -> Ints:
    """Where point (k1, k2) is stored."""
    return k2 * (degree + 1) - k2 * (k2 - 1) // 2 + k1


@cache
def exponents(degree: int) -> Ints:
    """(3, K): k1, k2 and k3 = degree - k1 - k2 of each stored point."""
    k2, total = np.triu_indices(degree + 1)
    k1 = total - k2
    return np.stack([k1, k2, degree - k1 - k2])


def corner_points(degree: int) -> Ints:
    return np.array([0, degree, point_count(degree) - 1])


@cache
def side_rows(degree: int, row: int = 0) -> Ints:
    """(3, degree + 1 - row): the points `row` steps in from each side, in the side's direction."""
    rising = np.arange(degree + 1 - row)
    falling, level = rising[::-1], np.full_like(rising, row)
    pairs = (rising, level), (falling, rising), (level, falling)
    return np.stack([position(degree, k1, k2) for k1, k2 in pairs])


@cache
def side_strips(degree: int) -> Ints:
    """(3, 2 degree + 1): each side's own row, then the row beside it."""
    return np.concatenate([side_rows(degree), side_rows(degree, 1)], axis=1)


@cache
def inner_points(degree: int) -> Ints:
    return np.flatnonzero(exponents(degree).min(axis=0) > 0)


@cache
def parents(degree: int) -> Ints:
    """(3, K of degree - 1): the points towards corners 0, 1 and 2 in each de Casteljau step."""
    k1, k2, _ = exponents(degree - 1)
    steps = (0, 0), (1, 0), (0, 1)
    return np.stack([position(degree, k1 + i, k2 + j) for i, j in steps])


@cache
def binomials(degree: int) -> Floats:
    return np.array([float(comb(degree, k)) for k in range(degree + 1)])


@cache
def multinomials(degree: int) -> Floats:
    k1, k2, _ = exponents(degree).tolist()
    return np.array(
        [float(comb(degree, i) * comb(degree - i, j)) for i, j in zip(k1, k2, strict=True)]
    )


def lattice(steps: int) -> Floats:
    """(K, 2): evenly spaced parameters, in the order of control points."""
    return exponents(steps)[:2].T / steps


def lattice_triangles(steps: int) -> Ints:
    """(steps^2, 3): the lattice's small triangles, all turning like the patch."""
    k1, k2, _ = exponents(steps - 1)
    upward = position(steps, np.add.outer(k1, [0, 1, 0]), np.add.outer(k2, [0, 0, 1]))
    downward = position(steps, np.add.outer(k1, [1, 0, 1]), np.add.outer(k2, [1, 1, 0]))
    return np.concatenate([upward, downward[k1 + k2 < steps - 1]])


def side_parameters(t: Floats) -> Floats:
    """(3, len(t), 2): the parameters at fractions t along each side."""
    return CORNERS[:, None] + t[:, None] * (np.roll(CORNERS, -1, axis=0) - CORNERS)[:, None]


def barycentric(parameters: Floats) -> Floats:
    """(..., 2) -> (..., 3): the shares of corners 0, 1 and 2."""
    x1, x2 = parameters[..., 0], parameters[..., 1]
    return np.stack([1 - x1 - x2, x1, x2], axis=-1)


def _powers(x: Floats, degree: int) -> Floats:
    powers = np.ones((degree + 1, *x.shape))
    for k in range(degree):
        powers[k + 1] = powers[k] * x
    return powers


def curve_basis(degree: int, t: Floats) -> Floats:
    """(..., degree + 1): the univariate Bernstein polynomials at t."""
    return np.moveaxis(_powers(t, degree) * _powers(1 - t, degree)[::-1], 0, -1) * binomials(degree)


def triangle_basis(degree: int, parameters: Floats) -> Floats:
    """(..., K): the bivariate Bernstein polynomials at parameters (..., 2)."""
    x1, x2 = parameters[..., 0], parameters[..., 1]
    k1, k2, k3 = exponents(degree)
    values = _powers(x1, degree)[k1]
    values *= _powers(x2, degree)[k2]
    values *= _powers(1 - x1 - x2, degree)[k3]
    return np.moveaxis(values, 0, -1) * multinomials(degree)
