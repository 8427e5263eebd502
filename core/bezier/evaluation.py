"""Points, derivatives and normals of batches of triangles.

Results have the shape (3, N, G): coordinate, patch, sample.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints, cross, dot, norm
from .basis import curve_basis, net_degree, parents, triangle_basis
from .gauss import jacobi_rule
from .nets import homogeneous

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


class Sampler:
    """Evaluates triangles at fixed parameters: (G, 2) for all, or (N, G, 2) for each."""

    def __init__(self, parameters: Floats) -> None:
        self.parameters = parameters
        self._bases: dict[int, Floats] = {}

    def for_patches(self, rows: Ints) -> "Sampler":
        return self if self.parameters.ndim == 2 else Sampler(self.parameters[rows])

    def values(self, net: Floats) -> Floats:
        degree = net_degree(net)
        if degree not in self._bases:
            self._bases[degree] = triangle_basis(degree, self.parameters)
        return combine(net, self._bases[degree])

    def points(self, points: Floats, weights: Floats | None) -> Floats:
        if weights is None:
            return self.values(points)
        values = self.values(homogeneous(points, weights))
        return values[:-1] / values[-1]

    def derivatives(self, points: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """dP/dx1 and dP/dx2."""
        degree = net_degree(points)
        net = points if weights is None else homogeneous(points - points[:, :1], weights)
        base, *ahead = (net[:, towards] for towards in parents(degree))
        first, second = (self.values(degree * (other - base)) for other in ahead)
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
    """(2, c, N, T): the derivatives along a side and across it, at fractions t.

    They point from the side's start to its end and to the far corner, and depend only on the
    two rows of points (N, 2 n + 1, c) that `basis.side_strips` picks.
    """
    degree = points.shape[1] // 2
    along = degree * curve_basis(degree - 1, t).T
    bases = np.zeros((3, 2 * degree + 1, len(t)))
    bases[:2, :degree] -= along
    bases[0, 1 : degree + 1] += along
    bases[1, degree + 1 :] = along
    bases[2, : degree + 1] = curve_basis(degree, t).T
    net = np.moveaxis(points - points[:, :1], 2, 0)
    if weights is None:
        return (net.reshape(-1, net.shape[2]) @ bases[:2]).reshape(2, *net.shape[:2], len(t))
    net = np.concatenate([net * weights, weights[None]])
    values = (net.reshape(-1, net.shape[2]) @ bases).reshape(3, *net.shape[:2], len(t))
    values *= 1 / values[2, -1]
    return values[:2, :-1] - values[:2, -1:] * values[2, :-1]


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
