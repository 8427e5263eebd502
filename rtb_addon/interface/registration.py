"""Hook everything into Blender, and take all of it out again."""

# The stubs give no return types for these calls.
# mypy: disable-error-code="func-returns-value"

from typing import Any

import bpy

from . import live, menus, panels, properties
from .operators import conversion, error_map, files, nets

_MODULES: tuple[Any, ...] = (properties, conversion, error_map, nets, files, panels, menus)
_CLASSES = [cls for module in _MODULES for cls in module.CLASSES]
_GROUPS: dict[Any, Any] = {
    bpy.types.Scene: properties.RTB_PG_scene,
    bpy.types.Mesh: properties.RTB_PG_mesh,
}
_commands: list[Any] = []


def run_command(arguments: list[str]) -> int:
    """`blender -c rtb ...`"""
    from ...core.cli import main

    return main(arguments)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for owner, group in _GROUPS.items():
        owner.rtb = bpy.props.PointerProperty(type=group)
    menus.register()
    live.register()
    _commands.append(bpy.utils.register_cli_command("rtb", run_command))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    live.unregister()
    menus.unregister()
    for owner in _GROUPS:
        delattr(owner, "rtb")
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
