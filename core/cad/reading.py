"""From the kernel's plain model to an assembly of parts with their patches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Steps
from ..checks import check_positive
from ..errors import RtbError
from ..patchwork.surface import Surface
from . import assembly
from .covering import cover_parts
from .kernel.plain import Face, Model, Part

_GROSS = 5e-3  # of a part's size
_NAMED = 8  # skipped faces in one note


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
