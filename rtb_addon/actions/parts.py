"""CAD parts through the core's pipeline, whose workers do all but copy the arrays into Blender."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, Ints, RtbError, Steps
from ...core.doors.files import Failed, Order, build_parts
from ...core.doors.hosting import (
    FlatMesh,
    Keeper,
    Kept,
    covering_stretch,
    expanded,
    on_grids,
    same_stretch,
    stored_source,
    subset,
    translation,
)
from ...core.doors.results import Options
from .. import marks, status
from ..objects import attributes, sources
from ..objects.colours import face_slots
from ..objects.error_map import paint_error
from ..objects.materials import assigned_slots
from ..objects.pieces import piece_of
from ..objects.placement import world_matrices
from ..objects.result_mesh import write_mesh
from ..objects.results import Fit, is_joined, load_fit, store_fit
from ..settings import Settings
from .plans import check_rebuildable, check_settings


@dataclass(frozen=True, eq=False)
class PartPlan:
    """The work for one mesh. `Fit` explains the fields."""

    order: Order
    settings: Settings
    stretch: Floats
    offset: Floats
    part_key: str
    read_for: str
    piece_of: str = ""
    earlier: Fit | None = None

    def fit(self, kept: Kept) -> Fit:
        if kept.patches is None or kept.report is None:
            assert self.earlier is not None
            return self.earlier
        return Fit(
            kept.patches,
            kept.report,
            self.stretch,
            "",
            self.settings.options_key,
            translation(-kept.origin) @ self.offset,
            np.eye(4),
            source=kept.source,
            part_key=self.part_key,
            read_for=self.read_for,
            piece_of=self.piece_of,
        )


def is_part(obj: Object) -> bool:
    """Whether it is a CAD part that follows no source."""
    return marks.is_cad_part(obj) and sources.living_source(obj) is None


def reading_plan(
    part: Any, settings: Settings, places: Floats, offset: Floats, scale: float, **losses: Any
) -> PartPlan:
    """For a file's part, fine enough for copies at these places (N, 4, 4).

    `scale` takes its lengths to the scene's, and `offset` (4, 4) those to the object's coordinates.
    """
    stretch = _covering(places)
    frame = stretch @ offset @ np.diag([scale, scale, scale, 1])
    tolerance = settings.tolerance if settings.mode == "TOLERANCE" else None
    then = Keeper(stretch, frame, True, bool(settings.min_angle), **losses)
    then = replace(then, colours=getattr(part, "colours", ()))
    order = _order(part.name, getattr(part, "surface", part), settings, then, tolerance=tolerance)
    return PartPlan(order, settings, stretch, offset, part.key, str(tolerance or ""))


def update_plan(obj: Object, users: Sequence[Object], changes: Mapping[str, Any]) -> PartPlan:
    """For a part's stored patches. They are fitted again only if their options or scale changed."""
    with sources.naming(obj):
        earlier, record = load_fit(obj), marks.record(marks.mesh_of(obj))
        settings = Settings.of(record).changed(changes)
        check_settings(settings)
        check_rebuildable(obj)
        if is_joined(obj):
            raise RtbError(
                "other geometry was joined to it, which an update would drop: undo the join, or "
                "delete that geometry"
            )
        stretch, piece = (
            _covering(world_matrices(dict.fromkeys([obj, *users]))),
            piece_of(obj, earlier),
        )
        applied = piece.applied if piece else sources.applied(obj)
        same = same_stretch(earlier.stretch, stretch) and (applied == np.eye(4)).all()
        source: Any
        if same and not piece and earlier.options_key == settings.options_key:
            source, then = partial(expanded, earlier.patches.data), Keeper(earlier.stretch)
        else:
            frame = stretch @ applied @ np.linalg.inv(earlier.stretch)
            then = Keeper(stretch, frame, False, bool(settings.min_angle))
            stored = earlier.source or earlier.patches
            source = partial(stored_source, stored.data, earlier.source is None)
            if piece:
                whole, faces = source(), earlier.surface.faces
                assert faces is not None
                own = np.isin(whole.faces.numbers, faces.numbers[piece.patches])
                source = subset(whole, np.flatnonzero(own))
    order = _order(obj.name, source, settings, then, size=earlier.report.patches)
    whole_key = record["result"].get("mesh_key", "") if piece else earlier.piece_of
    keys = earlier.part_key, earlier.read_for, whole_key
    return PartPlan(order, settings, stretch, applied @ earlier.offset, *keys, earlier)


def building(plans: Sequence[PartPlan], jobs: int) -> Steps[list[Kept | Failed]]:
    if not plans:
        return []
    return (yield from build_parts([plan.order for plan in plans], jobs, status.say))


def kept_slots(obj: Object, plan: PartPlan, fit: Fit, mesh: FlatMesh) -> Ints:
    """(F,): the slots of a part's new polygons, as its CAD faces have them now."""
    assert mesh.faces is not None and plan.earlier is not None
    most, mixed = face_slots(marks.mesh_of(obj), int(mesh.faces.max()) + 1)
    slots = np.where(most[mesh.faces] < 0, mesh.groups, most[mesh.faces])
    if mixed.any() and not plan.settings.polygons and not marks.has_polygons(obj):
        old, new = plan.earlier.surface, fit.surface
        if old.original and new.original and len(old.original) == len(new.original):
            by_source = np.zeros(len(old.original), int)
            by_source[old.source] = assigned_slots(obj, old)
            own = by_source[np.asarray(new.source)[mesh.patches]]
            slots = np.where(mixed[mesh.faces], own, slots)
    return slots


def write_result(
    target: bpy.types.Mesh, fit: Fit, mesh: FlatMesh, settings: Settings, slots: Ints, uv_name: str
) -> None:
    """An error map that the mesh shows is painted again."""
    painted = marks.ERROR_COLOR in target.attributes
    write_mesh(target, mesh, slots, uv_name)
    store_fit(target, fit, settings.density_key)
    if painted:
        paint_error(target, fit.report.max_error)


def uv_name(obj: Object) -> str:
    """That of the map which renders, since materials may ask for it by name."""
    mesh = obj.data
    return (isinstance(mesh, bpy.types.Mesh) and attributes.rendered_uv_map(mesh)) or "UVMap"


def _order(name: str, source: Any, settings: Settings, then: Keeper, **more: Any) -> Order:
    if then.keeps_source and not hasattr(source, "face_count"):
        then = replace(then, source=source)
    if then.frame is not None:
        tolerance = settings.tolerance if settings.mode == "TOLERANCE" else None
        more["before"] = partial(on_grids, tolerance=tolerance)
        more["options"] = Options(**settings.fit_options())
    return Order(name, source, frame=then.frame, density=settings.mesh_options(), then=then, **more)


def _covering(places: Floats) -> Floats:
    """Most copies are only turned and moved."""
    linear = places[:, :3, :3]
    is_rigid = np.abs(linear @ linear.transpose(0, 2, 1) - np.eye(3)).max() < 1e-6
    return np.eye(4) if is_rigid else covering_stretch(places)
