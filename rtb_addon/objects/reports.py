"""A result's report, for the object that shows it.

The stored one holds at the scale of the fit. The object may have been scaled since, and others may
show the same mesh at other scales.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, RtbError
from ...core.doors.hosting import box_of, placed, scales_of, with_rounding
from ...core.doors.results import Report, judged_again, remeasured, scaled
from .. import marks
from . import attributes
from .placement import world_matrix
from .results import applied_transform, load_fit, load_matrix, load_report, stored_transform
from .sources import EDITED

_FLATTEST = 1e-9
_LENGTH = re.compile(r"\d(\.|e-)\d")  # counts have neither


def true_report(obj: Object) -> Report:
    report = load_report(obj)
    if not marks.knows_folds(obj):
        report = load_fit(obj).report
    return _report_at(obj, report, world_matrix(obj), applied_transform(obj))


def panel_figures(obj: Object, quick: bool) -> dict[str, Any]:
    """It evaluates and changes nothing, so it may run while Blender draws."""
    matrix, applied = np.array(obj.matrix_world, float), stored_transform(obj)
    report = load_report(obj)
    figures = _report_at(obj, report, matrix, applied, quick).as_dict()
    if not marks.knows_folds(obj):
        del figures["folded_patches"]
    largest = float(scales_of(_change_since_fit(obj, matrix, applied))[0])
    return {**figures, "map_error": report.max_error * largest}


def _report_at(
    obj: Object, report: Report, matrix: Floats, applied: Floats | None, quick: bool = False
) -> Report:
    """Unevenly scaled patches are measured again; if `quick`, their figures are upper limits."""
    change = _change_since_fit(obj, matrix, applied)
    scales, remarks = scales_of(change), marks.remarks(obj)
    quick = quick or scales[-1] <= _FLATTEST * scales[0]
    if (scales != 1).any():
        options = marks.fit_options(obj)
        if any(map(_LENGTH.search, report.notes)):
            remarks.append("lengths in these notes are those at the scale of the fit")
        report = scaled(report, scales)
        if scales[0] != scales[-1] and not quick:
            report = remeasured(report, placed(load_fit(obj).surface, change))
        if options.get("tolerance") == "auto" and report.tolerance is not None:
            report = replace(report, tolerance=report.tolerance * float(scales[0]))
        uneven = scales[0] != scales[-1] and "angle" in options
        report = judged_again(report, float(options["angle"]) if uneven else None)
    if len(positions := attributes.positions(marks.mesh_of(obj))):
        report = with_rounding(report, box_of(positions), float(scales_of(matrix)[0]))
    return replace(report, notes=(*report.notes, *remarks, *[EDITED] * (applied is None)))


def _change_since_fit(obj: Object, matrix: Floats, applied: Floats | None) -> Floats:
    """(4, 4): from the stored patches to the world."""
    if not np.isfinite(matrix).all():
        raise RtbError("its transform is not finite")
    placing = matrix if applied is None else matrix @ applied
    return placing @ np.linalg.inv(load_matrix(obj, "stretch"))
