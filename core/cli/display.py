"""Reports in words, and the progress bar."""

import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..conversion.report import Report

_BAR = 24


def report_lines(report: Report, fitted: bool, **extras: Any) -> Iterator[str]:
    degrees = dict.fromkeys((report.lowest_degree, report.highest_degree))
    rows = {
        **dict(_cad_rows(report, extras)),
        "patches": f"{report.patches:,} of degree {' to '.join(map(str, degrees))}",
        "control points": f"{report.control_points:,}",
    }
    if fitted:
        rows["error"] = f"{report.max_error:.4g} measured, {report.error_bound:.4g} proven bound"
    if report.tolerance is not None:
        rows["tolerance"] = f"{report.tolerance:g}, {'met' if report.tolerance_met else 'NOT MET'}"
    folded = f"{report.folded_patches:,} not proven free of folds"
    rows["folded patches"] = folded if report.folded_patches else "none, proven"
    if "worst_shape" in extras:
        rows["elements"] = (
            f"order {extras['element_order']}, {extras['invalid_elements']:,} invalid"
        )
        rows["worst shape"] = f"{extras['worst_shape']:.3g} (minSJ: valid above 0, ideal at 1)"
    rows["joins"] = (
        f"{report.c1_joins:,} C1, {report.g1_joins:,} G1, {report.crease_joins:,} creases, "
        f"{report.unwelded_joins:,} not welded"
    )
    rows["edges"] = (
        f"{report.open_edges:,} open, {report.non_manifold_edges:,} non-manifold, "
        f"{report.collapsed_edges:,} collapsed"
    )
    if report.c1_joins + report.g1_joins:
        rows["largest kink"] = f"{report.max_kink_degrees:.3g} degrees"
    rows["area"] = f"{report.area:.8g}"
    if report.volume is not None:
        rows["volume"] = f"{report.volume:.8g}"
    return (f"  {name:<15} {text}" for name, text in rows.items())


def _cad_rows(report: Report, extras: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if "parts" in extras:
        yield "parts", f"{extras['parts']:,} ({extras['distinct_parts']:,} different)"
        yield "unit", extras["unit"]
    if "faces" in extras:
        skipped = f"{report.skipped_faces:,} SKIPPED" if report.skipped_faces else "none skipped"
        yield "faces", f"{extras['faces']:,}, {skipped}"
        yield "widest gap", f"{extras['gap']:.3g} between the file's own faces"
        yield "source error", f"{report.source_error:.4g} measured from the CAD faces, not proven"


class ProgressBar:
    """One line on standard error, drawn only on a terminal."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._text = names, ""
        self._shown = sys.stderr.isatty()

    def draw(self, progress: float, file: int) -> None:
        """`progress` counts files, and `file` is the first that is not done."""
        if file < (count := len(self._names)):
            filled = "#" * int(_BAR * progress / count)
            self._write(f"[{filled:.<{_BAR}}] {file + 1}/{count} {self._names[file]}")

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if self._shown and text != self._text:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)
        self._text = text
