"""The kinds of surface element, and the exact way from their nodes to Bézier nets."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Floats, Ints
from ...bezier.basis import curve_basis, exponents, lattice, side_rows, triangle_basis
from .orders import rings, vtk_quadrilateral


@dataclass(frozen=True, eq=False)
class Shape:
    """A triangle or a quadrilateral. Its first nodes are its corners, in turn.

    The nodes of a Bézier element are its control points; all others lie on the surface.
    """

    corners: int
    degrees: tuple[int, int]  # equal for a triangle
    places: Ints  # (N, 2): of the nodes, on a lattice that the corners span
    bezier: bool = False
    # (lattice points, N): the surface's points on the lattice of its degrees, if some have no node.
    completion: Floats | None = None

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def mirrored(self) -> Ints:
        """(N,): the order of nodes that gives the same element with the other front."""
        other = self.places[:, ::-1]
        if self.degrees[0] != self.degrees[1]:
            other = np.column_stack([self.degrees[0] - self.places[:, 0], self.places[:, 1]])
        return (other[:, None] == self.places).all(axis=2).argmax(axis=1)

    def nets(self, values: Floats) -> Floats:
        """At the nodes (E, N, c) -> control nets (E, K, c) or (E, p + 1, q + 1, c)."""
        points = _lattice(self.corners, *self.degrees)
        if self.bezier:
            nets = values[:, _picks(points, self.places).argmax(axis=1)]
        else:
            # Measured from a corner, rounding follows the element's size and not its distance.
            with np.errstate(all="ignore"):  # what is not finite is refused later, with its place
                nets = self._matrix @ (values - values[:, :1]) + values[:, :1]
            corners = rings(self.corners, 1) * self.degrees
            nets[:, _picks(corners, points).argmax(axis=1)] = values[:, : self.corners]
        p, q = self.degrees
        return nets if self.corners == 3 else nets.reshape(len(nets), p + 1, q + 1, -1)

    @cached_property
    def _matrix(self) -> Floats:
        p, q = self.degrees
        inverse = _triangle_inverse(p) if self.corners == 3 else np.kron(_inverse(p), _inverse(q))
        if self.completion is None:
            return inverse @ _picks(_lattice(self.corners, p, q), self.places)
        return inverse @ self.completion


@lru_cache(maxsize=128)
def triangle(order: int, bezier: bool = False) -> Shape:
    return Shape(3, (order, order), rings(3, order), bezier)


@lru_cache(maxsize=128)
def quadrilateral(p: int, q: int, bezier: bool = False) -> Shape:
    """In VTK's order, which up to order 2 is also Gmsh's."""
    return Shape(4, (p, q), vtk_quadrilateral(p, q), bezier)


@lru_cache(maxsize=16)
def gmsh_quadrilateral(order: int) -> Shape:
    return Shape(4, (order, order), rings(4, order))


@lru_cache(maxsize=32)
def serendipity(corners: int, order: int) -> Shape:
    """An element with nodes only on its sides, filled in as Gmsh does, and VTK at order 2.

    A quadrilateral is linear in one direction or the other. A triangle has the terms x^i, y^j and
    those of the full degree.
    """
    places = rings(corners, order)[: corners * order]
    points = _lattice(corners, order, order)
    powers = places if corners == 3 else points[points.min(axis=1) <= 1]
    at_nodes, wanted = (((x[:, None] / order) ** powers).prod(axis=2) for x in (places, points))
    completion = np.linalg.solve(at_nodes.T, wanted.T).T
    given = _picks(points, places)
    completion[given.any(axis=1)] = given[given.any(axis=1)]
    return Shape(corners, (order, order), places, completion=completion)


@lru_cache(maxsize=1)
def bubble_triangle() -> Shape:
    """VTK's triangle of 7 nodes: a quadratic one, and a cubic bubble that reaches the last node."""
    places = np.concatenate([3 * rings(3, 2), [[2, 2]]])
    quadratic = triangle_basis(2, lattice(3)) @ triangle(2).nets(np.eye(6)[None])[0]
    completion = np.column_stack([quadratic, np.zeros(10)])
    completion[(exponents(3) == 1).all(axis=0)] = np.eye(7)[6]
    return Shape(3, (3, 3), places, completion=completion)


def _lattice(corners: int, p: int, q: int) -> Ints:
    """(K, 2): the places of a net's points, in the order in which they are stored."""
    return exponents(p)[:2].T if corners == 3 else np.indices((p + 1, q + 1)).reshape(2, -1).T


def _picks(wanted: Ints, given: Ints) -> Floats:
    return (wanted[:, None] == given).all(axis=2).astype(float)


def _inverse(degree: int) -> Floats:
    """From a curve's points at even steps to its control points."""
    inverse = np.linalg.inv(curve_basis(degree, np.arange(degree + 1) / degree))
    inverse[[0, -1]] = np.eye(degree + 1)[[0, -1]]
    return inverse


def _triangle_inverse(degree: int) -> Floats:
    """The same for a triangle. A side depends on its own nodes alone, so neighbours agree."""
    inverse = np.linalg.inv(triangle_basis(degree, lattice(degree)))
    for side in side_rows(degree):
        inverse[side] = 0
        inverse[np.ix_(side, side)] = _inverse(degree)
    return inverse
