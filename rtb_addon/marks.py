"""The names under which data stands in .blend files, and quick questions about an object.

Users' files hold these names. A change of meaning needs a new `FORMAT_VERSION`.
"""

import json
from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import ID, Mesh, Object, Text

from .settings import Settings

FORMAT_VERSION = 2  # In version 1, a result's patches stood in its mesh's record, as plain arrays.
NET_VERSION = 1  # the last that changed control nets
NO_PART = "-"  # the part's key of a result that no CAD file gave; release 0.2 stored none
STORE_PREFIX = ".rtb "  # of the texts that hold our large data

# Attributes of a control net. A leading full stop hides one from the interface.
WEIGHT = "rtb_weight"
LABEL = ".rtb_label"
EXACT = (".rtb_x", ".rtb_y", ".rtb_z", ".rtb_w")  # each float64 as two int32
# Attributes of a result.
ERROR = "rtb_error"
PATCH = "rtb_patch"
FACE = "rtb_face"
ERROR_COLOR = "rtb_error_color"
# On the root of an imported assembly: the notes on its file, and missing faces that no part counts.
NOTES = "rtb_notes"
LOST_FACES = "rtb_lost_faces"
# On each object of a CAD model: its store, its entry there, and that its file hides or lacks it.
MODEL = "rtb_model"
NODE = "rtb_node"
HIDDEN = "rtb_hidden"
# On a material: the name of the CAD colour that it stands for.
COLOUR = "rtb_colour"
# On a screen: its viewports' looks before an error map.
LOOKS = "rtb_looks"


def mesh_of(obj: Object) -> Mesh:
    assert isinstance(obj.data, Mesh)
    return obj.data


def record(mesh: Mesh) -> Any:
    """The extension's property group. Asking for it creates it."""
    return mesh.rtb  # type: ignore[attr-defined]


def guard_pointers(mesh: Any) -> None:
    """Blender 5.0 clears a record's pointer to removed data only if the mesh has own properties."""
    mesh.id_properties_ensure()


def stored(obj: Object | None, key: str) -> Any:
    """An item of the record, or None. Leaves other people's meshes as they are."""
    if obj is None or not isinstance(obj.data, Mesh) or not obj.data.is_property_set("rtb"):
        return None
    return record(obj.data).get(key)


def is_store(item: Any) -> bool:
    return isinstance(item, Text) and item.name.startswith(STORE_PREFIX)


def is_convertible(obj: Object | None) -> bool:
    return obj is not None and obj.type in ("MESH", "SURFACE")


def is_net(obj: Object | None) -> bool:
    return obj is not None and isinstance(obj.data, Mesh) and LABEL in obj.data.attributes


def is_result(obj: Object | None) -> bool:
    return stored(obj, "result") is not None and not is_net(obj)


def is_cad_part(obj: Object | None) -> bool:
    return obj is not None and is_result(obj) and FACE in mesh_of(obj).attributes


def has_polygons(result: Object) -> bool:
    """Whether its mesh follows the CAD faces, so that a polygon may cover several patches."""
    return "polygons=" in stored(result, "result").get("density_key", "")


def shows_error(obj: Object) -> bool:
    return is_result(obj) and ERROR_COLOR in mesh_of(obj).attributes


def version_problem(obj: Object) -> str | None:
    return newer_format(stored(obj, "version") or FORMAT_VERSION)


def newer_format(version: int) -> str | None:
    if version <= FORMAT_VERSION:
        return None
    return (
        f"its data has format version {version}, and this RTB Patches reads up to "
        f"{FORMAT_VERSION}: install a newer one"
    )


def is_linked(data: ID) -> bool:
    """Whether it belongs to another file, so that changes to it would be lost."""
    return bool(data.library or data.override_library)


def was_made_with(result: Object, settings: Settings) -> bool:
    kept = stored(result, "result")
    keys = kept.get("options_key"), kept.get("density_key")
    return bool(keys == (settings.options_key, settings.density_key))


def fit_options(result: Object) -> dict[str, str]:
    """The options of a result's fit, as text. Its settings may have been changed since."""
    key = stored(result, "result").get("options_key", "")
    return dict(option.split("=") for option in key.split())


def fitted_figures(result: Object) -> dict[str, Any]:
    """The stored report. It holds at the scale of the fit, which may not be the object's."""
    return dict(json.loads(stored(result, "result")["report"]))


def knows_folds(result: Object) -> bool:
    """Release 0.1 stored no count of folded patches."""
    return "folded_patches" in fitted_figures(result)


def remarks(result: Object) -> list[str]:
    """Notes on a result that do not come from its fit."""
    return list(stored(result, "result").get("remarks", ()))


def file_notes(root: Any) -> list[str]:
    """The notes on the CAD file whose root this object is."""
    return list(root.get(NOTES, ()))


def lost_faces(root: Any) -> int:
    """The missing faces of that file which no part's report counts."""
    return int(root.get(LOST_FACES, 0))


def one_a_mesh(objects: Iterable[Object]) -> list[Object]:
    """The last of the objects that use each mesh."""
    return list({obj.data: obj for obj in objects}.values())


def results_below(parents: Iterable[Object]) -> list[Object]:
    """The results among their descendants. Blender's `children` searches all objects each time."""
    known: dict[Object | None, bool] = dict.fromkeys(parents, True)

    def is_inside(obj: Object | None) -> bool:
        if obj not in known:
            known[obj] = obj is not None and is_inside(obj.parent)
        return known[obj]

    objects = bpy.context.scene.objects if known else ()  # type: ignore[union-attr]
    return [obj for obj in objects if is_inside(obj.parent) and is_result(obj)]


def with_parts(objects: Iterable[Object]) -> list[Object]:
    """The objects, with the results below an empty in the place of that empty."""
    given = dict.fromkeys(objects)
    below = results_below(obj for obj in given if obj.type == "EMPTY")
    parents: set[Object] = set()
    for obj in below:
        while obj.parent is not None and obj.parent not in parents:
            parents.add(obj := obj.parent)
    kept = (obj for obj in given if obj.type != "EMPTY" or obj not in parents)
    return [*(obj for obj in below if obj not in given), *kept]
