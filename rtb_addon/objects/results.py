"""What a result remembers, in its mesh's record."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import Bools, Floats, RtbError, Surface
from ...core.doors.hosting import Stored, affine_between, unpack
from ...core.doors.results import Report, Result, with_folds
from .. import marks
from . import attributes
from .evaluation import store_edits
from .stores import new_store

_MATRICES = ("stretch", "offset", "source_matrix")
_OPTIONAL = ("joint_key", "part_key", "read_for", "piece_of")
_ANCHORS = 256


@dataclass(frozen=True, eq=False)
class Bond:
    """What results that share rims have in common. It outlasts their being moved apart."""

    group: str
    member: int  # duplicates have the same
    pose: Floats  # (4, 4): from the object's coordinates to those in which the rims meet


@dataclass(frozen=True, eq=False)
class Fit:
    patches: Stored  # stretched, so that their lengths are the world's
    report: Report
    stretch: Floats  # (4, 4): from the object's coordinates to the surface's
    source_key: str  # changes with the source's shape
    options_key: str  # changes with the settings that the fit depends on
    offset: Floats  # (4, 4): from the source's coordinates to the object's
    source_matrix: Floats  # (4, 4): where the source stood
    bond: Bond | None = None
    joint_key: str = ""  # changes with the shapes that were fitted together with it
    remarks: tuple[str, ...] = ()  # notes that do not come from the fit
    source: Stored | None = None  # what was converted, where the fit laid it out anew; stretched
    part_key: str = ""  # changes with the shape of the CAD part that it was read from
    read_for: str = ""  # the tolerance for which that was read, unless it was automatic
    piece_of: str = ""  # the key of the mesh that it was separated from

    @property
    def surface(self) -> Surface:
        return self.patches.surface


def store_fit(mesh: Mesh, fit: Fit, density_key: str) -> None:
    """Call it when the mesh has been filled. It may leave an unused store behind."""
    record, positions = marks.record(mesh), attributes.positions(mesh)
    items = {"patches": fit.patches.data, **({"source": fit.source.data} if fit.source else {})}
    store = record.get("result", {}).get("patches")
    if not marks.is_store(store) or store.library or dict(store.items()) != items:
        store = new_store(items)
    marks.guard_pointers(mesh)
    record["version"] = marks.FORMAT_VERSION
    record["result"] = {
        "patches": store,
        "report": json.dumps(vars(fit.report)),
        **{name: getattr(fit, name).ravel() for name in _MATRICES},
        "source_key": fit.source_key,
        "options_key": fit.options_key,
        "density_key": density_key,
        "mesh_key": _mesh_key(mesh, positions),
        "anchors": _anchors(positions).astype(np.float32).ravel(),
    }
    for name in _OPTIONAL:
        if value := getattr(fit, name):
            record["result"][name] = value
    if fit.remarks:
        record["result"]["remarks"] = list(fit.remarks)
    if fit.bond:
        record["result"]["bond"] = {**vars(fit.bond), "pose": fit.bond.pose.ravel()}


def load_fit(obj: Object) -> Fit:
    report = load_report(obj)
    kept = marks.stored(obj, "result")
    stored: dict[str, Any] = {name: load_matrix(obj, name) for name in _MATRICES}
    with _reading():
        stored |= {name: kept[name] for name in ("source_key", "options_key")}
        patches, stored["source"] = _stored_patches(kept["patches"])
    stored |= {name: kept.get(name, "") for name in _OPTIONAL}
    fit = Fit(patches, report, bond=load_bond(obj), remarks=tuple(marks.remarks(obj)), **stored)
    return fit if marks.knows_folds(obj) else _with_folds(fit)


def _stored_patches(store: Any) -> tuple[Stored, Stored | None]:
    if store is not None and not hasattr(store, "library"):
        return Stored(unpack(store)), None  # format version 1
    if store is None or not isinstance(store.get("patches"), bytes):
        library = store and store.library
        cure = f"restore {library.filepath}" if library else "convert, import or reload it again"
        raise RtbError(f"its stored patches are missing: {cure}")
    return Stored(store["patches"]), Stored(store["source"]) if "source" in store else None


def _with_folds(fit: Fit) -> Fit:
    """One that misses its tolerance for their sake loses its key, so that it is fitted again."""
    checked = with_folds(Result(fit.surface, fit.report))
    key = fit.options_key if checked.report.tolerance_met == fit.report.tolerance_met else ""
    return replace(fit, patches=Stored(checked.surface), report=checked.report, options_key=key)


def folds_of(fit: Fit) -> Bools:
    """(P,): the patches that are not proven free of folds."""
    if fit.surface.origin is None or fit.surface.origin.folded is None:
        raise RtbError("its stored patches are damaged: their folds are missing")
    return fit.surface.origin.folded


def load_matrix(obj: Object, name: str) -> Floats:
    with _reading():
        return np.array(marks.stored(obj, "result")[name][:]).reshape(4, 4)


def load_bond(obj: Object) -> Bond | None:
    if not marks.is_result(obj) or not (bond := marks.stored(obj, "result").get("bond")):
        return None
    with _reading():
        return Bond(bond["group"], bond["member"], np.array(bond["pose"]).reshape(4, 4))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError) as error:
        raise RtbError(f"its stored patches are damaged: {error}") from None


def load_report(obj: Object) -> Report:
    """As it was stored: at the scale of the fit."""
    check_version(obj)
    if not marks.is_result(obj):
        raise RtbError("it is not the result of a conversion")
    try:
        figures = marks.fitted_figures(obj)
        figures["notes"] = tuple(figures["notes"])
        return Report(**{f.name: figures[f.name] for f in fields(Report) if f.name in figures})
    except (KeyError, TypeError, ValueError) as error:
        raise RtbError(f"its stored report is damaged: {error}") from None


def check_version(obj: Object) -> None:
    if problem := marks.version_problem(obj):
        raise RtbError(problem)


def check_local(obj: Object, action: str) -> None:
    if marks.is_linked(marks.mesh_of(obj)):
        raise RtbError(f"it is linked from another file: {action} there")


def applied_transform(obj: Object) -> Floats | None:
    """(4, 4): what has been applied to a result's mesh as a whole. None after any other edit."""
    store_edits(obj)
    return stored_transform(obj)


def stored_transform(obj: Object) -> Floats | None:
    """The same, without what Edit Mode has not stored yet. Panels may ask for this one."""
    kept, mesh = marks.stored(obj, "result"), marks.mesh_of(obj)
    positions = attributes.positions(mesh)
    then, now = kept.get("mesh_key", ""), _mesh_key(mesh, positions)
    if then == now:
        return np.eye(4)
    if then.split()[:1] != now.split()[:1]:
        return None
    return affine_between(
        np.array(kept.get("anchors", ()), float).reshape(-1, 3), _anchors(positions)
    )


def is_edited(obj: Object) -> bool:
    """Whether a result's mesh no longer shows its patches."""
    return applied_transform(obj) is None


def is_joined(obj: Object) -> bool:
    """Whether a result's mesh is as it was made, with more geometry after it, as Join leaves it."""
    mesh = marks.mesh_of(obj)
    count, _, checksum = marks.stored(obj, "result").get("mesh_key", "0").partition(" ")
    if mesh.is_editmode or not 0 < int(count) < len(mesh.polygons):
        return False
    own = attributes.corner_vertices(mesh)[: mesh.polygons[int(count)].loop_start].max() + 1
    return _mesh_key(mesh, attributes.positions(mesh)[:own]).endswith(checksum)


def _anchors(positions: Floats) -> Floats:
    rows = np.linspace(0, len(positions) - 1, min(len(positions), _ANCHORS)).astype(int)
    return positions[rows].astype(float)


def _mesh_key(mesh: Mesh, positions: Floats) -> str:
    return f"{len(mesh.polygons)} {zlib.crc32(positions.tobytes()):08x}"
