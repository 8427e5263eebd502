"""Materials for the colours of CAD files, and the slots of a part's faces when its mesh is new."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Mesh
from mathutils import Color

from ...core.doors.basics import Bools, Ints, Surface
from ...core.doors.hosting import FlatMesh, same_faces
from .. import marks
from . import attributes

Colour = Sequence[float]  # linear, with its opacity


class Palette:
    """A material for each colour: that of an earlier import, whatever the user has made of it."""

    def __init__(self) -> None:
        self.made: list[Material] = []
        self._known: dict[str, Material] = {}
        every: Any = bpy.data.materials
        # A duplicate has the mark too, so the name counts first, and then the use.
        for material in sorted(every, key=lambda m: (m.name == m.get(marks.COLOUR), m.users)):
            if not material.library:
                self._known[material.get(marks.COLOUR, material.name)] = material

    def material(self, colour: Colour | None) -> Material | None:
        if colour is None:
            return None
        if (name := _name_of(colour)) not in self._known:
            self._known[name] = _new_material(name, colour)
            self.made.append(self._known[name])
        return self._known[name]


def is_untouched(material: Any) -> bool:
    """Whether it is a file's colour as the import made it."""
    if material is None or not material.name.startswith(name := _name_of(material.diffuse_color)):
        return False
    nodes = material.node_tree.nodes if material.node_tree else ()
    shader = next((node for node in nodes if node.type == "BSDF_PRINCIPLED"), None)
    if len(nodes) != 2 or shader is None or material.get(marks.COLOUR, name) != name:
        return False
    own = [shader.inputs[key].default_value for key in ("Base Color", "Roughness", "Metallic")]
    made = [*material.diffuse_color[:3], material.roughness, 0]
    return bool(np.allclose([*own[0][:3], *own[1:]], made))


def face_slots(mesh: Mesh, count: int) -> tuple[Ints, Bools]:
    """For `count` CAD faces: the slot of most of each one's area, or -1; and if it has others."""
    faces = attributes.read(mesh, marks.FACE, "INT", "FACE", default=-1).astype(np.int64)
    slots = attributes.read(mesh, "material_index", "INT", "FACE").clip(0)
    known, width = (faces >= 0) & (faces < count), int(slots.max(initial=0)) + 1
    pairs, which = np.unique((faces * width + slots)[known], return_inverse=True)
    mixed = np.bincount(pairs // width, minlength=count) > 1
    if mixed.any():
        areas = attributes.gather(mesh.polygons, "area", np.float32)
        pairs = pairs[np.argsort(np.bincount(which, areas[known]))]
    most = np.full(count, -1)
    most[pairs // width] = pairs % width
    return most, mixed


def revised_slots(
    mesh: Mesh, old: Surface, new: Surface, flat: FlatMesh, colours: Sequence[Colour | None]
) -> tuple[Ints, dict[int, Colour | None]]:
    """For a new revision of a part: each polygon's slot, and the slots that take a file's colour.

    A face keeps its slot, unless the file has changed its colour and the user had not.
    """
    assert old.faces is not None and new.faces is not None and flat.faces is not None
    materials: list[Any] = list(mesh.materials) or [None]
    then, now = _face_colours(old), _face_colours(new)
    before, _ = face_slots(mesh, len(then))
    is_files = np.array([each is None or is_untouched(each) for each in materials])
    before = before.clip(-1, len(materials) - 1)
    shows = [[_shows(each, name) for name in old.group_names] for each in materials]
    users = ~(is_files[before] & np.array(shows)[before, _face_groups(old)])

    slots = np.full(len(now), -1)
    if len(set(before[before >= 0].tolist())) > 1:
        was = same_faces(old, new)
        stays = (was >= 0) & (before[was] >= 0) & ((then[was] == now) | users[was])
        slots[stays] = before[was[stays]]
    elif users[before >= 0].any():
        slots[:] = before.max()

    filled: dict[int, Colour | None] = {}
    known = sorted(range(len(colours)), key=lambda g: new.group_names[g] not in old.group_names)
    for group in known:
        name = new.group_names[group]
        if not (waiting := (slots < 0) & (now == name)).any():
            continue
        alike = (then == name) & (before >= 0)
        if (plain := alike & ~users).any() or alike.any():
            slot = int(np.bincount(before[plain if plain.any() else alike]).argmax())
        else:
            free = (s for s in range(len(materials)) if is_files[s] and s not in slots)
            slot = next(free, max([len(materials) - 1, *filled]) + 1)
            filled[slot] = colours[group]
        slots[waiting] = slot
    return slots[flat.faces], filled


def _shows(material: Any, name: str) -> bool:
    """Whether it has the colour that a group such as "#FF8000" is named after."""
    if material is None or not name.startswith("#"):
        return material is None and not name
    shown = Color(material.diffuse_color[:3]).from_scene_linear_to_srgb()[:]
    return bool(np.abs(255 * np.array(shown) - list(bytes.fromhex(name[1:7]))).max() < 1)


def _face_groups(surface: Surface) -> Ints:
    assert surface.faces is not None
    groups = np.zeros(surface.faces.numbers.max() + 1, int)
    groups[surface.faces.numbers] = surface.groups
    return groups


def _face_colours(surface: Surface) -> Any:
    """By face number: the name of its colour in the file."""
    return np.array(surface.group_names)[_face_groups(surface)]


def _name_of(colour: Colour) -> str:
    shown = Color(colour[:3]).from_scene_linear_to_srgb()[:]
    code = "".join(f"{round(255 * part):02X}" for part in shown)
    return f"CAD {code}" + (f" {colour[3]:.0%}" if colour[3] < 1 else "")


def _new_material(name: str, colour: Colour) -> Material:
    """Of this colour in renders and in the viewport."""
    material: Any = bpy.data.materials.new(name)
    material[marks.COLOUR], material.diffuse_color = name, colour
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = (*colour[:3], 1)
    shader.inputs["Alpha"].default_value = colour[3]
    shader.inputs["Roughness"].default_value = material.roughness
    return material
