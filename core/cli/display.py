"""Reports in words, and the progress bar."""

import shutil
import sys
from collections.abc import Iterator

from ..arrays import Steps, T
from ..conversion.report import Report

_BAR = 24


def report_lines(report: Report, fitted: bool) -> Iterator[str]:
    degrees = dict.fromkeys((report.lowest_degree, report.highest_degree))
    rows = {
        "patches": f"{report.patches:,} of degree {' to '.join(map(str, degrees))}",
        "control points": f"{report.control_points:,}",
    }
    if fitted:
        rows["error"] = f"{report.max_error:.4g} measured, {report.error_bound:.4g} proven bound"
    if report.tolerance is not None:
        rows["tolerance"] = f"{report.tolerance:g}, {'met' if report.tolerance_met else 'NOT MET'}"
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


class ProgressBar:
    """One line on standard error, drawn only on a terminal."""

    def __init__(self, files: int) -> None:
        self._files, self._done, self._name = files, -1, ""
        self._shown = sys.stderr.isatty()

    def start(self, name: str) -> None:
        self._done, self._name = self._done + 1, name
        self._draw(0.0)

    def follow(self, steps: Steps[T]) -> T:
        """Run the work of the present file."""
        while True:
            try:
                self._draw(next(steps))
            except StopIteration as done:
                result: T = done.value
                return result

    def clear(self) -> None:
        self._write("")

    def _draw(self, fraction: float) -> None:
        filled = int(_BAR * (self._done + fraction) / self._files)
        self._write(f"[{'#' * filled:.<{_BAR}}] {self._done + 1}/{self._files} {self._name}")

    def _write(self, text: str) -> None:
        if self._shown:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)
