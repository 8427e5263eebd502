"""Convert, update, and presets for both."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Sequence

from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Event, Object, Operator

from ... import marks
from ...settings import NAMES, Settings, plain, preset
from ...units import length_text, metres_a_unit
from ..layouts import draw_settings
from ..properties import HIDE_SOURCE_TIP, SettingsProperties, scene_settings
from ..visibility import show
from .base import LongOperator, Status, Work, select_only, selected_sources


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
        Settings.of(panel).changed(self._given()).store(self)
        if not self.properties.is_property_set("hide_source"):
            self.hide_source = panel.hide_source
        return super().invoke(context, event)

    def work(self, context: Context) -> Work:
        from ...actions.conversion import converting

        sources = selected_sources(self, context)
        settings = Settings.of(self).changed(self._given())
        results = yield from converting(sources, settings)
        settings.store(self)
        select_only(context, results)
        for source in sources:
            if self.hide_source and not marks.is_net(source):
                show(source, False)
        if self.options.is_invoke:
            settings.store(scene_settings(context))
            scene_settings(context).hide_source = self.hide_source
        _announce(self, context, results)

    def _given(self) -> dict[str, object]:
        given = (name for name in NAMES if self.properties.is_property_set(name))
        return {name: plain(getattr(self, name)) for name in given}


class RTB_OT_update(LongOperator):
    """Rebuild the selected results from their sources, each with its own settings"""

    bl_idname = "rtb.update"
    bl_label = "Update Patches"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a result, or the source of one")
        return bool(results_in_view(context))

    def work(self, context: Context) -> Work:
        from ...actions.conversion import updating
        from ...objects.results import is_edited

        results = results_in_view(context)
        edited = [obj for obj in results if is_edited(obj)]
        _announce(self, context, (yield from updating(results, {})))
        for obj in edited:
            self.report(
                {"WARNING"}, f'"{obj.name}": edits to its mesh were replaced. Undo has them'
            )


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
        target = scene_settings(context)
        if obj is not None and marks.is_result(obj):
            target = marks.record(marks.mesh_of(obj))
        preset(self.name, metres_a_unit(context.scene)).store(target)
        return {"FINISHED"}


def results_of(source: Object, context: Context) -> list[Object]:
    objects = context.scene.objects
    return [
        obj for obj in objects if marks.stored(obj, "source") == source and marks.is_result(obj)
    ]


def results_in_view(context: Context) -> list[Object]:
    """The results among the active and selected objects; if there is none, the active one's."""
    active = context.active_object
    chosen = dict.fromkeys((*context.selected_objects, active))
    results = [obj for obj in chosen if obj is not None and marks.is_result(obj)]
    return results or (results_of(active, context) if active else [])


def _announce(operator: Operator, context: Context, results: Sequence[Object]) -> None:
    reports = [marks.figures(result) for result in results]
    patches = sum(report["patches"] for report in reports)
    error, bound = (
        length_text(max(report[key] for report in reports), context.scene, up=key != "max_error")
        for key in ("max_error", "error_bound")
    )
    count = "1 patch" if patches == 1 else f"{patches:,} patches"
    operator.report({"INFO"}, f"{count}, error {error}, proven below {bound}")
    for result, report in zip(results, reports, strict=True):
        for note in report["notes"]:
            operator.report({"WARNING"}, f'"{result.name}": {note}')


CLASSES = (RTB_OT_convert, RTB_OT_update, RTB_OT_preset)
