"""Objects for a CAD model that is built. Stopping these steps leaves the scene as it was."""

# mypy: no-strict-optional

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, Steps
from ...core.doors.files import (
    Curve,
)
from ...core.doors.hosting import (
    CURVE,
    GROUP,
    PART,
    Entry,
    Kept,
    arranged,
    box_of,
    model_matrices,
    own_origin,
    rest_matrix,
    translation,
)
from .. import marks, status
from ..objects.assemblies import cover, fill_curve, name_for, new_object, set_hidden
from ..objects.colours import Palette
from ..objects.materials import set_materials
from ..objects.placement import active_collection
from ..objects.records import store_record
from ..objects.stores import drop_unused
from ..units import length_text
from ..wording import printable
from . import parts
from .cad import File, Model
from .parts import PartPlan


def adding(read: Sequence[Model]) -> Steps[list[list[Object]]]:
    """The objects of each model, its root first. They enter the scene in the last step."""
    collection, palette, made = active_collection(), Palette(), list[Any]()
    status.say("Making objects")
    try:
        trees = []
        for model in read:
            trees.append((yield from _objects(model, palette, made)))
        for file, objects in trees:
            store_record(file.record, {number: [obj] for number, obj in objects.items()})
            note_on(objects[file.record.root], file)
    except BaseException:
        drop_unused([*made, *palette.made])
        raise
    for _, objects in trees:
        for obj in objects.values():
            collection.objects.link(obj)
    bpy.context.view_layer.update()
    for file, objects in trees:
        set_hidden((obj for n, obj in objects.items() if file.record.entries[n].hidden), True)
    return [list(objects.values()) for _, objects in trees]


def new_mesh(name: str, plan: PartPlan, kept: Kept, palette: Palette) -> bpy.types.Mesh:
    target = bpy.data.meshes.new(printable(name))
    if any(colours := kept.colours):
        set_materials(target, [palette.material(colour) for colour in colours])
    plan.settings.store(marks.record(target), only_changed=True)
    parts.write_result(target, plan.fit(kept), kept.mesh, plan.settings, kept.mesh.groups, "UVMap")
    return target


def new_curve(curve: Curve, origin: Floats, palette: Palette) -> bpy.types.Curve:
    target = bpy.data.curves.new(printable(curve.name) or "Curve", "CURVE")
    fill_curve(target, curve, origin)
    if curve.colour:
        target.materials.append(palette.material(curve.colour))
    return target


def curve_box(curve: Curve) -> Floats:
    return box_of(np.concatenate(curve.runs).reshape(-1, 3))


def note_on(root: Any, file: File) -> None:
    for name, value in ((marks.NOTES, list(file.notes)), (marks.LOST_FACES, file.lost_faces)):
        if value:
            root[name] = value
        else:
            root.pop(name, None)


def _objects(
    model: Model, palette: Palette, made: list[Any]
) -> Steps[tuple[File, dict[int, Object]]]:
    """The object of each entry, in no collection. All that is new goes into `made`."""
    file, data = model.file, dict[tuple[str, int], tuple[Any, Floats, Floats]]()
    for item, (plan, kept) in model.built.items():
        made.append(new_mesh(file.parts[item].name, plan, kept, palette))
        data[PART, item] = made[-1], kept.origin, kept.box
        yield len(data) / len(model.built) / 2
    for item, curve in enumerate(file.curves):
        box = curve_box(curve)
        made.append(new_curve(curve, own_origin(box), palette))
        data[CURVE, item] = made[-1], own_origin(box), box
    size = max(float(np.linalg.norm(box[1] - box[0])) for _, _, box in data.values())

    file = _arranged(file, {key: (origin, box) for key, (_, origin, box) in data.items()})
    record, objects = file.record, dict[int, Object]()
    entries, places = list(record.entries), model_matrices(record.entries)
    for number, entry in list(enumerate(entries))[record.root :]:
        above = entry.parent if entry.parent in objects else None
        own, name = data.get((entry.kind, entry.item), [None])[0], name_for(entry, record.wishes)
        local = rest_matrix(entries, places, number, above) @ translation(entry.origin)
        objects[number] = obj = new_object(name, own, objects.get(above), local, size)
        made.append(obj)
        if entry.colour and entry.kind == PART:
            cover(obj, palette.material(entry.colour))
        entries[number] = replace(entry, label=obj.name)
        yield 0.5 + number / len(entries) / 2
    return replace(file, record=replace(record, entries=entries)), objects


def _arranged(file: File, shapes: Mapping[tuple[str, int], tuple[Floats, Floats]]) -> File:
    """With the origin and box of each part and curve. A part that has none becomes a group."""
    record, boxes, entries = file.record, {}, list[Entry]()
    for number, entry in enumerate(record.entries):
        if shape := shapes.get((entry.kind, entry.item)):
            entry, boxes[number] = replace(entry, origin=shape[0]), shape[1]
        elif entry.kind != GROUP:
            entry = replace(entry, kind=GROUP, key="")
        entries.append(entry)
    entries, centre, blur = arranged(entries, boxes, record.root, record.wishes.centre)
    note = (
        "it lies so far from the origin that Blender shows it only to "
        f"{length_text(blur, bpy.context.scene)}: import it with Centre on"
    )
    notes = (*file.notes, *[note] * bool(blur))
    return replace(file, record=replace(record, entries=entries, centre=centre), notes=notes)
