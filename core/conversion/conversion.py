"""From a rational surface to a polynomial one with its report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import TINY, Steps, finish, within
from ..errors import RtbError
from ..method.quadrature import Accuracy
from ..patchwork.gaps import count_unwelded
from ..patchwork.provenance import Origin
from ..patchwork.smoothness import sharp_sides
from ..patchwork.surface import Surface
from ..patchwork.topology import unjoined
from .automatic import is_automatic, settled
from .fitting import Fitting
from .measures import largest_kink, measure
from .options import Options
from .pieces import Source, centred, positive_pieces
from .refinement import Refinement, kink_samples
from .report import Report, Result

_MAX_ORDER = 1024  # of the quadrature; a patch that needs more is better split
_GROSS_ERROR, _GROSS_KINK = 0.1, 30  # of the size, and in degrees: more than anyone expects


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
) -> Result:
    """Approximate a surface by polynomial triangles.

    `degree` alone fits each patch once (the default is 5). `tolerance` alone chooses degrees up to
    `max_degree`, and splits. Both together keep the degree and split until the tolerance holds.
    `continuity` is "none", "c0", "g1" (normals agree within `angle` degrees) or "c1".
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
    )
    return finish(convert_steps(surface, options))


def convert_steps(surface: Surface, options: Options) -> Steps[Result]:
    if not isinstance(surface, Surface):
        raise RtbError(f"convert takes a Surface, as `read` gives, not {type(surface).__name__}")
    yield 0.0
    automatic, options = is_automatic(surface, options), settled(surface, options)
    source = centred(surface)
    yield 0.05
    fitting = Fitting(positive_pieces(source), options, _accuracy(source, options))
    obstacles = []
    if options.distance is None:
        yield from within(fitting.update(None, options.continuity == "c1"), 0.1, 0.8)
    else:
        refinement = Refinement(fitting, options, float(options.distance))
        yield from within(refinement.run(), 0.1, 0.8)
        obstacles = refinement.obstacles()
    yield from within(fitting.sharpen(options.distance), 0.8, 0.85)
    yield 0.85

    pieces, fitted = fitting.pieces, fitting.surface()
    highest = int(fitting.degrees.max())
    samples = kink_samples(highest) if options.smooth else highest + 3
    kink = largest_kink(fitted, np.flatnonzero(pieces.smooth), samples)
    yield 0.9
    topology = unjoined(len(fitted)) if options.continuity == "none" else pieces.cells.topology
    creases = np.append(sharp_sides(source.surface, source.smoothness), False)[pieces.source_sides]
    result = replace(
        fitted,
        creases=creases,
        notes=surface.notes,
        origin=Origin(
            pieces.cells.source,
            pieces.cells.domain,
            fitting.upper,
            replace(source.surface, batches=surface.batches, origin=None),
            np.zeros(len(fitted), bool),
            automatic,
        ),
        faces=surface.faces and surface.faces.take(pieces.cells.source),
        known_topology=topology,
    )
    report = measure(result, pieces.smooth, pieces.c1, kink, count_unwelded(source.surface))
    batches = tuple(replace(batch, points=batch.points + source.shift) for batch in result.batches)
    return Result(replace(result, batches=batches), _judged(report, fitting, options, obstacles))


def _accuracy(source: Source, options: Options) -> Accuracy:
    """With a tolerance, the fit need only be good to a small part of it."""
    if options.distance is None:
        return Accuracy(max_order=_MAX_ORDER)
    size = max(np.abs(b.points - b.points[:, :1]).max() for b in source.surface.batches)
    relative = 1e-2 * options.distance / max(size, TINY)
    if options.smooth:
        relative = min(relative, 1e-4 * np.radians(options.angle))
    return Accuracy(float(np.clip(relative, 1e-15, 1e-5)), _MAX_ORDER)


def _judged(report: Report, fitting: Fitting, options: Options, obstacles: list[str]) -> Report:
    bound, unconverged = float(fitting.upper.max()), int((~fitting.converged).sum())
    notes, missed = [], []
    if options.distance is not None and not bound <= options.distance:
        missed.append(f"the error bound {bound:.3g} is above the tolerance {options.distance:g}")
    if options.smooth and report.max_kink_degrees > options.angle:
        missed.append(f"a kink of {report.max_kink_degrees:.3g} degrees is above {options.angle:g}")
    if missed:
        notes.append("; ".join(missed + obstacles))
    size = fitting.pieces.source.surface.size
    if options.distance is None and bound > _GROSS_ERROR * size > 0:
        notes.append(
            f"the error is {bound / size:.0%} of the model's size: "
            "raise the degree, or give a tolerance"
        )
    elif options.continuity == "c0" and report.max_kink_degrees > _GROSS_KINK:
        notes.append(
            f"joins that are smooth in the source kink by up to {report.max_kink_degrees:.0f} "
            "degrees, and patches may fold there: ask for smooth joins (g1) with a tolerance"
        )
    if unconverged:
        notes.append(
            f"the quadrature did not converge on {unconverged} of the patches (the first is patch "
            f"{int(np.argmin(fitting.converged))}): their weights are very uneven, so the fit may "
            "not be the best one, but the error bound holds"
        )
    return replace(
        report,
        max_error=min(float(fitting.lower.max()), bound),
        error_bound=bound,
        tolerance=None if options.distance is None else float(options.distance),
        tolerance_met=options.distance is None or not missed,
        unconverged_patches=unconverged,
        notes=(*report.notes, *notes),
    )
