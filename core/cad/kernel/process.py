"""The host's side of the kernel's process. It waits in short steps, and needs no thread."""

import atexit
import importlib.util
import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from ...arrays import Steps
from ...errors import RtbError
from ...pipes import python_command, survive_broken_pipes

PATIENCE_VARIABLE = "RTB_CAD_SECONDS"
_SECONDS, _SECONDS_A_MEGABYTE = 60.0, 15.0
_POLL_SECONDS = 0.002
_START = """
import importlib.util, json, sys
folder, sys.path[:] = json.loads(input())
spec = importlib.util.spec_from_file_location("rtb_kernel", folder + "/__init__.py")
sys.modules["rtb_kernel"] = importlib.util.module_from_spec(spec)
importlib.import_module("rtb_kernel.worker").serve()
"""
# Loading the kernel takes a second or more, so its process waits a while for the next file.
_idle: list["subprocess.Popen[bytes]"] = []


def missing_kernel() -> str | None:
    """What to do, if Open CASCADE is not installed."""
    if importlib.util.find_spec("OCP") is not None:
        return None
    if __name__.startswith("bl_ext."):
        return "this build of the extension has no CAD kernel, as there is none for its platform"
    return (
        "reading CAD needs Open CASCADE, which is the extra [cad] of rtb-patches. Install it with: "
        'pip install "cadquery-ocp-novtk>=8.0,<8.1"'
    )


def run_kernel(job: str, request: Any, folder: Path, size: int) -> Steps[Any]:
    """Do a job of `worker.py`. `folder` is for scratch files; `size` is the input's, in bytes."""
    if cure := missing_kernel():
        raise RtbError(cure)
    seconds = _patience(size)
    (folder / "request").write_bytes(pickle.dumps((job, request, seconds)))
    began, child = monotonic(), None
    try:
        while not (folder / "started").exists() and (child is None or _idle_child_left(child)):
            child = _idle.pop() if _idle else _start()
            _send(child, str(folder))
            yield from _wait(child, folder, began, seconds, size)
        assert child is not None
        if not (folder / "answer").exists():
            raise RtbError(_last_words(child, folder, monotonic() - began >= seconds, seconds))
        refusal, answer = pickle.loads((folder / "answer").read_bytes())
        _idle.append(child)
        child = None
    finally:
        if child is not None:
            _stop(child)
    if refusal:
        raise RtbError(refusal)
    return answer


def _patience(size: int) -> float:
    given = os.environ.get(PATIENCE_VARIABLE)
    try:
        seconds = float(given) if given else _SECONDS + _SECONDS_A_MEGABYTE * size / 1e6
    except ValueError:
        seconds = 0.0
    if not 0 < seconds < 1e6:
        raise RtbError(f"{PATIENCE_VARIABLE} must be a number of seconds, not {given!r}")
    return seconds


def _idle_child_left(child: "subprocess.Popen[bytes]") -> bool:
    """Whether a child that had served before gave up waiting, just as it was asked again."""
    if child.poll() is None or not hasattr(child, "has_served"):
        return False
    _stop(child)
    return True


def _start() -> "subprocess.Popen[bytes]":
    try:
        child = subprocess.Popen(
            python_command(_START),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=Path(__file__).anchor,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise RtbError(f"the CAD kernel's process could not be started: {error}") from None
    _send(child, [str(Path(__file__).parent), [str(Path(entry).resolve()) for entry in sys.path]])
    return child


def _send(child: "subprocess.Popen[bytes]", message: Any) -> None:
    assert child.stdin is not None
    survive_broken_pipes()
    if child.poll() is not None:
        return
    with suppress(OSError):  # A dead child is noticed while waiting.
        child.stdin.write(json.dumps(message).encode() + b"\n")
        child.stdin.flush()


def _wait(
    child: "subprocess.Popen[bytes]", folder: Path, began: float, seconds: float, size: int
) -> Iterator[float]:
    expected = 1 + size / 1e6
    while child.poll() is None and (spent := monotonic() - began) < seconds:
        if (folder / "answer").exists():
            child.has_served = True  # type: ignore[attr-defined]
            return
        yield spent / (spent + expected)
        sleep(min(_POLL_SECONDS * (1 + spent), 10 * _POLL_SECONDS))


def _last_words(child: "subprocess.Popen[bytes]", folder: Path, late: bool, seconds: float) -> str:
    stage = "starting"
    with suppress(OSError):
        stage = (folder / "started").read_text("utf-8") or stage
    if late:
        return (
            f"the CAD kernel was still {stage} after {seconds:.0f} seconds, and was stopped; "
            f"to wait longer, set the environment variable {PATIENCE_VARIABLE}"
        )
    return (
        f"the CAD kernel crashed while {stage} (exit status {child.returncode}); "
        "export the model again, in another format if need be"
    )


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()
    assert child.stdin is not None
    with suppress(OSError):
        child.stdin.close()


@atexit.register
def stop_idle() -> None:
    while _idle:
        _stop(_idle.pop())
