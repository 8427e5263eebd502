"""The settings as Blender properties, on operators, on the scene and on results.

Do not bind the name `bpy` here. Blender 4.2 never frees a property's callbacks, and as a Python
module it crashes at exit if they still lead to it.
"""

# Blender declares properties by calls in annotations.
# mypy: no-strict-optional, disable-error-code="valid-type"

from collections.abc import Callable
from types import ModuleType
from typing import Any, cast

from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
)
from bpy.types import Context, Object, PropertyGroup

from .. import marks
from ..settings import AUTOMATIC, NAMES, Settings
from . import live, visibility, weights

HIDE_SOURCE_TIP = (
    "Hide NURBS surfaces and meshes, which would cover their results. Control nets stay visible"
)
_FIRST_NAMES = NAMES[: NAMES.index("quads")]  # the settings of release 0.1


def _changed(properties: Any, _context: Context) -> None:
    if isinstance(properties, RTB_PG_mesh) and properties.live:
        live.request(properties.id_data)


def _takes_arguments(properties: Any) -> bool:
    """Blender also calls back for a script's arguments, and those must stay as they were given.

    An operator that shows its settings has had all of them set.
    """
    if isinstance(properties, PropertyGroup):
        return False
    names = (name for name in NAMES if hasattr(properties, name))
    return not all(map(properties.is_property_set, names))


def _mode_changed(properties: Any, context: Context) -> None:
    if properties.mode == "AUTO" and not _takes_arguments(properties):
        properties.continuity, properties.density = AUTOMATIC["continuity"], AUTOMATIC["density"]
        properties.fixed_degree = False
    _changed(properties, context)


def _turning_on(density: str) -> Callable[[Any, Context], None]:
    def update(properties: Any, context: Context) -> None:
        if properties.density == "AUTO" and not _takes_arguments(properties):
            properties.density = density
        _changed(properties, context)

    return update


# Files store the numbers of enum items: never change them.
_CHOICES: dict[str, dict[str, Any]] = {
    "mode": {
        "name": "Fit To",
        "items": (
            ("AUTO", "Auto", "Take the tolerance and the mesh density from the model's size", 2),
            ("DEGREE", "Degree", "Fit every patch once, at the degree that you choose", 0),
            ("TOLERANCE", "Tolerance", "Raise degrees and split patches until it is met", 1),
        ),
        "update": _mode_changed,
    },
    "continuity": {
        "name": "Joins",
        "description": "How neighboring patches meet",
        "items": (
            ("NONE", "Free", "Fit each patch by itself. Cracks open between them", 0),
            ("C0", "Watertight", "Neighbors share their edges exactly (C0)", 1),
            ("G1", "Smooth", "Smooth joins stay smooth, and creases stay sharp (G1)", 2),
            ("C1", "Smooth, C1", "Also keep derivatives equal where the source's are (C1)", 3),
        ),
        "update": _changed,
    },
    "density": {
        "name": "Mesh",
        "description": "How the patches are cut into faces",
        "items": (
            ("AUTO", "Auto", "Adaptive, and as dense as the model's size and curves need", 2),
            ("RESOLUTION", "Even", "Give every patch the same number of triangles", 0),
            ("DEFLECTION", "Adaptive", "Use small triangles only where the surface curves", 1),
        ),
        "update": _changed,
    },
}


def _choice(name: str) -> Any:
    return EnumProperty(**_CHOICES[name], default=getattr(Settings, name))


def _scene_choice(name: str) -> Any:
    """Automatic until a setting is stored.

    A default that is not stored cannot be told from none, so a scene that holds some settings but
    no mode, as release 0.1 saved them, keeps the defaults of that time.
    """

    def number(settings: Any, switch: str) -> int:
        untouched = not any(key in settings for key in _FIRST_NAMES)
        choice = AUTOMATIC[switch] if untouched else getattr(Settings, switch)
        default = next(item[3] for item in _CHOICES[switch]["items"] if item[0] == choice)
        return int(settings.get(switch, default))

    def store(settings: Any, value: int) -> None:
        shown = {switch: number(settings, switch) for switch in _CHOICES}
        for switch, each in (shown | {name: value}).items():
            settings[switch] = each

    return EnumProperty(
        **_CHOICES[name], default=AUTOMATIC[name], get=lambda s: number(s, name), set=store
    )


class DensityProperties:
    """Limits are soft, so that a script's bad value gets a message, not a silent clamp."""

    density: _choice("density")
    resolution: IntProperty(
        name="Resolution",
        description="Mesh segments along each edge of a patch",
        default=Settings.resolution,
        soft_min=1,
        soft_max=64,
        update=_turning_on("RESOLUTION"),
    )
    deflection: FloatProperty(
        name="Max Gap",
        description="Largest distance between the flat triangles and the patches, in world space",
        default=Settings.deflection,
        soft_min=1e-5,
        soft_max=1,
        step=0.01,
        precision=6,
        unit="LENGTH",
        update=_turning_on("DEFLECTION"),
    )
    quads: BoolProperty(
        name="Quads",
        description="Make quads: along the parameter lines of an even mesh, and elsewhere where "
        "two triangles make a good one",
        update=_changed,
    )
    polygons: BoolProperty(
        name="Polygons",
        description="Follow the CAD faces: an n-gon for a flat one, and rows or grids of quads for "
        "curved ones. Other sources get quads",
        update=_changed,
    )
    true_uvs: BoolProperty(
        name="True-Scale UVs",
        description="Unroll CAD faces so that one unit of UV is one unit of length, and one "
        "material fits every part",
        update=_changed,
    )


class SettingsProperties(DensityProperties):
    mode: _choice("mode")
    degree: IntProperty(
        name="Degree",
        description="Degree of the polynomial patches. A higher one follows the source closer",
        default=Settings.degree,
        soft_min=1,
        soft_max=20,
        update=_changed,
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="Largest distance allowed between the source and the patches, in world space",
        default=Settings.tolerance,
        soft_min=1e-6,
        soft_max=1,
        step=0.01,
        precision=6,
        unit="LENGTH",
        update=_changed,
    )
    fixed_degree: BoolProperty(
        name="Fixed Degree",
        description="Keep one degree and meet the tolerance by splitting alone, "
        "for a system that takes only cubics, say",
        update=_changed,
    )
    max_degree: IntProperty(
        name="Max Degree",
        description="A patch that would need a higher degree is split",
        default=Settings.max_degree,
        soft_min=1,
        soft_max=20,
        update=_changed,
    )
    continuity: _choice("continuity")
    angle: FloatProperty(
        name="Max Kink °",
        description="Largest angle between the normals across a smooth join, in degrees",
        default=Settings.angle,
        soft_min=0.001,
        soft_max=10,
        step=1,
        precision=3,
        update=_changed,
    )
    alpha: FloatVectorProperty(
        name="Alpha",
        description="Exponents of the fit's weight function, each above -1. Lower ones favor the "
        "edges: -0.5 spreads the error evenly, and 0 is plain least squares",
        default=Settings.alpha,
        soft_min=-0.95,
        soft_max=5,
        update=_changed,
    )
    constraints: IntVectorProperty(
        name="Pin Edges",
        description="With free joins, 1 fits this edge of every patch as a curve and holds it. "
        "The edges are x1 = 0, x2 = 0 and x1 + x2 = 1",
        soft_min=0,
        soft_max=1,
        update=_changed,
    )
    max_size: FloatProperty(
        name="Max Size",
        description="Longest edge that a patch may have, in world space. Zero is no limit",
        soft_min=0,
        precision=4,
        unit="LENGTH",
        update=_changed,
    )
    valid_elements: BoolProperty(
        name="Solver Elements",
        description="Split patches until each is a valid element for finite element solvers",
        update=_changed,
    )
    min_angle: FloatProperty(
        name="Min Angle °",
        description="Make solver elements with no corner sharper than this, in degrees, where the "
        "model allows. Zero is no limit",
        soft_min=0,
        soft_max=30,
        step=100,
        precision=1,
        update=_changed,
    )


class JobsProperty:
    jobs: IntProperty(
        name="Processes",
        description="How many parts are worked on at once. Zero suits the machine and the file",
        soft_min=0,
        soft_max=64,
    )


class RTB_PG_scene(SettingsProperties, PropertyGroup):
    """What the next conversion from the interface starts with."""

    mode: _scene_choice("mode")
    continuity: _scene_choice("continuity")
    density: _scene_choice("density")
    hide_source: BoolProperty(name="Hide Source", description=HIDE_SOURCE_TIP, default=True)

    @property
    def api(self) -> ModuleType:
        """The scripting interface, whose module's name depends on the repository it is in."""
        from .. import api

        return api


def _may_be_source(record: Any, obj: Object) -> bool:
    return marks.is_convertible(obj) and obj.data != record.id_data


def _source_changed(record: Any, context: Context) -> None:
    visibility.remember(record.source)
    _changed(record, context)


def _source_shown(record: Any) -> bool:
    return record.source is not None and bool(record.source.visible_get())


def _show_source(record: Any, shown: bool) -> None:
    if record.source is not None:
        visibility.show(record.source, shown)


class RTB_PG_mesh(SettingsProperties, PropertyGroup):
    """A mesh's record. Its items "version" and "result" are written by `objects`."""

    source: PointerProperty(
        name="Source",
        description="The object that Update reads. Without one, it uses the shape last converted",
        type=Object,
        poll=_may_be_source,
        update=_source_changed,
    )
    show_source: BoolProperty(
        name="Show Source",
        description="Show the source in the viewport and in renders",
        get=_source_shown,
        set=_show_source,
    )
    live: BoolProperty(
        name="Live",
        description="Update whenever the source or these settings change",
        update=_changed,
    )
    # On the mesh, because in Edit Mode Blender records undo steps for no other owner.
    weight: FloatProperty(
        name="Weight",
        description="Weight of the selected control points. A higher one pulls the surface closer",
        soft_min=0.01,
        soft_max=100,
        precision=3,
        default=1,
        options=set(),
        get=lambda _: weights.mean_selected(),
        set=lambda _, weight: weights.set_selected(weight),
    )


def scene_settings(context: Context) -> Any:
    return cast(Any, context.scene).rtb


CLASSES = (RTB_PG_scene, RTB_PG_mesh)
