"""Any object's patches, in its own coordinates. Groups are its material slots."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.errors import RtbError
from ...core.patchwork.surface import Surface
from .. import marks
from .meshes import read_mesh
from .nets import read_net_object
from .nurbs import read_nurbs
from .placement import materials_of
from .results import Fit, check_version, is_edited, load_fit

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


def exact_surface(obj: Object) -> Surface:
    """What a conversion of this object approximates. For a result, that is its original."""
    if is_intact_result(obj):
        return original_of(load_fit(obj))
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
    fit, names = load_fit(obj), _group_names(obj)
    return replace(
        fit.surface.transformed(np.linalg.inv(fit.stretch)),
        groups=fit.surface.groups.clip(0, len(names) - 1),
        group_names=names,
        notes=(EDITED,) if is_edited(obj) else (),
    )


def original_of(fit: Fit) -> Surface:
    if fit.surface.original is None:
        raise RtbError("its stored patches are damaged: the original is missing")
    return fit.surface.original.transformed(np.linalg.inv(fit.stretch))


def _group_names(obj: Object) -> tuple[str, ...]:
    return tuple(material.name if material else "" for material in materials_of(obj)) or ("",)
