"""Patches as a solver's elements, judged as Gmsh judges them.

A patch is projected onto the plane of its corners. The Jacobian of that map is a polynomial, and
the element is valid if all its Bernstein coefficients are positive (Johnen, Remacle and Geuzaine,
Geometrical validity of curvilinear finite elements, 2013). Gmsh's `minSJ` is the least of them,
over the Jacobian of the flat triangle.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...bezier.normals import least_jacobians
from ...errors import RtbError
from ...patchwork.surface import Surface

BARELY_VALID = 1e-6  # a solver's own rounding must not change the sign


def scaled_jacobians(surface: Surface, patches: Ints | None = None) -> Floats:
    """(P,): each polynomial patch's `minSJ`. It is 1 if flat and even, and 0 or less if invalid.

    >>> from rtb.core import make_surface
    >>> bulging = [[0, 0, 0], [1, 0.25, 0], [2, 0, 0], [0, 1, 0], [1, 1, 0], [0, 2, 0]]
    >>> scaled_jacobians(make_surface(bulging)).round(9).tolist()
    [0.75]
    """
    if surface.is_rational:
        raise RtbError("only polynomial patches are solver elements: convert the surface first")
    result = np.empty(len(surface if patches is None else patches))
    for batch in surface.batches if patches is None else surface.select(patches):
        for part in batch.parts(3 * batch.points.shape[1]):
            least, flat = least_jacobians(part.points)
            result[part.index] = least / np.where(flat > 0, flat, 1)
    return result
