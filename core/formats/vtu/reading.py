"""The triangles and quadrilaterals of a .vtu file, and the skin of its solids."""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, by_value
from ...errors import RtbError
from ...limits import MAX_COORDINATE
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from ...patchwork.topology import components
from ..elements.blocks import Block
from ..elements.patches import build_surface
from ..elements.shapes import Shape
from ..elements.skin import row_labels
from ..elements.solids import Solid
from ..text import counted
from .cells import BEZIER, OTHER_CELLS, RATIONAL, READ, kind_of
from .decoding import ArrayDecoder
from .document import Document
from .groups import LIST, GroupReader, names_in_tag
from .pieces import Piece

_SAME_POINT = 5e-7  # of the model's size: many files have single precision


def read_vtu(path: Path) -> Surface:
    return _Reader(Document(path)).read()


class _Reader:
    """Cells and points are numbered through all pieces."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._builder = SurfaceBuilder(lambda cell: f"{document.name}, cell {cell}")
        self._blocks: list[Block[Shape | Solid]] = []
        self._points: list[Floats] = []
        self._weights: list[Floats | None] = []
        self._skipped: Counter[int] = Counter()
        self._cells_before = self._points_before = self._ghosts = 0

    def read(self) -> Surface:
        document, arrays = self._document, ArrayDecoder(self._document)
        grid = document.child(document.root, "UnstructuredGrid")
        notes, names = list(document.notes), names_in_tag(grid)
        try:
            if (listed := grid.find(f"FieldData/*[@Name='{LIST}']")) is not None:
                names = arrays.strings(listed)
        except RtbError as error:
            notes.append(f"{error}; so it was ignored")
        groups = GroupReader(self._builder, names)
        for element in grid.findall("Piece"):
            piece = Piece(document, arrays, element)
            if piece.count:
                self._add_piece(piece, groups)
            self._cells_before += piece.count
            notes += piece.notes
        self._builder.note(*dict.fromkeys(notes), *self._left_out())
        points = np.concatenate([np.zeros((0, 3)), *self._points])
        return build_surface(
            self._builder,
            document.name,
            self._blocks,
            points,
            self._all_weights(),
            self._same(points),
        )

    def _add_piece(self, piece: Piece, group_reader: GroupReader) -> None:
        nodes, shown, known = piece.nodes, ~piece.ghosts(), np.isin(piece.types, READ)
        self._ghosts += int((~shown).sum())
        self._skipped.update(piece.types[shown & ~known].tolist())
        wanted = shown & known
        if not wanted.any():
            return
        self._points.append(piece.points())
        self._weights.append(self._weights_of(piece, wanted & np.isin(piece.types, BEZIER)))
        groups, cells = group_reader.groups(piece), np.flatnonzero(wanted)
        shapes = np.column_stack([piece.types, np.diff(piece.bounds), piece.degrees(wanted)])
        for _, rows in by_value(row_labels(shapes[cells])):
            same = cells[rows]
            places = same + self._cells_before
            try:
                kind = kind_of(*shapes[same[0]].tolist())
            except RtbError as error:
                raise RtbError(f"{self._builder.describe(int(places[0]))}: {error}") from None
            own = nodes[piece.bounds[same, None] + np.arange(len(kind))] + self._points_before
            self._blocks.append(Block(kind, own, places, groups[same]))
        self._points_before += piece.point_count

    def _weights_of(self, piece: Piece, bezier: Bools) -> Floats | None:
        if not bezier.any():
            return None
        weights, marks = piece.weights(), piece.cell_array(RATIONAL)
        lost = weights is None and not piece.notes and marks is not None
        if lost and marks is not None and piece.arrays.floats(marks, piece.count)[bezier].any():
            raise self._document.error(
                marks,
                "cells that were written as rational have lost their weights, as they do when VTK "
                "merges them with polynomial ones; convert them to polynomial before merging",
            )
        return weights

    def _all_weights(self) -> Floats | None:
        if all(weights is None for weights in self._weights):
            return None
        pairs = zip(self._points, self._weights, strict=True)
        return np.concatenate([np.ones(len(p)) if w is None else w for p, w in pairs])

    def _same(self, points: Floats) -> Ints | None:
        """One number for points at one place, if solids cannot share theirs or do not."""
        solids = [block.nodes for block in self._blocks if isinstance(block.kind, Solid)]
        if not solids or not np.abs(points).max() <= MAX_COORDINATE:
            return None
        uses = np.bincount(np.concatenate([nodes.ravel() for nodes in solids]))
        if len(self._points) == 1 and uses.max() > 1:
            return None
        distinct, labels = np.unique(points + 0.0, axis=0, return_inverse=True)
        reach = _SAME_POINT * np.linalg.norm(np.ptp(points, axis=0))
        pairs = cKDTree(distinct).query_pairs(reach, output_type="ndarray")
        return components(len(distinct), *pairs.T)[labels.ravel()]

    def _left_out(self) -> list[str]:
        notes = [f"dropped {counted(self._ghosts, 'duplicate or hidden cell')}"] * bool(
            self._ghosts
        )
        for kind, count in sorted(self._skipped.items()):
            known = f" ({OTHER_CELLS[kind]})" if kind in OTHER_CELLS else ""
            notes.append(
                f"skipped {counted(count, 'cell')} of type {kind}{known}; only triangles, "
                "quadrilaterals, tetrahedra and other solids up to order 2 are read"
            )
        return notes
