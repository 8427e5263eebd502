"""The arrays of one <Piece> of a .vtu file."""

from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...limits import MAX_CONTROL_POINTS, MAX_ELEMENTS
from ..text import quote
from .cells import QUADRILATERALS, is_square
from .decoding import ArrayDecoder
from .document import Document

_GHOST_CELL = 1 | 8 | 32  # it is another piece's, is replaced by finer ones, or is hidden
_HIDDEN_POINT = 2
_WEIGHTS, _DEGREES = "RationalWeights", "HigherOrderDegrees"


class Piece:
    def __init__(self, document: Document, arrays: ArrayDecoder, element: Element) -> None:
        self.document, self.arrays, self.element = document, arrays, element
        self.count = self._count("NumberOfCells", MAX_ELEMENTS)
        self.notes: list[str] = []

    @cached_property
    def point_count(self) -> int:
        return self._count("NumberOfPoints", MAX_CONTROL_POINTS)

    @cached_property
    def types(self) -> Ints:
        return self.arrays.integers(self._of_cells("types"), self.count)

    @cached_property
    def bounds(self) -> Ints:
        """(C + 1,): where each cell's nodes start in `nodes`, and where the last one's end."""
        offsets = self._of_cells("offsets")
        bounds = np.r_[0, self.arrays.integers(offsets, self.count)]
        if np.diff(bounds).min() < 0:
            cell = int(np.diff(bounds).argmin())
            raise self.document.error(offsets, f"offsets must not decrease, but do at cell {cell}")
        if bounds[-1] > MAX_CONTROL_POINTS:
            cause = f"more than the limit of {MAX_CONTROL_POINTS:,} control points"
            raise self.document.error(offsets, cause)
        return bounds

    @cached_property
    def nodes(self) -> Ints:
        connectivity = self._of_cells("connectivity")
        nodes = self.arrays.integers(connectivity, int(self.bounds[-1]))
        outside = nodes[(nodes < 0) | (nodes >= self.point_count)]
        if len(outside):
            cause = f"expected point numbers from 0 to {self.point_count - 1}, found {outside[0]}"
            raise self.document.error(connectivity, cause)
        return nodes

    def points(self) -> Floats:
        coordinates = self.document.child(self.element, "Points/DataArray")
        return self.arrays.floats(coordinates, 3 * self.point_count).reshape(-1, 3)

    def cell_array(self, name: str) -> Element | None:
        return self.element.find(f"CellData/*[@Name='{name}']")

    def ghosts(self) -> Bools:
        """(C,): VTK does not show the cell."""
        ghosts = np.zeros(self.count, bool)
        if (array := self.cell_array("vtkGhostType")) is not None:
            ghosts |= self.arrays.integers(array, self.count) & _GHOST_CELL != 0
        elif (array := self.cell_array("vtkGhostLevels")) is not None:  # before VTK 6.3
            ghosts |= self.arrays.integers(array, self.count) != 0
        if (array := self.element.find("PointData/*[@Name='vtkGhostType']")) is not None:
            hidden = self.arrays.integers(array, self.point_count) & _HIDDEN_POINT != 0
            ghosts |= np.diff(np.r_[0, np.cumsum(hidden[self.nodes])][self.bounds]) > 0
        return ghosts

    def weights(self) -> Floats | None:
        array = self._switched_on("PointData", _WEIGHTS)
        if array is not None:
            return self.arrays.floats(array, self.point_count)
        self.notes += [
            f"the point array {quote(name)} is not switched on, so the cells were read as "
            f"polynomial, as VTK does; to use it, add {_WEIGHTS}={quote(name)} to <PointData>"
            for name in self._unused("PointData", _WEIGHTS, "weight")
        ]
        return None

    def degrees(self, wanted: Bools) -> Ints:
        """(C, 2): the degrees that the file states for the wanted quadrilaterals; else zeros."""
        quadrilateral = wanted & np.isin(self.types, QUADRILATERALS)
        degrees = np.zeros((self.count, 2), np.intp)
        if not quadrilateral.any():
            return degrees
        array = self._switched_on("CellData", _DEGREES)
        if array is not None:
            stated = self.arrays.integers(array, 3 * self.count).reshape(-1, 3)
            degrees[quadrilateral] = stated[quadrilateral, :2]
        elif unused := self._unused("CellData", _DEGREES, "degree"):
            self._explain_degrees(unused[0], np.unique(np.diff(self.bounds)[quadrilateral]))
        return degrees

    def _explain_degrees(self, name: str, sizes: Ints) -> None:
        fault = f"the cell array {quote(name)} is there but not switched on"
        cure = f"add {_DEGREES}={quote(name)} to <CellData>"
        unequal = [size for size in sizes.tolist() if not is_square(size)]
        if not unequal:
            self.notes.append(
                f"{fault}, so quadrilaterals were read with equal degrees, as VTK does; "
                f"to use it, {cure}"
            )
            return
        for weights in self._unused("PointData", _WEIGHTS, "weight")[:1]:
            cure += f", and {_WEIGHTS}={quote(weights)} to <PointData>"
        raise self.document.error(
            self.document.child(self.element, "CellData"),
            f"{fault}, and a quadrilateral of {unequal[0]} points needs its degrees; {cure}",
        )

    def _count(self, attribute: str, limit: int) -> int:
        count = self.document.whole(self.element, attribute)
        if count > limit:
            cause = f"{attribute} is more than the limit of {limit:,}"
            raise self.document.error(self.element, cause)
        return count

    def _of_cells(self, name: str) -> Element:
        return self.document.child(self.element, f"Cells/DataArray[@Name='{name}']")

    def _switched_on(self, section: str, role: str) -> Element | None:
        """The array that an attribute of the section names; VTK goes by nothing else."""
        data = self.element.find(section)
        if data is None:
            return None
        arrays = {array.get("Name", ""): array for array in data}
        name = data.get(role)
        if name and name not in arrays:
            raise self.document.error(
                data, f"{role} names {quote(name)}, but no array is so called"
            )
        return arrays[name] if name else None

    def _unused(self, section: str, role: str, word: str) -> list[str]:
        """Arrays whose names suggest a role that the section gives to none."""
        if self._switched_on(section, role) is not None:
            return []
        names = (array.get("Name", "") for array in self.element.findall(f"{section}/*"))
        return [name for name in names if word in name.lower()]
