"""Automatic quality for a CAD model: its patches are the result, with no second fit.

They are polynomials already, fitted by the same method, and well within the automatic tolerance.
Fitting them again would only trade some of that for lower degrees. What is left is to prove that
none folds, and to report.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import EPSILON, Bools, Steps
from ..bezier.basis import CORNERS
from ..patchwork.combining import concatenate, owners_of
from ..patchwork.gaps import count_unwelded
from ..patchwork.smoothness import Smoothness, classify, kinks, sharp_sides
from ..patchwork.surface import Origin, Surface
from ..runs import expand
from .automatic import automatic_tolerance, is_automatic, keeps_cad_degrees, source_faces
from .judging.measures import measure, where
from .options import Options
from .proofs.folds import fold_steps
from .report import Result

_CLOSE_LOOKS = 16  # joins of a part; all are within a twentieth of a degree anyway


def stays_unchanged(surface: Surface, options: Options) -> bool:
    """Whether nothing is asked for that the patches of a CAD model do not have."""
    plain = options.continuity in (None, "c0", "g1") and options.angle >= Options.angle
    plain &= options.max_size is None and not options.valid_elements
    return plain and is_automatic(surface, options) and keeps_cad_degrees(surface, options)


def unchanged(surface: Surface) -> Steps[Result]:
    return (yield from unchanged_together([surface]))[0]


def unchanged_together(surfaces: Sequence[Surface]) -> Steps[list[Result]]:
    """Small parts share the cost of numpy's calls. Each gets what it would get alone."""
    whole = concatenate(surfaces, apart=True)
    folded = yield from fold_steps(whole)
    smoothness, owners = classify(whole), owners_of(surfaces)
    of_joins = owners[whole.topology.joins[:, 0] // 3]
    # The close look is for the worst smooth joins of each.
    joins = np.flatnonzero(smoothness.smooth)
    joins = joins[np.lexsort((-smoothness.kinks[joins], of_joins[joins]))]
    joins = joins[expand(np.bincount(of_joins[joins]))[1] < _CLOSE_LOOKS]
    samples, largest = 8 * (int(whole.degrees.max()) + 3) - 7, np.zeros(len(surfaces))
    np.maximum.at(largest, of_joins[joins], kinks(whole, joins, samples))
    results = []
    for number, surface in enumerate(surfaces):
        yield 1.0
        own = Smoothness(*(figures[of_joins == number] for figures in vars(smoothness).values()))
        results.append(_result(surface, folded[owners == number], own, float(largest[number])))
    return results


def _result(surface: Surface, folded: Bools, smoothness: Smoothness, kink: float) -> Result:
    count = len(surface)
    # The points are the same, but two ways of evaluating them differ by rounding.
    bound = 64 * EPSILON * max(float(np.abs(batch.points).max()) for batch in surface.batches)
    original = replace(surface, origin=None, known_topology=surface.topology)
    domain = np.broadcast_to(CORNERS, (count, 3, 2)).copy()
    result = replace(
        original,
        creases=sharp_sides(surface, smoothness),
        origin=Origin(np.arange(count), domain, np.full(count, bound), original, folded, True),
        faces=source_faces(surface),
    )
    report = measure(result, smoothness.smooth, smoothness.c1, kink, count_unwelded(surface))
    notes = report.notes
    if folded.any():
        notes += (
            f"{folded.sum()} of the patches may fold ({where(surface, folded)}); the source folds "
            "over itself there, which no setting cures",
        )
    return Result(
        result,
        replace(
            report,
            error_bound=bound,
            tolerance=automatic_tolerance(surface),
            tolerance_met=not (folded.any() or report.skipped_faces),
            folded_patches=int(folded.sum()),
            notes=notes,
        ),
    )
