import models
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core.method.dual import dual_coefficients
from rtb.core.method.hahn import hahn_sum
from rtb.core.method.quadrature import Accuracy, integral_table, reciprocal_means
from scipy.special import factorial, poch

exponent = st.sampled_from([-0.9, -0.5, 0.0, 0.3, 2.0])


@given(exponent, exponent, st.integers(0, 6))
def test_clenshaw_sums_the_hypergeometric_definition(a, b, size):
    t, k = np.arange(size + 1.0), np.arange(size + 1)[:, None]
    coefficients = np.cos(t)

    def falling(x):
        return np.array(
            [np.prod([x + j for j in range(i)], axis=0) + 0 * t for i in range(size + 1)]
        )

    expected = 0
    for i, coefficient in enumerate(coefficients):
        terms = falling(-i) * falling(i + a + b + 1) * falling(-t)
        terms /= poch(a + 1, k) * falling(-size) * factorial(k)
        expected += coefficient * poch(a + 1, i) * falling(-size)[i] * terms.sum(axis=0)
    found = hahn_sum(coefficients, t, a, b, size)
    np.testing.assert_allclose(found, expected, atol=1e-11 * np.abs(expected).max())


@given(st.integers(0, 7), st.tuples(*[st.integers(0, 2)] * 3), st.tuples(*[exponent] * 3))
def test_dual_coefficients_invert_the_gram_matrix(spare, constraints, alpha):
    degree = spare + sum(constraints)
    x, weights = oracles.gauss(degree + 1, alpha)
    basis = oracles.bernstein(degree, x)[:, oracles.free_points(degree, constraints)]
    product = dual_coefficients(degree, constraints, alpha) @ (basis.T * weights) @ basis
    np.testing.assert_allclose(product, np.eye(len(product)), atol=1e-7)


@pytest.mark.parametrize("alpha", [(0, 0, 0), (-0.5, -0.5, -0.5), (-0.9, 2.5, 0.1)])
@pytest.mark.parametrize("degree", [0, 11, 43])
def test_integrals_of_example_1(alpha, degree):
    _, weights = models.stored_patch("examples/example1.json")
    x, rule = oracles.gauss(80, alpha)
    expected = (rule / (oracles.bernstein(6, x) @ weights)) @ oracles.bernstein(degree, x)
    table, converged = integral_table(weights[None], degree, alpha)
    assert converged.all()
    np.testing.assert_allclose(table[0], expected, rtol=1e-9)


def test_only_hard_patches_get_finer_grids_whatever_the_scale():
    weights = np.ones((3, 6))
    weights[:, 1] = 1, 1.1, 300
    orders = [
        reciprocal_means(weights * s, 6, (0, 0, 0), Accuracy()).orders for s in (1e-9, 1, 1e9)
    ]
    assert 0 == orders[0][0] < orders[0][1] < orders[0][2]
    assert (orders[0] == orders).all()
