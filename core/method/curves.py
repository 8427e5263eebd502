"""Boundary curves, fitted by the same theorem."""

import numpy as np

from ..arrays import Bools, Floats
from ..bezier.basis import net_degree, side_rows
from .quadrature import Accuracy
from .simplex import Alpha, Constraints
from .theorem import fit_free_points

# Of a triangle's (x1, x2, x3): which vanishes on each side, and which is 1 at each corner.
SIDE_AXES = (1, 2, 0)
_CORNER_AXES = (2, 0, 1)


def side_alpha(alpha: Alpha, side: int) -> Alpha:
    """The weight's exponents at the start and the end of a side."""
    return alpha[_CORNER_AXES[(side + 1) % 3]], alpha[_CORNER_AXES[side]]


def end_derivatives(points: Floats, weights: Floats) -> Floats:
    """(N, 2, d): the derivatives at both ends of rational curves, pointing into the curve."""
    ends, beside = [0, -1], [1, -2]
    speeds = (points.shape[1] - 1) * weights[:, beside] / weights[:, ends]
    return speeds[..., None] * (points[:, beside] - points[:, ends])


def end_conditions(
    points: Floats, weights: Floats, degree: int, constraints: Constraints
) -> Floats:
    """(N, degree + 1, d) with the source's end point (constraint 1) and derivative (2) in place."""
    result = np.zeros((len(points), degree + 1, points.shape[2]))
    legs = end_derivatives(points, weights) / degree
    for end, beside, constraint in zip((0, -1), (1, -2), constraints, strict=True):
        if constraint > 0:
            result[:, end] = points[:, end]
        if constraint > 1:
            result[:, beside] = points[:, end] + legs[:, end]
    return result


def fit_boundaries(
    result: Floats,
    points: Floats,
    weights: Floats,
    constraints: Constraints,
    alpha: Alpha,
    accuracy: Accuracy,
) -> Bools:
    """Fill the constrained sides of triangles `result` with the best curves between the corners."""
    degree = net_degree(result)
    converged = np.ones(len(points), bool)
    for side, axis in enumerate(SIDE_AXES):
        if constraints[axis]:
            rows = side_rows(net_degree(points))[side]
            curves = points[:, rows], weights[:, rows]
            fit = end_conditions(*curves, degree, (1, 1))
            converged &= fit_free_points(fit, *curves, (1, 1), side_alpha(alpha, side), accuracy)
            result[:, side_rows(degree)[side]] = fit
    return converged
