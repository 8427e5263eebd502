"""From the kernel's plain parts to patches: the way of a CAD model, read from the top."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Steps, within
from ..checks import check_positive
from ..errors import RtbError
from ..patchwork.combining import subset
from ..patchwork.provenance import CadFaces
from ..patchwork.surface import Surface
from . import assembly
from .brep import Brep
from .fits import curve_fit
from .kernel.plain import Face, Model, Part
from .outline import Outline
from .patches import patches_of
from .refinement import Refinement

_SHARE = 0.5  # of a tolerance; the rest is for the conversion
# Of a part's size: without a tolerance, at most, and at least.
_USUAL, _LOOSEST, _TIGHTEST = 5e-6, 1e-3, 1e-10
_DEGREES = ((2e-5, 6), (1e-7, 8), (0.0, 10))  # for accuracies down to these shares of the size
_BATCH = 2000  # faces that are worked on together, unless one part has more
_FAULTS = ArithmeticError, LookupError, ValueError
_GROSS = 5e-3  # of a part's size
_NAMED = 8  # skipped faces in one note


@dataclass(frozen=True, eq=False)
class Covered:
    """A part's patches. Face numbers are the part's own, and there is one group."""

    surface: Surface | None  # None if no face is usable
    failures: list[tuple[int, str]]  # the missing faces, and the causes


def check_tolerance(tolerance: Any) -> float | None:
    """A length, or None where each part's size is to set it."""
    if tolerance is None or (isinstance(tolerance, str) and tolerance == "auto"):
        return None
    return check_positive(tolerance, "tolerance")


def assembly_of(
    model: Model, tolerance: float | None, scale: float, missing: int
) -> Steps[assembly.Assembly]:
    """`scale` takes millimetres to the unit of `tolerance` and of the result.

    Each of the `missing` external parts counts as one skipped face, since no one knows more.
    """
    nodes = [
        assembly.Node(
            node["name"],
            node["parent"],
            np.array([*node["matrix"], (0, 0, 0, 1)])
            * np.array([[1, 1, 1, scale]] * 3 + [[1] * 4]),
            node["part"],
            node["colour"],
        )
        for node in model["nodes"]
    ]
    stretches = _stretches(assembly.Assembly((), tuple(nodes)), len(model["parts"]))
    tolerances = None if tolerance is None else tolerance / (scale * stretches)
    covered = yield from cover_parts(model["parts"], tolerances)

    parts: list[assembly.Part] = []
    numbers, notes, skipped = {}, list(model["notes"]), missing + len(model["lost"])
    if model["lost"]:
        notes.append(f"the CAD kernel could not build {_some(model['lost'])}")
    for number, (plain, own) in enumerate(zip(model["parts"], covered, strict=True)):
        named = [f"face {face} ({cause})" for face, cause in sorted(own.failures)]
        words = [f"the part {plain['name']!r} lacks {_some(named)}"] if named else []
        if own.surface is None:
            notes, skipped = notes + words, skipped + len(named)
            continue
        numbers[number] = len(parts)
        surface = own.surface if scale == 1 else own.surface.transformed(np.diag([scale] * 3 + [1]))
        words += _gross_errors(plain["name"], surface)
        parts.append(_coloured(plain, replace(surface, notes=tuple(words))))
    if not parts:
        raise RtbError("; ".join(["none of its faces is usable", *notes]))
    nodes = [replace(node, part=numbers.get(node.part, -1)) for node in nodes]
    return assembly.Assembly(tuple(parts), tuple(nodes), tuple(notes), skipped)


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
        faces=CadFaces(numbers[faces], own.faces.errors, float(gaps[faces].max()), skipped),
    )


def _gross_errors(name: str, surface: Surface) -> list[str]:
    """Automatic quality allows for a file's gaps, but one that shows must not pass in silence."""
    assert surface.faces is not None
    numbers, errors = surface.faces.numbers, surface.faces.errors
    faces = [f"face {face}" for face in np.unique(numbers[errors > _GROSS * surface.size]).tolist()]
    if not faces:
        return []
    share = errors.max() / surface.size
    return [
        f"the part {name!r} has gaps of up to {share:.1%} of its size, closed at {_some(faces)}"
    ]


def _coloured(plain: Part, surface: Surface) -> assembly.Part:
    """One group for each colour, and each face's texture coordinates within the unit square."""
    assert surface.faces is not None
    firsts = np.flatnonzero(np.diff(surface.faces.numbers, prepend=-1))
    counts = np.diff(firsts, append=len(surface))
    by_number: dict[int, Face] = {face["number"]: face for face in plain["faces"]}
    own = [by_number[number]["colour"] for number in surface.faces.numbers[firsts].tolist()]
    colours = {colour: group for group, colour in enumerate(dict.fromkeys(own))}
    low = np.minimum.reduceat(surface.uvs.min(axis=1), firsts)
    extent = np.maximum(np.maximum.reduceat(surface.uvs.max(axis=1), firsts) - low, 1e-100)
    low, extent = (np.repeat(a, counts, axis=0)[:, None] for a in (low, extent))
    surface = replace(
        surface,
        groups=np.repeat([colours[colour] for colour in own], counts),
        group_names=tuple(map(_colour_name, colours)),
        uvs=(surface.uvs - low) / extent,
    )
    return assembly.Part(plain["name"], surface, tuple(colours))


def _colour_name(colour: assembly.Colour | None) -> str:
    """As CAD programs show it: sRGB, with the opacity if it is not full."""
    if colour is None:
        return ""
    linear = np.clip(colour[:3], 0, 1)
    shown = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    values = [*shown, colour[3]] if colour[3] < 1 else shown
    return "#" + "".join(f"{round(255 * value):02X}" for value in values)


def _stretches(tree: assembly.Assembly, count: int) -> Floats:
    """How much the largest copy of each part is scaled up."""
    stretches, parts = np.ones(count), np.array([node.part for node in tree.nodes], np.intp)
    linear = np.nan_to_num(tree.world_matrices()[parts >= 0, :3, :3])
    np.maximum.at(stretches, parts[parts >= 0], np.linalg.norm(linear, 2, axis=(1, 2)).round(9))
    return stretches


def _some(faces: Sequence[str]) -> str:
    rest = f" and {len(faces) - _NAMED:,} more faces" if len(faces) > _NAMED else ""
    return ", ".join(faces[:_NAMED]) + rest
