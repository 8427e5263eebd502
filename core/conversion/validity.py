"""Patches as a solver's elements, judged as Gmsh judges them.

A patch is projected onto the plane of its corners. The Jacobian of that map is a polynomial, and
the element is valid if all its Bernstein coefficients are positive (Johnen, Remacle and Geuzaine,
Geometrical validity of curvilinear finite elements, 2013). Gmsh's `minSJ` is the least of them,
over the Jacobian of the flat triangle.
"""

import numpy as np

from ..arrays import Floats, cross, dot, norm, unit
from ..bezier.basis import corner_points, net_degree
from ..bezier.products import derivatives, determinant
from ..errors import RtbError
from ..patchwork.surface import Surface

_NO_AREA = 1e-14  # of the squared longest side: the corners lie on a line


def least_jacobians(points: Floats) -> tuple[Floats, Floats]:
    """For nets (N, K, 3): the Jacobian's least coefficient, and the flat triangle's Jacobian."""
    offsets = points - points[:, :1]
    _, first, second = offsets[:, corner_points(net_degree(points))].transpose(1, 2, 0)
    normal = cross(first, second)
    along = unit(first)
    plane = np.stack([along, cross(unit(normal), along)])
    columns = np.ascontiguousarray((offsets @ plane.T).transpose(1, 2, 0))
    flat = norm(normal)
    has_area = flat > _NO_AREA * np.maximum(dot(first, first), dot(second, second))
    return determinant(*derivatives(columns)).min(axis=0) * has_area, flat * has_area


def scaled_jacobians(surface: Surface) -> Floats:
    """(P,): each polynomial patch's `minSJ`. It is 1 if flat and even, and 0 or less if invalid."""
    if surface.is_rational:
        raise RtbError("only polynomial patches are solver elements: convert the surface first")
    result = np.empty(len(surface))
    for batch in surface.batches:
        for part in batch.parts(3 * batch.points.shape[1]):
            least, flat = least_jacobians(part.points)
            result[part.index] = least / np.where(flat > 0, flat, 1)
    return result
