"""Checks of control points and weights, with messages that name the patch."""

from collections.abc import Callable

import numpy as np

from ..arrays import EPSILON, Bools, Floats
from ..errors import RtbError
from ..limits import MAX_COORDINATE
from .basis import corner_points, net_degree
from .nets import quarter

_MAX_DEPTH = 10
_MAX_WEIGHT_RATIO = 1e30


def check_numbers(points: Floats, weights: Floats | None, name: Callable[[int], str]) -> None:
    """Refuse NaN, infinity and overflow in points (N, K, d) and weights (N, K)."""
    for what, values in (("control point", points), ("weight", weights)):
        if values is None or not values.size or max(values.max(), -values.min()) <= MAX_COORDINATE:
            continue
        place = tuple(np.argwhere(~(np.abs(values) <= MAX_COORDINATE))[0])
        value = values[place]
        cause = f"beyond the limit of {MAX_COORDINATE:g}" if np.isfinite(value) else "not finite"
        shown = "NaN" if np.isnan(value) else f"{value:g}"
        raise RtbError(f"{name(int(place[0]))}: {what} {place[1]} holds {shown}, which is {cause}")


def check_denominators(weights: Floats, name: Callable[[int], str]) -> None:
    """Refuse triangles (N, K) whose denominator is not positive everywhere."""
    if not weights.size or weights.min() > weights.max() / _MAX_WEIGHT_RATIO > 0:
        return
    lowest, highest = weights.min(axis=1), weights.max(axis=1)
    extreme = np.flatnonzero((lowest > 0) & (lowest < highest / _MAX_WEIGHT_RATIO))
    if len(extreme):
        raise RtbError(
            f"{name(int(extreme[0]))}: its weights differ by a factor above {_MAX_WEIGHT_RATIO:g}"
        )
    doubtful = np.flatnonzero(lowest <= 0)
    failed = doubtful[~_positive_everywhere(weights[doubtful])]
    if len(failed):
        patch = int(failed[0])
        kind = "zero" if lowest[patch] == 0 else "negative"
        raise RtbError(
            f"{name(patch)}: a {kind} weight ({lowest[patch]:g}) brings the denominator to zero or "
            "below on the patch; make the weights positive"
        )


def _positive_everywhere(weights: Floats) -> Bools:
    """Subdivide until each piece has positive weights, or a corner value that is not."""
    positive = np.ones(len(weights), bool)
    noise = 64 * EPSILON * np.abs(weights).max(axis=1, initial=0)
    corners = corner_points(net_degree(weights))
    owner = np.arange(len(weights))
    for _ in range(_MAX_DEPTH):
        positive[owner[weights[:, corners].min(axis=1) <= noise[owner]]] = False
        undecided = positive[owner] & (weights.min(axis=1) <= 0)
        if not undecided.any():
            return positive
        owner = np.repeat(owner[undecided], 4)
        weights = quarter(weights[undecided, :, None])[..., 0]
    positive[owner[weights.min(axis=1) <= 0]] = False
    return positive
