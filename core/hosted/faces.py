"""Recognise CAD faces by their shapes, in a new revision of a part or in a piece of its mesh."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads `optimize` at first use, which most runs never reach
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..arrays import TINY, Bools, Floats, Ints, cross, norm
from ..bezier.basis import lattice, lattice_triangles
from ..patchwork.surface import Surface
from ..patchwork.topology import sum_by

_STEPS = 4  # samples along a patch's side
_SAME = 2e-3  # of the size: how far the samples of one face may differ between two readings
_BEARING = 50  # times as much may their normals differ, being those of flat samples
_TURNED = 0.35  # of the normals' moments: about 15 degrees for a flat face
_CHANGED = 1.5  # the highest cost at which a face is still the same one
_MOST_PAIRS = 4_000_000  # whose costs are weighed at once
_COARSE = 0.1  # of the size: how far a coarse mesh may put a face's middle


@dataclass(frozen=True, eq=False)
class _Faces:
    numbers: Ints  # (F,)
    areas: Floats  # (F,)
    middles: Floats  # (F, 3)
    boxes: Floats  # (F, 2, 3)
    bearings: Floats  # (F, 13): the mean normal, its second moments, and whether it bulges


def same_faces(old: Surface, new: Surface) -> Ints:
    """By face number of `new`: that of the face in `old` that it was, or was cut from, or -1."""
    then, now = _sampled(old), _sampled(new)
    size, found = max(old.size, new.size), np.full(len(now.numbers), -1)

    def signature(faces: _Faces, shift: Floats) -> Floats:
        places = np.concatenate([faces.boxes, faces.middles[:, None]], axis=1) + shift
        return np.c_[places.reshape(-1, 9) / size, faces.bearings / _BEARING]

    # Most faces are where they were, unless the whole part has moved.
    tree, shifts = (
        KDTree(signature(then, np.zeros(3))),
        (np.zeros(3), old.extent[0] - new.extent[0]),
    )
    tries = (tree.query(signature(now, shift), p=np.inf) for shift in shifts)
    gaps, nearest = max(tries, key=lambda each: (each[0] < _SAME).sum())
    found[gaps < _SAME] = nearest[gaps < _SAME]
    olds, news = np.setdiff1d(np.arange(len(then.numbers)), found), np.flatnonzero(found < 0)
    if 0 < len(olds) * len(news) <= _MOST_PAIRS:
        costs = _costs(then, now, olds, news, old.extent, new.extent)
        rows, columns = scipy.optimize.linear_sum_assignment(np.minimum(costs, _CHANGED))
        near = costs[rows, columns] < _CHANGED
        found[news[columns[near]]] = olds[rows[near]]
        _find_cut(then, now, olds, found, _SAME * size)
    numbers = np.full(now.numbers.max() + 1, -1)
    numbers[now.numbers] = np.where(found < 0, -1, then.numbers[found])
    return numbers


def whole_shells(surface: Surface, chosen: Bools) -> bool:
    """Whether the `chosen` patches (P,) are joined to no others."""
    shells = surface.topology.shells
    return not np.isin(shells[~chosen], shells[chosen]).any()


def shift_of_piece(surface: Surface, triangles: Floats, faces: Ints) -> Floats | None:
    """(3,): from a surface to the triangles (T, 3, 3) of its faces (T,). None if it is no shift."""
    exact, meshed = _sampled(surface), _described(triangles, faces)
    shifts = meshed.middles - exact.middles[np.searchsorted(exact.numbers, meshed.numbers)]
    shift = np.median(shifts, axis=0)
    spread = float(np.median(norm((shifts - shift).T)))
    if norm((shifts - shift).T).max() > _COARSE * surface.size:
        return None
    return shift if np.linalg.norm(shift) > 3 * spread + _SAME * surface.size else np.zeros(3)


def _costs(
    then: _Faces, now: _Faces, olds: Ints, news: Ints, old_box: Floats, new_box: Floats
) -> Floats:
    """A face keeps its place in space, or its place within the part's box if that has changed."""
    size = np.linalg.norm(old_box[1] - old_box[0])
    a, b = then.boxes[olds], now.boxes[news]
    in_space = cdist(a.reshape(-1, 6), b.reshape(-1, 6), "cityblock") / size
    within = (
        ((boxes - box[0]) / (box[1] - box[0] + _SAME * size)).reshape(-1, 6)
        for boxes, box in ((a, old_box), (b, new_box))
    )
    apart = np.minimum(in_space, cdist(*within, "cityblock") / 2) + in_space / 100
    shares = [
        np.log(f.areas[rows] / f.areas.sum() + TINY) for f, rows in ((then, olds), (now, news))
    ]
    turned = cdist(then.bearings[olds], now.bearings[news], "chebyshev")
    costs: Floats = apart + np.abs(np.subtract.outer(*shares)) / 10 + turned
    return np.where(turned < _TURNED, costs, np.inf)


def _find_cut(then: _Faces, now: _Faces, olds: Ints, found: Ints, margin: float) -> None:
    """A new face that lies within a changed flat one was cut from it, wherever that has gone."""
    flat = olds[norm(then.bearings[olds, :3].T) > 1 - _SAME]
    normals, heirs = then.bearings[flat, :3], np.full(len(then.numbers), -1)
    heirs[found[found >= 0]] = np.flatnonzero(found >= 0)
    steps = ((now.middles[heirs[flat]] - then.middles[flat]) * normals).sum(axis=1)
    shifts = np.where(heirs[flat] < 0, 0, steps)[:, None] * normals
    middles, boxes = then.middles[flat] + shifts, then.boxes[flat] + shifts[:, None]
    for new in np.flatnonzero(found < 0):
        fits = normals @ now.bearings[new, :3] > 1 - _SAME
        fits &= np.abs(((now.middles[new] - middles) * normals).sum(axis=1)) < margin
        fits &= (now.boxes[new, 0] > boxes[:, 0] - margin).all(axis=1)
        fits &= (now.boxes[new, 1] < boxes[:, 1] + margin).all(axis=1)
        if fits.any():
            found[new] = flat[fits.argmax()]


def _sampled(surface: Surface) -> _Faces:
    assert surface.faces is not None
    triangles = surface.evaluate(lattice(_STEPS))[:, lattice_triangles(_STEPS)]
    return _described(triangles.reshape(-1, 3, 3), np.repeat(surface.faces.numbers, _STEPS**2))


def _described(triangles: Floats, faces: Ints) -> _Faces:
    numbers, owners = np.unique(faces, return_inverse=True)
    a, b, c = triangles.transpose(1, 2, 0)
    vectors, centres = cross(b - a, c - a) / 2, (a + b + c) / 3
    weights = norm(vectors) + TINY
    normals, areas = vectors / weights, np.bincount(owners, weights).astype(float)

    def mean(values: Floats) -> Floats:
        return sum_by(owners, values * weights, len(numbers)) / areas

    middles, boxes = mean(centres), np.full((len(numbers), 2, 3), np.nan)
    np.fmin.at(boxes[:, 0], owners, triangles.min(axis=1))
    np.fmax.at(boxes[:, 1], owners, triangles.max(axis=1))
    moments = mean((normals[:, None] * normals).reshape(9, -1))
    arms, spread = centres - middles[:, owners], normals - mean(normals)[:, owners]
    # A pin and its hole have the same normals, but on opposite sides. Only the sign is to count.
    bulge = mean((arms * spread).sum(axis=0)[None]) / (norm(np.ptp(boxes, axis=1).T) + TINY)
    bearings = np.r_[mean(normals), moments, np.tanh(50 * bulge) / 2]
    return _Faces(numbers, areas, middles.T, boxes, bearings.T)
