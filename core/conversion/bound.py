"""A proven upper bound on the distance between a rational triangle and a polynomial one.

R - P = F / omega, where F = Q - omega P is a polynomial of degree N = n + m. Put
(x1, x2) = (s, (1 - s) t), with s = (1 + cos a) / 2 and t = (1 + cos b) / 2. Then F is a
trigonometric polynomial of degree N in a and in b, so by Bernstein's inequality its second
derivatives are at most N^2 max|F|. On a grid of spacing pi / M it therefore differs from its
bilinear interpolant by at most kappa max|F|, with kappa = (pi N / 2 M)^2. The same holds for omega
less a constant, with n for N. A ratio of bilinear interpolants is largest at a grid point, so

    |R - P| <= max over the grid of (|F| + kappa max|F|) / (omega - slack of omega),

and max|F| <= (its maximum on the grid) / (1 - kappa). The grid values bound the error from below.
Where the two bounds lie too far apart, the grid is refined, and then the triangle is subdivided.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np

from ..arrays import EPSILON, TINY, Floats, chunks
from ..bezier.basis import net_degree
from ..bezier.gauss import SquareGrid
from ..bezier.nets import homogeneous, quarter
from ..method.chebyshev import interpolation, nodes
from ..patchwork.batch import Batch

TIGHTNESS = 1.2
_COARSE, _FINE, FINEST = 4.5, 10.0, 32.0  # M / N
_SPARE_SAMPLES = 500_000  # a few patches get a finer grid for free
_SPARE_PIECES = 4096
_MAX_DEPTH = 40


@dataclass(frozen=True)
class _Grid:
    source: SquareGrid
    result: SquareGrid
    refine: Floats  # (M + 1, N + 1): from the nodes that determine F to the whole grid
    kappa: float
    weight_kappa: float
    single_rounding: float  # of `refine` in float32, over the largest value
    double_rounding: float  # of F, over the largest term


@lru_cache(maxsize=256)
def _grid(source_degree: int, degree: int, total: int, density: float) -> _Grid:
    order = ceil(density * total)
    lebesgue = (1 + 2 / np.pi * np.log(total + 1)) ** 2
    return _Grid(
        SquareGrid(source_degree, nodes(total), nodes(total)),
        SquareGrid(degree, nodes(total), nodes(total)),
        interpolation(total, order).astype(np.float32),
        (np.pi * total / (2 * order)) ** 2,
        (np.pi * source_degree / (2 * order)) ** 2,
        (2 * total + 16) * 2.0**-24 * lebesgue,
        (2 * (source_degree + degree) + 8) * EPSILON * lebesgue,
    )


def _largest(nets: Floats) -> Floats:
    return np.sqrt(np.einsum("nkc,nkc->nk", nets, nets).max(axis=1))


def _on_grid(source: Floats, result: Floats, density: float) -> Floats:
    """(3, N): lower bounds, upper bounds, and the rounding in them. Sources are homogeneous."""
    n, m = net_degree(source), net_degree(result)
    source = source / source[..., 3].max(axis=1)[:, None, None]
    lightest = source[..., 3].min(axis=1)
    grid = _grid(n, m, n + m if lightest.min() < 1 else max(n, m), density)
    hull_bound = _largest(source[..., :3] / source[..., 3:]) + _largest(result)
    rounding = grid.double_rounding * hull_bound
    slack = grid.weight_kappa * (1 - lightest) / 2 + 2 * grid.single_rounding
    even_enough = lightest > 2 * slack
    slack = np.where(even_enough, slack, 0.0)

    scale, length, weight, margin = np.empty((4, len(source)))
    for part in chunks(len(source), 4 * grid.refine.shape[1] ** 2):
        values = grid.source(source[part].transpose(1, 2, 0))
        gaps, weights = values[:, :, :3], values[:, :, 3:]
        gaps -= weights * grid.result(result[part].transpose(1, 2, 0))
        scale[part] = np.abs(gaps).max(axis=(0, 1)).max(axis=0) + rounding[part] + TINY
        gaps /= scale[part]
        weights -= slack[part]
        # All that cancels has now cancelled, so single precision does for the fine grid.
        samples = np.ascontiguousarray(values.transpose(3, 2, 0, 1), np.float32)
        length[part], weight[part], margin[part] = _peaks(
            grid, samples, rounding[part] / scale[part], bool(even_enough[part].all())
        )
    lower = scale * length / (weight + np.maximum(slack, grid.single_rounding))
    upper = scale * (length + margin) / weight * (1 + 1e-6)
    return np.stack([lower, np.where(even_enough, upper, np.maximum(hull_bound, lower)), rounding])


def _peaks(grid: _Grid, samples: Floats, rounding: Floats, positive: bool) -> Floats:
    """(3, N): |F|, the lowered omega, and the margin of F, where their ratio is largest."""
    fine, coarse = grid.refine.shape
    kappa = grid.kappa + 2 * grid.single_rounding
    found = np.empty((3, len(samples)))
    for few in chunks(len(samples), 4 * fine**2, 2**18):
        # Stacked small products stay on one thread, which a busy machine does not hold up.
        rows = samples[few].reshape(-1, 4 * coarse, coarse) @ grid.refine.T
        dense = (grid.refine @ rows.reshape(-1, coarse, fine)).reshape(-1, 4, fine**2)
        lengths = np.einsum("ncg,ncg->ng", dense[:, :3], dense[:, :3])
        np.sqrt(lengths, out=lengths)
        weights = dense[:, 3] if positive else np.maximum(dense[:, 3], grid.single_rounding)
        margins = (kappa / (1 - kappa) * lengths.max(axis=1) + rounding[few]).astype(np.float32)
        ratios = lengths + margins[:, None]
        ratios /= weights
        worst = np.arange(len(dense)), ratios.argmax(axis=1)
        found[:, few] = lengths[worst], weights[worst], margins
    return found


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
