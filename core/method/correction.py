"""Restores the digits that formula (2.7) loses at high degrees.

The table E is an inverse Gram matrix, so the product with it amplifies rounding about fourfold a
degree. The residual, evaluated point by point, is fitted through an orthogonal factorisation and
added. That amplifies only twofold a degree, and only the residual's rounding.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Floats, by_value, chunks
from ..bezier.basis import curve_basis
from ..bezier.gauss import SquareGrid, jacobi_rule, square_exponents
from .quadrature import Means
from .simplex import Alpha, Constraints, is_free


class _GaussGrid:
    """Samples curves or triangles at Gauss nodes, and expands samples in orthonormal products."""

    def __init__(self, count: int, degree: int, alpha: Alpha) -> None:
        pairs = square_exponents(alpha) if len(alpha) == 3 else [alpha]
        rules = [jacobi_rule(count, *pair, degree) for pair in pairs]
        self._nodes, self._transforms = zip(*rules, strict=True)
        self.size = count ** len(rules)
        self._squares: dict[int, SquareGrid] = {}

    def sample(self, degree: int, columns: Floats) -> Floats:
        """Coefficients (K, ...) -> values (count, ...) or (count, count, ...)."""
        if len(self._nodes) == 2:
            if degree not in self._squares:
                self._squares[degree] = SquareGrid(degree, *self._nodes)
            return self._squares[degree](columns)
        return np.tensordot(curve_basis(degree, self._nodes[0]), columns, 1)

    def expand(self, values: Floats) -> Floats:
        """Values -> coefficients (terms, columns), with all trailing axes flattened."""
        terms = 1
        for transform in self._transforms:
            values = transform @ values.reshape(terms, transform.shape[1], -1)
            terms *= len(transform)
        return values.reshape(terms, -1)


_grid = lru_cache(maxsize=64)(_GaussGrid)


@lru_cache(maxsize=64)
def _solver(degree: int, constraints: Constraints, alpha: Alpha) -> Floats:
    """(L, terms): orthonormal coefficients -> the free points of the best fit."""
    free = is_free(degree, constraints)
    grid = _GaussGrid(degree + 1, degree, alpha)
    q, r = np.linalg.qr(grid.expand(grid.sample(degree, np.eye(len(free))[:, free])))
    return solve_triangular(r, q.T)


def corrected(
    fit: Floats,
    prescribed: Floats,
    source: Floats,
    degrees: tuple[int, int],
    constraints: Constraints,
    alpha: Alpha,
    means: Means,
    passes: int,
) -> Floats:
    """Better free points (N, d, L), given the others and homogeneous sources (N, d + 1, K_n)."""
    source_degree, degree = degrees
    solver = _solver(degree, constraints, alpha)
    free = is_free(degree, constraints)
    nets = np.empty((len(free), *fit.shape[1::-1]))
    nets[free], nets[~free] = fit.T, prescribed.T
    for order, patches in by_value(means.orders):
        # Exact for the numerator times the quadrature's interpolant times a basis polynomial.
        grid = _grid(max(order + source_degree + degree, 2 * degree) // 2 + 1, degree, alpha)
        for part in chunks(len(patches), grid.size * source.shape[1], 2**19):
            rows = patches[part]
            values = grid.sample(source_degree, source[rows].T)
            target = values[..., :-1, :] / values[..., -1:, :]
            columns = nets.take(rows, axis=2)
            for _ in range(passes):
                change = solver @ grid.expand(target - grid.sample(degree, columns))
                columns[free] += change.reshape(len(solver), -1, len(rows))
            nets[..., rows] = columns
    return nets[free].T
