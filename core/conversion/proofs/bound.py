"""A proven upper bound on the distance between a rational triangle and a polynomial one.

R - P = F / omega, where F = Q - omega P is a polynomial of degree N = n + m. Put
(x1, x2) = (s, (1 - s) t), with s = (1 + cos a) / 2 and t = (1 + cos b) / 2. Then F is a
trigonometric polynomial of degree N in a and in b, so by Bernstein's inequality its second
derivatives are at most N^2 max|F|. On a grid of spacing pi / M it therefore differs from its
bilinear interpolant by at most kappa max|F|, with kappa = (pi N / 2 M)^2. The same holds for omega
less a constant, with n for N. A ratio of bilinear interpolants is largest at a grid point, so

    |R - P| <= max over the grid of (|F| + kappa max|F|) / (omega - slack of omega),

and max|F| <= (its maximum on the grid) / (1 - kappa). The grid values bound the error from below.

Most of F lies in its terms c_jk cos(j a) cos(k b) up to a degree D little above m. Bernstein's
inequality is applied to those alone, and the others are bounded one by one. So kappa takes D for
N, the allowance gains tau = (pi / M)^2 / 8 times the sum of (D^2 + j^2) |c_jk| over j > D and the
same for k, and half as many samples do. Each patch takes the D that gives the least allowance.

Where the two bounds lie too far apart, the grid is refined, and then the triangle is subdivided.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np

from ...arrays import EPSILON, Floats, chunks, norm
from ...bezier.basis import net_degree
from ...bezier.gauss import SquareGrid
from ...bezier.nets import homogeneous, quarter
from ...method.chebyshev import interpolation, nodes, on_samples
from ...patchwork.batch import Batch

# The bound over the error: tighter ones cost far more samples than they save patches.
TIGHTNESS = 1.2
_COARSE, _FINE, FINEST = 4.3, 10.0, 32.0  # M over the degree of F's leading terms
_LEADING = 2  # that degree is about so much above the fit's
_LANES = 8  # rows of a multiple of this many numbers are multiplied fastest
# Of a net's size, as the unit of F: its square then fits single precision both ways.
_MIDDLE = 2.0**-26
_SPARE_SAMPLES = 500_000  # a few patches get a finer grid for free
_SPARE_PIECES = 4096  # quarters of patches in one pass: some tens of megabytes
_MAX_DEPTH = 40  # quarterings: by then a piece is below rounding


@dataclass(frozen=True)
class _Grid:
    source: SquareGrid
    result: SquareGrid
    refine: Floats  # (N + 1, M + 1): from the nodes that determine F to the whole grid
    expand: Floats  # (N + 1, N + 1): from those nodes to the coefficients c
    kappas: Floats  # (D,): for each degree D that is tried
    tails: Floats  # ((N + 1)^2, D): from all |c| to tau
    weight_kappa: float
    single_rounding: float  # of `refine` in float32, over the largest value
    double_rounding: float  # of F, over the largest term


@lru_cache(maxsize=256)
def _grid(source_degree: int, degree: int, total: int, density: float) -> _Grid:
    leading = min(total, max(degree + _LEADING, ceil(total / 2)))
    # The finest grid gives the report its measured error, which should not hang on that saving.
    order = _LANES * ceil(density * (total if density == FINEST else leading) / _LANES) - 1
    lebesgue = (1 + 2 / np.pi * np.log(total + 1)) ** 2
    single_rounding = (2 * total + 16) * 2.0**-24 * lebesgue
    tried = np.arange(min(total, order // 3) + 1)
    j = np.arange(total + 1)[:, None]
    above = (np.pi / order) ** 2 / 8 * (tried**2 + j**2) * (j > tried)
    tails = (above + above[:, None]).reshape(-1, len(tried))
    # Each coefficient is at most four times a mean of the samples, and is rounded like them.
    rounded = single_rounding * (2 + 8 * tails.sum(axis=0) / lebesgue)
    kappas = (np.pi * tried / (2 * order)) ** 2 + rounded
    return _Grid(
        SquareGrid(source_degree, nodes(total), nodes(total)),
        SquareGrid(degree, nodes(total), nodes(total)),
        np.ascontiguousarray(interpolation(total, order).T, np.float32),
        np.ascontiguousarray(on_samples(np.eye(total + 1)).T, np.float32),
        kappas[kappas < 0.9],
        tails[:, kappas < 0.9].astype(np.float32),
        (np.pi * source_degree / (2 * order)) ** 2,
        single_rounding,
        (2 * (source_degree + degree) + 8) * EPSILON * lebesgue,
    )


def _largest(columns: Floats) -> Floats:
    return np.sqrt(np.einsum("kcn,kcn->kn", columns, columns).max(axis=0))


def _on_grid(source: Floats, result: Floats, density: float) -> Floats:
    """(3, N): lower bounds, upper bounds, and the rounding in them. Sources are homogeneous."""
    n, m = net_degree(source), net_degree(result)
    weights = source[..., 3].T.copy()
    heaviest = weights.max(axis=0)
    lightest = weights.min(axis=0) / heaviest
    grid = _grid(n, m, n + m if lightest.min() < 1 else max(n, m), density)
    slack = grid.weight_kappa * (1 - lightest) / 2 + 2 * grid.single_rounding
    even_enough = lightest > 2 * slack
    slack = np.where(even_enough, slack, 0.0)

    hull, scale, length, weight, margin = np.empty((5, len(source)))
    for part in chunks(len(source), 4 * grid.refine.shape[1] ** 2, 2**18):
        exact = np.divide(source[part].transpose(1, 2, 0), heaviest[part], order="C")
        fitted = result[part].transpose(1, 2, 0).copy()
        hull[part] = _largest(exact[:, :3] / exact[:, 3:]) + _largest(fitted)
        # A power of two, which brings all that matters of F^2 into the range of single precision.
        scale[part] = np.ldexp(_MIDDLE, np.frexp(hull[part])[1])
        exact[:, :3] /= scale[part]
        values = grid.source(exact)
        products = grid.result(fitted / scale[part])
        products *= values[:, :, 3:]
        # All that cancels does so here, so single precision does for the fine grid.
        samples = np.empty(values.shape, np.float32)
        np.subtract(values[:, :, :3], products, out=samples[:, :, :3], casting="same_kind")
        np.subtract(values[:, :, 3], slack[part], out=samples[:, :, 3], casting="same_kind")
        rounding = grid.double_rounding * hull[part] / scale[part]
        length[part], weight[part], margin[part] = _peaks(
            grid, samples, rounding, bool(even_enough[part].all())
        )
    lower = scale * length / (weight + np.maximum(slack, grid.single_rounding))
    upper = scale * (length + margin) / weight * (1 + 1e-6)
    upper = np.where(even_enough, upper, np.maximum(hull, lower))
    return np.stack([lower, upper, grid.double_rounding * hull])


def _both_ways(samples: Floats, matrix: Floats) -> Floats:
    """Samples (s, t, c, N) -> (c, N, G), with the matrix applied along s and along t."""
    size, _, width, count = samples.shape
    # Stacked small products stay on one thread, which a busy machine does not hold up.
    rows = samples.reshape(size, size, -1).transpose(1, 2, 0) @ matrix
    return (matrix.T @ rows.transpose(1, 0, 2)).reshape(width, count, -1)


def _lengths(vectors: Floats) -> Floats:
    squares = np.einsum("cng,cng->ng", vectors[:3], vectors[:3])
    return np.sqrt(squares, out=squares)


def _peaks(grid: _Grid, samples: Floats, rounding: Floats, positive: bool) -> tuple[Floats, ...]:
    """|F|, the lowered omega, and the margin of F (N,), where their ratio is largest."""
    taus = _lengths(_both_ways(samples[:, :, :3], grid.expand)) @ grid.tails
    dense = _both_ways(samples, grid.refine)
    lengths = _lengths(dense)
    weights = dense[3] if positive else np.maximum(dense[3], grid.single_rounding)
    every = np.arange(len(lengths))
    longest = lengths[every, lengths.argmax(axis=1), None]  # quicker than `max`
    margins = (grid.kappas * longest + 1.001 * taus) / (1 - grid.kappas)
    margins = (margins.min(axis=1) + rounding).astype(np.float32)
    ratios = np.add(lengths, margins[:, None], out=lengths)
    ratios /= weights
    worst = ratios.argmax(axis=1)
    return norm(dense[:3, every, worst]), weights[every, worst], margins


def bound_errors(
    exact: Batch, fitted: Floats, goals: Floats | None = None, density: float | None = None
) -> tuple[Floats, Floats]:
    """Lower and upper bounds (N,), within TIGHTNESS of each other unless at rounding level.

    The weights must be positive. With `goals`, a patch whose bounds enclose its goal gets a second
    look, and one that is seen to miss it keeps a bound that may be loose.
    """
    affordable = int(_SPARE_SAMPLES / (_FINE * (exact.degree + net_degree(fitted))) ** 2) + 1
    density = density or (_FINE if len(exact) <= affordable else _COARSE)
    origin = exact.points[:, :1]
    source = homogeneous(exact.points - origin, exact.full_weights())
    result: Floats = fitted - origin
    lower, upper, rounding = _on_grid(source, result, density)
    again = upper > TIGHTNESS * lower + 4 * rounding
    goals = np.full(len(exact), np.inf) if goals is None else goals
    if density < _FINE:
        again[np.flatnonzero((lower <= goals) & (goals < upper))[:affordable]] = True
    again &= lower <= goals

    owner = np.flatnonzero(again)
    source, result = source[owner], result[owner]
    settled = np.where(again, 0.0, upper)
    for depth in range(_MAX_DEPTH):
        if not len(owner):
            break
        low, high, _ = _on_grid(source, result, 6.0 if depth else max(density, 8.0))
        # Each subdivision rounds once more, by far less than the grid's own allowance.
        high += depth * rounding[owner] / 4
        np.maximum.at(lower, owner, low)
        loose = high > TIGHTNESS * lower[owner] + (4 + depth) * rounding[owner]
        loose &= (lower <= goals)[owner]
        if depth == _MAX_DEPTH - 1 or loose.sum() > _SPARE_PIECES + len(exact):
            loose[:] = False
        np.maximum.at(settled, owner[~loose], high[~loose])
        owner, source, result = (
            np.repeat(owner[loose], 4),
            quarter(source[loose]),
            quarter(result[loose]),
        )
    upper = np.minimum(upper, settled)
    return np.minimum(lower, upper), upper
