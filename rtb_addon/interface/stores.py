"""Keep what results point to safe, as files are opened and saved."""

from functools import cache
from typing import Any

import bpy

from .. import marks, models


def guard_all(*_: Any) -> None:
    """For results that an earlier release made."""
    for obj in filter(marks.is_result, bpy.data.objects):
        marks.guard_pointers(obj.data)


def make_local(*_: Any) -> None:
    """Blender's Make Local leaves a store in its library, which may be gone the next time."""
    every: Any = bpy.data
    if not any(text.library and marks.is_store(text) for text in every.texts):
        return

    @cache
    def local(store: Any) -> Any:
        copy = store.copy()
        copy.use_fake_user = False
        if store.filepath:
            copy.filepath = bpy.path.abspath(store.filepath, library=store.library)
        return copy

    for obj in every.objects:
        store = marks.is_result(obj) and marks.stored(obj, "result").get("patches")
        if getattr(store, "library", None) and not marks.is_linked(obj.data):
            marks.stored(obj, "result")["patches"] = local(store)
        if (store := models.store_of(obj)) and store.library and not marks.is_linked(obj):
            obj[marks.MODEL] = local(store)


HANDLERS = (("load_post", guard_all), ("save_pre", make_local))
