"""The free-form surfaces of a Wavefront .obj file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints, Steps
from ..cad.geometry.splines import Splines, plain_spline
from ..cad.kernel.loading import missing_kernel
from ..cad.kernel.plain import Spline
from ..cad.reading import check_tolerance
from ..cad.trimmed import trimmed_patches
from ..errors import RtbError
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from ..sources.bspline import add_bspline
from .freeform_text import READABLE, Element, Statements, parse
from .freeform_trims import loops_of, whole_loop
from .text import counted, listed, parse_number, read_text


def read_freeform(path: Path, tolerance: float | str | None) -> Steps[Surface]:
    """Whole surfaces are exact. If any is trimmed, all take the way of CAD faces, and are sewn."""
    yield 0.0
    text, notes = read_text(path)
    found = parse(text, path)
    labels = {element.line: element.label for element in found.surfaces}
    builder = SurfaceBuilder(lambda line: f"{path}, line {line}, {labels[line]}")
    builder.note(*notes)
    vertices = np.array(found.vertices).reshape(-1, 4)
    elements: list[Element] = []
    splines, loops = [], []
    for element in found.surfaces:
        skipped = f"line {element.line}: skipped the"
        if kind := _unreadable(element, found):
            builder.note(f"{skipped} {element.label}, whose type {kind} is not read")
            continue
        own = loops_of(element, found, path)
        if own and (cure := missing_kernel()):
            builder.note(f"{skipped} trimmed {element.label}; {cure}")
            continue
        splines.append(_add_surface(builder, element, vertices, path, len(elements)))
        elements.append(element)
        loops.append(own)
    for what, lines in found.skipped.items():
        builder.note(f"skipped {counted(len(lines), what)}, at line {listed(lines)}")
    if not found.surfaces:
        builder.note("only free-form surfaces ('surf') are read from .obj files")

    surface = builder.build(str(path))
    if any(loops):
        loops = [own or [whole_loop(each)] for own, each in zip(loops, elements, strict=True)]
        names = [f"the {element.label} at line {element.line}" for element in elements]
        try:
            cut = yield from trimmed_patches(splines, loops, names, check_tolerance(tolerance))
        except RtbError as error:
            raise RtbError(f"{path}: {error}") from None
        low, high = np.array([each.ranges.T for each in elements])[cut.groups].swapaxes(0, 1)
        uvs = (cut.uvs - low[:, None]) / (high - low)[:, None]
        surface = replace(cut, uvs=uvs, notes=(*surface.notes, *cut.notes))
    return _named(_textured(surface, elements, splines, found), elements)


def _unreadable(element: Element, found: Statements) -> str | None:
    """The type of the surface, or of one of its trim curves, if that is not read."""
    used = [curve for loop in element.loops for _, _, curve in loop.stretches]
    curves = [found.curves[curve] for curve in used if curve < len(found.curves)]
    return next((e.basis for e in (element, *curves) if e.basis and e.basis not in READABLE), None)


def _add_surface(
    builder: SurfaceBuilder, element: Element, vertices: Floats, path: Path, number: int
) -> Spline:
    """Check the surface, and add it whole, in a group of its own."""
    place, knots = f"{path}, line {element.line}", [element.knots(axis, path) for axis in (0, 1)]
    rows, columns = (len(t) - p - 1 for t, p in zip(knots, element.degrees, strict=True))
    if rows * columns != len(element.references):
        raise RtbError(
            f"{place}: expected {rows} x {columns} control points, as the degrees and 'parm' "
            f"lines say, found {len(element.references)}"
        )
    if max(element.references) >= len(vertices):
        raise RtbError(
            f"{place}: refers to vertex {max(element.references) + 1}, "
            f"but the file has {len(vertices)}"
        )
    net = vertices[element.references].reshape(columns, rows, 4).swapaxes(0, 1)
    if not element.rational and (net[..., 3] != net[0, 0, 3]).any():
        builder.note(
            f"line {element.line}: ignored the weights of the {element.label}, "
            "as its 'cstype' line lacks 'rat'"
        )
    shape = net[..., :3], net[..., 3] if element.rational else None, element.degrees, knots
    group = builder.group(str(number))
    add_bspline(builder, *shape, ranges=element.ranges.tolist(), place=element.line, group=group)
    return plain_spline(*shape)


def _textured(
    surface: Surface, elements: list[Element], splines: list[Spline], found: Statements
) -> Surface:
    """Texture vertices are the control points of a spline of their own, which has no weights."""
    maps: list[Spline] = []
    rows, notes = np.full(len(elements), -1), []
    for number, (element, spline) in enumerate(zip(elements, splines, strict=True)):
        try:
            words = [found.texture_vertices[index] for index in element.texture_numbers()]
            net = np.array([[parse_number(u), parse_number(v), 0.0] for u, v in words])
            if not np.isfinite(net).all():
                raise ValueError
        except (RtbError, IndexError, ValueError):
            notes.append(element.line)
            continue
        if words:
            columns = len(spline["knots"][1]) - spline["degrees"][1] - 1
            net, rows[number] = net.reshape(columns, -1, 3).swapaxes(0, 1), len(maps)
            maps.append(plain_spline(net, None, spline["degrees"], spline["knots"]))
    if notes:
        note = f"ignored missing or broken 'vt' lines for the surface at line {listed(notes)}"
        surface = replace(surface, notes=(*surface.notes, note))
    if not maps:
        return surface
    own: Ints = np.flatnonzero(rows[surface.groups] >= 0)
    low, high = np.array([each.ranges.T for each in elements])[surface.groups[own]].swapaxes(0, 1)
    u, v = (low[:, None] + surface.uvs[own] * (high - low)[:, None]).reshape(-1, 2).T
    uvs = surface.uvs.copy()
    points = Splines(maps).frames(np.repeat(rows[surface.groups[own]], 3), u, v)[0]
    uvs[own] = points[:2].T.reshape(-1, 3, 2)
    return replace(surface, uvs=uvs)


def _named(surface: Surface, elements: list[Element]) -> Surface:
    """From a group for each element to one for each name."""
    names = {elements[number].name: None for number in np.unique(surface.groups).tolist()}
    numbers = {name: number for number, name in enumerate(names)}
    groups = np.array([numbers.get(element.name, 0) for element in elements])
    return replace(surface, groups=groups[surface.groups], group_names=tuple(names))
