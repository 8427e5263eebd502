import numpy as np
import oracles
from hypothesis import given
from hypothesis import strategies as st
from rtb.core.bezier.basis import exponents, point_count, side_rows
from rtb.core.bezier.evaluation import Sampler
from rtb.core.bezier.gauss import triangle_rule
from rtb.core.bezier.nets import TENSOR_HALVES, elevation, restrict, split_tensors

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
X = oracles.grid(7)
SHARES = np.c_[1 - X.sum(axis=1), X]


def test_points_are_stored_row_by_row():
    assert list(map(tuple, exponents(4)[:2].T)) == oracles.indices(4)
    assert side_rows(3).tolist() == [[0, 1, 2, 3], [3, 6, 8, 9], [9, 7, 4, 0]]


@given(seeds, st.integers(1, 9))
def test_restriction_is_the_same_polynomial(random, degree):
    net, domain = random.random((point_count(degree), 2)), random.random((3, 2)) / 2
    piece = restrict(net[None], domain[None])[0]
    expected = oracles.evaluate(net, None, SHARES @ domain)
    np.testing.assert_allclose(oracles.evaluate(piece, None, X), expected, atol=1e-14)


@given(seeds, st.integers(1, 6), st.integers(0, 6))
def test_elevation_is_the_same_polynomial(random, degree, more):
    net = random.random((point_count(degree), 2))
    raised = oracles.evaluate(elevation(degree, degree + more) @ net, None, X)
    np.testing.assert_allclose(raised, oracles.evaluate(net, None, X), atol=1e-14)


@given(seeds, st.integers(1, 5), st.integers(1, 5))
def test_a_tensor_patch_is_two_triangles(random, p, q):
    net = random.random((p + 1, q + 1, 3))
    for half, corners in zip(split_tensors(net[None])[0], TENSOR_HALVES, strict=True):
        u, v = (SHARES @ corners).T
        expected = np.einsum(
            "gi,gj,ijc->gc", oracles.curve_basis(p, u), oracles.curve_basis(q, v), net
        )
        np.testing.assert_allclose(oracles.evaluate(half, None, X), expected, atol=1e-14)


@given(seeds, st.integers(1, 7))
def test_rational_derivatives(random, degree):
    points, weights = (
        random.random((point_count(degree), 3)),
        1 + random.random(point_count(degree)),
    )
    found = Sampler(X).derivatives(points[None], weights[None])
    for values, direction in zip(found, ((1, 0), (0, 1)), strict=True):
        expected = oracles.derivative(points, weights, X, direction)
        np.testing.assert_allclose(values[:, 0].T, expected, atol=1e-12)


@given(st.integers(1, 30), st.tuples(*[st.sampled_from([-0.9, -0.5, 0.0, 0.5, 3.0])] * 3))
def test_gauss_rule_is_scipys(count, alpha):
    for ours, theirs in zip(triangle_rule(count, alpha), oracles.gauss(count, alpha), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-11)
