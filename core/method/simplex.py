"""What curves and triangles have in common: exponents, and integrals of Bernstein products."""

import numpy as np
from scipy.special import poch

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import binomials, exponents, multinomials, position

Alpha = tuple[float, ...]
Constraints = tuple[int, ...]


def multi_indices(degree: int, corners: int) -> Ints:
    """(corners, K): the exponents of each Bernstein polynomial."""
    rising = np.arange(degree + 1)
    return exponents(degree) if corners == 3 else np.stack([rising, rising[::-1]])


def multi_binomials(degree: int, corners: int) -> Floats:
    return multinomials(degree) if corners == 3 else binomials(degree)


def stored_at(degree: int, indices: Ints) -> Ints:
    return position(degree, indices[0], indices[1]) if len(indices) == 3 else indices[0]


def is_free(degree: int, constraints: Constraints) -> Bools:
    """(K,): membership of the set Omega of (1.1)."""
    return (multi_indices(degree, len(constraints)).T - constraints).min(axis=1) >= 0


def monomial_integrals(indices: Ints, alpha: Alpha) -> Floats:
    """The integrals of w_alpha x1^j1 x2^j2 x3^j3, for indices (corners, ...) of one total."""
    total = int(indices.reshape(len(alpha), -1)[:, 0].sum())
    result = np.full(indices.shape[1:], 1 / poch(sum(alpha) + len(alpha), total))
    for exponent, index in zip(alpha, indices, strict=True):
        result *= poch(exponent + 1, np.arange(total + 1))[index]
    return result


def gram(degree: int, alpha: Alpha) -> Floats:
    """(K, K): the inner products of the Bernstein polynomials."""
    indices, scale = multi_indices(degree, len(alpha)), multi_binomials(degree, len(alpha))
    return np.outer(scale, scale) * monomial_integrals(
        indices[:, :, None] + indices[:, None], alpha
    )
