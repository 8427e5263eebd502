"""Large data of ours stands on hidden texts, which meshes and objects point to.

Blender copies a mesh's properties for every object that shows it, but not what they point to. It
also counts a text's users, so one is appended, linked and purged with them, as a material is.
A store never changes, so that copies of a mesh, and steps of undo, can share it.
"""

from collections.abc import Iterable, Mapping
from time import time_ns
from typing import Any
from uuid import uuid4

import bpy
from bpy.types import Text

from .. import marks


def new_store(items: Mapping[str, Any]) -> Text:
    """Names rise, as Blender sorts them, and none is used twice, as an append goes by them."""
    store = bpy.data.texts.new(f"{marks.STORE_PREFIX}{time_ns():x}{uuid4().hex[:6]}")
    store.use_fake_user = False
    for key, value in items.items():
        store[key] = value
    return store


def drop_unused(others: Iterable[Any] = ()) -> None:
    """Remove the stores that nothing points to any more, and these other data-blocks."""
    if others := list(others):
        bpy.data.batch_remove(others)
    if unused := [text for text in bpy.data.texts if not text.users and marks.is_store(text)]:
        bpy.data.batch_remove(unused)
