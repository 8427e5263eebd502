"""The main theorem (2.3): free control points from the tables E and I."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import EPSILON, Bools, Floats, Ints, chunks
from ..bezier.basis import net_degree
from ..bezier.nets import elevate_curves, elevation
from .correction import corrected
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
    binomials: Floats  # (K_n,)
    lookup: Ints  # (K_n, L): where I_(h + l) is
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
        multi_binomials(source_degree, corners),
        stored_at(span, rows[:, None] + multi_indices(source_degree, corners)[:, :, None]).copy(),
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
    passes = sum(tables.rounding > level for level in (accuracy.relative, 1e-6, 1e-2, 1.0))
    for part in chunks(len(points), len(tables.integrals), 2**18):
        scaled = weights[part] / weights[part].max(axis=1, keepdims=True)
        means = reciprocal_means(scaled, span, raised, accuracy)
        converged[part] = means.converged
        # Centred, or a patch far from the origin would lose digits.
        origin = points[part, :1].transpose(0, 2, 1)
        numerators = np.subtract(points[part].transpose(0, 2, 1), origin, order="C")
        numerators *= scaled[:, None]
        nets = result[part].transpose(0, 2, 1)
        prescribed = nets[..., tables.fixed] - origin
        # What the target degree holds exactly is elevated, and only the rest is fitted.
        exact = (scaled == 1).all(axis=1) & (degree >= source_degree)
        known = _elevated(numerators[exact], degree, len(alpha))
        numerators[exact] = 0
        prescribed[exact] -= known[..., tables.fixed]
        fit = _theorem(tables, numerators, means.values, prescribed)
        if passes:
            source = np.concatenate([numerators, scaled[:, None]], axis=1)
            fit = corrected(
                fit, prescribed, source, (source_degree, degree), constraints, alpha, means, passes
            )
        fit[exact] += known[..., tables.free]
        fit += origin
        nets[..., tables.free if len(tables.fixed) else slice(None)] = fit
    return converged


def _theorem(tables: _Tables, numerators: Floats, means: Floats, prescribed: Floats) -> Floats:
    """Formula (2.7). Points are (N, d, K) here, so that each sum over K is a matrix product."""
    count, dimension, _ = numerators.shape
    fit = np.empty((count, dimension, len(tables.dual)))
    for few in chunks(count, tables.lookup.size):
        integrals = (means[few] * tables.integrals).take(tables.lookup, axis=1, mode="clip")
        sums = ((numerators[few] * tables.binomials) @ integrals).reshape(-1, len(tables.dual))
        if prescribed.size:
            sums -= prescribed[few].reshape(len(sums), -1) @ tables.fixed_products.T
        fit[few] = (sums @ tables.dual.T).reshape(-1, *fit.shape[1:])
    return fit


def _elevated(nets: Floats, degree: int, corners: int) -> Floats:
    """(N, d, K_n) -> (N, d, K_m)"""
    if not len(nets):
        return np.empty((*nets.shape[:2], len(multi_binomials(degree, corners))))
    rows = nets.transpose(0, 2, 1)
    raised = (
        elevation(net_degree(rows), degree) @ rows if corners == 3 else elevate_curves(rows, degree)
    )
    return raised.transpose(0, 2, 1)
