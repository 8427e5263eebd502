"""What an imported CAD model remembers of its file, for a reload."""

# mypy: no-strict-optional

import json
import re
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, RtbError
from ...core.doors.hosting import GROUP, PART, Entry, as_plain, from_plain
from .. import marks, models
from ..settings import Settings, Wishes, plain
from .placement import local_matrix
from .stores import new_store

_COUNTER = re.compile(r"\.\d{3,}$")  # what Blender adds to a name that is taken


@dataclass(frozen=True, eq=False)
class Record:
    entries: list[Entry]
    root: int  # the entry whose object stands for the model
    wishes: Wishes
    settings: Settings  # for new parts
    scale: float  # from the file's lengths to the scene's
    centre: Floats  # (3,): taken off the model's coordinates
    path: Path
    stamp: str  # of the file, before it was read
    is_guessed: bool = False  # from the objects that release 0.2 made


def store_record(record: Record, objects: Mapping[int, Iterable[Any]]) -> None:
    """`objects` are those of each entry. It may leave an unused store behind."""
    facts = {
        "entries": as_plain(record.entries),
        "wishes": asdict(record.wishes),
        "settings": asdict(record.settings),
        "scale": record.scale,
    }
    gone = (number for number, entry in enumerate(record.entries) if entry.gone)
    names = [obj.name for n in gone for obj in objects.get(n, ()) if obj.type != "EMPTY"]
    store = new_store(
        {
            "version": marks.FORMAT_VERSION,
            "facts": zlib.compress(
                json.dumps(facts, default=lambda array: array.tolist()).encode(), 1
            ),
            "root": record.root,
            "centre": record.centre.tolist(),
            "path": _printable(record.path),
            "stamp": record.stamp,
            **({"gone": names} if names else {}),
        }
    )
    store.filepath = _blender_path(record.path)  # Blender keeps a text's path right as files move.
    for number, own in objects.items():
        for obj in own:
            obj[marks.MODEL], obj[marks.NODE] = store, number


def load_record(root: Object) -> Record:
    store = models.store_of(root)
    if problem := marks.newer_format(store.get("version", 0)):
        raise RtbError(problem)
    try:
        facts = json.loads(zlib.decompress(store["facts"]))
        return Record(
            from_plain(facts["entries"]),
            store["root"],
            _known(Wishes, facts["wishes"]),
            _known(Settings, facts["settings"]),
            facts["scale"],
            np.array(store["centre"], float),
            models.file_of(root),
            store["stamp"],
        )
    except (zlib.error, KeyError, TypeError, ValueError) as error:
        raise RtbError(f"its record of the CAD file is damaged: {error}") from None


def guessed_root(obj: Object, name: str, parts: int) -> Object:
    """For an import of release 0.2: what holds a model of this name and so many parts.

    It is this object or one above it. The topmost may be the user's own, with other models in it.
    """
    chain, top = [obj], models.root_of(obj)
    while chain[-1] != top:
        chain.append(chain[-1].parent)

    def misfit(root: Object) -> tuple[int, bool]:
        held = sum(map(models.is_unmarked_part, [root, *marks.results_below([root])]))
        return abs(held - parts), root != obj

    named = (root for root in reversed(chain) if plain_name(root.name) == name)
    return next(named, None) or min(chain, key=misfit)


def guessed_record(root: Object, path: Path, scale: float) -> tuple[Record, dict[int, list[Any]]]:
    """For an import of release 0.2: the tree that its objects show, and each entry's object."""
    below = [root, *marks.results_below([root])]
    parts = [obj for obj in below if models.is_unmarked_part(obj)]
    if not parts:
        raise RtbError("it is not the root of an imported CAD model")
    entries, numbers = [Entry(GROUP, "", -1, np.eye(4))] * (root in parts), dict[Object, int]()

    def number_of(obj: Object) -> int:
        if obj not in numbers:
            parent = len(entries) - 1 if obj == root else number_of(obj.parent)
            # A part's mesh has its name, and is seldom renamed.
            kind, named = (PART, obj.data) if models.is_unmarked_part(obj) else (GROUP, obj)
            numbers[obj] = len(entries)
            entries.append(Entry(kind, plain_name(named.name), parent, local_matrix(obj)))
        return numbers[obj]

    for part in parts:
        number_of(part)
    settings = Settings.of(marks.record(marks.mesh_of(parts[0])))
    record = Record(entries, numbers[root], Wishes(), settings, scale, np.zeros(3), path, "", True)
    return record, {number: [obj] for obj, number in numbers.items()}


def plain_name(name: str) -> str:
    return _COUNTER.sub("", name)


def _known(kind: Any, values: Mapping[str, Any]) -> Any:
    return kind(**{f.name: plain(values[f.name]) for f in fields(kind) if f.name in values})


def _blender_path(path: Path) -> str:
    if bpy.data.filepath and bpy.context.preferences.filepaths.use_relative_paths:
        with suppress(ValueError):  # It is on another drive.
            return str(bpy.path.relpath(_printable(path)))
    return _printable(path)


def _printable(path: Path) -> str:
    """Blender's strings hold only valid Unicode."""
    return str(path.absolute()).encode(errors="replace").decode()
