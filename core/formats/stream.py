"""A text file as one long row of numbers, each of which knows its line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..errors import RtbError
from ..limits import MAX_PATCHES, MAX_SOURCE_DEGREE
from .decimals import parse_decimals
from .text import blocks, parse_number, quote

_PLAIN = b"0123456789+-.eE \t\n"
_COMMENT = r"(?:#|//|(?<!\S)[%;!]).*"
_WORD = re.compile(r"(?<!\S)[^\W\d_]{2}")
_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class Statement:
    """A line that starts with the format's keyword."""

    line: int
    position: int  # how many numbers come before it
    words: list[str]  # after the keyword


class NumberStream:
    """Reads numbers in order, past comments and a title. Errors name the file and the line.

    The text comes whole, or as `blocks` gives it.
    """

    def __init__(
        self,
        text: str | Iterable[str],
        name: str,
        keyword: str | None = None,
        line: int = 1,
        titled: bool = True,
    ) -> None:
        self.name = name
        self.position = 0
        self._first_line = line
        statement = rf"|(?<!\S){keyword}(?!\S)(?P<rest>.*)" if keyword else ""
        self._asides = re.compile(_COMMENT + statement, re.IGNORECASE)
        self.notes: list[str] = []
        values, line_ends = bytearray(), bytearray()  # which grow in place
        found: list[tuple[int, list[str]]] = []
        for block in blocks(text) if isinstance(text, str) else text:
            parsed = parse_decimals(block.encode()) if block.isascii() else None
            numbers, per_line = parsed or self._parse(
                self._clean(block, line, found, titled and not line_ends), line
            )
            line_ends += (len(values) // 8 + np.cumsum(per_line, dtype=np.int64)).data
            values += numbers.data
            line += len(per_line)
        self.values: Floats = np.frombuffer(values)
        self._line_ends = np.frombuffer(line_ends, np.int64)
        self.statements = [
            Statement(at, int(self._line_ends[at - self._first_line]), words) for at, words in found
        ]

    @property
    def left(self) -> int:
        return len(self.values) - self.position

    def line(self, position: int) -> int:
        inside = min(position, len(self.values) - 1)
        return int(np.searchsorted(self._line_ends, inside, side="right")) + self._first_line

    def describe(self, position: int) -> str:
        return f"{self.name}, line {self.line(position)}"

    def error(self, position: int, cause: str) -> RtbError:
        return RtbError(f"{self.describe(position)}: {cause}")

    def whole(self, what: str, lowest: int = 0, highest: int = 2**31) -> int:
        """The next number, which must be whole and within limits."""
        if not self.left:
            raise self.error(self.position, f"expected {what}, but the file ends")
        value = float(self.values[self.position])
        if not (value.is_integer() and lowest <= value <= highest):
            cause = f"expected {what}, a whole number from {lowest} to {highest:,}, found {value:g}"
            raise self.error(self.position, cause)
        self.position += 1
        return int(value)

    def degree(self) -> int:
        return self.whole("a degree", 1, MAX_SOURCE_DEGREE)

    def patch_count(self) -> int:
        return self.whole("the number of patches", 1, MAX_PATCHES // 2)

    def skip_points(self, count: int, width: int, start: int) -> None:
        """Pass the points of the item that begins at `start`."""
        if count * width > self.left:
            raise self.error(
                len(self.values),
                f"the file ends early: expected {count * width} numbers ({count} points of "
                f"{width}) after line {self.line(start)}, found {self.left}",
            )
        self.position += count * width

    def skip_repeats(self, start: int, header: int, most: int) -> range:
        """Pass further items with the header of the one just passed; gives where they start."""
        first, width = self.position, self.position - start
        ahead = self.values[start:]
        if ahead[:header].tolist() == ahead[width : width + header].tolist():
            self.position = start + width * run_length(ahead, width, slice(header), most + 1)
        return range(first, self.position, width)

    def gather(self, starts: Ints, *shape: int) -> Floats:
        """(len(starts), *shape): the numbers that follow each position."""
        windows = np.lib.stride_tricks.sliding_window_view(self.values, int(np.prod(shape)))
        return windows[starts].reshape(len(starts), *shape)

    def _clean(
        self, block: str, line: int, found: list[tuple[int, list[str]]], titled: bool
    ) -> str:
        """The block without comments and title, its statements moved to `found`."""
        if block.isascii() and not block.encode().translate(None, _PLAIN):
            return block
        seen = 0

        def take_out(match: re.Match[str]) -> str:
            nonlocal line, seen
            if match.lastgroup:
                line += block.count("\n", seen, match.start())
                seen = match.start()
                found.append((line, match["rest"].split()))
            return ""

        cleaned = self._asides.sub(take_out, block)
        return self._without_title(cleaned) if titled else cleaned

    def _without_title(self, block: str) -> str:
        lines = block.split("\n")
        titles: list[int] = []
        for number, line in enumerate(lines):
            if not line.strip():
                continue
            if len(titles) == _MAX_TITLE_LINES or not _is_title(line):
                break
            titles.append(number)
        if titles:
            first = quote(lines[titles[0]].strip())
            self.notes.append(f"line {titles[0] + self._first_line}: skipped the title {first}")
        for number in titles:
            lines[number] = ""
        return "\n".join(lines)

    def _parse(self, block: str, first_line: int) -> tuple[Floats, Ints]:
        """The numbers of a block that ends in a line break, and how many each line has."""
        if block.isascii() and "_" not in block:
            data = block.encode()
            if parsed := parse_decimals(data):
                return parsed
            try:
                numbers = np.array(list(map(float, data.split())))
            except ValueError:
                pass
            else:
                return numbers, _words_per_line(data)
        rows = []
        for number, line in enumerate(block.split("\n")[:-1], first_line):
            try:
                rows.append([parse_number(word) for word in line.split()])
            except RtbError as error:
                raise RtbError(f"{self.name}, line {number}: {error}") from None
        return np.array([value for row in rows for value in row]), np.array(list(map(len, rows)))


def not_whole(values: NDArray[Any]) -> Bools:
    """Also true where a float could not hold the next whole number."""
    with np.errstate(invalid="ignore"):
        numbers = np.asarray(values, float)
        return ~(np.abs(numbers) < 2**53) | (np.floor(numbers) != numbers)


def run_length(values: NDArray[Any], width: int, header: slice, most: int) -> int:
    """How many whole records of this width, from the first on, agree in their header.

    It looks ever further ahead, so that the work follows the run's length and not the file's.
    """
    most = min(most, len(values) // width)
    headers = values[: most * width].reshape(most, width)[:, header]
    done = min(1, most)
    while done < most:
        differs = (headers[done : 16 * done] != headers[0]).any(axis=1)
        if differs.any():
            return done + int(differs.argmax())
        done += len(differs)
    return done


def _words_per_line(data: bytes) -> Ints:
    characters = np.frombuffer(data, np.uint8)
    blank = characters <= ord(" ")
    word_ends = np.flatnonzero(blank[1:] > blank[:-1])
    return np.diff(np.searchsorted(word_ends, np.flatnonzero(characters == ord("\n"))), prepend=0)


def _is_title(line: str) -> bool:
    """Prose or a rule of dashes, and not a row of numbers with a slip in it."""
    return not re.match(r"\s*[-+.]*\d", line) or len(_WORD.findall(line)) >= 2
