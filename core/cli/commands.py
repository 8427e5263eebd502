"""`rtb info` and `rtb convert`, over one file or many."""

import io
import json
import os
import sys
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..arrays import Steps, within
from ..conversion.conversion import convert_steps
from ..conversion.measures import describe
from ..conversion.report import Report, Result
from ..errors import RtbError
from ..formats import MESH_SUFFIXES, read, write
from ..meshing.tessellation import tessellate_steps
from .arguments import parse
from .display import ProgressBar, report_lines

DONE, FAILED, NOT_MET, INTERRUPTED, PIPE_CLOSED = 0, 1, 3, 130, 141


@dataclass(frozen=True)
class _Outcome:
    heading: str
    report: Report
    fitted: bool
    extras: dict[str, Any] = field(default_factory=dict)


def main(argv: list[str] | None = None) -> int:
    """Run the command line, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the console's code page lacks must not stop the run.
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(parse(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        print("\nrtb: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED


def _run(arguments: Namespace) -> int:
    bar = ProgressBar(len(arguments.inputs))
    entries: list[dict[str, Any]] = []
    for number, path in enumerate(arguments.inputs):
        bar.start(path.name)
        try:
            work = _info(path) if arguments.command == "info" else _convert(arguments, number)
            outcome = bar.follow(work)
        except (RtbError, MemoryError) as error:
            cause = str(error) if isinstance(error, RtbError) else "there is not enough memory"
            message = cause if str(path) in cause else f"{path}: {cause}"
            bar.clear()
            print(f"rtb: error: {message}", file=sys.stderr)
            entries.append({"input": str(path), "error": message})
            continue
        bar.clear()
        entries.append({"input": str(path), **outcome.extras, **outcome.report.as_dict()})
        if not arguments.json:
            print(
                outcome.heading, *report_lines(outcome.report, outcome.fitted), sep="\n", flush=True
            )
        for note in outcome.report.notes:
            print(f"rtb: note: {note if str(path) in note else f'{path}: {note}'}", file=sys.stderr)

    failed = sum("error" in entry for entry in entries)
    missed = sum(not entry.get("tolerance_met", True) for entry in entries)
    done = len(entries) - failed - missed
    if len(entries) == 1:
        if arguments.json and not failed:
            print(json.dumps(entries[0]))
    elif arguments.json:
        print(json.dumps({"files": entries, "done": done, "not_met": missed, "failed": failed}))
    else:
        print(f"{len(entries)} files: {done} done, {missed} not within tolerance, {failed} failed")
    sys.stdout.flush()
    return FAILED if failed else NOT_MET if missed else DONE


def _info(path: Path) -> Steps[_Outcome]:
    surface = read(path)
    yield 0.5
    groups = [name for name in surface.group_names if name]
    heading = (
        f"{path}: {'rational' if surface.is_rational else 'polynomial'}, size {surface.size:.4g}"
    )
    if groups:
        heading += f", groups: {', '.join(groups[:12])}{', ...' if groups[12:] else ''}"
    extras = {"rational": surface.is_rational, "size": surface.size, "groups": groups}
    return _Outcome(heading, describe(surface), False, extras)


def _convert(arguments: Namespace, number: int) -> Steps[_Outcome]:
    path, output = arguments.inputs[number], arguments.outputs[number]
    surface = read(path)
    _check_free(arguments, number)
    if arguments.keep_rational:
        result = Result(surface, describe(surface))
    else:
        result = yield from within(convert_steps(surface, arguments.options), 0.1, 0.7)
    if arguments.to_folder:
        try:
            output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RtbError(f"{output.parent}: cannot make the folder: {error.strerror}") from None
    heading, extras = f"{path} -> {output}", {"output": str(output)}
    if output.suffix.lower() not in MESH_SUFFIXES:
        write(result.surface, output, unit=arguments.unit)
        return _Outcome(heading, result.report, not arguments.keep_rational, extras)
    meshing = tessellate_steps(
        result.surface, arguments.resolution, deflection=arguments.deflection
    )
    mesh = yield from within(meshing, 0.7, 0.9)
    write(mesh, output)
    counts = {"vertices": len(mesh.vertices), "triangles": len(mesh.triangles)}
    heading += f" ({len(mesh.vertices):,} vertices, {len(mesh.triangles):,} triangles)"
    return _Outcome(heading, result.report, not arguments.keep_rational, {**extras, **counts})


def _check_free(arguments: Namespace, number: int) -> None:
    """Before the work: refuse to write nowhere, over an input, or over this run's own output."""
    output = arguments.outputs[number]
    if output in arguments.outputs[:number]:
        raise RtbError(f"an earlier input has the same name, and would lose its output {output}")
    try:
        if not arguments.to_folder and not output.parent.is_dir():
            raise RtbError(f"{output}: cannot write: there is no folder {output.parent}")
        is_input = output.exists() and any(
            p.exists() and output.samefile(p) for p in arguments.inputs
        )
    except OSError as error:
        raise RtbError(f"{output}: {error.strerror}") from None
    if is_input:
        raise RtbError(f"{output} is an input, and would be overwritten: choose another output")
