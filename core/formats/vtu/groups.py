"""Groups in a format that has none.

VTK keeps only the first file's field data when it merges files, so a number on each cell and a list
of names would give cells the wrong names. Each cell therefore carries its name itself, as a fixed
number of bytes; a string array would stop meshio. The numbers and the list are written too: they
serve for colouring, hold names that are too long, and are all that release 0.1 wrote.

MFEM refuses field data, and selects by the cell array `attribute`. So Lagrange cells get that
array, with the list of names in its XML tag.
"""

import json
import zlib
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ...errors import RtbError
from ...patchwork.builder import SurfaceBuilder
from ..elements.blocks import NO_GROUP
from ..text import counted
from .pieces import Piece

NUMBERS, LIST, NAMES, TAGS = "group", "group_names", "group_name", "attribute"
NAME_BYTES = 128
_KEPT = "ComponentName0"  # the only text in a tag that VTK writes again, and that unescaped


def encoded(name: str) -> bytes:
    return name.replace("\0", " ").encode(errors="replace")


def cell_name(name: str) -> bytes:
    """A name that is too long ends in a checksum, so that it stays different from others."""
    data = encoded(name)
    if len(data) > NAME_BYTES:
        start = data[: NAME_BYTES - 9].decode(errors="ignore")
        data = f"{start}~{zlib.crc32(data):08x}".encode()
    return data.ljust(NAME_BYTES, b"\0")


def name_table(names: tuple[str, ...]) -> NDArray[np.uint8]:
    """(len(names), NAME_BYTES)"""
    return np.frombuffer(b"".join(map(cell_name, names)), np.uint8).reshape(-1, NAME_BYTES)


def tag_of(names: tuple[str, ...]) -> str:
    """The XML attributes that stand for the list."""
    listed = quoteattr(json.dumps([encoded(name).decode() for name in names]))
    long = ",".join(quote(data) for data in map(encoded, names) if len(data) > NAME_BYTES)
    return f" {LIST}={listed}" + (f' {_KEPT}="{long}"' if long else "")


def names_in_tag(grid: Element) -> list[str]:
    """The list of a file of Lagrange cells. The cells have their names without it."""
    array = grid.find(f"Piece/CellData/*[@Name='{TAGS}']")
    if array is None:
        return []
    if LIST not in array.attrib:
        return [unquote(name) for name in array.get(_KEPT, "").split(",") if name]
    try:
        names = json.loads(array.attrib[LIST])
    except (ValueError, RecursionError):
        return []
    return names if isinstance(names, list) and all(isinstance(n, str) for n in names) else []


class GroupReader:
    """Finds each cell's group. Where the file leaves a doubt, the cell gets none, and a note."""

    def __init__(self, builder: SurfaceBuilder, listed: list[str]) -> None:
        self._builder, self._listed = builder, listed

    def groups(self, piece: Piece) -> Ints:
        try:
            if (array := piece.cell_array(NAMES)) is not None:
                return self._by_name(piece, array)
            if (array := piece.cell_array(NUMBERS)) is not None and self._listed:
                return self._by_number(piece, array)
        except RtbError as error:
            piece.notes.append(f"{error}; so the cells have no groups")
        return np.full(piece.count, NO_GROUP)

    def _by_name(self, piece: Piece, array: Element) -> Ints:
        if array.get("type") == "String":  # not ours, but plain enough
            names = piece.arrays.strings(array)
            if len(names) != piece.count:
                raise piece.document.error(array, f"expected {piece.count:,} names in {NAMES}")
            return np.array([self._builder.group(name) for name in names])
        table = piece.arrays.octets(array, NAME_BYTES * piece.count).reshape(-1, NAME_BYTES)
        starts = np.flatnonzero(np.r_[True, (table[1:] != table[:-1]).any(axis=1)])
        whole = {cell_name(name): name for name in self._listed}
        numbers = [
            self._builder.group(whole.get(data) or data.rstrip(b"\0").decode(errors="replace"))
            for data in map(bytes, table[starts])
        ]
        return np.repeat(numbers, np.diff(starts, append=piece.count))

    def _by_number(self, piece: Piece, array: Element) -> Ints:
        numbers = piece.arrays.integers(array, piece.count)
        known = (numbers >= 0) & (numbers < len(self._listed))
        saved_by_vtk = "RangeMin" in array.attrib
        if saved_by_vtk:
            known[_of_first_file(piece, numbers, known) :] = False
        if not known.all():
            piece.notes.append(
                f"{counted(int((~known).sum()), 'cell')} got no group: the list of names may be "
                "that of only one of several merged files; write those files anew before merging"
            )
        elif saved_by_vtk:
            piece.notes.append(
                "its groups are named by a list, which is wrong if files were merged into this one"
            )
        groups = np.array([self._builder.group(name) for name in self._listed])
        return np.where(known, groups[numbers * known], NO_GROUP)


def _of_first_file(piece: Piece, numbers: Ints, known: Bools) -> int:
    """How many cells must be the first file's, if this one is a merge.

    That file uses every name in the list, and its points come before those of the next.
    """
    listed = numbers[: None if known.all() else known.argmin()]
    earliest = int(np.unique(listed, return_index=True)[1].max(initial=-1)) + 1
    highest = np.maximum.accumulate(np.r_[-1, piece.nodes])
    lowest = np.minimum.accumulate(np.r_[piece.nodes, piece.point_count][::-1])[::-1]
    breaks = highest[piece.bounds[earliest:]] < lowest[piece.bounds[earliest:]]
    first_break = earliest + int(breaks.argmax())
    return first_break if first_break <= len(listed) else earliest
