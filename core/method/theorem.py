"""The main theorem (2.3): free control points from the tables E and I."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import EPSILON, Bools, Floats, Ints, chunks
from ..bezier.basis import net_degree
from ..bezier.nets import elevate_curves, elevation, homogeneous
from .correction import correct
from .dual import dual_coefficients
from .quadrature import Accuracy, reciprocal_means
from .simplex import (
    Alpha,
    Constraints,
    gram,
    is_free,
    monomial_integrals,
    multi_binomials,
    multi_indices,
    stored_at,
)


@dataclass(frozen=True)
class _Tables:
    free: Ints  # (L,)
    fixed: Ints
    dual: Floats  # (L, L): E, with the binomials of (2.7)
    fixed_products: Floats  # (L, fixed): prescribed points -> v
    integrals: Floats  # (J,): mean of 1 / omega -> I_j without its binomial
    lookup: Ints  # (L, K_n): where I_(h + l) is
    rounding: float  # what (2.7) loses, over the patch's size


@lru_cache(maxsize=256)
def _tables(source_degree: int, degree: int, constraints: Constraints, alpha: Alpha) -> _Tables:
    corners = len(alpha)
    free = is_free(degree, constraints)
    binomials = multi_binomials(degree, corners)[free]
    dual = dual_coefficients(degree, constraints, alpha)
    products = gram(degree, alpha)[free]
    shift = np.array(constraints)[:, None]
    span = source_degree + degree - sum(constraints)
    rows = multi_indices(degree, corners)[:, free] - shift
    return _Tables(
        np.flatnonzero(free),
        np.flatnonzero(~free),
        dual * binomials,
        products[:, ~free] / binomials[:, None],
        monomial_integrals(multi_indices(span, corners) + shift, alpha),
        stored_at(span, rows[:, :, None] + multi_indices(source_degree, corners)[:, None]),
        EPSILON * float((np.abs(dual) @ products.sum(axis=1)).max()),
    )


def fit_free_points(
    result: Floats,
    points: Floats,
    weights: Floats,
    constraints: Constraints,
    alpha: Alpha,
    accuracy: Accuracy,
) -> Bools:
    """Fill the free rows of `result` (N, K_m, d), whose other rows are prescribed.

    The sources are points (N, K_n, d) and weights (N, K_n). Tells which converged.
    """
    source_degree, degree = (
        net_degree(net) if len(alpha) == 3 else net.shape[1] - 1 for net in (points, result)
    )
    converged = np.ones(len(points), bool)
    if sum(constraints) > degree:
        return converged
    tables = _tables(source_degree, degree, constraints, alpha)
    span = source_degree + degree - sum(constraints)
    # The integrals over Omega^c are all the integrals of a lower degree, with alpha raised by c.
    raised = tuple(a + c for a, c in zip(alpha, constraints, strict=True))
    binomials = multi_binomials(source_degree, len(alpha))[:, None, None]
    passes = sum(tables.rounding > level for level in (accuracy.relative, 1e-6, 1e-2, 1.0))
    for part in chunks(len(points), len(tables.integrals), 2**18):
        # Centred, or a patch far from the origin would lose digits.
        origin = points[part, :1]
        scaled = weights[part] / weights[part].max(axis=1, keepdims=True)
        source = homogeneous(points[part] - origin, scaled)
        known = _polynomial_part(source, degree, len(alpha), result.shape[1])
        fit = np.zeros_like(known)
        fit[:, tables.fixed] = result[part, tables.fixed] - origin - known[:, tables.fixed]

        means = reciprocal_means(scaled, span, raised, accuracy)
        integrals = means.values * tables.integrals[:, None]
        numerators = source[..., :-1].transpose(1, 2, 0) * binomials
        sums = np.empty((len(tables.free), *numerators.shape[1:]))
        for few in chunks(len(source), tables.lookup.size):
            table = np.ascontiguousarray(integrals[:, few])[tables.lookup]
            own = np.ascontiguousarray(numerators[..., few])
            sums[..., few] = np.einsum("lkn,kdn->ldn", table, own)
        sums -= np.tensordot(tables.fixed_products, fit[:, tables.fixed].transpose(1, 2, 0), 1)
        fit[:, tables.free] = np.tensordot(tables.dual, sums, 1).transpose(2, 0, 1)

        if passes:
            correct(fit, source, (source_degree, degree), constraints, alpha, means, passes)
        result[part, tables.free] = (fit + known + origin)[:, tables.free]
        converged[part] = means.converged
    return converged


def _polynomial_part(source: Floats, degree: int, corners: int, size: int) -> Floats:
    """Take out of `source` the patches that the target degree holds exactly, and return them."""
    known = np.zeros((len(source), size, source.shape[2] - 1))
    exact = (source[..., -1] == 1).all(axis=1)
    if size >= source.shape[1] and exact.any():
        nets = source[exact, :, :-1]
        known[exact] = (
            elevation(net_degree(nets), degree) @ nets
            if corners == 3
            else elevate_curves(nets, degree)
        )
        source[exact, :, :-1] = 0
    return known
