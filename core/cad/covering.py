"""From the kernel's plain parts to patches: the way of a CAD face, read from the top."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, Steps, within
from ..patchwork.combining import subset
from ..patchwork.surface import Surface
from .brep import Brep
from .fits import curve_fit
from .kernel.plain import Face, Part
from .outline import Outline
from .patches import patches_of
from .refinement import Refinement

_SHARE = 0.5  # of a tolerance; the rest is for the conversion
# Of a part's size: without a tolerance, at most, and at least.
_USUAL, _LOOSEST, _TIGHTEST = 5e-6, 1e-3, 1e-10
_DEGREES = ((2e-5, 6), (1e-7, 8), (0.0, 10))  # for accuracies down to these shares of the size
_BATCH = 2000  # faces that are worked on together, unless one part has more
_FAULTS = ArithmeticError, LookupError, ValueError


@dataclass(frozen=True, eq=False)
class Covered:
    """A part's patches. Face numbers are the part's own, and there is one group."""

    surface: Surface | None  # None if no face is usable
    failures: list[tuple[int, str]]  # the missing faces, and the causes


def cover_parts(parts: Sequence[Part], tolerances: Floats | None) -> Steps[list[Covered]]:
    """Patches for each part, close enough to its faces for a conversion to its tolerance."""
    before = np.cumsum([0, *(len(part["faces"]) for part in parts)])
    firsts = np.unique(before[:-1] // _BATCH, return_index=True)[1]
    covered: list[Covered] = []
    for first, last in zip(firsts, [*firsts[1:], len(parts)], strict=True):
        own = None if tolerances is None else tolerances[first:last]
        progress = before[[first, last]] / max(before[-1], 1)
        covered += yield from within(_cover_around_faults(parts[first:last], own), *progress)
    return covered


def _cover_around_faults(parts: Sequence[Part], tolerances: Floats | None) -> Steps[list[Covered]]:
    """Faces are worked on together, so one that breaks the arithmetic is found by halving."""
    with suppress(*_FAULTS):
        return (yield from _cover(parts, tolerances))
    covered = []
    for number, part in enumerate(parts):
        own = None if tolerances is None else tolerances[number : number + 1]
        bad = yield from _faulty(part, part["faces"], own)
        failures = [(face, "its geometry is degenerate") for face in sorted(bad)]
        faces = [face for face in part["faces"] if face["number"] not in bad]
        rest: Part = {**part, "faces": faces, "failures": part["failures"] + failures}
        covered += yield from within(_cover([rest], own), 1.0, 1.0)
    return covered


def _faulty(part: Part, faces: list[Face], tolerances: Floats | None) -> Steps[set[int]]:
    with suppress(*_FAULTS):
        yield from within(_cover([{**part, "faces": faces}], tolerances), 1.0, 1.0)
        return set()
    if len(faces) <= 1:
        return {face["number"] for face in faces}
    first = yield from _faulty(part, faces[: len(faces) // 2], tolerances)
    return first | (yield from _faulty(part, faces[len(faces) // 2 :], tolerances))


def _cover(parts: Sequence[Part], tolerances: Floats | None) -> Steps[list[Covered]]:
    brep = Brep(parts)
    if not brep.faces:
        return [Covered(None, failures) for failures in brep.failures]
    yield 0.05
    sizes = np.maximum(brep.sizes, 1e-100)
    shares = np.full(len(parts), _USUAL) if tolerances is None else _SHARE * tolerances / sizes
    shares = shares.clip(_TIGHTEST, _LOOSEST)
    degree = next(degree for least, degree in _DEGREES if shares.min() >= least)
    outline = Outline(brep, curve_fit(degree), shares * sizes)
    cover = yield from within(Refinement(outline).run(), 0.1, 0.9)
    for face, cause in outline.abandoned.items():
        brep.failures[brep.face_parts[face]].append((brep.faces[face]["number"], cause))
    if cover is None:
        return [Covered(None, failures) for failures in brep.failures]
    if not np.isfinite(cover.nets.sum() + cover.distances.sum()):
        raise FloatingPointError
    whole, gaps = patches_of(outline, cover)
    yield 0.95

    numbers = np.array([face["number"] for face in brep.faces])
    starts = np.searchsorted(brep.face_parts[whole.groups], np.arange(len(parts) + 1))
    return [
        Covered(_one_part(whole, np.arange(*span), numbers, gaps, len(failures)), failures)
        for *span, failures in zip(starts[:-1], starts[1:], brep.failures, strict=True)
    ]


def _one_part(
    whole: Surface, rows: Ints, numbers: Ints, gaps: Floats, skipped: int
) -> Surface | None:
    if not len(rows):
        return None
    own, faces = subset(whole, rows), whole.groups[rows]
    assert own.faces is not None
    return replace(
        own,
        groups=np.zeros_like(faces),
        group_names=("",),
        faces=replace(
            own.faces, numbers=numbers[faces], gap=float(gaps[faces].max()), skipped=skipped
        ),
    )
