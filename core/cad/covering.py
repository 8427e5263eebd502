"""From the kernel's plain parts to patches: the way of a CAD face, read from the top.

Every face arrives. One that is flawed or lost in its own chart is tried on a stand-in for its
surface, and as a last resort it gets flat patches between its edges, and counts as *rough*.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Steps, within
from ..patchwork.surface import Surface
from .attempts import Attempt, Task, attempt
from .geometry.brep import FAULTS, Brep
from .kernel.plain import Face, Part
from .mending.stand_ins import StandIn, stand_ins
from .mending.stitching import stitched

_BATCH = 2000  # faces that are worked on together: enough to spread the cost of numpy's calls
_UNSEEN = 1e-4  # of a part's size, as automatic quality: a stand-in may cost so much to cure a fold


@dataclass(frozen=True, eq=False)
class Covered:
    """A part's patches. Face numbers are the part's own, and there is one group."""

    surface: Surface | None  # None if no face is usable
    failures: list[tuple[int, str]]  # the missing faces, and the causes
    rough: Sequence[tuple[int, str]] = ()  # likewise


def cover_parts(parts: Sequence[Part], tolerances: Floats | None) -> Steps[list[Covered]]:
    """Patches for each part, close enough to its faces for a conversion to its tolerance."""
    each = [None] * len(parts) if tolerances is None else tolerances.tolist()
    tasks = [Task(part, tolerance) for part, tolerance in zip(parts, each, strict=True)]
    before = np.cumsum([0, *(len(part["faces"]) for part in parts)])
    firsts = np.unique(before[:-1] // _BATCH, return_index=True)[1]
    covered: list[Covered] = []
    for first, last in zip(firsts, [*firsts[1:], len(parts)], strict=True):
        progress = before[[first, last]] / max(before[-1], 1)
        covered += yield from within(_cover(tasks[first:last]), *progress)
    return covered


def _cover(tasks: list[Task]) -> Steps[list[Covered]]:
    brep = None
    with suppress(*FAULTS):
        given = [task.part for task in tasks]
        parts = stitched(given, whole := Brep(given))
        tasks = [replace(task, part=part) for task, part in zip(tasks, parts, strict=True)]
        brep = whole if all(new is old for new, old in zip(parts, given, strict=True)) else None
    attempts = yield from within(_around_faults(tasks, brep), 0.0, 0.9)
    covered = []
    for task, first in zip(tasks, attempts, strict=True):
        covered.append((yield from within(_rescued(task, first), 0.9, 0.9)))
    return covered


def _around_faults(tasks: list[Task], brep: Brep | None = None) -> Steps[list[Attempt]]:
    """Faces are worked on together, so one that breaks the arithmetic is found by halving."""
    with suppress(*FAULTS):
        return (yield from attempt(tasks, brep))
    attempts = []
    for task in tasks:
        bad = yield from _faulty(task, task.part["faces"])
        faces = [face for face in task.part["faces"] if face["number"] not in bad]
        (rest,) = yield from within(attempt([task.with_faces(faces)]), 1.0, 1.0)
        lost = dict.fromkeys(bad, "its geometry is degenerate")
        attempts.append(replace(rest, lost=rest.lost | lost))
    return attempts


def _faulty(task: Task, faces: list[Face]) -> Steps[set[int]]:
    with suppress(*FAULTS):
        yield from within(attempt([task.with_faces(faces)]), 1.0, 1.0)
        return set()
    if len(faces) <= 1:
        return {face["number"] for face in faces}
    first = yield from _faulty(task, faces[: len(faces) // 2])
    return first | (yield from _faulty(task, faces[len(faces) // 2 :]))


def _rescued(task: Task, first: Attempt) -> Steps[Covered]:
    """The part is covered again, but only once, when all its stand-ins are chosen."""
    task, faces = replace(task, size=first.size), task.part["faces"]
    troubled = [face for face in faces if face["number"] in first.lost | first.flawed]
    chosen = yield from _chosen_stand_ins(task, first, troubled)
    final, rough = first, {}
    if chosen:
        (final,) = yield from _around_faults([task.with_stand_ins(chosen)])
        if len(final.lost) > len(first.lost):
            final, chosen = first, {}
    for number, stand_in in chosen.items():
        if stand_in.is_rough and number not in final.lost:
            rough[number] = first.lost.get(number, "its surface is not regular")
    failures, surface = [*task.part["failures"], *final.lost.items()], final.surface
    if surface is not None and surface.faces is not None:
        counted = replace(surface.faces, skipped=len(failures), rough=len(rough))
        surface = replace(surface, faces=counted)
    return Covered(surface, failures, sorted(rough.items()))


def _chosen_stand_ins(task: Task, first: Attempt, faces: list[Face]) -> Steps[dict[int, StandIn]]:
    offers: dict[int, tuple[StandIn, StandIn]] = {}
    trials = []
    for face in faces:
        yield 0.0
        alone, number = task.with_faces([face]), face["number"]
        with suppress(*FAULTS):
            if (found := stand_ins(alone.part, task.accuracy)) is None:
                continue
            height, plane = found
            if number in first.lost or height.error <= first.flawed[number] + _UNSEEN * first.size:
                offers[number] = height, plane
                trials.append(alone.with_stand_ins({number: height}))
    tried = (yield from _around_faults(trials)) if trials else []
    chosen = {}
    for (number, (height, plane)), trial in zip(offers.items(), tried, strict=True):
        if number in first.lost:
            chosen[number] = plane if trial.lost else height
        elif not (trial.lost or trial.flawed):
            chosen[number] = height
    return chosen
