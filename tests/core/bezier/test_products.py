import numpy as np
import oracles
import pytest
from rtb.core.bezier.normals import columns_of, least_jacobians, normal_columns, rough_jacobians
from rtb.core.bezier.products import halves, scalar_product

X = oracles.grid(7)


def net(degree, seed=0, noise=1.0):
    flat = np.pad(oracles.grid(degree), ((0, 0), (0, 1)))
    return flat + noise * np.random.default_rng(seed).normal(size=flat.shape)


@pytest.mark.parametrize(("first", "second"), [(1, 1), (2, 5), (6, 3)])
def test_a_scalar_times_a_vector(first, second):
    scalars, vectors = net(first)[:, :1], net(second, 1)
    product = scalar_product(scalars, vectors[..., None])[..., 0]
    expected = oracles.evaluate(scalars, None, X) * oracles.evaluate(vectors, None, X)
    np.testing.assert_allclose(oracles.evaluate(product, None, X), expected, atol=1e-12)


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("degree", [2, 5])
def test_the_normal_as_a_polynomial(degree, rational):
    points = net(degree)
    weights = 1 + np.random.default_rng(1).random(len(points)) if rational else None
    columns = normal_columns(points[None], weights[None] if rational else None)
    normals = oracles.evaluate(columns[:, :3, 0], None, X)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    np.testing.assert_allclose(normals, oracles.normals(points, weights, X), atol=1e-10)


def test_halves_are_the_same_surface():
    (a, b, c), points = oracles.CORNERS, net(4)
    shares = np.c_[1 - X.sum(axis=1), X]
    for half, corners in zip(
        halves(points[..., None]).T, ([c, a, b / 2], [b, c, b / 2]), strict=True
    ):
        expected = oracles.evaluate(points, None, shares @ corners)
        np.testing.assert_allclose(oracles.evaluate(half.T, None, X), expected, atol=1e-12)


@pytest.mark.parametrize("noise", [0.003, 0.03, 0.3])
def test_both_jacobian_bounds_lie_below_the_jacobian(noise):
    nets = np.array([net(4, seed, noise) for seed in range(30)])
    up = np.cross(nets[:, 4] - nets[:, 0], nets[:, -1] - nets[:, 0])
    normals = [np.cross(*(oracles.derivative(n, None, X, e) for e in np.eye(2))) for n in nets]
    true = np.einsum("ngc,nc->ng", normals, up).min(axis=1) / np.linalg.norm(up, axis=1)
    for bound in (rough_jacobians(columns_of(nets)), least_jacobians(nets)[0]):
        assert (bound <= np.maximum(true, 0) + 1e-12).all()
        assert noise > 0.003 or (bound > 0.85 * true).all()
