"""Surfaces and files into the scene as control nets, and objects out of it as patches."""

# mypy: no-strict-optional

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Object

from ...core.doors.basics import Floats, RtbError, Steps, Surface, check_positive
from ...core.doors.files import (
    STEP_SUFFIXES,
    for_solver,
    is_cad,
    join_rims,
    numbered_apart,
    read_steps,
    write,
)
from ...core.doors.hosting import check_range, own_origin, placed, stretch_of, translation
from ...core.doors.sources import ControlNet, build_net
from .. import marks, models
from ..objects.materials import plain_names, set_materials, slot_materials
from ..objects.nets import write_net
from ..objects.placement import add_beside, add_object, world_matrix
from ..objects.sources import naming, own_surface
from ..units import metres_a_unit
from ..wording import some_names

_MOST_MATERIALS = 32_767


def file_path(path: str | PathLike[str], *, is_folder: bool = False) -> Path:
    """A path that may start with Blender's //, the folder of the .blend file."""
    if not fspath(path):
        raise RtbError("no file was named")
    if fspath(path).endswith(("/", "\\")) and not is_folder:
        raise RtbError(f"{fspath(path)}: that names a folder, not a file")
    return Path(bpy.path.abspath(fspath(path)))


def reading_patches(path: Path, tolerance: float | None) -> Steps[Surface]:
    """`tolerance` is for trimmed faces, which have no exact patches."""
    if is_cad(path):
        raise RtbError(f"{path}: that is a CAD file: use File > Import > CAD (import_cad)")
    if tolerance is not None:
        check_positive(tolerance, "tolerance")
    surface = yield from read_steps(path, tolerance)
    if surface.faces is None or not (error := surface.faces.errors.max()):
        return surface
    note = (
        f"the net is within {error:.2g} of the trimmed faces, and a conversion counts from the net"
    )
    return replace(surface, notes=(*surface.notes, note))


def add_nets(surfaces: Sequence[tuple[str, Surface]]) -> list[Object]:
    """A control-net object for each name and surface. Groups become materials."""
    origins = [own_origin(surface.extent) for _, surface in surfaces]
    nets = [
        _fitting_net(name, surface, origin)
        for (name, surface), origin in zip(surfaces, origins, strict=True)
    ]
    objects = []
    for (name, surface), net, origin in zip(surfaces, nets, origins, strict=True):
        obj = add_object(name)
        obj.location = origin.tolist()
        if any(surface.group_names):
            set_materials(marks.mesh_of(obj), [_material(group) for group in surface.group_names])
        write_net(obj, net)
        objects.append(obj)
    return objects


def add_nets_of(models: Sequence[Object]) -> tuple[list[Object], list[str]]:
    """Beside each object, a control net of the patches that it shows; and notes on them."""
    nets, notes = [], []
    for model in models:
        with naming(model):
            surface = own_surface(model)
            nets.append(build_net(surface))
        notes += [f'"{model.name}": {note}' for note in surface.notes]
    objects = [add_beside(model, "Net") for model in models]
    for obj, net in zip(objects, nets, strict=True):
        write_net(obj, net)
    return objects, notes


def world_surface(objects: Sequence[Object], *, uncentred: bool = False) -> Surface:
    """The objects' patches in world space, in groups named after their materials.

    With `uncentred`, a CAD model that its import moved to the origin goes back to its own place.
    """
    shapes = _own_surfaces(objects)
    labels = plain_names(name for shape in shapes for name in shape.group_names)
    surfaces = []
    for obj, shape in zip(objects, shapes, strict=True):
        with naming(obj):
            matrix = world_matrix(obj)
            stretch_of(matrix)
        if uncentred:
            matrix = translation(np.array(models.centre_of(obj))) @ matrix
        given = np.array([labels[name] for name in shape.group_names])
        names, groups = np.unique(given[shape.groups], return_inverse=True)
        notes = tuple(f'"{obj.name}": {note}' for note in shape.notes)
        shape = replace(shape, groups=groups, group_names=tuple(names.tolist()), notes=notes)
        surfaces.append(placed(shape, matrix))
    return surfaces[0] if len(surfaces) == 1 else join_rims(numbered_apart(surfaces)).whole


def _own_surfaces(objects: Sequence[Object]) -> list[Surface]:
    """Copies of a result are read once. Of several objects, no origins are written."""
    known: dict[Any, Surface] = {}
    surfaces = []
    for obj in objects:
        with naming(obj):
            is_copy = marks.is_result(obj) and not obj.modifiers
            key = (obj.data, *slot_materials(obj)) if is_copy else obj
            if key not in known:
                surface = own_surface(obj)
                known[key] = surface if len(objects) == 1 else replace(surface, origin=None)
        surfaces.append(known[key])
    return surfaces


def export(objects: Sequence[Object], path: Path, cells: str | None = None) -> Surface:
    """Write the objects' patches, and return them. STEP gets the scene's scale, in millimetres."""
    hidden = [obj.name for obj in objects if models.is_left_out(obj)]
    if len(hidden) == len(objects):
        hidden = []
    objects = [obj for obj in objects if not hidden or not models.is_left_out(obj)]
    surface = written = world_surface(objects, uncentred=True)
    if hidden:
        note = f"left out, as they are hidden: {some_names(hidden)}. Show them to export them"
        surface = replace(surface, notes=(*surface.notes, note))
    is_step = path.suffix.lower() in STEP_SUFFIXES
    if surface.is_rational and (is_step or for_solver(path, cells)):
        name = next(obj.name for obj in objects if own_surface(obj).is_rational)
        raise RtbError(
            f'"{name}": its patches are rational, and {"STEP" if is_step else "a solver"} takes '
            "polynomial ones: convert it and export the result"
        )
    if is_step:
        scale = 1000 * metres_a_unit(bpy.context.scene)
        written = surface.transformed(np.diag([scale, scale, scale, 1]))
    elements = write(written, path, unit="mm", cells=cells)
    if elements is None:
        return surface
    cure = ["turn on Solver Elements (valid_elements) in its settings, and update it"]
    notes = (*surface.notes, *elements.notes, *cure * bool(elements.invalid_elements))
    return replace(surface, notes=notes)


def _fitting_net(name: str, surface: Surface, origin: Floats) -> ControlNet:
    net = build_net(surface)
    try:
        check_range(net.points, net.weights)
    except RtbError as error:
        raise RtbError(f"{name}: {error}") from None
    if len(surface.group_names) > _MOST_MATERIALS:
        raise RtbError(f"{name}: more groups than Blender's {_MOST_MATERIALS:,} material slots")
    return replace(net, points=net.points - origin) if origin.any() else net


def _material(group: str) -> Material | None:
    return (bpy.data.materials.get(group) or bpy.data.materials.new(group)) if group else None
