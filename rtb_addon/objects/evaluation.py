"""Objects as they are seen: after modifiers, shape keys, parents and constraints."""

# mypy: no-strict-optional

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Mesh, Object


@contextmanager
def seen(obj: Object) -> Iterator[Object]:
    """The evaluated object. One that is disabled, excluded or in another scene is evaluated too."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    plain = not (obj.modifiers or obj.parent or obj.constraints or _has_shape_keys(obj))
    if plain or obj.visible_get() or any(shown.original == obj for shown in depsgraph.objects):
        yield obj.evaluated_get(depsgraph)
        return
    scene, copy = bpy.data.scenes.new("RTB"), obj.copy()
    try:
        scene.frame_current, copy.hide_viewport = bpy.context.scene.frame_current, False
        scene.collection.objects.link(copy)
        scene.view_layers[0].update()
        yield copy.evaluated_get(scene.view_layers[0].depsgraph)
    finally:
        bpy.data.batch_remove([scene, copy])


@contextmanager
def seen_mesh(obj: Object) -> Iterator[Mesh]:
    """A passing copy of the mesh, with unsaved edits."""
    with seen(obj) as evaluated:
        try:
            yield evaluated.to_mesh()
        finally:
            evaluated.to_mesh_clear()


def store_edits(obj: Object) -> None:
    """Bring a mesh up to date with Edit Mode, which any of its users may be in."""
    if isinstance(obj.data, Mesh) and obj.data.is_editmode:
        obj.update_from_editmode()


@contextmanager
def own_mesh(obj: Object) -> Iterator[Mesh]:
    """The mesh without its modifiers, for reading. It is the same in every mode."""
    assert isinstance(obj.data, Mesh)
    if not obj.data.is_editmode:
        yield obj.data
        return
    store_edits(obj)
    try:
        yield obj.to_mesh()
    finally:
        obj.to_mesh_clear()


def has_instances(obj: Object) -> bool:
    if not obj.is_instancer and not any(modifier.type == "NODES" for modifier in obj.modifiers):
        return False
    instances = bpy.context.evaluated_depsgraph_get().object_instances
    # Not `any`: Blender leaks an iterator that is left early.
    return sum(each.is_instance and each.parent.original == obj for each in instances) > 0


def _has_shape_keys(obj: Object) -> bool:
    return getattr(obj.data, "shape_keys", None) is not None
