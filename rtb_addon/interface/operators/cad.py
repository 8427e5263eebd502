"""Import STEP and IGES files."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from pathlib import PurePath

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy.types import Context, Event

from ... import marks
from ...settings import for_cad
from ..layouts import draw_settings
from ..properties import SettingsProperties
from .base import LongOperator, Status, Work, frame_selection, given_settings, select_only
from .conversion import announce
from .files import ChosenFiles, DropHandler, glob

CAD_SUFFIXES = (".step", ".stp", ".iges", ".igs")


class RTB_OT_import_cad(SettingsProperties, ChosenFiles, LongOperator):
    """Import a STEP or IGES model as watertight parts that can be meshed again at any density"""

    bl_idname = "rtb.import_cad"
    bl_label = "Import CAD"
    bl_options = {"UNDO", "PRESET"}  # noqa: RUF012

    filter_glob: StringProperty(default=glob(*CAD_SUFFIXES, ".obj"), options={"HIDDEN"})
    up_axis: EnumProperty(
        name="Up",
        description="The axis that points up in the file",
        items=(
            ("X", "X", "Turn the file's X axis up", 0),
            ("Y", "Y", "Turn the file's Y axis up", 1),
            ("Z", "Z", "Keep the file's axes", 2),
        ),
        default="Z",
    )

    def draw(self, context: Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        self.layout.row().prop(self, "up_axis", expand=True)
        draw_settings(self.layout, context, self, "rtb_import")

    def invoke(self, context: Context, event: Event) -> Status:
        given = given_settings(self)
        for_cad({"polygons": not given.get("quads"), "true_uvs": True, **given}).store(self)
        if bpy.app.background:
            return self.execute(context)
        if not self.has_files():
            return self.browse(context)
        title = f"{len(self.files)} files" if len(self.files) > 1 else PurePath(self.filepath).name
        return context.window_manager.invoke_props_dialog(self, title=title, confirm_text="Import")

    def work(self, context: Context) -> Work:
        from ...actions.cad import add_model, reading

        settings = for_cad(given_settings(self))
        models, losses = yield from self.read_each(
            lambda path: reading(path, settings, self.up_axis)
        )
        trees = [add_model(model) for _, model in models]
        objects = [obj for tree in trees for obj in reversed(tree)]
        select_only(context, objects)
        if self.options.is_invoke:
            frame_selection(context)
        announce(self, context, [obj for obj in objects if marks.is_result(obj)])
        for path, model in models:
            for note in model.notes:
                self.report({"WARNING"}, f"{path.name}: {note}")
            if count := model.missing_faces:
                faces = "1 CAD face is" if count == 1 else f"{count:,} CAD faces are"
                losses.append(f"{path.name}: {faces} missing. The sidebar's RTB tab says which")
        # An error stays on the screen until it is seen. In a script it would raise.
        is_seen = self.options.is_invoke and not bpy.app.background
        for loss in losses:
            self.report({"ERROR" if is_seen else "WARNING"}, loss)


class RTB_FH_cad(DropHandler):
    bl_idname = "RTB_FH_cad"
    bl_label = "CAD as Patches"
    bl_import_operator = RTB_OT_import_cad.bl_idname
    bl_file_extensions = ";".join(CAD_SUFFIXES)


CLASSES = (RTB_OT_import_cad, RTB_FH_cad)
