"""The edges inside a face: how far they turn, and the curves that they are in space."""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, norm
from ...bezier.evaluation import combine
from ...planar.polygons import Points
from ..charts.ruling_crossings import on_creases, rulings_along
from ..geometry.curves import WIDEST_TURN, turns
from .outline import Outline

_FLIP = np.radians(150)  # of the normal between two samples: the surface folds there
_PLAIN_SHARE = 0.1  # of the accuracy: a fit that misses by less has nothing to gain from a draft
# Along an edge, and clear of its ends, which may be poles.
_TURN_SAMPLES = np.linspace(0.002, 0.998, 9)


def measure_inner(outline: Outline, edges: Ints) -> None:
    """Mark the inner edges along which the surface turns too far for one polynomial."""
    outline.make_room()
    edges = edges[~outline.measured[edges]]
    outline.measured[edges] = True
    edges = edges[~outline.brep.surfaces.is_plane[outline.plan.edge_regions(edges)]]
    points, du, dv = _along(outline, edges, _TURN_SAMPLES)
    outline.runs[edges] = norm(np.diff(points)).sum(axis=1)
    # Chords miss half a step's turn at each end.
    bending = turns(np.diff(points)).sum(axis=1) * 8 / 7
    twists = turns(cross(du, dv))
    twisting = (twists * (twists < _FLIP)).sum(axis=1) * ~on_creases(
        outline.plan, outline.charts, edges
    )
    outline.coarse[edges] = np.maximum(bending, twisting) > WIDEST_TURN


def shape_inner(outline: Outline, edges: Ints) -> None:
    """Give inner edges their nets."""
    brep, fit, plan = outline.brep, outline.fit, outline.plan
    edges = edges[~outline.shaped[edges]]
    outline.shaped[edges], ends = True, plan.ends(edges)
    outline.flat[edges] = fit.line(plan.points[ends][..., None])[..., 0]
    outline.clean[edges] = fit.line(outline.feet[ends])
    faces = plan.edge_regions(edges)
    own = edges[~brep.surfaces.is_plane[faces]]
    samples, faces = _along(outline, own, fit.nodes)[0], plan.edge_regions(own)
    outline.clean[own] = fit.fit(outline.feet[plan.ends(own)], samples)
    if (
        drafted := needs_draft(outline, faces, combine(outline.clean[own], fit.basis) - samples)
    ).any():
        own = own[drafted]
        draft, fractions = fit.draft(_along(outline, own, fit.draft_nodes)[0])
        ruled = rulings_along(plan, outline.charts, own) >= 0
        _slide(outline, own[ruled], fractions[ruled], draft[:, ruled])
        outline.lay(own[~ruled], _places(outline, own[~ruled], fractions[~ruled]), draft[:, ~ruled])
    positions = outline.arcs.positions[outline.vertices[ends]]
    outline.nets[edges] = outline.clean[edges] + fit.line(positions - outline.feet[ends])
    outline.nets[edges[:, None], [0, -1]] = positions


def slant(outline: Outline, edges: Ints, borders: Ints, on_surface: Bools) -> None:
    """Shape the diagonals of strips, from one of their borders (2, N) over to the other."""
    shares = np.linspace(0, 1, outline.fit.degree + 1)[:, None]
    ahead = (outline.plan.starts[2 * borders[0]] == outline.plan.starts[2 * edges])[:, None, None]
    for nets in outline.flat[..., None], outline.clean, outline.nets:
        one, other = nets[borders[0]], nets[borders[1], ::-1]
        first, second = np.where(ahead, one, other), np.where(ahead, other, one)
        nets[edges] = (1 - shares) * first + shares * second
    if len(own := edges[on_surface]):
        gaps, basis = outline.nets[own] - outline.clean[own], outline.fit.basis
        guesses = outline.charts.places(outline.plan.edge_regions(own), outline.flat[own] @ basis.T)
        outline.lay(own, guesses, combine(outline.clean[own], basis))
        outline.nets[own, 1:-1] = (outline.clean[own] + gaps)[:, 1:-1]
    outline.plan.bend(edges, outline.flat[edges])
    outline.slants[edges] = outline.shaped[edges] = outline.measured[edges] = True


def needs_draft(outline: Outline, faces: Ints, misses: Floats) -> Bools:
    """Whether a fit that `misses` its samples (3, N, G) may only be put off by their pace."""
    uneven = outline.brep.surfaces.is_free[faces] | outline.charts.has_pole[faces]
    return uneven & (norm(misses).max(axis=1) > _PLAIN_SHARE * outline.accuracies[faces])


def _along(outline: Outline, edges: Ints, fractions: Floats) -> Floats:
    """The surface's frames along straight edges of the charts."""
    return outline.brep.surfaces.at(
        outline.plan.edge_regions(edges), _places(outline, edges, fractions)
    )


def _places(outline: Outline, edges: Ints, fractions: Floats) -> Points:
    start, end = outline.plan.points[outline.plan.ends(edges)].T[..., None]
    return outline.charts.places(
        outline.plan.edge_regions(edges), start + fractions * (end - start)
    )


def _slide(outline: Outline, edges: Ints, fractions: Floats, draft: Floats) -> None:
    """Set `clean` from the points nearest to a draft, on edges that must keep to a ruling."""
    for _ in range(2):
        here = _along(outline, edges, fractions)[0]
        tangents = (_along(outline, edges, fractions + 1e-5)[0] - here) / 1e-5
        steps = dot(draft - here, tangents) / (dot(tangents, tangents) + TINY)
        fractions = (fractions + steps.clip(-0.1, 0.1)).clip(0, 1)
    ends = outline.feet[outline.plan.ends(edges)]
    outline.clean[edges] = outline.fit.fit(ends, _along(outline, edges, fractions)[0])
