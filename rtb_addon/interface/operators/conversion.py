"""Convert, update and remesh, and presets."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Event, Object, Operator

from ... import marks
from ...settings import MESH_NAMES, NAMES, Settings, preset
from ...units import length_text, metres_a_unit
from ...wording import counted
from ..figures import totals
from ..layouts import draw_density, draw_settings
from ..properties import (
    HIDE_SOURCE_TIP,
    DensityProperties,
    JobsProperty,
    SettingsProperties,
    scene_settings,
)
from ..selection import results_for_polls, results_in_view
from ..visibility import show
from .base import (
    LongOperator,
    Status,
    Work,
    given_settings,
    refuse,
    select_only,
    selected_sources,
    tell,
)

_ROUTINE_NOTE = "stray from the mesh"  # every curved mesh has it, and the panel shows it
_PRESET_NAMES = [name for name in NAMES if name not in ("polygons", "true_uvs")]
_MOST_NOTES = 100  # as warnings


class RTB_OT_convert(SettingsProperties, LongOperator):
    """Make a watertight mesh of polynomial patches from each selected surface, net or mesh"""

    bl_idname = "rtb.convert"
    bl_label = "Convert to Patches"
    bl_options = {"REGISTER", "UNDO", "PRESET"}  # noqa: RUF012

    hide_source: BoolProperty(name="Hide Source", description=HIDE_SOURCE_TIP)

    def draw(self, context: Context) -> None:
        draw_settings(self.layout, context, self, "rtb_redo")

    def invoke(self, context: Context, event: Event) -> Status:
        """Start from the panel's settings, not from those of the last call."""
        panel = scene_settings(context)
        start, given = Settings.of(panel), given_settings(self)
        if start.mode == "AUTO" and start.changed(given).mode != "AUTO":
            start = replace(start, continuity=Settings.continuity, density=Settings.density)
        start.changed(given).store(self)
        if not self.properties.is_property_set("hide_source"):
            self.hide_source = panel.hide_source
        return super().invoke(context, event)

    def work(self, context: Context) -> Work:
        from ...actions.conversion import converting

        sources = selected_sources(self, context)
        settings = Settings.of(self).changed(given_settings(self))
        results = yield from converting(sources, settings)
        settings.store(self)
        select_only(context, results)
        for source in sources:
            if self.hide_source and not marks.is_net(source):
                show(source, False)
        if self.options.is_invoke and not context.scene.library:
            settings.store(scene_settings(context))
            scene_settings(context).hide_source = self.hide_source
        announce(self, context, results)


class RTB_OT_update(LongOperator):
    """Rebuild the selected results from their sources, each with its own settings"""

    bl_idname = "rtb.update"
    bl_label = "Update Patches"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a result, or the source of one")
        return bool(results_for_polls(context))

    def work(self, context: Context) -> Work:
        return _updating(self, context, {})


class RTB_OT_remesh(DensityProperties, JobsProperty, LongOperator):
    """Mesh the stored patches of all selected results, and of those below, at this density"""

    bl_idname = "rtb.remesh"
    bl_label = "Remesh Patches"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select results, or their parent")
        return bool(results_for_polls(context))

    def draw(self, context: Context) -> None:
        draw_density(self.layout, self)

    def invoke(self, context: Context, event: Event) -> Status:
        """Start from the density that the panel shows."""
        shown = Settings.of(marks.record(marks.mesh_of(results_in_view(context)[-1])))
        shown.changed(given_settings(self, MESH_NAMES)).store(self, MESH_NAMES)
        return super().invoke(context, event)

    def work(self, context: Context) -> Work:
        return _updating(self, context, given_settings(self, MESH_NAMES), self.jobs)


class RTB_OT_preset(Operator):
    """Fill in the settings below"""

    bl_idname = "rtb.preset"
    bl_label = "Use Preset"
    bl_options = {"UNDO", "INTERNAL"}  # noqa: RUF012

    name: EnumProperty(
        items=(
            ("DRAFT", "Draft", "Cubic patches and a light mesh, for quick edits"),
            ("RENDER", "Render", "Smooth joins and a dense mesh"),
            ("CAD", "CAD", "For exchange: watertight, and within 0.01 mm of the source"),
        )
    )

    def execute(self, context: Context) -> Status:
        obj = context.active_object
        owner: Any = marks.mesh_of(obj) if marks.is_result(obj) else context.scene
        name = obj.name if marks.is_result(obj) else owner.name
        if marks.is_linked(owner):
            return refuse(self, f'"{name}": it is linked from another file: change it there')
        if marks.is_result(obj) and (problem := marks.version_problem(obj)):
            return refuse(self, f'"{name}": {problem}')
        preset(self.name, metres_a_unit(context.scene)).store(owner.rtb, _PRESET_NAMES)
        return {"FINISHED"}


def announce(operator: Operator, context: Context, results: Sequence[Object]) -> None:
    """The worst figures, and each result's notes as warnings."""
    if not results:
        return
    context.view_layer.update()
    total = totals(results)
    text = counted(total["patches"], "patch", "patches")
    if any(map(marks.is_cad_part, results)):
        reach = length_text(total["reach"], context.scene, up=True)
        text = f"{counted(total['meshes'], 'part')}: {text} within {reach} of the CAD faces"
    else:
        text += f", error {length_text(total['max_error'], context.scene)}"
        text += f", proven below {length_text(total['error_bound'], context.scene, up=True)}"
    operator.report({"INFO"}, text)
    notes = [note for note in total["notes"] if _ROUTINE_NOTE not in note]
    if more := len(notes[_MOST_NOTES:]):
        tell(operator, "WARNING", f"{counted(more, 'more note')}: see the sidebar's RTB tab")
    for note in reversed(notes[:_MOST_NOTES]):  # The status bar shows the last.
        tell(operator, "WARNING", note)


def _updating(operator: Operator, context: Context, changes: dict[str, Any], jobs: int = 0) -> Work:
    from ...actions.conversion import updating
    from ...objects.results import is_edited

    results = results_in_view(context)
    edited = [obj for obj in marks.one_a_mesh(results) if is_edited(obj)]
    rebuilt = yield from updating(results, changes, jobs=jobs)
    announce(operator, context, [*rebuilt, *results])
    for obj in (obj for obj in edited if not marks.stored(obj, "result").get("piece_of")):
        operator.report(
            {"WARNING"}, f'"{obj.name}": edits to its mesh were replaced. Undo has them'
        )


CLASSES = (RTB_OT_convert, RTB_OT_update, RTB_OT_remesh, RTB_OT_preset)
