"""Convert objects and update results, as steps. Only the last step changes the scene."""

# mypy: no-strict-optional

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, Ints, RtbError, Steps, within
from ...core.doors.files import Failed
from ...core.doors.hosting import FlatMesh, Stored, flat_mesh, placed
from ...core.doors.results import (
    Options,
    convert_together,
    moved,
    tessellate_together,
    unstretched,
)
from .. import marks, status
from ..objects import sources
from ..objects.materials import Slots, carried_over, materials_of, set_materials
from ..objects.placement import add_beside, mesh_users
from ..objects.results import Fit
from ..objects.sources import naming
from ..objects.stores import drop_unused
from ..settings import Settings
from . import parts
from .jobs import Job, conversion_jobs, update_jobs
from .parts import uv_name, write_result
from .plans import Plan, check_rebuildable, check_settings

Built: TypeAlias = list[tuple[Plan, Fit, FlatMesh]]
_FIT_SHARE = 0.7  # of the progress bar


def converting(objects: Sequence[Object], settings: Settings) -> Steps[list[Object]]:
    """A new result beside each object."""
    check_settings(settings)
    built = yield from _building(conversion_jobs(objects, settings))

    results = {}
    for plan, fit, mesh in built:
        source = plan.obj
        if sources.is_intact_result(source):
            source = marks.record(marks.mesh_of(source)).source
        results[plan.obj] = result = add_beside(plan.obj, "Patches")
        record = marks.record(marks.mesh_of(result))
        record.source = source
        settings.store(record)
        write_result(marks.mesh_of(result), fit, mesh, settings, mesh.groups, uv_name(plan.obj))
    bpy.context.view_layer.update()
    return [results[obj] for obj in objects]


def updating(
    results: Sequence[Object],
    changes: Mapping[str, Any],
    *,
    only_stale: bool = False,
    jobs: int = 0,
) -> Steps[list[Object]]:
    """Rebuild results in place, with those that share their rims. Gives one user of each mesh.

    A fit is reused if neither its source, nor its options, nor its scale changed. CAD parts are
    shared out among `jobs` processes.
    """
    users, own_plans, others = mesh_users(), {}, []
    for obj in results:
        with naming(obj):
            if not marks.is_result(obj):
                raise RtbError("it is not the result of a conversion")
    for obj in marks.one_a_mesh(results):
        if not parts.is_part(obj):
            others.append(obj)
            continue
        own = parts.update_plan(obj, users.get(marks.mesh_of(obj), ()), changes)
        if not only_stale or own.order.options or not marks.was_made_with(obj, own.settings):
            own_plans[obj] = own
        yield 0.0
    groups = update_jobs(others, changes, users)
    if only_stale:
        groups = [job for job in groups if any(map(_is_due, job))]
    share = len(own_plans) / max(1, len(own_plans) + len(groups))
    outcomes = yield from within(parts.building(list(own_plans.values()), jobs), 0, share)
    built = yield from within(_building(groups), share, 1)

    writings = [_writing(*each) for each in built if not each[0].obstacle]
    for (obj, own), kept in zip(own_plans.items(), outcomes, strict=True):
        with naming(obj):
            if isinstance(kept, Failed):
                raise RtbError(kept.cause)
            check_rebuildable(obj)
            fit = own.fit(kept)
            slots = parts.kept_slots(obj, own, fit, kept.mesh)
        writings.append(_Writing(obj, fit, kept.mesh, own.settings, slots))
        yield 1.0
    yield from status.committing(_written(writings))
    return [writing.obj for writing in writings]


@dataclass(frozen=True, eq=False)
class _Writing:
    """All that an update puts into one mesh."""

    obj: Object
    fit: Fit
    mesh: FlatMesh
    settings: Settings
    slots: Ints  # (F,)
    materials: Slots | None = None  # None keeps them
    takes_settings: bool = True


def _writing(plan: Plan, fit: Fit, mesh: FlatMesh) -> _Writing:
    with naming(plan.obj):
        check_rebuildable(plan.obj)
    source = sources.living_source(plan.obj)
    given = materials_of(source) if source else list(marks.mesh_of(plan.obj).materials)
    materials, slots = carried_over(plan.obj, plan.earlier.surface, fit.surface, given)
    # A mate that needed nothing new keeps settings that wait for its own update.
    takes = plan.asked or not marks.was_made_with(plan.obj, plan.settings)
    return _Writing(plan.obj, fit, mesh, plan.settings, slots[mesh.patches], materials, takes)


def _written(writings: Sequence[_Writing]) -> Iterator[None]:
    for each in writings:
        target = marks.mesh_of(each.obj)
        if each.materials is not None:
            set_materials(target, each.materials)
        write_result(target, each.fit, each.mesh, each.settings, each.slots, uv_name(each.obj))
        if each.takes_settings and each.settings != Settings.of(marks.record(target)):
            each.settings.store(marks.record(target))
        yield
    drop_unused()


def _is_due(plan: Plan) -> bool:
    return not plan.obstacle and (plan.is_stale or plan.remarks != plan.earlier.remarks)


def _building(jobs: Sequence[Job]) -> Steps[Built]:
    built: Built = []
    for done, job in enumerate(jobs):
        asked = next(plan.obj for plan in job if plan.asked)
        status.say(asked.name)
        with naming(asked):
            built += yield from within(_build(job), done / len(jobs), (done + 1) / len(jobs))
    return built


def _build(job: Job) -> Steps[Built]:
    """The fit and the mesh of each plan. It reads nothing from the scene."""
    settings = job[0].settings
    if all(plan.has_fit for plan in job):
        fits = [_reused(plan) for plan in job]
    else:
        fits = yield from within(_fitting(job), 0, _FIT_SHARE)
    motions = [_motion(plan, fit.stretch) for plan, fit in zip(job, fits, strict=True)]
    shapes = [placed(fit.surface, np.linalg.inv(m)) for fit, m in zip(fits, motions, strict=True)]
    meshes = yield from within(
        tessellate_together(shapes, **settings.mesh_options()), _FIT_SHARE, 1
    )
    return [
        (plan, fit, flat_mesh(unstretched(moved(mesh, motion), fit.stretch), fit.surface))
        for plan, fit, mesh, motion in zip(job, fits, meshes, motions, strict=True)
    ]


def _fitting(job: Job) -> Steps[list[Fit]]:
    options = Options(**job[0].settings.fit_options())
    results = yield from convert_together([placed(p.surface, p.frame) for p in job], options)
    return [
        Fit(
            Stored(placed(result.surface, _motion(plan, plan.stretch))),
            result.report,
            plan.stretch,
            plan.source_key,
            plan.settings.options_key,
            plan.offset,
            plan.source_matrix,
            plan.bond,
            plan.joint_key,
            plan.remarks,
            Stored(placed(plan.surface, plan.stretch)) if plan.settings.min_angle else None,
            plan.earlier.part_key if plan.earlier else marks.NO_PART,
        )
        for plan, result in zip(job, results, strict=True)
    ]


def _reused(plan: Plan) -> Fit:
    fit, names = plan.earlier, plan.surface.group_names
    if names != fit.surface.group_names:
        original = replace(fit.surface.original, group_names=names)
        origin = replace(fit.surface.origin, original=original)
        fit = replace(fit, patches=Stored(replace(fit.surface, group_names=names, origin=origin)))
    return replace(fit, source_matrix=plan.source_matrix, bond=plan.bond, remarks=plan.remarks)


def _motion(plan: Plan, stretch: Floats) -> Floats:
    """(4, 4): from the coordinates of a job to those of one of its stored fits."""
    return stretch @ np.linalg.inv(plan.frame) if plan.joint_key else np.eye(4)
