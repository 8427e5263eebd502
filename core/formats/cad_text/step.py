"""A STEP file, staged."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...cad.kernel.plain import Staged
from .code_pages import narrow
from .copies import check_copies
from .placements import mend_operators
from .references import take_references
from .refusals import check_faces, cut_off, misnamed
from .statements import Statements, number_of, numbers_in
from .strings import plain_step

_END = b"END-ISO-10303-21"
_SIGNATURE = b"3D Context with UNIT and UNCERTAINTY"  # programs replace the kernel's header
_FACES = "ADVANCED_FACE|FACE_SURFACE|(COMPLEX_)?TRIANGULATED_FACE"
_SHELLS = "(CLOSED|OPEN)_SHELL|CONNECTED_FACE_SET"
_BODIES = "MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP|SHELL_BASED_SURFACE_MODEL"
_BODIES += "|TESSELLATED_(SOLID|SHELL)"
# Solids that are given by a recipe and not by their faces, of which the kernel builds nothing.
_RECIPES = (
    r"CSG_SOLID|SOLID_REPLICA|SWEPT_DISK_SOLID|\w+_(AREA|FACE)_SOLID(_WITH\w+)?|SOLID_WITH\w+"
)
_REPRESENTATIONS = r"(?!CONTEXT_DEPENDENT)\w*SHAPE_REPRESENTATION"
_USAGES = "NEXT_ASSEMBLY_USAGE_OCCURRENCE"
_USUAL_PRECISION = 1e-3  # millimetres: the kernel's, where a file states none
_PREFIXES = {b"KILO": 1e6, b"DECI": 100.0, b"CENTI": 10.0, b"MILLI": 1.0, b"MICRO": 1e-3}
_PREFIXES |= {b"NANO": 1e-6, b"": 1e3}


def staged_step(data: bytes, encoding: str | None) -> Staged:
    text, encoding = narrow(data, encoding)
    start = re.search(rb"(?i)ISO-10303-21\s*;", text[:4096])
    if start is None:
        raise misnamed(text, "STEP")
    text, foreign, notes = plain_step(text[start.start() :], encoding)
    end = text.rfind(_END)
    if end < 0:
        raise cut_off(text, _END.decode())
    statements = Statements(_one_section(text[:end]) + _END + b";\n")
    del text

    faces, shells = statements.of(_FACES), statements.of(_SHELLS)
    check_faces(len(faces))
    check_copies((row[3], row[4]) for _, row in statements.rows(_USAGES, 5) if _are_numbers(row))
    check_copies(_mapped(statements))
    staged = Staged(b"", True, encoding or "utf-8", notes, by_kernel=_SIGNATURE in statements.text)
    staged.faces = {face.place: face.number for face in faces}
    staged.shells = {shell.place: shell.number for shell in shells}
    # A body's name comes last, and so covers that of its shell.
    named = *faces, *shells, *statements.of(_BODIES)
    staged.named = [each.place for each in named if statements.is_named(each)]
    staged.has_hidden = bool(statements.kinds(r"\w*INVISIBILITY"))
    staged.unreadable = [
        f"the {kind} #{each.number}"
        for kind in statements.kinds(_RECIPES)
        for each in statements.of(kind)
    ]
    staged.externals = take_references(statements, foreign)
    staged.names = _take_names(statements)
    staged.notes += mend_operators(statements, staged.by_kernel)
    _set_precisions(staged, statements)
    staged.text = statements.changed_text()
    return staged


def _one_section(text: bytes) -> bytes:
    """The kernel knows one section of data, which has no name and follows the header."""
    header, last = re.search(rb"ENDSEC\s*;", text), text.rfind(b"ENDSEC")
    starts = list(re.finditer(rb"ENDSEC\s*;\s*DATA\s*(\([^;]*)?;", text))
    if not (header and starts) or (starts[-1].start() == header.start() and not starts[0][1]):
        return text
    ends = [found.start() for found in starts[1:]] + [last]
    sections = [text[found.end() : end] for found, end in zip(starts, ends, strict=True)]
    return b"".join([text[: header.start()], b"ENDSEC;\nDATA;", *sections, b"ENDSEC;\n"])


def _are_numbers(usage: list[Any]) -> bool:
    return len(numbers_in(usage[3:5])) == 2


def _mapped(statements: Statements) -> Iterator[tuple[int, int]]:
    """Each representation with each one that it holds a copy of."""
    maps = {number: row[1] for number, row in statements.rows("REPRESENTATION_MAP", 2)}
    items = {number: numbers_in(row[1]) for number, row in statements.rows("MAPPED_ITEM", 2)}
    for whole in statements.of(_REPRESENTATIONS) if items else ():
        for item in statements.references(whole.number):
            for source in items.get(item, ()):
                yield from ((whole.number, inner) for inner in numbers_in(maps.get(source)))


def _take_names(statements: Statements) -> dict[int, str]:
    """Products and copies go to the kernel under their numbers, to be found again by them."""
    names = {}
    for kind, width in ("PRODUCT", 2), (_USAGES, 3):
        for number, row in statements.rows(kind, width):
            # Its identifier comes first, and serves only if it has no name or description.
            words = [word for word in (*row[1:width], row[0]) if isinstance(word, str)]
            names[number] = next((word for word in words if word.strip()), "")
            fields = re.compile(rb"\s*\w+\s*\((\s*('[^']*'|\$)\s*,){%d}" % width)
            if start := fields.match(body := statements.body(number)):
                marks = f"'@{number}'," * width
                statements.change(number, f"{kind}({marks}".encode() + body[start.end() :])
    return names


def _set_precisions(staged: Staged, statements: Statements) -> None:
    """The uncertainty of each representation, which is what its faces are healed to."""
    contexts: dict[int, float] = {}
    precisions = {}
    for whole in statements.of(_REPRESENTATIONS):
        context = (statements.references(whole.number) or [0])[-1]
        if context not in contexts:
            contexts[context] = _precision(statements, context)
        precisions[whole.place] = contexts[context]
    usual = Counter(precisions.values()).most_common(1)
    staged.precision = usual[0][0] if usual else _USUAL_PRECISION
    staged.precisions = {place: p for place, p in precisions.items() if p != staged.precision}


def _precision(statements: Statements, context: int) -> float:
    found = re.search(rb"UNCERTAINTY_ASSIGNED_CONTEXT\s*\(([^)]*)", statements.body(context))
    for measure in map(int, re.findall(rb"#(\d{1,19})", found[1])) if found else ():
        if length := _millimetres(statements, measure):
            return length
    return _USUAL_PRECISION


def _millimetres(statements: Statements, measure: int, depth: int = 0) -> float | None:
    """A measure with its unit, if it is a length."""
    value = re.search(rb"LENGTH_MEASURE\s*\(([^()]+)\)\s*,\s*#(\d{1,19})", statements.body(measure))
    if value is None or depth > 3:
        return None
    unit = statements.body(int(value[2]))
    if named := re.search(rb"CONVERSION_BASED_UNIT\s*\(\s*'[^']*'\s*,\s*#(\d{1,19})", unit):
        factor = _millimetres(statements, int(named[1]), depth + 1)
    else:
        metric = re.search(rb"SI_UNIT\s*\([\s.$*,]*?(\w*)[\s.]*,\s*\.METRE", unit)
        factor = _PREFIXES.get(metric[1]) if metric else None
    length = (number_of(value[1]) or 0) * (factor or 0)
    return length if 0 < length < 1e20 else None
