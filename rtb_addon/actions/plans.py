"""Everything that a conversion's long work needs, read from the scene beforehand."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.arrays import Floats
from ...core.checks import check_count, check_positive
from ...core.conversion.options import Options
from ...core.errors import RtbError
from ...core.meshing.tessellation import MAX_RESOLUTION
from ...core.patchwork.surface import Surface
from ...core.placement.applied import next_offset, snapped
from ...core.placement.orientation import placed
from ...core.placement.scaling import same_stretch, stretch_of
from .. import marks
from ..objects import sources
from ..objects.placement import world_matrix
from ..objects.results import Fit, load_fit
from ..objects.sources import naming
from ..settings import Settings


@dataclass(frozen=True, eq=False)
class Plan:
    """The fields that `Fit` has too mean the same here."""

    obj: Object  # the source of a new result, or the result to update
    settings: Settings
    surface: Surface  # exact, in the result's coordinates
    stretch: Floats
    source_key: str
    offset: Floats
    source_matrix: Floats
    earlier: Fit | None = None

    @property
    def reusable(self) -> Fit | None:
        fit, keys = self.earlier, (self.source_key, self.settings.options_key)
        if fit is None or (fit.source_key, fit.options_key) != keys:
            return None
        return fit if same_stretch(fit.stretch, self.stretch) else None

    @property
    def is_stale(self) -> bool:
        return self.reusable is None or not marks.was_made_with(self.obj, self.settings)


def conversion_plan(obj: Object, settings: Settings) -> Plan:
    with naming(obj):
        surface, matrix = sources.exact_surface(obj), world_matrix(obj)
        stretch, offset = stretch_of(matrix), np.eye(4)
        if sources.is_intact_result(obj):
            fit = load_fit(obj)
            offset, matrix = sources.applied(obj) @ fit.offset, fit.source_matrix
    return Plan(obj, settings, surface, stretch, _shape_key(surface), offset, matrix)


def update_plan(obj: Object, changes: Mapping[str, Any]) -> Plan:
    with naming(obj):
        earlier = load_fit(obj)
        settings = Settings.of(marks.record(marks.mesh_of(obj))).changed(changes)
        check_settings(settings)
        check_rebuildable(obj)
        matrix, applied = world_matrix(obj), sources.applied(obj)
        stretch = stretch_of(matrix)
        offset: Floats = applied @ earlier.offset
        original = sources.original_of(earlier)
        last = placed(original, applied)
    source = sources.living_source(obj)
    if source is None:
        key = earlier.source_key if last is original else _shape_key(last)
        return Plan(obj, settings, last, stretch, key, offset, earlier.source_matrix, earlier)
    with naming(source):
        exact, there = sources.exact_surface(source), world_matrix(source)
    offset = next_offset(exact, last, offset, earlier.source_matrix, there)
    if (offset != earlier.offset).any():
        offset = snapped(offset, there, matrix)
    surface = placed(exact, offset)
    return Plan(obj, settings, surface, stretch, _shape_key(surface), offset, there, earlier)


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


def check_rebuildable(obj: Object) -> None:
    mesh = marks.mesh_of(obj)
    if mesh.is_editmode:
        raise RtbError("leave Edit Mode to update it")
    if obj.use_dynamic_topology_sculpting:
        raise RtbError("leave Dyntopo sculpting to update it")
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
