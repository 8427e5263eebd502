"""B-spline surfaces, split exactly into Bézier tensor patches."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..bezier.basis import point_count
from ..bezier.nets import homogeneous
from ..bezier.validation import check_numbers
from ..errors import RtbError
from ..limits import MAX_CONTROL_POINTS, MAX_COORDINATE, MAX_PATCHES, MAX_SOURCE_DEGREE
from ..patchwork.builder import SurfaceBuilder

# Of the domain's length: a range that ends this near a knot ends at it, and leaves no sliver.
_SNAP = 1e-6


def add_bspline(
    builder: SurfaceBuilder,
    points: Floats,
    weights: Floats | None,
    degrees: Sequence[int],
    knots: Sequence[ArrayLike],
    *,
    ranges: Sequence[Sequence[float]] | None = None,
    place: int | None = None,
    group: int | None = None,
) -> None:
    """Add the surface with Cartesian points (nu, nv, 3) and weights (nu, nv), span by span.

    Knots may be clamped or not. `ranges` ((u0, u1), (v0, v1)) cuts the surface, and what is kept
    gets texture coordinates over [0, 1]^2. `group` is a number from `builder.group`.
    """
    name = "the B-spline surface" if place is None else builder.describe(place)
    vectors = [np.asarray(vector, float) for vector in knots]
    try:
        for axis, direction in enumerate("uv"):
            check_knots(vectors[axis], degrees[axis], points.shape[axis], direction)
        breaks = [
            _breaks(vectors[axis], degrees[axis], None if ranges is None else ranges[axis], letter)
            for axis, letter in enumerate("uv")
        ]
        _check_size(sum(degrees), 2 * (len(breaks[0]) - 1) * (len(breaks[1]) - 1))
    except RtbError as error:
        raise RtbError(f"{name}: {error}") from None
    flat_weights = None if weights is None else weights.reshape(1, -1)
    check_numbers(points.reshape(1, -1, 3), flat_weights, lambda _: name)

    net = np.asarray(points, float)
    if weights is not None and not weights.max() == weights.min() > 0:
        net = homogeneous(net, np.asarray(weights, float))
    strips = _split(net.swapaxes(0, 1), vectors[1], degrees[1], breaks[1])
    spans = _split(strips.transpose(2, 0, 1, 3), vectors[0], degrees[0], breaks[0])
    nets = spans.swapaxes(1, 2).reshape(-1, degrees[0] + 1, degrees[1] + 1, net.shape[2])

    shares = [(ends - ends[0]) / (ends[-1] - ends[0]) for ends in breaks]
    grid = np.stack(np.meshgrid(*shares, indexing="ij"), axis=-1)
    builder.add_tensors(
        nets[..., :3],
        nets[..., 3] if net.shape[2] == 4 else None,
        premultiplied=True,
        places=place,
        groups=group,
        uv_ranges=np.stack([grid[:-1, :-1], grid[1:, 1:]], axis=2).reshape(-1, 2, 2),
    )


def check_knots(knots: Floats, degree: int, count: int, direction: str) -> None:
    """Refuse knots that make no B-spline of this degree with `count` control points."""
    if degree < 1:
        raise RtbError(f"the degree in {direction} must be at least 1, not {degree}")
    if count <= degree:
        raise RtbError(
            f"degree {degree} in {direction} needs at least {degree + 1} control points "
            f"and {2 * degree + 2} knots, not {max(count, 0)} and {knots.size}"
        )
    if knots.shape != (count + degree + 1,):
        raise RtbError(
            f"expected {count + degree + 1} knots in {direction} for {count} control points "
            f"of degree {degree}, found {knots.size}"
        )
    if not (np.abs(knots) <= MAX_COORDINATE).all():
        raise RtbError(f"the knots in {direction} must be finite and within {MAX_COORDINATE:g}")
    falls = np.flatnonzero(np.diff(knots) < 0)
    if len(falls):
        before, after = knots[falls[0] : falls[0] + 2]
        raise RtbError(
            f"the knots in {direction} must not decrease, but {after:g} follows {before:g}"
        )
    if knots[degree] == knots[count]:
        raise RtbError(f"the knots in {direction} leave the surface no extent")


def _check_size(degree: int, triangles: int) -> None:
    if degree > MAX_SOURCE_DEGREE:
        raise RtbError(f"its degrees add up to {degree}, above the limit of {MAX_SOURCE_DEGREE}")
    if triangles > MAX_PATCHES:
        raise RtbError(f"more than the limit of {MAX_PATCHES:,} patches")
    if triangles * point_count(degree) > MAX_CONTROL_POINTS:
        raise RtbError(f"more than the limit of {MAX_CONTROL_POINTS:,} control points")


def _breaks(knots: Floats, degree: int, kept: Sequence[float] | None, direction: str) -> Floats:
    """The rising parameters at which Bézier pieces start and end."""
    breaks = np.unique(knots[degree:-degree])
    if kept is None:
        return breaks
    ends = np.array(kept, float)
    nearest = breaks[np.abs(breaks - ends[:, None]).argmin(axis=1)]
    low, high = np.where(np.abs(nearest - ends) <= _SNAP * np.ptp(breaks), nearest, ends)
    if not breaks[0] <= low < high <= breaks[-1]:
        raise RtbError(
            f"the range in {direction}, {ends[0]:g} to {ends[1]:g}, must rise and lie within "
            f"the knots' domain, {breaks[0]:g} to {breaks[-1]:g}"
        )
    return np.concatenate([[low], breaks[(low < breaks) & (breaks < high)], [high]])


def _split(net: Floats, knots: Floats, degree: int, breaks: Floats) -> Floats:
    """B-spline points (n, ...) -> Bézier points (spans, degree + 1, ...)."""
    first = np.searchsorted(knots, breaks[:-1], side="right") - 1 - degree
    local = net.reshape(len(net), -1)[first[:, None] + np.arange(degree + 1)]
    pieces: Floats = _extraction(knots, degree, breaks, first) @ local
    return pieces.reshape(len(first), degree + 1, *net.shape[1:])


def _extraction(knots: Floats, degree: int, breaks: Floats, first: Ints) -> Floats:
    """(spans, degree + 1, degree + 1): from each span's B-spline points to its Bézier points.

    Bézier point j on [a, b] is the blossom at (b j times, then a). The Cox-de Boor recurrence
    with one argument a level gives its shares, by convex combinations only.
    """
    shares = np.ones((len(first), degree + 1, 1))
    for level in range(1, degree + 1):
        at = np.where(np.arange(degree + 1) >= level, breaks[1:, None], breaks[:-1, None])
        starts = first[:, None, None] + degree + np.arange(1 - level, 1)
        rising = (at[..., None] - knots[starts]) / (knots[starts + level] - knots[starts])
        grown = np.zeros((len(first), degree + 1, level + 1))
        grown[..., 1:] = shares * rising
        grown[..., :-1] += shares * (1 - rising)
        shares = grown
    return shares
