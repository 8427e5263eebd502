"""Choosing degrees: a cheap forecast of the error, and the count that is to be kept low."""

from functools import lru_cache

import numpy as np
from scipy.special import eval_jacobi

from ..arrays import Floats, Ints
from ..bezier.basis import exponents
from ..bezier.evaluation import Sampler
from ..bezier.gauss import triangle_rule
from ..patchwork.batch import Batch
from ..patchwork.topology import Topology

_EXTRA_DEGREES = 2
# The largest error of a fit over its root mean square. It errs low on purpose: a degree that proves
# too low is raised, but one that is too high would stay.
_PEAK_RATIO = 2.5


@lru_cache(maxsize=8)
def _expansion(top: int) -> tuple[Sampler, Floats, Floats]:
    """Samples -> coefficients of Proriol's orthonormal polynomials, and their squares -> tails."""
    parameters, weights = triangle_rule(top + 1, (-0.5, -0.5, -0.5))
    s, t = parameters[:, :1], parameters[:, 1:] / (1 - parameters[:, :1])
    i, j, _ = exponents(top)
    basis = eval_jacobi(i, 2 * j, -0.5, 2 * s - 1) * (1 - s) ** j * np.cos(j * np.arccos(2 * t - 1))
    basis /= np.sqrt(weights @ basis**2)
    above = (i + j)[:, None] > np.arange(top + 1 - _EXTRA_DEGREES)
    return Sampler(parameters), weights[:, None] * basis, above.astype(float)


def forecast_errors(batch: Batch, max_degree: int) -> Floats:
    """(N, max_degree + 1): about the error of a fit of each degree."""
    sampler, transform, tails = _expansion(max_degree + _EXTRA_DEGREES)
    forecasts = []
    for part in batch.parts(4 * len(transform)):
        samples = sampler.points(part.points - part.points[:, :1], part.weights)
        coefficients = (samples.reshape(-1, len(transform)) @ transform).reshape(3, len(part), -1)
        forecasts.append(np.einsum("cnk,cnk->nk", coefficients, coefficients) @ tails)
    return np.asarray(_PEAK_RATIO * np.sqrt(np.concatenate(forecasts)))


def count_control_points(topology: Topology, degrees: Ints) -> int:
    """Shared points count once. An edge between two degrees has its points in both."""
    used = np.zeros((int(degrees.max()) + 1, topology.edge_count), bool)
    used[degrees[:, None], topology.edges] = True
    on_edges = (used & ~topology.collapsed).sum(axis=1) @ np.arange(-1, len(used) - 1)
    inner = ((degrees - 1) * (degrees - 2) // 2).sum()
    return int(topology.vertex_count + on_edges + inner)


def levelled(topology: Topology, degrees: Ints) -> Ints:
    """Raise the lowest degrees to a common floor where that saves points on shared edges."""
    floors = np.flatnonzero(np.bincount(degrees))[::-1]
    if len(floors) == 1:
        return degrees
    counts = [count_control_points(topology, np.maximum(degrees, floor)) for floor in floors]
    return np.maximum(degrees, floors[np.argmin(counts)])
