"""Polygons, each with triangles between its corners, and how edges part a face into them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Ints
from ...patchwork.atlas import Points
from ...patchwork.topology import components
from ...runs import expand, next_corners, starts_of
from .cycles import cycles


@dataclass(frozen=True, eq=False)
class Cells:
    nodes: Ints  # (C,): at the corners, polygon after polygon
    sizes: Ints
    triangles: Ints  # (T, 3): corners

    @cached_property
    def owners(self) -> Ints:
        """(C,): each corner's polygon."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.sizes)

    @cached_property
    def following(self) -> Ints:
        return next_corners(self.sizes)

    def take(self, chosen: Bools) -> "Cells":
        if chosen.all():
            return self
        kept = chosen[self.owners]
        triangles = (np.cumsum(kept) - 1)[self.triangles[kept[self.triangles[:, 0]]]]
        return Cells(self.nodes[kept], self.sizes[chosen], triangles)

    def filled(self) -> Bools:
        """By polygon: its triangles take its corners in order. Not so where it crosses itself."""
        a, b, c = self.triangles.T
        ordered = (a < b) * 1 + (b < c) + (c < a) == 2
        return np.bincount(self.owners[a], ordered, len(self.sizes)) == self.sizes - 2

    def diagonals(self) -> Ints:
        """(2, D): the two sides, 3 * triangle + corner, of each. The first has the lower start."""
        starts, ends = self.triangles.ravel(), self.triangles[:, [1, 2, 0]].ravel()
        sides = np.flatnonzero(self.following[starts] != ends)
        low, high = np.minimum(starts, ends)[sides], np.maximum(starts, ends)[sides]
        order = np.argsort(2 * (low * len(self.nodes) + high) + (starts[sides] == high))
        return sides[order].reshape(-1, 2).T

    def divided(self, diagonals: Ints, cut: Bools) -> "Cells":
        """With some of its `diagonals` as edges."""
        labels = components(len(self.triangles), *diagonals[:, ~cut] // 3)
        keys = labels[:, None] * len(self.nodes) + self.triangles
        keys, triangles = np.unique(keys.ravel(), return_inverse=True)
        labels, corners = np.divmod(keys, len(self.nodes))
        return Cells(self.nodes[corners], np.bincount(labels), triangles.reshape(-1, 3))

    def rolled(self, firsts: Ints) -> "Cells":
        """Each polygon starts at this corner of its own."""
        owners, places = expand(self.sizes)
        numbers = self.starts[owners] + (places - firsts[owners]) % self.sizes[owners]
        nodes = np.empty_like(self.nodes)
        nodes[numbers] = self.nodes
        return Cells(nodes, self.sizes, numbers[self.triangles])


def bare(nodes: Ints, sizes: Ints) -> Cells:
    """Polygons that have no triangles yet."""
    return Cells(nodes, sizes, np.zeros((0, 3), np.intp))


def joined_cells(each: list[Cells]) -> Cells:
    if len(each) == 1:
        return each[0]
    before = np.cumsum([0, *(len(cells.nodes) for cells in each)])
    return Cells(
        np.concatenate([cells.nodes for cells in each]),
        np.concatenate([cells.sizes for cells in each]),
        np.concatenate([c.triangles + start for c, start in zip(each, before, strict=False)]),
    )


def trace(places: Points, following: Ints, headings: Points, edges: Ints) -> Cells:
    """The polygons between the border and inner edges (2, n).

    The border's nodes come first in `places`, and leave in the direction of their `headings`.
    """
    count = len(following)
    starts, ends = edges.T.ravel(), edges[::-1].T.ravel()
    bases = np.append(headings, 1).take(starts, mode="clip")
    angles = np.angle((places[ends] - places[starts]) * bases.conj()) % (2 * np.pi)
    # Round each node, turning left, come its border's half-edge and then the inner ones.
    origins = np.concatenate([np.arange(count), starts])
    order = np.argsort(8.0 * origins + np.concatenate([np.zeros(count), 1 + angles]))
    degrees = np.bincount(origins)
    lasts, before = np.cumsum(degrees) - 1, np.roll(order, 1)
    before[(lasts - degrees + 1)[degrees > 0]] = order[lasts[degrees > 0]]
    to_the_right = np.empty_like(order)
    to_the_right[order] = before
    halves, sizes = cycles(
        to_the_right[np.concatenate([following, count + (np.arange(len(starts)) ^ 1)])]
    )
    return bare(origins[halves], sizes)
