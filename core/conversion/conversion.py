"""From a rational surface to a polynomial one with its report.

`convert_steps` is the whole way. The modules behind its steps:

1. Close the source: `patchwork.welding`, and `preparing.poles` for a solver.
2. Cut it into pieces: `preparing`.
3. Fit, and refine by the `rules`: `refinement` drives `fitting`.
4. Prove the distance and the absence of folds: `proofs`.
5. Assemble the result, with its origin.
6. Judge it: `judging`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Steps, finish, within
from ..bezier.basis import barycentric
from ..errors import RtbError
from ..patchwork.provenance import Origin
from ..patchwork.smoothness import sharp_sides
from ..patchwork.surface import Surface
from ..patchwork.topology import unjoined
from ..patchwork.welding import welded
from .automatic import automatic_tolerance, is_automatic, settled, source_faces
from .fitting.fitting import Fitting
from .judging.verdict import as_elements, judge
from .options import Options
from .preparing.max_size import cut_to_size
from .preparing.min_angle import shaped, through
from .preparing.pieces import Pieces, centred, positive_pieces
from .preparing.poles import without_poles
from .refinement import Refinement
from .report import Result
from .unchanged import stays_unchanged, unchanged

_POLE_SHARE = 0.5  # of the tolerance, or of the automatic one: the fit gets the other half


def convert(
    surface: Surface,
    degree: int | None = None,
    *,
    tolerance: float | str | None = None,
    max_degree: int = Options.max_degree,
    continuity: str | None = None,
    angle: float = Options.angle,
    alpha: Sequence[float] = Options.alpha,
    constraints: Sequence[int] | None = None,
    max_patches: int | None = None,
    max_size: float | None = None,
    valid_elements: bool = False,
    min_angle: float | None = None,
) -> Result:
    """Approximate a surface by polynomial triangles.

    `degree` alone fits each patch once (the default is 5). `tolerance` alone chooses degrees up to
    `max_degree`, and splits. Both together keep the degree and split until the tolerance holds.
    With a tolerance, and for a CAD model, refinement also goes on until no patch folds.
    A tolerance of "auto" is 1e-4 of the model's size, with smooth joins; a CAD model gets it unless
    a degree is given, and then keeps the patches that were read.

    `continuity` is "none", "c0", "g1" (normals agree within `angle` degrees) or "c1". The default
    is "c0", but "g1" with automatic quality, and for a CAD model whose degrees are chosen.
    `max_size` limits the length of the patches' sides. `valid_elements` splits patches, and
    recuts poles, until solvers accept them as curved elements. `min_angle` also lays them out
    anew, with graded sizes, so that only the model's own corners and narrow faces leave a sharper
    angle than so many degrees. The default continuity is then "c0", and a CAD model's
    `original` is that layout.

    >>> from rtb.core import make_surface
    >>> points = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 0, 1], [1, 1, 1], [1, 0, 2]]
    >>> source = make_surface(points, [1, 0.7, 1, 1, 0.7, 1])
    >>> report = convert(source, tolerance=1e-6).report
    >>> report.tolerance_met, report.error_bound <= 1e-6, report.folded_patches
    (True, True, 0)
    """
    options = Options(
        degree,
        tolerance,
        max_degree,
        continuity,
        angle,
        alpha,
        constraints,
        max_patches,
        max_size,
        valid_elements,
        min_angle=min_angle,
    )
    return finish(convert_steps(surface, options))


def convert_steps(surface: Surface, options: Options) -> Steps[Result]:
    """Close the source, cut it into pieces, fit and refine, prove, assemble, and judge."""
    if not isinstance(surface, Surface):
        raise RtbError(f"convert takes a Surface, as `read` gives, not {type(surface).__name__}")
    if stays_unchanged(surface, options):
        return (yield from unchanged(surface))
    automatic, options = is_automatic(surface, options), settled(surface, options)
    yield 0.0
    closed, moved = _closed(surface, options)
    max_size, start, laid, notes = options.max_size, 0.05, None, list[str]()
    if options.min_angle is not None:
        laid, notes = yield from within(shaped(closed, options), start, start := 0.6)
        if laid is not None and laid.faces is not None:
            surface, closed, max_size = laid, laid, None
        elif laid is not None:
            (closed, moved), max_size = through(laid, closed, moved), None
    pieces = yield from within(_cut(closed, moved, max_size, options), start, start + 0.05)
    fitting = Fitting(pieces, options)
    refinement = Refinement(fitting, options.budget(len(pieces.cells)))
    yield from within(refinement.run(), start + 0.05, 0.8)
    folded = yield from within(_prove(fitting), 0.8, 0.9)
    result = _assembled(fitting, _origin(surface, fitting, folded, automatic), surface.notes)
    yield 0.9
    report = judge(result, fitting, folded, refinement.stopped_at)
    judged = Result(
        _moved_back(result, fitting.pieces), replace(report, notes=(*report.notes, *notes))
    )
    if not options.valid_elements:
        return judged
    return (
        yield from within(
            as_elements(judged, options, None if laid is None else len(laid)), 0.95, 1.0
        )
    )


def _closed(surface: Surface, options: Options) -> tuple[Surface, Floats | None]:
    """The source without T-junctions, and for a solver without poles.

    If that took new patches, also how far each lies from the given ones.
    """
    if options.valid_elements and options.continuity != "none":
        allowed = (options.distance or automatic_tolerance(surface)) * _POLE_SHARE
        regular = without_poles(surface, allowed, options.distance)
        if regular is not None and len(regular) <= (options.max_patches or np.inf):
            return regular, regular.error_bound
    closed = welded(surface, options.distance)
    return closed, None if closed is surface else np.zeros(len(closed))


def _cut(
    closed: Surface, moved: Floats | None, max_size: float | None, options: Options
) -> Steps[Pieces]:
    """The first pieces: near the origin, with positive weights, and no larger than asked."""
    pieces = positive_pieces(centred(closed, moved))
    yield 0.0
    if max_size is None:
        return pieces
    return (yield from cut_to_size(pieces, max_size, options.max_patches))


def _prove(fitting: Fitting) -> Steps[Bools]:
    """Finish the proofs that refinement had no need of. Tells which pieces may fold."""
    yield from within(fitting.sharpen(), 0.0, 0.2)
    return (yield from within(fitting.folds(np.ones(len(fitting.degrees), bool)), 0.2, 1.0))


def _origin(given: Surface, fitting: Fitting, folded: Bools, automatic: bool) -> Origin:
    """Where each patch lies in the caller's own patches, whatever welding has cut."""
    cells, source = fitting.pieces.cells, fitting.pieces.source
    patches, domain, closed = cells.source, cells.domain, source.surface
    if source.welded:
        assert closed.source is not None
        assert closed.domain is not None
        patches, domain = closed.source[patches], barycentric(domain) @ closed.domain[patches]
    original = replace(given, origin=None, known_topology=given.topology)
    return Origin(patches, domain, fitting.upper, original, folded, automatic)


def _assembled(fitting: Fitting, origin: Origin, notes: tuple[str, ...]) -> Surface:
    pieces, fitted = fitting.pieces, fitting.surface()
    source, faces = pieces.source, source_faces(pieces.source.surface)
    joined = fitting.options.continuity != "none"
    return replace(
        fitted,
        creases=np.append(sharp_sides(source.surface, source.smoothness), False)[
            pieces.source_sides
        ],
        notes=notes,
        origin=origin,
        faces=faces and faces.cut(pieces.cells.source, pieces.cells.domain),
        known_topology=pieces.cells.topology if joined else unjoined(len(fitted)),
    )


def _moved_back(result: Surface, pieces: Pieces) -> Surface:
    shift = pieces.source.shift
    if not shift.any():
        return result
    batches = tuple(replace(batch, points=batch.points + shift) for batch in result.batches)
    return replace(result, batches=batches)
