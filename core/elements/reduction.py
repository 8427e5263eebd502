"""What a conversion will make of a polynomial element: its fit at a lower degree is one matrix."""

from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..bezier.basis import curve_basis, point_count, side_rows, triangle_basis
from ..bezier.evaluation import combine
from ..cad.geometry.fits import curve_fit, triangle_fit


@lru_cache(maxsize=8)
def curve_reduction(degree: int, target: int) -> Floats:
    """(target + 1, degree + 1)"""
    nets = np.eye(degree + 1)[None]
    if target == 1:
        return nets[0, [0, -1]]
    fit = curve_fit(target)
    reduced: Floats = fit.fit(nets[:, [0, -1]], combine(nets, curve_basis(degree, fit.nodes)))[0]
    return reduced


@lru_cache(maxsize=8)
def triangle_reduction(degree: int, target: int) -> Floats:
    """(K of target, K of degree)"""
    nets, reduced = (
        np.eye(point_count(degree))[None],
        np.zeros((1, *map(point_count, (target, degree)))),
    )
    reduced[:, side_rows(target)] = curve_reduction(degree, target) @ nets[:, side_rows(degree)]
    if target > 2:
        fit = triangle_fit(target)
        fit.fit(reduced, combine(nets, triangle_basis(degree, fit.nodes)))
    return reduced[0]
