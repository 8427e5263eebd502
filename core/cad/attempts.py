"""One try at the faces of some parts, all together: their patches, and what went wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Ints, Steps, within
from ..patchwork.combining import subset
from ..patchwork.surface import Surface
from .geometry.brep import Brep
from .geometry.fits import curve_fit
from .kernel.plain import Face, Part
from .layout.arcs import USUAL_SHARE
from .layout.outline import Outline
from .layout.refinement import Refinement
from .mending.corrections import corrected_faces
from .mending.stand_ins import StandIn
from .patches import patches_of

_SHARE = 0.5  # of a tolerance; the rest is for the conversion
# Of a part's size: beyond these, shapes are lost, or double precision runs out.
_LOOSEST, _TIGHTEST = 1e-3, 1e-10
# For accuracies down to these shares of the size: the least degree that follows a quarter circle.
_DEGREES = ((2e-5, 6), (1e-7, 8), (0.0, 10))


@dataclass(frozen=True, eq=False)
class Task:
    part: Part
    tolerance: float | None
    size: float | None = None  # of the whole part, where this holds only some of its faces
    stand_ins: dict[int, StandIn] = field(default_factory=dict)  # by face number

    @property
    def share(self) -> float:
        """The accuracy, over the size. That must be known."""
        if self.tolerance is None:
            return USUAL_SHARE
        return min(max(_SHARE * self.tolerance / (self.size or 1e-100), _TIGHTEST), _LOOSEST)

    @property
    def accuracy(self) -> float:
        return self.share * (self.size or 1e-100)

    def with_faces(self, faces: list[Face]) -> "Task":
        """These faces alone. If the size is known, with only their edges and vertices."""
        if self.size is None:
            return replace(self, part={**self.part, "faces": faces})
        used = {trim["edge"] for face in faces for loop in face["loops"] for trim in loop}
        edges = {edge: number for number, edge in enumerate(sorted(used))}
        ends = {vertex for edge in edges for vertex in self.part["edges"][edge]["vertices"]}
        vertices = {vertex: number for number, vertex in enumerate(sorted(ends))}
        part: Part = {**self.part, "edges": [], "faces": []}
        part["vertices"] = [self.part["vertices"][vertex] for vertex in vertices]
        for edge in (self.part["edges"][number] for number in edges):
            start, stop = edge["vertices"]
            part["edges"].append({**edge, "vertices": (vertices[start], vertices[stop])})
        for face in faces:
            part["faces"].append({**face, "loops": []})
            for loop in face["loops"]:
                part["faces"][-1]["loops"].append([{**t, "edge": edges[t["edge"]]} for t in loop])
        return replace(self, part=part)

    def with_stand_ins(self, stand_ins: dict[int, StandIn]) -> "Task":
        faces = [
            stand_ins[face["number"]].in_place_of(face) if face["number"] in stand_ins else face
            for face in self.part["faces"]
        ]
        return replace(self, part={**self.part, "faces": faces}, stand_ins=stand_ins)


@dataclass(frozen=True, eq=False)
class Attempt:
    surface: Surface | None  # None if no face is usable
    size: float
    lost: dict[int, str]  # by face number: the cause
    flawed: dict[int, float]  # curved faces that fold or stray: the widest gap at each


def attempt(tasks: Sequence[Task], brep: Brep | None = None) -> Steps[list[Attempt]]:
    """`brep` is that of the tasks' parts, if it is at hand."""
    brep = brep or Brep([task.part for task in tasks], [task.size for task in tasks])
    tasks = [
        replace(task, size=size) for task, size in zip(tasks, brep.sizes.tolist(), strict=True)
    ]
    attempts = [
        Attempt(None, task.size or 0.0, dict(lost), {})
        for task, lost in zip(tasks, brep.failures, strict=True)
    ]
    if not brep.faces:
        return attempts
    yield 0.05
    numbers, owners = np.array([face["number"] for face in brep.faces]), brep.face_parts
    stand_ins = [tasks[p].stand_ins.get(n) for p, n in zip(owners, numbers.tolist(), strict=True)]
    degree = next(n for least, n in _DEGREES if min(task.share for task in tasks) >= least)
    accuracies = np.array([task.accuracy for task in tasks])
    forced = np.array([each is not None and each.is_last for each in stand_ins])
    errors = np.array([0.0 if each is None else each.error for each in stand_ins])
    outline = Outline(brep, curve_fit(degree), accuracies, forced, errors)
    if corrected := corrected_faces(outline):
        news = {id(brep.faces[number]): face for number, face in corrected.items()}
        parts: list[Part] = [
            {**task.part, "faces": [news.get(id(face), face) for face in task.part["faces"]]}
            for task in tasks
        ]
        yield 0.07
        brep = Brep(parts, [task.size for task in tasks])
        outline = Outline(brep, curve_fit(degree), accuracies, forced, errors)
    cover = yield from within(Refinement(outline).run(), 0.1, 0.9)
    for face, cause in outline.abandoned.items():
        attempts[owners[face]].lost[int(numbers[face])] = cause
    if cover is None:
        return attempts
    if not np.isfinite(cover.nets.sum() + cover.distances.sum()):
        raise FloatingPointError
    faces = outline.plan.triangle_regions
    whole, gaps = patches_of(outline, replace(cover, distances=cover.distances + errors[faces]))
    for face in np.unique(faces[cover.flawed & ~brep.surfaces.is_plane[faces]]):
        attempts[owners[face]].flawed[int(numbers[face])] = float(gaps[face])
    yield 0.95

    starts = np.searchsorted(owners[whole.groups], np.arange(len(tasks) + 1))
    return [
        replace(each, surface=_one_part(whole, np.arange(start, stop), numbers, gaps))
        for each, start, stop in zip(attempts, starts[:-1], starts[1:], strict=True)
    ]


def _one_part(whole: Surface, rows: Ints, numbers: Ints, gaps: Floats) -> Surface | None:
    if not len(rows):
        return None
    own, faces = subset(whole, rows), whole.groups[rows]
    assert own.faces is not None
    numbered = replace(own.faces, numbers=numbers[faces], gap=float(gaps[faces].max()))
    return replace(own, groups=np.zeros_like(faces), group_names=("",), faces=numbered)
