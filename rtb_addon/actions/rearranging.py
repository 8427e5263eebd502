"""Give a model's objects the places of a new revision, on top of the user's own moves.

An object that stands under its CAD parent, in the coordinates that the import gave it, is *plain*:
its own transform takes the change. Any other one, say with another parent or an applied transform,
moves through the world as if the whole model had come along with it.
"""

# mypy: no-strict-optional

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from bpy.types import Collection, Object

from ...core.doors.basics import Floats
from ...core.doors.hosting import (
    GROUP,
    Entry,
    box_of,
    carried,
    model_matrices,
    rest_matrix,
    same_place,
    shared_view,
    translation,
    tree_boxes,
    with_group_origins,
)
from .. import marks
from ..objects import attributes
from ..objects.assemblies import name_for, new_object
from ..objects.placement import active_collection, local_matrix
from ..objects.poses import is_below, pose_of, set_local
from ..objects.records import Record

_SINGLE = 1e-5  # what single precision may lose of a placement


class Rearranger:
    """It notes how the objects stand when it is made, and moves them in `run`."""

    def __init__(
        self,
        old: Record,
        members: Mapping[int, Sequence[Object]],
        pairs: Mapping[int, int],
        offsets: Mapping[Object, Floats | None],
    ) -> None:
        """`offsets` take the CAD coordinates of parts to those of their objects."""
        self.moved: list[Object] = []
        self.astray: list[Object] = []  # of release 0.2, which kept no placements to go by
        self._old, self._members, self._pairs = old, members, pairs
        self._places = model_matrices(old.entries)
        self._followers: set[Object] = set()  # They stand under their CAD parents.
        self._frames: dict[Object, Floats] = {}  # from CAD coordinates to the world, if not plain
        self._size = max(max(own[0].dimensions[:]) for own in members.values())
        self._applied: dict[int, Floats] = {}  # from the model to the world, by group
        below: dict[int | None, list[tuple[Object, Floats, Floats]]] = {}
        for number in sorted(members, reverse=True):
            above = _above(old.entries, members, number, old.root)
            made = translation(-old.entries[number].origin)
            for obj in members[number]:
                offset = made if offsets.get(obj) is None else offsets[obj]
                frame = pose_of(obj) @ offset
                view: Floats = frame @ np.linalg.pinv(self._places[number])
                if obj == members[number][0] and not old.is_guessed:
                    view = self._note_applied(number, view, below.get(number, ()))
                if above is None or obj.parent in members[above]:
                    self._followers.add(obj)
                    below.setdefault(above, []).append((obj, frame, view))
                is_plain = obj in self._followers and _has_no_inverse(obj)
                if not is_plain or old.is_guessed or not same_place(made, offset):
                    self._frames[obj] = frame

    def _note_applied(
        self, number: int, view: Floats, children: Sequence[tuple[Object, Floats, Floats]]
    ) -> Floats:
        """A *view* takes the model to the world. Gives the one that a group's children agree on.

        An empty keeps no trace of a transform that was applied to it, but its children all show it.
        """
        shared = shared_view(view, [own for _, _, own in children], self._size)
        if shared is None:
            return view
        self._applied[number] = shared
        self._frames.update((obj, frame) for obj, frame, _ in children)
        return shared

    def run(
        self,
        entries: list[Entry],
        objects: dict[int, list[Any]],
        root: int,
        data: Mapping[int, Any],
        offsets: Mapping[Any, Floats],
    ) -> Iterator[None]:
        """Adds an object to `objects` for each entry in `data`, which holds its mesh or curve."""
        _give_origins(entries, objects, data)
        places, targets, home = model_matrices(entries), dict[Object, Floats](), cache(_home_of)
        for number, entry in enumerate(entries):
            above = _above(entries, objects, number, root)
            rest = rest_matrix(entries, places, number, above)
            if number in data:
                parent, name = objects[above][0], name_for(entry, self._old.wishes)
                back = _back(entry, offsets.get(data[number]))
                objects[number] = [new_object(name, data[number], parent, rest @ back, self._size)]
                home(parent).objects.link(objects[number][0])
                if (view := self._applied.get(self._pairs.get(above))) is not None:
                    targets[objects[number][0]] = view @ places[number] @ back
            elif not entry.gone:
                for obj in objects.get(number, ()):
                    back = _back(entry, offsets.get(obj.data))
                    parents = objects.get(above, ())
                    target = self._follow(
                        obj, self._pairs[number], parents, places[number], rest, back
                    )
                    if target is not None:
                        targets[obj] = target
            yield
        for obj in sorted(targets, key=_depth):
            set_local(obj, np.linalg.pinv(pose_of(obj.parent)) @ targets[obj])
            yield

    def _follow(
        self,
        obj: Object,
        old: int,
        parents: Sequence[Object],
        place: Floats,
        rest: Floats,
        back: Floats,
    ) -> Floats | None:
        """A plain object is moved. Any other gives the world matrix that it is to get."""
        record, local = self._old, local_matrix(obj)
        if record.is_guessed:
            if parents and not same_place(rest @ back, local, _SINGLE, max(obj.dimensions[:])):
                self.astray.append(obj)
            return self._frames[obj] @ back
        if not same_place(self._places[old], place):
            self.moved.append(obj)
        is_regrouped = obj in self._followers and bool(parents) and obj.parent not in parents
        if is_regrouped and not is_below(parents[0], obj):
            obj.parent = parents[0]
        if obj in self._frames:
            return self._frames[obj] @ np.linalg.pinv(self._places[old]) @ place @ back
        above = _above(record.entries, self._members, old, record.root)
        before = rest_matrix(record.entries, self._places, old, above)
        before = before @ translation(record.entries[old].origin)
        if not same_place(before, rest @ back):
            set_local(obj, carried(local, before, rest @ back))
        return None


def _above(
    entries: Sequence[Entry], objects: Mapping[int, Any], number: int, root: int
) -> int | None:
    """The nearest entry above that has an object, or else the root. The root has none."""
    above = entries[number].parent
    while above >= 0 and above not in objects:
        above = entries[above].parent
    return None if number == root else root if above < 0 else above


def _back(entry: Entry, offset: Floats | None) -> Floats:
    """(4, 4): from an object's coordinates to the CAD coordinates of its entry."""
    return translation(entry.origin) if offset is None else np.linalg.inv(offset)


def _give_origins(
    entries: list[Entry], objects: Mapping[int, Sequence[Any]], data: Mapping[int, Any]
) -> None:
    if not (groups := [number for number in data if entries[number].kind == GROUP]):
        return
    meshes = {**{number: own[0].data for number, own in objects.items()}, **data}
    box = cache(lambda mesh: box_of(attributes.positions(mesh)))
    boxes = {
        number: box(mesh) + entries[number].origin
        for number, mesh in meshes.items()
        if len(getattr(mesh, "vertices", ()))
    }
    placed = with_group_origins(entries, tree_boxes(entries, boxes))
    for number in groups:
        entries[number] = placed[number]


def _has_no_inverse(obj: Object) -> bool:
    return obj.parent is None or obj.matrix_parent_inverse.is_identity


def _home_of(parent: Object) -> Collection:
    homes = (home for home in parent.users_collection if not marks.is_linked(home))
    return next(homes, None) or active_collection()


def _depth(obj: Object | None) -> int:
    return 0 if obj is None else 1 + _depth(obj.parent)
