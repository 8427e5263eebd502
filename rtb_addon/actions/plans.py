"""Everything that a conversion's long work needs, read from the scene beforehand."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, RtbError, Surface, check_count, check_positive
from ...core.doors.hosting import (
    covering_stretch,
    next_offset,
    placed,
    same_stretch,
    snapped,
    stretch_of,
)
from ...core.doors.results import MAX_RESOLUTION, Options
from .. import marks
from ..objects import sources
from ..objects.pieces import piece_of
from ..objects.placement import world_matrix
from ..objects.results import Bond, Fit, check_local, load_fit
from ..objects.sources import naming
from ..settings import Settings


@dataclass(frozen=True, eq=False)
class Plan:
    """The work for one mesh. The fields that `Fit` has too mean the same here."""

    obj: Object  # the source of a new result, or the result to update
    settings: Settings
    surface: Surface  # exact, in the result's coordinates
    places: Floats  # (N, 4, 4): the world matrix of each object that shows the mesh, `obj` first
    frame: Floats  # (4, 4): from the result's coordinates to those in which it is fitted
    source_key: str
    offset: Floats
    source_matrix: Floats
    earlier: Fit | None = None
    bond: Bond | None = None
    joint_key: str = ""
    remarks: tuple[str, ...] = ()
    asked: bool = True  # false for a result that only shares a rim with one that was
    obstacle: str | None = None  # why such a result must stay as it is
    plain_mesh: Object | None = None  # the source, if it is one: its mates help to curve its rim

    @property
    def stretch(self) -> Floats:
        return stretch_of(self.frame) if self.joint_key else self.frame

    @property
    def has_fit(self) -> bool:
        """Whether the stored patches are those that a new fit would give."""
        fit, keys = self.earlier, (self.source_key, self.settings.options_key, self.joint_key)
        if fit is None or (fit.source_key, fit.options_key, fit.joint_key) != keys:
            return False
        return same_stretch(fit.stretch, self.stretch)

    @property
    def is_stale(self) -> bool:
        return not self.has_fit or not marks.was_made_with(self.obj, self.settings)


def conversion_plan(obj: Object, settings: Settings) -> Plan:
    with naming(obj):
        surface, matrix = sources.exact_surface(obj), world_matrix(obj)
        stretch, offset, there = stretch_of(matrix), np.eye(4), matrix
        if sources.is_intact_result(obj):
            fit = load_fit(obj)
            offset, there = sources.applied(obj) @ fit.offset, fit.source_matrix
    plan = Plan(obj, settings, surface, matrix[None], stretch, shape_key(surface), offset, there)
    return replace(plan, plain_mesh=obj) if sources.is_plain_mesh(obj) else plan


def stored_plan(obj: Object, users: Sequence[Object], changes: Mapping[str, Any]) -> Plan:
    """For a result's shape as it was last converted, fine enough for all `users` of its mesh."""
    with naming(obj):
        earlier = load_fit(obj)
        settings = Settings.of(marks.record(marks.mesh_of(obj))).changed(changes)
        places = np.array([world_matrix(user) for user in (obj, *users)])
        applied, original = sources.applied(obj), sources.original_of(earlier)
        last, bond = placed(original, applied), earlier.bond
        return Plan(
            obj,
            settings,
            last,
            places,
            covering_stretch(places),
            earlier.source_key if last is original else shape_key(last),
            applied @ earlier.offset,
            earlier.source_matrix,
            earlier,
            bond and replace(bond, pose=bond.pose @ np.linalg.inv(applied)),
        )


def following_source(plan: Plan) -> Plan:
    """A stored plan, with the shape that the result's source has now."""
    source = sources.living_source(plan.obj)
    if source is None or plan.earlier is None:
        return plan
    with naming(source):
        exact, there = sources.exact_surface(source), world_matrix(source)
    offset = next_offset(exact, plan.surface, plan.offset, plan.source_matrix, there)
    if (offset != plan.earlier.offset).any():
        offset = snapped(offset, there, plan.places[0])
    surface = placed(exact, offset)
    key = shape_key(surface)
    if sources.is_plain_mesh(source):
        plan = replace(plan, plain_mesh=source)
        if plan.earlier and plan.earlier.joint_key and key == plan.source_key:
            # The stored shape has the rim that it got together with its mates.
            surface = replace(plan.surface, group_names=surface.group_names)
    return replace(plan, surface=surface, source_key=key, offset=offset, source_matrix=there)


def update_plan(obj: Object, users: Sequence[Object], changes: Mapping[str, Any]) -> Plan:
    plan = stored_plan(obj, users, changes)
    with naming(obj):
        check_settings(plan.settings)
        check_rebuildable(obj)
        if plan.earlier and piece_of(obj, plan.earlier):
            raise RtbError("it is a piece of a result: clear its Source, or join its pieces again")
    return following_source(plan)


def check_settings(settings: Settings) -> None:
    """Those that are switched off too: a result stores them all."""
    Options(continuity="none", constraints=settings.constraints)
    Options(
        degree=settings.degree,
        tolerance=settings.tolerance,
        max_degree=settings.max_degree,
        continuity=settings.continuity.lower(),
        angle=settings.angle,
        alpha=settings.alpha,
        min_angle=settings.min_angle or None,
    )
    check_positive(settings.tolerance, "tolerance")
    check_count(settings.resolution, "resolution", MAX_RESOLUTION)
    check_positive(settings.deflection, "deflection")
    if settings.max_size != 0:
        check_positive(settings.max_size, "max_size")


def check_rebuildable(obj: Object) -> None:
    mesh = marks.mesh_of(obj)
    if mesh.is_editmode:
        raise RtbError("leave Edit Mode to update it")
    if obj.use_dynamic_topology_sculpting:
        raise RtbError("leave Dyntopo sculpting to update it")
    check_local(obj, "update it")
    if mesh.shape_keys:
        raise RtbError("an update would ruin its shape keys: remove them first")


def shape_key(surface: Surface) -> str:
    digest = hashlib.blake2b(digest_size=16)
    arrays = [array for batch in surface.batches for array in vars(batch).values()]
    for array in (*arrays, surface.groups, surface.uvs, surface.creases):
        if array is not None:
            digest.update(np.asarray(array, float).tobytes())
    return digest.hexdigest()
