"""What `rtb info` and `rtb convert` do with one file."""

from argparse import Namespace
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Steps, within
from ..conversion.automatic import is_automatic
from ..conversion.conversion import convert_steps
from ..conversion.judging.measures import describe
from ..conversion.options import Options
from ..conversion.report import Report, Result
from ..errors import RtbError
from ..formats import MESH_SUFFIXES, is_cad, read_steps, write
from ..formats.cad import open_cad, without_hidden
from ..formats.objects import with_objects
from ..meshing.mesh import Mesh
from ..meshing.tessellation import tessellate_steps
from ..patchwork.surface import Surface
from ..workers.child import announce
from .assemblies import Fitted, fit_assembly, mesh_assembly
from .unused import unused_options


@dataclass(frozen=True)
class Task:
    arguments: Namespace
    path: Path
    output: Path | None = None  # None for `info`
    refusal: str = ""  # why the output must not be written
    jobs: int = 0  # for the parts of an assembly


@dataclass(frozen=True)
class Outcome:
    heading: str
    report: Report
    fitted: bool
    extras: dict[str, Any] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # notes on options that had no effect


def info(task: Task) -> Steps[Outcome]:
    model = yield from _fitted(task, None)
    if isinstance(model, Fitted):
        names = [model.assembly.parts[part].name for part in model.assembly.copies()[0]]
        report, size, is_rational = model.report(), model.size(), False
    else:
        surface, names = model.surface, list(model.surface.group_names)
        report, size, is_rational = model.report, surface.size, surface.is_rational
    groups = [
        name for name in (dict.fromkeys(names) if isinstance(model, Fitted) else names) if name
    ]
    heading = f"{task.path}: {'rational' if is_rational else 'polynomial'}, size {size:.4g}"
    if groups:
        heading += f", groups: {', '.join(groups[:12])}{', ...' if groups[12:] else ''}"
    extras = {"rational": is_rational, "size": size, "groups": groups, **_cad_figures(task, model)}
    unused = unused_options(task.arguments, task.path, None, automatic=False)
    return Outcome(heading, report, False, extras, unused)


def convert(task: Task) -> Steps[Outcome]:
    arguments, output = task.arguments, task.output
    assert output is not None
    if task.refusal:
        raise RtbError(task.refusal)
    options: Options | None = None if arguments.keep_rational else arguments.options
    model = yield from within(_fitted(task, options), 0.0, 0.7)
    mesh = None
    if output.suffix.lower() in MESH_SUFFIXES:
        model, mesh = yield from within(_meshed(task, model), 0.7, 0.9)
    announce("writing")
    yield 0.9
    if isinstance(model, Fitted):
        surface, report = model.surface(with_origin=mesh is None), model.report()
    else:
        surface, report = model.surface, model.report
    if arguments.to_folder:
        try:
            output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RtbError(f"{output.parent}: cannot make the folder: {error.strerror}") from None

    heading = f"{task.path} -> {output}"
    extras = {"output": str(output), **_cad_figures(task, model)}
    if mesh is not None:
        write(with_objects(mesh, surface, arguments.groups), output)
        counts = _counts(mesh, arguments)
        heading += f" ({', '.join(f'{count:,} {name}' for name, count in counts.items())})"
        extras |= counts
    elif elements := write(
        surface,
        output,
        unit=_unit(task),
        cells=arguments.cells,
        split=False,
        groups=arguments.groups,
    ):
        if options is None:  # A conversion has its own note on invalid elements.
            report = replace(report, notes=(*report.notes, *elements.notes))
        figures = {name: value for name, value in vars(elements).items() if name != "notes"}
        unknown = {name for name, value in vars(report).items() if value is None}
        report = replace(report, **{name: figures[name] for name in unknown & figures.keys()})
        extras |= figures
    automatic = options is not None and is_automatic(surface, options)
    unused = unused_options(arguments, task.path, output, automatic)
    return Outcome(heading, report, options is not None, extras, unused)


def _unit(task: Task) -> str:
    return str(task.arguments.unit or "mm")


def _fitted(task: Task, options: Options | None) -> Steps[Fitted | Result]:
    """Without options, the model as it is."""
    announce("reading")
    if is_cad(task.path):
        encoding, jobs = task.arguments.encoding, task.jobs
        opening = open_cad(task.path, _unit(task), encoding=encoding, jobs=jobs, say=announce)
        cad = yield from within(opening, 0.0, 0.2)
        cad = cad if task.arguments.hidden else without_hidden(cad, "--hidden")
        return (yield from within(fit_assembly(cad, options, jobs), 0.2, 1.0))
    reading = read_steps(task.path, options.tolerance if options else None, unit=_unit(task))
    surface = yield from within(reading, 0.0, 0.15)
    if options is None:
        return Result(surface, describe(surface))
    announce("converting")
    return (yield from within(convert_steps(surface, options), 0.15, 1.0))


def _meshed(task: Task, model: Fitted | Result) -> Steps[tuple[Fitted | Result, Mesh]]:
    names = "resolution", "deflection", "quads", "polygons", "true_uvs"
    density = {name: getattr(task.arguments, name) for name in names}
    density["angle"] = task.arguments.mesh_angle
    if isinstance(model, Fitted):
        return (yield from mesh_assembly(model, density, task.jobs))
    announce("meshing")
    return model, (yield from tessellate_steps(model.surface, **density))


def _cad_figures(task: Task, model: Fitted | Result) -> dict[str, Any]:
    if isinstance(model, Result):
        return _face_figures(model.surface)
    parts = model.assembly.copies()[0].tolist()
    each = [_face_figures(part.surface) for part in model.assembly.parts]
    gaps = model.assembly.stretches() * [figures["gap"] for figures in each]
    return {
        "parts": len(parts),
        "distinct_parts": len(set(parts)),
        "unit": _unit(task),
        "faces": sum(each[part]["faces"] for part in parts),
        "gap": float(gaps.max()),
    }


def _face_figures(surface: Surface) -> dict[str, Any]:
    if (faces := surface.faces) is None:
        return {}
    return {"faces": len(np.unique(faces.numbers[faces.numbers >= 0])), "gap": faces.gap}


def _counts(mesh: Mesh, arguments: Namespace) -> dict[str, int]:
    corners, starts = mesh.polygons()
    sides = np.diff(starts, append=len(corners))
    counts = {"vertices": len(mesh.vertices), "triangles": int((sides == 3).sum())}
    if arguments.quads or arguments.polygons:
        counts["quads"] = int((sides == 4).sum())
    return counts | {"ngons": int((sides > 4).sum())} if arguments.polygons else counts
