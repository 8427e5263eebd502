"""The surfaces that the benchmarks convert. All are seeded."""

import numpy as np
from rtb.core import Surface
from rtb.core.arrays import Floats
from rtb.core.patchwork.builder import SurfaceBuilder
from rtb.core.sources.bspline import add_bspline


def bicubic_net(spans_u: int, spans_v: int) -> tuple[Floats, Floats]:
    """Points (i, j, U[0, 1]) and weights 2^U[0, 1]."""
    random = np.random.default_rng(0)
    i, j = np.mgrid[: spans_u + 3, : spans_v + 3]
    return np.stack([i, j, random.random(i.shape)], axis=2), 2 ** random.random(i.shape)


def bicubic(points: Floats, weights: Floats) -> Surface:
    """The clamped, uniform rational bicubic on a net: two triangles of degree 6 a span."""
    u, v = (np.clip(np.arange(count + 4.0) - 3, 0, count - 3) for count in weights.shape)
    builder = SurfaceBuilder()
    add_bspline(builder, points, weights, (3, 3), (u, v))
    return builder.build()


def loose_patches(count: int) -> tuple[Floats, Floats]:
    """Quartic triangles with points in the unit cube and weights in [1, 2]."""
    random = np.random.default_rng(0)
    return random.random((count, 15, 3)), 1 + random.random((count, 15))
