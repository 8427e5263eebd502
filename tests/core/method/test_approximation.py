import models
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core import ConvergenceError, RtbError, approximate, approximate_curve

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)
exponent = st.sampled_from([-0.5, 0.0]) | st.floats(-0.95, 3)
CHEBYSHEV = (-0.5, -0.5, -0.5)
OCTANT = models.stored_patch("examples/octant.json")


def largest_error(source, fit, steps):
    x = oracles.grid(steps)
    return np.linalg.norm(
        oracles.evaluate(*source, x) - oracles.evaluate(fit, None, x), axis=1
    ).max()


@pytest.mark.parametrize(
    ("name", "alpha", "error"), [("legendre", 0, 0.161), ("chebyshev", -0.5, 0.134)]
)
def test_example_1(name, alpha, error):
    source = models.stored_patch("examples/example1.json")
    fit = approximate(*source, 5, constraints=(1, 1, 1), alpha=(alpha,) * 3)
    expected, _ = models.stored_patch(f"tests/data/example1_degree5_{name}.json")
    np.testing.assert_allclose(fit, expected, rtol=0, atol=1e-10)
    assert round(largest_error(source, fit, 300), 3) == error


@given(
    seeds,
    st.integers(1, 6),
    st.integers(1, 10),
    st.tuples(*[st.integers(0, 3)] * 3),
    st.tuples(*[exponent] * 3),
    st.integers(1, 4),
    st.sampled_from([1, 2, 8]),
)
def test_agrees_with_plain_least_squares(random, n, m, constraints, alpha, dimension, ratio):
    points = random.normal(size=(len(oracles.indices(n)), dimension))
    weights = ratio ** random.random(len(points))
    prescribed = random.normal(size=(len(oracles.indices(m)), dimension))
    expected = oracles.least_squares(points, weights, m, constraints, prescribed, alpha)
    prescribed[oracles.free_points(m, constraints)] = np.nan
    fit = approximate(
        points, weights, m, constraints=constraints, prescribed=prescribed, alpha=alpha
    )
    np.testing.assert_allclose(fit, expected, rtol=0, atol=1e-9 * np.abs(expected).max())
    fixed = ~oracles.free_points(m, constraints)
    assert (fit[fixed] == prescribed[fixed]).all()


@given(
    seeds,
    st.integers(1, 6),
    st.integers(1, 20),
    st.tuples(*[st.integers(0, 3)] * 2),
    exponent,
    exponent,
)
def test_curves_agree_with_plain_least_squares(random, n, m, constraints, a, b):
    source = random.normal(size=(n + 1, 2)), 4 ** random.random(n + 1)
    prescribed = random.normal(size=(m + 1, 2))
    fit = approximate_curve(
        *source, m, constraints=constraints, prescribed=prescribed, alpha=(a, b)
    )
    expected = oracles.curve_least_squares(*source, m, constraints, prescribed, (a, b))
    basis = oracles.curve_basis(m, np.linspace(0, 1, 50))
    np.testing.assert_allclose(basis @ fit, basis @ expected, rtol=0, atol=1e-8)


def test_a_curve_can_keep_its_end_derivative():
    fit = approximate_curve([[1, 0], [1, 1], [0, 1]], models.ARC_WEIGHTS, 4, constraints=(2, 1))
    np.testing.assert_allclose(
        [fit[0], 4 * (fit[1] - fit[0]), fit[4]], [[1, 0], [0, 2**0.5], [0, 1]]
    )


@pytest.mark.parametrize("degree", range(1, 21))
def test_every_degree_is_accurate_on_the_octant(degree):
    for constraints, expected in (
        ((1, 1, 1), oracles.boundary_fit(*OCTANT, degree, CHEBYSHEV)),
        ((0, 0, 0), oracles.least_squares(*OCTANT, degree, (0, 0, 0), None, CHEBYSHEV, 36)),
    ):
        error = largest_error(OCTANT, approximate(*OCTANT, degree, constraints=constraints), 60)
        assert error < 1e-11 or error == pytest.approx(
            largest_error(OCTANT, expected, 60), rel=0.05
        )


def test_the_highest_degree_reaches_rounding():
    assert largest_error(OCTANT, approximate(*OCTANT, 30), 20) < 1e-13


def test_each_constraint_takes_its_own_boundary_curve():
    alpha = (0.5, -0.3, 1.0)
    fit = approximate(*OCTANT, 5, constraints=(0, 1, 0), alpha=alpha)
    ends = np.linspace(OCTANT[0][0], OCTANT[0][4], 6)
    curve = oracles.curve_least_squares(OCTANT[0][:5], OCTANT[1][:5], 5, (1, 1), ends, (0.5, 1.0))
    np.testing.assert_allclose(fit[:6], curve, atol=1e-12)
    np.testing.assert_allclose(
        fit, oracles.least_squares(*OCTANT, 5, (0, 1, 0), fit, alpha), atol=1e-11
    )


def test_leading_axes_are_a_batch():
    random = np.random.default_rng(0)
    points, weights = random.random((2, 3, 10, 3)), 20 ** random.random((2, 3, 10))
    weights[0, 1] = 7
    fits = approximate(points, weights, 12, constraints=(1, 1, 1))
    for i in np.ndindex(2, 3):
        alone = approximate(points[i], weights[i], 12, constraints=(1, 1, 1))
        np.testing.assert_allclose(fits[i], alone, atol=1e-9)
    assert approximate(points[:0], weights[:0], 2).shape == (0, 3, 6, 3)


def test_position_and_weight_scale_cost_no_digits():
    points, weights = np.round(OCTANT[0] * 1024) / 1024, OCTANT[1]
    far = approximate(points + 1e6, weights * 1e-12, 9) - 1e6
    np.testing.assert_allclose(far, approximate(points, weights, 9), rtol=0, atol=2e-10)


def test_strong_weights_converge():
    points, weights = np.random.default_rng(0).random((6, 3)), np.array([1, 1, 1e4, 1, 1, 1.0])
    expected = oracles.least_squares(points, weights, 4, (0, 0, 0), None, CHEBYSHEV, 300)
    np.testing.assert_allclose(approximate(points, weights, 4), expected, atol=1e-8)


def test_hopeless_weights_are_reported():
    weights = np.ones((2, 6))
    weights[1, 1] = 1e9
    with pytest.raises(ConvergenceError, match="patch 1: the quadrature did not converge"):
        approximate(np.random.default_rng(0).random((2, 6, 3)), weights, 4)


def test_a_negative_weight_is_accepted_while_the_denominator_is_positive():
    points, weights = np.random.default_rng(0).random((6, 3)), np.array([1, -0.4, 1, 0, 1, 1])
    expected = oracles.least_squares(points, weights, 4, (0, 0, 0), None, CHEBYSHEV)
    np.testing.assert_allclose(approximate(points, weights, 4), expected, atol=1e-10)


def with_entry(array, place, value):
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.ones((2, 7, 3))}, "7 control points"),
        (
            {"points": with_entry(np.ones((2, 6, 3)), (1, 4, 0), np.nan)},
            "patch 1: control point 4 holds NaN",
        ),
        ({"points": [[1, 2], [3]]}, "array of numbers"),
        ({"weights": np.ones((2, 5))}, "weights must have the shape"),
        ({"weights": with_entry(np.ones((2, 6)), (1, 0), 0)}, "patch 1: a zero weight"),
        ({"weights": with_entry(np.ones((2, 6)), (0, 1), -3)}, "patch 0: a negative weight"),
        ({"weights": with_entry(np.ones((2, 6)), (0, 1), -1)}, "patch 0: a negative weight"),
        ({"weights": with_entry(np.ones((2, 6)), (1, 1), np.inf)}, "patch 1: weight 1 holds inf"),
        ({"degree": 0}, "degree must be"),
        ({"degree": 2.5}, "degree must be"),
        ({"alpha": (0, -1, 0)}, "alpha must be"),
        ({"alpha": (0, np.nan, 0)}, "alpha must be"),
        ({"constraints": (1, -1, 0)}, "constraints must be"),
        ({"constraints": (2, 0, 0)}, "give `prescribed`"),
        (
            {"constraints": (1, 0, 0), "prescribed": np.ones((2, 6, 3))},
            "prescribed must have the shape",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(RtbError, match=message):
        approximate(
            **{"points": np.ones((2, 6, 3)), "weights": np.ones((2, 6)), "degree": 3, **change}
        )
