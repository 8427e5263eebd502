"""From raw parts to parts with their patches, in a worker: heal, cover, colour."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Steps, within
from ..checks import check_positive
from ..patchwork.combining import concatenate
from ..patchwork.faces import colour_name
from ..patchwork.surface import Surface
from ..workers.child import Failed, announce
from . import assembly
from .covering import Covered, cover_parts
from .facets import facet_patches
from .kernel.loading import kernel
from .kernel.plain import Part, RawPart

_GROSS = 5e-3  # of a part's size: ten deflections, which can be seen
_NAMED = 8  # skipped faces in one note
_HEALING_SHARE = 0.3  # of the progress


def check_tolerance(tolerance: Any) -> float | None:
    """A length, or None where each part's size is to set it."""
    if tolerance is None or (isinstance(tolerance, str) and tolerance == "auto"):
        return None
    return check_positive(tolerance, "tolerance")


def read_parts(
    raws: Sequence[RawPart], tolerances: Sequence[float] | None, heals: bool = True
) -> Steps[list[assembly.Part | Failed]]:
    """Parts that are close enough to their faces for a conversion to their tolerances."""
    announce("healing")
    plains: list[Part] = []
    for raw in raws:
        yield _HEALING_SHARE * len(plains) / len(raws)
        plains.append(plain_part(raw, heals))
    announce("making patches")
    own = None if tolerances is None else np.divide(tolerances, [raw.scale for raw in raws])
    covered = yield from within(cover_parts(plains, own), _HEALING_SHARE, 1.0)
    return [_part(*each, heals) for each in zip(raws, plains, covered, strict=True)]


def plain_part(raw: RawPart, heals: bool = True) -> Part:
    """It loads the kernel into this process."""
    with kernel():
        from .kernel.healing import healed_part

        return healed_part(raw, heals)


def _part(raw: RawPart, plain: Part, covered: Covered, is_healed: bool) -> assembly.Part | Failed:
    failures, surfaces = list(covered.failures), [covered.surface] if covered.surface else []
    facets, bodies = {face["number"]: face for face in plain["facets"]}, []
    for name, numbers in plain["bodies"]:
        own = [facets[number] for number in numbers if number in facets] if facets else []
        bodies.append(assembly.Body(name, np.array(numbers), bool(own)))
        if own and (flat := facet_patches(own)):
            surfaces.append(flat)
        elif own:
            failures += [(face["number"], "its triangles have no area") for face in own]
    named = some_faces([f"face {face} ({cause})" for face, cause in sorted(failures)])
    if not surfaces:
        return Failed(f"it lacks {named or 'faces'}")
    surface = concatenate(surfaces)
    if raw.scale != 1:
        surface = surface.transformed(np.diag([raw.scale] * 3 + [1]))
    notes = [f"the part {raw.name!r} lacks {named}"] if named else []
    if rough := some_faces([f"face {face} ({cause})" for face, cause in sorted(covered.rough)]):
        notes.append(f"the part {raw.name!r} has only rough patches for {rough}")
    notes += _gross_errors(raw.name, surface)
    if facets:
        notes.append(f"the part {raw.name!r} comes as the file's own triangles, at their fineness")
    if not is_healed:
        notes.append(f"the part {raw.name!r} was read unhealed, as the CAD kernel fails on it")
    assert surface.faces is not None
    faces = replace(surface.faces, skipped=len(failures), part_ratio=raw.part_ratio)
    part = _coloured(plain, replace(surface, notes=tuple(notes), faces=faces))
    return replace(part, bodies=tuple(bodies), face_names=plain["face_names"], key=raw.key)


def _gross_errors(name: str, surface: Surface) -> list[str]:
    """Automatic quality allows for a file's gaps, but one that shows must get a note."""
    assert surface.faces is not None
    numbers, errors = surface.faces.numbers, surface.faces.errors
    faces = [f"face {face}" for face in np.unique(numbers[errors > _GROSS * surface.size]).tolist()]
    if not faces:
        return []
    share, named = errors.max() / surface.size, some_faces(faces)
    return [f"the part {name!r} has gaps of up to {share:.1%} of its size, closed at {named}"]


def _coloured(plain: Part, surface: Surface) -> assembly.Part:
    """One group for each colour, and each face's UVs within the unit square."""
    assert surface.faces is not None
    firsts = np.flatnonzero(np.diff(surface.faces.numbers, prepend=-1))
    counts = np.diff(firsts, append=len(surface))
    by_number = {face["number"]: face["colour"] for face in plain["faces"]}
    by_number |= {face["number"]: face["colour"] for face in plain["facets"]}
    own = [by_number[number] for number in surface.faces.numbers[firsts].tolist()]
    colours = {colour: group for group, colour in enumerate(dict.fromkeys(own))}
    low = np.minimum.reduceat(surface.uvs.min(axis=1), firsts)
    extent = np.maximum(np.maximum.reduceat(surface.uvs.max(axis=1), firsts) - low, 1e-100)
    low, extent = (np.repeat(a, counts, axis=0)[:, None] for a in (low, extent))
    surface = replace(
        surface,
        groups=np.repeat([colours[colour] for colour in own], counts),
        group_names=tuple(map(colour_name, colours)),
        uvs=(surface.uvs - low) / extent,
    )
    return assembly.Part(plain["name"], surface, tuple(colours))


def some_faces(faces: Sequence[str]) -> str:
    rest = f" and {len(faces) - _NAMED:,} more faces" if len(faces) > _NAMED else ""
    return ", ".join(faces[:_NAMED]) + rest
