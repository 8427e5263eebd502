"""Talk to child processes from inside a host program."""

import signal
import sys
from contextlib import suppress


def survive_broken_pipes() -> None:
    """Make writing to a child that has ended an `OSError`.

    Python sees to that when it starts by itself. Blender does not, and would die without a word.
    """
    if sys.platform != "win32" and signal.getsignal(signal.SIGPIPE) == signal.SIG_DFL:
        with suppress(ValueError):  # Only the main thread may.
            signal.signal(signal.SIGPIPE, signal.SIG_IGN)
