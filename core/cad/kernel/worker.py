"""The child's loop: one job for each folder that is named on standard input."""

import faulthandler
import json
import pickle
import sys
from pathlib import Path
from typing import Any

from .plain import Refusal

_IDLE_SECONDS = 60
_NEEDS = (
    "It needs version 8.0 of cadquery-ocp-novtk and no other OCP beside it, and on Linux the "
    "system's libGL, libX11 and libexpat (Debian: apt install libgl1 libexpat1)"
)


def serve() -> None:
    while line := sys.stdin.readline():
        folder = Path(json.loads(line))
        job, request, seconds = pickle.loads((folder / "request").read_bytes())
        # The watchdog also ends a hang that outlives the host.
        faulthandler.dump_traceback_later(seconds + 5, exit=True)
        (folder / "draft").write_bytes(pickle.dumps(_answer(job, request, folder)))
        (folder / "draft").replace(folder / "answer")
        faulthandler.dump_traceback_later(_IDLE_SECONDS, exit=True)


def _answer(job: str, request: Any, folder: Path) -> tuple[str, Any]:
    def announce(stage: str) -> None:
        (folder / "started").write_text(stage, "utf-8")

    announce("loading")
    try:
        from .documents import read_document
        from .trimmed import sew_trimmed
    except ImportError as error:
        return f"the CAD kernel could not be loaded ({error}). {_NEEDS}", None
    try:
        return "", (read_document if job == "file" else sew_trimmed)(request, announce)
    except Refusal as refusal:
        return str(refusal), None
    except Exception as error:  # The kernel's exceptions share no base class of their own.
        return f"the CAD kernel failed on it ({type(error).__name__}: {error})", None
