"""The report of a result that was scaled, cut out of a larger one, or stored by a past release."""

from dataclasses import replace

import numpy as np

from ...arrays import EPSILON, Floats, chunks, norm
from ...bezier.basis import lattice
from ...errors import RtbError
from ...patchwork.cells import pieces
from ...patchwork.gaps import weld_gaps
from ...patchwork.smoothness import classify
from ...patchwork.surface import Surface
from ..preparing.unknown_normals import blurring_gaps
from ..proofs.folds import folded_fits
from ..report import Report, Result
from .measures import describe, largest_kink


def scaled(report: Report, scales: Floats) -> Report:
    """Under a map with these singular values (3,). If they differ, figures are upper limits."""
    least, middle, most = sorted(scales.tolist())
    half_kink = np.arctan2(most * np.tan(np.radians(report.max_kink_degrees) / 2), least)
    return replace(
        report,
        max_error=report.max_error * most,
        error_bound=report.error_bound * most,
        source_error=report.source_error * most,
        max_kink_degrees=float(np.degrees(2 * half_kink)),
        area=report.area * most * middle,
        volume=None if report.volume is None else report.volume * most * middle * least,
    )


def remeasured(report: Report, surface: Surface) -> Report:
    """With the figures of `surface`, a result with its origin. The verdict and the notes stay."""
    origin, exact = surface.origin, _exact_pieces(surface)
    assert origin is not None and origin.error_bound is not None
    own, joins, bound = describe(surface), classify(exact), float(origin.error_bound.max())
    samples = int(surface.degrees.max()) + 3
    return replace(
        report,
        **{name: getattr(own, name) for name in _OF_THE_PATCHES},
        max_error=min(_largest_distance(surface, exact, lattice(2 * samples)), bound),
        error_bound=bound,
        c1_joins=int(joins.c1.sum()),
        g1_joins=int((joins.smooth & ~joins.c1).sum()),
        crease_joins=int((~joins.smooth).sum()),
        max_kink_degrees=largest_kink(surface, np.flatnonzero(joins.smooth), samples),
        folded_patches=report.folded_patches if origin.folded is None else int(origin.folded.sum()),
    )


def with_folds(result: Result) -> Result:
    """A result of release 0.1, which did not look for folds, with its folds and a new verdict."""
    surface, exact = result.surface, _exact_pieces(result.surface)
    assert surface.origin is not None and surface.original is not None
    gaps = blurring_gaps(surface.original, weld_gaps(surface.original))[surface.source]
    folded = np.empty(len(surface), bool)
    for batch in surface.batches:
        for source in exact.select(batch.index):
            patches = batch.index[source.index]
            blur = 8 * EPSILON * np.abs(source.points).max(axis=(1, 2)) + gaps[patches]
            folded[patches] = folded_fits(source, batch.points[source.index], blur)
    report = replace(result.report, folded_patches=int(folded.sum()))
    if report.tolerance is not None and folded.any():
        note = "it was converted by a release that did not remove folds: update it"
        report = replace(report, tolerance_met=False, notes=(*report.notes, note))
    return Result(replace(surface, origin=replace(surface.origin, folded=folded)), report)


def judged_again(report: Report, angle: float | None) -> Report:
    """After scaling: whether the tolerance, and the `angle` of smooth joins, still hold."""
    if report.tolerance is None or not report.tolerance_met:
        return report
    error = report.error_bound + report.source_error
    if error > report.tolerance:
        missed = f"the error bound {error:.3g} is above the tolerance {report.tolerance:g}"
    elif angle is not None and report.max_kink_degrees > angle:
        missed = f"a kink of {report.max_kink_degrees:.3g} degrees is above {angle:g}"
    else:
        return report
    note = f"it was fitted at another scale, and at this one {missed}: update it"
    return replace(report, tolerance_met=False, notes=(*report.notes, note))


_OF_THE_PATCHES = (
    *("patches", "control_points", "lowest_degree", "highest_degree", "area", "volume"),
    *("open_edges", "non_manifold_edges", "collapsed_edges", "source_error"),
)


def _exact_pieces(result: Surface) -> Surface:
    """The piece of the original that each patch stands for."""
    original, source, domain = result.original, result.source, result.domain
    if original is None or source is None or domain is None:
        raise RtbError("the patches do not know their original")
    return replace(result, batches=pieces(original, source, domain), origin=None)


def _largest_distance(first: Surface, second: Surface, parameters: Floats) -> float:
    return max(
        float(norm((first.evaluate(parameters[part]) - second.evaluate(parameters[part])).T).max())
        for part in chunks(len(parameters), len(first), 2**20)
    )
