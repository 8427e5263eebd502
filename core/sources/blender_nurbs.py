"""NURBS surfaces as Blender defines them: by flags, with no knots in sight."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from .bspline import add_bspline


@dataclass(frozen=True)
class Direction:
    """A spline's settings along u or v."""

    count: int
    order: int
    endpoint: bool = False
    bezier: bool = False
    cyclic: bool = False

    @property
    def wrapped(self) -> int:
        """How many of the first points come again after the last."""
        return self.order - 1 if self.cyclic else 0

    def knots(self) -> Floats:
        """Whole numbers: a head of equal knots, even steps, and a tail that repeats the start."""
        order = self.order
        repeat = order - 1 if self.bezier else 1
        head = order - self.cyclic if self.endpoint else min(2, repeat)
        offset = int(self.endpoint and self.cyclic)
        tail = 2 * order - 1 if self.cyclic else order * self.endpoint
        steps = np.arange(self.count + order + self.wrapped) - offset
        knots = np.where(steps < 0, 0, offset + np.maximum(0, 1 + (steps - head) // repeat))
        start = len(knots) - tail
        if tail:
            base = knots[start]
            # One at a time: the tail of a short cyclic spline reads its own first knots.
            for step in range(tail):
                knots[start + step] = base + knots[step]
        return knots.astype(float)


def add_spline(
    builder: SurfaceBuilder, coordinates: Floats, u: Direction, v: Direction, place: int, group: int
) -> None:
    """Add the spline whose points (v.count * u.count, 4) are x, y, z and weight, u fastest."""
    rows = coordinates.reshape(v.count, u.count, 4)
    grid = np.pad(rows, ((0, v.wrapped), (0, u.wrapped), (0, 0)), mode="wrap")
    # With v first, the front is Blender's, the side of dS/dv x dS/du.
    add_bspline(
        builder,
        grid[..., :3],
        grid[..., 3],
        (v.order - 1, u.order - 1),
        (v.knots(), u.knots()),
        place=place,
        group=group,
    )


def build_splines(builder: SurfaceBuilder, name: str) -> Surface:
    """The surface of the added splines, with u first again in its UVs."""
    surface = builder.build(name)
    return replace(surface, uvs=surface.uvs[..., ::-1])
