"""The paper's Problem 2.1 as public functions on plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..bezier.basis import degree_of, exponents, point_count
from ..bezier.validation import check_denominators, check_numbers
from ..checks import check_alpha, check_constraints, check_degree
from ..errors import ConvergenceError, RtbError
from ..limits import MAX_SOURCE_DEGREE
from .curves import end_conditions, fit_boundaries
from .quadrature import Accuracy
from .simplex import Constraints, is_free
from .theorem import fit_free_points


def approximate(
    points: ArrayLike,
    weights: ArrayLike | None,
    degree: int,
    *,
    constraints: Sequence[int] = (0, 0, 0),
    prescribed: ArrayLike | None = None,
    alpha: Sequence[float] = (-0.5, -0.5, -0.5),
) -> Floats:
    """The polynomial triangles of `degree` nearest to rational ones, in the norm with weight alpha.

    `points` is (..., K, d), `weights` (..., K) and the result (..., K_m, d). Constraints
    (c1, c2, c3) fix the points with k1 < c1, k2 < c2 or k3 < c3 to those of `prescribed`, which
    has the result's shape. Without it, a constraint of 1 takes the best-fitting boundary curve.

    Raises `ConvergenceError` where the weights are too uneven for the quadrature.

    >>> points = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 0, 1], [1, 1, 1], [1, 0, 2]]
    >>> net = approximate(points, [1, 0.7, 1, 1, 0.7, 1], 4, constraints=(1, 1, 1))
    >>> net.shape, net[-1].tolist()
    ((15, 3), [1.0, 0.0, 2.0])
    """
    degree, rows, powers = check_degree(degree), check_constraints(constraints), check_alpha(alpha)
    source = _Source.checked(points, weights, "patch")
    arrays = source.points, source.weights
    result = source.start(prescribed, degree, rows)
    converged = np.ones(len(result), bool)
    if prescribed is None:
        if max(rows) > 1:
            raise RtbError(f"constraints {rows} fix inner rows of points: give `prescribed`")
        converged &= fit_boundaries(result, *arrays, rows, powers, Accuracy())
    converged &= fit_free_points(result, *arrays, rows, powers, Accuracy())
    return source.finish(result, converged)


def approximate_curve(
    points: ArrayLike,
    weights: ArrayLike | None,
    degree: int,
    *,
    constraints: Sequence[int] = (1, 1),
    prescribed: ArrayLike | None = None,
    alpha: Sequence[float] = (-0.5, -0.5),
) -> Floats:
    """`approximate` for curves (..., n + 1, d), with the weight t^alpha[0] (1 - t)^alpha[1].

    Constraints fix so many points at the start and at the end. Without `prescribed`, 1 keeps the
    source's end point and 2 its derivative too.

    >>> quarter_circle = [[1, 0], [1, 1], [0, 1]], [1, 0.5**0.5, 1]
    >>> approximate_curve(*quarter_circle, 3, constraints=(2, 2)).round(3).tolist()
    [[1.0, 0.0], [1.0, 0.471], [0.471, 1.0], [0.0, 1.0]]
    """
    degree = check_degree(degree)
    rows, powers = check_constraints(constraints, 2), check_alpha(alpha, 2)
    source = _Source.checked(points, weights, "curve")
    if prescribed is not None:
        result = source.start(prescribed, degree, rows)
    elif max(rows) > 2 or sum(rows) > degree + 1:
        raise RtbError(f"constraints {rows} at degree {degree} need `prescribed`")
    else:
        result = end_conditions(source.points, source.weights, degree, rows)
    converged = fit_free_points(result, source.points, source.weights, rows, powers, Accuracy())
    return source.finish(result, converged)


@dataclass(frozen=True)
class _Source:
    """A caller's arrays, with their leading axes flattened."""

    points: Floats
    weights: Floats
    shape: tuple[int, ...]
    kind: str

    @classmethod
    def checked(cls, points: ArrayLike, weights: ArrayLike | None, kind: str) -> "_Source":
        nets = _numbers(points, "points")
        if nets.ndim < 2 or not nets.shape[-1]:
            raise RtbError(f"points must have the shape (..., K, d), not {nets.shape}")
        size = nets.shape[-2]
        degree = degree_of(size) if kind == "patch" else size - 1
        if degree is None or not 1 <= degree <= MAX_SOURCE_DEGREE:
            rule = "(n + 1)(n + 2) / 2" if kind == "patch" else "n + 1"
            raise RtbError(
                f"a {kind} has {size} control points; degree n takes {rule}, "
                f"for n from 1 to {MAX_SOURCE_DEGREE}"
            )
        scales = _spread(1.0 if weights is None else weights, nets.shape[:-1], "weights")
        source = cls(
            nets.reshape(-1, *nets.shape[-2:]), scales.reshape(-1, size), nets.shape[:-2], kind
        )
        check_numbers(source.points, source.weights, source.name)
        # A curve's denominator is that of a triangle which does not vary along x2.
        spread = slice(None) if kind == "patch" else exponents(degree)[0]
        check_denominators(source.weights[:, spread], source.name)
        return source

    def name(self, row: int) -> str:
        index = tuple(map(int, np.unravel_index(row, self.shape or (1,))))
        return f"{self.kind} {index[0] if len(index) == 1 else index}"

    def start(self, prescribed: ArrayLike | None, degree: int, constraints: Constraints) -> Floats:
        """The result array, holding the prescribed points."""
        size = point_count(degree) if self.kind == "patch" else degree + 1
        result = np.zeros((len(self.points), size, self.points.shape[2]))
        if prescribed is not None:
            given = _spread(prescribed, self.shape + result.shape[1:], "prescribed")
            fixed = ~is_free(degree, constraints)
            result[:, fixed] = given.reshape(result.shape)[:, fixed]
            check_numbers(result, None, lambda row: f"{self.name(row)}, prescribed")
        return result

    def finish(self, result: Floats, converged: Bools) -> Floats:
        if not converged.all():
            row = int(np.argmin(converged))
            raise ConvergenceError(
                f"{self.name(row)}: the quadrature did not converge for weights from "
                f"{self.weights[row].min():g} to {self.weights[row].max():g}; "
                "convert it with a tolerance, which splits it"
            )
        return result.reshape(self.shape + result.shape[1:])


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise RtbError(f"{name} must be an array of numbers: {error}") from None


def _spread(values: ArrayLike, shape: tuple[int, ...], name: str) -> Floats:
    """Values for a whole batch. Only the batch's own axes may be left out."""
    array = _numbers(values, name)
    if array.shape != shape[len(shape) - array.ndim :] or array.ndim > len(shape):
        raise RtbError(f"{name} must have the shape {shape}, not {array.shape}")
    return np.broadcast_to(array, shape)
