"""Import and export."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from pathlib import PurePath

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, FileHandler, Operator, OperatorFileListElement
from bpy_extras.io_utils import poll_file_object_drop

from .base import Status, attempt, select_only, selected_sources

# The first suffix of each is the one that is written.
EXPORT_SUFFIXES = {
    "JSON": (".json",),
    "BV": (".bv",),
    "VTU": (".vtu",),
    "STEP": (".step", ".stp"),
}
# Not .obj: dropping one belongs to Blender's own importer.
DROP_SUFFIXES = (".json", ".bv", ".bpt", ".vtu")
_PATH_OPTIONS = {"HIDDEN", "SKIP_SAVE"}
if bpy.app.version >= (4, 5):
    _PATH_OPTIONS.add("PATH_SUPPORTS_BLEND_RELATIVE")


def _glob(*suffixes: str) -> str:
    return ";".join(f"*{suffix}" for suffix in suffixes)


class RTB_OT_import_patches(Operator):
    """Import Bézier patches or OBJ free-form surfaces as control nets"""

    bl_idname = "rtb.import_patches"
    bl_label = "Import Patches"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    filepath: StringProperty(subtype="FILE_PATH", options=_PATH_OPTIONS)
    directory: StringProperty(subtype="DIR_PATH", options=_PATH_OPTIONS)
    files: CollectionProperty(type=OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: StringProperty(default=_glob(*DROP_SUFFIXES, ".obj"), options={"HIDDEN"})

    def invoke(self, context: Context, event: Event) -> Status:
        if self.filepath or self.files:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> Status:
        return attempt(self, lambda: self._import(context))

    def _import(self, context: Context) -> None:
        from ....core.errors import RtbError
        from ....core.formats import read
        from ...actions.exchange import add_nets, file_path

        names = [file.name for file in self.files if file.name] if self.directory else []
        paths = [file_path(self.directory, is_folder=True) / name for name in names]
        paths = paths or [file_path(self.filepath)]
        surfaces, warnings = [], []
        for path in paths:
            try:
                surface = read(path)
            except RtbError as error:
                warnings.append(str(error))
                continue
            surfaces.append((path.stem, surface))
            warnings += (f"{path.name}: {note}" for note in surface.notes)
        if not surfaces:
            raise RtbError("\n".join(warnings))
        select_only(context, add_nets(surfaces))
        self.report({"INFO"}, f"Patches imported: {sum(len(s) for _, s in surfaces):,}")
        for warning in warnings:
            self.report({"WARNING"}, warning)


class RTB_OT_export_patches(Operator):
    """Export the selected objects' patches: polynomial for results, exact for all others"""

    bl_idname = "rtb.export_patches"
    bl_label = "Export Patches"

    filepath: StringProperty(subtype="FILE_PATH", options=_PATH_OPTIONS)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(
        default=_glob(*(suffix for some in EXPORT_SUFFIXES.values() for suffix in some)),
        options={"HIDDEN"},
    )
    file_format: EnumProperty(
        name="Format",
        description="For a file name without an extension",
        items=(
            ("JSON", "RTB (.json)", "Exact patches, with each one's source and error bound"),
            ("BV", "BezierView (.bv)", "Exact patches, grouped by material"),
            ("VTU", "VTK (.vtu)", "Bézier cells for ParaView"),
            ("STEP", "STEP (.step)", "Polynomial faces for CAD, at the scene's unit scale"),
        ),
    )

    def invoke(self, context: Context, event: Event) -> Status:
        def browse() -> Status:
            name = bpy.path.clean_name(selected_sources(self, context)[-1].name)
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
        surface = export(selected_sources(self, context), path)
        self.report({"INFO"}, f"Patches written to {path.name}: {len(surface):,}")
        for note in surface.notes:
            self.report({"WARNING"}, note)


class RTB_FH_patches(FileHandler):
    bl_idname = "RTB_FH_patches"
    bl_label = "Bézier Patches"
    bl_import_operator = RTB_OT_import_patches.bl_idname
    bl_file_extensions = ";".join(DROP_SUFFIXES)

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(poll_file_object_drop(context))  # type: ignore[func-returns-value]


CLASSES = (RTB_OT_import_patches, RTB_OT_export_patches, RTB_FH_patches)
