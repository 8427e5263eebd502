"""A child process of `--jobs`: tasks come on standard input, and events leave on its output."""

import os
import pickle
import signal
from _thread import interrupt_main
from contextlib import closing, suppress
from queue import Queue
from threading import Thread
from time import monotonic
from typing import Any, BinaryIO

from .jobs import attempt

_PROGRESS_SECONDS = 0.1


def serve(orders: BinaryIO) -> None:
    """Work until the orders end. That stops a task at once, as Ctrl-C would."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    tasks: Queue[Any] = Queue()
    with suppress(KeyboardInterrupt, BrokenPipeError), os.fdopen(os.dup(1), "wb") as events:
        os.dup2(2, 1)  # What anything prints must not get among the events.
        Thread(target=_listen, args=(orders, tasks), daemon=True).start()
        while (task := tasks.get()) is not None:
            told = 0.0
            with closing(attempt(*task)) as steps:
                for event in steps:
                    if not isinstance(event, float) or monotonic() - told > _PROGRESS_SECONDS:
                        pickle.dump(event, events)
                        events.flush()
                        told = monotonic()


def _listen(orders: BinaryIO, tasks: Queue[Any]) -> None:
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(orders))
    finally:
        interrupt_main()
        tasks.put(None)
