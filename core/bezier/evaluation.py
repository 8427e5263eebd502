"""Points, derivatives and normals of batches of triangles.

Results have the shape (3, N, G): coordinate, patch, sample.
"""

from functools import lru_cache

import numpy as np

from ..arrays import TINY, Floats, cross, dot, norm
from .basis import curve_basis, net_degree, parents, triangle_basis
from .gauss import jacobi_rule

_CENTRE = np.full(2, 1 / 3)
# Below this ratio of |dP/dx1 x dP/dx2| to the squared derivatives, a point has no normal.
SINGULAR = 1e-9


def combine(net: Floats, basis: Floats) -> Floats:
    """Nets (N, K, c) and a basis (G, K), or one for each net (N, G, K) -> (c, N, G)."""
    count, size, width = net.shape
    if basis.ndim == 3:
        return np.ascontiguousarray((basis @ net).transpose(2, 0, 1))
    values = net.transpose(2, 0, 1).reshape(width * count, size) @ basis.T
    return values.reshape(width, count, len(basis))


def _by_coordinate(points: Floats, weights: Floats | None) -> Floats:
    """Nets (N, K, c), homogeneous if there are weights, stored as `combine` reads them."""
    if weights is None:
        return np.moveaxis(np.moveaxis(points, 2, 0).copy(), 0, 2)
    net = np.empty((points.shape[2] + 1, *points.shape[:2]))
    np.multiply(np.moveaxis(points, 2, 0), weights, out=net[:-1])
    net[-1] = weights
    return np.moveaxis(net, 0, 2)


class Sampler:
    """Evaluates triangles at fixed parameters: (G, 2) for all, or (N, G, 2) for each."""

    def __init__(self, parameters: Floats) -> None:
        self.parameters = parameters
        self._bases: dict[int, Floats] = {}

    def values(self, net: Floats) -> Floats:
        degree = net_degree(net)
        if degree not in self._bases:
            self._bases[degree] = triangle_basis(degree, self.parameters)
        return combine(net, self._bases[degree])

    def points(self, points: Floats, weights: Floats | None) -> Floats:
        if weights is None:
            return self.values(points)
        values = self.values(_by_coordinate(points, weights))
        return values[:-1] / values[-1]

    def derivatives(self, points: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """dP/dx1 and dP/dx2."""
        degree = net_degree(points)
        net = _by_coordinate(points if weights is None else points - points[:, :1], weights)
        rows = np.moveaxis(net, 2, 0)
        base, *ahead = (rows.take(towards, axis=2) for towards in parents(degree))
        first, second = (self.values(np.moveaxis(degree * (to - base), 0, 2)) for to in ahead)
        if weights is None:
            return first, second
        values = self.values(net)
        inverse = 1 / values[-1]
        offsets = values[:-1] * inverse
        return (
            (first[:-1] - first[-1] * offsets) * inverse,
            (second[:-1] - second[-1] * offsets) * inverse,
        )

    def normals(self, points: Floats, weights: Floats | None) -> Floats:
        """Unit normals; at a pole, their limit from inside the patch."""
        normals, regularity = normals_of(*self.derivatives(points, weights))
        patch, sample = np.nonzero(regularity < SINGULAR)
        for step in (1e-7, 1e-4, 1e-1):
            if not len(patch):
                break
            at = self.parameters[(patch, sample) if self.parameters.ndim == 3 else sample]
            inside = Sampler((at + step * (_CENTRE - at))[:, None])
            limits, regularity = normals_of(
                *inside.derivatives(points[patch], None if weights is None else weights[patch])
            )
            normals[:, patch, sample] = limits[..., 0]
            left = regularity[:, 0] < SINGULAR
            patch, sample = patch[left], sample[left]
        return normals


def side_frames(points: Floats, weights: Floats | None, t: Floats) -> Floats:
    """(2, c, T, N): the derivatives along a side and across it, at fractions t.

    They point from the side's start to its end and to the far corner, and depend only on the
    two rows of points (N, 2 n + 1, c) that `basis.side_strips` picks.
    """
    bases = _strip_bases(points.shape[1] // 2, tuple(t))
    net = np.empty((points.shape[2] + (weights is not None), *points.shape[1::-1]))
    np.subtract(points.T, points.T[:, :1], out=net[: points.shape[2]])
    if weights is None:
        return bases[:2] @ net
    net[-1] = weights.T
    net[:-1] *= net[-1]
    values = bases @ net
    values *= 1 / values[2, -1]
    return values[:2, :-1] - values[:2, -1:] * values[2, :-1]


@lru_cache(maxsize=128)
def _strip_bases(degree: int, t: tuple[float, ...]) -> Floats:
    """(3, 1, T, 2 n + 1): from a strip to its derivatives along and across, and to its points."""
    along = degree * curve_basis(degree - 1, np.array(t))
    bases = np.zeros((3, 1, len(t), 2 * degree + 1))
    bases[:2, ..., :degree] -= along
    bases[0, ..., 1 : degree + 1] += along
    bases[1, ..., degree + 1 :] = along
    bases[2, ..., : degree + 1] = curve_basis(degree, np.array(t))
    return bases


def normals_of(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Unit normals from two derivatives, and how far from singular each is, in [0, 1/2]."""
    product = cross(first, second)
    area = norm(product)
    product /= np.maximum(area, TINY)
    return product, area / np.maximum(dot(first, first) + dot(second, second), TINY)


def curve_lengths(points: Floats) -> Floats:
    """(N,): the lengths of polynomial curves (N, n + 1, 3), by Gauss quadrature."""
    degree = points.shape[1] - 1
    t, (weights,) = jacobi_rule(2 * degree + 2, 0, 0)
    speeds = norm(combine(degree * np.diff(points, axis=1), curve_basis(degree - 1, t)))
    return speeds @ weights
