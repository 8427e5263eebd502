"""Text as people save it, and the words and numbers in it."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from ..errors import RtbError
from .decimals import BLOCK
from .files import read_bytes, read_lines

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"
_LEGACY_ENCODING = "cp1252"
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip"}
_RETYPED = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "D": "e", "d": "e"})
_LONGEST_SHOWN = 40
# Where a format has no unnamed group, that group is written under this name.
DEFAULT_GROUP = "default"


def read_text(path: Path) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and notes on how it was decoded."""
    return decode(read_bytes(path), str(path))


def read_blocks(path: Path) -> tuple[Iterator[str], list[str]]:
    """The same text as by `blocks`. A long file in plain ASCII is never held whole."""
    with suppress(OSError, ValueError):  # `read_text` tells the cause
        if path.stat().st_size > BLOCK and all(map(_is_plain, read_lines(path, BLOCK))):
            texts = (data.decode(errors="replace") for data in read_lines(path, BLOCK))
            return chain.from_iterable(map(blocks, map(_plain_line_ends, texts))), []
    text, notes = read_text(path)
    return blocks(text), notes


def blocks(text: str) -> Iterator[str]:
    """Whole lines, each block ending in a line break."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + BLOCK) + 1 or len(text)
        yield text[start:stop] if text[stop - 1] == "\n" else text[start:] + "\n"
        start = stop


def _is_plain(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data and b"\x1a" not in data


def _plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes, name: str, declared: str | None = None) -> tuple[str, list[str]]:
    """Decode by the byte-order mark; else as `declared`; else as UTF-8; else as Windows-1252."""
    for magic, kind in _PACKED.items():
        if data.startswith(magic):
            raise RtbError(f"{name}: this is a {kind} archive; unpack it first")
    notes = []
    wide = wide_encoding(data)
    marked = data.startswith(codecs.BOM_UTF8)
    try:
        text = data.decode(wide or ("utf-8-sig" if marked else declared or "utf-8"))
    except LookupError:
        raise RtbError(f"{name}, line 1: unknown encoding {quote(declared or '')}") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if wide:
            line = data[:start].decode(wide, "replace").count("\n") + 1
            raise RtbError(f"{name}, line {line}: broken or cut-off {wide.upper()} text") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode(_LEGACY_ENCODING, "replace")
        line = data.count(b"\n", 0, start) + 1
        notes.append(
            f"line {line} is not UTF-8, so the file was read as Windows-1252; "
            "if names look wrong, save it as UTF-8"
        )
    text = _plain_line_ends(text)
    # Marks also stand inside files that were glued together; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise RtbError(f"{name}, line {line}: expected text, found binary data")
    if not text or text.isspace():
        raise RtbError(f"{name}: the file is empty")
    return text, notes


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by its mark, or by the zero bytes of a first character in ASCII."""
    for encoding in _WIDE_ENCODINGS:
        first = data[:4].decode(encoding, "replace")[:1]
        if first == "\ufeff" or "\0" < first < "\x7f":
            return encoding
    return None


def quote(word: str) -> str:
    """A piece of a file, fit to be shown in a message."""
    return repr(word if len(word) <= _LONGEST_SHOWN else word[:_LONGEST_SHOWN] + "...")


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], shown: int = 5) -> str:
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(map(str, items[:shown])) + rest


def distinct_names(names: Sequence[str], most_bytes: int) -> list[str]:
    """Each group's name printable, about so long at most, and different from all others."""
    words, taken = [], {DEFAULT_GROUP}
    for number, name in enumerate(names):
        word = printable(name).encode()[:most_bytes].decode(errors="ignore")
        while word in taken:
            word += f"_{number}"
        if name:
            taken.add(word)
        words.append(word or DEFAULT_GROUP)
    return words


def parse_number(word: str) -> float:
    """Also reads a typographic minus and Fortran's 1D-3. The error names no place."""
    if "_" not in word:
        try:
            return float(word.translate(_RETYPED))
        except ValueError:
            pass
    advice = ""
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", word):
        advice = ", which looks like a decimal comma; write a decimal point, and no other mark"
    elif "," in word or ";" in word:
        advice = "; put white space between numbers, with no comma or semicolon"
    raise RtbError(f"expected a number, found {quote(word)}{advice}")
