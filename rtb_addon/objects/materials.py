"""Material slots. A patch's group is the number of its slot."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ...core.doors.basics import Ints, Surface
from .. import marks
from . import attributes
from .evaluation import own_mesh, seen, seen_mesh
from .results import is_edited

Slots = Sequence[Material | None]


def materials_of(obj: Object) -> Slots:
    """The slots of the patches that a conversion of this object approximates."""
    follows_modifiers = obj.type == "MESH" and (not marks.is_result(obj) or is_edited(obj))
    return _shown_materials(obj) if follows_modifiers else slot_materials(obj)


def slot_materials(obj: Object) -> Slots:
    """One for each of the object's own slots, or the one that a modifier replaces it with."""
    own, shown = [slot.material for slot in obj.material_slots], _shown_materials(obj)
    if len(own) != len(shown):
        return own
    pairs = zip(own, shown, strict=True)
    return [old if old in shown or new in own else new for old, new in pairs]


def _shown_materials(obj: Object) -> Slots:
    """The slots after the modifiers, which may add, replace and reorder them."""
    if not obj.modifiers:
        return [slot.material for slot in obj.material_slots]
    with seen(obj) as evaluated:
        shown: list[Any] = [slot.material for slot in evaluated.material_slots]
        return [material and material.original for material in shown]


def names_of(materials: Slots) -> tuple[str, ...]:
    """A linked material's name includes its library where another material has the same."""
    return tuple(_name(material) if material else "" for material in materials) or ("",)


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """For each of these `names_of`, the material's own name, unless two then have the same."""
    linked = {each.name_full: each.name for each in bpy.data.materials if each.library}
    plain = {name: linked.get(name, name) for name in names}
    uses = Counter(plain.values())
    return {name: own if uses[own] == 1 else name for name, own in plain.items()}


def _name(material: Material) -> str:
    hidden = material.library and bpy.data.materials.get(material.name) != material
    return material.name_full if hidden else material.name


def set_materials(mesh: Mesh, materials: Slots) -> None:
    while len(mesh.materials) > len(materials):
        mesh.materials.pop()
    for slot, material in enumerate(materials):
        if slot == len(mesh.materials):
            mesh.materials.append(material)
        elif mesh.materials[slot] != material:
            mesh.materials[slot] = material


def assigned_slots(result: Object, patches: Surface) -> Ints:
    """(P,): each patch's slot, as the result's faces have it now."""
    with own_mesh(result) as mesh:
        return _slots_in(mesh, patches)


def shown_slots(result: Object, patches: Surface) -> tuple[Slots, Ints]:
    """The materials and each patch's slot, after modifiers that keep the result's faces."""
    if result.modifiers:
        with own_mesh(result) as mesh:
            numbers = patch_numbers(mesh)
        materials = _shown_materials(result)
        with seen_mesh(result) as mesh:
            if np.array_equal(numbers, patch_numbers(mesh)):
                return materials, _slots_in(mesh, patches)
    return slot_materials(result), assigned_slots(result, patches)


def patch_numbers(mesh: Mesh) -> Ints:
    """(F,): each face's patch, or -1."""
    return attributes.read(mesh, marks.PATCH, "INT", "FACE", default=-1)


def _slots_in(mesh: Mesh, patches: Surface) -> Ints:
    slots, numbers = np.array(patches.groups), patch_numbers(mesh)
    assigned = attributes.read(mesh, "material_index", "INT", "FACE")
    known = (numbers >= 0) & (numbers < len(slots))
    if patches.faces is not None:  # A polygon names only one of the patches that it covers.
        by_face = np.full(patches.faces.numbers.max() + 2, -1)
        by_face[patches.faces.numbers[numbers[known]]] = assigned[known]
        shown = by_face[patches.faces.numbers]
        slots = np.where(shown < 0, slots, shown)
    slots[numbers[known]] = assigned[known]
    return slots


def carried_over(result: Object, old: Surface, new: Surface, given: Slots) -> tuple[Slots, Ints]:
    """The materials of a result that goes from `old` patches to `new`, and each patch's slot.

    Slots follow those `given` by the source, but what the user chose on the result stays.
    """
    own, before = list(marks.mesh_of(result).materials), old.group_names
    materials = list(given) or [None] * bool(own)
    for slot, name in enumerate(new.group_names[: len(materials)]):
        unmoved = before[slot : slot + 1] == (name,)
        was = slot if unmoved or name not in before else before.index(name)
        if was < min(len(own), len(before)) and names_of([own[was]])[0] != before[was]:
            materials[slot] = own[was]
    materials += [each for each in own[len(before) :] if each not in materials]

    slots, assigned = np.array(new.groups), assigned_slots(result, old)
    if old.original and new.original and len(old.original) == len(new.original):
        for slot in np.unique(assigned[(assigned != old.groups) & (assigned < len(own))]):
            if own[slot] not in materials:
                materials.append(own[slot])
            sources = np.asarray(old.source)[(assigned == slot) & (old.groups != slot)]
            slots[np.isin(np.asarray(new.source), sources)] = materials.index(own[slot])
    return materials, slots
