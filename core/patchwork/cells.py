r"""Splitting patches without T-junctions, by newest-vertex bisection.

A cell is a triangle in a patch's parameter domain. Splits are decided on edges, so all cells on an
edge split together. A cell is halved at its base AB first, and then each half at its old side:

          C                    C                    C
        /   \                / | \                / | \
      /       \            /   |   \            N   |   \
    /           \        /     |     \        /   \ |     \
    A-----------B        A-----M-----B        A-----M-----B
      one cell            AB is halved        AB and CA are halved

Left to these bases, cells keep to four shapes a patch, however deep the splitting goes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, norm
from ..bezier.basis import CORNERS, barycentric
from ..bezier.nets import cartesian, homogeneous, restrict
from .batch import Batch, merge, side_points
from .surface import Surface
from .topology import Topology


@dataclass(frozen=True, eq=False)
class Cells:
    topology: Topology
    source: Ints  # (C,): the patch of each cell, in rising order
    domain: Floats  # (C, 3, 2)
    base: Ints  # (C,): the side that is split first

    def __len__(self) -> int:
        return len(self.source)

    @property
    def base_edges(self) -> Ints:
        return self.topology.edges[np.arange(len(self)), self.base]

    @property
    def shares(self) -> Floats:
        """(C,): each cell's share of its patch's domain."""
        return _doubled_areas(self.domain)

    def lines(self, sides: Ints) -> tuple[Ints, Floats]:
        """The patch that each side lies in, and the parameters (N, 2, 2) of its ends."""
        cells = sides // 3
        return self.source[cells], self.domain[cells[:, None], (sides[:, None] + np.arange(2)) % 3]

    def source_sides(self) -> Ints:
        """(C, 3): the patch's side that each side lies on, or -1 inside the patch."""
        on_side = np.roll(barycentric(self.domain) == 0, 1, axis=2)
        both_ends = on_side & np.roll(on_side, -1, axis=1)
        return np.where(
            both_ends.any(axis=2), 3 * self.source[:, None] + both_ends.argmax(axis=2), -1
        )


def whole_cells(surface: Surface) -> Cells:
    """One cell a patch, to be split at its longest side."""
    lengths = norm(np.diff(side_points(surface.batches, np.linspace(0, 1, 3)))).sum(axis=1)
    lengths = lengths.reshape(-1, 3)
    # Equal sides must not be told apart by rounding, or moving a model would change its splits.
    base = (lengths >= 0.9999 * lengths.max(axis=1, keepdims=True)).argmax(axis=1)
    count = len(surface)
    return Cells(surface.topology, np.arange(count), np.tile(CORNERS, (count, 1, 1)), base)


def edges_to_split(cells: Cells, wanted: Ints) -> Bools:
    """(E,): the wanted edges, and those that keep their cells' shapes."""
    marked = np.zeros(cells.topology.edge_count, bool)
    edges, base_edges = cells.topology.edges.T, cells.base_edges
    while len(wanted):
        marked[wanted] = True
        touched = marked[edges[0]] | marked[edges[1]] | marked[edges[2]]
        wanted = base_edges[touched & ~marked[base_edges]]
    return marked


def bisect(cells: Cells, marked: Bools) -> tuple[Cells, Ints, Bools]:
    """Halve the edges from `edges_to_split`. Also gives each cell's parent, and which are new.

    Vertices and edges keep their numbers; a halved edge's number goes to its first half.
    """
    old = cells.topology
    second_half = old.edge_count + np.cumsum(marked) - 1
    new_vertex = old.vertex_count + np.cumsum(marked & ~old.collapsed) - 1
    midpoint = np.where(old.collapsed, old.ends[:, 0], new_vertex)
    collapsed = np.r_[old.collapsed, old.collapsed[marked]]

    arrays: list[Any] = [old.corners, old.edges, old.backward, cells.domain, marked[old.edges]]
    parent, base = np.arange(len(cells)), cells.base
    for _ in range(2):
        splits = arrays[-1][np.arange(len(base)), base]
        rows = np.flatnonzero(splits)[:, None]
        turn = (base[rows] + np.arange(3)) % 3
        # The base runs from A to B, with the midpoint M. The halves are (C, A, M) and (B, C, M).
        (a, b, c), (ab, bc, ca), (against, bc_back, ca_back), (pa, pb, pc), (_, bc_due, ca_due) = (
            array[rows, turn].swapaxes(0, 1) for array in arrays
        )
        m, pm, mc = midpoint[ab], (pa + pb) / 2, len(collapsed) + np.arange(len(rows))
        am, mb = np.where(against, second_half[ab], ab), np.where(against, ab, second_half[ab])
        no = np.zeros(len(rows), bool)
        halves = [
            ((c, a, m), (b, c, m)),
            ((ca, am, mc), (bc, mc, mb)),
            ((ca_back, against, no), (bc_back, ~no, against)),
            ((pc, pa, pm), (pb, pc, pm)),
            ((ca_due, no, no), (bc_due, no, no)),
        ]
        copies = np.repeat(np.arange(len(base)), 1 + splits)
        first = rows[:, 0] + np.arange(len(rows))
        arrays = [array[copies] for array in arrays]
        for array, (one, other) in zip(arrays, halves, strict=True):
            array[first], array[first + 1] = np.stack(one, axis=1), np.stack(other, axis=1)
        parent, base = parent[copies], np.where(splits, 0, base)[copies]
        collapsed = np.r_[collapsed, no]
    corners, edges, backward, domain, _ = arrays
    split = Cells(Topology(corners, edges, backward, collapsed), cells.source[parent], domain, base)
    return split, parent, np.bincount(parent)[parent] > 1


def _doubled_areas(domain: Floats) -> Floats:
    (a, b), (c, d) = (domain[:, 1:] - domain[:, :1]).transpose(1, 2, 0)
    return a * d - b * c


def pieces(surface: Surface, source: Ints, domain: Floats) -> tuple[Batch, ...]:
    """The surface's patches `source`, cut down exactly to `domain`, and numbered from 0."""
    whole = (domain == CORNERS).all(axis=(1, 2))
    batches = []
    for batch in surface.select(source):
        batches.append(batch.take(whole[batch.index]))
        cut = batch.take(~whole[batch.index])
        if cut.weights is None:
            batches.append(Batch(cut.index, restrict(cut.points, domain[cut.index])))
        else:
            net = restrict(homogeneous(cut.points, cut.weights), domain[cut.index])
            # A piece with a weight of zero is split again before its points are read.
            with np.errstate(divide="ignore", invalid="ignore"):
                batches.append(Batch(cut.index, *cartesian(net)))
    return merge(batches)
