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

import numpy as np

from ..arrays import EPSILON, TINY, Floats, chunks
from ..bezier.basis import net_degree
from ..bezier.gauss import SquareGrid
from ..bezier.nets import QUARTERS, homogeneous, restrict
from ..method.chebyshev import interpolation, nodes
from ..patchwork.batch import Batch

TIGHTNESS = 1.24
COARSE, FINE, FINEST = 4, 10, 32  # M / N
_MAX_DEPTH = 40
_SPARE_PIECES = 4096
_CLOSE_CALL_SAMPLES = 2_000_000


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
def _grid(source_degree: int, degree: int, total: int, density: int) -> _Grid:
    order = density * total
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


def _on_grid(source: Floats, result: Floats, density: int) -> Floats:
    """(3, N): lower bounds, upper bounds, and the rounding in them. Sources are homogeneous."""
    n, m = net_degree(source), net_degree(result)
    heaviest = source[..., 3].max(axis=1)
    source = source / heaviest[:, None, None]
    lightest = source[..., 3].min(axis=1)
    grid = _grid(n, m, n + m if lightest.min() < 1 else max(n, m), density)
    fine, coarse = grid.refine.shape
    reach = _largest(source[..., :3] / source[..., 3:]) + _largest(result)
    rounding = grid.double_rounding * reach
    weight_slack = grid.weight_kappa * (1 - lightest) / 2 + 2 * grid.single_rounding
    # Where the weights are too uneven for the grid, the convex hulls still give a bound.
    valid = lightest > 2 * weight_slack
    weight_slack = np.where(valid, weight_slack, 0.0)
    share = (grid.kappa + 2 * grid.single_rounding) / (1 - grid.kappa - 2 * grid.single_rounding)

    lower, upper = np.empty((2, len(source)))
    for part in chunks(len(source), 4 * coarse**2):
        values = grid.source(source[part].transpose(1, 2, 0))
        values[:, :, :3] -= values[:, :, 3:] * grid.result(result[part].transpose(1, 2, 0))
        # Everything that cancels has now cancelled, so single precision does for the fine grid.
        scale = (
            np.abs(values[:, :, :3]).reshape(-1, values.shape[3]).max(axis=0)
            + rounding[part]
            + TINY
        )
        values[:, :, :3] /= scale
        values[:, :, 3] -= weight_slack[part]
        samples = np.ascontiguousarray(values.transpose(3, 2, 0, 1), np.float32)
        found = np.empty((3, len(samples)))
        for few in chunks(len(samples), 4 * fine**2):
            rows = (samples[few].reshape(-1, coarse) @ grid.refine.T).reshape(-1, coarse, fine)
            dense = (grid.refine @ rows).reshape(-1, 4, fine**2)
            lengths = np.sqrt(np.einsum("ncg,ncg->ng", dense[:, :3], dense[:, :3]))
            weights = dense[:, 3] if valid.all() else np.maximum(dense[:, 3], 1e-4)
            margin = share * lengths.max(axis=1) + rounding[part][few] / scale[few]
            worst = (
                np.arange(len(dense)),
                ((lengths + margin.astype(np.float32)[:, None]) / weights).argmax(axis=1),
            )
            found[:, few] = lengths[worst], weights[worst], margin
        length, weight, margin = found
        lower[part] = (
            scale * length / (weight + weight_slack[part] + ~valid[part] * grid.single_rounding)
        )
        upper[part] = scale * (length + margin) / weight * (1 + 1e-6)
    return np.stack([lower, np.where(valid, upper, np.maximum(reach, lower)), rounding])


def bound_errors(
    exact: Batch, fitted: Floats, goals: Floats | None = None, density: int = COARSE
) -> tuple[Floats, Floats]:
    """Lower and upper bounds (N,), within TIGHTNESS of each other unless at rounding level.

    The weights must be positive. Patches whose bounds enclose their goal get a second look.
    """
    origin = exact.points[:, :1]
    source, result = homogeneous(exact.points - origin, exact.full_weights()), fitted - origin
    lower, upper, rounding = _on_grid(source, result, density)
    again = upper > TIGHTNESS * lower + 4 * rounding
    if goals is not None:
        samples = (FINE * (exact.degree + net_degree(fitted))) ** 2
        close_calls = np.flatnonzero((lower <= goals) & (goals < upper))
        again[close_calls[: 1 + _CLOSE_CALL_SAMPLES // samples]] = True

    owner = np.flatnonzero(again)
    source, result = source[owner], result[owner]
    settled = np.where(again, 0.0, upper)
    for depth in range(_MAX_DEPTH):
        if not len(owner):
            break
        low, high, _ = _on_grid(source, result, max(density, FINE) if depth == 0 else COARSE + 2)
        # Each subdivision rounds once more, by far less than the grid's own allowance.
        high += depth * rounding[owner] / 4
        np.maximum.at(lower, owner, low)
        loose = high > TIGHTNESS * lower[owner] + (4 + depth) * rounding[owner]
        if depth == _MAX_DEPTH - 1 or loose.sum() > _SPARE_PIECES + len(exact):
            loose[:] = False
        np.maximum.at(settled, owner[~loose], high[~loose])
        owner, quarters = np.repeat(owner[loose], 4), np.tile(QUARTERS, (loose.sum(), 1, 1))
        source, result = (
            restrict(np.repeat(net[loose], 4, axis=0), quarters) for net in (source, result)
        )
    upper = np.minimum(upper, settled)
    return np.minimum(lower, upper), upper
