"""Make Local leaves a result's store in its library, so a local copy is made when it is saved."""

from functools import cache
from typing import Any

import bpy

from .. import marks, models


def make_local(*_: Any) -> None:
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


HANDLERS = (("save_pre", make_local),)
