"""G1 joins: turn each patch's tangent planes along its smooth sides towards the source's.

Neighbours share the boundary curve, so only the derivative across it can make a kink. Asking that
it be perpendicular to the source's normal is linear in the inner control points. Both neighbours
aim at the same normal, so each patch is solved alone and the work grows only linearly.
"""

from functools import lru_cache

import numpy as np

from ...arrays import TINY, Bools, Floats, chunks, cross, dot, norm, unit
from ...bezier.basis import inner_points, net_degree, point_count, side_strips
from ...bezier.evaluation import side_frames
from ...method.dual import dual_coefficients
from ...method.simplex import Alpha
from ...patchwork.batch import Batch
from ...patchwork.smoothness import crowded

# The weight of staying in place against that of the angles. Each patch takes the softest that does.
_SOFTNESS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4)
_WORTHWHILE = 0.85  # a stiffer fit costs accuracy, so it must gain at least this much


def _frames(points: Floats, weights: Floats | None, t: Floats) -> Floats:
    """The derivatives along and across (2, c, N, 3 T), on all three sides."""
    count, strips = len(points), side_strips(net_degree(points))
    rows = points[:, strips].reshape(3 * count, strips.shape[1], -1)
    scales = None if weights is None else weights[:, strips].reshape(3 * count, -1)
    return side_frames(rows, scales, t).swapaxes(2, 3).reshape(2, -1, count, 3 * len(t))


@lru_cache(maxsize=32)
def _tables(degree: int, alpha: Alpha) -> tuple[Floats, Floats, Floats, Floats]:
    """The samples; inner points -> cross derivatives; the cheapest move for each; their product."""
    t = crowded(2 * degree + 2)[1:-1]
    units = np.eye(point_count(degree))[inner_points(degree), :, None]
    effects = _frames(units, None, t)[1, 0]
    moves = dual_coefficients(degree, (1, 1, 1), alpha) @ effects
    moves /= np.mean(np.diag(effects.T @ moves))
    return t, effects, moves, effects.T @ moves


def align_normals(fitted: Floats, exact: Batch, sides: Bools, alpha: Alpha, goal: float) -> None:
    """Move the inner points of `fitted` until its `sides` (N, 3) lean by at most `goal` radians."""
    degree = net_degree(fitted)
    if degree < 3:
        return
    t, effects, moves, products = _tables(degree, alpha)
    count = len(products)
    for part in chunks(len(fitted), products.size, 2**19):
        source = exact.take(part)
        along, across = _frames(fitted[part], None, t)
        tangents = unit(along)
        source_along, source_across = _frames(source.points, source.weights, t)
        normals = cross(unit(source_along), source_across)
        heights = norm(normals)
        normals = unit(normals - dot(normals, tangents) * tangents)
        normals *= np.repeat(sides[part], count // 3, axis=1)
        inward = cross(normals, tangents)
        # Dividing by the width turns a height into an angle; towards a pole the width vanishes.
        typical = heights.mean(axis=1, keepdims=True)
        rows = normals * typical / np.maximum(heights, 1e-2 * typical + TINY)

        best = _lean(across, normals, inward)
        change = np.zeros((3, len(best), len(moves)))
        due = np.flatnonzero(best > goal)
        for softness in _SOFTNESS:
            if not len(due):
                break
            own = rows[:, due]
            system = (own.transpose(1, 2, 0) @ own.transpose(1, 0, 2)) * products
            system[:, np.arange(count), np.arange(count)] += softness
            forces = np.linalg.solve(system, -dot(own, across[:, due])[..., None])[..., 0]
            trial = (own * forces) @ moves.T
            lean = _lean(across[:, due] + trial @ effects, normals[:, due], inward[:, due])
            better = lean < np.maximum(_WORTHWHILE * best[due], goal)
            best[due[better]], change[:, due[better]] = lean[better], trial[:, better]
            due = due[best[due] > goal]
        fitted[part, inner_points(degree)] += change.transpose(1, 2, 0)


def _lean(across: Floats, normals: Floats, inward: Floats) -> Floats:
    """(N,): the largest angle between the cross derivative and the wanted tangent plane."""
    return np.arctan2(np.abs(dot(across, normals)), dot(across, inward) + TINY).max(axis=1)
