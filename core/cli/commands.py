"""`rtb info` and `rtb convert`, over one file or many."""

import io
import json
import signal
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import RtbError
from ..formats import is_cad
from ..workers.child import Done, Failed, announced
from ..workers.pool import run_all, stop_workers
from .arguments import parse
from .display import Output, ProgressBar, as_text, report_lines
from .outputs import refusals
from .tasks import Outcome, Task, convert, info

DONE, FAILED, NOT_MET, PIPE_CLOSED = 0, 1, 3, 141
_BY_SIGNAL = 128  # and the signal's number, as shells have it


def main(argv: list[str] | None = None) -> int:
    """Run the command line, and give its exit status.

    >>> main(["--version"])  # doctest: +ELLIPSIS
    rtb 0...
    0
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the console's code page lacks must not stop the run.
            stream.reconfigure(errors="backslashreplace")
    output = Output()
    try:
        with _interruptible():
            return _run(parse(argv), output)
    except SystemExit as stop:
        return int(stop.code or 0)
    except RtbError as error:
        _say("error", str(error))
        return FAILED
    except KeyboardInterrupt as stop:
        stop_workers()
        with suppress(OSError):  # The terminal may be what has gone.
            print("\nrtb: interrupted", file=sys.stderr)
        return _BY_SIGNAL + int(stop.args[0] if stop.args else signal.SIGINT)
    except BrokenPipeError:  # The reader has gone, as `head` does.
        output.give_up()
        return PIPE_CLOSED


@contextmanager
def _interruptible() -> Iterator[None]:
    """Being told to end, or losing the terminal, is like Ctrl-C: no child and no draft stays."""

    def interrupt(number: int, _: Any) -> None:
        raise KeyboardInterrupt(number)

    replaced = []
    with suppress(ValueError):  # Only the main thread may.
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Blender's own handler of Ctrl-C, which Python knows as None, only sets a flag.
            if number and signal.getsignal(number) in (None, signal.SIG_DFL):
                signal.signal(number, interrupt)
                replaced.append(number)
    try:
        yield
    finally:
        for number in replaced:
            signal.signal(number, signal.SIG_DFL)


def _run(arguments: Namespace, output: Output) -> int:
    paths: list[Path] = arguments.inputs
    if arguments.jobs > 1 and len(paths) == 1 and not is_cad(paths[0]):
        _say("note", "--jobs has no effect here: it is for several files, or a CAD file's parts")
    bar = ProgressBar([path.name for path in paths])
    entries: list[dict[str, Any]] = []
    said: set[str] = set()
    work = info if arguments.command == "info" else convert
    with closing(run_all(work, _tasks(arguments), arguments.jobs)) as events:
        for event in events:
            if not isinstance(event, Done | Failed):
                bar.draw(event, len(entries), announced())
                continue
            bar.clear()
            path = paths[len(entries)]
            if isinstance(event, Failed):
                entries.append({"input": str(path), "error": _say("error", event.cause, path)})
            else:
                entries.append(_tell(event.value, path, arguments, output, said))
    bar.clear()
    status = _conclude(entries, arguments.json, output)
    if output.failure:
        raise RtbError(f"the report cannot be written to standard output: {output.failure}")
    return status


def _tasks(arguments: Namespace) -> list[Task]:
    # Each task takes the options along, so leave out what grows with the number of files.
    shared = Namespace(**vars(arguments) | {"inputs": None, "outputs": None})
    jobs = arguments.jobs if len(arguments.inputs) == 1 else min(arguments.jobs, 1)
    if arguments.command == "info":
        return [Task(shared, path, jobs=jobs) for path in arguments.inputs]
    rows = zip(arguments.inputs, arguments.outputs, refusals(arguments), strict=True)
    return [Task(shared, *row, jobs) for row in rows]


def _tell(
    outcome: Outcome, path: Path, arguments: Namespace, output: Output, said: set[str]
) -> dict[str, Any]:
    report = outcome.report
    if not arguments.json:
        # A script that reads the rows gets them all.
        folded = sys.stdout.isatty() and not arguments.details
        lines = report_lines(report, outcome.fitted, folded, **outcome.extras)
        output.write(outcome.heading, *lines)
    for note in report.notes:
        _say("note", note, path)
    for note in outcome.unused:
        if note not in said:
            said.add(_say("note", note))
    notes = [*report.notes, *outcome.unused]
    return {"input": str(path), **outcome.extras, **report.as_dict(), "notes": notes}


def _say(kind: str, text: str, path: Path | None = None) -> str:
    message = text if path is None or str(path) in text else f"{path}: {text}"
    with suppress(OSError):  # There is nowhere left to say that.
        print(f"rtb: {kind}: {as_text(message)}", file=sys.stderr)
    return message


def _conclude(entries: list[dict[str, Any]], as_json: bool, output: Output) -> int:
    found = Counter(map(_verdict, entries))
    counts = {name: found[name] for name in ("done", "not_met", "incomplete", "failed")}
    if len(entries) == 1:
        if as_json and not found["failed"]:
            output.write(json.dumps(entries[0]))
    elif as_json:
        output.write(json.dumps({"files": entries, **counts}))
    else:
        incomplete = f"{found['incomplete']} with skipped faces, " * bool(found["incomplete"])
        output.write(
            f"{len(entries)} files: {found['done']} done, {found['not_met']} not within "
            f"tolerance, {incomplete}{found['failed']} failed"
        )
    return FAILED if found["failed"] else DONE if found["done"] == len(entries) else NOT_MET


def _verdict(entry: dict[str, Any]) -> str:
    if "error" in entry:
        return "failed"
    if entry["skipped_faces"]:
        return "incomplete"
    return "done" if entry["tolerance_met"] else "not_met"
