"""What `rtb info` and `rtb convert` do with one file."""

from argparse import Namespace
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Steps, within
from ..cad.assembly import Assembly
from ..conversion.automatic import is_automatic
from ..conversion.options import Options
from ..conversion.report import Report, Result
from ..errors import RtbError
from ..formats import CAD_SUFFIXES, MESH_SUFFIXES, read_steps, write
from ..formats.cad import read_assembly
from ..meshing.tessellation import tessellate_steps
from ..patchwork.surface import Surface
from .assemblies import fit, fit_assembly
from .unused import unused_options


@dataclass(frozen=True)
class Task:
    arguments: Namespace
    path: Path
    output: Path | None = None  # None for `info`
    refusal: str = ""  # why the output must not be written
    jobs: int = 1  # for the parts of an assembly


@dataclass(frozen=True)
class Outcome:
    heading: str
    report: Report
    fitted: bool
    extras: dict[str, Any] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # notes on options that had no effect


def info(task: Task) -> Steps[Outcome]:
    model = yield from within(_read(task, None), 0.0, 0.7)
    result = yield from within(_fit(task, model, None), 0.7, 1.0)
    surface = result.surface
    groups = [name for name in surface.group_names if name]
    kind = "rational" if surface.is_rational else "polynomial"
    heading = f"{task.path}: {kind}, size {surface.size:.4g}"
    if groups:
        heading += f", groups: {', '.join(groups[:12])}{', ...' if groups[12:] else ''}"
    extras = {"rational": surface.is_rational, "size": surface.size, "groups": groups}
    extras |= _cad_figures(task, model, surface)
    unused = unused_options(task.arguments, task.path, None, automatic=False)
    return Outcome(heading, result.report, False, extras, unused)


def convert(task: Task) -> Steps[Outcome]:
    arguments, output = task.arguments, task.output
    assert output is not None
    if task.refusal:
        raise RtbError(task.refusal)
    options: Options | None = None if arguments.keep_rational else arguments.options
    read = 0.4 if task.path.suffix.lower() in CAD_SUFFIXES else 0.1
    model = yield from within(_read(task, options.tolerance if options else None), 0.0, read)
    result = yield from within(_fit(task, model, options), read, 0.75)
    if arguments.to_folder:
        try:
            output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RtbError(f"{output.parent}: cannot make the folder: {error.strerror}") from None

    heading, report = f"{task.path} -> {output}", result.report
    extras = {"output": str(output), **_cad_figures(task, model, result.surface)}
    if output.suffix.lower() in MESH_SUFFIXES:
        counts = yield from within(_write_mesh(result.surface, output, arguments), 0.75, 0.95)
        heading += f" ({', '.join(f'{count:,} {name}' for name, count in counts.items())})"
        extras |= counts
    elif elements := write(
        result.surface, output, unit=_unit(task), cells=arguments.cells, split=False
    ):
        if options is None:  # A conversion has its own note on invalid elements.
            report = replace(report, notes=(*report.notes, *elements.notes))
        extras |= {name: value for name, value in vars(elements).items() if name != "notes"}
    automatic = options is not None and is_automatic(result.surface, options)
    unused = unused_options(arguments, task.path, output, automatic)
    return Outcome(heading, report, options is not None, extras, unused)


def _unit(task: Task) -> str:
    return str(task.arguments.unit or "mm")


def _read(task: Task, tolerance: float | str | None) -> Steps[Surface | Assembly]:
    if task.path.suffix.lower() in CAD_SUFFIXES:
        return (yield from read_assembly(task.path, tolerance, _unit(task)))
    return (yield from read_steps(task.path, tolerance, unit=_unit(task)))


def _fit(task: Task, model: Surface | Assembly, options: Options | None) -> Steps[Result]:
    if isinstance(model, Assembly):
        return fit_assembly(model, options, task.jobs)
    return fit((model, options))


def _cad_figures(task: Task, model: Surface | Assembly, surface: Surface) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    if isinstance(model, Assembly):
        parts = [node.part for node in model.nodes if node.part >= 0]
        figures = {"parts": len(parts), "distinct_parts": len(set(parts)), "unit": _unit(task)}
    if (faces := surface.faces) is not None:
        figures |= {"faces": len(np.unique(faces.numbers[faces.numbers >= 0])), "gap": faces.gap}
    return figures


def _write_mesh(surface: Surface, output: Path, arguments: Namespace) -> Steps[dict[str, int]]:
    mesh = yield from tessellate_steps(
        surface,
        arguments.resolution,
        deflection=arguments.deflection,
        angle=arguments.mesh_angle,
        quads=arguments.quads,
    )
    write(mesh, output)
    quads = len(mesh.pairs)
    counts = {"vertices": len(mesh.vertices), "triangles": len(mesh.triangles) - 2 * quads}
    return counts | {"quads": quads} if arguments.quads else counts
