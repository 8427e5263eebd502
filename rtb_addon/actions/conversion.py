"""Convert objects and update results, as steps. Only the last step changes the scene."""

# mypy: no-strict-optional

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.arrays import Floats, Steps, within
from ...core.checks import check_count, check_positive
from ...core.conversion.conversion import convert_steps
from ...core.conversion.options import Options
from ...core.errors import RtbError
from ...core.meshing.mesh import Mesh, unstretched
from ...core.meshing.tessellation import MAX_RESOLUTION, tessellate_steps
from ...core.patchwork.surface import Surface
from ...core.sources.scaling import same_stretch, stretch_of
from .. import marks
from ..objects import sources
from ..objects.error_map import paint_error
from ..objects.placement import add_beside, add_materials, materials_of, world_matrix
from ..objects.result_mesh import write_mesh
from ..objects.results import Fit, load_fit, store_fit
from ..objects.sources import naming
from ..settings import Settings

_FIT_SHARE = 0.7  # of the progress bar


@dataclass(frozen=True, eq=False)
class _Plan:
    """Everything that the long work needs, read from the scene beforehand."""

    obj: Object
    settings: Settings
    surface: Surface
    stretch: Floats
    source_key: str
    earlier: Fit | None = None

    @property
    def reusable(self) -> Fit | None:
        fit = self.earlier
        if fit is None or (fit.source_key, fit.options_key) != (
            self.source_key,
            self.settings.options_key,
        ):
            return None
        return fit if same_stretch(fit.stretch, self.stretch) else None


def converting(objects: Sequence[Object], settings: Settings) -> Steps[list[Object]]:
    """A new result beside each object."""
    check_settings(settings)
    plans = []
    for obj in objects:
        with naming(obj):
            surface = sources.exact_surface(obj)
            stretch = stretch_of(world_matrix(obj))
            plans.append(_Plan(obj, settings, surface, stretch, _shape_key(surface)))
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
        _write(result, plan, fit, mesh)
        results.append(result)
    bpy.context.view_layer.update()
    return results


def updating(
    results: Sequence[Object], changes: Mapping[str, Any], *, only_stale: bool = False
) -> Steps[list[Object]]:
    """Rebuild results in place. A fit is reused if neither its source nor its options changed."""
    plans = [_update_plan(obj, changes) for obj in results]
    if only_stale:
        plans = [plan for plan in plans if _is_stale(plan)]
    built = yield from _building(plans)

    for plan in plans:
        with naming(plan.obj):
            _check_rebuildable(plan.obj)
    for plan, (fit, mesh) in zip(plans, built, strict=True):
        target = marks.mesh_of(plan.obj)
        if source := marks.record(target).source:
            add_materials(target, materials_of(source))
        _write(plan.obj, plan, fit, mesh)
        if changes:
            plan.settings.store(marks.record(target))
    return [plan.obj for plan in plans]


def _update_plan(obj: Object, changes: Mapping[str, Any]) -> _Plan:
    with naming(obj):
        earlier, record = load_fit(obj), marks.record(marks.mesh_of(obj))
        settings, source = Settings.of(record).changed(changes), record.source
        check_settings(settings)
        _check_rebuildable(obj)
        stretch = stretch_of(world_matrix(obj))
        if source is None:
            surface = sources.original_of(earlier)
            return _Plan(obj, settings, surface, stretch, earlier.source_key, earlier)
    with naming(source):
        surface = sources.exact_surface(source)
    return _Plan(obj, settings, surface, stretch, _shape_key(surface), earlier)


def _is_stale(plan: _Plan) -> bool:
    return plan.reusable is None or not marks.was_made_with(plan.obj, plan.settings)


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
    )
    check_count(settings.resolution, "resolution", MAX_RESOLUTION)
    check_positive(settings.deflection, "deflection")


def _check_rebuildable(obj: Object) -> None:
    mesh = marks.mesh_of(obj)
    if mesh.is_editmode:
        raise RtbError("leave Edit Mode to update it")
    if mesh.library or mesh.override_library:
        raise RtbError("it is linked from another file: update it there")
    if mesh.shape_keys:
        raise RtbError("an update would ruin its shape keys: remove them first")


def _shape_key(surface: Surface) -> str:
    digest = hashlib.blake2b(digest_size=16)
    arrays = [array for batch in surface.batches for array in vars(batch).values()]
    for array in (*arrays, surface.groups, surface.uvs, surface.creases):
        if array is not None:
            digest.update(np.asarray(array, float).tobytes())
    return digest.hexdigest()


def _building(plans: Sequence[_Plan]) -> Steps[list[tuple[Fit, Mesh]]]:
    built = []
    for done, plan in enumerate(plans):
        with naming(plan.obj):
            steps = within(_build(plan), done / len(plans), (done + 1) / len(plans))
            built.append((yield from steps))
    return built


def _build(plan: _Plan) -> Steps[tuple[Fit, Mesh]]:
    fit = plan.reusable
    if fit is None:
        options = Options(**plan.settings.fit_options())
        fitting = convert_steps(plan.surface.transformed(plan.stretch), options)
        result = yield from within(fitting, 0, _FIT_SHARE)
        notes = tuple(dict.fromkeys((*plan.surface.notes, *result.report.notes)))
        report = replace(result.report, notes=notes)
        fit = Fit(result.surface, report, plan.stretch, plan.source_key, plan.settings.options_key)
    meshing = tessellate_steps(fit.surface, **plan.settings.mesh_options())
    mesh = yield from within(meshing, _FIT_SHARE, 1)
    if not len(mesh.triangles):
        raise RtbError("its patches have no area")
    return fit, unstretched(mesh, fit.stretch)


def _write(result: Object, plan: _Plan, fit: Fit, mesh: Mesh) -> None:
    target, painted = marks.mesh_of(result), marks.shows_error(result)
    write_mesh(target, mesh, fit.surface.groups, _uv_name(plan.obj))
    store_fit(target, fit, plan.settings.density_key)
    if painted:
        paint_error(result, fit.report.max_error)


def _uv_name(model: Object) -> str:
    layer = model.data.uv_layers.active if isinstance(model.data, bpy.types.Mesh) else None
    return "UVMap" if layer is None else layer.name
