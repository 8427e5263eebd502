"""Reports in words, and the progress bar."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from unicodedata import category

from ..conversion.report import Report
from ..formats.text import counted

_BAR = 24
_UNFOLDED = {"parts", "unit", "faces", "patches", "tolerance", "area", "volume"}
_UNFOLDED |= {"elements", "smallest angle"}


def as_text(text: str) -> str:
    """A name must not steer the terminal, nor begin a line."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if category(c) in ("Cc", "Cf", "Zl", "Zp") else c for c in text)


def report_lines(report: Report, fitted: bool, folded: bool = False, **extras: Any) -> list[str]:
    """The verdict, what to do about it, and the figures; when `folded`, only the main ones."""
    findings = list(_findings(report, fitted, extras))
    rows = [("result", ", ".join(finding for finding, _ in findings))]
    rows += [("what to do", advice) for _, advice in findings if advice]
    figures = _figures(report, fitted, extras)
    rows += [row for row in figures.items() if not folded or row[0] in _UNFOLDED]
    rows += [("more", "with --details")] * folded
    return [f"  {name:<15} {text}" for name, text in rows]


def _findings(report: Report, fitted: bool, extras: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Is it complete, closed and within tolerance? Each answer, with its advice."""
    if report.skipped_faces:
        yield "INCOMPLETE", "the notes name what is missing: mend or supply that, and export again"
    elif report.rough_faces:
        rough = f"complete but for {counted(report.rough_faces, 'rough face')}"
        yield rough, "the notes name the rough faces: if they matter, mend them in the CAD system"
    else:
        yield "complete", ""
    if report.volume is not None:
        yield "closed", ""
    else:
        advice = "if it is meant to be a solid, sew it in the CAD system, and export it as STEP"
        yield "not closed", advice if "faces" in extras and not report.skipped_faces else ""
    if report.tolerance is not None and report.tolerance_met:
        yield "within tolerance", ""
    elif report.tolerance is not None and report.source_error >= report.tolerance:
        advice = f"the file's own faces lie {report.source_error:.2g} apart: raise --tolerance"
        yield "NOT within tolerance", advice
    elif report.tolerance is not None:
        yield "NOT within tolerance", "raise --tolerance, or the limit that the notes name"
    elif fitted:
        yield f"within {report.error_bound:.4g}", ""
    if invalid := extras.get("invalid_elements"):
        yield counted(invalid, "INVALID element"), "lower --max-size, or give --min-angle"


def _figures(report: Report, fitted: bool, extras: Mapping[str, Any]) -> dict[str, str]:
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
    if report.smallest_angle is not None:
        rows["smallest angle"] = f"{report.smallest_angle:.3g} degrees"
    if (crossing := report.crossing_elements) is not None:
        rows["crossing"] = f"{counted(crossing, 'element')} cut others" if crossing else "none"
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
    return rows


def _cad_rows(report: Report, extras: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if "parts" in extras:
        yield "parts", f"{extras['parts']:,} ({extras['distinct_parts']:,} different)"
        yield "unit", extras["unit"]
    if "faces" in extras:
        skipped = f"{report.skipped_faces:,} SKIPPED" if report.skipped_faces else "none skipped"
        rough = f", {report.rough_faces:,} rough" * bool(report.rough_faces)
        yield "faces", f"{extras['faces']:,}, {skipped}{rough}"
        yield "widest gap", f"{extras['gap']:.3g} between the file's own faces"
        yield "source error", f"{report.source_error:.4g} measured from the CAD faces, not proven"


class Output:
    """Standard output. If its disk is full, the work goes on, and `failure` holds the cause."""

    def __init__(self) -> None:
        self.failure = ""

    def write(self, *lines: str) -> None:
        try:
            print(*map(as_text, lines), sep="\n", flush=True)
        except BrokenPipeError:
            raise
        except OSError as error:
            self.failure = self.failure or error.strerror or str(error)
            self.give_up()

    def give_up(self) -> None:
        """Else Python would complain again when it flushes at exit."""
        with suppress(OSError, ValueError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


class ProgressBar:
    """One line on standard error, drawn only on a terminal."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._text = names, ""
        self._shown = sys.stderr.isatty()

    def draw(self, progress: float, file: int, words: str) -> None:
        """`progress` counts files, and `file` is the first that is not done."""
        if file < (count := len(self._names)):
            filled = "#" * int(_BAR * progress / count)
            name = self._names[file]
            about = as_text(words if words.startswith(name) else f"{name}: {words}")
            self._write(f"[{filled:.<{_BAR}}] {file + 1}/{count} {about}")

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if self._shown and text != self._text:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)
        self._text = text
