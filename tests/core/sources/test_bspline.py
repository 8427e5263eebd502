import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core import RtbError
from rtb.core.bezier.basis import barycentric, lattice
from rtb.core.patchwork.builder import SurfaceBuilder
from rtb.core.sources.bspline import add_bspline
from scipy.interpolate import BSpline

CLAMPED = [0, 0, 0, 1, 1, 1]
GRID = np.stack([*np.mgrid[:3, :3], np.eye(3)], axis=-1)


def split(points, weights, degrees, knots, **options):
    builder = SurfaceBuilder("spline {}".format)
    add_bspline(builder, points, weights, degrees, knots, **options)
    return builder.build()


def assert_matches_scipy(surface, points, weights, degrees, knots, ranges):
    """The texture coordinates say where on the B-spline each sample should lie."""
    at = 0.98 * lattice(4) + 0.005
    low, high = np.transpose(ranges)
    u, v = (low + (barycentric(at) @ surface.uvs).reshape(-1, 2) * (high - low)).T
    bases = [
        BSpline.design_matrix(x, np.array(t, float), k).toarray()
        for x, t, k in zip((u, v), knots, degrees, strict=True)
    ]
    shares = np.einsum("si,sj,ij->sij", *bases, weights)
    expected = np.einsum("sij,ijc->sc", shares, points) / shares.sum(axis=(1, 2))[:, None]
    np.testing.assert_allclose(surface.evaluate(at).reshape(-1, 3), expected, atol=1e-11)
    sides = surface.uvs[:, 1:] - surface.uvs[:, :1]
    assert np.linalg.det(sides).sum() / 2 == pytest.approx(1)


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 5), st.booleans(), st.booleans())
def test_pieces_lie_on_the_spline(seed, p, q, clamped, cut):
    random = np.random.default_rng(seed)
    knots = []
    for degree in (p, q):
        inner = np.repeat([0.0, 0.3, 0.45, 1.2, 2.0], random.integers(1, degree + 1, 5))
        outer = np.zeros(degree) if clamped else np.cumsum(random.uniform(0.1, 1, degree))
        knots.append(np.r_[-outer[::-1], inner, 2 + outer])
    shape = len(knots[0]) - p - 1, len(knots[1]) - q - 1
    points, weights = random.normal(size=(*shape, 3)), random.uniform(0.3, 3, shape)
    ranges = ((0.1, 1.2), (0.35, 0.4)) if cut else ((0, 2), (0, 2))
    surface = split(points, weights, (p, q), knots, ranges=ranges if cut else None)
    assert len(surface) == (6 if cut else 32)
    assert_matches_scipy(surface, points, weights, (p, q), knots, ranges)


@pytest.mark.parametrize("middle", [0.0, -0.2])
def test_a_weight_need_not_be_positive(middle):
    weights = np.ones((3, 3))
    weights[1] = middle
    surface = split(GRID, weights, (2, 2), (CLAMPED, CLAMPED))
    assert_matches_scipy(surface, GRID, weights, (2, 2), (CLAMPED, CLAMPED), ((0, 1), (0, 1)))


def test_equal_weights_give_polynomial_patches():
    assert not split(GRID, np.full((3, 3), 0.7), (2, 2), (np.arange(6), CLAMPED)).is_rational


def test_a_rounded_range_leaves_no_sliver():
    knots = [0, 0, 1 / 3, 1, 1]
    assert len(split(GRID, None, (1, 1), (knots, knots), ranges=((0.333333, 1), (0, 1)))) == 4


@pytest.mark.parametrize(
    ("degree", "knots", "kept", "cause"),
    [
        (2, [0, 0, 1, 1], (0, 1), "expected 6 knots in v"),
        (2, [0, 0, 0, 1, 0, 1], (0, 1), "must not decrease, but 0 follows 1"),
        (2, [0, 0, 0, np.nan, 1, 1], (0, 1), "finite"),
        (2, [0, 0, 1, 1, 2, 2], (0, 1), "no extent"),
        (0, [0, 1, 2, 3], (0, 1), "at least 1"),
        (3, range(7), (0, 1), "at least 4 control points"),
        (2, CLAMPED, (0, 2), "within the knots' domain"),
        (2, CLAMPED, (1, 0), "must rise"),
    ],
)
def test_bad_knots_are_refused_with_their_place(degree, knots, kept, cause):
    with pytest.raises(RtbError, match=f"spline 7: .*{cause}"):
        split(GRID, None, (2, degree), (CLAMPED, knots), ranges=((0, 1), kept), place=7)


def test_too_many_spans_are_refused():
    points = np.broadcast_to(0.0, (2000, 2000, 3))
    with pytest.raises(RtbError, match="limit of 2,000,000 patches"):
        split(points, None, (1, 1), (np.arange(2002), np.arange(2002)))
