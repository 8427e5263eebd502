"""Import and export."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any, TypeVar

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, FileHandler, Operator, OperatorFileListElement
from bpy_extras.io_utils import poll_file_object_drop

from ...settings import plain
from .base import LongOperator, Status, Work, attempt, select_only, selected_sources, tell

T = TypeVar("T")

# The first suffix of each is the one that is written.
EXPORT_SUFFIXES = {
    "JSON": (".json",),
    "BV": (".bv",),
    "VTU": (".vtu",),
    "STEP": (".step", ".stp"),
    "MSH": (".msh",),
}
# Not .obj: dropping one belongs to Blender's own importer.
DROP_SUFFIXES = (".json", ".bv", ".bpt", ".vtu", ".msh")
PATH_OPTIONS = {"HIDDEN", "SKIP_SAVE"}
if bpy.app.version >= (4, 5):
    PATH_OPTIONS.add("PATH_SUPPORTS_BLEND_RELATIVE")


def glob(*suffixes: str) -> str:
    return ";".join(f"*{suffix}" for suffix in suffixes)


class ChosenFiles:
    """For a `LongOperator` that reads the files from a script, the file browser or a drop."""

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)
    directory: StringProperty(subtype="DIR_PATH", options=PATH_OPTIONS)
    files: CollectionProperty(type=OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})

    def has_files(self) -> bool:
        return bool(self.filepath or self.files)

    def browse(self: Any, context: Context) -> Status:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self: Any, context: Context) -> Status:
        """The file browser and dialogs end here, and their user too needs progress and Esc."""
        if self.options.is_invoke and not self.options.is_repeat:
            return LongOperator.start(self, context)
        return LongOperator.execute(self, context)

    def read_each(
        self, reading: Callable[[Path], Generator[float, None, T]]
    ) -> Generator[float, None, tuple[list[tuple[Path, T]], list[str]]]:
        """What each file holds, and why the others failed. It fails only if all do."""
        from ....core.doors.basics import RtbError, within
        from ...actions.exchange import file_path

        names = [file.name for file in self.files if file.name] if self.directory else []
        paths = [file_path(self.directory, is_folder=True) / name for name in names]
        paths = paths or [file_path(self.filepath)]
        found, failures = [], []
        for done, path in enumerate(paths):
            try:
                with closing(reading(path)) as steps:
                    content = yield from within(steps, done / len(paths), (done + 1) / len(paths))
                found.append((path, content))
            except RtbError as error:
                failures.append(str(error))
        if not found:
            raise RtbError("\n".join(dict.fromkeys(failures)))
        return found, failures


class RTB_OT_import_patches(ChosenFiles, LongOperator):
    """Import Bézier patches, curved solver meshes or OBJ free-form surfaces as control nets"""

    bl_idname = "rtb.import_patches"
    bl_label = "Import Patches"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    filter_glob: StringProperty(default=glob(*DROP_SUFFIXES, ".obj"), options={"HIDDEN"})
    tolerance: FloatProperty(
        name="Trim Tolerance",
        description="Largest distance between a trimmed OBJ surface and its net. "
        "Zero takes it from the model's size",
        soft_min=0,
        step=0.01,
        precision=6,
        unit="LENGTH",
    )

    def invoke(self, context: Context, event: Event) -> Status:
        return self.start(context) if self.has_files() else self.browse(context)

    def work(self, context: Context) -> Work:
        from ...actions.exchange import add_nets, reading_patches

        tolerance = plain(self.tolerance) or None
        found, warnings = yield from self.read_each(lambda path: reading_patches(path, tolerance))
        select_only(context, add_nets([(path.stem, surface) for path, surface in found]))
        self.report({"INFO"}, f"Patches imported: {sum(len(s) for _, s in found):,}")
        warnings += (f"{path.name}: {note}" for path, surface in found for note in surface.notes)
        for warning in warnings:
            tell(self, "WARNING", warning)


class RTB_OT_export_patches(Operator):
    """Export the selected objects' patches: polynomial for results, exact for all others"""

    bl_idname = "rtb.export_patches"
    bl_label = "Export Patches"

    filepath: StringProperty(subtype="FILE_PATH", options=PATH_OPTIONS)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(
        default=glob(*(suffix for some in EXPORT_SUFFIXES.values() for suffix in some)),
        options={"HIDDEN"},
    )
    file_format: EnumProperty(
        name="Format",
        description="For a file name without an extension",
        items=(
            ("JSON", "RTB (.json)", "Exact patches, with each one's source and error bound"),
            ("BV", "BezierView (.bv)", "Exact patches, grouped by material"),
            ("VTU", "VTK (.vtu)", "Curved cells for ParaView and solvers"),
            ("STEP", "STEP (.step)", "Polynomial faces for CAD, at the scene's unit scale"),
            ("MSH", "Gmsh (.msh)", "Curved Lagrange elements for solvers"),
        ),
    )
    cells: EnumProperty(
        name="Cells",
        description="What a VTK file holds",
        items=(
            ("BEZIER", "Bézier", "Control points, and weights if there are any"),
            ("LAGRANGE", "Lagrange", "Nodes on the surface, of one order throughout, for solvers"),
        ),
    )

    def draw(self, context: Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        self.layout.prop(self, "file_format")
        if self.file_format == "VTU":
            self.layout.prop(self, "cells")

    def invoke(self, context: Context, event: Event) -> Status:
        def browse() -> Status:
            name = bpy.path.clean_name(selected_sources(self, context, parts=True)[-1].name)
            self.filepath = self.filepath or name + EXPORT_SUFFIXES[self.file_format][0]
            self._format_shown = self.file_format
            context.window_manager.fileselect_add(self)
            return {"RUNNING_MODAL"}

        return attempt(self, browse)

    def check(self, context: Context) -> bool:
        """In the file browser, the format and the extension follow each other."""
        before = self.filepath, self.file_format
        suffix = PurePath(self.filepath).suffix
        typed = [name for name, known in EXPORT_SUFFIXES.items() if suffix.lower() in known]
        if typed and self.file_format == getattr(self, "_format_shown", self.file_format):
            self.file_format = typed[0]
        elif bpy.path.basename(self.filepath):
            self.filepath = self.filepath.removesuffix(suffix if typed else "") + self._suffix()
        self._format_shown = self.file_format
        return before != (self.filepath, self.file_format)

    def execute(self, context: Context) -> Status:
        return attempt(self, lambda: self._export(context))

    def _suffix(self) -> str:
        return EXPORT_SUFFIXES[self.file_format][0]

    def _export(self, context: Context) -> None:
        from ...actions.exchange import export, file_path

        path = file_path(self.filepath)
        if not path.suffix:
            path = path.parent / (path.name + self._suffix())
        cells = "lagrange" if self.cells == "LAGRANGE" and path.suffix.lower() == ".vtu" else None
        surface = export(selected_sources(self, context, parts=True), path, cells)
        self.report({"INFO"}, f"Patches written to {path.name}: {len(surface):,}")
        for note in surface.notes:
            tell(self, "WARNING", note)


class DropHandler(FileHandler):
    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(poll_file_object_drop(context))  # type: ignore[func-returns-value]


class RTB_FH_patches(DropHandler):
    bl_idname = "RTB_FH_patches"
    bl_label = "Bézier Patches"
    bl_import_operator = RTB_OT_import_patches.bl_idname
    bl_file_extensions = ";".join(DROP_SUFFIXES)


CLASSES = (RTB_OT_import_patches, RTB_OT_export_patches, RTB_FH_patches)
