"""A triangle's normal dP/dx1 x dP/dx2 as a polynomial in Bernstein form.

The last de Casteljau step leaves three points A, B and C that span the tangent plane. The normal
is n^2 (A x B + B x C + C x A): for a rational triangle, a polynomial over their three weights.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import TINY, Floats, cross, dot, norm, unit
from .basis import corner_points, net_degree, parents, side_rows
from .products import column_degree, cross_product, derivatives, determinant, inner_product

_NO_AREA = 1e-14  # of the squared longest side: the corners lie on a line


def columns_of(points: Floats) -> Floats:
    """Nets (N, K, 3) -> columns (K, 3, N), with each net's first point at the origin."""
    return np.subtract(points.transpose(1, 2, 0), points[:, 0].T, order="C")


def _numerator(columns: Floats, weights: Floats, product: Callable[..., Floats]) -> Floats:
    """(K, c, N): a rational triangle's normal, times the weights of A, B and C."""
    towards = parents(net_degree(weights))
    scales = (weights / weights.max(axis=1, keepdims=True)).T[towards]
    a, b, c = columns[towards] * scales[:, :, None]
    spans = np.stack([product(b, c), product(c, a), product(a, b)], axis=1)
    spans = spans.reshape(len(spans), 3, -1, len(weights))
    factors = net_degree(weights) ** 2 * scales.swapaxes(0, 1)
    return np.stack([inner_product(span, factors) for span in np.moveaxis(spans, 2, 0)], axis=1)


def normal_columns(points: Floats, weights: Floats | None) -> Floats:
    """(K, 4, N): the coefficients of the normal's numerator, and then of its denominator."""
    if weights is None or (weights == weights[:, :1]).all():
        normals = cross_product(*derivatives(columns_of(points)))
        return np.concatenate([normals, np.ones_like(normals[:, :1])], axis=1)
    a, b, c = (weights / weights.max(axis=1, keepdims=True)).T[parents(net_degree(points)), None]
    denominator = inner_product(inner_product(a, b)[:, None], c)[:, None]
    return np.concatenate([_numerator(columns_of(points), weights, cross_product), denominator], 1)


def least_jacobians(points: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Project nets (N, K, 3) onto the planes of their corners.

    Gives the least coefficient of that map's Jacobian, or of its numerator, and the Jacobian of
    the flat triangle. Both are zero if the corners span no plane.
    """
    columns = columns_of(points)
    _, first, second = columns[corner_points(net_degree(points))]
    normal, along = cross(first, second), unit(first)
    projected = np.einsum("kcn,pcn->kpn", columns, np.stack([along, cross(unit(normal), along)]))
    if weights is None:
        jacobians = determinant(*derivatives(projected))
    else:
        jacobians = _numerator(projected, weights, determinant)[:, 0]
    flat = norm(normal)
    has_area = flat > _NO_AREA * np.maximum(dot(first, first), dot(second, second))
    return jacobians.min(axis=0) * has_area, flat * has_area


def rough_jacobians(columns: Floats) -> Floats:
    """(N,): a lower bound on the same Jacobian of polynomials, from the range of each entry.

    It takes no product of polynomials, and is near the truth for gently curved triangles.
    """
    start, first, second = columns[corner_points(column_degree(columns))]
    first, second = first - start, second - start
    normal = cross(first, second)
    flat, up = norm(normal), unit(normal)
    duals = cross(second, up), cross(up, first)
    (a, b), (c, d) = ([np.einsum("kcn,cn->kn", v, e) for e in duals] for v in derivatives(columns))
    diagonal = np.maximum(a.min(axis=0), 0) * np.maximum(d.min(axis=0), 0)
    least = diagonal - np.abs(b).max(axis=0) * np.abs(c).max(axis=0)
    has_area = flat > _NO_AREA * np.maximum(dot(first, first), dot(second, second))
    return least * has_area / np.where(has_area, flat, 1)


def top_speeds(columns: Floats) -> Floats:
    """(N,): a bound on a polynomial triangle's derivative in the direction of any side."""
    first, second = derivatives(columns)
    squares = [np.einsum("kcn,kcn->kn", d, d).max(axis=0) for d in (first, second, first - second)]
    return np.sqrt(np.max(squares, axis=0))


def corner_sines(points: Floats, blur: Floats) -> Floats:
    """(N, 3): the sine of the angle at each corner. It is 0 if moving by `blur` can make it so."""
    rows = side_rows(net_degree(points))
    corners = points[:, rows[:, 0]]
    ahead, behind = (
        (points[:, rows[:, 1]] - corners).T,
        (points[:, rows[[2, 0, 1], -2]] - corners).T,
    )
    areas = norm(cross(ahead, behind)) - 2 * blur * (norm(ahead) + norm(behind))
    return (np.maximum(areas, 0) / (norm(ahead) * norm(behind) + TINY)).T
