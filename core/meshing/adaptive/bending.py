"""How much each patch bends, and in which direction.

A chord d sags by II(d, d) / 8, where II is the second fundamental form. With its curvatures made
positive, and scaled by the deflection, II is a metric in which a square of side 1, cut into two
triangles, is just within the deflection. Lengths in that metric are called *steps*. A cylinder is
no step long along its axis, so it is no step wide either, whichever way a patch lies on it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ...bezier.basis import barycentric, corner_points, lattice, point_count, side_rows
from ...patchwork.batch import Batch
from ...patchwork.surface import Surface
from ..density import AUTOMATIC_ANGLE, Density
from ..probes import derivatives_at

PROBES = 8  # intervals along a side of the lattice on which a patch is probed
_TO_SIDES = np.array([[1.0, 0, 0], [1, -2, 1], [0, 0, 1]])
_INSET = lattice(PROBES) * 0.994 + 0.002  # just inside the patch, for a pole has no normal
_EVENLY = np.full(len(_INSET), 1 / len(_INSET))
_MARGIN = 0.93  # curvature varies between the probes


@dataclass(frozen=True, eq=False)
class Bending:
    planes: Floats  # (3, P): the normal of each flat patch; 0 for the others
    flat: Bools  # (P,)
    metric: Floats  # (3, P, G): squared steps of each side's direction, at each probe
    widths: Floats  # (P,): steps across the patch, the narrow way
    turning: Floats  # (P, 3, PROBES + 1): how fast the normal turns along each side
    areas: Floats  # (P,): the mean area element; 0 for flat patches
    curvatures: Floats  # (P,): about the largest
    waviness: Floats  # (P,): how far its curvatures are from varying linearly, as a share of them
    shapes: Floats  # (3, P): the mean metric, with a little of plain length, as entries 11, 12, 22


def bending_of(surface: Surface, density: Density) -> Bending:
    count, probes = len(surface), point_count(PROBES)
    found = Bending(
        np.zeros((3, count)),
        np.zeros(count, bool),
        np.zeros((3, count, probes)),
        np.zeros(count),
        np.zeros((count, 3, PROBES + 1)),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros((3, count)),
    )
    corners = np.empty((count, 3, 3))
    for batch in surface.batches:
        normals, flat = _planes(batch, density.deflection)
        found.planes[:, batch.index], found.flat[batch.index] = normals * flat, flat
        corners[batch.index] = batch.points.take(corner_points(batch.degree), axis=1)
    chords = (corners - corners[:, [1, 2, 0]]).T
    lengths = dot(chords, chords)
    curved = np.concatenate([b.index[~found.flat[b.index]] for b in surface.batches])
    for part in chunks(len(curved), 12 * probes):
        forms = np.concatenate([_forms(batch) for batch in surface.select(curved[part])], axis=2)
        _probe(curved[part], forms, density, found)
    one, across, other = lengths / (lengths.max(axis=0) + TINY) + 1e-9 + _means(found.metric)
    found.shapes[:] = one, (one + other - across) / 2, other
    return found


def along_sides(values: Floats) -> Floats:
    """(3, N, G) for each side's direction -> (N, 3, PROBES + 1) on that side."""
    return np.stack([own[:, rows] for own, rows in zip(values, side_rows(PROBES), strict=True)], 1)


def _planes(batch: Batch, deflection: float) -> tuple[Floats, Bools]:
    """Each patch's mean normal (3, N), and whether its control points lie in that plane."""
    points = np.ascontiguousarray(batch.points.T)
    points = points - points[:, :1]
    rim = points.take(side_rows(batch.degree)[:, :-1].ravel(), axis=1)
    areas = cross(rim[:, 1:-1], rim[:, 2:]).sum(axis=1)
    normals, lengths = unit(areas), np.sqrt(dot(rim, rim).max(axis=0))
    heights = np.einsum("ckn,cn->kn", points, normals)
    thickness = heights.max(axis=0) - heights.min(axis=0)
    flat = (thickness <= deflection / 4) & (thickness * lengths < 0.01 * norm(areas))
    return normals, flat | (batch.degree == 1)


def _forms(batch: Batch) -> Floats:
    """The first and second fundamental forms (2, 3, N, G), as entries 11, 12 and 22."""
    values = derivatives_at(batch, _INSET, order=2)
    u, v, forms = values[1], values[2], np.empty((2, 3, *values.shape[2:]))
    for entry, pair in zip(forms[0], ((u, u), (u, v), (v, v)), strict=True):
        np.einsum("cng,cng->ng", *pair, out=entry)
    facing = cross(u, v)
    np.einsum("cng,dcng->dng", facing, values[3:], out=forms[1])
    forms[1] /= np.maximum(norm(facing), TINY)
    return forms


def _probe(patches: Ints, forms: Floats, density: Density, found: Bending) -> None:
    first, second = forms
    squared_area = first[0] * first[2] - first[1] ** 2
    regular = squared_area > 1e-14 * first[0] * first[2]
    inverse = regular / np.where(regular, squared_area, 1)
    gauss = (second[0] * second[2] - second[1] ** 2) * inverse
    mean = (first[0] * second[2] + first[2] * second[0]) / 2 - first[1] * second[1]
    mean *= inverse
    half_gap = np.sqrt(np.maximum(mean**2 - gauss, 0))
    largest = np.abs(mean) + half_gap
    # |II| is ±II where both curvatures have one sign, and else a mix of II and I.
    gap = np.maximum(half_gap, np.abs(mean) + TINY)
    positive = (mean / gap) * second
    positive -= (np.minimum(gauss, 0) / gap) * first

    allowed = np.full_like(mean, density.deflection)
    if density.angle < np.inf:
        by_angle = density.angle**2 / 8 / np.maximum(largest, TINY)
        np.clip(by_angle, 0.8 * density.slight, density.deflection, out=allowed)
    scale = 1 / (4 * _MARGIN * allowed)
    # Towards a fold the curvature has no bound. The sags have one, and it is these that count.
    bows = np.abs(_side_directions(second)).max(axis=0)
    metric = _side_directions(positive).clip(0, 4 * bows) * scale
    found.metric[:, patches] = metric
    if density.angle < np.inf:
        third = _side_directions(2 * mean * second - gauss * first)
        usual = max(density.angle, np.radians(AUTOMATIC_ANGLE))
        third = third.clip(0, usual**2 * bows / (2 * density.slight))
        found.turning[patches] = np.sqrt(along_sides(third))
    areas = np.sqrt(squared_area * regular)
    found.areas[patches] = _means(areas)
    found.curvatures[patches] = 3 * _means(largest * areas) / (found.areas[patches] + TINY)
    found.waviness[patches] = _waviness(mean, half_gap, first, positive, areas, density.deflection)

    bends = gauss * areas
    lengths = _means(np.sqrt(metric)).max(axis=0)
    widths = _means(np.sqrt(np.abs(gauss)) * areas * scale) / np.maximum(lengths, TINY)
    # A fit to a cylinder ripples along the axis, now one way and now the other. That cancels.
    net = np.abs(bends @ _inner_weights()) / (np.abs(bends) @ _inner_weights() + TINY)
    ripple = (widths < 6) & (widths * np.sqrt(net) < 1) & (net < 0.5)
    found.widths[patches] = widths * ~ripple


def _waviness(
    mean: Floats, half_gap: Floats, first: Floats, bend: Floats, areas: Floats, deflection: float
) -> Floats:
    """(N,): how far either principal curvature is from varying linearly, as a share of it."""
    upright = mean * np.where(_means(mean) < 0, -1.0, 1.0)[:, None]
    principal = np.stack([upright + half_gap, upright - half_gap])
    sizes = _means(np.abs(principal)) + TINY
    longest, curving = (_side_directions(_means(form)).max(axis=0) for form in (first, bend))
    # The lesser curvature acts only over the patch's extent in its own direction.
    extent = _means(areas) ** 2 * sizes[0] / np.maximum(curving, 1e-12 * longest * sizes[0] + TINY)
    squares = np.stack(
        [longest, np.clip(extent, longest * np.minimum(sizes[1] / sizes[0], 1), longest)]
    )
    # A curvature that lets the longest chord sag by under three deflections counts as that much.
    scales = sizes + 24 * deflection / (squares + 1e-12 * deflection**2)
    misfits = np.abs(_beyond_linear() @ principal.transpose(0, 2, 1)).max(axis=1)
    return (misfits / scales).max(axis=0)


def _means(values: Floats) -> Floats:
    """Over the probes, on the last axis. A product is quicker than `mean` on so short a one."""
    return values @ _EVENLY


@cache
def _beyond_linear() -> Floats:
    """(G, G): from values at the probes to what a linear fit leaves of them."""
    linear = barycentric(lattice(PROBES))
    return np.eye(len(linear)) - linear @ np.linalg.pinv(linear)


@cache
def _inner_weights() -> Floats:
    x1, x2 = lattice(PROBES).T
    return np.abs(x1 * x2 * (1 - x1 - x2))


def _side_directions(form: Floats) -> Floats:
    """A quadratic form's values on the three sides of the domain."""
    return (_TO_SIDES @ form.reshape(3, -1)).reshape(form.shape)
