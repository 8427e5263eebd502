"""Areas and volumes of patches, by Gauss quadrature."""

from functools import lru_cache

import numpy as np

from ..arrays import Floats, cross, dot, norm
from ..bezier.evaluation import Sampler
from ..bezier.gauss import triangle_rule
from .batch import Batch
from .surface import Surface

_MOST_NODES = 96  # each way: more gains no digit that a report shows
_SPARE_SAMPLES = 200_000  # a small model gets a finer rule for free


@lru_cache(maxsize=32)
def _rule(count: int) -> tuple[Sampler, Floats]:
    parameters, weights = triangle_rule(count)
    return Sampler(parameters), weights / 2


def _node_count(surface: Surface, least: int) -> int:
    return max(least, min(_MOST_NODES, int(np.sqrt(_SPARE_SAMPLES / len(surface)))))


def _exact_count(batch: Batch) -> int:
    """Exact for a polynomial patch's volume, whose integrand has degree 3 m - 2."""
    return 3 * batch.degree // 2 + (0 if batch.weights is None else 12)


def area(surface: Surface) -> float:
    return float(patch_areas(surface).sum())


def patch_areas(surface: Surface) -> Floats:
    """(P,)"""
    areas = np.empty(len(surface))
    for batch in surface.batches:
        count = batch.degree + 2 if batch.weights is None else _exact_count(batch)
        # The patches of a CAD face are evenly paced, so a finer rule would gain nothing.
        even = batch.degree == 1 or surface.faces is not None
        if batch.weights is not None or not even:
            count = _node_count(surface, count)
        sampler, weights = _rule(count)
        for part in batch.parts(6 * len(weights)):
            normals = cross(*sampler.derivatives(part.points, part.weights))
            areas[part.index] = norm(normals) @ weights
    return areas


def cone_volumes(surface: Surface, apexes: Floats) -> Floats:
    """(P,): the signed volume between each patch and its apex (P, 3)."""
    volumes = np.empty(len(surface))
    for batch in surface.batches:
        count = _exact_count(batch)
        sampler, weights = _rule(count if batch.weights is None else _node_count(surface, count))
        for part in batch.parts(9 * len(weights)):
            points = part.points - apexes[part.index, None]
            normals = cross(*sampler.derivatives(points, part.weights))
            volumes[part.index] = dot(sampler.points(points, part.weights), normals) @ weights / 3
    return volumes
