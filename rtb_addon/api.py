"""The scripting interface: `bpy.context.scene.rtb.api`.

No function here needs an operator's context or changes the selection. Failures raise `RtbError`
and leave the scene as it was.
"""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

from bpy.types import Object

from ..core.doors.basics import RtbError, Surface, check_constraints, finish
from ..core.doors.results import Report
from ..core.doors.sources import make_surface
from . import marks
from .actions import assembling, cad, conversion, editing, exchange, reloading
from .objects.reports import true_report
from .objects.results import check_version, load_report
from .objects.sources import naming
from .settings import (
    DENSITIES,
    MESH_NAMES,
    MODES,
    NAMES,
    SWITCHES,
    WISHES,
    Settings,
    Wishes,
    for_cad,
)

__all__ = [
    "RtbError",
    "add_net",
    "convert",
    "export_patches",
    "folded_faces",
    "import_cad",
    "import_patches",
    "make_surface",
    "patches",
    "reload",
    "remesh",
    "report",
    "update",
]


def convert(source: Object, **settings: Any) -> tuple[Object, Report]:
    """A new result beside a NURBS surface, a control net or a mesh, and its report.

    The settings are those of `bpy.ops.rtb.convert`.
    """
    (result,) = finish(conversion.converting([source], Settings().changed(_checked(settings))))
    return result, report(result)


def update(result: Object, **settings: Any) -> Report:
    """Rebuild a result from its source, with its stored settings but for those given."""
    finish(conversion.updating([result], _checked(settings)))
    return report(result)


def remesh(objects: Object | Iterable[Object], *, jobs: int = 0, **density: Any) -> list[Object]:
    """Mesh results, and all results below these objects, at another density. Gives them.

    It takes `density`, `resolution`, `deflection`, `quads`, `polygons` and `true_uvs`. A shared
    mesh is rebuilt once.
    """
    given, chosen = _checked(density, MESH_NAMES), _listed(objects)
    results = dict.fromkeys([*marks.results_below(chosen), *filter(marks.is_result, chosen)])
    if not results:
        raise RtbError("none of these objects is a result, or has one below it")
    finish(conversion.updating(list(results), given, jobs=jobs))
    return list(results)


def report(result: Object) -> Report:
    """The figures of a result's patches in world space, at the scale that it has now."""
    with naming(result):
        return true_report(result)


def folded_faces(result: Object) -> list[int]:
    """The numbers of a result's faces whose patches are not proven free of folds."""
    return [int(face) for face in editing.folded_faces(result).nonzero()[0]]


def patches(obj: Object) -> Surface:
    """An object's float64 patches in world space: polynomial for a result, else exact."""
    return exchange.world_surface([obj])


def add_net(surface: Surface, name: str = "Net") -> Object:
    """A control-net object, from `make_surface` or `patches`."""
    if not isinstance(surface, Surface):
        raise RtbError(f"add_net takes a Surface, not {type(surface).__name__}")
    return exchange.add_nets([(name, surface)])[0]


def import_cad(
    path: str | PathLike[str],
    *,
    up_axis: str = "Z",
    bodies: bool = False,
    instance_names: bool = False,
    curves: bool = False,
    centre: bool = False,
    encoding: str | None = None,
    jobs: int = 0,
    **settings: Any,
) -> tuple[list[Object], tuple[str, ...]]:
    """The objects of a STEP or IGES file, its root first, and the notes on the file and its parts.

    Quality is automatic, unless the settings name a mode, a degree or a tolerance.
    """
    switches = {"bodies": bodies, "instance_names": instance_names}
    switches |= {"curves": curves, "centre": centre}
    chosen = {name: bool(value) for name, value in _checked(switches, WISHES).items()}
    wishes = Wishes(str(up_axis).upper(), encoding=encoding or "", **chosen)
    file, given = exchange.file_path(path), for_cad(_checked(settings))
    (objects,) = finish(assembling.adding([finish(cad.reading(file, given, wishes, jobs))]))
    return objects, (*marks.file_notes(objects[0]), *_notes_on(objects))


def reload(
    root: Object, path: str | PathLike[str] | None = None, *, jobs: int = 0
) -> tuple[list[Object], tuple[str, ...]]:
    """Read a CAD model's file again, or another one, and keep what the user gave its objects.

    Gives its objects, the root first, and notes, which name the parts that are gone.
    """
    file = None if path is None else exchange.file_path(path)
    outcome = finish(reloading.reloading(root, file, jobs))
    return outcome.objects, (*outcome.notes, *_notes_on([*outcome.changed, *outcome.added]))


def import_patches(
    path: str | PathLike[str], tolerance: float | None = None
) -> tuple[Object, tuple[str, ...]]:
    """A file's patches as a control-net object, and notes on what was skipped or is in doubt.

    Trimmed faces are approximated within `tolerance`, which by default suits their size.
    """
    file = exchange.file_path(path)
    surface = finish(exchange.reading_patches(file, tolerance))
    return add_net(surface, file.stem), surface.notes


def export_patches(
    objects: Object | Iterable[Object], path: str | PathLike[str], *, cells: str | None = None
) -> tuple[str, ...]:
    """Write the objects' `patches` in the format that the extension names. Gives notes on them.

    An empty stands for the results below it. `cells="lagrange"` writes a .vtu file for solvers.
    """
    chosen = marks.with_parts(_listed(objects))
    kind = None if cells is None else str(cells).lower()
    return exchange.export(chosen, exchange.file_path(path), kind).notes


def _notes_on(objects: Sequence[Object]) -> list[str]:
    """Those that these parts were just built with."""
    parts = marks.one_a_mesh(filter(marks.is_result, reversed(objects)))
    return [f'"{part.name}": {note}' for part in parts for note in load_report(part).notes]


def _listed(objects: Object | Iterable[Object]) -> list[Object]:
    chosen = [objects] if isinstance(objects, Object) else list(objects)
    for obj in chosen:
        with naming(obj):
            check_version(obj)
    return chosen


def _checked(settings: dict[str, Any], names: Sequence[str] = NAMES) -> dict[str, Any]:
    """What Blender checks for an operator. Choices may be in either case; None is not given."""
    given = {name: value for name, value in settings.items() if value is not None}
    if unknown := sorted(given.keys() - set(names)):
        raise RtbError(f"there is no setting {unknown[0]!r}; there are {', '.join(names)}")
    for name, switch in (("tolerance", "mode"), ("deflection", "density")):
        if str(given.get(name)).lower() == "auto":
            given[switch] = "AUTO"
            del given[name]
    for name in given.keys() & {"mode", "continuity", "density"}:
        given[name] = str(given[name]).upper()
    for name, choices in (("mode", MODES), ("density", DENSITIES)):
        if given.get(name, choices[0]) not in choices:
            raise RtbError(f"{name} must be one of {', '.join(choices)}, not {settings[name]!r}")
    for name in SWITCHES:
        if given.get(name, False) not in (False, True):
            raise RtbError(f"{name} must be True or False, not {given[name]!r}")
    if "constraints" in given:
        given["constraints"] = check_constraints(given["constraints"])
    return given
