"""Many pieces of work, in this process or in several others, with the same results.

`multiprocessing` cannot serve: inside Blender its children would not find this package, which is
loaded under a name that only Blender knows, and one child's crash would end the work of all.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import Any, Generic, TypeAlias

from ..arrays import Steps, T
from ..errors import RtbError
from ..pipes import python_command, survive_broken_pipes

_START = """
import importlib, importlib.util, os, pickle, sys, types
# On Windows, loading a library can hang while another thread waits on standard input.
orders = os.fdopen(os.dup(0), "rb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
name, folder, sys.path[:] = pickle.load(orders)
above = name
while above := above.rpartition(".")[0]:
    sys.modules[above] = types.ModuleType(above)
spec = importlib.util.spec_from_file_location(name, folder + "/__init__.py")
sys.modules[name] = importlib.util.module_from_spec(spec)
importlib.import_module(name + ".core.cli.worker").serve(orders)
"""
_WAIT_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Done(Generic[T]):
    value: T


@dataclass(frozen=True)
class Failed:
    cause: str


# Between outcomes stands the progress: how many tasks are done, with fractions.
Events: TypeAlias = Generator[float | Done[T] | Failed, None, None]


def run_all(work: Callable[[Any], Steps[T]], tasks: Sequence[Any], jobs: int) -> Events[T]:
    """Gives an outcome for each task, in their order. Closing it stops the work."""
    if min(jobs, len(tasks)) > 1:
        yield from _in_workers(work, tasks, jobs)
        return
    for number, task in enumerate(tasks):
        # Pickling lays arrays out anew, which can change last bits; so it is done here too.
        with closing(attempt(work, _copied(task))) as events:
            for event in events:
                yield number + event if isinstance(event, float) else _copied(event)


def attempt(work: Callable[[Any], Steps[T]], task: Any) -> Events[T]:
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


def _copied(item: T) -> T:
    return pickle.loads(pickle.dumps(item))


def _in_workers(work: Callable[[Any], Steps[T]], tasks: Sequence[Any], jobs: int) -> Events[T]:
    inbox: Queue[tuple[_Worker, Any]] = Queue()
    workers: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    progress: dict[int, float] = {}
    outcomes: dict[int, Done[T] | Failed] = {}
    begun = told = 0
    try:
        while told < len(tasks):
            while begun < len(tasks) and len(busy) < jobs:
                if len(workers) == len(busy):
                    workers.append(_Worker(inbox))
                worker = next(each for each in workers if each not in busy)
                worker.send((work, tasks[begun]))
                busy[worker], begun = begun, begun + 1
            try:
                worker, event = inbox.get(timeout=_WAIT_SECONDS)
            except Empty:
                continue
            if event is None:
                workers.remove(worker)
                event = worker.last_words()
            if isinstance(event, float):
                progress[busy[worker]] = event
            elif worker in busy:
                progress.pop(busy[worker], None)
                outcomes[busy.pop(worker)] = event
            while told in outcomes:
                yield outcomes.pop(told)
                told += 1
            yield float(begun - len(busy) + sum(progress.values()))
    finally:
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.end()


class _Worker:
    """A child process. Its events go into the inbox, and None when it has ended."""

    def __init__(self, inbox: Queue[tuple["_Worker", Any]]) -> None:
        survive_broken_pipes()
        try:
            self._child = subprocess.Popen(
                python_command(_START),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # Fewer threads could round differently, but idle ones must not spin.
                env={"OPENBLAS_THREAD_TIMEOUT": "4", **os.environ},
                # Ctrl-C reaches only this process, which then dismisses its workers.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise RtbError(f"no worker process could be started ({error}); use --jobs 1") from None
        self._outbox: Queue[bytes] = Queue()
        Thread(target=self._write, daemon=True).start()
        Thread(target=self._read, args=(inbox,), daemon=True).start()
        self.send((__name__.rsplit(".", 3)[0], str(Path(__file__).parents[2]), sys.path))

    def send(self, message: Any) -> None:
        self._outbox.put(pickle.dumps(message))

    def dismiss(self) -> None:
        self._outbox.put(b"")

    def end(self) -> int:
        """Its exit status, after some time to remove what it had begun to write."""
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            return self._child.wait(_GRACE_SECONDS)
        self._child.kill()
        return self._child.wait()

    def last_words(self) -> Failed:
        status = self.end()
        how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
        return Failed(
            f"its worker process ended {how}; if memory ran out, try again with fewer --jobs"
        )

    def _write(self) -> None:
        assert self._child.stdin is not None
        with suppress(OSError), self._child.stdin as stream:  # `_read` tells of a dead child
            while data := self._outbox.get():
                stream.write(data)
                stream.flush()

    def _read(self, inbox: Queue[tuple["_Worker", Any]]) -> None:
        assert self._child.stdout is not None
        try:
            with suppress(EOFError, pickle.UnpicklingError), self._child.stdout as stream:
                while True:
                    inbox.put((self, pickle.load(stream)))
        finally:
            inbox.put((self, None))
