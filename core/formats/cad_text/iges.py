"""An IGES file, staged. Entities are known by the number of their first D record."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ...cad.kernel.plain import HIDDEN_LEVEL, Staged
from .code_pages import chosen_encoding, narrow
from .copies import check_copies
from .refusals import check_faces, cut_off, misnamed
from .statements import number_of

_WIDTH = 80
_FACES = {143, 144, 510}
_SHEETS = {114, 118, 120, 122, 128, 140}  # surfaces that can stand without a trim
_SURFACES = {*_FACES, *_SHEETS, 108, 186, 514}
_BASES = {140: 5, 141: 3, 142: 2, 143: 2, 144: 1, 510: 1}  # the field that names the surface
# What holds surfaces, and the kernel passes over.
_UNREAD = {
    **dict.fromkeys((150, 152, 154, 156, 158, 160, 162, 164, 168), "a solid primitive"),
    **dict.fromkeys((180, 182, 184, 430), "a solid made of others"),
    **{136: "a finite element", 412: "an array", 414: "an array", 420: "a network's subfigure"},
    416: "a reference to another file",
}
_COPIES = {408, 412, 414, 420, 430}
_GROUP, _GROUP_FORMS = 402, (1, 7, 14, 15)
_SCALE_FIELD = 12  # of the G section, from 0


def staged_iges(data: bytes, encoding: str | None) -> Staged:
    text, encoding = narrow(data, encoding)
    records, encoding = _records(text, encoding)
    directory = [row for row, record in enumerate(records) if record[72:73] == b"D"]
    entities = _Entities(records, directory)
    check_faces(sum(kind in _FACES for kind in entities.kinds.values()))
    usages = [(whole, member) for whole, own in entities.members.items() for member in own]
    counts = {entity: int(kind in _COPIES) for entity, kind in entities.kinds.items()}
    check_copies(usages, counts)
    names = [
        run
        for record in records
        if not record.isascii() and record[72:73] in (b"D", b"P")
        for run in re.findall(rb"[^,;]+", record[:72])
    ]
    page, notes = chosen_encoding(names, encoding)
    staged = Staged(b"", False, page, notes, list(entities.unread()))
    staged.faces = {(entity + 1) // 2: entity for entity in entities.faces()}
    for entity in entities.blanked():
        row = directory[entity - 1]
        records[row] = records[row][:32] + b"%8d" % HIDDEN_LEVEL + records[row][40:]
        staged.has_hidden = True
    scale = number_of(entities.settings[_SCALE_FIELD:][:1])
    if scale and 1e-12 < scale < 1e12 and scale != 1:
        staged.scale = 1 / scale
        staged.notes.append(
            f"its model scale is {scale:g}, so lengths are multiplied by {1 / scale:g}"
        )
    staged.text = b"\n".join([*records, b""])
    return staged


def _records(text: bytes, encoding: str | None) -> tuple[list[bytes], str | None]:
    lines = [line.rstrip() for line in text.split(b"\n") if line.strip()]
    # Columns count bytes in the encoding that the file was first written in.
    with suppress(UnicodeError):
        wide = [line.decode() for line in lines if not line.isascii()]
        if wide and all(len(line) % _WIDTH == 0 for line in wide):
            encoding = "cp1252"
            lines = [line.decode().encode(encoding, "replace") for line in lines]
    if len(lines) == 1:
        lines = re.findall(b".{1,%d}" % _WIDTH, lines[0])
    if not any(re.fullmatch(rb".{64,72}[SsGg] *\d+", line) for line in lines[:200]):
        raise misnamed(text, "IGES")
    ends = [place for place, line in enumerate(lines) if line[72:73] in (b"T", b"t")]
    if not ends:
        raise cut_off(text, "its closing T record")
    return [line[:72] + line[72:].upper() for line in lines[: ends[-1] + 1]], encoding


class _Entities:
    def __init__(self, records: list[bytes], directory: list[int]) -> None:
        start = b"".join(record[:72] for record in records if record[72:73] == b"G").lstrip()
        marks = re.match(rb"(?:1[Hh](.))?.(?:1[Hh](.))?", start)
        self._marks = (marks and marks[1]) or b",", (marks and marks[2]) or b";"
        self.settings = self._fields(start)
        self._parameters = [record[:64] for record in records if record[72:73] == b"P"]
        pairs = zip(directory[::2], directory[1::2], strict=False)
        self._entries = {2 * n + 1: records[a][:72] + records[b] for n, (a, b) in enumerate(pairs)}
        self.kinds = {entity: _whole(entry[:8]) for entity, entry in self._entries.items()}
        held = ((entity, self._members(entity)) for entity in self.kinds)
        self.members = {entity: [m for m in own if m in self.kinds] for entity, own in held if own}
        self._placed = {member for own in self.members.values() for member in own}

    def faces(self) -> Iterator[int]:
        """What must become a face: the trimmed surfaces, and those that serve no other."""
        sheets = {entity for entity, kind in self.kinds.items() if kind in _SHEETS}
        sheets = set(filter(self._stands, sheets))
        for entity, kind in self.kinds.items() if sheets else ():
            if kind in _BASES:
                sheets.difference_update(self._values(entity)[_BASES[kind] :][:1])
        return (e for e, kind in self.kinds.items() if kind in _FACES or e in sheets)

    def unread(self) -> Iterator[str]:
        """What would show surfaces, if the kernel read it."""
        with_surfaces = {
            e for e, kind in self.kinds.items() if kind in _SURFACES or kind in _UNREAD
        }
        with_surfaces -= self.members.keys()
        while more := [
            whole
            for whole, own in self.members.items()
            if whole not in with_surfaces and not with_surfaces.isdisjoint(own)
        ]:
            with_surfaces.update(more)
        placed = {m for e, own in self.members.items() if self.kinds[e] not in _UNREAD for m in own}
        for entity in sorted(with_surfaces):
            kind = self.kinds[entity]
            if kind in _UNREAD and (entity in placed or not self._is_bound(entity)):
                yield f"the entity at D{entity} (type {kind}, {_UNREAD[kind]})"

    def blanked(self) -> Iterator[int]:
        """The base of a visible face is often blanked, so only what stands by itself counts."""
        for entity, entry in self._entries.items():
            if _whole(entry[64:66]) == 1 and self._stands(entity):
                yield entity

    def _stands(self, entity: int) -> bool:
        return entity in self._placed or not self._is_bound(entity)

    def _is_bound(self, entity: int) -> bool:
        """Whether it exists only within another."""
        return _whole(self._entries[entity][66:68]) in (1, 3)

    def _members(self, entity: int) -> list[int]:
        kind, entry = self.kinds[entity], self._entries[entity]
        is_group = kind == _GROUP and _whole(entry[104:112]) in _GROUP_FORMS
        if not (is_group or kind in (308, 320) or kind in _COPIES):
            return []
        values = self._values(entity)[1 if is_group or kind in _COPIES else 3 :]
        return values[:1] if kind in _COPIES else values[1 : 1 + sum(values[:1])]

    def _values(self, entity: int) -> list[int]:
        """Its type and its parameters, with 0 for any that is no count and no pointer."""
        entry = self._entries[entity]
        first = max(0, _whole(entry[8:16]) - 1)
        rows = self._parameters[first : first + max(1, _whole(entry[96:104]))]
        return list(map(_whole, self._fields(b"".join(rows))))

    def _fields(self, text: bytes) -> list[bytes]:
        """Strings count their characters, and may hold the marks between fields."""
        field = re.compile(rb"(?:\s*(\d{1,9})[Hh])?")
        end = re.compile(b"[%s]|$" % re.escape(b"".join(self._marks)))
        fields, place = [], 0
        while place < len(text):
            string = field.match(text, place)
            assert string is not None
            mark = end.search(text, min(len(text), string.end() + int(string[1] or 0)))
            assert mark is not None
            fields.append(text[place : mark.start()].upper().replace(b"D", b"E"))
            place = mark.end() if mark[0] == self._marks[0] else len(text)
        return fields


def _whole(field: bytes) -> int:
    return int(field) if field.strip().isdigit() and len(field.strip()) < 10 else 0
