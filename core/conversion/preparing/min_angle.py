"""The first step of a conversion with `min_angle`: the source is laid out anew as elements.

A CAD face gets new patches. Their distance from the old ones is measured, as that of the old ones
from the face was, and adds to the source error. Any other source is only cut, which is exact.
"""

from dataclasses import replace

import numpy as np

from ...arrays import EPSILON, Floats, Ints, Steps, norm
from ...bezier.basis import CORNERS, barycentric
from ...elements.demands import Demands
from ...elements.layout import lay_out
from ...limits import MAX_PATCHES
from ...patchwork.surface import Origin, Surface
from ...patchwork.topology import first_of_each
from ...patchwork.welding import welded
from ..automatic import automatic_tolerance, source_error, source_faces
from ..options import AUTOMATIC, Options
from .max_size import check_size
from .poles import beside, mismatches

# Of what reading has left of the tolerance: for the new patches, and for the conversion after it.
_LAYOUT_SHARE, _FIT_SHARE = 0.3, 0.6
_GAP_SHARE = 0.5  # of a face's own error, if the file's gaps put the tolerance out of reach anyway
_FREE_ORDER = 5  # that sizes are chosen for, if the conversion may choose degrees
_CONTINUED = 1e-3  # of the tolerance: how far a patch may lie from the continuation of another
_NONE = "no elements were laid out for min_angle"
_NAMED = 8  # faces in a note


def well_shaped(
    surface: Surface, min_angle: float, tolerance: float | str | None
) -> Steps[Surface]:
    """A source as well-shaped patches, close enough to it for a conversion to the tolerance."""
    options = Options(tolerance=None if tolerance == AUTOMATIC else tolerance, min_angle=min_angle)
    closed = welded(surface, options.distance)
    laid, notes = yield from shaped(closed, options)
    return replace(laid or surface, origin=None, notes=(*surface.notes, *notes))


def shaped(closed: Surface, options: Options) -> Steps[tuple[Surface | None, list[str]]]:
    """The elements for a conversion with these options, if there can be any, and notes.

    Unless they are a CAD model's, their origin tells where they lie in the closed source.
    """
    assert options.min_angle is not None
    if closed.topology.collapsed.any():
        return None, [f"{_NONE}: a side of the source is a point"]
    if options.max_size is not None and options.max_patches is None:
        check_size(closed, options.max_size)
    given = replace(closed, faces=source_faces(closed), origin=None, known_topology=closed.topology)
    tolerance, spent = options.distance or automatic_tolerance(closed), source_error(closed)
    left = tolerance - spent if tolerance > spent else tolerance / 2
    demands = Demands(
        np.radians(options.min_angle),
        options.max_size or np.inf,
        options.degree or min(options.max_degree, _FREE_ORDER),
        np.inf if options.distance is None else _FIT_SHARE * left,
        options.max_patches or MAX_PATCHES,
    )
    allowed = np.full(len(given), _LAYOUT_SHARE * left)
    diagonals, gaps = _diagonals(given, _CONTINUED * left)
    if given.faces is not None:
        errors = np.zeros(given.faces.numbers.max() + 2)
        np.maximum.at(errors, given.faces.numbers, given.faces.errors)
        errors = errors[given.faces.numbers]
        # The report adds the largest errors, so most faces have room to spare.
        spare = np.minimum(spent - errors, _LAYOUT_SHARE * tolerance - allowed)
        allowed = allowed + spare if tolerance > spent else np.maximum(allowed, _GAP_SHARE * errors)

    layout = yield from lay_out(given, demands, allowed, diagonals)
    if layout is None:
        return None, [f"{_NONE}: they would be more than {demands.budget:,}"]
    if (origin := layout.surface.origin) is not None:
        return replace(layout.surface, origin=replace(origin, error_bound=gaps[origin.source])), []
    return layout.surface, _notes(given, layout.kept_faces)


def through(laid: Surface, closed: Surface, moved: Floats | None) -> tuple[Surface, Floats]:
    """The elements with their places in what `closed` was cut from, and their distances from it."""
    assert laid.source is not None and laid.domain is not None and laid.error_bound is not None
    if moved is None:
        return laid, laid.error_bound
    assert closed.source is not None and closed.domain is not None
    domain = barycentric(laid.domain) @ closed.domain[laid.source]
    origin = Origin(closed.source[laid.source], domain)
    return replace(laid, origin=origin), laid.error_bound + moved[laid.source]


def _diagonals(surface: Surface, allowed: float) -> tuple[Ints, Floats]:
    """The joins (D, 2) between the two halves of a tensor patch, which elements may cross.

    Also (P,): how far a piece of a patch can lie from the source where it does.
    """
    topology = surface.topology
    if surface.faces is not None:
        return topology.joins[:0], np.zeros(len(surface))
    joins = topology.joins[topology.opposed]
    joins = joins[np.equal(*surface.groups[joins // 3].T)]
    sides, others = joins.ravel(), joins[:, ::-1].ravel()
    gaps = mismatches(surface, sides // 3, others // 3, beside(sides, others)).reshape(-1, 2)
    # Continuing a patch magnifies its rounding by up to three for each degree.
    reach = EPSILON * np.abs(surface.extent).max()
    gaps = gaps.max(axis=1) + 8 * reach * 3.0 ** surface.degrees[joins[:, 0] // 3]
    joins, gaps = joins[gaps <= allowed], gaps[gaps <= allowed]
    # A patch that continues on several sides takes the longest.
    corners = surface.evaluate(CORNERS)
    lengths = norm((corners[:, [1, 2, 0]] - corners).T).T.ravel()
    order = np.argsort(-lengths[joins[:, 0]], kind="stable")
    joins, gaps = joins[order], gaps[order]
    choices = first_of_each(joins.ravel() // 3, len(surface)) // 2
    agreed = (choices[joins // 3] == np.arange(len(joins))[:, None]).all(axis=1)
    distances = np.zeros(len(surface))
    distances[joins[agreed] // 3] = gaps[agreed, None]
    return joins[agreed], distances


def _notes(given: Surface, kept: Ints) -> list[str]:
    if given.faces is not None and given.faces.maps is None:
        return [
            "the model has no maps of its CAD faces, so elements stay within its patches: "
            "for well-shaped ones, read it from a CAD file with exact faces"
        ]
    if not len(kept):
        return []
    rest = f" and {len(kept) - _NAMED:,} more" if len(kept) > _NAMED else ""
    names = ", ".join(map(str, kept[:_NAMED]))
    return [f"CAD face {names}{rest} could not be laid out anew: elements stay within its patches"]
