"""What a result remembers, in its mesh's record."""

import json
import zlib
from dataclasses import dataclass, fields

import numpy as np
from bpy.types import Mesh, Object

from ...core.arrays import Floats
from ...core.conversion.report import Report
from ...core.errors import RtbError
from ...core.patchwork.packing import pack, unpack
from ...core.patchwork.surface import Surface
from .. import marks
from . import attributes


@dataclass(frozen=True, eq=False)
class Fit:
    surface: Surface  # stretched, so that its lengths are the world's
    report: Report
    stretch: Floats  # (4, 4): from the object's coordinates to the surface's
    source_key: str  # changes with the source's shape
    options_key: str  # changes with the settings that the fit depends on


def store_fit(mesh: Mesh, fit: Fit, density_key: str) -> None:
    """Call it when the mesh has been filled."""
    record = marks.record(mesh)
    record["version"] = marks.FORMAT_VERSION
    record["result"] = {
        "patches": pack(fit.surface),
        "report": json.dumps(fit.report.as_dict()),
        "stretch": fit.stretch.ravel(),
        "source_key": fit.source_key,
        "options_key": fit.options_key,
        "density_key": density_key,
        "mesh_key": _mesh_key(mesh),
    }


def load_fit(obj: Object) -> Fit:
    report = load_report(obj)
    kept = marks.stored(obj, "result")
    try:
        stretch = np.array(kept["stretch"]).reshape(4, 4)
        patches, keys = kept["patches"], (kept["source_key"], kept["options_key"])
    except (KeyError, ValueError) as error:
        raise RtbError(f"its stored patches are damaged: {error}") from None
    return Fit(unpack(patches), report, stretch, *keys)


def load_report(obj: Object) -> Report:
    check_version(obj)
    if not marks.is_result(obj):
        raise RtbError("it is not the result of a conversion")
    try:
        figures = marks.figures(obj)
        figures["notes"] = tuple(figures["notes"])
        return Report(**{f.name: figures[f.name] for f in fields(Report) if f.name in figures})
    except (KeyError, TypeError, ValueError) as error:
        raise RtbError(f"its stored report is damaged: {error}") from None


def check_version(obj: Object) -> None:
    if problem := marks.version_problem(obj):
        raise RtbError(problem)


def is_edited(obj: Object) -> bool:
    """Whether a result's mesh no longer shows its patches."""
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    return bool(marks.stored(obj, "result").get("mesh_key") != _mesh_key(marks.mesh_of(obj)))


def _mesh_key(mesh: Mesh) -> str:
    return f"{len(mesh.polygons)} {zlib.crc32(attributes.positions(mesh).tobytes()):08x}"
