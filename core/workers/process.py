"""The host's side of one child process. Its two threads only move bytes through the pipes."""

import os
import pickle
import secrets
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from queue import Queue
from threading import Thread
from time import monotonic
from typing import Any, TypeAlias

from ..errors import RtbError
from .child import receive, send

_START = """
import importlib, importlib.util, os, pickle, sys, types
# On Windows, loading a library can hang while another thread waits on standard input.
orders = os.fdopen(os.dup(0), "rb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
start = pickle.loads(orders.read(int.from_bytes(orders.read(8))))
name, folder, scratch, lifeline, sys.path[:] = start
if lifeline is not None:
    import fcntl
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
above = name
while above := above.rpartition(".")[0]:
    sys.modules[above] = types.ModuleType(above)
spec = importlib.util.spec_from_file_location(name, folder + "/__init__.py")
sys.modules[name] = importlib.util.module_from_spec(spec)
importlib.import_module(name + ".core.workers.child").serve(orders, scratch)
"""
_GRACE_SECONDS = 2.0
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

Inbox: TypeAlias = "Queue[tuple[Worker, bytes]]"


class Worker:
    """Its messages go into `inbox`, and an empty one when it has ended.

    One that works `apart` prints nothing, holds no folder, and keeps to one core. Any other stands
    in for the host: it has the host's folder and terminal, and rounds as the host does.
    """

    def __init__(self, inbox: Inbox, apart: bool) -> None:
        self.inbox, self.apart = inbox, apart
        self.heard, self.has_ended = monotonic(), False
        self._scratch = _temporary_folder() / f"rtb-{secrets.token_hex(8)}"
        _survive_broken_pipes()
        # When this pipe closes, however the host ends, SIGIO ends the child even in native code.
        far: int | None = None
        self._lifeline: int | None = None
        if apart and sys.platform == "linux":
            far, self._lifeline = os.pipe()
        try:
            self._child = subprocess.Popen(
                _python_command(_START),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL if apart else None,
                pass_fds=() if far is None else (far,),
                cwd=Path(__file__).anchor if apart else None,
                # Idle threads must not spin.
                env={
                    "OPENBLAS_THREAD_TIMEOUT": "4",
                    **os.environ,
                    **(_ONE_THREAD if apart else {}),
                },
                # Ctrl-C reaches only the host, which then dismisses its workers.
                start_new_session=True,
                creationflags=getattr(
                    subprocess, "CREATE_NO_WINDOW" if apart else "CREATE_NEW_PROCESS_GROUP", 0
                ),
            )
        except OSError as error:
            _close(self._lifeline)
            raise RtbError(f"no worker process could be started: {error}") from None
        finally:
            _close(far)
        self._outbox: Queue[bytes] = Queue()
        Thread(target=self._write, daemon=True).start()
        Thread(target=self._read, daemon=True).start()
        package = __name__.rsplit(".", 3)[0], str(Path(__file__).parents[2])
        self.send(
            (*package, str(self._scratch), far, [str(Path(entry).resolve()) for entry in sys.path])
        )

    @property
    def pid(self) -> int:
        return self._child.pid

    def send(self, message: Any) -> None:
        _survive_broken_pipes()
        self.heard = monotonic()
        self._outbox.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def dismiss(self) -> None:
        """One that works apart is killed. A stand-in first removes what it had begun to write."""
        _survive_broken_pipes()
        self._outbox.put(b"")
        if self.apart and not self.has_ended:
            self._child.kill()

    def end(self, deadline: float | None = None) -> int | None:
        """Its exit status, unless the system is still clearing it away at the `deadline`."""
        self.dismiss()
        seconds = _GRACE_SECONDS if deadline is None or not self.apart else deadline - monotonic()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(max(0, seconds))
        self._child.kill()
        self._remove_scratch()
        return self._child.poll()

    def _remove_scratch(self) -> None:
        with suppress(OSError):
            self._scratch.unlink()

    def _write(self) -> None:
        assert self._child.stdin is not None
        with suppress(OSError), self._child.stdin as stream:  # `_read` tells of a dead child
            while data := self._outbox.get():
                send(stream, data)

    def _read(self) -> None:
        assert self._child.stdout is not None
        try:
            with self._child.stdout as stream:
                while data := receive(stream):
                    self.heard = monotonic()
                    self.inbox.put((self, data))
        finally:
            self.has_ended = True
            self._outbox.put(b"")
            self.inbox.put((self, b""))
            self._child.wait()
            self._remove_scratch()
            _close(self._lifeline)


def _close(descriptor: int | None) -> None:
    if descriptor is not None:
        os.close(descriptor)


def _temporary_folder() -> Path:
    try:
        return Path(tempfile.gettempdir())
    except OSError:  # None takes a file. Only a task that needs one will mind.
        return Path(os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp")


def _python_command(code: str) -> list[str]:
    """Runs the code in a Python that is set up as this one is, and ignores the current folder.

    Blender ignores a PYTHONHOME that is meant for another Python, and its child would die of it.
    It also takes file names for UTF-8, whatever the locale.
    """
    own = sys.flags
    flags = {"-E": own.ignore_environment, "-s": own.no_user_site, "-Xutf8": own.utf8_mode}
    # A Blender that has not found its Python gives None, which would not be an `OSError`.
    return [sys.executable or "", "-P", *(flag for flag in flags if flags[flag]), "-c", code]


def _survive_broken_pipes() -> None:
    """Make writing to a child that has ended an `OSError`.

    Python sees to that when it starts by itself. Blender does not, and would die without a word.
    Gmsh undoes it without Python's knowledge, so it is done again each time.
    """
    if sys.platform != "win32" and not callable(signal.getsignal(signal.SIGPIPE)):
        with suppress(ValueError):  # Only the main thread may.
            signal.signal(signal.SIGPIPE, signal.SIG_IGN)
