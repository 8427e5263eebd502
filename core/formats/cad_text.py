"""STEP and IGES text as people save it, checked and rewritten plainly before the kernel sees it."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from ..errors import RtbError
from .files import read_bytes
from .text import decode, quote

STEP_SUFFIXES, IGES_SUFFIXES = (".step", ".stp"), (".iges", ".igs")
MAX_CAD_BYTES = 2**29
MAX_CAD_FACES = 200_000  # not counting copies
MAX_MEMBERS = 100_000  # copies of parts, and the assemblies that hold them
MAX_NESTING = 100

_STRING = r"'[^']*(?:''[^']*)*'"
_STRINGS_AND_COMMENTS = re.compile(rf"({_STRING}|/\*.*?\*/)", re.S)
_FIELD = rf"\s*(?:{_STRING}|\$)\s*,"
_USAGE = re.compile(rf"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\((?:{_FIELD}){{3}}\s*#(\d+)\s*,\s*#(\d+)")
_REFERENCE = re.compile(
    r"((?:DOCUMENT_FILE|APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT)\s*\(\s*)"
    r"'((?:[^']|'')*\.(?i:ste?p))'"
)
_IGES_RECORD = re.compile(r"^.{72}[SsGg] *\d+\s*$", re.M)
_IGES_WIDTH = 80
_LOOKS = {
    r"\s*solid\b": "an STL mesh",
    r"\s*<": "XML or a web page",
    r"\s*[{\[]": "JSON",
    r"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}


@dataclass
class Staged:
    """Plain copies of a file and of those that it refers to, in one folder."""

    folder: Path
    names: dict[Path, str] = field(default_factory=dict)  # of each original's copy
    notes: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # external parts, and why
    size: int = 0
    has_tessellation: bool = False

    def add(self, path: Path, within: tuple[Path, ...] = ()) -> str:
        """Copy a file, and give the copy's name."""
        if path.resolve() in within:
            raise RtbError(f"{path}: it refers to itself as one of its parts")
        if len(within) > MAX_NESTING:
            raise RtbError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
        if path.resolve() in self.names:
            return self.names[path.resolve()]
        self.size += path.stat().st_size if path.is_file() else 0
        if self.size > MAX_CAD_BYTES:
            raise RtbError(f"{path}: more than the limit of {MAX_CAD_BYTES:,} bytes of CAD data")
        text, notes = decode(read_bytes(path), str(path))
        self.notes += notes
        if path.suffix.lower() in IGES_SUFFIXES:
            data = _plain_iges(text, path)
        else:
            text = _plain_step(text, path)
            self.has_tessellation |= "TESSELLATED_" in text or "TRIANGULATED_" in text
            data = self._with_parts(text, path, (*within, path.resolve())).encode()
        name = self.names[path.resolve()] = f"{len(self.names)}{path.suffix.lower()}"
        (self.folder / name).write_bytes(data)
        return name

    def _with_parts(self, text: str, path: Path, within: tuple[Path, ...]) -> str:
        def copied(reference: re.Match[str]) -> str:
            name = _unescaped(reference[2])
            found = _find(path.parent, name)
            try:
                if found is not None:
                    return f"{reference[1]}'{self.add(found, within)}'"
                cause = f"{quote(name)} is not in the folder of {path.name}"
            except RtbError as error:
                if "limit of" in str(error) or "refers to itself" in str(error):
                    raise
                cause = str(error)
            if cause not in self.missing:
                self.missing.append(cause)
            return f"{reference[1]}'missing.step'"

        return _REFERENCE.sub(copied, text) if "DOCUMENT_FILE" in text else text


def _plain_step(text: str, path: Path) -> str:
    start = re.search(r"(?i)ISO-10303-21\s*;", text[:4096])
    if start is None:
        raise _misnamed(text, path, "STEP")
    text = text[start.start() :]
    if "/*" in text or re.search(r"(?:[=(,;]\s*|^)[a-z_]{3,}[-(;]|,\.[a-z]+\.|\de[-+]?\d", text):
        pieces = _STRINGS_AND_COMMENTS.split(text)
        pieces[::2] = [piece.upper() for piece in pieces[::2]]
        # Comments keep their line ends, so that messages name the right line.
        pieces[1::2] = [p if p[0] == "'" else "\n" * p.count("\n") for p in pieces[1::2]]
        text = "".join(pieces)
    end = text.rfind("END-ISO-10303-21")
    if end < 0:
        raise _cut_off(text, path, "END-ISO-10303-21")
    if text.count("ADVANCED_FACE") + text.count("FACE_SURFACE") > MAX_CAD_FACES:
        raise RtbError(f"{path}: more than the limit of {MAX_CAD_FACES:,} faces")
    _check_tree(_USAGE.findall(text), path)
    return text[:end] + "END-ISO-10303-21;\n"


def _check_tree(usages: list[tuple[str, str]], path: Path) -> None:
    """A few lines can describe more copies than the kernel could ever place."""
    inside = defaultdict(list)
    for assembly, member in usages:
        inside[assembly].append(member)
    level = dict.fromkeys(inside.keys() - {member for _, member in usages}, 1)
    members, reached = len(level), set(level)
    for _ in range(MAX_NESTING):
        below: dict[str, int] = defaultdict(int)
        for assembly, copies in level.items():
            for member in inside.get(assembly, ()):
                below[member] += copies
        level, members = below, members + sum(below.values())
        reached.update(level)
        if members > MAX_MEMBERS:
            raise RtbError(
                f"{path}: its assembly has more than the limit of {MAX_MEMBERS:,} members"
            )
    if level or not reached >= inside.keys():
        raise RtbError(
            f"{path}: its assembly contains itself, or is nested deeper than the limit of "
            f"{MAX_NESTING} levels"
        )


def _plain_iges(text: str, path: Path) -> bytes:
    lines = [line.rstrip() for line in text.split("\n") if line.strip()]
    if len(lines) == 1:
        lines = re.findall(f".{{1,{_IGES_WIDTH}}}", lines[0])
    # Columns count bytes in the encoding that the file was first written in.
    narrow = all(len(line) >= _IGES_WIDTH for line in lines if not line.isascii())
    records = [line.encode("cp1252" if narrow else "utf-8", "replace") for line in lines]
    if not any(re.fullmatch(rb".{64,72}[SsGg] *\d+", record) for record in records[:200]):
        raise _misnamed(text, path, "IGES")
    ends = [place for place, record in enumerate(records) if record[72:73] in (b"T", b"t")]
    if not ends:
        raise _cut_off(text, path, "its closing T record")
    records = [record[:72] + record[72:].upper() for record in records[: ends[-1] + 1]]
    faces = sum(r[72:73] == b"D" and r[:8].strip() in (b"143", b"144", b"510") for r in records)
    if faces > 2 * MAX_CAD_FACES:
        raise RtbError(f"{path}: more than the limit of {MAX_CAD_FACES:,} faces")
    return b"\n".join([*records, b""])


def _misnamed(text: str, path: Path, expected: str) -> RtbError:
    head = text[:4096]
    if expected == "STEP" and _IGES_RECORD.search(head):
        return RtbError(f"{path}: this is an IGES file, not STEP; rename it to end in .igs")
    if expected == "IGES" and "ISO-10303-21" in head.upper():
        return RtbError(f"{path}: this is a STEP file, not IGES; rename it to end in .step")
    kind = next(
        (f": it looks like {name}" for start, name in _LOOKS.items() if re.match(start, head)), ""
    )
    first = quote(head.strip().partition("\n")[0])
    return RtbError(f"{path}, line 1: not {expected}, as it starts with {first}{kind}")


def _cut_off(text: str, path: Path, end: str) -> RtbError:
    line = text.rstrip().count("\n") + 1
    return RtbError(f"{path}, line {line}: the file ends early, before {end}; it was cut off")


def _unescaped(name: str) -> str:
    name = name.replace("\n", "").replace("''", "'")
    name = re.sub(
        r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\",
        lambda wide: bytes.fromhex(wide[1]).decode("utf-16-be", "replace"),
        name,
    )
    return re.sub(r"\\X\\([0-9A-F]{2})", lambda narrow: chr(int(narrow[1], 16)), name)


def _find(folder: Path, name: str) -> Path | None:
    """A file as another system names it: in any letter case, and else beside the assembly."""
    written = PureWindowsPath(name)
    for steps in [written.parts] * (not written.anchor) + [(written.name,)]:
        found = folder
        for step in steps:
            if not (found / step).exists() and found.is_dir():
                names = sorted(entry.name for entry in found.iterdir())
                step = next((n for n in names if n.casefold() == step.casefold()), step)
            found /= step
        if found.is_file():
            return found
    return None
