"""Single precision holds a shape only near its origin, so a far shape gets an origin of its own."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..conversion.report import Report

FAR = 128  # sizes from the origin: there single precision loses 1e-5 of the size


def translation(shift: Floats) -> Floats:
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return matrix


def box_of(points: Floats) -> Floats:
    """(2, 3): the box round points (N, 3)."""
    return np.array([points.min(axis=0), points.max(axis=0)], float)


def is_far(box: Floats) -> bool:
    return bool(np.abs(box).max() > FAR * np.linalg.norm(box[1] - box[0]))


def own_origin(box: Floats) -> Floats:
    """(3,): zero, or for a far box the point nearest to its middle that single precision holds."""
    if not is_far(box):
        return np.zeros(3)
    return single(box.mean(axis=0))


def single(values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


def rounding_in(box: Floats) -> float:
    """The farthest that single precision moves a point of this box."""
    return float(np.linalg.norm(np.spacing(np.abs(box).max(axis=0).astype(np.float32)) / 2.0))


def with_rounding(report: Report, box: Floats, scale: float) -> Report:
    """The report of a mesh whose vertices fill this box, and are shown at this scale."""
    rounding = scale * rounding_in(box)
    if not is_far(box) or rounding < 1e-3 * report.error_bound:  # the report's last digit
        return report
    bound, limit = report.error_bound + rounding, report.tolerance
    missed = limit is not None and bound + report.source_error > limit
    note = (
        f"its vertices lie so far from its origin that single precision moves them by up to "
        f"{rounding:.2g}: convert or import it again with its origin nearer"
    )
    return replace(
        report,
        max_error=report.max_error + rounding,
        error_bound=bound,
        tolerance_met=report.tolerance_met and not missed,
        notes=(*report.notes, *[note] * (missed or rounding > report.error_bound)),
    )
