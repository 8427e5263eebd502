"""Quick questions about an imported CAD model: its root, its objects and its file.

Each object points to the model's store, and holds the number of its entry in the tree there.
Duplicates hold the same, so a duplicated model is told from the first by its objects' parents.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object, Text

from . import marks


def store_of(obj: Any) -> Any:
    """The store of the model that this object belongs to, or None."""
    store: Any = obj.get(marks.MODEL) if obj is not None and marks.NODE in obj else None
    return store if hasattr(store, "filepath") and "root" in store else None


def is_root(obj: Any) -> bool:
    return (store := store_of(obj)) is not None and obj[marks.NODE] == store["root"]


def root_of(obj: Object | None) -> Object | None:
    """The root of this object's model. For an import of release 0.2, the top of its tree."""
    if (store := store_of(obj)) is not None:
        return _root_above(obj, store) or _first_root(store)
    if obj is None or not _is_unmarked_node(obj):
        return None
    while obj.parent is not None and obj.parent.type == "EMPTY" and not store_of(obj.parent):
        obj = obj.parent
    return obj


def members(root: Object) -> dict[int, list[Any]]:
    """The objects of each entry, wherever the user has put them."""
    store, found = store_of(root), dict[int, list[Any]]()
    first = _first_root(store)
    for obj in bpy.data.objects:
        if obj.users and store_of(obj) == store and (_root_above(obj, store) or first) == root:
            found.setdefault(obj[marks.NODE], []).append(obj)
    return found


def is_unmarked_part(obj: Object) -> bool:
    """Whether it is a CAD part of release 0.2, which kept no record of its model."""
    if store_of(obj) or not marks.is_cad_part(obj):
        return False
    return not marks.stored(obj, "result").get("part_key")


def file_of(root: Object) -> Path | None:
    """Where the path leads that Blender keeps up to date, or else where the file was last read."""
    if (store := store_of(root)) is None:
        return None
    kept = Path(bpy.path.abspath(store.filepath, library=store.library))
    last = Path(store["path"])
    return last if not stamp_of(kept) and stamp_of(last) else kept


def stamp_of(path: Path) -> str:
    """It changes with the file, and is empty if there is none."""
    with suppress(OSError, ValueError):
        facts = path.stat()
        return f"{facts.st_mtime_ns} {facts.st_size}"
    return ""


def file_state(root: Object) -> str:
    """UNKNOWN, MISSING, NEWER or SAME."""
    if (path := file_of(root)) is None:
        return "UNKNOWN"
    if not (stamp := stamp_of(path)):
        return "MISSING"
    return "SAME" if stamp == store_of(root)["stamp"] else "NEWER"


def gone_names(root: Object) -> list[str]:
    """The parts that the file no longer has."""
    return list((store_of(root) or {}).get("gone", ()))


def centre_of(obj: Object | None) -> tuple[float, ...]:
    """What the import took off the coordinates of this object's model, and exports put back."""
    while obj is not None and not store_of(obj):
        obj = obj.parent
    return tuple(store_of(obj)["centre"]) if obj is not None else (0.0, 0.0, 0.0)


def is_left_out(obj: Any) -> bool:
    """Whether its file hides it or no longer has it, and the user has not shown it."""
    return marks.HIDDEN in obj and not obj.visible_get()


def _root_above(obj: Object | None, store: Text) -> Object | None:
    while obj is not None and not (store_of(obj) == store and is_root(obj)):
        obj = obj.parent
    return obj


def _first_root(store: Text) -> Object | None:
    roots = (obj for obj in bpy.data.objects if store_of(obj) == store and is_root(obj))
    return min((obj for obj in roots if obj.users), key=lambda obj: obj.session_uid, default=None)


def _is_unmarked_node(obj: Object) -> bool:
    parts = marks.results_below([obj]) if obj.type == "EMPTY" else [obj]
    return any(map(is_unmarked_part, parts))
