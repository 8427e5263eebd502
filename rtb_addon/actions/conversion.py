"""Convert objects and update results, as steps. Only the last step changes the scene."""

# mypy: no-strict-optional

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Object

from ...core.arrays import Ints, Steps, within
from ...core.conversion.conversion import convert_steps
from ...core.conversion.options import Options
from ...core.errors import RtbError
from ...core.meshing.mesh import Mesh, unstretched
from ...core.meshing.tessellation import tessellate_steps
from .. import marks
from ..objects import attributes, sources
from ..objects.error_map import paint_error
from ..objects.materials import carried_over, materials_of, set_materials
from ..objects.placement import add_beside
from ..objects.result_mesh import write_mesh
from ..objects.results import Fit, store_fit
from ..objects.sources import naming
from ..settings import Settings
from .plans import Plan, check_rebuildable, check_settings, conversion_plan, update_plan

_FIT_SHARE = 0.7  # of the progress bar


def converting(objects: Sequence[Object], settings: Settings) -> Steps[list[Object]]:
    """A new result beside each object."""
    check_settings(settings)
    plans = [conversion_plan(obj, settings) for obj in objects]
    built = yield from _building(plans)

    results = []
    for plan, (fit, mesh) in zip(plans, built, strict=True):
        source = plan.obj
        if sources.is_intact_result(source):
            source = marks.record(marks.mesh_of(source)).source
        result = add_beside(plan.obj, "Patches")
        record = marks.record(marks.mesh_of(result))
        record.source = source
        settings.store(record)
        _write(result, plan, fit, mesh, fit.surface.groups)
        results.append(result)
    bpy.context.view_layer.update()
    return results


def updating(
    results: Sequence[Object], changes: Mapping[str, Any], *, only_stale: bool = False
) -> Steps[list[Object]]:
    """Rebuild results in place. A fit is reused if neither its source nor its options changed."""
    plans = [update_plan(obj, changes) for obj in results]
    if only_stale:
        plans = [plan for plan in plans if plan.is_stale]
    built = yield from _building(plans)

    for plan in plans:
        with naming(plan.obj):
            check_rebuildable(plan.obj)
    for plan, (fit, mesh) in zip(plans, built, strict=True):
        target, source = marks.mesh_of(plan.obj), sources.living_source(plan.obj)
        given = materials_of(source) if source else list(target.materials)
        materials, slots = carried_over(plan.obj, plan.earlier.surface, fit.surface, given)
        set_materials(target, materials)
        _write(plan.obj, plan, fit, mesh, slots)
        if changes:
            plan.settings.store(marks.record(target))
    return [plan.obj for plan in plans]


def _building(plans: Sequence[Plan]) -> Steps[list[tuple[Fit, Mesh]]]:
    built = []
    for done, plan in enumerate(plans):
        with naming(plan.obj):
            steps = within(_build(plan), done / len(plans), (done + 1) / len(plans))
            built.append((yield from steps))
    return built


def _build(plan: Plan) -> Steps[tuple[Fit, Mesh]]:
    if fit := plan.reusable:
        names = plan.surface.group_names
        original = replace(fit.surface.original, group_names=names)
        origin = replace(fit.surface.origin, original=original)
        surface = replace(fit.surface, group_names=names, origin=origin)
        fit = replace(fit, surface=surface, source_matrix=plan.source_matrix)
    else:
        options = Options(**plan.settings.fit_options())
        fitting = convert_steps(plan.surface.transformed(plan.stretch), options)
        result = yield from within(fitting, 0, _FIT_SHARE)
        keys = plan.source_key, plan.settings.options_key
        fit = Fit(
            result.surface, result.report, plan.stretch, *keys, plan.offset, plan.source_matrix
        )
    meshing = tessellate_steps(fit.surface, **plan.settings.mesh_options())
    mesh = yield from within(meshing, _FIT_SHARE, 1)
    if not len(mesh.triangles):
        raise RtbError("its patches have no area; if it has some, raise the degree or resolution")
    return fit, unstretched(mesh, fit.stretch)


def _write(result: Object, plan: Plan, fit: Fit, mesh: Mesh, slots: Ints) -> None:
    target, painted = marks.mesh_of(result), marks.shows_error(result)
    model = plan.obj.data
    uv_name = attributes.rendered_uv_map(model) if isinstance(model, bpy.types.Mesh) else None
    write_mesh(target, mesh, slots, uv_name or "UVMap")
    store_fit(target, fit, plan.settings.density_key)
    if painted:
        paint_error(result, fit.report.max_error)
