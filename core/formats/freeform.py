"""The free-form surfaces of a Wavefront .obj file."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Floats, Steps
from ..errors import RtbError
from ..limits import MAX_SOURCE_DEGREE
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from ..sources.bspline import add_bspline, check_knots
from .text import counted, listed, parse_number, quote, read_text

_BASES = "bezier", "bspline", "bmatrix", "cardinal", "taylor"
_SKIPPED = {
    "f": "polygon",
    "fo": "polygon",
    "l": "polyline",
    "p": "point element",
    "curv": "curve",
    "bzp": "obsolete bzp patch element",
    "bsp": "obsolete bsp patch element",
    "cdc": "obsolete cdc curve",
    "cdp": "obsolete cdp patch element",
}
# Statements that do not change the shape of a surface.
_IGNORED = {"vt", "vn", "s", "mg", "sp", "scrv", "con", "bmat", "step", "res", "lod", "bevel"}
_IGNORED |= {"ctech", "stech", "usemtl", "mtllib", "usemap", "maplib", "c_interp", "d_interp"}
_IGNORED |= {"shadow_obj", "trace_obj"}
_ON_BOUNDARY = 1e-9  # of the surface's range


@dataclass
class _Element:
    """A `surf` statement and its body."""

    line: int
    name: str
    basis: str
    rational: bool
    degrees: list[int]
    ranges: Floats  # (2, 2): ((u0, u1), (v0, v1))
    references: list[int]
    parameters: dict[str, tuple[int, Floats]] = field(default_factory=dict)  # with their lines
    trims: list[list[int]] = field(default_factory=list)  # the curves of each outer loop
    has_hole: bool = False

    @property
    def label(self) -> str:
        return f"surface {quote(self.name)}" if self.name else "surface"


class _Parser:
    """The state that statements build up. Its errors name no place."""

    def __init__(self) -> None:
        self.vertices: list[list[float]] = []
        self.parameter_vertices: list[list[float]] = []
        self.curves: list[tuple[int, list[int]]] = []  # degree and parameter vertices
        self.surfaces: list[_Element] = []
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self._basis, self._rational = "", False
        self._degrees: list[int] = []
        self._object = self._group = ""
        self._open: _Element | None = None
        self._in_curve = False

    def take(self, line: int, keyword: str, words: list[str]) -> None:
        if keyword in ("surf", "curv2", "end") or keyword in _SKIPPED:
            self._open, self._in_curve = None, keyword in ("curv", "curv2")
        match keyword:
            case "v":
                self.vertices.append(_vertex(words))
            case "vp":
                self.parameter_vertices.append([*map(parse_number, words), 0.0, 0.0][:2])
            case "cstype":
                self._set_type([word.lower() for word in words])
            case "deg":
                self._degrees = _degrees(words)
            case "o":
                self._object, self._group = " ".join(words), ""
            case "g":
                self._group = "" if words == ["default"] else " ".join(words)
            case "surf":
                self._open_surface(line, words)
            case "curv2":
                points = [_index(word, len(self.parameter_vertices)) for word in words]
                self.curves.append((self._degrees[0] if self._degrees else 0, points))
            case "parm" | "trim" | "hole":
                self._add_to_body(line, keyword, words)
            case _ if keyword != "end" and keyword not in _IGNORED:
                self.skipped[_SKIPPED.get(keyword, "unknown statement")].append(line)

    def _set_type(self, words: list[str]) -> None:
        self._rational = words[:1] == ["rat"]
        self._basis = " ".join(words[self._rational :])
        if self._basis not in _BASES:
            raise RtbError(
                f"expected one of {listed(_BASES)} after 'cstype', found {quote(self._basis)}"
            )

    def _open_surface(self, line: int, words: list[str]) -> None:
        if not self._basis:
            raise RtbError("expected a 'cstype' line before 'surf'")
        if len(self._degrees) != 2 and self._basis != "cardinal":
            raise RtbError("expected a 'deg' line with two degrees before 'surf'")
        if len(words) < 5:
            raise RtbError("expected four range limits and the control points after 'surf'")
        self._open = _Element(
            line,
            self._group or self._object,
            self._basis,
            self._rational,
            self._degrees,
            np.array([parse_number(word) for word in words[:4]]).reshape(2, 2),
            [_index(word.partition("/")[0], len(self.vertices)) for word in words[4:]],
        )
        self.surfaces.append(self._open)

    def _add_to_body(self, line: int, keyword: str, words: list[str]) -> None:
        if self._open is None:
            if not self._in_curve or keyword != "parm":
                raise RtbError(f"expected a 'surf' line before '{keyword}'")
        elif keyword == "hole":
            self._open.has_hole = True
        elif keyword == "trim":
            self._open.trims.append([_index(word, len(self.curves)) for word in words[2::3]])
        elif words and words[0].lower() in ("u", "v"):
            values = np.array([parse_number(word) for word in words[1:]])
            self._open.parameters[words[0].lower()] = line, values
        else:
            raise RtbError("expected 'u' or 'v' after 'parm'")


def read_freeform(path: Path, tolerance: float | str | None) -> Steps[Surface]:
    yield 0.0
    text, notes = read_text(path)
    parser = _Parser()
    for line, words in _statements(text):
        try:
            parser.take(line, words[0].lower(), words[1:])
        except RtbError as error:
            raise RtbError(f"{path}, line {line}: {error}") from None

    labels = {element.line: element.label for element in parser.surfaces}
    builder = SurfaceBuilder(lambda line: f"{path}, line {line}, {labels[line]}")
    builder.note(*notes)
    vertices = np.array(parser.vertices).reshape(-1, 4)
    for element in parser.surfaces:
        skipped = f"line {element.line}: skipped the"
        if element.basis not in ("bezier", "bspline"):
            builder.note(f"{skipped} {element.label}, whose type {element.basis} is not read")
        elif _is_trimmed(element, parser):
            builder.note(f"{skipped} trimmed {element.label}; only whole surfaces are read")
        else:
            _add_surface(builder, element, vertices, path)
    for what, lines in parser.skipped.items():
        builder.note(f"skipped {counted(len(lines), what)}, at line {listed(lines)}")
    if not parser.surfaces:
        builder.note("only free-form surfaces ('surf') are read from .obj files")
    return builder.build(str(path))


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the words of each statement, continued lines joined."""
    words: list[str] = []
    start = 0
    for number, line in enumerate([*text.split("\n"), ""], 1):
        content = line.partition("#")[0].rstrip()
        start = start if words else number
        words += content.removesuffix("\\").split()
        if words and not content.endswith("\\"):
            yield start, words
            words = []


def _vertex(words: list[str]) -> list[float]:
    """x, y, z and the weight. Six numbers are a point and its colour."""
    numbers = [parse_number(word) for word in words]
    if len(numbers) not in (3, 4, 6):
        raise RtbError(f"expected 'v x y z' or 'v x y z w', found {counted(len(words), 'number')}")
    return numbers if len(numbers) == 4 else [*numbers[:3], 1.0]


def _degrees(words: list[str]) -> list[int]:
    numbers = [parse_number(word) for word in words]
    if len(numbers) not in (1, 2) or not all(n in range(1, MAX_SOURCE_DEGREE + 1) for n in numbers):
        raise RtbError(
            f"expected one or two degrees from 1 to {MAX_SOURCE_DEGREE} after 'deg', "
            f"found {quote(' '.join(words))}"
        )
    return [int(number) for number in numbers]


def _index(word: str, count: int) -> int:
    """From 0, for a reference that counts from 1, or back from the latest of `count` items."""
    number = parse_number(word)
    if not number.is_integer() or number == 0 or not -count <= number < 2**31:
        raise RtbError(
            f"expected an index from 1 up, or back from -1 among the {count} items so far, "
            f"found {quote(word)}"
        )
    return int(number) + (count if number < 0 else -1)


def _is_trimmed(element: _Element, parser: _Parser) -> bool:
    """CAD systems also give whole surfaces a loop, which runs along the boundary."""
    if element.has_hole or len(element.trims) != 1:
        return element.has_hole or bool(element.trims)
    try:
        curves = [parser.curves[index] for index in element.trims[0]]
        nets = [np.array([parser.parameter_vertices[i] for i in points]) for _, points in curves]
    except IndexError:
        return True
    if not nets or not all(np.isfinite(net).all() and len(net) > 1 for net in nets):
        return True
    if not np.isfinite(element.ranges).all():
        return True
    reach = _ON_BOUNDARY * np.abs(element.ranges).max(axis=1, keepdims=True)
    corners, sides = np.zeros((2, 2, 2), bool)
    for (degree, _), net in zip(curves, nets, strict=True):
        on_side = np.isclose(net[:, :, None], element.ranges, rtol=0, atol=reach)
        along = on_side[1:] & on_side[:-1] if degree == 1 else on_side.all(axis=0, keepdims=True)
        if not along.any(axis=(1, 2)).all():
            return True
        corners |= (on_side[:, 0, :, None] & on_side[:, 1, None, :]).any(axis=0)
        sides |= along.any(axis=0)
    return not (corners.all() and sides.all())


def _add_surface(builder: SurfaceBuilder, element: _Element, vertices: Floats, path: Path) -> None:
    place = f"{path}, line {element.line}"
    knots = []
    for direction, degree in zip("uv", element.degrees, strict=True):
        if direction not in element.parameters:
            raise RtbError(f"{place}: expected a 'parm {direction}' line for this surface")
        line, values = element.parameters[direction]
        try:
            knots.append(_knots(values, degree, element.basis, direction))
        except RtbError as error:
            raise RtbError(f"{path}, line {line}: {error}") from None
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
    add_bspline(
        builder,
        net[..., :3],
        net[..., 3] if element.rational else None,
        element.degrees,
        knots,
        ranges=element.ranges.tolist(),
        place=element.line,
        group=builder.group(element.name),
    )


def _knots(values: Floats, degree: int, basis: str, direction: str) -> Floats:
    """The knot vector of a `parm` line, which for Bézier surfaces lists the break points."""
    if basis == "bezier":
        if len(values) < 2 or not (values[1:] > values[:-1]).all():
            raise RtbError(f"expected two or more rising break points after 'parm {direction}'")
        values = np.concatenate([values[:1], np.repeat(values, degree), values[-1:]])
    check_knots(values, degree, len(values) - degree - 1, direction)
    return values
