"""The planar facets of a mesh, whatever triangles fill them, and the bends between them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ...patchwork.topology import Topology, components, sum_by
from .shaded_mesh import SAME_NORMAL, ShadedMesh, chords_of

# Radians between the triangles of a facet: for wide ones, and for the thinnest.
_LEVEL, _MOST_DOUBT = 3e-4, 0.02
_DIGITS = 1e-6  # of the largest coordinate: single precision, or a text file's six digits
_COMPACT = 0.7  # a facet's area over that of a rectangle with its spread; a triangle has 0.87


@dataclass(frozen=True, eq=False)
class Facets:
    labels: Ints  # (F,): each triangle's facet
    normals: Floats  # (3, F): its facet's normal, which is surer than a thin triangle's own
    polygonal: Bools  # (R,): several triangles lie in its plane, which is no accident
    areas: Floats  # (R,)
    diameters: Floats  # (R,): about its largest extent


@dataclass(frozen=True, eq=False)
class Bends:
    """The joins between different facets. Arrays (2, B) hold a value for either side."""

    joins: Ints  # (B,): numbers among the topology's joins
    sides: Ints  # (2, B)
    facets: Ints  # (2, B)
    angles: Floats  # (B,): between the normals; negative in a valley
    directions: Floats  # (3, B)
    lengths: Floats  # (B,)
    widths: Floats  # (2, B): how far each facet extends from the join


def find_facets(mesh: ShadedMesh, topology: Topology) -> tuple[Facets, Bends]:
    corners = mesh.corners()
    chords = chords_of(corners)
    lengths = norm(chords)
    areas = cross(chords[:, 0], chords[:, 1]) / 2
    # A vertex that was lifted within a flat may have turned a thin triangle over.
    areas *= np.where(
        mesh.flat(SAME_NORMAL) & (dot(unit(areas), mesh.normals[:, 0].T) < -0.99), -1, 1
    )
    joins = np.flatnonzero(topology.opposed)
    sides = topology.joins.T.take(joins, axis=1)
    labels, normals = _planes(corners, areas, lengths.max(axis=0), sides // 3)
    count = int(labels.max()) + 1

    bent = labels[sides[0] // 3] != labels[sides[1] // 3]
    level, joins, sides = sides[:, ~bent], joins[bent], sides.compress(bent, axis=1)
    along = chords.reshape(3, -1).take(sides[0] % 3 * len(labels) + sides[0] // 3, axis=1)
    facets, directions, fronts = labels[sides // 3], unit(along), normals.take(sides // 3, axis=1)
    sines = dot(cross(fronts[:, 0], fronts[:, 1]), directions)
    angles = np.arctan2(sines, dot(fronts[:, 0], fronts[:, 1]))

    # A compact facet is as wide as its spread tells; a ring or a comb, as its arms are.
    area = np.maximum(np.bincount(labels, norm(areas)), TINY)
    spreads = _spreads(corners, norm(areas), labels, area)
    total = np.einsum("iir->r", spreads)
    product = np.maximum(total**2 - np.einsum("ijr,ijr->r", spreads, spreads), 0) / 2
    lengths = lengths.T.ravel()
    lengths[level] = 0
    arms = 2 * area / np.maximum(np.bincount(np.repeat(labels, 3), lengths), TINY)
    extents = np.empty(facets.shape)
    for part in chunks(len(joins), 18):
        across = cross(fronts[..., part], directions[:, None, part])
        squares = dot(across, dot(spreads.take(facets[:, part], axis=2), across[:, None]))
        extents[:, part] = np.sqrt(squares.clip(0))
    widths = np.where((area >= _COMPACT * np.sqrt(product))[facets], extents, arms[facets])
    return (
        Facets(labels, normals, np.bincount(labels, minlength=count) > 1, area, np.sqrt(total)),
        Bends(joins, sides, facets, angles, directions, norm(along), np.maximum(widths, TINY)),
    )


def _planes(corners: Floats, areas: Floats, longest: Floats, pairs: Ints) -> tuple[Ints, Floats]:
    """Each triangle's facet and normal. The thinner it is, the more rounding can have tilted it."""
    own = unit(areas)
    tilts = _DIGITS * np.abs(corners).max() * longest / np.maximum(2 * norm(areas), TINY)
    doubts = np.minimum(_LEVEL + tilts, _MOST_DOUBT)
    gaps = norm(own.take(pairs[0], axis=1) - own.take(pairs[1], axis=1))
    labels = components(len(doubts), *pairs[:, gaps <= doubts[pairs].max(axis=0)])
    common = unit(sum_by(labels, areas, int(labels.max()) + 1)).take(labels, axis=1)
    # A fine mesh can bend far in steps that are each too slight to tell.
    return labels, np.where(norm(common - own) <= 2 * doubts, common, own)


def _spreads(corners: Floats, areas: Floats, labels: Ints, totals: Floats) -> Floats:
    """(3, 3, R): twelve times each facet's covariance: for a rectangle, its squared sides."""
    centres = sum_by(labels, corners.mean(axis=1) * areas, len(totals)) / totals
    moments = np.empty((3, 3, len(areas)))
    for part in chunks(len(areas), 12):
        offsets = corners[..., part] - centres.take(labels[part], axis=1)[:, None]
        points = np.concatenate([offsets, offsets.sum(axis=1, keepdims=True)], axis=1)
        moments[..., part] = np.einsum("ikf,jkf->ijf", points, points * areas[part])
    return (sum_by(labels, moments.reshape(9, -1), len(totals)) / totals).reshape(3, 3, -1)
