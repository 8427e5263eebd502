"""Reports for drawing. A result that stands as it was fitted needs no mathematics for it."""

from collections.abc import Sequence
from typing import Any

from bpy.types import Object
from mathutils import Matrix, Vector

from .. import marks
from .verdict import has_fault, misses_tolerance, reach

_QUICK_PATCHES = 500  # more take too long to measure while the user drags
_NEAR = 32  # sizes from the origin: so far, single precision surely does not count


def figures(result: Object) -> dict[str, Any]:
    """The report that is true for this object, and "map_error", the top of its error map."""
    fitted = marks.fitted_figures(result)
    if _is_as_fitted(result):
        notes = fitted["notes"] + marks.remarks(result)
        return {**fitted, "notes": notes, "map_error": fitted["max_error"]}

    from ..objects.reports import panel_figures

    return panel_figures(result, quick=fitted["patches"] > _QUICK_PATCHES)


def largest_users(results: Sequence[Object]) -> list[Object]:
    """Of the users of each mesh, the one that is scaled most."""
    return marks.one_a_mesh(
        sorted(results, key=lambda obj: max(map(abs, obj.matrix_world.to_scale()[:])))
    )


def totals(results: Sequence[Object]) -> dict[str, Any]:
    """The figures of many results. Copies of a mesh count once."""
    users = largest_users(results)
    each = [figures(obj) for obj in users]
    # The notes on missing faces first, then those on a missed tolerance.
    ranked = sorted(
        zip(users, each, strict=True),
        key=lambda pair: (not pair[1].get("skipped_faces"), pair[1]["tolerance_met"]),
    )
    lengths = "max_error", "error_bound", "source_error"
    counts = "patches", "skipped_faces", "rough_faces", "open_edges", "crossing_elements"
    folds: list[Any] = [report.get("folded_patches") for report in each]
    angles = [angle for report in each if (angle := report.get("smallest_angle")) is not None]
    return {
        **{name: max(report.get(name, 0) for report in each) for name in lengths},
        **{name: sum(report.get(name) or 0 for report in each) for name in counts},
        "meshes": len(each),
        "notes": [f'"{obj.name}": {note}' for obj, report in ranked for note in report["notes"]],
        "folded_patches": None if None in folds else sum(folds),
        "smallest_angle": min(angles, default=None),
        "reach": max(map(reach, each)),
        "judged": all(report["tolerance"] is not None for report in each),
        "missed": sum(map(misses_tolerance, each)),
        "open": sum(bool(report["open_edges"]) for report in each),
        "faulty": [obj.data for obj, report in ranked if has_fault(report)],
    }


def _sides(anchors: Any) -> list[float]:
    """Of the box round the points."""
    numbers = anchors.to_list()
    return [max(numbers[axis::3]) - min(numbers[axis::3]) for axis in range(3)]


def _is_as_fitted(result: Object) -> bool:
    kept, vertices = marks.stored(result, "result"), marks.mesh_of(result).vertices
    anchors, numbers = kept.get("anchors", ()), kept.get("stretch", ())
    if len(numbers) != 16 or not anchors or not vertices:
        return False
    # The anchors are vertices at even steps. A few tell whether a transform was applied.
    count = len(anchors) // 3
    step = (len(vertices) - 1) / max(1, count - 1)
    for anchor in {*range(0, count, max(1, count // 8)), count - 1}:
        row = len(vertices) - 1 if anchor == count - 1 else int(anchor * step)
        if vertices[row].co[:] != tuple(anchors[3 * anchor : 3 * anchor + 3]):
            return False
    if max(map(abs, anchors[:3])) > _NEAR * Vector(_sides(anchors)).length:
        return False
    stretch = Matrix([numbers[start : start + 3] for start in (0, 4, 8)])
    change = result.matrix_world.to_3x3() @ stretch.inverted_safe()
    rest = change @ change.transposed() - Matrix.Identity(3)
    return max(rest[row].length for row in range(3)) < 2e-6
