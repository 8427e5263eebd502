"""Material slots. A patch's group is the number of its slot."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ...core.arrays import Ints
from ...core.patchwork.surface import Surface
from .. import marks
from . import attributes
from .evaluation import seen

Slots = Sequence[Material | None]


def materials_of(obj: Object) -> Slots:
    """One for each slot, those that modifiers add included."""
    own = [slot.material for slot in obj.material_slots]
    if not obj.modifiers:
        return own
    with seen(obj) as evaluated:
        added = [slot.material for slot in evaluated.material_slots][len(own) :]
        return own + [bpy.data.materials.get(each.name) if each else None for each in added]


def names_of(materials: Slots) -> tuple[str, ...]:
    return tuple(material.name if material else "" for material in materials) or ("",)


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
    mesh, slots = marks.mesh_of(result), np.array(patches.groups)
    numbers = attributes.read(mesh, marks.PATCH, "INT", "FACE", default=-1)
    assigned = attributes.read(mesh, "material_index", "INT", "FACE")
    known = (numbers >= 0) & (numbers < len(slots))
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
