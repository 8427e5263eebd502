"""Where to cut a free-form face into strips: at creases, and where one polynomial cannot follow.

A wing's leading edge is hard across and easy along. Narrow strips there take a few long triangles,
where round ones would be thousands. Cuts prefer knots, since a spline is smooth between those.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ...bezier.basis import curve_basis
from ...patchwork.smoothness import crowded
from ...planar.polygons import Points
from ..geometry.curves import CORNER, JERK, WIDEST_TURN, turns
from ..geometry.surfaces import Surfaces

_ACROSS = np.array([0.02, 0.26, 0.5, 0.74, 0.98])  # the parameter lines that are looked at
_RELATIVE_ERROR = 3e-4  # of a strip's width: about a degree of tilt
_NARROWEST = 1e-6  # of a face's box: some twenty halvings


@dataclass(frozen=True, eq=False)
class Strips:
    """In order. A *row* is 2 face + axis, and its strips fill the face's box from 0 to 1."""

    rows: Ints
    low: Floats
    high: Floats
    creased: Bools  # the surface has a crease at `low`
    jerky: Bools  # its parameter changes speed at `low`, so lines across it kink


def find_strips(surfaces: Surfaces, rows: Ints, accuracies: Floats, degree: int) -> Strips:
    """Places are keys, 2 row + fraction, so that one sorted array holds those of all rows."""
    knot_rows, fractions, may_kink = surfaces.knots(rows)
    inside = np.abs(fractions - 0.5) < 0.5 - _NARROWEST
    knots = np.sort((2 * knot_rows + fractions)[inside])
    suspects = (2 * knot_rows + fractions)[inside & may_kink]
    creases, jerks = (suspects[found] for found in _breaks(surfaces, suspects))

    def is_hard(low: Floats, high: Floats) -> Bools:
        hard = np.zeros(len(low), bool)
        for part in chunks(len(low), 1000):
            along = low[part, None] + (high - low)[part, None] * crowded(3 * degree + 3)
            points = _frames(surfaces, low[part], along)[0]
            hard[part] = _strays(points, accuracies[_rows(low[part]) // 2, None], degree)
        return hard & (high - low > _NARROWEST)

    fixed = np.unique(np.r_[2 * rows, 2 * rows + 1, creases, jerks])
    cuts = [fixed]
    low, high = _between(fixed)
    while (hard := is_hard(low, high)).any():
        cuts.append(_middles(low[hard], high[hard], knots))
        low, high = np.r_[low[hard], cuts[-1]], np.r_[cuts[-1], high[hard]]

    # Halving leaves cuts that only led the way to a hard place.
    keys = np.sort(np.concatenate(cuts))
    for parity in 0, 1:
        tried = np.flatnonzero(~np.isin(keys, fixed))[parity::2]
        keys = np.delete(keys, tried[~is_hard(keys[tried - 1], keys[tried + 1])])
    low, high = _between(keys)
    own = _rows(low)
    return Strips(own, low - 2 * own, high - 2 * own, np.isin(low, creases), np.isin(low, jerks))


def _rows(keys: Floats) -> Ints:
    return (keys // 2).astype(np.intp)


def _between(keys: Floats) -> tuple[Floats, Floats]:
    starts = np.flatnonzero(np.diff(_rows(keys)) == 0)
    return keys[starts], keys[starts + 1]


def _middles(low: Floats, high: Floats, knots: Floats) -> Floats:
    """The middle knot of each interval, or its middle if it has none."""
    margin = 1e-3 * (high - low)
    first, end = np.searchsorted(knots, low + margin), np.searchsorted(knots, high - margin)
    return np.where(end > first, np.append(knots, 0)[(first + end) // 2], (low + high) / 2)


def _frames(surfaces: Surfaces, keys: Floats, along: Floats) -> Floats:
    """(3, 3, N, L, G): the surface at the keys `along` (N, G), on a few parameter lines."""
    rows = _rows(keys)
    fractions, across = (along - 2 * rows[:, None])[:, None], _ACROSS[:, None]
    in_v = rows[:, None, None] % 2 == 1
    (u0, v0), (u1, v1) = surfaces.boxes[rows // 2].transpose(1, 2, 0)[..., None, None]
    u, v = np.where(in_v, across, fractions), np.where(in_v, fractions, across)
    places: Points = u0 + u * (u1 - u0) + 1j * (v0 + v * (v1 - v0))
    frames = surfaces.at(rows // 2, places.reshape(len(rows), len(_ACROSS) * along.shape[1]))
    return frames.reshape(3, 3, *places.shape)


def _breaks(surfaces: Surfaces, keys: Floats) -> tuple[Bools, Bools]:
    """Where the normal jumps, and where the speed does."""
    _, du, dv = _frames(surfaces, keys, keys[:, None] + [-1e-9, 1e-9])
    normals, areas = unit(cross(du, dv)), norm(cross(du, dv)).sum(axis=1)
    creased = norm(normals[..., 0] - normals[..., 1]).max(axis=1) > CORNER
    return creased, areas.max(axis=1) > JERK * areas.min(axis=1)


def _strays(lines: Floats, accuracies: Floats, degree: int) -> Bools:
    """(N,): a line turns too far, or strays from the polynomial that keeps an even pace on it."""
    legs = np.diff(lines, prepend=lines[..., :1])
    run = np.cumsum(norm(legs), axis=-1)
    lengths = run[..., -1]
    basis = curve_basis(degree, run / (lengths[..., None] + TINY))
    across, points = basis.swapaxes(-1, -2), np.moveaxis(lines - lines[..., :1], 0, -1)
    nets = np.linalg.solve(across @ basis + 1e-13 * np.eye(degree + 1), across @ points)
    misses = np.moveaxis(basis @ nets - points, -1, 0)
    tangents = unit(np.gradient(lines, axis=-1))
    errors = norm(misses - dot(misses, tangents) * tangents).max(axis=-1)
    allowed = (_RELATIVE_ERROR * lengths).clip(accuracies / 100, accuracies / 2)
    turning = (turns(legs).sum(axis=-1) > WIDEST_TURN) & (lengths > accuracies / 10)
    return np.count_nonzero((errors > allowed) | turning, axis=1) > 0
