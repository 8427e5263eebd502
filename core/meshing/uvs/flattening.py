"""Pieces of a mesh laid flat. A UV is the complex number u + i v."""

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import SuperLU, splu

from ...arrays import TINY, Floats, Ints, cross, dot, norm
from ...patchwork.atlas import Atlas, Points
from ...patchwork.maps import Kind
from ...patchwork.topology import first_of_each

_THINNEST = 1e-5  # a triangle's height over its length; a thinner one would ruin the solve
_HELD = 1e-11  # of its own stiffness: each point is held so, or rounding could set it free
_ROUNDS = 6  # of turning and fitting; the stretch hardly falls after that
_CYLINDER = 1e-6  # radians: a cone that opens less is laid out straight


def unrolled(atlas: Atlas, faces: Ints, places: Points) -> Points:
    """Places in maps, as on a cone with the face's lengths. For other faces that is a start."""
    low, high, height = atlas.lengths.T
    opening = (high - low) / (height + TINY)
    cones = atlas.kinds == Kind.CONE
    opening[(np.abs(opening) < _CYLINDER) | (~cones & (np.abs(opening) > 2 * np.pi))] = 0
    lens = atlas.poles[:, 0] & atlas.poles[:, 1]
    width = np.where(lens, height, (low + high) / 2)[faces]
    places = np.where(lens[faces], places, atlas.unpinched(faces, places))
    x, y, opening = places.real, places.imag * height[faces], opening[faces]
    # Written so that it stays exact as the apex moves far away.
    turn = np.exp(-0.5j * opening * x)
    flat: Points = turn * (width * x * np.sinc(opening * x / (2 * np.pi)) + 1j * y * turn)
    return flat


def own_shapes(corners: Floats) -> Points:
    """(3, F): the side across from each corner of triangles (3, 3, F), each in its own plane."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    base, other = norm(first), norm(second)
    longest = np.maximum(np.maximum(base, other), 1e-100)
    base = np.maximum(base, _THINNEST * longest)
    height = np.maximum(norm(cross(first, second)), _THINNEST * base * longest) / base
    tip = dot(first, second) / base + 1j * height
    return np.array([tip - base, -tip, base + 0j])


def conformal(triangles: Ints, shapes: Points, islands: Ints, points: Floats) -> Points:
    """Keeps angles as well as may be, and needs no start. (Lévy, Petitjean, Ray and Maillot.)

    `triangles` is (3, F), and `islands` and `points` (3, n) are by point.
    """
    count = len(islands)
    weights = shapes / np.sqrt(doubled_areas(shapes))
    first = first_of_each(islands, islands.max() + 1)[islands]
    reach = norm(points - points[:, first])
    order = np.lexsort((reach, islands))
    ends = np.flatnonzero(np.diff(islands[order], append=-1))
    pins, wanted = np.zeros(count), np.zeros(count, complex)
    pins[first] = pins[order[ends]] = 1
    wanted[order[ends]] = reach[order[ends]]
    solver = _factors(
        triangles, weights.conj()[:, None] * weights, pins + _held(triangles, shapes, count)
    )
    flat: Points = solver.solve(wanted)
    return flat


def relaxed(triangles: Ints, shapes: Points, islands: Ints, start: Points) -> Points:
    """Keeps lengths as well as may be: each triangle is turned to fit, and then all are joined by
    least squares, in turn. (Liu, Zhang, Xu, Gotsman and Gortler.)"""
    count, areas = len(islands), doubled_areas(shapes)
    pins = _held(triangles, shapes, count)
    pins[np.unique(islands, return_index=True)[1]] += 1
    solver = _factors(triangles, (shapes.conj()[:, None] * shapes).real / areas, pins)
    flat, corners = start, triangles.ravel()
    for _ in range(_ROUNDS):
        turns = 1j * (shapes.conj() * flat[triangles]).sum(axis=0).conj()
        pulls = (1j * shapes * (turns / (np.abs(turns) + TINY)).conj()).ravel()
        sums = np.column_stack([np.bincount(corners, p, count) for p in (pulls.real, pulls.imag)])
        flat = solver.solve(
            sums + pins[:, None] * np.column_stack([flat.real, flat.imag])
        ) @ np.array([1, 1j])
    return flat


def doubled_areas(shapes: Points) -> Floats:
    return -(shapes[2] * shapes[1].imag).real


def _held(triangles: Ints, shapes: Points, count: int) -> Floats:
    stiffness = np.abs(shapes) ** 2 / doubled_areas(shapes)
    return _HELD * (1.0 + np.bincount(triangles.ravel(), stiffness.ravel(), count))


def _factors(triangles: Ints, blocks: Points | Floats, diagonal: Floats) -> SuperLU:
    """Of the matrix that is the sum of each triangle's block (3, 3, F) and a diagonal."""
    every = np.arange(len(diagonal))
    rows = np.concatenate([np.repeat(triangles, 3, axis=0).ravel(), every])
    columns = np.concatenate([np.tile(triangles, (3, 1)).ravel(), every])
    matrix = csc_matrix((np.concatenate([blocks.ravel(), diagonal]), (rows, columns)))
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
