"""A child process: tasks come on standard input, and events leave on its output."""

import faulthandler
import gc
import os
import pickle
import signal
import traceback
from _thread import interrupt_main
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from time import monotonic
from typing import IO, Any, Generic, TypeAlias

from ..arrays import Steps, T
from ..errors import RtbError

_PROGRESS_SECONDS = 0.1
_IDLE_SECONDS = 60  # starting takes a second or two, so a child waits for the next file
_LATE_SECONDS = 5  # after the host should have stopped a hang, the child ends it by itself
_HEADER_BYTES = 8


@dataclass(frozen=True)
class Done(Generic[T]):
    value: T


@dataclass(frozen=True)
class Failed:
    cause: str


Work: TypeAlias = Callable[[Any], Steps[T]]
# Between outcomes stands the progress.
Events: TypeAlias = Generator[float | Done[T] | Failed, None, None]


class _Link:
    """What a task can reach of the child that runs it. In the host only `stage` is set."""

    events: IO[bytes] | None = None
    patience: float | None = None
    scratch: Path | None = None
    stage = ""
    leftovers: Any = None


def attempt(work: Work[T], task: Any) -> Events[T]:
    yield 0.0
    try:
        with closing(work(task)) as steps:
            while True:
                yield float(next(steps))
    except StopIteration as stop:
        yield Done(stop.value)
    except RtbError as error:
        yield Failed(str(error))
    except MemoryError:
        yield Failed("there is not enough memory")


def announce(stage: str) -> None:
    """Tell the host what the task does, in words that can follow "while"."""
    _Link.stage = stage
    _tell(stage)


def announced() -> str:
    """The last such words in this process."""
    return _Link.stage


def free_later(*things: Any) -> None:
    """Keep them until the task's outcome is on its way, since freeing them takes long."""
    _Link.leftovers = things


def scratch_file() -> Path:
    """A name for a temporary file, which the host removes however the child ends."""
    assert _Link.scratch is not None
    return _Link.scratch


def send(stream: IO[bytes], data: bytes) -> None:
    stream.write(len(data).to_bytes(_HEADER_BYTES, "big"))
    stream.write(data)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    """The next message, or nothing once the other side has gone."""
    size = int.from_bytes(stream.read(_HEADER_BYTES), "big")
    data = stream.read(size)
    return data if len(data) == size else b""


def serve(orders: IO[bytes], scratch: str) -> None:
    """Work until the orders end. That stops a task at once, as Ctrl-C would."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.freeze()
    tasks: Queue[bytes] = Queue()
    with suppress(KeyboardInterrupt, BrokenPipeError, Empty), os.fdopen(os.dup(1), "wb") as events:
        os.dup2(2, 1)  # What anything prints must not get among the events.
        _Link.events, _Link.scratch = events, Path(scratch)
        Thread(target=_listen, args=(orders, tasks), daemon=True).start()
        while order := tasks.get(timeout=_IDLE_SECONDS):
            work, *task = pickle.loads(order)
            if task:
                _do(work, *task)
            else:
                list(attempt(work, None))


def _do(work: Work[Any], task: Any, patience: float | None) -> None:
    _Link.patience, told = patience, -_PROGRESS_SECONDS
    try:
        with closing(attempt(work, task)) as steps:
            for event in steps:
                if not isinstance(event, float) or monotonic() - told > _PROGRESS_SECONDS:
                    _tell(event)
                    told = monotonic()
    except BrokenPipeError:
        raise
    except Exception as error:  # A fault of ours must cost only this task.
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        _tell(Failed(f"an internal error ({type(error).__name__}: {error}; {where})"))
    _Link.leftovers = None
    # The few cycles hold large arrays. What outlives a task is passed over from then on.
    gc.collect()
    gc.freeze()
    faulthandler.cancel_dump_traceback_later()


def _tell(event: Any) -> None:
    if _Link.events is not None:
        faulthandler.cancel_dump_traceback_later()  # A host that is paused is no hang.
        send(_Link.events, pickle.dumps(event, pickle.HIGHEST_PROTOCOL))
        if _Link.patience is not None:
            faulthandler.dump_traceback_later(_Link.patience + _LATE_SECONDS, exit=True)


def _listen(orders: IO[bytes], tasks: Queue[bytes]) -> None:
    try:
        while order := receive(orders):
            tasks.put(order)
    finally:
        interrupt_main()
        tasks.put(b"")
