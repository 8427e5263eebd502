"""Solid elements, as the surface elements that bound them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from .shapes import Shape


@dataclass(frozen=True, eq=False)
class Solid:
    corners: int  # which come first
    size: int  # its count of nodes
    faces: tuple[tuple[Shape, Ints], ...]  # each with its nodes; all face out, or all in

    def __len__(self) -> int:
        return self.size


def solid(
    edges: str, faces: str, order: int, shape_of: Callable[[int], Shape], inner: int = 0
) -> Solid:
    """A solid that lists its corners, then the nodes inside each edge, each face, and itself.

    `edges` and `faces` are words of corner numbers, such as "01 12 20". `shape_of` gives the shape
    of a face with so many corners.
    """
    loops = [list(map(int, word)) for word in faces.split()]
    corners = count = max(map(max, loops)) + 1
    along = {}
    for word in edges.split():
        start, end = map(int, word)
        along[start, end] = list(range(count, count + order - 1))
        along[end, start] = along[start, end][::-1]
        count += order - 1
    found = []
    for loop in loops:
        shape = shape_of(len(loop))
        sides = [
            node for ends in zip(loop, [*loop[1:], loop[0]], strict=True) for node in along[ends]
        ]
        inside = len(shape) - len(loop) - len(sides)
        found.append((shape, np.array([*loop, *sides, *range(count, count + inside)])))
        count += inside
    return Solid(corners, count + inner, tuple(found))
