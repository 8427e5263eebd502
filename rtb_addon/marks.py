"""The names under which data stands in .blend files, and quick questions about an object.

Users' files hold these names. A change of meaning needs a new `FORMAT_VERSION`.
"""

import json
from typing import Any

from bpy.types import Mesh, Object

from .settings import Settings

FORMAT_VERSION = 1

# Attributes of a control net. A leading full stop hides one from the interface.
WEIGHT = "rtb_weight"
LABEL = ".rtb_label"
EXACT = (".rtb_x", ".rtb_y", ".rtb_z", ".rtb_w")  # each float64 as two int32
# Attributes of a result.
ERROR = "rtb_error"
PATCH = "rtb_patch"
ERROR_COLOR = "rtb_error_color"
# On a screen: its viewports' looks before an error map.
LOOKS = "rtb_looks"


def mesh_of(obj: Object) -> Mesh:
    assert isinstance(obj.data, Mesh)
    return obj.data


def record(mesh: Mesh) -> Any:
    """The extension's property group. Asking for it creates it."""
    return mesh.rtb  # type: ignore[attr-defined]


def stored(obj: Object | None, key: str) -> Any:
    """An item of the record, or None. Leaves other people's meshes as they are."""
    if obj is None or not isinstance(obj.data, Mesh) or not obj.data.is_property_set("rtb"):
        return None
    return record(obj.data).get(key)


def is_convertible(obj: Object | None) -> bool:
    return obj is not None and obj.type in ("MESH", "SURFACE")


def is_net(obj: Object | None) -> bool:
    return obj is not None and isinstance(obj.data, Mesh) and LABEL in obj.data.attributes


def is_result(obj: Object | None) -> bool:
    return stored(obj, "result") is not None and not is_net(obj)


def shows_error(obj: Object) -> bool:
    return is_result(obj) and ERROR_COLOR in mesh_of(obj).attributes


def version_problem(obj: Object) -> str | None:
    version = stored(obj, "version") or FORMAT_VERSION
    if version <= FORMAT_VERSION:
        return None
    return (
        f"its data has format version {version}, and this RTB Patches reads up to "
        f"{FORMAT_VERSION}: install a newer one"
    )


def was_made_with(result: Object, settings: Settings) -> bool:
    kept = stored(result, "result")
    keys = kept.get("options_key"), kept.get("density_key")
    return bool(keys == (settings.options_key, settings.density_key))


def figures(result: Object) -> dict[str, Any]:
    """A result's report, without loading its patches."""
    return dict(json.loads(stored(result, "result")["report"]))
