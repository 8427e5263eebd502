"""The few statements of a plain STEP text that tell its structure, and changes to them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from .strings import unescaped

# The short names of ISO 10303 that the kernel knows for the kinds that must not be overlooked.
_SHORT = {
    "ADVFC": "ADVANCED_FACE",
    "APDCRF": "APPLIED_DOCUMENT_REFERENCE",
    "CLSSHL": "CLOSED_SHELL",
    "MPPITM": "MAPPED_ITEM",
    "NAUO": "NEXT_ASSEMBLY_USAGE_OCCURRENCE",
    "OPNSHL": "OPEN_SHELL",
    "PDWAD": "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS",
    "PRDCT": "PRODUCT",
    "RPRMP": "REPRESENTATION_MAP",
}
# Nine in ten statements are of these kinds, and are passed over without a call.
_BULK = (
    r"CARTESIAN_POINT|DIRECTION|ORIENTED_EDGE|EDGE_|VERTEX_|AXIS|LINE\b|VECTOR|PCURVE|CIRCLE|PLANE\b"
    r"|SURFACE_[CS]|DEFINITIONAL|FACE_[BO]|B_SPLINE|CYLINDRICAL|FILL_|PRESENTATION_STYLE|STYLED"
    r"|COLOUR|CURVE_STYLE|OVER_|SEAM_|BOUNDED_|GEOMETRIC_REPRESENTATION_CONTEXT\s*\(\s*2"
)
_START = re.compile(rf"=\s*+(\(\s*+)?(?!{_BULK})([A-Z][A-Z0-9_]*)".encode())
_TOKEN = re.compile(rb"'[^']*'|[(),]|[^\s(),']+")
_NAME = re.compile(rb"\s*\(\s*'(?! *'|NONE')")


class Statement(NamedTuple):
    number: int  # after its #
    place: int  # counted from 1
    start: int  # after its =


class Statements:
    """A complex statement is filed under "(" and its first kind."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self._kinds: dict[str, list[Statement]] = defaultdict(list)
        self._changes: dict[int, tuple[int, bytes]] = {}
        self._added: list[bytes] = []
        self._starts: dict[int, int] = {}
        place = counted = 0
        for found in _START.finditer(text):
            start = found.start() + 1
            place, counted = place + text.count(b"=", counted, start), start
            label = text[text.rfind(b"#", max(0, start - 200), start) + 1 : start - 1].strip()
            if label.isdigit() and len(label) < 20:
                kind = found[2].decode()
                kind = "(" + kind if found[1] else _SHORT.get(kind, kind)
                self._kinds[kind].append(Statement(int(label), place, start))
                self._starts[int(label)] = start

    def of(self, kinds: str) -> list[Statement]:
        """Those of the kinds that a pattern matches, in the file's order."""
        found = (own for kind, own in self._kinds.items() if re.fullmatch(kinds, kind))
        return sorted((each for own in found for each in own), key=lambda each: each.place)

    def kinds(self, kinds: str) -> list[str]:
        return [kind for kind in self._kinds if re.fullmatch(kinds, kind)]

    def rows(self, kinds: str, width: int) -> Iterator[tuple[int, list[Any]]]:
        """The numbers and arguments of those that have at least so many."""
        pairs = ((each.number, self.arguments(each.number)) for each in self.of(kinds))
        return (pair for pair in pairs if len(pair[1]) >= width)

    def body(self, number: Any) -> bytes:
        """What stands between its = and its semicolon, or nothing."""
        if not isinstance(number, int):
            return b""
        start = self._starts.get(number) or self._all_starts.get(number)
        return self.text[start : self.text.find(b";", start)] if start else b""

    def arguments(self, number: Any) -> list[Any]:
        """References are ints, strings strs, lists lists, and all else bytes. Types are dropped."""
        lists: list[list[Any]] = [[]]
        tokens = _TOKEN.findall(self.body(number))
        for token, following in zip(tokens, [*tokens[1:], b""], strict=True) if tokens else ():
            if token == b"(":
                lists.append([])
            elif token == b")" and len(lists) > 1:
                inner = lists.pop()
                lists[-1].append(inner)
            elif token[:1] == b"'":
                lists[-1].append(unescaped(token[1:-1].decode("latin-1")))
            elif token[:1] == b"#" and token[1:].isdigit() and len(token) < 20:
                lists[-1].append(int(token[1:]))
            elif token != b"," and following != b"(":
                lists[-1].append(token)
        return lists[0][0] if lists[0] and isinstance(lists[0][0], list) else []

    def references(self, number: Any) -> list[int]:
        bare = re.sub(rb"'[^']*'", b"", self.body(number))
        return list(map(int, re.findall(rb"#(\d{1,19})", bare)))

    def is_named(self, statement: Statement) -> bool:
        return bool(_NAME.match(self.text, self.text.find(b"(", statement.start)))

    def change(self, number: int, body: bytes) -> None:
        start = self._starts[number]
        old = self.body(number)
        self._changes[start] = len(old), body + b"\n" * (old.count(b"\n") - body.count(b"\n"))

    def add(self, body: str) -> str:
        """Gives a reference to the new statement."""
        reference = f"#{self._highest + len(self._added) + 1}"
        self._added.append(f"{reference}={body};\n".encode())
        return reference

    def changed_text(self) -> bytes:
        changes = {**self._changes, self.text.rfind(b"ENDSEC"): (0, b"".join(self._added))}
        pieces: list[bytes | memoryview] = []
        view, done = memoryview(self.text), 0
        for start, (length, body) in sorted(changes.items()):
            if start >= done:
                pieces += view[done:start], body
                done = start + length
        return b"".join([*pieces, view[done:]])

    @cached_property
    def _all_starts(self) -> dict[int, int]:
        return {int(found[1]): found.end() for found in re.finditer(rb"#(\d{1,19})\s*=", self.text)}

    @cached_property
    def _highest(self) -> int:
        return max(self._all_starts)


def number_of(argument: Any) -> float | None:
    """A plain or typed number."""
    try:
        return float(argument[0] if isinstance(argument, list) else argument)
    except (TypeError, ValueError, IndexError):
        return None


def numbers_in(arguments: Any) -> list[int]:
    """The references in an argument, be it one or a list."""
    items = arguments if isinstance(arguments, list) else [arguments]
    return [item for item in items if isinstance(item, int)]
