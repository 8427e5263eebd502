"""A conversion's report: what holds, what was missed, where, and why."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Steps
from ...elements.angles import smallest_angles
from ...elements.crossings import crossing_patches
from ...patchwork.gaps import count_unwelded
from ...patchwork.surface import Surface
from ..automatic import keeps_cad_degrees
from ..fitting.fitting import Fitting
from ..fitting.goals import WIDE_GAP, floors, own_tolerance
from ..options import Options
from ..preparing.max_size import side_lengths
from ..proofs.validity import scaled_jacobians
from ..report import Report, Result
from ..rules import kink_samples
from .measures import largest_kink, measure, where

_GROSS_ERROR, _GROSS_KINK = 0.1, 30  # of the size, and in degrees: more than anyone expects
_GLANCE = 7  # samples a join, where nobody asked for a small kink


def judge(result: Surface, fitting: Fitting, folded: Bools, budget: int | None) -> Report:
    """The report of a result that is still centred. `budget` is given if it stopped refinement."""
    pieces, options = fitting.pieces, fitting.options
    highest, bound = int(fitting.degrees.max()), float(fitting.upper.max())
    samples = kink_samples(highest) if options.smooth else highest + 3
    joined = replace(result, known_topology=pieces.cells.topology)
    judged = pieces.smooth & pieces.blended if options.smooth else pieces.smooth
    glance = samples if options.smooth else _GLANCE
    kink = largest_kink(joined, np.flatnonzero(judged), samples, glance, pieces.kink_blur)
    report = replace(
        measure(result, pieces.smooth, pieces.c1, kink, count_unwelded(pieces.source.surface)),
        max_error=min(float(fitting.lower.max()), bound),
        error_bound=bound,
        tolerance=options.distance,
        unconverged_patches=int((~fitting.converged).sum()),
        folded_patches=int(folded.sum()),
    )
    stopped = [] if budget is None else [f"refinement stopped at the budget of {budget:,} patches"]
    missed = [
        *_distance(report, fitting),
        *_kinks(report, fitting, bool(stopped)),
        *_size(result, fitting),
    ]
    folds = _folds(result, fitting, folded, bool(stopped))
    invalid = _invalid(result, fitting)
    notes = ["; ".join(words + stopped) for words in (missed, folds, invalid) if words]
    within = options.distance is None or not (missed or folds)
    return replace(
        report,
        tolerance_met=within and not report.skipped_faces,
        notes=(*report.notes, *_gross(report, fitting), *notes, *_concessions(fitting)),
    )


def as_elements(result: Result, options: Options, laid: int | None) -> Steps[Result]:
    """With the figures of a solver's mesh. So many elements were `laid` out for `min_angle`."""
    min_angle = None if laid is None else options.min_angle
    surface, notes = result.surface, list(result.report.notes)
    angles = smallest_angles(surface)
    crossing = yield from crossing_patches(surface)
    if min_angle is not None and (sharp := angles < min_angle).any():
        cause = "corners or narrow faces of the model"
        if surface.faces is None:
            cause = "the corners and narrow places of the source's patches, which elements keep to"
        if options.smooth and len(surface) > (laid or 0):
            cause += ", or by splits for smooth joins, which continuity c0 spares"
        notes.append(
            f"{int(sharp.sum()):,} of the elements have an angle under {min_angle:g} degrees, down "
            f"to {angles.min():.3g}, forced by {cause} ({where(surface, sharp)})"
        )
    if crossing.any():
        cure = "give a min_angle, which parts them"
        if min_angle is not None:
            cure = "the model cuts itself there, or comes closer to itself than the tolerance"
        notes.append(
            f"{int(crossing.sum()):,} of the elements cut others, curved or taken flat, so a "
            f"volume mesher cannot fill them ({where(surface, crossing)}): {cure}"
        )
    report = replace(
        result.report,
        smallest_angle=float(angles.min()),
        crossing_elements=int(crossing.sum()),
        notes=tuple(notes),
    )
    assert surface.origin is not None
    return Result(replace(surface, origin=replace(surface.origin, crossing=crossing)), report)


def _distance(report: Report, fitting: Fitting) -> list[str]:
    pieces, tolerance, bound = fitting.pieces, report.tolerance, report.error_bound
    if tolerance is None or bound <= tolerance - report.source_error:
        return []
    words = [f"the error bound {bound:.3g} is above the tolerance {tolerance:g}"]
    if (faces := pieces.source.surface.faces) is not None and report.source_error:
        words = [
            f"the error bound {bound:.3g} and the distance {report.source_error:.3g} to the CAD "
            f"faces add up to more than the tolerance {tolerance:g}"
        ]
        if faces.gap >= WIDE_GAP * tolerance and report.source_error >= tolerance:
            words.append(f"the file's own gaps of up to {faces.gap:.2g} are too wide for it")
        elif report.source_error >= tolerance:
            words.append("the model was read for a looser tolerance: read it with this one")
    floor, gap = floors(pieces).max(), pieces.source.gaps.max()
    if floor > own_tolerance(pieces, tolerance):
        words.append(f"rounding keeps the bound above about {floor:.1g}")
    if gap > max(WIDE_GAP * tolerance, floor):
        words.append(f"welding the source closes gaps of up to {gap:.2g}")
    return words


def _kinks(report: Report, fitting: Fitting, stopped: bool) -> list[str]:
    pieces, options = fitting.pieces, fitting.options
    if not options.smooth or report.max_kink_degrees <= options.angle:
        return []
    words = [f"a kink of {report.max_kink_degrees:.3g} degrees is above {options.angle:g}"]
    if options.distance is not None:
        own = largest_kink(pieces.exact, np.flatnonzero(pieces.smooth), 13, blur=pieces.kink_blur)
        # CAD faces are tangent only so well, and a result that keeps their degree does no better.
        inherited = report.max_kink_degrees <= 2.5 * own and not stopped
        if inherited and keeps_cad_degrees(pieces.source.surface, options):
            return []
        if 1.5 * own > options.angle:
            words.append(f"the source's smooth joins kink by {own:.2g} degrees themselves")
        if report.max_kink_degrees > 1.6 * own and not stopped:
            words.append("splitting does not remove the kink, as at a cusp or in a sliver")
    return words


def _size(result: Surface, fitting: Fitting) -> list[str]:
    limit = fitting.options.max_size
    if limit is None or (longest := side_lengths(result, np.arange(len(result))).max()) <= limit:
        return []
    return [f"an edge of length {longest:.3g} is above the max_size {limit:g}"]


def _folds(result: Surface, fitting: Fitting, folded: Bools, stopped: bool) -> list[str]:
    if not folded.any():
        return []
    count, own = int(folded.sum()), int(fitting.source_folds(folded).sum())
    words = [
        f"{count} of the patches may fold ({where(result, folded, fitting.pieces.source.shift)})"
    ]
    if own:
        words.append(f"the source folds over itself in {own} of them, which no setting cures")
    if own < count and not fitting.options.minds_folds:
        words.append("give a tolerance, or automatic quality, and they are refined until none does")
    elif own < count and not stopped:
        words.append(
            "splitting does not unfold them, as at a cusp or in a sliver: raise the degree"
        )
    return words


def _invalid(result: Surface, fitting: Fitting) -> list[str]:
    if not fitting.options.valid_elements or not (invalid := scaled_jacobians(result) <= 0).any():
        return []
    words = [
        f"{int(invalid.sum())} of the patches are not valid solver elements, as their minSJ is not "
        f"above 0 ({where(result, invalid, fitting.pieces.source.shift)})"
    ]
    if singular := int((invalid & fitting.pieces.singular_corners.any(axis=1)).sum()):
        words.append(f"{singular} of them touch a pole or a straight corner of the source")
    return words


def _gross(report: Report, fitting: Fitting) -> list[str]:
    size, options = fitting.pieces.source.surface.size, fitting.options
    if options.distance is None and report.error_bound > _GROSS_ERROR * size > 0:
        return [
            f"the error is {report.error_bound / size:.0%} of the model's size: "
            "raise the degree, or give a tolerance"
        ]
    if options.continuity == "c0" and report.max_kink_degrees > _GROSS_KINK:
        return [
            f"joins that are smooth in the source kink by up to {report.max_kink_degrees:.0f} "
            "degrees: ask for smooth joins (g1) with a tolerance"
        ]
    return []


def _concessions(fitting: Fitting) -> Iterator[str]:
    relaxed = int((fitting.pieces.c1 & ~fitting.c1_joins).sum())
    if relaxed and fitting.options.continuity == "c1":
        yield (
            f"{relaxed} of the source's C1 joins are only G1 in the result: equal derivatives "
            "would fold or kink a thin patch there"
        )
    if not fitting.converged.all():
        yield (
            f"the quadrature did not converge on {int((~fitting.converged).sum())} of the patches "
            f"(the first is patch {int(np.argmin(fitting.converged))}): their weights are very "
            "uneven, so the fit may not be the best one, but the error bound holds"
        )
