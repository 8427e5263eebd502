"""Any object's patches, in its own coordinates. Groups are its material slots."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, RtbError, Surface
from ...core.doors.hosting import placed, subset
from .. import marks
from .materials import materials_of, names_of, shown_slots, slot_materials
from .meshes import read_mesh
from .nets import read_net_object
from .nurbs import read_nurbs
from .pieces import piece_of
from .results import Fit, applied_transform, check_version, is_edited, load_fit

EDITED = "its mesh was edited after the conversion, and its patches do not follow such edits"


@contextmanager
def naming(obj: Object) -> Iterator[None]:
    """Put the object's name in front of errors."""
    if not isinstance(obj, Object):
        raise RtbError(f"expected a Blender object, not {obj!r}")
    try:
        yield
    except RtbError as error:
        error.args = (f'"{obj.name}": {error}',)
        raise


def is_intact_result(obj: Object) -> bool:
    check_version(obj)
    return marks.is_result(obj) and not is_edited(obj)


def is_plain_mesh(obj: Object) -> bool:
    return obj.type == "MESH" and not marks.is_net(obj) and not is_intact_result(obj)


def exact_surface(obj: Object) -> Surface:
    """What a conversion of this object approximates. For a result, that is its original."""
    if is_intact_result(obj):
        return placed(original_of(load_fit(obj)), applied(obj))
    if obj.type == "SURFACE":
        return read_nurbs(obj, _group_names(obj))
    if obj.type != "MESH":
        kind = obj.type.lower()
        raise RtbError(f"only NURBS surfaces and meshes have patches, and its type is {kind}")
    return (read_net_object if marks.is_net(obj) else read_mesh)(obj, _group_names(obj))


def own_surface(obj: Object) -> Surface:
    """The patches that the object shows. For a result, those are the polynomial ones."""
    if not marks.is_result(obj):
        return exact_surface(obj)
    fit = load_fit(obj)
    piece = fit.surface.faces and piece_of(obj, fit)
    notes = [EDITED] if is_edited(obj) and not piece else []
    if any(modifier.show_viewport for modifier in obj.modifiers):
        notes.append("a result's modifiers are not applied to its patches")
    if EDITED in notes:
        materials, slots = slot_materials(obj), fit.surface.groups
    else:
        materials, slots = shown_slots(obj, fit.surface)
    names = names_of(materials)
    matrix = (piece.applied if piece else applied(obj)) @ np.linalg.inv(fit.stretch)
    surface = replace(
        placed(fit.surface, matrix),
        groups=slots.clip(0, len(names) - 1),
        group_names=names,
        notes=tuple(notes),
    )
    return subset(surface, piece.patches) if piece else surface


def applied(result: Object) -> Floats:
    """(4, 4): from the coordinates that a result was made in to those that it has now."""
    matrix = applied_transform(result)
    return np.eye(4) if matrix is None else matrix


def living_source(result: Object) -> Object | None:
    """Deleting a source only unlinks it, because its result still refers to it."""
    source: Object | None = marks.record(marks.mesh_of(result)).source
    return source if source is not None and source.users_collection else None


def original_of(fit: Fit) -> Surface:
    original = fit.source.surface if fit.source else fit.surface.original
    if original is None:
        raise RtbError("its stored patches are damaged: the original is missing")
    return original.transformed(np.linalg.inv(fit.stretch))


def _group_names(obj: Object) -> tuple[str, ...]:
    return names_of(materials_of(obj))
