"""Control points on fine grids, where a few bits hold what is left of each after a forecast.

A CAD part's patches are rounded before they are converted, so all that is proven of them holds for
what is stored. Corners stay as they are. Each side, and the inside of each patch, has a grid whose
spacing is a power of two.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from math import comb
from typing import Any

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, norm
from ..bezier.basis import (
    corner_points,
    exponents,
    inner_points,
    parents,
    point_count,
    position,
    side_rows,
)
from ..patchwork.batch import Batch
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology

_LEEWAY = 1e-7  # of the size: what single precision does to the mesh
_LEEWAY_SHARE = 1e-3  # of the tolerance: less than the report's last digit
_TILT = 2e-5  # radians that rounding may turn a normal: a hundredth of the default kink
_BITS = 50  # of a number of steps: a float holds it, and sums of a few, exactly
_SIDE_ORDER, _INNER_ORDER = (
    4,
    2,
)  # of the differences that a forecast takes for zero; more add noise


def on_grids(surface: Surface, tolerance: float | None = None) -> Surface:
    """CAD patches, rounded. Their errors grow by the move. Any other surface stays as it is."""
    if surface.faces is None or surface.is_rational:
        return surface
    leeway = min(_LEEWAY * surface.size, _LEEWAY_SHARE * (tolerance or np.inf))
    edges, grids = surface.topology.edges, _grids(surface, leeway)
    finest = np.full(surface.topology.edge_count, grids.max())
    np.minimum.at(finest, edges.ravel(), np.repeat(grids, 3))
    moves, batches = np.zeros(len(surface)), []
    for batch in surface.batches:
        spacings = _spacings(batch.degree, np.c_[finest[edges[batch.index]], grids[batch.index]])
        points, corners = (
            np.rint(batch.points / spacings) * spacings + 0.0,
            corner_points(batch.degree),
        )
        points[:, corners] = batch.points[:, corners]
        # A patch lies within the hull of its points, so it moves no farther than they do.
        moves[batch.index] = norm((points - batch.points).T).max(axis=0)
        batches.append(replace(batch, points=points))
    faces = replace(surface.faces, errors=surface.faces.errors + moves)
    return replace(surface, batches=tuple(batches), faces=faces)


def coded(batch: Batch, topology: Topology) -> dict[str, Any] | None:
    """The points as their corners, their grids and small integers. None if they are on no grids."""
    degree, points = batch.degree, batch.points
    if degree < 2 or (grids := _grids_of(points, degree)) is None:
        return None
    spacings, corners = _spacings(degree, grids), points[:, corner_points(degree)]
    flat = _flat_net(corners, degree)
    forecast, bends = flat.copy(), points - flat
    for row, stencil in _stencils(degree):
        forecast[:, row] += _weighted(bends, stencil)
    later, earlier = _shared_sides(batch.index, degree, topology.edges, topology.backward)
    forecast.reshape(-1, 3)[later] = points.reshape(-1, 3)[earlier]
    codes = np.rint(points / spacings) - np.rint(forecast / spacings)
    codes[:, corner_points(degree)] = 0
    if np.abs(forecast / spacings).max() >= 2.0 ** (_BITS + 2):
        return None
    return {
        "corners": corners.ravel(),
        "grids": grids.astype(np.int32).ravel(),
        "codes": codes.astype(np.int64).transpose(1, 2, 0).ravel(),
    }


def decoded(code: dict[str, Any], index: Ints, degree: int, edges: Ints, backward: Bools) -> Floats:
    """(N, K, 3). `edges` and `backward` are those of the whole surface's topology."""
    spacings = _spacings(degree, code["grids"].reshape(-1, 4))
    corners, codes = code["corners"].reshape(-1, 3, 3), code["codes"].reshape(-1, 3, len(index))
    flat, codes = _flat_net(corners, degree), codes.transpose(2, 0, 1)
    points, stencils = flat.copy(), _stencils(degree)
    points[:, corner_points(degree)] = corners
    bends = points - flat

    def restore(some: Any) -> None:
        for row, stencil in some:
            steps = np.rint((flat[:, row] + _weighted(bends, stencil)) / spacings[:, row])
            points[:, row] = (steps + codes[:, row]) * spacings[:, row]
            bends[:, row] = points[:, row] - flat[:, row]

    restore(stencils[: 3 * (degree - 1)])
    later, earlier = _shared_sides(index, degree, edges, backward)
    own, every = spacings.reshape(-1, 1)[later], points.reshape(-1, 3)
    every[later] = (np.rint(every[earlier] / own) + codes.reshape(-1, 3)[later]) * own
    bends[:] = points - flat
    restore(stencils[3 * (degree - 1) :])
    return points


def _grids(surface: Surface, leeway: float) -> Ints:
    """(P,): finer for a narrow net, whose normals a move turns more. Flat triangles stay flat."""
    allowed = np.zeros(len(surface))
    for batch in (batch for batch in surface.batches if batch.degree > 1):
        a, b, c = (batch.points[:, rows].T for rows in parents(batch.degree))
        longest = np.maximum(np.maximum(norm(b - a), norm(c - b)), norm(a - c))
        heights = norm(cross(b - a, c - a)) / (longest + TINY)
        allowed[batch.index] = np.minimum(leeway, _TILT * heights.min(axis=0))
    reach = max(np.abs(batch.points).max() for batch in surface.batches)
    spacings = np.maximum(allowed * 2 / np.sqrt(3), (reach + TINY) * 2.0 ** (2 - _BITS))
    return np.floor(np.log2(spacings)).astype(np.int32)


def _grids_of(points: Floats, degree: int) -> Ints | None:
    """(N, 4): the coarsest grids that hold the points of each side, and those inside."""
    top = int(np.frexp(np.abs(points).max())[1])
    steps = np.ldexp(points, _BITS - top)
    steps[:, corner_points(degree)] = 0
    if (steps != np.rint(steps)).any():
        return None
    bits = np.bitwise_or.reduce(steps.astype(np.int64), axis=2)
    rows = *side_rows(degree), inner_points(degree)
    bits = np.stack([np.bitwise_or.reduce(bits[:, own], axis=1) for own in rows], axis=1) | 2**_BITS
    grids: Ints = np.frexp(bits & -bits)[1] - 1 + top - _BITS
    return grids


def _spacings(degree: int, grids: Ints) -> Floats:
    """(N, K, 1), from the grids (N, 4) of the sides and the inside."""
    which = np.full(point_count(degree), 3)
    which[side_rows(degree)] = np.arange(3)[:, None]
    return np.ldexp(1.0, grids.astype(np.int32))[:, which, None]


# Forecasts use no matrix product, since every machine must get the same bits.


def _flat_net(corners: Floats, degree: int) -> Floats:
    k1, k2, _ = exponents(degree)[..., None] / degree
    a, b, c = (corners[:, corner, None] for corner in range(3))
    return a + k1 * (b - a) + k2 * (c - a)


def _weighted(bends: Floats, stencil: tuple[tuple[int, int], ...]) -> Any:
    return sum(weight * bends[:, row] for row, weight in stencil)


@cache
def _stencils(degree: int) -> list[tuple[int, tuple[tuple[int, int], ...]]]:
    """Each point of the sides and then of the inside, with earlier points and their weights."""
    stencils = []
    for side in side_rows(degree).tolist():
        for place in range(1, degree):
            order = min(place, _SIDE_ORDER)
            terms = ((side[place - i], -comb(order, i) * (-1) ** i) for i in range(1, order + 1))
            stencils.append((side[place], tuple(terms)))
    for row in inner_points(degree).tolist():
        k1, k2, _ = exponents(degree)[:, row].tolist()
        a, b = min(k1, _INNER_ORDER), min(k2, _INNER_ORDER)
        terms = (
            (int(position(degree, k1 - i, k2 - j)), -comb(a, i) * comb(b, j) * (-1) ** (i + j))
            for i, j in product(range(a + 1), range(b + 1))
            if i or j
        )
        stencils.append((row, tuple(terms)))
    return stencils


def _shared_sides(index: Ints, degree: int, edges: Ints, backward: Bools) -> tuple[Ints, Ints]:
    """The points within sides that an earlier one of these patches has too, and those of that."""
    edges = edges[index].ravel()
    _, firsts, which = np.unique(edges, return_index=True, return_inverse=True)
    starts = np.arange(len(index)) * point_count(degree)
    points = (starts[:, None, None] + side_rows(degree)[:, 1:-1]).reshape(len(edges), -1)
    points = np.where(backward[index].reshape(-1, 1), points[:, ::-1], points)
    later = firsts[which] != np.arange(len(edges))
    return points[later].ravel(), points[firsts[which][later]].ravel()
