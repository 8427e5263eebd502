"""Surfaces with known shapes."""

import itertools
import json
from pathlib import Path

import numpy as np
from oracles import indices
from rtb.core import make_surface
from rtb.core.patchwork.builder import SurfaceBuilder

ROOT = Path(__file__).parent.parent
ARC_WEIGHTS = np.array([1, 0.5**0.5, 1])
_SQUARE = np.array([[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1], [1, 0.0]])
QUARTER_CIRCLES = [_SQUARE[i : i + 3] for i in range(0, 8, 2)]


def stored_patch(name):
    """Points and weights of a one-patch native file, read without the package."""
    patch = json.loads((ROOT / name).read_text())["patches"][0]
    return np.array(patch["points"]), np.array(patch.get("weights", []))


def example1():
    return make_surface(*stored_patch("examples/example1.json"))


def mirrored(degree):
    """The order of points that turns a triangle over."""
    return [indices(degree).index((j, i)) for i, j in indices(degree)]


def _octants():
    points, weights = stored_patch("examples/octant.json")
    signs = np.array(list(itertools.product((1, -1), repeat=3)))
    nets = [sign * (points if sign.prod() > 0 else points[mirrored(4)]) for sign in signs]
    return np.array(nets), np.tile(weights, (8, 1))


def sphere():
    """The unit sphere of eight quartic octants."""
    return make_surface(*_octants())


def blob():
    """A projective image of the sphere: closed, G1 but not C1, uneven weights, facing inward."""
    points, weights = _octants()
    scale = 1 + points @ [0.45, 0.3, -0.2]
    return make_surface(points * [-1.5, 1, 0.8] / scale[..., None], weights * scale)


def revolve(profiles):
    """Each profile, (radius, height) points with weights, turned about the z axis."""
    builder = SurfaceBuilder()
    for (profile, weights), arc in itertools.product(profiles, QUARTER_CIRCLES):
        profile = np.asarray(profile, float)
        heights = np.broadcast_to(profile[:, 1:], (3, len(profile), 1))
        points = np.concatenate([arc[:, None] * profile[:, :1], heights], axis=2)
        builder.add_tensors(points[None], np.outer(ARC_WEIGHTS, weights)[None])
    return builder.build()


def nurbs_sphere():
    """The unit sphere with two poles."""
    return revolve([(QUARTER_CIRCLES[i], ARC_WEIGHTS) for i in (3, 0)])


def torus():
    return revolve([(0.25 * arc + np.array([0.75, 0]), ARC_WEIGHTS) for arc in QUARTER_CIRCLES])


def capped_cylinder():
    """Radius 1, from z = -1 to 1."""
    outline = [(0, -1), (1, -1), (1, 1), (0, 1)]
    return revolve([(line, (1, 1)) for line in itertools.pairwise(outline)])


def random_patchwork(seed, cells=2, degree=3, ratio=3.0):
    """A bumpy square of triangles with shared sides, each started at a random corner."""
    random = np.random.default_rng(seed)
    side = cells * degree + 1
    heights, weights = random.random((side, side)), ratio ** random.random((side, side))
    nets = []
    for i, j, upper in itertools.product(range(cells), range(cells), (0, 1)):
        corners = np.array(
            [[i + upper, j + upper], [i + 1 - upper, j + upper], [i + upper, j + 1 - upper]]
        )
        a, b, c = np.roll(corners, random.integers(3), axis=0)
        nets.append([degree * a + k1 * (b - a) + k2 * (c - a) for k1, k2 in indices(degree)])
    x, y = np.moveaxis(nets, 2, 0)
    return make_surface(np.stack([x, y, heights[x, y]], axis=2) / degree, weights[x, y])


def moved(surface, scale=1.0, shift=(0, 0, 0)):
    matrix = np.diag([scale, scale, scale, 1.0])
    matrix[:3, 3] = shift
    return surface.transformed(matrix)


def half_ball():
    """Half the unit sphere as one bicubic: half circles both ways, and two poles."""
    half_circle, weights = np.array([(1, 0), (1, 2), (-1, 2), (-1, 0)]), np.array([3, 1, 1, 3])
    height, radius = half_circle.T
    points = np.dstack([half_circle[:, None] * radius[:, None], np.tile(height, (4, 1))])
    builder = SurfaceBuilder()
    builder.add_tensors(points[None].astype(float), np.outer(weights, weights)[None] / 9)
    return builder.build()
