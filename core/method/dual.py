"""Bézier coefficients of the constrained dual Bernstein polynomials (Algorithm 3.1)."""

from functools import lru_cache
from math import factorial

import numpy as np
from scipy.special import poch

from ..arrays import Floats, Ints
from .hahn import hahn_sum
from .simplex import Alpha, Constraints, is_free, multi_binomials, multi_indices, stored_at


@lru_cache(maxsize=256)
def dual_coefficients(degree: int, constraints: Constraints, alpha: Alpha) -> Floats:
    """The table E, (L, L) over the free points: the inverse of their Gram matrix."""
    corners = len(alpha)
    size = degree - sum(constraints)
    if size < 0:
        return np.zeros((0, 0))
    mu = tuple(a + 2 * c for a, c in zip(alpha, constraints, strict=True))
    u = poch(sum(alpha) + corners, 2 * sum(constraints))
    for a, c in zip(alpha, constraints, strict=True):
        u /= poch(a + 1, 2 * c)
    v = (
        multi_binomials(size, corners)
        / multi_binomials(degree, corners)[is_free(degree, constraints)]
    )
    return u * np.outer(v, v) * _unconstrained(size, mu)


def _unconstrained(size: int, mu: Alpha) -> Floats:
    """Steps 2 and 3: the table e, a row at a time."""
    indices = multi_indices(size, len(mu))
    count = indices.shape[1]
    table = np.zeros((count, count))
    table[0] = _first_triangle_row(size, mu) if len(mu) == 3 else _first_curve_row(size, mu)
    table[:, 0] = table[0]
    steps = [_Recurrence(indices, mu, axis) for axis in range(len(mu) - 1)]
    known = np.arange(count) == 0
    for row in np.lexsort(indices[-2::-1])[1:]:
        step = steps[-1] if indices[-2, row] else steps[0]
        table[row, ~known] = table[~known, row] = step.row(table, row)[~known]
        known[row] = True
    return table


class _Recurrence:
    """The three-term relation along one axis: sigma for k2, tau for k1."""

    def __init__(self, indices: Ints, mu: Alpha, axis: int) -> None:
        size = int(indices[:, 0].sum())
        own, last = indices[axis], indices[-1]
        self.up = -last * (own + mu[axis] + 1)
        self.down = -own * (last + mu[-1] + 1)
        move = (np.arange(len(mu)) == axis)[:, None]
        # Where a neighbour does not exist its factor is zero, so any point can stand in.
        self.above = stored_at(size, indices + move * (last > 0))
        self.below = stored_at(size, indices - move * (own > 0))

    def row(self, table: Floats, row: int) -> Floats:
        k = self.below[row]
        middle = self.up + self.down
        combined = (
            (middle[k] - middle) * table[k]
            - self.down[k] * table[self.below[k]]
            + self.up * table[k, self.above]
            + self.down * table[k, self.below]
        )
        return combined / self.up[k]


def _first_triangle_row(size: int, mu: Alpha) -> Floats:
    """Equation (3.1). The printed loop stops at l1 = M - 1; the last point is needed too."""
    k1 = multi_indices(size, 3)[0]
    total, rest = sum(mu), mu[1] + mu[2]
    row = np.empty(len(k1))
    for l1 in range(size + 1):
        left = size - l1
        coefficients = [poch(mu[0] + 2, size) / poch(rest + 2, left)]
        coefficients += [
            (-1) ** i
            * (2 * i + rest + 1)
            * poch(mu[0] + 2, size - i)
            / poch(rest + i + 1, left + 1)
            * poch(total + size + 3, i)
            / (factorial(i) * poch(mu[2] + 1, i))
            for i in range(1, left + 1)
        ]
        sums = hahn_sum(np.array(coefficients), np.arange(left + 1.0), mu[1], mu[2], left)
        scale = poch(total + 3, size) / (factorial(size) * poch(mu[0] + 2, l1))
        row[k1 == l1] = (-1) ** l1 * scale * sums
    return row


def _first_curve_row(size: int, mu: Alpha) -> Floats:
    """D_0 is the reproducing kernel at t = 0, a Jacobi polynomial with known coefficients."""
    k = np.arange(size + 1)
    scale = poch(sum(mu) + 2, size) * poch(mu[0] + 2, size) / factorial(size)
    return (-1.0) ** k * scale / (poch(mu[0] + 2, k) * poch(mu[1] + 1, size - k))
