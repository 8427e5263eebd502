"""Surfaces and files into the scene as control nets, and objects out of it as patches."""

# mypy: no-strict-optional

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Material, Object

from ...core import formats
from ...core.errors import RtbError
from ...core.patchwork.combining import concatenate
from ...core.patchwork.surface import Surface
from ...core.placement.orientation import placed
from ...core.placement.scaling import stretch_of
from ...core.sources.control_nets.building import build_net
from ...core.sources.control_nets.net import ControlNet
from .. import marks
from ..objects.materials import set_materials
from ..objects.nets import write_net
from ..objects.placement import add_beside, add_object, world_matrix
from ..objects.sources import naming, own_surface
from ..units import metres_a_unit

_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_MOST_MATERIALS = 32_767


def file_path(path: str | PathLike[str], *, is_folder: bool = False) -> Path:
    """A path that may start with Blender's //, the folder of the .blend file."""
    if not fspath(path):
        raise RtbError("no file was named")
    if fspath(path).endswith(("/", "\\")) and not is_folder:
        raise RtbError(f"{fspath(path)}: that names a folder, not a file")
    return Path(bpy.path.abspath(fspath(path)))


def add_nets(surfaces: Sequence[tuple[str, Surface]]) -> list[Object]:
    """A control-net object for each name and surface. Groups become materials."""
    nets = [_fitting_net(name, surface) for name, surface in surfaces]
    objects = []
    for (name, surface), net in zip(surfaces, nets, strict=True):
        obj = add_object(name)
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


def world_surface(objects: Sequence[Object]) -> Surface:
    """The objects' patches in world space, in groups named after their materials."""
    surfaces = []
    for obj in objects:
        with naming(obj):
            matrix = world_matrix(obj)
            stretch_of(matrix)
            surface = placed(own_surface(obj), matrix)
        names, groups = np.unique(
            np.array(surface.group_names)[surface.groups], return_inverse=True
        )
        notes = tuple(f'"{obj.name}": {note}' for note in surface.notes)
        surfaces.append(
            replace(surface, groups=groups, group_names=tuple(names.tolist()), notes=notes)
        )
    return concatenate(surfaces)


def export(objects: Sequence[Object], path: Path) -> Surface:
    """Write the objects' patches, and return them. STEP gets the scene's scale, in millimetres."""
    surface = written = world_surface(objects)
    if path.suffix.lower() in formats.STEP_SUFFIXES:
        if surface.is_rational:
            name = next(obj.name for obj in objects if own_surface(obj).is_rational)
            raise RtbError(
                f'"{name}": its patches are rational, and STEP takes polynomial ones: '
                "convert it and export the result"
            )
        scale = 1000 * metres_a_unit(bpy.context.scene)
        written = surface.transformed(np.diag([scale, scale, scale, 1]))
    formats.write(written, path, unit="mm")
    return surface


def _fitting_net(name: str, surface: Surface) -> ControlNet:
    net = build_net(surface)
    if max(np.abs(net.points).max(), np.abs(net.weights).max()) > _LARGEST_FLOAT32:
        raise RtbError(f"{name}: its numbers exceed Blender's limit of {_LARGEST_FLOAT32:.1e}")
    if len(surface.group_names) > _MOST_MATERIALS:
        raise RtbError(f"{name}: more groups than Blender's {_MOST_MATERIALS:,} material slots")
    return net


def _material(group: str) -> Material | None:
    return (bpy.data.materials.get(group) or bpy.data.materials.new(group)) if group else None
