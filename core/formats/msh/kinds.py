"""Gmsh's kinds of element."""

from collections.abc import Callable
from functools import cache, partial
from math import comb

from ..elements.shapes import Shape, gmsh_quadrilateral, serendipity, triangle
from ..elements.solids import Solid, solid

# Each family's numbers in rising order from 1: with all nodes, and with those on edges only.
TRIANGLES = 2, 9, 21, 23, 25, 42, 43, 44, 45, 46
_LINES = 1, 8, 26, 27, 28, 62, 63, 64, 65, 66
_SURFACES = {
    3: (TRIANGLES, (2, 9, 20, 22, 24, 52, 53, 54, 55, 56)),
    4: ((3, 10, 36, 37, 38, 47, 48, 49, 50, 51), (3, 16, 39, 40, 41, 57, 58, 59, 60, 61)),
}
_POINT = 15
# Numbers as above, edges, faces, and the count of nodes inside at an order.
_SOLIDS: tuple[tuple[tuple[int, ...], tuple[int, ...], str, str, Callable[[int], int]], ...] = (
    (
        (4, 11, 29, 30, 31, 71, 72, 73, 74, 75),
        (4, 11, 137, 32, 33, 79, 80, 81, 82, 83),
        "01 12 20 30 32 31",
        "021 013 032 312",
        lambda n: comb(n - 1, 3),
    ),
    (
        (5, 12, *range(92, 99)),
        (5, 17, *range(99, 106)),
        "01 03 04 12 15 23 26 37 45 47 56 67",
        "0321 0154 0473 1265 2376 4567",
        lambda n: (n - 1) ** 3,
    ),
    (
        (6, 13, 90, 91, *range(106, 111)),
        (6, 18, *range(111, 118)),
        "01 02 03 12 14 25 34 35 45",
        "021 345 0143 0352 1254",
        lambda n: (n - 1) * comb(n - 1, 2),
    ),
    (
        (7, 14, *range(118, 125)),
        (7, 19, *range(125, 132)),
        "01 03 04 12 14 23 24 34",
        "014 304 124 234 0321",
        lambda n: sum(k * k for k in range(n - 1)),
    ),
)


@cache
def kind_of(number: int) -> Shape | Solid | int | None:
    """For a point or a line, its count of nodes; None if the number is unknown."""
    if number == _POINT:
        return 1
    if number in _LINES:
        return _LINES.index(number) + 2
    for corners, families in _SURFACES.items():
        for family, full in zip(families, (True, False), strict=True):
            if number in family:
                return _shape(corners, family.index(number) + 1, full)
    for complete, reduced, edges, faces, inner in _SOLIDS:
        if number in complete:
            order = complete.index(number) + 1
            return solid(edges, faces, order, partial(_shape, order=order, full=True), inner(order))
        if number in reduced:
            order = reduced.index(number) + 1
            return solid(edges, faces, order, partial(_shape, order=order, full=False))
    return None


def _shape(corners: int, order: int, full: bool) -> Shape:
    if not full:
        return serendipity(corners, order)
    return triangle(order) if corners == 3 else gmsh_quadrilateral(order)
