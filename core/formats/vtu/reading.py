"""The Bézier triangles and quadrilaterals of a .vtu file."""

from collections import Counter
from dataclasses import dataclass
from math import isqrt
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Floats, Ints
from ...bezier.basis import degree_of
from ...errors import RtbError
from ...limits import MAX_CONTROL_POINTS, MAX_PATCHES, MAX_SOURCE_DEGREE
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from ..text import counted, quote
from .cells import GROUP_NAMES, GROUPS, QUADRILATERAL, TRIANGLE, quadrilateral_nodes, triangle_order
from .decoding import ArrayDecoder
from .document import Document

_OTHER_CELLS = {
    5: "flat triangle",
    9: "flat quadrilateral",
    69: "Lagrange triangle",
    70: "Lagrange quadrilateral",
    75: "Bézier curve",
    78: "Bézier tetrahedron",
    79: "Bézier hexahedron",
    80: "Bézier wedge",
}


@dataclass(frozen=True)
class _Cells:
    types: Ints  # (C,)
    starts: Ints  # (C,): where each cell's nodes start in `nodes`
    sizes: Ints  # (C,)
    nodes: Ints


def read_vtu(path: Path) -> Surface:
    return _Reader(Document(path)).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._arrays = ArrayDecoder(document)
        self._builder = SurfaceBuilder(self._describe)
        self._notes = list(document.notes)
        self._skipped: Counter[int] = Counter()
        self._cells_before = 0  # cells are numbered through all pieces
        self._group_names: list[str] = []

    def read(self) -> Surface:
        grid = self._document.child(self._document.root, "UnstructuredGrid")
        names = grid.find(f"FieldData/*[@Name='{GROUP_NAMES}'][@type='String']")
        self._group_names = [] if names is None else self._arrays.strings(names)
        for piece in grid.findall("Piece"):
            count = self._count(piece, "NumberOfCells", MAX_PATCHES)
            if count:
                self._add_piece(piece, count)
            self._cells_before += count
        for kind, count in sorted(self._skipped.items()):
            known = f" ({_OTHER_CELLS[kind]})" if kind in _OTHER_CELLS else ""
            self._notes.append(
                f"skipped {counted(count, 'cell')} of type {kind}{known}; only Bézier triangles "
                "and quadrilaterals are read"
            )
        self._builder.note(*dict.fromkeys(self._notes))
        return self._builder.build(self._document.name)

    def _describe(self, cell: int) -> str:
        return f"{self._document.name}, cell {cell}"

    def _count(self, piece: Element, attribute: str, limit: int) -> int:
        count = self._document.whole(piece, attribute)
        if count > limit:
            raise self._document.error(piece, f"{attribute} is more than the limit of {limit:,}")
        return count

    def _add_piece(self, piece: Element, count: int) -> None:
        point_count = self._count(piece, "NumberOfPoints", MAX_CONTROL_POINTS)
        cells = self._cells(piece, count, point_count)
        wanted = np.isin(cells.types, (TRIANGLE, QUADRILATERAL))
        self._skipped.update(cells.types[~wanted].tolist())
        if not wanted.any():
            return
        coordinates = self._document.child(piece, "Points/DataArray")
        points = self._arrays.floats(coordinates, 3 * point_count).reshape(-1, 3)
        weights = self._weights(piece, point_count)
        groups = self._groups(piece, count)
        degrees = self._degrees(piece, cells)
        shapes = np.column_stack([cells.types, cells.sizes, degrees])
        distinct, labels = np.unique(shapes[wanted], axis=0, return_inverse=True)
        for label, (kind, size, p, q) in enumerate(distinct.tolist()):
            same = np.flatnonzero(wanted)[labels.ravel() == label]
            places = same + self._cells_before
            try:
                layout = _triangle_layout(size) if kind == TRIANGLE else _tensor_layout(size, p, q)
            except RtbError as error:
                raise RtbError(f"{self._describe(int(places[0]))}: {error}") from None
            nodes = cells.nodes[np.add.outer(cells.starts[same], layout)]
            add = self._builder.add_triangles if kind == TRIANGLE else self._builder.add_tensors
            add(
                points[nodes],
                None if weights is None else weights[nodes],
                places=places,
                groups=None if groups is None else groups[same],
            )

    def _cells(self, piece: Element, count: int, point_count: int) -> _Cells:
        document = self._document
        types, offsets, connectivity = (
            document.child(piece, f"Cells/DataArray[@Name='{name}']")
            for name in ("types", "offsets", "connectivity")
        )
        ends = self._arrays.integers(offsets, count)
        sizes = np.diff(ends, prepend=0)
        if sizes.min() < 0:
            cell = int(sizes.argmin())
            raise document.error(offsets, f"offsets must not decrease, but do at cell {cell}")
        if ends[-1] > MAX_CONTROL_POINTS:
            cause = f"more than the limit of {MAX_CONTROL_POINTS:,} control points"
            raise document.error(offsets, cause)
        nodes = self._arrays.integers(connectivity, int(ends[-1]))
        outside = nodes[(nodes < 0) | (nodes >= point_count)]
        if len(outside):
            cause = f"expected point numbers from 0 to {point_count - 1}, found {outside[0]}"
            raise document.error(connectivity, cause)
        return _Cells(self._arrays.integers(types, count), ends - sizes, sizes, nodes)

    def _switched_on(self, piece: Element, section: str, role: str) -> Element | None:
        """The array that an attribute of the section names; VTK goes by nothing else."""
        data = piece.find(section)
        if data is None:
            return None
        arrays = {array.get("Name", ""): array for array in data}
        name = data.get(role)
        if name and name not in arrays:
            raise self._document.error(
                data, f"{role} names {quote(name)}, but no array is so called"
            )
        return arrays[name] if name else None

    def _weights(self, piece: Element, count: int) -> Floats | None:
        array = self._switched_on(piece, "PointData", "RationalWeights")
        if array is not None:
            return self._arrays.floats(array, count)
        for array in piece.findall("PointData/*"):
            name = array.get("Name", "")
            if "weight" in name.lower():
                self._notes.append(
                    f"the point array {quote(name)} is not switched on, so the cells were read as "
                    f"polynomial, as VTK does; to use it, add RationalWeights={quote(name)} to "
                    "<PointData>"
                )
        return None

    def _degrees(self, piece: Element, cells: _Cells) -> Ints:
        """(C, 2): the degrees that the file states for quadrilaterals; else zeros."""
        count, quadrilateral = len(cells.types), cells.types == QUADRILATERAL
        degrees = np.zeros((count, 2), np.intp)
        if quadrilateral.any():
            array = self._switched_on(piece, "CellData", "HigherOrderDegrees")
            if array is not None:
                stated = self._arrays.integers(array, 3 * count).reshape(count, 3)
                degrees[quadrilateral] = stated[quadrilateral, :2]
            elif piece.find("CellData/*[@Name='HigherOrderDegrees']") is not None:
                self._notes.append(
                    "the cell array 'HigherOrderDegrees' is not switched on, so quadrilaterals "
                    "were read with equal degrees, as VTK does"
                )
        return degrees

    def _groups(self, piece: Element, count: int) -> Ints | None:
        array = piece.find(f"CellData/*[@Name='{GROUPS}']")
        if array is None or not self._group_names:
            return None
        numbers = self._arrays.integers(array, count)
        if numbers.min() < 0 or numbers.max() >= len(self._group_names):
            cause = f"expected group numbers from 0 to {len(self._group_names) - 1}"
            raise self._document.error(array, cause)
        groups: Ints = np.array([self._builder.group(name) for name in self._group_names])[numbers]
        return groups


def _triangle_layout(size: int) -> Ints:
    degree = degree_of(size)
    if degree is None:
        raise RtbError(f"{size} points make no Bézier triangle; degree n takes (n + 1)(n + 2) / 2")
    if not 1 <= degree <= MAX_SOURCE_DEGREE:
        raise RtbError(f"degree {degree} is outside the limits of 1 to {MAX_SOURCE_DEGREE}")
    return np.argsort(triangle_order(degree))


def _tensor_layout(size: int, p: int, q: int) -> Ints:
    if (p, q) == (0, 0):
        p = q = isqrt(size) - 1
        if (p + 1) ** 2 != size:
            raise RtbError(
                f"a quadrilateral of {size} points needs HigherOrderDegrees in <CellData>"
            )
    if min(p, q) < 1 or p + q > MAX_SOURCE_DEGREE:
        raise RtbError(
            f"degrees {p} and {q} must be at least 1, and add up to at most {MAX_SOURCE_DEGREE}"
        )
    if (p + 1) * (q + 1) != size:
        raise RtbError(f"degrees {p} and {q} take {(p + 1) * (q + 1)} points, not {size}")
    return quadrilateral_nodes(p, q)
