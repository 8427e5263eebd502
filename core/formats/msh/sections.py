"""The sections of a .msh file, each as a row of numbers, whether it is text or binary."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import RtbError
from ..files import read_bytes
from ..stream import NumberStream, not_whole
from ..text import decode, quote

_HEADER = r"\$MeshFormat[^\n]*\n\s*(\S+)\s+(\S+)\s+(\S+)[^\n]*\n"
_HEADER_REACH = 2**16
_TEXT_MARK = re.compile(r"\$(\w+)[ \t]*(?:#.*)?$", re.MULTILINE)
_BINARY_MARK = re.compile(rb"\s*\$(\w+)\r?\n")
_CURE = "save it from Gmsh as version 4.1 or 2.2"


class Section(ABC):
    """Hands out numbers in order. A number's type is "int", "size" or "double"."""

    name: str

    @abstractmethod
    def error(self, cause: str) -> RtbError: ...

    @abstractmethod
    def text(self) -> str:
        """All of a section that is text in any file."""

    @abstractmethod
    def count_line(self) -> int:
        """A count that is text in any file."""

    @abstractmethod
    def take(self, count: int, *types: str) -> list[NDArray[Any]]:
        """`count` records with a number of each type; gives an array for each."""

    @abstractmethod
    def ahead(self) -> NDArray[Any]:
        """All that is left, as "int", without passing it."""

    @abstractmethod
    def finish(self) -> None:
        """Refuse anything that is left."""

    def whole(self, count: int, kind: str) -> Ints:
        return self.as_whole(self.take(count, kind)[0])

    def header(self, *types: str) -> list[int]:
        return [int(self.whole(1, kind)[0]) for kind in types]

    def doubles(self, count: int) -> Floats:
        return self.take(count, "double")[0].astype(float)

    def as_whole(self, values: NDArray[Any]) -> Ints:
        wrong = not_whole(values)
        if wrong.any():
            raise self._not_whole(values, int(wrong.argmax()))
        return values.astype(np.intp)

    def _not_whole(self, values: NDArray[Any], at: int) -> RtbError:
        return self.error(f"expected a whole number, found {values.flat[at]:g}")

    def limited(self, count: int, what: str, limit: int) -> int:
        if not 0 <= count <= limit:
            raise self.error(f"the count of {what} must be from 0 to {limit:,}, not {count:,}")
        return count


class _Text(Section):
    def __init__(self, file: str, name: str, body: str, line: int) -> None:
        self.name, self._file, self._body, self._line = name, file, body, line
        self._numbers: NumberStream | None = None
        self._last = 0

    @property
    def _stream(self) -> NumberStream:
        if self._numbers is None:
            self._numbers = NumberStream(self._body, self._file, line=self._line, titled=False)
        return self._numbers

    def error(self, cause: str) -> RtbError:
        line = self._line if self._numbers is None else self._numbers.line(self._last)
        return RtbError(f"{self._file}, line {line}: in ${self.name}, {cause}")

    def text(self) -> str:
        return self._body

    def count_line(self) -> int:
        return self.header("size")[0]

    def take(self, count: int, *types: str) -> list[NDArray[Any]]:
        stream, size = self._stream, count * len(types)
        self._last = stream.position
        if not 0 <= size <= stream.left:
            raise self.error(f"expected {size:,} more numbers, found {stream.left:,}")
        stream.position += size
        return list(stream.values[self._last : stream.position].reshape(count, len(types)).T)

    def header(self, *types: str) -> list[int]:
        # A file may have a few headers for each element, so the usual case goes without numpy.
        stream, start = self._stream, self._stream.position
        values = stream.values[start : start + len(types)].tolist()
        if len(values) < len(types) or not all(v.is_integer() and abs(v) < 2**53 for v in values):
            return super().header(*types)
        stream.position += len(types)
        self._last = stream.position - 1
        return list(map(int, values))

    def ahead(self) -> NDArray[Any]:
        self._last = self._stream.position
        return self._stream.values[self._last :]

    def finish(self) -> None:
        if len(self.ahead()):
            raise self.error("there are more numbers than its counts call for")

    def _not_whole(self, values: NDArray[Any], at: int) -> RtbError:
        self._last += int((self._stream.values[self._last :] == values.flat[at]).argmax())
        return super()._not_whole(values, at)


class _Binary(Section):
    def __init__(self, file: str, name: str, data: bytes, at: int, types: dict[str, str]) -> None:
        self.name, self._file, self._data, self._types = name, file, data, types
        self.at = self._last = at

    def error(self, cause: str) -> RtbError:
        return RtbError(f"{self._file}, byte {self._last:,}: in ${self.name}, {cause}")

    def end(self) -> int:
        end = self._data.find(f"$End{self.name}".encode(), self.at)
        if end < 0:
            raise self.error(f"the file ends early, before $End{self.name}")
        return end

    def text(self) -> str:
        return decode(self._data[self.at : self.end()], self._file)[0]

    def count_line(self) -> int:
        line = re.compile(rb"\s*(\d{1,18})\r?\n").match(self._data, self.at)
        if line is None:
            raise self.error("expected a count on a line of its own")
        self.at = line.end()
        return int(line[1])

    def take(self, count: int, *types: str) -> list[NDArray[Any]]:
        record = np.dtype([(str(n), self._types[kind]) for n, kind in enumerate(types)])
        self._last, size, left = self.at, count * record.itemsize, len(self._data) - self.at
        if not 0 <= size <= left:
            raise self.error(f"the file ends early: expected {size:,} more bytes, found {left:,}")
        self.at += size
        records = np.frombuffer(self._data, record, count, self._last)
        with np.errstate(invalid="ignore"):  # a NaN is refused later, with its element
            return [
                records[str(n)].astype(float if t == "double" else np.int64)
                for n, t in enumerate(types)
            ]

    def ahead(self) -> NDArray[Any]:
        self._last = self.at
        count = (len(self._data) - self.at) // 4
        return np.frombuffer(self._data, self._types["int"], count, self.at)

    def finish(self) -> None:
        self._last = self.at
        if self._data[self.at : self.end()].strip():
            raise self.error("there is more data than its counts call for")


class MshFile:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        self._data, self._text = read_bytes(path), ""
        header = re.search(_HEADER.encode(), self._data[:_HEADER_REACH])
        self.binary = bool(header and header[2] == b"1")
        if header and self.binary:
            self.version = self._version(header[1].decode("latin-1"))
            self._start, self._types = header.end(), self._binary_types(header)
            return
        self._text, self.notes = decode(self._data, self.name)
        self._data = b""
        found = re.search(_HEADER, self._text, re.IGNORECASE)
        if found is None:
            raise RtbError(
                f"{path}, line 1: expected $MeshFormat and a version; other programs, such as "
                f"Fluent, also call their files .msh; if this is Gmsh's, {_CURE}"
            )
        self.version = self._version(found[1])

    def sections(self) -> Iterator[Section]:
        return self._binary_sections() if self.binary else self._text_sections()

    def _version(self, word: str) -> int:
        if re.fullmatch(r"2(\.[012]0*)?|4\.10*", word):
            return int(word[0])
        raise RtbError(f"{self.name}: the format version {quote(word)} is not read; {_CURE}")

    def _binary_types(self, header: re.Match[bytes]) -> dict[str, str]:
        one = self._data[header.end() : header.end() + 4]
        order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(one)
        if order is None or header[3] not in (b"4", b"8")[self.version == 2 :]:
            raise RtbError(
                f"{self.name}, byte {header.start():,}: the header of this binary file is damaged"
            )
        return {
            "int": f"{order}i4",
            "size": f"{order}u{header[3].decode()}",
            "double": f"{order}f8",
        }

    def _text_sections(self) -> Iterator[Section]:
        text, line, counted = self._text, 1, 0
        marks = (mark for mark in _TEXT_MARK.finditer(text) if _starts_line(text, mark.start()))
        for mark in marks:
            line += text.count("\n", counted, mark.start())
            name, counted = mark[1], mark.start()
            end = next((m for m in marks if m[1].lower() == f"end{name.lower()}"), None)
            if end is None:
                raise RtbError(f"{self.name}, line {line}: the file ends early, before $End{name}")
            yield _Text(self.name, name, text[mark.end() : end.start()], line)

    def _binary_sections(self) -> Iterator[Section]:
        section = _Binary(self.name, "MeshFormat", self._data, self._start, self._types)
        while True:
            at = section.end() + len(f"$End{section.name}")
            mark = _BINARY_MARK.match(self._data, at)
            if mark is None:
                if self._data[at:].strip():
                    raise RtbError(f"{self.name}, byte {at:,}: expected the $ of a section")
                return
            section = _Binary(self.name, mark[1].decode(), self._data, mark.end(), self._types)
            yield section


def _starts_line(text: str, at: int) -> bool:
    return not text[max(0, at - 80) : at].rpartition("\n")[2].strip()
