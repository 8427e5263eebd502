"""The scripting interface: `bpy.context.scene.rtb.api`.

No function here needs an operator's context or changes the selection. Failures raise `RtbError`
and leave the scene as it was.
"""

from collections.abc import Iterable
from os import PathLike
from typing import Any

from bpy.types import Object

from ..core import formats
from ..core.arrays import finish
from ..core.checks import check_constraints
from ..core.conversion.report import Report
from ..core.errors import RtbError
from ..core.patchwork.builder import make_surface
from ..core.patchwork.surface import Surface
from .actions import conversion, exchange
from .objects.results import load_report
from .objects.sources import naming
from .settings import DENSITIES, MODES, NAMES, Settings

__all__ = [
    "RtbError",
    "add_net",
    "convert",
    "export_patches",
    "import_patches",
    "make_surface",
    "patches",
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


def report(result: Object) -> Report:
    """The figures of a result's last conversion, in world space."""
    with naming(result):
        return load_report(result)


def patches(obj: Object) -> Surface:
    """An object's float64 patches in world space: polynomial for a result, else exact."""
    return exchange.world_surface([obj])


def add_net(surface: Surface, name: str = "Net") -> Object:
    """A control-net object, from `make_surface` or `patches`."""
    if not isinstance(surface, Surface):
        raise RtbError(f"add_net takes a Surface, not {type(surface).__name__}")
    return exchange.add_nets([(name, surface)])[0]


def import_patches(path: str | PathLike[str]) -> tuple[Object, tuple[str, ...]]:
    """A file's patches as a control-net object, and notes on what was skipped or is in doubt."""
    file = exchange.file_path(path)
    surface = formats.read(file)
    return add_net(surface, file.stem), surface.notes


def export_patches(
    objects: Object | Iterable[Object], path: str | PathLike[str]
) -> tuple[str, ...]:
    """Write the objects' `patches` in the format that the extension names. Gives notes on them."""
    chosen = [objects] if isinstance(objects, Object) else list(objects)
    return exchange.export(chosen, exchange.file_path(path)).notes


def _checked(settings: dict[str, Any]) -> dict[str, Any]:
    """What Blender checks for an operator. Choices may be in either case; None is not given."""
    given = {name: value for name, value in settings.items() if value is not None}
    if unknown := sorted(given.keys() - set(NAMES)):
        raise RtbError(f"there is no setting {unknown[0]!r}; there are {', '.join(NAMES)}")
    for name in given.keys() & {"mode", "continuity", "density"}:
        given[name] = str(given[name]).upper()
    for name, choices in (("mode", MODES), ("density", DENSITIES)):
        if given.get(name, choices[0]) not in choices:
            raise RtbError(f"{name} must be {' or '.join(choices)}, not {settings[name]!r}")
    if given.get("fixed_degree", False) not in (False, True):
        raise RtbError(f"fixed_degree must be True or False, not {given['fixed_degree']!r}")
    if "constraints" in given:
        given["constraints"] = check_constraints(given["constraints"])
    return given
