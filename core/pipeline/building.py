"""The host's side: orders into batches, batches to the workers, and a failure to its part."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeAlias

from ..arrays import Steps
from ..cad.assembly import Assembly, CadFile, Part
from ..cad.kernel.plain import RawPart
from ..errors import RtbError
from ..workers.child import Done, Failed
from ..workers.pool import Crew, Job, crew_size, patience_for
from .orders import Built, Order
from .stages import build_batch

Say: TypeAlias = Callable[[str], None] | None
# Faces in a batch. With the most, numpy's calls cost little beside its arithmetic. A small file is
# still cut into a few, down to the least, where they cost a quarter.
_LEAST_FACES, _MOST_FACES, _FEW = 60, 300, 3
_FACES_A_WORKER = 500  # about as much work as it is to start one
_TRIFLE = 50  # faces: the host is done with so few before a worker could start
_SECONDS, _SECONDS_A_FACE = 60.0, 0.05  # without a sign of life: far more than any step takes
_REFINING = 10  # times as long, where the settings and not the faces decide the work
_NAMED = 3  # causes in one error


def build_parts(orders: Sequence[Order], jobs: int = 0, say: Say = None) -> Steps[list[Any]]:
    """For each order a `Built`, or what its `then` makes of that, or `Failed`.

    The batches depend on the orders alone, so the results are the same for any number of `jobs`.
    """
    sizes = [order.faces for order in orders]
    size = crew_size(jobs, 1 + int(sum(sizes) / _FACES_A_WORKER))
    if sum(sizes) < _TRIFLE and not any(isinstance(order.source, RawPart) for order in orders):
        return (yield from build_batch((orders, True)))
    outcomes: dict[int, Any] = {}
    rows_of: dict[Job, list[int]] = {}
    total, done = sum(sizes), 0.0

    def job_for(rows: list[int], heals: bool = True) -> Job:
        own = [orders[row] for row in rows]
        job = Job(build_batch, (own, heals), patience_for(_seconds(own)))
        rows_of[job] = rows
        return job

    with closing(Crew(size)) as crew:
        crew.waiting += map(job_for, _batches(sizes))
        while rows_of:
            for job in crew.poll():
                rows = rows_of.pop(job)
                if isinstance(job.outcome, Done):
                    outcomes |= zip(rows, job.outcome.value, strict=True)
                    done += sum(sizes[row] for row in rows)
                elif len(rows) > 1:  # Each alone, to find the one that is to blame.
                    crew.waiting.extendleft(job_for([row]) for row in rows)
                elif job.ended_worker and job.stage == "healing" and job.task[1]:
                    crew.waiting.appendleft(job_for(rows, heals=False))
                else:
                    outcomes[rows[0]], done = job.outcome, done + sizes[rows[0]]
            busy = [(job, rows_of[job]) for job in crew.busy.values()]
            if say and busy:
                job, rows = busy[0]
                place = f"Part {len(outcomes) + 1:,} of {len(orders):,}: " * (len(orders) > 1)
                say(f"{place}{orders[rows[0]].name} ({job.stage})")
            begun = sum((job.progress or 0) * sizes[row] for job, rows in busy for row in rows)
            yield (done + begun) / total
    return [outcomes[row] for row in range(len(orders))]


def read_parts_of(
    cad: CadFile, tolerance: float | None, jobs: int = 0, say: Say = None
) -> Steps[Assembly]:
    """Patches for each part that has a copy, close enough for its largest one."""
    stretches = cad.stretches()
    orders = {
        number: Order(raw.name, raw, tolerance and tolerance / max(1.0, stretch), then=_only_part)
        for number, (raw, stretch) in enumerate(zip(cad.parts, stretches.tolist(), strict=True))
        if stretch
    }
    parts = yield from build_parts(list(orders.values()), jobs, say)
    return assembled(cad, dict(zip(orders, parts, strict=True)))


def assembled(model: CadFile | Assembly, parts: Mapping[int, Part | Failed]) -> Assembly:
    """The model with these parts in place of its own. Those that failed are counted and named."""
    kept = {number: part for number, part in parts.items() if isinstance(part, Part)}
    notes, skipped = [], model.skipped_faces
    for number, failure in parts.items():
        if isinstance(failure, Failed):
            notes.append(f"the part {model.parts[number].name!r} is left out: {failure.cause}")
            skipped += _face_count(model.parts[number])
    if notes and not kept:
        raise RtbError("; ".join(["none of its parts is usable", *notes[:_NAMED], *model.notes]))
    numbers = {old: new for new, old in enumerate(kept)}
    nodes = tuple(replace(node, part=numbers.get(node.part, -1)) for node in model.nodes)
    return Assembly(tuple(kept.values()), nodes, (*model.notes, *notes), skipped)


def _seconds(orders: Sequence[Order]) -> float:
    asked = (order.options for order in orders if order.options)
    refines = any(o.distance or o.degree or o.max_size or o.valid_elements for o in asked)
    return _SECONDS * (_REFINING if refines else 1) + _SECONDS_A_FACE * sum(o.faces for o in orders)


def _only_part(built: Built) -> Part | None:
    return built.part


def _face_count(part: RawPart | Part) -> int:
    if isinstance(part, RawPart):
        return part.face_count
    faces = part.surface.faces
    return len(set(faces.numbers.tolist())) + faces.skipped if faces else 1


def _batches(sizes: Sequence[float]) -> Iterator[list[int]]:
    """The largest come first, so that no worker is left alone with one at the end."""
    batch: list[int] = []
    filled, room = 0.0, min(_MOST_FACES, max(_LEAST_FACES, sum(sizes) / _FEW))
    for row in sorted(range(len(sizes)), key=lambda row: -sizes[row]):
        if batch and filled + sizes[row] > room:
            yield batch
            batch, filled = [], 0.0
        batch.append(row)
        filled += sizes[row]
    if batch:
        yield batch
