"""VTK's kinds of cell."""

from collections.abc import Callable, Mapping
from functools import partial
from math import comb, isqrt

import numpy as np

from ...bezier.basis import degree_of
from ...errors import RtbError
from ...limits import MAX_SOURCE_DEGREE
from ..elements.shapes import Shape, bubble_triangle, quadrilateral, serendipity, triangle
from ..elements.solids import Solid, solid

LAGRANGE_TRIANGLE, BEZIER_TRIANGLE = 69, 76
QUADRILATERALS = 70, 77  # of any order, Lagrange and Bézier
BEZIER = 76, 77, 78
RATIONAL = "rational"  # our cell array that tells which cells were written with weights
OTHER_CELLS = {
    1: "vertex",
    3: "line",
    6: "triangle strip",
    7: "polygon",
    42: "polyhedron",
    68: "Lagrange curve",
    72: "Lagrange hexahedron",
    73: "Lagrange wedge",
    75: "Bézier curve",
    79: "Bézier hexahedron",
    80: "Bézier wedge",
}

# Edges, and faces in the order of their nodes.
_TETRAHEDRON = "01 12 20 03 13 23", "013 231 032 021"
_HEXAHEDRON = "01 12 23 30 45 56 67 74 04 15 26 37", "0473 1265 0154 3762 0321 4567"
_VOXEL = "01 13 32 20 45 57 76 64 04 15 37 26", "0462 1375 0154 2673 0231 4576"
_WEDGE = "01 12 20 34 45 53 03 14 25", "012 354 0341 1452 2530"
_PYRAMID = "01 12 23 30 04 14 24 34", "0321 014 124 234 304"


def _flat(corners: int) -> Shape:
    return triangle(1) if corners == 3 else quadrilateral(1, 1)


def _quadratic(corners: int) -> Shape:
    return triangle(2) if corners == 3 else serendipity(4, 2)


def _biquadratic(corners: int) -> Shape:
    return triangle(2) if corners == 3 else quadrilateral(2, 2)


def _with_centre(corners: int) -> Shape:
    return bubble_triangle() if corners == 3 else quadrilateral(2, 2)


_FIXED: Mapping[int, Callable[[], Shape | Solid]] = {
    5: partial(_flat, 3),
    9: partial(_flat, 4),
    22: partial(_quadratic, 3),
    23: partial(_quadratic, 4),
    28: partial(_biquadratic, 4),
    30: partial(quadrilateral, 2, 1),
    34: bubble_triangle,
    10: partial(solid, *_TETRAHEDRON, 1, _flat),
    11: partial(solid, *_VOXEL, 1, _flat),
    12: partial(solid, *_HEXAHEDRON, 1, _flat),
    13: partial(solid, *_WEDGE, 1, _flat),
    14: partial(solid, *_PYRAMID, 1, _flat),
    24: partial(solid, *_TETRAHEDRON, 2, _quadratic),
    25: partial(solid, *_HEXAHEDRON, 2, _quadratic),
    26: partial(solid, *_WEDGE, 2, _quadratic),
    27: partial(solid, *_PYRAMID, 2, _quadratic),
    29: partial(solid, *_HEXAHEDRON, 2, _biquadratic, 1),
    32: partial(solid, *_WEDGE, 2, _biquadratic),
}
READ = np.array([*_FIXED, 69, 70, 71, *BEZIER])


def kind_of(number: int, size: int, p: int, q: int) -> Shape | Solid:
    """Of a cell of a type in `READ` with `size` nodes; p and q are its stated degrees, or zeros."""
    if number in _FIXED:
        kind = _FIXED[number]()
        if len(kind) != size:
            raise RtbError(f"a cell of type {number} takes {len(kind)} points, not {size}")
        return kind
    if number in QUADRILATERALS:
        return _quadrilateral(size, p, q, number in BEZIER)
    if number in (LAGRANGE_TRIANGLE, BEZIER_TRIANGLE):
        return _triangle(size, number in BEZIER)
    return _tetrahedron(size, number in BEZIER)


def is_square(size: int) -> bool:
    return isqrt(size) ** 2 == size


def _triangle(size: int, bezier: bool) -> Shape:
    if size == 7 and not bezier:
        return bubble_triangle()
    degree = degree_of(size)
    if degree is None:
        name = "Bézier" if bezier else "Lagrange"
        raise RtbError(f"{size} points make no {name} triangle; degree n takes (n + 1)(n + 2) / 2")
    if not 1 <= degree <= MAX_SOURCE_DEGREE:
        raise RtbError(f"degree {degree} is outside the limits of 1 to {MAX_SOURCE_DEGREE}")
    return triangle(degree, bezier)


def _quadrilateral(size: int, p: int, q: int, bezier: bool) -> Shape:
    if (p, q) == (0, 0):
        if not is_square(size):
            raise RtbError(
                f"a quadrilateral of {size} points needs HigherOrderDegrees in <CellData>"
            )
        p = q = isqrt(size) - 1
    if min(p, q) < 1 or p + q > MAX_SOURCE_DEGREE:
        raise RtbError(
            f"degrees {p} and {q} must be at least 1, and add up to at most {MAX_SOURCE_DEGREE}"
        )
    if (p + 1) * (q + 1) != size:
        raise RtbError(f"degrees {p} and {q} take {(p + 1) * (q + 1)} points, not {size}")
    return quadrilateral(p, q, bezier)


def _tetrahedron(size: int, bezier: bool) -> Solid:
    if size == 15 and not bezier:
        return solid(_TETRAHEDRON[0], "021 013 123 032", 2, _with_centre, 1)
    for order in range(1, MAX_SOURCE_DEGREE + 1):
        if comb(order + 3, 3) == size:
            shape = triangle(order, bezier)
            return solid(*_TETRAHEDRON, order, {3: shape}.__getitem__, comb(order - 1, 3))
    raise RtbError(f"{size} points make no tetrahedron; degree n takes (n + 1)(n + 2)(n + 3) / 6")
