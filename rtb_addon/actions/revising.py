"""The second half of a reload: the scene takes a revision that is ready. Nothing here may fail."""

# mypy: no-strict-optional

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats
from ...core.doors.hosting import CURVE, GROUP, PART, Entry, own_origin
from .. import marks, models
from ..objects.assemblies import cover, fill_curve, name_for, set_hidden
from ..objects.colours import Palette, is_untouched
from ..objects.materials import set_materials
from ..objects.placement import mesh_users
from ..objects.records import Record, plain_name, store_record
from ..objects.stores import drop_unused
from ..wording import printable, some_names
from .assembling import curve_box, new_curve, new_mesh, note_on
from .parts import uv_name, write_result
from .rearranging import Rearranger
from .revisions import Revision

_MOST_NAMES = 20  # in a note


def revising(revision: Revision) -> Iterator[None]:
    palette, outcome, old = Palette(), revision.outcome, revision.old
    entries, pairs = _with_gone(revision)
    objects = {new: revision.members[o] for new, o in pairs.items() if o in revision.members}
    root = next(new for new, o in pairs.items() if o == old.root)
    offsets = {obj: revision.offsets.get(obj.data) for own in objects.values() for obj in own}
    rearranger = Rearranger(old, revision.members, pairs, offsets)

    yield from _rebuild_meshes(revision, entries, palette)
    _refill_curves(revision, entries, objects)
    data = yield from _data_for_new(revision, entries, palette)
    yield from rearranger.run(entries, objects, root, data, revision.offsets)
    bpy.context.view_layer.update()
    for number, entry in enumerate(entries):
        was = old.entries[pairs[number]] if number in pairs else None
        for obj in objects.get(number, ()):
            _dress(obj, was, entry, old, palette)
            if was is None:
                outcome.added.append(obj)
            elif entry.gone and not was.gone:
                outcome.gone.append(obj)
        if was is None or _takes_name(objects.get(number, ()), was, entry, old):
            entries[number] = replace(entry, label=objects[number][0].name)
        yield
    store_record(replace(revision.file.record, entries=entries, root=root), objects)
    note_on(objects[root][0], revision.file)
    drop_unused()

    every = [obj for number in sorted(objects) for obj in objects[number]]
    outcome.objects = list(dict.fromkeys([objects[root][0], *every]))
    outcome.moved = rearranger.moved
    outcome.notes[:0] = [*revision.file.notes, *_notes(revision, entries, objects, rearranger)]


def _with_gone(revision: Revision) -> tuple[list[Entry], dict[int, int]]:
    """The new entries with what their old ones knew, then those that are gone; and all pairs."""
    entries, pairs, olds = list(revision.file.record.entries), dict(revision.pairs), revision.old
    for new, old in pairs.items():
        was = olds.entries[old]
        key = was.key if new in revision.behind else entries[new].key
        entries[new] = replace(entries[new], key=key, origin=was.origin, label=was.label)
    needed = set(revision.members)
    for old in reversed(range(1, len(olds.entries))):
        if old in needed:
            needed.add(olds.entries[old].parent)
    numbers = {old: new for new, old in pairs.items()}
    for old, was in enumerate(olds.entries):
        if old in needed and old not in numbers:
            numbers[old], pairs[len(entries)] = len(entries), old
            entries.append(replace(was, parent=numbers[was.parent], gone=True))
    return entries, pairs


def _rebuild_meshes(revision: Revision, entries: list[Entry], palette: Palette) -> Iterator[None]:
    """A mesh is copied if some of its objects are to show another shape, or another model's."""
    users, own = mesh_users(), {obj for some in revision.members.values() for obj in some}
    uses = {obj: use for use, some in revision.users.items() for _, obj in some}
    for use, rebuilt in revision.rebuilt.items():
        mesh, showing = use[0], [obj for _, obj in revision.users[use]]
        others = [obj for obj in users[mesh] if obj.data == mesh and uses.get(obj) != use]
        if any(obj in uses or (obj not in own and models.store_of(obj)) for obj in others):
            mesh = mesh.copy()
            for obj in showing:
                obj.data = mesh
        covers = {obj: _cover_of(obj) for obj in showing}
        materials = dict(enumerate(mesh.materials))
        materials |= {slot: palette.material(colour) for slot, colour in rebuilt.colours.items()}
        if mesh.materials or any(materials.values()):
            set_materials(mesh, [materials.get(slot) for slot in range(max(materials) + 1)])
        name = uv_name(showing[0])
        write_result(mesh, rebuilt.fit, rebuilt.mesh, rebuilt.settings, rebuilt.slots, name)
        revision.offsets[mesh] = rebuilt.fit.offset
        for obj in showing:
            if covers[obj]:
                cover(obj, covers[obj])
        for number in {number for number, _ in revision.users[use]}:
            entries[number] = replace(
                entries[number], origin=entries[number].origin + rebuilt.origin
            )
        revision.outcome.changed += showing
        yield


def _refill_curves(revision: Revision, entries: list[Entry], objects: dict[int, list[Any]]) -> None:
    filled: dict[tuple[Any, str], Any] = {}
    for new, old in revision.pairs.items():
        entry = entries[new]
        is_due = entry.kind == CURVE and entry.key != revision.old.entries[old].key
        for obj in (obj for obj in objects.get(new, ()) if is_due and obj.type == "CURVE"):
            if (use := (obj.data, entry.key)) not in filled:
                filled[use] = obj.data.copy() if obj.data.users > 1 else obj.data
                fill_curve(filled[use], revision.file.curves[entry.item], entry.origin)
            obj.data = filled[use]
            revision.outcome.changed.append(obj)


def _data_for_new(
    revision: Revision, entries: list[Entry], palette: Palette
) -> Generator[None, None, dict[int, Any]]:
    """The mesh or curve of each new entry. A part that failed becomes a group."""
    file, data, known = revision.file, dict[int, Any](), dict[tuple[str, int], tuple[Any, Floats]]()
    for item, (number, obj) in revision.examples.items():
        known[PART, item] = obj.data, entries[number].origin
    for item, (plan, kept) in revision.new_parts.items():
        known[PART, item] = new_mesh(file.parts[item].name, plan, kept, palette), kept.origin
        yield
    for number, entry in enumerate(file.record.entries):
        if number in revision.pairs:
            continue
        if entry.kind == CURVE and (CURVE, entry.item) not in known:
            origin = own_origin(curve_box(curve := file.curves[entry.item]))
            known[CURVE, entry.item] = new_curve(curve, origin, palette), origin
        data[number], origin = known.get((entry.kind, entry.item), (None, np.zeros(3)))
        entries[number] = replace(entry, origin=origin)
        if data[number] is None:
            entries[number] = replace(entry, kind=GROUP, key="")
    return data


def _dress(obj: Any, was: Entry | None, entry: Entry, old: Record, palette: Palette) -> None:
    """What the file has changed of an object's looks, where the user has not."""
    is_hidden = entry.hidden or entry.gone
    if is_hidden != (was is not None and (was.hidden or was.gone)) or (entry.gone and not was.gone):
        set_hidden([obj], is_hidden)
    if obj.type != "MESH" or marks.is_linked(obj.data):
        return
    if was and was.name != entry.name and plain_name(obj.data.name) == was.name:
        obj.data.name = printable(entry.name) or obj.data.name
    if entry.colour != (was and was.colour) and (was is None or not old.is_guessed):
        linked = [slot for slot in obj.material_slots if slot.link == "OBJECT"]
        if not all(is_untouched(slot.material) for slot in linked):
            return
        if entry.colour:
            cover(obj, palette.material(entry.colour))
        for slot in () if entry.colour else linked:
            slot.material, slot.link = None, "DATA"


def _takes_name(objects: Sequence[Object], was: Entry, entry: Entry, old: Record) -> bool:
    """An object that still has the name which it got follows the file."""
    name = name_for(entry, old.wishes)
    if not objects or objects[0].name != was.label or name == name_for(was, old.wishes):
        return False
    objects[0].name = name
    return True


def _cover_of(obj: Object) -> Any:
    """The one material that covers all of an object's slots, if there is one."""
    materials = {slot.material if slot.link == "OBJECT" else None for slot in obj.material_slots}
    return materials.pop() if len(materials) == 1 else None


def _notes(
    revision: Revision, entries: list[Entry], objects: dict[int, list[Any]], rearranger: Rearranger
) -> Iterator[str]:
    listed = {
        "hidden, as the file no longer has them": [
            obj.name for obj in revision.outcome.gone if obj.type != "EMPTY"
        ],
        "still left out, as they were deleted from the scene": [
            entry.label or printable(entry.name)
            for number, entry in enumerate(entries)
            if entry.kind != GROUP and number not in objects
        ],
        "edits to these meshes were replaced, and Undo has them": [
            revision.users[use][0][1].name for use, r in revision.rebuilt.items() if r.was_edited
        ],
        "left where they stand, though the file has them elsewhere": [
            obj.name for obj in rearranger.astray
        ],
    }
    for words, names in listed.items():
        if names:
            yield f"{words}: {some_names(names, _MOST_NAMES)}"
