"""Add and edit control nets."""

# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Callable
from typing import Any

from bpy.props import EnumProperty, FloatProperty, IntProperty
from bpy.types import Context, Operator

from ... import marks
from ...settings import plain
from .base import Status, attempt, select_only, selected_sources

SHAPES = (
    ("OCTANT", "Sphere Octant", "An exact eighth of a sphere, as one patch", "SPHERECURVE", 0),
    ("SPHERE", "Sphere", "An exact sphere of eight patches, without poles", "SURFACE_NSPHERE", 1),
    ("CYLINDER", "Cylinder", "An exact cylinder with caps", "SURFACE_NCYLINDER", 2),
    ("TORUS", "Torus", "An exact torus", "SURFACE_NTORUS", 3),
    ("EXAMPLE", "Paper Example", "Example 1 of Lewanowicz, Keller and Woźny", "RNDCURVE", 4),
    ("FLAT", "Flat Patch", "A flat triangle of any degree", "OUTLINER_DATA_MESH", 5),
)


class RTB_OT_add_primitive(Operator):
    """Add the control net of rational Bézier triangles"""

    bl_idname = "rtb.add_primitive"
    bl_label = "Add Bézier Triangles"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    shape: EnumProperty(name="Shape", items=SHAPES, default="SPHERE")
    degree: IntProperty(
        name="Degree", description="Of the flat patch", default=3, soft_min=1, soft_max=20
    )
    major_radius: FloatProperty(
        name="Major Radius",
        description="From the torus's axis to the middle of its tube",
        default=0.75,
        soft_min=0.01,
        unit="LENGTH",
    )
    minor_radius: FloatProperty(
        name="Minor Radius",
        description="Of the torus's tube",
        default=0.25,
        soft_min=0.01,
        unit="LENGTH",
    )

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        extra = {"FLAT": ("degree",), "TORUS": ("major_radius", "minor_radius")}
        for name in ("shape", *extra.get(self.shape, ())):
            self.layout.prop(self, name)

    def execute(self, context: Context) -> Status:
        from ....core.doors.sources import primitives
        from ...api import add_net

        makers: dict[str, Callable[[], Any]] = {
            "OCTANT": primitives.octant,
            "SPHERE": primitives.sphere,
            "CYLINDER": primitives.cylinder,
            "TORUS": lambda: primitives.torus(plain(self.major_radius), plain(self.minor_radius)),
            "EXAMPLE": primitives.paper_example,
            "FLAT": lambda: primitives.flat_patch(self.degree),
        }

        def add() -> None:
            name = next(shape[1] for shape in SHAPES if shape[0] == self.shape)
            obj = add_net(makers[self.shape](), name)
            obj.location = context.scene.cursor.location
            select_only(context, [obj])

        return attempt(self, add)


class RTB_OT_extract_net(Operator):
    """Add a copy of the selected objects' patches as control nets. A result's is polynomial"""

    bl_idname = "rtb.extract_net"
    bl_label = "Extract Control Net"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    def execute(self, context: Context) -> Status:
        from ...actions.exchange import add_nets_of

        def extract() -> None:
            nets, notes = add_nets_of(selected_sources(self, context))
            select_only(context, nets)
            for note in notes:
                self.report({"WARNING"}, note)

        return attempt(self, extract)


class RTB_OT_mark_net(Operator):
    """Make a subdivided triangle the control net of one patch. In Edit Mode, the selected faces"""

    bl_idname = "rtb.mark_net"
    bl_label = "Mark as Control Net"
    bl_options = {"REGISTER", "UNDO"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Needs a mesh of this file, in Object Mode or Edit Mode")
        obj = context.active_object
        if obj is None or obj.type != "MESH" or marks.is_linked(marks.mesh_of(obj)):
            return False
        return obj.mode in ("OBJECT", "EDIT")

    def execute(self, context: Context) -> Status:
        from ...actions.editing import mark_as_net

        return attempt(self, lambda: mark_as_net(context.active_object))


CLASSES = (RTB_OT_add_primitive, RTB_OT_extract_net, RTB_OT_mark_net)
