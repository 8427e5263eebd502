"""Hook everything into Blender, and take all of it out again."""

# The stubs give no return types for these calls.
# mypy: disable-error-code="func-returns-value"

import atexit
import sys
from importlib.util import resolve_name
from typing import Any

import bpy

from . import live, memory, menus, panels, properties, shading, stores, visibility
from .operators import base, cad, conversion, error_map, files, nets

_MODULES: tuple[Any, ...] = (properties, conversion, error_map, nets, files, cad, panels, menus)
_CLASSES = [cls for module in _MODULES for cls in module.CLASSES]
_GROUPS: dict[Any, Any] = {
    bpy.types.Scene: properties.RTB_PG_scene,
    bpy.types.Mesh: properties.RTB_PG_mesh,
}
_HANDLERS = (
    *live.HANDLERS,
    *memory.HANDLERS,
    *shading.HANDLERS,
    *visibility.HANDLERS,
    *stores.HANDLERS,
)
_FILES_DOOR = resolve_name("...core.doors.files", __package__)
_commands: list[Any] = []


def run_command(arguments: list[str]) -> int:
    """`blender -c rtb ...`"""
    from ...core.doors.files import main

    return main(arguments)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for owner, group in _GROUPS.items():
        owner.rtb = bpy.props.PointerProperty(type=group)
    menus.register()
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(bpy.app.handlers.persistent(handler))
    _commands.append(bpy.utils.register_cli_command("rtb", run_command))
    if not bpy.app.binary_path:
        # As a Python module, Blender crashes or hangs at exit if a class is still registered.
        atexit.register(unregister)


def unregister() -> None:
    if not _commands:
        return
    atexit.unregister(unregister)
    bpy.utils.unregister_cli_command(_commands.pop())
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    live.stop()
    base.stop_all()
    memory.forget()
    if _FILES_DOOR in sys.modules:  # Otherwise no process was started.
        from ...core.doors.files import stop_workers

        stop_workers()
    menus.unregister()
    for owner in _GROUPS:
        delattr(owner, "rtb")
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
