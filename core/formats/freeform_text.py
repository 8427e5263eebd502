"""The statements of a Wavefront .obj file that describe free-form surfaces."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import RtbError
from ..limits import MAX_SOURCE_DEGREE
from ..sources.bspline import check_knots
from .text import counted, listed, parse_number, quote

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
_IGNORED = {"vn", "s", "mg", "sp", "scrv", "con", "bmat", "step", "res", "lod", "bevel"}
_IGNORED |= {"ctech", "stech", "usemtl", "mtllib", "usemap", "maplib", "c_interp", "d_interp"}
_IGNORED |= {"shadow_obj", "trace_obj"}
READABLE = "bezier", "bspline"


@dataclass
class Loop:
    """A `trim` or `hole` statement."""

    line: int
    keyword: str
    stretches: list[tuple[float, float, int]]  # from, to, and the curve


@dataclass
class Element:
    """A `surf` or `curv2` statement and its body."""

    line: int
    name: str
    basis: str
    rational: bool
    degrees: list[int]
    ranges: Floats  # (2, 2): ((u0, u1), (v0, v1)) of a surface
    references: list[int]
    textures: list[str] = field(default_factory=list)  # as written, if every reference has one
    textures_before: int = 0
    parameters: dict[str, tuple[int, Floats]] = field(default_factory=dict)  # with their lines
    loops: list[Loop] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"surface {quote(self.name)}" if self.name else "surface"

    def knots(self, axis: int, path: Path) -> Floats:
        """The knot vector of a `parm` line, which for the type bezier lists the break points."""
        direction, degree = "uv"[axis], self.degrees[axis]
        if direction not in self.parameters:
            kind = "surface" if self.ranges.size else "curve"
            raise RtbError(
                f"{path}, line {self.line}: expected a 'parm {direction}' line for this {kind}"
            )
        line, values = self.parameters[direction]
        try:
            if self.basis == "bezier":
                if len(values) < 2 or not (values[1:] > values[:-1]).all():
                    raise RtbError(
                        f"expected two or more rising break points after 'parm {direction}'"
                    )
                values = np.concatenate([values[:1], np.repeat(values, degree), values[-1:]])
            check_knots(values, degree, len(values) - degree - 1, direction)
        except RtbError as error:
            raise RtbError(f"{path}, line {line}: {error}") from None
        return values

    def texture_numbers(self) -> list[int]:
        return [_index(word, self.textures_before) for word in self.textures]


class Statements:
    """The state that statements build up. Its errors name no place."""

    def __init__(self) -> None:
        self.vertices: list[list[float]] = []
        self.parameter_vertices: list[list[float]] = []
        self.texture_vertices: list[list[str]] = []  # as written, since most files use none
        self.curves: list[Element] = []
        self.surfaces: list[Element] = []
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self._basis, self._rational = "", False
        self._degrees: list[int] = []
        self._object = self._group = ""
        self._open: Element | None = None
        self._curve: Element | None = None

    def take(self, line: int, keyword: str, words: list[str]) -> None:
        if keyword in ("surf", "curv2", "end") or keyword in _SKIPPED:
            self._open = None
            self._curve = self._element(line, [], []) if keyword in ("curv", "curv2") else None
        match keyword:
            case "v":
                self.vertices.append(_vertex(words))
            case "vp":
                numbers = [parse_number(word) for word in words[:3]]
                self.parameter_vertices.append(numbers + [0.0, 0.0, 1.0][len(numbers) :])
            case "vt":
                self.texture_vertices.append([*words, "0", "0"][:2])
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
                assert self._curve is not None
                self._curve.references = [_index(w, len(self.parameter_vertices)) for w in words]
                self.curves.append(self._curve)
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
        references = [(*word.split("/"), "") for word in words[4:]]
        self._open = self._element(
            line,
            [parse_number(word) for word in words[:4]],
            [_index(reference[0], len(self.vertices)) for reference in references],
        )
        if all(textures := [reference[1] for reference in references]):
            self._open.textures, self._open.textures_before = textures, len(self.texture_vertices)
        self.surfaces.append(self._open)

    def _element(self, line: int, ranges: list[float], references: list[int]) -> Element:
        name, limits = self._group or self._object, np.array(ranges).reshape(-1, 2)
        return Element(line, name, self._basis, self._rational, self._degrees, limits, references)

    def _add_to_body(self, line: int, keyword: str, words: list[str]) -> None:
        element = self._open or (self._curve if keyword == "parm" else None)
        if element is None:
            raise RtbError(f"expected a 'surf' line before '{keyword}'")
        if keyword != "parm":
            if not words or len(words) % 3:
                raise RtbError(
                    f"expected two parameters and a curve, once or more, after '{keyword}'"
                )
            stretches = [
                (parse_number(start), parse_number(end), _index(curve, len(self.curves)))
                for start, end, curve in zip(words[::3], words[1::3], words[2::3], strict=True)
            ]
            element.loops.append(Loop(line, keyword, stretches))
        elif words and words[0].lower() in ("u", "v"):
            values = np.array([parse_number(word) for word in words[1:]])
            element.parameters[words[0].lower()] = line, values
        else:
            raise RtbError("expected 'u' or 'v' after 'parm'")


def parse(text: str, path: Path) -> Statements:
    found = Statements()
    for line, words in _statements(text):
        try:
            found.take(line, words[0].lower(), words[1:])
        except RtbError as error:
            raise RtbError(f"{path}, line {line}: {error}") from None
    return found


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
