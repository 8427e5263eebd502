"""A CAD assembly into the scene, as steps. Only the last step changes the scene."""

# mypy: no-strict-optional

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, RtbError, Steps, within
from ...core.doors.files import CAD_SUFFIXES, Assembly, Node, Part, read_assembly, read_steps
from ...core.doors.hosting import FlatMesh, check_range, covering_stretch
from .. import marks
from ..objects.assemblies import add_tree
from ..objects.materials import colour_material, set_materials
from ..objects.placement import active_collection
from ..objects.results import Fit
from ..settings import Settings
from ..units import metres_a_unit
from .conversion import build, write_result
from .plans import Plan, check_settings, shape_key

# From a file with this axis up to Blender's Z up.
_UPRIGHT = {
    "Z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "Y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "X": ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
}
_SUFFIXES = (*CAD_SUFFIXES, ".obj")
_READ_SHARE = 0.5  # of the progress bar


@dataclass(frozen=True, eq=False)
class Model:
    """An assembly that is ready to be added. Its first node holds all others."""

    assembly: Assembly  # in the scene's units
    built: dict[int, tuple[Fit, FlatMesh]]  # by part
    settings: Settings
    notes: tuple[str, ...]  # on the whole file
    lost_faces: int  # missing, but in no part's report

    @property
    def missing_faces(self) -> int:
        return self.lost_faces + sum(fit.report.skipped_faces for fit, _ in self.built.values())


def reading(path: Path, settings: Settings, up_axis: str) -> Steps[Model]:
    """All the long work. It leaves the scene alone."""
    check_settings(settings)
    active_collection()
    if up_axis not in _UPRIGHT:
        raise RtbError(f"up_axis must be X, Y or Z, not {up_axis!r}")
    if path.suffix.lower() not in _SUFFIXES:
        raise RtbError(f"{path}: CAD files end in one of {', '.join(_SUFFIXES)}")
    has_unit = path.suffix.lower() in CAD_SUFFIXES
    scene_unit = 1000 * metres_a_unit(bpy.context.scene) if has_unit else 1  # in the file's lengths
    tolerance = settings.tolerance * scene_unit if settings.mode == "TOLERANCE" else None
    read = read_assembly(path, tolerance, "mm") if has_unit else _one_part(path, tolerance)
    assembly = yield from within(read, 0, _READ_SHARE)
    steps = building(assembly, path, settings, up_axis, 1 / scene_unit)
    return (yield from within(steps, _READ_SHARE, 1))


def _one_part(path: Path, tolerance: float | None) -> Steps[Assembly]:
    """The free-form surfaces of an OBJ file, which has no tree and no colours."""
    surface = yield from read_steps(path, tolerance)
    surface = replace(surface, groups=np.zeros_like(surface.groups), group_names=("",))
    return Assembly((Part(path.stem, surface, (None,)),), (Node(path.stem, -1, np.eye(4), 0),))


def building(
    assembly: Assembly, path: Path, settings: Settings, up_axis: str, scale: float
) -> Steps[Model]:
    """Convert each part once, for its largest copy. One that fails does not stop the rest."""
    assembly = _arranged(_with_own_losses(assembly), path.stem, up_axis, scale)
    places, owners = assembly.world_matrices(), np.array([node.part for node in assembly.nodes])
    used = np.unique(owners[owners >= 0]).tolist()
    shares = np.cumsum([0, *(len(assembly.parts[number].surface) for number in used)])
    built, notes, lost = {}, list(assembly.notes), assembly.skipped_faces
    for number, start, stop in zip(used, shares[:-1], shares[1:], strict=True):
        part = assembly.parts[number]
        try:
            steps = _part(part, places[owners == number], settings)
            built[number] = yield from within(steps, start / shares[-1], stop / shares[-1])
        except RtbError as error:
            notes.append(f'the part "{part.name}" is left out: {error}')
            if faces := part.surface.faces:
                lost += len(np.unique(faces.numbers)) + faces.skipped
    if not built:
        raise RtbError(f"{path}: " + ("; ".join(notes[::-1][:3]) or "it has no parts"))
    return Model(assembly, built, settings, tuple(notes), lost)


def add_model(model: Model) -> list[Object]:
    """An object for each node, in their order."""
    meshes = {}
    for number, (fit, mesh) in model.built.items():
        part = model.assembly.parts[number]
        meshes[number] = target = bpy.data.meshes.new(part.name)
        if any(part.colours):
            set_materials(target, [colour and colour_material(colour) for colour in part.colours])
        model.settings.store(marks.record(target))
        write_result(target, fit, mesh, model.settings, mesh.groups, "UVMap")
    size = max(fit.surface.size for fit, _ in model.built.values())
    objects = add_tree(model.assembly.nodes, meshes, size)
    if model.notes:
        objects[0][marks.NOTES] = list(model.notes)
    if model.lost_faces:
        objects[0][marks.LOST_FACES] = model.lost_faces
    return objects


def _with_own_losses(assembly: Assembly) -> Assembly:
    """What a file of one part has lost belongs in that part's report."""
    part = assembly.parts[0]
    if len(assembly.parts) > 1 or not assembly.skipped_faces or part.surface.faces is None:
        return assembly
    faces = replace(part.surface.faces, skipped=part.surface.faces.skipped + assembly.skipped_faces)
    surface = replace(part.surface, faces=faces, notes=(*part.surface.notes, *assembly.notes))
    return replace(assembly, parts=(replace(part, surface=surface),), notes=(), skipped_faces=0)


def _arranged(assembly: Assembly, name: str, up_axis: str, scale: float) -> Assembly:
    """Upright under one root. The lengths are scaled, so that the objects need no scale."""
    resize, nodes = np.diag([scale, scale, scale, 1]), list(assembly.nodes)
    if sum(node.parent < 0 for node in nodes) != 1:
        root = Node(name, -1, np.eye(4), -1)
        nodes = [root, *(replace(node, parent=node.parent + 1) for node in nodes)]
    upright = np.eye(4)
    upright[:3, :3] = _UPRIGHT[up_axis]
    nodes[0] = replace(nodes[0], matrix=upright @ nodes[0].matrix, name=nodes[0].name or name)
    back = np.linalg.inv(resize)
    return replace(
        assembly,
        nodes=tuple(replace(node, matrix=resize @ node.matrix @ back) for node in nodes),
        parts=tuple(replace(p, surface=p.surface.transformed(resize)) for p in assembly.parts),
    )


def _part(part: Part, places: Floats, settings: Settings) -> Steps[tuple[Fit, FlatMesh]]:
    surface = part.surface
    check_range(surface.extent)
    stretch, key = covering_stretch(places), shape_key(surface)
    no_object: Any = None
    plan = Plan(no_object, settings, surface, places, stretch, key, np.eye(4), places[0])
    ((_, fit, mesh),) = yield from build([plan])
    return fit, mesh
