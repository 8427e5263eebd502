"""Automatic quality for a CAD model: its patches are the result, with no second fit.

They are polynomials already, fitted by the same method, and well within the automatic tolerance.
Fitting them again would only trade some of that for lower degrees. What is left is to prove that
none folds, and to report.
"""

from dataclasses import replace

import numpy as np

from ..arrays import EPSILON, Steps
from ..bezier.basis import CORNERS
from ..patchwork.gaps import count_unwelded
from ..patchwork.smoothness import classify, sharp_sides
from ..patchwork.surface import Origin, Surface
from .automatic import automatic_tolerance, is_automatic, keeps_cad_degrees, source_faces
from .folds import fold_steps
from .measures import close_look, measure, where
from .options import Options
from .report import Result


def stays_unchanged(surface: Surface, options: Options) -> bool:
    """Whether nothing is asked for that the patches of a CAD model do not have."""
    plain = options.continuity in (None, "c0", "g1") and options.angle >= Options.angle
    plain &= options.max_size is None and not options.valid_elements
    return plain and is_automatic(surface, options) and keeps_cad_degrees(surface, options)


def unchanged(surface: Surface) -> Steps[Result]:
    folded = yield from fold_steps(surface)
    smoothness, count = classify(surface), len(surface)
    yield 1.0
    joins = np.flatnonzero(smoothness.smooth)
    samples = int(surface.degrees.max()) + 3
    kink = close_look(surface, joins, smoothness.kinks[joins], samples, None)[1].max(initial=0)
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
    report = measure(result, smoothness.smooth, smoothness.c1, float(kink), count_unwelded(surface))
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
