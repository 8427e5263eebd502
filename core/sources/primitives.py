"""Exact shapes to start from. Each faces outward, or upward if it is a sheet."""

from itertools import product

import numpy as np

from ..arrays import Floats
from ..bezier.basis import lattice
from ..bezier.nets import elevation, homogeneous
from ..checks import check_count, check_positive
from ..errors import RtbError
from ..limits import MAX_SOURCE_DEGREE
from ..patchwork.builder import SurfaceBuilder, make_surface
from ..patchwork.surface import Surface
from ..placement.orientation import transposition

# The unit circle as four rational quadratic arcs, anticlockwise: (4, 3, 2).
_ARCS = np.array(
    [
        [(1, 0), (1, 1), (0, 1)],
        [(0, 1), (-1, 1), (-1, 0)],
        [(-1, 0), (-1, -1), (0, -1)],
        [(0, -1), (1, -1), (1, 0)],
    ],
    float,
)
_ARC_WEIGHTS = np.array([1, np.sqrt(0.5), 1])

# Example 1 of Lewanowicz, Keller and Woźny (arXiv 1504.03557): x, y, z and weight.
# fmt: off
_PAPER_EXAMPLE = np.array([
    (6, 0, 2, 0.8), (5.2, 1, 3, 1), (4.5, 2, 5, 0.5), (4, 3, 6, 0.3), (3.5, 3.5, 4, 1.5),
    (3, 4.2, 2, 0.8), (2, 5, 1, 1),
    (5, 0, 3, 0.3), (4.5, 1, 3, 0.4), (4, 2.2, 4, 1), (2.5, 2.5, 5, 2), (2.5, 3, 5, 0.6),
    (2, 4, 2, 0.5),
    (4, -0.5, 3.5, 1.8), (3, 0.6, 4, 0.8), (3, 2, 3, 1), (1.5, 2.8, 4, 1), (1.5, 3.5, 3, 1.2),
    (3, -0.2, 4, 1.2), (2, 0.9, 3, 2.4), (2, 1.2, 2, 1.8), (1, 2, 3, 0.9),
    (1.5, 0.5, 2, 0.8), (1.2, 1, 2, 1.3), (0.8, 1.5, 1.5, 0.8),
    (0.4, 0.4, 1, 0.2), (0.4, 0.8, 0.6, 0.9),
    (0, 0, 0, 1.6),
])
# fmt: on


def octant() -> Surface:
    """The part of the unit sphere with x, y, z >= 0, as one quartic."""
    return make_surface(*_octant_net())


def sphere() -> Surface:
    """The unit sphere as eight octants, without a pole."""
    points, weights = _octant_net()
    signs = np.array(list(product((1.0, -1.0), repeat=3)))
    mirrored = signs.prod(axis=1)[:, None] < 0
    order = np.where(mirrored, transposition(4), np.arange(len(points)))
    return make_surface(points[order] * signs[:, None] + 0.0, weights[order])


def cylinder() -> Surface:
    """A capped cylinder of radius 1, from z = -1 to 1."""
    builder = SurfaceBuilder()
    _revolve(builder, np.array([[(1.0, -1.0), (1.0, 1.0)]]), np.ones(2))
    for height, arcs in ((1.0, _ARCS), (-1.0, _ARCS[:, ::-1])):
        start, middle, end = arcs.transpose(1, 0, 2)
        flat = np.stack([0 * start, start / 2, start, end / 2, middle, end], axis=1)
        points = np.concatenate([flat, np.full((4, 6, 1), height)], axis=2)
        weights = np.tile([1, 1, 1, 1, _ARC_WEIGHTS[1], 1], (4, 1))
        # Cubic like the wall, so that the two share the control points of the rim.
        net = elevation(2, 3) @ homogeneous(points, weights)
        uvs = (flat[:, [0, 2, 5]] + 1) / 2
        builder.add_triangles(net[..., :3], net[..., 3], premultiplied=True, uvs=uvs)
    return builder.build()


def torus(major: float = 0.75, minor: float = 0.25) -> Surface:
    """A torus round the z axis, as 32 quartics."""
    if check_positive(minor, "the minor radius") >= check_positive(major, "the major radius"):
        raise RtbError(f"the minor radius ({minor:g}) must be below the major radius ({major:g})")
    builder = SurfaceBuilder()
    _revolve(builder, minor * _ARCS + (major, 0), _ARC_WEIGHTS)
    return builder.build()


def paper_example() -> Surface:
    """The patch of degree 6 that the paper's Example 1 approximates."""
    return make_surface(_PAPER_EXAMPLE[:, :3], _PAPER_EXAMPLE[:, 3])


def flat_patch(degree: int) -> Surface:
    """An equilateral triangle in the unit circle, with evenly spaced control points."""
    steps = lattice(check_count(degree, "degree", MAX_SOURCE_DEGREE))
    root = np.sqrt(3)
    return make_surface(steps @ [(root, 0, 0), (root / 2, 1.5, 0)] - (root / 2, 0.5, 0))


def _octant_net() -> tuple[Floats, Floats]:
    """Farin, Piper and Worsey, "The octant of a sphere as a non-degenerate triangular Bézier
    patch", Computer Aided Geometric Design 4 (1987)."""
    r2, r3 = np.sqrt(2), np.sqrt(3)
    a, b, c = 1 - 1 / r3, (3 + r3) / 6, 1 - (5 - r2) * (7 - r3) / 46
    corner, near, middle, inner = 4 * r3 * (r3 - 1), 3 * r2, 4, np.sqrt(2 / 3) * (3 + 2 * r2 - r3)
    rows = (
        [(1, 0, 0, corner), (1, a, 0, near), (b, b, 0, middle), (a, 1, 0, near), (0, 1, 0, corner)],
        [(1, 0, a, near), (1, c, c, inner), (c, 1, c, inner), (0, 1, a, near)],
        [(b, 0, b, middle), (c, c, 1, inner), (0, b, b, middle)],
        [(a, 0, 1, near), (0, a, 1, near)],
        [(0, 0, 1, corner)],
    )
    net = np.concatenate(rows)
    return net[:, :3], net[:, 3]


def _revolve(builder: SurfaceBuilder, profiles: Floats, weights: Floats) -> None:
    """Turn curves (N, q + 1, 2) of (radius, height), with weights (q + 1,), round the z axis."""
    count, size, _ = profiles.shape
    points = np.empty((4, count, 3, size, 3))
    points[..., :2] = _ARCS[:, None, :, None] * profiles[None, :, None, :, :1]
    points[..., 2] = profiles[None, :, None, :, 1]
    cells = np.indices((4, count)).reshape(2, -1).T
    builder.add_tensors(
        points.reshape(-1, 3, size, 3),
        np.tile(np.outer(_ARC_WEIGHTS, weights), (4 * count, 1, 1)),
        uv_ranges=np.stack([cells, cells + 1], axis=1) / (4, count),
    )
