"""Chebyshev interpolation as matrices that act on samples."""

import numpy as np

from ..arrays import Floats

TEST_ROWS = 5


def nodes(order: int) -> Floats:
    """The order + 1 nodes (A.1)."""
    return 0.5 + 0.5 * np.cos(np.arange(order + 1) * np.pi / order)


def on_samples(functionals: Floats) -> Floats:
    """Functionals' values on T_0 .. T_M (..., M + 1) -> their weights on the samples, by (A.2)."""
    order = functionals.shape[-1] - 1
    even = np.concatenate([functionals, functionals[..., -2:0:-1]], axis=-1)
    weights = np.fft.rfft(even).real / order
    weights[..., [0, -1]] /= 2
    return weights


def jacobi_means(at_zero: Floats, at_one: Floats, order: int) -> Floats:
    """(..., order + 1): samples -> their interpolant's mean under t^at_zero (1 - t)^at_one.

    This is Algorithm 3.2 transposed: run forward, its recurrence gives J(T_i) for all i at once.
    """
    r, u = at_zero - at_one, at_zero + at_one + 1
    means = np.empty((order + 1, *r.shape))
    means[0], means[1] = 1, r / (u + 1)
    for i in range(1, order):
        means[i + 1] = (2 * r * means[i] + (i - 1 - u) * means[i - 1]) / (i + 1 + u)
    return on_samples(np.moveaxis(means, 0, -1))


def stopping_rows(order: int) -> Floats:
    """(TEST_ROWS, order + 1): samples -> gamma_0 and the last four coefficients."""
    picks = np.zeros((TEST_ROWS, order + 1))
    picks[np.arange(TEST_ROWS), [0, *range(order - 3, order + 1)]] = 2, 1, 1, 1, 1
    return on_samples(picks)


def relative_tail(coefficients: Floats) -> Floats:
    """The left side of the stopping test (A.3), from `stopping_rows` values (TEST_ROWS, ...).

    The samples are positive, so gamma_0 is the largest coefficient. Dividing by it alone, not by
    max(1, ...), makes the test independent of the weights' scale.
    """
    return np.abs(coefficients[1:]).sum(axis=0) / coefficients[0]


def interpolation(order: int, finer: int) -> Floats:
    """(finer + 1, order + 1): samples -> their interpolant at the nodes of a finer order."""
    return on_samples(np.cos(np.outer(np.arange(finer + 1), np.arange(order + 1)) * np.pi / finer))
