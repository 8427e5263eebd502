"""Choosing degrees: a cheap forecast of the error, and the count that is to be kept low."""

from functools import lru_cache

import numpy as np
from scipy.special import eval_jacobi

from ...arrays import Floats, Ints
from ...bezier.gauss import SquareGrid, jacobi_rule, square_exponents
from ...bezier.normals import columns_of
from ...patchwork.batch import Batch
from ...patchwork.topology import Topology

# A fit's largest error over its mean one. A degree that proves too low is raised, and one that is
# too high stays; so a small model starts low, and a large one saves most of the second attempts.
_LOW_PEAK_RATIO, USUAL_PEAK_RATIO, _MANY_CELLS = 2.0, 4.2, 1000
_EXTRA_DEGREES = 2  # beyond a fit's own: the next terms of the series tell its error
_PROBES = 32  # patches that stand for a large batch
_CHEBYSHEV = (-0.5, -0.5, -0.5)  # the weight whose mean error is nearest to the largest


@lru_cache(maxsize=32)
def _expansion(source_degree: int, top: int) -> tuple[SquareGrid, Floats, Floats, Floats]:
    """A Gauss grid, and the two stages from its samples to Proriol's orthonormal coefficients.

    Polynomial (j, i) is P_j(t) (1 - s)^j P_i(s), of degree i + j.
    """
    in_s, in_t = square_exponents(_CHEBYSHEV)
    (s, (weights,)), (t, along) = jacobi_rule(top + 1, *in_s), jacobi_rule(top + 1, *in_t, top)
    j, i = np.indices((top + 1, top + 1))[..., None]
    across = eval_jacobi(i, in_s[1] + 2 * j, in_s[0], 2 * s - 1) * (1 - s) ** j
    across *= (i + j <= top) * weights / np.sqrt(across**2 @ weights)[..., None]
    above = (i + j).ravel() > np.arange(top + 1)[:, None]
    return SquareGrid(source_degree, s, t), along, across, above.astype(float)


def forecast_errors(batch: Batch, max_degree: int, enough: Floats) -> Floats:
    """As `mean_errors`, but not always followed further down than to what is `enough` (N,).

    High degrees cost most, so a few patches first tell how far the others need to be expanded.
    """
    if batch.weights is None:
        max_degree, beyond = min(max_degree, batch.degree), max(0, max_degree - batch.degree)
        return np.pad(mean_errors(batch, max_degree), ((0, 0), (0, beyond)))
    if len(batch) < 8 * _PROBES:
        return mean_errors(batch, max_degree)
    probes = slice(None, None, len(batch) // _PROBES)
    too_far = mean_errors(batch.take(probes), max_degree) > enough[probes, None]
    reach = int(np.clip(too_far.sum(axis=1).max(), 1, max_degree))
    errors = np.pad(mean_errors(batch, reach), ((0, 0), (0, max_degree - reach)), "edge")
    if reach < max_degree and (harder := errors[:, -1] > enough).any():
        errors[harder] = mean_errors(batch.take(harder), max_degree)
    return errors


def mean_errors(batch: Batch, max_degree: int) -> Floats:
    """(N, max_degree + 1): the root mean square error of a free fit of each degree."""
    top = max_degree + _EXTRA_DEGREES
    top = min(top, batch.degree) if batch.weights is None else top
    grid, along, across, tails = _expansion(batch.degree, top)
    tails = tails[: max_degree + 1]
    squares = []
    for part in batch.parts(4 * tails.shape[1]):
        columns = columns_of(part.points)
        if part.weights is None:
            values = grid(columns)
        else:
            values = grid(columns * part.weights.T[:, None]) / grid(part.weights.T[:, None])
        samples = values.reshape(len(along), len(along), -1)
        coefficients = (across @ (along @ samples).swapaxes(0, 1)).reshape(-1, 3, len(part))
        squares.append(tails @ np.einsum("kcn,kcn->kn", coefficients, coefficients))
    return np.sqrt(np.concatenate(squares, axis=1).T)


def peak_ratio(cells: int) -> float:
    return _LOW_PEAK_RATIO if cells < _MANY_CELLS else USUAL_PEAK_RATIO


def count_control_points(topology: Topology, degrees: Ints) -> int:
    """Shared points count once. An edge between two degrees has its points in both."""
    used = np.zeros((int(degrees.max()) + 1, topology.edge_count), bool)
    used.ravel()[topology.edges.T + degrees * topology.edge_count] = True
    used[:, topology.collapsed] = False
    on_edges = sum((degree - 1) * np.count_nonzero(row) for degree, row in enumerate(used))
    inner = ((degrees - 1) * (degrees - 2) // 2).sum()
    return int(topology.vertex_count + on_edges + inner)


def levelled(topology: Topology, degrees: Ints) -> Ints:
    """Raise the lowest degrees to a common floor where that saves points on shared edges."""
    floors = np.flatnonzero(np.bincount(degrees))[::-1]
    if len(floors) == 1:
        return degrees
    counts = [count_control_points(topology, np.maximum(degrees, floor)) for floor in floors]
    return np.maximum(degrees, floors[np.argmin(counts)])
