"""Entries in Blender's own menus."""

# mypy: no-strict-optional

from typing import Any

import bpy
from bpy.types import Context, Menu

from .operators.nets import SHAPES


class RTB_MT_add(Menu):
    bl_label = "Bézier Triangles"

    def draw(self, context: Context) -> None:
        shape: Any
        for shape in SHAPES:
            self.layout.operator("rtb.add_primitive", text=shape[1], icon=shape[3]).shape = shape[0]


def _add(menu: Menu, context: Context) -> None:
    if context.mode == "OBJECT":
        menu.layout.separator()
        menu.layout.menu("RTB_MT_add", icon="MESH_ICOSPHERE")


def _convert(menu: Menu, _context: Context) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_REGION_WIN"
    menu.layout.operator("rtb.convert", text="Polynomial Patches", icon="SURFACE_DATA")
    menu.layout.operator("rtb.extract_net", text="Bézier Control Net", icon="MESH_ICOSPHERE")


def _import(menu: Menu, _context: Context) -> None:
    layout = menu.layout
    layout.operator("rtb.import_cad", text="CAD as Patches (.step/.iges)")
    layout.operator("rtb.import_patches", text="Bézier Patches (.json/.bv/.bpt/.vtu/.msh/.obj)")


def _export(menu: Menu, _context: Context) -> None:
    menu.layout.operator("rtb.export_patches", text="Bézier Patches (.json/.bv/.vtu/.msh/.step)")


_ENTRIES = (
    ("VIEW3D_MT_surface_add", _add),
    ("VIEW3D_MT_object_convert", _convert),
    ("TOPBAR_MT_file_import", _import),
    ("TOPBAR_MT_file_export", _export),
)

CLASSES = (RTB_MT_add,)


def register() -> None:
    for menu, draw in _ENTRIES:
        getattr(bpy.types, menu).append(draw)


def unregister() -> None:
    for menu, draw in _ENTRIES:
        getattr(bpy.types, menu).remove(draw)
