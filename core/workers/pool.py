"""Tasks shared out among child processes, with the same results for any number of them."""

import atexit
import os
import pickle
from collections import deque
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from numbers import Integral
from queue import Empty, Queue
from time import monotonic
from typing import Any

from ..arrays import Steps, T
from ..errors import RtbError
from ..limits import machine_memory
from .child import Done, Events, Failed, Work, attempt
from .process import Inbox, Worker

MAX_JOBS = 1024
PATIENCE_VARIABLE = "RTB_CAD_SECONDS"
_WAIT_SECONDS = 0.01  # short, as the host may be drawing a window between two steps
_PAUSE_SECONDS = 5  # between two polls: the host slept, and could not have heard a worker
_ENDING_SECONDS = 0.3  # to see killed workers go, which must not hold up Esc
_BYTES_A_WORKER = 2**30  # what one may need for a large part

_idle: list[Worker] = []  # started, and waiting for the next file
_hired: set[Worker] = set()


@dataclass(eq=False)
class Job:
    """A task, and what is known of it so far."""

    work: Work[Any]
    task: Any
    patience: float | None = None  # seconds without a sign of life, after which it is stopped
    is_last: bool = False  # it leaves its process large, so that ends with it
    progress: float | None = None  # None until a worker has taken it up
    stage: str = "starting"
    outcome: Done[Any] | Failed | None = None
    ended_worker: bool = False  # it failed by a crash or a hang


class Crew:
    """Up to `size` workers. Closing it stops all work; workers `apart` then wait for more."""

    def __init__(self, size: int, apart: bool = True) -> None:
        self.size, self._apart = size, apart
        self.waiting: deque[Job] = deque()
        self.busy: dict[Worker, Job] = {}
        self._free: list[Worker] = []
        self._served: set[Worker] = set()
        self._inbox: Inbox = Queue()
        self._polled = monotonic()

    def poll(self) -> list[Job]:
        """Hand out waiting jobs, and wait a moment. Gives the jobs that have ended."""
        paused, self._polled = monotonic() - self._polled > _PAUSE_SECONDS, monotonic()
        for worker in self.busy if paused else ():
            worker.heard = monotonic()
        self._hand_out()
        before = list(self.busy.values())
        with suppress(Empty):
            self._hear(*self._inbox.get(timeout=_WAIT_SECONDS))
            for _ in range(self._inbox.qsize()):
                self._hear(*self._inbox.get_nowait())
        for worker, job in list(self.busy.items()):
            if job.patience is not None and monotonic() - worker.heard > job.patience:
                self._lose(worker)
                job.ended_worker, job.outcome = True, _too_late(job)
        self._hand_out()
        return [job for job in before if job.outcome is not None]

    def prepare(self, work: Work[None], count: int) -> None:
        """Have so many workers, and let the new ones do this `work` first, unheard."""
        self._hand_out()
        while len(self.busy) + len(self._free) < count:
            self._free.insert(0, worker := self._hire())
            if worker not in self._served:
                worker.send((work,))

    def close(self) -> None:
        kept = self._free if self._apart else []
        ending = [worker for worker in (*self.busy, *self._free) if worker not in kept]
        _idle.extend(worker for worker in kept if worker in _hired)
        _hired.difference_update(self.busy, self._free)
        self.busy, self._free = {}, []
        _end(ending)

    def _hand_out(self) -> None:
        while self.waiting and len(self.busy) < self.size:
            worker, job = self._free.pop() if self._free else self._hire(), self.waiting.popleft()
            self.busy[worker] = job
            worker.send((job.work, job.task, job.patience))

    def _hire(self) -> Worker:
        while self._apart and _idle:
            worker = _idle.pop()
            worker.inbox = self._inbox
            if not worker.has_ended:
                self._served.add(worker)
                break
            worker.end()
        else:
            worker = Worker(self._inbox, self._apart)
        _hired.add(worker)
        return worker

    def _hear(self, worker: Worker, message: bytes) -> None:
        job = self.busy.get(worker)
        if not message:
            status = self._lose(worker)
            if job and job.progress is None and worker in self._served:
                self.waiting.appendleft(job)  # It gave up waiting, just as it was asked again.
            elif job:
                job.ended_worker, job.outcome = True, _crashed(job, status or 0)
        elif job is not None:
            event = pickle.loads(message)
            if isinstance(event, float):
                job.progress = event
            elif isinstance(event, str):
                job.stage = event
            else:
                job.outcome = event
                self._served.add(worker)
                self._free.append(worker)
                del self.busy[worker]
                if job.is_last:
                    self._lose(worker)

    def _lose(self, worker: Worker) -> int | None:
        self.busy.pop(worker, None)
        self._free = [other for other in self._free if other is not worker]
        _hired.discard(worker)
        return worker.end(None if worker.has_ended else monotonic())


def run_apart(work: Work[T], task: Any, patience: float) -> Steps[T]:
    """One task in a worker. Its failure is raised."""
    job = Job(work, task, patience)
    with closing(Crew(1)) as crew:
        crew.waiting.append(job)
        while not crew.poll():
            yield job.progress or 0.0
    if not isinstance(job.outcome, Done):
        raise RtbError(job.outcome and job.outcome.cause)
    value: T = job.outcome.value
    return value


def run_all(work: Work[T], tasks: Sequence[Any], jobs: int) -> Events[T]:
    """An outcome for each task, in their order. Between them stands how many are done.

    One job is this process itself, and more are stand-ins for it. Closing it stops the work.
    """
    if min(jobs, len(tasks)) <= 1:
        for number, task in enumerate(tasks):
            # Pickling lays arrays out anew, which can change last bits; so it is done here too.
            with closing(attempt(work, _copied(task))) as events:
                for event in events:
                    yield number + event if isinstance(event, float) else _copied(event)
        return
    untold, done = deque(Job(work, task) for task in tasks), 0
    with closing(Crew(jobs, apart=False)) as crew:
        crew.waiting += untold
        while untold:
            done += len(crew.poll())
            while untold and (outcome := untold[0].outcome) is not None:
                untold.popleft()
                yield outcome
            yield float(done + sum(job.progress or 0 for job in crew.busy.values()))


def crew_size(jobs: int, worth: int) -> int:
    """`jobs`, or for 0 what suits the machine, and work that is `worth` starting so many."""
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or not 0 <= jobs <= MAX_JOBS:
        raise RtbError(f"jobs must be a whole number from 0 to {MAX_JOBS}, not {jobs!r}")
    allowed = getattr(os, "sched_getaffinity", None)
    cores = len(allowed(0)) if allowed else os.cpu_count() or 1
    started = sum(not worker.has_ended for worker in _idle)
    fitting = int(machine_memory() / 2 / _BYTES_A_WORKER)
    return int(jobs) or max(1, min(cores, fitting, max(worth, started)))


def patience_for(seconds: float) -> float:
    """So many seconds, unless the environment says otherwise."""
    given = os.environ.get(PATIENCE_VARIABLE)
    with suppress(ValueError):
        if not given or 0 < float(given) < 1e6:
            return float(given or seconds)
    raise RtbError(f"{PATIENCE_VARIABLE} must be a number of seconds, not {given!r}")


@atexit.register
def stop_workers() -> None:
    """End every child, busy or not, and remove its temporary file."""
    workers = [*_idle, *_hired]
    _forget_workers()
    _end(workers)


def _forget_workers() -> None:
    _idle.clear()
    _hired.clear()


def _end(workers: Sequence[Worker]) -> None:
    for worker in workers:
        worker.dismiss()
    deadline = monotonic() + _ENDING_SECONDS
    for worker in workers:
        worker.end(deadline)


def _too_late(job: Job) -> Failed:
    return Failed(
        f"its process was still {job.stage} after {job.patience:.0f} seconds, and was stopped; "
        f"to wait longer, set the environment variable {PATIENCE_VARIABLE}"
    )


def _crashed(job: Job, status: int) -> Failed:
    how = f"signal {-status}" if status < 0 else f"exit status {status}"
    stage = "working" if job.stage == "starting" and job.progress is not None else job.stage
    return Failed(
        f"its process crashed while {stage} ({how}); if memory ran out, use fewer jobs, "
        "and else export the model again"
    )


def _copied(item: T) -> T:
    copy: T = pickle.loads(pickle.dumps(item))
    return copy


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)  # They stay the parent's.
