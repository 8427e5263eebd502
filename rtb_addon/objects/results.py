"""What a result remembers, in its mesh's record."""

import json
import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from bpy.types import Mesh, Object

from ...core.arrays import Floats
from ...core.conversion.report import Report
from ...core.errors import RtbError
from ...core.patchwork.packing import pack, unpack
from ...core.patchwork.surface import Surface
from ...core.placement.applied import affine_between
from .. import marks
from . import attributes

_MATRICES = ("stretch", "offset", "source_matrix")
_ANCHORS = 256


@dataclass(frozen=True, eq=False)
class Fit:
    surface: Surface  # stretched, so that its lengths are the world's
    report: Report
    stretch: Floats  # (4, 4): from the object's coordinates to the surface's
    source_key: str  # changes with the source's shape
    options_key: str  # changes with the settings that the fit depends on
    offset: Floats  # (4, 4): from the source's coordinates to the object's
    source_matrix: Floats  # (4, 4): where the source stood


def store_fit(mesh: Mesh, fit: Fit, density_key: str) -> None:
    """Call it when the mesh has been filled."""
    record, positions = marks.record(mesh), attributes.positions(mesh)
    record["version"] = marks.FORMAT_VERSION
    record["result"] = {
        "patches": pack(fit.surface),
        "report": json.dumps(fit.report.as_dict()),
        **{name: getattr(fit, name).ravel() for name in _MATRICES},
        "source_key": fit.source_key,
        "options_key": fit.options_key,
        "density_key": density_key,
        "mesh_key": _mesh_key(mesh, positions),
        "anchors": _anchors(positions).ravel(),
    }


def load_fit(obj: Object) -> Fit:
    report = load_report(obj)
    kept = marks.stored(obj, "result")
    try:
        stored: dict[str, Any] = {name: np.array(kept[name]).reshape(4, 4) for name in _MATRICES}
        stored |= {name: kept[name] for name in ("source_key", "options_key")}
        patches = kept["patches"]
    except (KeyError, ValueError) as error:
        raise RtbError(f"its stored patches are damaged: {error}") from None
    return Fit(unpack(patches), report, **stored)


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


def applied_transform(obj: Object) -> Floats | None:
    """(4, 4): what has been applied to a result's mesh as a whole. None after any other edit."""
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    kept, mesh = marks.stored(obj, "result"), marks.mesh_of(obj)
    positions = attributes.positions(mesh)
    then, now = kept.get("mesh_key", ""), _mesh_key(mesh, positions)
    if then == now:
        return np.eye(4)
    if then.split()[:1] != now.split()[:1]:
        return None
    return affine_between(np.array(kept.get("anchors", ())).reshape(-1, 3), _anchors(positions))


def is_edited(obj: Object) -> bool:
    """Whether a result's mesh no longer shows its patches."""
    return applied_transform(obj) is None


def _anchors(positions: Floats) -> Floats:
    rows = np.linspace(0, len(positions) - 1, min(len(positions), _ANCHORS)).astype(int)
    return positions[rows].astype(float)


def _mesh_key(mesh: Mesh, positions: Floats) -> str:
    return f"{len(mesh.polygons)} {zlib.crc32(positions.tobytes()):08x}"
