"""Numbered entities in the text form of ISO 10303-21."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ..rows import format_rows

REAL = "%.16E"  # STEP wants a decimal point and a capital E
_LONGEST_NAME = 200


class Entities:
    """Gives out numbers at once; `drain` makes the text, which can be large, piece by piece."""

    def __init__(self) -> None:
        self._count = 0
        self._pending: list[Iterable[bytes]] = []

    def add(self, text: str) -> str:
        """One entity; gives the reference to it."""
        self._count += 1
        self._pending.append([f"#{self._count}={text};\n".encode()])
        return f"#{self._count}"

    def add_rows(self, template: str, *columns: NDArray[Any]) -> Ints:
        """One entity for each row of the columns; gives their numbers."""
        numbers = self._count + 1 + np.arange(len(columns[0]))
        self._count += len(numbers)
        self._pending.append(format_rows(f"#%d={template};\n", numbers, *columns))
        return numbers

    def drain(self) -> Iterator[bytes]:
        pending, self._pending = self._pending, []
        for parts in pending:
            yield from parts


def aggregate(items: Iterable[str], per_line: int = 12) -> str:
    """A list in brackets, broken into lines: some readers limit their length."""
    listed = list(items)
    lines = (",".join(listed[at : at + per_line]) for at in range(0, len(listed), per_line))
    return "(" + ",\n".join(lines) + ")"


def logical(values: Bools) -> NDArray[np.str_]:
    return np.where(values, ".T.", ".F.")


def string(text: str) -> str:
    """A literal in which all but plain characters are hexadecimal, so none can end it."""

    def escape(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\X2\\{code:04X}\\X0\\" if code < 2**16 else f"\\X4\\{code:08X}\\X0\\"

    printable = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_NAME])
    return "'" + re.sub(r"[^A-Za-z0-9 _.+-]", escape, printable) + "'"
