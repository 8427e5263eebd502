"""Start and talk to child processes from inside a host program."""

import signal
import sys
from contextlib import suppress


def python_command(code: str) -> list[str]:
    """Runs the code in a Python that is set up as this one is, and ignores the current folder.

    Blender ignores a PYTHONHOME that is meant for another Python, and its child would die of it.
    It also takes file names for UTF-8, whatever the locale.
    """
    own = sys.flags
    flags = {"-E": own.ignore_environment, "-s": own.no_user_site, "-Xutf8": own.utf8_mode}
    # A Blender that has not found its Python gives None, which would not be an `OSError`.
    return [sys.executable or "", "-P", *(flag for flag in flags if flags[flag]), "-c", code]


def survive_broken_pipes() -> None:
    """Make writing to a child that has ended an `OSError`.

    Python sees to that when it starts by itself. Blender does not, and would die without a word.
    Gmsh undoes it without Python's knowledge, so it is done again each time.
    """
    if sys.platform != "win32" and not callable(signal.getsignal(signal.SIGPIPE)):
        with suppress(ValueError):  # Only the main thread may.
            signal.signal(signal.SIGPIPE, signal.SIG_IGN)
