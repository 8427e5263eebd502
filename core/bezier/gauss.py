"""Gauss-Jacobi rules, and sampling a triangle through the square (x1, x2) = (s, (1 - s) t)."""

from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..arrays import Floats
from .basis import curve_basis, position


@lru_cache(maxsize=256)
def jacobi_rule(
    count: int, at_zero: float, at_one: float, degree: int = 0
) -> tuple[Floats, Floats]:
    """The Gauss rule for the weight t^at_zero (1 - t)^at_one on [0, 1], scaled to mass one.

    Gives the nodes, and a matrix (degree + 1, count) from samples to the coefficients of the
    orthonormal polynomials. Its first row holds the rule's weights. (Golub and Welsch.)
    """
    a, b = at_one, at_zero
    k = np.arange(1, count)
    level = 2 * k + a + b
    diagonal = np.r_[(b - a) / (a + b + 2), (b * b - a * a) / (level * (level + 2))]
    # (k + a + b) / (level - 1) is 1 at k = 1, even where both vanish.
    ratio = np.r_[1.0, (k[1:] + a + b) / (level[1:] - 1)][: count - 1]
    beside = 2 / level * np.sqrt(k * (k + a) * (k + b) * ratio / (level + 1))
    nodes, vectors = eigh_tridiagonal(diagonal, beside)
    return (1 + nodes) / 2, vectors[: degree + 1] * vectors[0]


def square_exponents(alpha: tuple[float, ...]) -> tuple[tuple[float, float], tuple[float, float]]:
    """The triangle's weight (1.5) as Jacobi weights in s and in t, the Jacobian included."""
    return (alpha[0], alpha[1] + alpha[2] + 1), (alpha[1], alpha[2])


def square_parameters(s: Floats, t: Floats) -> Floats:
    """(len(s) len(t), 2), t running fastest."""
    return np.stack([np.repeat(s, len(t)), np.outer(1 - s, t).ravel()], axis=1)


def triangle_rule(count: int, alpha: tuple[float, ...] = (0, 0, 0)) -> tuple[Floats, Floats]:
    """count^2 parameters and weights of sum one, exact below degree 2 count."""
    (s, across), (t, along) = (jacobi_rule(count, *pair) for pair in square_exponents(alpha))
    return square_parameters(s, t), np.outer(across, along).ravel()


class SquareGrid:
    """Samples triangles of one degree on a grid in (s, t), one direction at a time, as in (3.5)."""

    def __init__(self, degree: int, s: Floats, t: Floats) -> None:
        # Each row of the net, padded to the longest with coefficients that count for nothing.
        k1, k2 = np.indices((degree + 1, degree + 1))
        self._rows = position(degree, k1, np.minimum(k2, degree - k1))
        self._along = np.zeros((degree + 1, len(t), degree + 1))
        for row, along in enumerate(self._along):
            along[:, : degree + 1 - row] = curve_basis(degree - row, t)
        self._across = curve_basis(degree, s)

    def __call__(self, columns: Floats) -> Floats:
        """Coefficients (K, ...) -> values (len(s), len(t), ...)."""
        curves = self._along @ columns.reshape(len(columns), -1).take(self._rows, axis=0)
        values = self._across @ curves.reshape(len(curves), -1)
        return values.reshape(len(values), curves.shape[1], *columns.shape[1:])
