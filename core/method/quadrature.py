"""The adaptive quadrature for the integrals I_j of (2.8) (Algorithm A.1).

Both phases are linear in the samples of 1 / omega, so each is a cached matrix, and a batch takes
a few matrix products. Only patches that fail the stopping test go on to a finer grid.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks
from ..bezier.basis import curve_basis, exponents, net_degree
from ..bezier.gauss import SquareGrid
from .chebyshev import TEST_ROWS, jacobi_means, nodes, relative_tail, stopping_rows
from .simplex import Alpha, monomial_integrals, multi_binomials, multi_indices

ORDERS = (8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 1024, 2048, 4096)


@dataclass(frozen=True)
class Accuracy:
    """How hard to work. `relative` is the error allowed in a fit, over the patch's size."""

    relative: float = 1e-11
    max_order: int = ORDERS[-1]


@dataclass(frozen=True)
class Means:
    values: Floats  # (N, J): the mean of 1 / omega under the weight w_alpha B_j
    orders: Ints  # (N,): the order of the last grid
    converged: Bools  # (N,)


class _CurveRule:
    def __init__(self, source_degree: int, degree: int, alpha: Alpha, order: int) -> None:
        self.samples = order + 1
        self._basis = curve_basis(source_degree, nodes(order))
        j = np.arange(degree + 1)
        means = jacobi_means(alpha[0] + j, alpha[1] + degree - j, order)
        self._rows = np.vstack([stopping_rows(order), means])

    def __call__(self, weights: Floats) -> tuple[Floats, Floats]:
        """Weights (K, N) -> means (J, N) and tails (N,)."""
        values = self._rows @ (1 / (self._basis @ weights))
        return values[TEST_ROWS:], relative_tail(values[:TEST_ROWS])


class _TriangleRule:
    def __init__(self, source_degree: int, degree: int, alpha: Alpha, order: int) -> None:
        self.samples = (order + 1) ** 2
        self._grid = SquareGrid(source_degree, nodes(order), nodes(order))
        test = stopping_rows(order)
        j = np.arange(degree + 1)
        inner = jacobi_means(alpha[0] + j, alpha[1] + alpha[2] + degree - j + 1, order)
        self._inner = np.vstack([test, inner])
        j1, j2, j3 = exponents(degree)
        self._rows = j1, TEST_ROWS + j2
        self._outer = np.zeros((degree + 1, TEST_ROWS + degree + 1, order + 1))
        self._outer[:, :TEST_ROWS] = test
        self._outer[self._rows] = jacobi_means(alpha[1] + j2, alpha[2] + j3, order)

    def __call__(self, weights: Floats) -> tuple[Floats, Floats]:
        """Weights (K, N) -> means (J, N) and tails (N,)."""
        samples = self._grid(weights)
        np.reciprocal(samples, out=samples)
        side = len(samples)
        first = (self._inner @ samples.reshape(side, -1)).reshape(len(self._inner), side, -1)
        second = self._outer @ first[TEST_ROWS:]
        tails = (
            relative_tail(first[:TEST_ROWS]),
            relative_tail(second[:, :TEST_ROWS].swapaxes(0, 1)),
        )
        return second[self._rows], np.maximum(tails[0].max(axis=0), tails[1].max(axis=0))


@lru_cache(maxsize=256)
def _rule(source_degree: int, degree: int, alpha: Alpha, order: int) -> _CurveRule | _TriangleRule:
    return (_TriangleRule if len(alpha) == 3 else _CurveRule)(source_degree, degree, alpha, order)


def reciprocal_means(weights: Floats, degree: int, alpha: Alpha, accuracy: Accuracy) -> Means:
    """For weights (N, K) and each Bernstein polynomial B_j of `degree`."""
    count = len(weights)
    source_degree = net_degree(weights) if len(alpha) == 3 else weights.shape[1] - 1
    values = np.empty((count, len(multi_binomials(degree, len(alpha)))))
    orders = np.zeros(count, np.intp)
    # Equal weights need no quadrature: the problem is plain degree reduction.
    converged = (weights == weights[:, :1]).all(axis=1)
    values[converged] = 1 / weights[converged, :1]
    allowed = _TAIL_FACTOR * accuracy.relative
    # The order each patch needs, as far as is known. A coarse grid could miss a high degree.
    wanted = np.full(count, max(source_degree + 3.0, -1.5 * np.log10(allowed)))
    last = max(order for order in ORDERS if order <= accuracy.max_order)
    for order in ORDERS[: ORDERS.index(last) + 1]:
        if converged.all():
            break
        due = np.flatnonzero(~converged if order == last else ~converged & (wanted <= order))
        if not len(due):
            continue
        rule = _rule(source_degree, degree, alpha, order)
        tails = np.empty(len(due))
        for part in chunks(len(due), rule.samples):
            means, tails[part] = rule(weights[due[part]].T)
            values[due[part]] = means.T
        orders[due] = order
        converged[due] = tails <= allowed
        # The coefficients fall geometrically, so the tail tells which grids are not worth a try.
        rate = np.log(np.clip(tails, allowed, 0.1)) / (order - 3)
        wanted[due] = np.minimum(3 + np.log(allowed) / rate, 2 * order)
    return Means(values, orders, converged)


# A fit is orthogonal to nearly all that the interpolant misses, so it errs far less than the tail.
_TAIL_FACTOR = 50.0


def integral_table(weights: Floats, degree: int, alpha: Alpha) -> tuple[Floats, Bools]:
    """The integrals I_j (N, J) for weights (N, K) and n + m = degree, and which converged."""
    means = reciprocal_means(weights, degree, alpha, Accuracy())
    corners = len(alpha)
    scale = multi_binomials(degree, corners) * monomial_integrals(
        multi_indices(degree, corners), alpha
    )
    return means.values * scale, means.converged
