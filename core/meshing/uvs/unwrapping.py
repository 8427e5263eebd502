"""A mesh's UVs and seams.

1. `islands`: planes and cones unroll by formula, and other faces by `flattening`.
2. `sewing`, for true UVs: tangent faces that unroll become one island.
3. The islands are laid side by side: at their true size, or each face's in the unit square.
"""

from dataclasses import replace

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, Steps, within
from ...patchwork.atlas import Atlas, Points
from ...patchwork.maps import Kind
from ...patchwork.topology import compact, next_side
from ...runs import run_starts
from ..mesh import Mesh
from .islands import Islands
from .nodes import Unwrapping
from .sewing import sew
from .sides import twins

_MARGIN = 0.01  # between islands, of the side of a square with the area of all
_LONG = 1.5  # times the mean side of a plane's border: an edge that its texture is to follow


def unwrapped(
    mesh: Mesh, atlas: Atlas, known: Unwrapping, chosen: Bools, owners: Ints | None
) -> Steps[Mesh]:
    """With new UVs on the `chosen` faces. They are true if each face has an owner, whose islands
    are laid out together."""
    if not chosen.any():
        return mesh
    islands = Islands(mesh, atlas, known, chosen)
    yield from within(islands.flatten(), 0.1, 0.7)
    sides = islands.borders()
    sides = sides[chosen[islands.faces[islands.triangles.ravel()[sides]]]]
    if not len(sides):
        return mesh
    _align_planes(islands, atlas, sides)
    ends = mesh.triangles.ravel()[np.array([sides, next_side(sides)])]
    pairs = twins(*ends)
    edges, pairs = np.sort(ends[:, pairs[0]].T), sides[pairs]
    if owners is not None:
        unrolls = (atlas.kinds >= Kind.PLANE) & (atlas.kinds <= Kind.RULED)
        own = unrolls[islands.faces[islands.triangles.ravel()[pairs]]].all(axis=0)
        keys, sharp = edges @ (len(mesh.vertices), 1), mesh.sharp_edges @ (len(mesh.vertices), 1)
        sharp = np.append(np.sort(sharp), -1)
        own &= sharp[np.searchsorted(sharp[:-1], keys)] != keys
        yield from within(sew(islands, sides, pairs[:, own]), 0.7, 0.9)
    corners = islands.triangles.ravel()
    seams = corners[pairs[0]] != corners[next_side(pairs[1])]
    seams |= corners[pairs[1]] != corners[next_side(pairs[0])]

    used = np.zeros(len(islands.flat), bool)
    used[corners] = True
    rows = np.flatnonzero(used & chosen[islands.faces])
    sheets = islands.faces[rows] if owners is None else owners[islands.faces[rows]]
    flat, sizes = _side_by_side(islands.flat[rows], compact(islands.labels[rows]), compact(sheets))
    islands.flat[rows] = flat / sizes if owners is None else flat
    return _with_points(replace(mesh, seam_edges=edges[seams]), islands)


def _align_planes(islands: Islands, atlas: Atlas, sides: Ints) -> None:
    """A plane's longest straight edge runs along u, as the grain of a plank does."""
    start, end = islands.triangles.ravel()[np.array([sides, next_side(sides)])]
    chords, labels = islands.flat[end] - islands.flat[start], islands.labels[start]
    lengths, count = np.abs(chords), int(islands.labels.max()) + 1
    longest, counts = np.zeros(count), np.bincount(labels, minlength=count)
    np.maximum.at(longest, labels, lengths)
    # A circle has no such edge. Among equal ones, that nearest to u decides.
    straight = (longest * counts > _LONG * np.bincount(labels, lengths, count)) | (counts <= 8)
    own = straight[labels] & (lengths > 0.999 * longest[labels])
    own &= atlas.kinds[islands.faces[start]] == Kind.PLANE
    angles = (np.angle(chords[own]) + 1.5) % np.pi - 1.5
    order = np.argsort(-np.abs(angles))
    turns = np.ones(count, complex)
    turns[labels[own][order]] = np.exp(-1j * angles[order])
    islands.flat *= turns[islands.labels]


def _side_by_side(flat: Points, islands: Ints, sheets: Ints) -> tuple[Points, Floats]:
    """Each sheet's islands in rows, the tallest first. Also the size of each point's sheet."""
    count = int(islands.max()) + 1
    low, high, owners = (
        np.full((2, count), np.inf),
        np.full((2, count), -np.inf),
        np.zeros(count, int),
    )
    for axis, values in enumerate((flat.real, flat.imag)):
        np.minimum.at(low[axis], islands, values)
        np.maximum.at(high[axis], islands, values)
    owners[islands] = sheets
    order = np.lexsort((-np.log(high[1] - low[1] + TINY).round(4), owners))
    owners, sizes = owners[order], (high - low)[:, order]
    side = np.sqrt(np.bincount(owners, sizes[0] * sizes[1]))[owners] + 1e-100
    # In units of its own sheet, so that a large one takes no digits from a small one.
    widths, heights = sizes / side + _MARGIN
    x = _sums_before(widths, owners)
    rows = np.cumsum(run_starts(x // 1.1) | run_starts(owners)) - 1
    firsts = np.flatnonzero(run_starts(rows))
    y = _sums_before(np.maximum.reduceat(heights, firsts), owners[firsts])[rows]
    corners = side * np.array([x - x[firsts][rows], y])
    extents, shifts = np.full(owners[-1] + 1, TINY), np.empty(count, complex)
    np.maximum.at(extents, owners, (corners + sizes).max(axis=0))
    shifts[order] = corners[0] + 1j * corners[1]
    return flat - (low[0] + 1j * low[1])[islands] + shifts[islands], extents[sheets]


def _sums_before(values: Floats, owners: Ints) -> Floats:
    sums = np.cumsum(values) - values
    return sums - sums[np.searchsorted(owners, owners)]


def _with_points(mesh: Mesh, islands: Islands) -> Mesh:
    """A node that a seam runs through becomes several."""
    nodes, points = mesh.triangle_nodes.flatten(), islands.triangles.ravel()
    own = np.zeros(len(mesh.node_normals), np.intp)
    own[nodes] = points
    normals, others = mesh.node_normals, np.flatnonzero(own[nodes] != points)
    if len(others):
        keys, new = np.unique(
            nodes[others] * len(islands.flat) + points[others], return_inverse=True
        )
        nodes[others] = len(own) + new
        normals = np.concatenate([normals, normals[keys // len(islands.flat)]])
        own = np.concatenate([own, keys % len(islands.flat)])
    uvs = islands.flat[own].view(float).reshape(-1, 2)
    return replace(mesh, triangle_nodes=nodes.reshape(-1, 3), node_normals=normals, node_uvs=uvs)
