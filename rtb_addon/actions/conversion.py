"""Convert objects and update results, as steps. Only the last step changes the scene."""

# mypy: no-strict-optional

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Floats, Ints, Steps, within
from ...core.doors.hosting import FlatMesh, Stored, flat_mesh, placed
from ...core.doors.results import (
    Options,
    convert_together,
    moved,
    tessellate_together,
    unstretched,
)
from .. import marks
from ..objects import attributes, sources
from ..objects.error_map import paint_error
from ..objects.materials import carried_over, materials_of, set_materials
from ..objects.placement import add_beside
from ..objects.result_mesh import write_mesh
from ..objects.results import Fit, store_fit
from ..objects.sources import naming
from ..objects.stores import drop_unused
from ..settings import Settings
from .jobs import Job, conversion_jobs, update_jobs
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
        write_result(marks.mesh_of(result), fit, mesh, settings, mesh.groups, _uv_name(plan))
    bpy.context.view_layer.update()
    return [results[obj] for obj in objects]


def updating(
    results: Sequence[Object], changes: Mapping[str, Any], *, only_stale: bool = False
) -> Steps[list[Object]]:
    """Rebuild results in place, with those that share their rims. Gives one user of each mesh.

    A fit is reused if neither its source, nor its options, nor its scale changed.
    """
    jobs = update_jobs(results, changes)
    if only_stale:
        jobs = [job for job in jobs if any(map(_is_due, job))]
    built = [each for each in (yield from _building(jobs)) if not each[0].obstacle]

    for plan, _, _ in built:
        with naming(plan.obj):
            check_rebuildable(plan.obj)
    for plan, fit, mesh in built:
        target, source = marks.mesh_of(plan.obj), sources.living_source(plan.obj)
        given = materials_of(source) if source else list(target.materials)
        materials, slots = carried_over(plan.obj, plan.earlier.surface, fit.surface, given)
        set_materials(target, materials)
        # A mate that needed nothing new keeps settings that wait for its own update.
        takes_settings = plan.asked or not marks.was_made_with(plan.obj, plan.settings)
        painted = marks.shows_error(plan.obj)
        write_result(target, fit, mesh, plan.settings, slots[mesh.patches], _uv_name(plan))
        if painted:
            paint_error(plan.obj)
        if takes_settings and plan.settings != Settings.of(marks.record(target)):
            plan.settings.store(marks.record(target))
    drop_unused()
    return [plan.obj for plan, _, _ in built]


def write_result(
    target: bpy.types.Mesh, fit: Fit, mesh: FlatMesh, settings: Settings, slots: Ints, uv_name: str
) -> None:
    write_mesh(target, mesh, slots, uv_name)
    store_fit(target, fit, settings.density_key)


def _is_due(plan: Plan) -> bool:
    return not plan.obstacle and (plan.is_stale or plan.remarks != plan.earlier.remarks)


def _uv_name(plan: Plan) -> str:
    model = plan.obj.data
    return (isinstance(model, bpy.types.Mesh) and attributes.rendered_uv_map(model)) or "UVMap"


def _building(jobs: Sequence[Job]) -> Steps[Built]:
    built: Built = []
    for done, job in enumerate(jobs):
        with naming(next(plan.obj for plan in job if plan.asked)):
            built += yield from within(build(job), done / len(jobs), (done + 1) / len(jobs))
    return built


def build(job: Job) -> Steps[Built]:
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
