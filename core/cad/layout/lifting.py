"""Triangles of the charts, lifted to patches on the surfaces, and measured against those."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import TINY, Floats, Ints, chunks, cross, dot, norm, unit
from ...bezier.basis import barycentric, corner_points, lattice, point_count
from ...bezier.evaluation import Sampler, combine
from ...planar.polygons import turn
from ..geometry.fits import Values, by_density, check_points, triangle_fit
from .inner_edges import needs_draft, shape_inner
from .narrow_places import needles
from .outline import Outline

_INSIDE = 0.01  # of the way to a triangle's centre: clear of a crease along its side
_OWN_SHARE = 0.2  # of its evenness in the chart, that a triangle keeps on any surface
_NO_GAP = 1e-6  # of the accuracy: rounding
_AGREED = 0.5  # the cosine between two normals that lie close together
_BESIDE_POLE = 0.9  # a corner's share of a sample at which the surface's normal says nothing


@dataclass(frozen=True, eq=False)
class Lifted:
    nets: Floats  # (N, K, 3)
    gaps: Floats  # (N,): how far the file's gaps hold its corners from the surface
    errors: Floats  # (N,): from the surface, if the file had no gaps
    distances: Floats  # (N,): from the surface, with them
    tilts: Floats  # (N,): the largest angle to the surface's normal, if the file had no gaps
    evenness: Floats  # (N,): the least area element over the largest; negative if it folds
    facings: Floats  # (N,): the same, seen along its own mean normal
    spreads: Floats  # (N,): the least cosine from the surface's normals to their mean


@cache
def _checks(steps: int) -> Sampler:
    return Sampler(check_points(steps))


def lift(outline: Outline, triangles: Ints) -> Lifted:
    """Triangles are given by their half-edges (N, 3).

    Half of all lie in a plane and have straight sides. Those need no fit and no measuring.
    """
    edges, degree = triangles // 2, outline.fit.degree
    shape_inner(outline, np.unique(edges))
    arcs, nodes = outline.edge_arcs[edges], outline.plan.starts[triangles]
    straight = np.where(arcs >= 0, outline.arcs.is_straight(arcs), ~outline.slants[edges])
    plain = straight.all(axis=1) & outline.brep.surfaces.is_plane[outline.plan.regions[nodes[:, 0]]]
    corners = outline.arcs.positions[outline.vertices[nodes]]
    gaps = norm((corners - outline.feet[nodes]).T).max(axis=0)
    fronts = np.sign(turn(*outline.plan.chords(triangles[:, :2]).T))
    nets = barycentric(lattice(degree)) @ corners
    figures = np.stack([0 * gaps, gaps, 0 * gaps, fronts, fronts, 1 + 0 * gaps])
    if not plain.all():
        nets[~plain], figures[:, ~plain] = _fitted(outline, triangles[~plain])
    return Lifted(nets, gaps, *figures)


def _fitted(outline: Outline, triangles: Ints) -> tuple[Floats, Floats]:
    """The nets, and their figures."""
    brep, plan, fit = outline.brep, outline.plan, triangle_fit(outline.fit.degree)
    faces = plan.edge_regions(triangles[:, 0] // 2)
    flat, clean, shared = (
        _sides(a, triangles) for a in (outline.flat[..., None], outline.clean, outline.nets)
    )
    apexes, hairs = needles(outline, triangles // 2)
    flat, nets = fit.blend(flat, apexes), fit.blend(clean, apexes)

    # A fit would err by more than a hair's width, and what lies between its sides is near enough.
    curved = np.flatnonzero(~brep.surfaces.is_plane[faces] & ~hairs)
    places = outline.charts.places(faces[curved], combine(flat[curved], fit.basis)[0])
    samples, own = brep.surfaces.at(faces[curved], places)[0], nets[curved]
    spans = np.ones(len(faces), np.intp)
    spans[curved] = brep.surfaces.spans(faces[curved], places)
    blended = own.copy()
    fit.fit(own, samples)
    if (drafted := needs_draft(outline, faces[curved], combine(own, fit.basis) - samples)).any():
        rows = curved[drafted]
        draft = fit.draft(blended[drafted], samples[:, drafted])
        feet = brep.surfaces.project(
            faces[rows], places[drafted], draft, outline.accuracies[faces[rows]]
        )
        samples[:, drafted] = feet.points
        moved = flat[rows]
        fit.fit(moved, outline.charts.flat(faces[rows], feet.places)[None])
        flat[rows] = moved
        fit.fit(own, samples)
    nets[curved] = own

    gaps = fit.blend(shared - clean, apexes)
    figures = _measure(outline, faces, flat, nets, gaps, fit.degree + 4)
    # What looks right is looked at again, where a triangle covers many of a spline's pieces.
    doubtful = np.flatnonzero((spans > 4) & (figures[0] <= outline.accuracies[faces]))
    for density, chosen in by_density(spans[doubtful], 8):
        rows, steps = doubtful[chosen], min(density, 4) * (fit.degree + 11)
        again = _measure(outline, faces[rows], flat[rows], nets[rows], gaps[rows], steps)
        figures[:2, rows] = np.maximum(figures[:2, rows], again[:2])
    return nets + gaps, figures


def _sides(nets: Values, triangles: Ints) -> Values:
    """(N, 3, degree + 1, c): the nets of edges, each in its side's direction."""
    sides, backward = nets[triangles // 2], triangles % 2 == 1
    sides[backward] = sides[backward, ::-1]
    return sides


def _measure(
    outline: Outline, faces: Ints, flat: Values, nets: Floats, gaps: Floats, steps: int
) -> Floats:
    """(6, N): the figures of `Lifted`."""
    brep, checks, figures = outline.brep, _checks(steps), np.empty((6, len(faces)))
    shares = barycentric(checks.parameters)
    corners, tips = corner_points(outline.fit.degree), corner_points(steps)
    inside = np.where(shares.min(axis=1, keepdims=True) > 1e-9, shares, 0).argmax(axis=0)
    for part in chunks(len(faces), 3 * point_count(steps), 2**16):
        own, points = faces[part], checks.values(nets[part])
        guesses = outline.charts.places(own, checks.values(flat[part])[0])
        feet = brep.surfaces.project(own, guesses, points, 3 * outline.accuracies[own])
        areas = cross(*checks.derivatives(nets[part], None))
        if (creased := outline.charts.rulings.has_crease[own]).any():
            feet.normals[:, creased] = _own_normals(
                outline, own[creased], flat[part][creased], checks
            )
        # At a singular corner of a spline, the surface has no normal.
        at_corners, beside = feet.normals[..., tips], feet.normals[..., inside]
        feet.normals[..., tips] = np.where(dot(at_corners, beside) < _AGREED, beside, at_corners)
        poles = outline.charts.at_pole(own, flat[part][:, corners, 0])
        blind = poles @ shares.T > _BESIDE_POLE
        normals = np.where(
            blind, feet.normals.sum(axis=2, keepdims=True) / len(shares), feet.normals
        )
        cosines = dot(areas, normals) / (norm(areas) + TINY)
        tilts = np.arccos(cosines.min(axis=1).clip(-1, 1))

        shifts: Floats | float = 0.0
        if np.abs(gaps[part]).max() > _NO_GAP * outline.accuracies[own].min():
            areas = cross(*checks.derivatives(nets[part] + gaps[part], None))
            shifts = checks.values(gaps[part])
        evenness = _evenness(dot(areas, normals))
        # A triangle that is even in the chart only has the uneven pace of its surface.
        own_evenness = _evenness(turn(*checks.derivatives(flat[part], None))[0])
        evenness = np.where(evenness > 0, np.maximum(evenness, _OWN_SHARE * own_evenness), evenness)
        points -= feet.points
        figures[:, part] = (
            norm(points).max(axis=1),
            norm(points + shifts).max(axis=1),
            np.where(poles.any(axis=1), 0, tilts),
            evenness,
            _evenness(dot(areas, areas.sum(axis=2, keepdims=True))),
            dot(normals, unit(normals.sum(axis=2, keepdims=True))).min(axis=1),
        )
    return figures


def _evenness(areas: Floats) -> Floats:
    return areas.min(axis=1) / (np.abs(areas).max(axis=1) + TINY)


def _own_normals(outline: Outline, faces: Ints, flat: Values, checks: Sampler) -> Floats:
    """The surface's normals a little inside the triangles, as a crease has two."""
    inside = flat + _INSIDE * (flat.mean(axis=1, keepdims=True) - flat)
    _, du, dv = outline.brep.surfaces.at(
        faces, outline.charts.places(faces, checks.values(inside)[0])
    )
    return unit(cross(du, dv))
