"""A mesh that follows the CAD faces.

1. `borders` finds the model's edges, and `needs` how finely each curved face must be divided.
2. `lines` runs parameter lines through the faces, and marks the edges: the mesh is closed from
   here on. `holes` adds the cuts of plane faces.
3. `grids` and `cells` part each face into polygons, which `shaping` and `gauge` check.
4. A face that fails gets more lines or marks, and in the end its patches' own mesh: `fallback`.
   Only the faces that this touches are made again.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, chunks, within
from ...patchwork.atlas import Atlas
from ...patchwork.maps import Kind
from ...planar.polygons import turn
from ...refining import refine
from ..density import Density
from .borders import Borders
from .cells import Cells, bare, joined_cells, trace
from .curvature import probe
from .fallback import Fallback, fall_back
from .gauge import Gauge
from .goal import goal_of
from .grids import grid_of, opened_at_poles
from .holes import Holes
from .lines import Lines
from .needs import Needs
from .nodes import Nodes, border_nodes, inner_nodes, joined
from .shaping import shape_curved, shape_planes
from .tracks import Tracks

_TRIES = 4  # of one face; what more lines have not mended by then lies in its patches
_ROUNDS = 12  # after which a fault takes its whole sheet along, so that it cannot creep on
_HALVINGS = 12  # of a segment: down to a 4,000th, far below any deflection
_LOCAL = 30  # gross triangles: if a face has more, and more than a row, its map is at fault
_SLIVER = 0.3  # a triangle's height over its length, in steps
_OFF_LINE = 2e-3  # steps


@dataclass(frozen=True, eq=False)
class Faults:
    faces: Ints
    # What may mend them.
    lines: Floats
    exact_lines: Floats
    hopeless: Ints  # faces


@dataclass(frozen=True, eq=False)
class Piece:
    """What one round made."""

    nodes: Nodes
    cells: Cells
    pointed: Bools  # by node: the tip of a cone


class Mesher:
    def __init__(self, atlas: Atlas, density: Density, sharp: Bools) -> None:
        self.atlas, self._density, self._sharp = atlas, density, sharp
        self.borders = Borders(atlas, goal_of(density, atlas.surface))
        self._planes = atlas.kinds == Kind.PLANE
        self._holes = Holes(atlas, self.borders)
        self._lines: Lines | None = None  # if any face is curved
        self.fallen: Bools = atlas.kinds == Kind.UNMAPPED
        self.fallback: Fallback | None = None
        self._pieces: list[Piece] = []
        # By face.
        self._made_in, self._tries = np.full(len(self.fallen), -1), 0 * atlas.kinds
        self._made_with = np.full(len(self.fallen), np.nan)
        self._uncut, self._falling = self._planes.copy(), False

    def run(self) -> Steps[list[Piece]]:
        """The polygons of all faces but the fallen."""
        if (self.atlas.kinds > Kind.PLANE).any():
            atlas, borders, tracks = self.atlas, self.borders, Tracks(self.atlas, self.borders)
            probes = yield from within(probe(atlas, tracks, borders.goal), 0.05, 0.1)
            self._lines = Lines(borders, tracks, Needs(atlas, borders, tracks, probes))
            self.fallen |= self._lines.needs.wasteful
        self._falling = bool(self.fallen.any())
        yield from within(self._fall(), 0.1, 0.15)
        if self._lines:
            yield from within(self._lines.lay_out(), 0.15, 0.2)
        self._mark_edges(1.0)
        yield from within(refine([self._round], self._mend, pace=0.8), 0.2, 1.0)
        pieces = []
        for number, piece in enumerate(self._pieces):
            faces = piece.nodes.faces[piece.cells.nodes[piece.cells.starts]]
            valid = (self._made_in[faces] == number) & ~self.fallen[faces]
            pieces.append(replace(piece, cells=piece.cells.take(valid)))
        return pieces

    def _fall(self) -> Steps[None]:
        if self._falling:
            patches = np.flatnonzero(self.fallen[self.atlas.faces])
            before = self._sums()
            steps = fall_back(self.atlas, self.borders, patches, self._density, self._sharp)
            self.fallback, self._falling = (yield from steps), False
            self._uncut |= self._planes & (before != self._sums())

    def _mark_edges(self, threshold: float) -> None:
        """Where lines cross them, and where their own bend asks for more."""
        borders, lines = self.borders, self._lines
        if lines:
            lines.meet_slanted_trims()
        marks = borders.wanted_marks(threshold if not lines else 1.06)
        for _ in range(_HALVINGS):
            self._add_marks(marks)
            marks = borders.straying_marks()
            if borders.frozen[borders.trims_at(marks)].all():
                break

    def _add_marks(self, marks: Floats) -> bool:
        if len(marks := self.borders.add(marks)) and self._lines:
            self._lines.follow(marks)
            self._lines.meet_slanted_trims()
        return len(marks) > 0

    def _sums(self) -> Floats:
        """By face: a number that changes with its marks and its lines."""
        borders, count = self.borders, len(self.fallen)
        # Of every bit, and small enough to add up without rounding.
        hashes = borders.marks.view(np.uint64) % np.uint64(2**31 - 1) + np.uint64(1)
        own = np.bincount(
            borders.trims_at(borders.marks), hashes**2 % np.uint64(2**31 - 1), len(borders.leads)
        )
        sums = np.bincount(borders.faces, own[borders.leads], count)
        if self._lines:
            sums += np.bincount((self._lines.keys // 4).astype(np.intp), None, count)
        return sums.astype(float)

    def _round(self) -> Steps[Faults | None]:
        """Make the faces whose marks or lines have changed."""
        yield from within(self._fall(), 0.0, 0.05)
        uncut, self._uncut = self._uncut & ~self.fallen, self._uncut & False
        yield from within(self._holes.cut(uncut, bool(self._pieces)), 0.05, 0.2)
        sums = self._sums()
        due = (sums != self._made_with) & ~self.fallen
        if not due.any():
            return None
        self._made_in[due], self._made_with = len(self._pieces), sums
        nodes, cells, broken = yield from within(self._cells(due), 0.2, 0.6)
        gauge = Gauge(self.atlas, self.borders.goal, self._lines, nodes)
        gauge.point_tips(cells)
        flat, strays = self._planes[nodes.faces[cells.nodes[cells.starts]]], np.zeros((0, 3), int)
        parts = []
        if flat.any():
            planes, crossed = yield from within(shape_planes(cells.take(flat), gauge), 0.6, 0.6)
            parts, broken = [planes], np.concatenate([broken, crossed])
        if not flat.all():
            curved, crossed, strays = yield from within(
                shape_curved(cells.take(~flat), gauge), 0.8, 0.8
            )
            parts, broken = [*parts, curved], np.concatenate([broken, crossed])
            # What more lines have not mended is still better than the patches, unless it is gross.
            heights = gauge.measure(strays)[0]
            tried = self._tries[nodes.faces[strays[:, 0]]] > 0
            strays = strays[~tried | (heights > 1) | gauge.is_gross(strays)]
        self._pieces.append(Piece(nodes, joined_cells(parts or [cells]), gauge.pointed))
        if not len(broken) and not len(strays):
            return None
        return self._faults(gauge, broken, strays)

    def _cells(self, due: Bools) -> Steps[tuple[Nodes, Cells, Ints]]:
        """The bare polygons of these faces, and the faces in which some have no area."""
        atlas, lines = self.atlas, self._lines
        nodes, following = border_nodes(atlas, self.borders, lines.tracks if lines else None, due)
        edges, places = self._holes.edges(nodes, due), nodes.places
        every = [nodes]
        if lines and (due & ~self._planes).any():
            nodes, following = opened_at_poles(lines, nodes, following)
            grid = grid_of(lines, nodes, following, np.flatnonzero(~self._planes[nodes.faces]))
            edges, places = (
                np.c_[edges, grid.edges],
                np.concatenate([grid.places, grid.inner_places]),
            )
            every = [nodes]
            for part in chunks(len(grid.inner_faces), 1, 2**14):
                yield part.start / len(grid.inner_faces)
                faces = grid.inner_faces[part]
                every.append(inner_nodes(atlas, lines.tracks, faces, grid.inner_places[part]))
        headings = places[following] - places[: len(following)]
        headings = np.where(headings == 0, nodes.places[following] - nodes.places, headings)
        nodes, cells = joined(every), trace(places, following, headings, edges)
        # The nodes along a pole are one corner.
        own, ahead = cells.nodes, cells.nodes[cells.following]
        kept = ~(
            nodes.tips[own] & nodes.tips[ahead] & (nodes.vertices[own] == nodes.vertices[ahead])
        )
        sizes = np.bincount(cells.owners[kept], minlength=len(cells.sizes))
        broken = nodes.faces[own[cells.starts[sizes < 3]]]
        return nodes, bare(own[kept], sizes).take(sizes > 2), broken

    def _faults(self, gauge: Gauge, broken: Ints, strays: Ints) -> Faults:
        nodes = gauge.nodes
        faces = np.union1d(broken, nodes.faces[strays[:, 0]])
        if not len(strays) or self._lines is None:
            return Faults(faces, np.zeros(0), np.zeros(0), faces[:0])
        count = len(self.fallen)
        gross = np.bincount(nodes.faces[strays[:, 0]], gauge.is_gross(strays), count)
        hopeless = gross > np.sqrt(np.bincount(nodes.faces, minlength=count))
        hopeless &= gross > _LOCAL
        strays = strays[~hopeless[nodes.faces[strays[:, 0]]]]
        paces, places = gauge.paces[strays], nodes.places[strays]
        spans, own = np.ptp(np.array([paces.real, paces.imag]), axis=2), nodes.faces[strays[:, :1]]
        axes = (spans[1] > spans[0])[:, None] & ~self._lines.tracks.ruled[own]
        keys = np.where(axes, places.imag, places.real) + 4 * own + 2 * axes
        middles = (keys.min(axis=1) + keys.max(axis=1)) / 2
        # A sliver wants its corners opposite each other, and any other triangle a line through it.
        areas = np.abs(turn(paces[:, 1] - paces[:, 0], paces[:, 2] - paces[:, 0]))
        slivers = (areas < _SLIVER * spans.max(axis=0) ** 2) | self._lines.tracks.ruled[own[:, 0]]
        off = self._lines.nearest(keys)[1] > _OFF_LINE
        slivers &= off.any(axis=1) & (gauge.measure(strays)[0] <= 1)
        return Faults(faces, middles[~slivers], keys[slivers].ravel(), np.flatnonzero(hopeless))

    def _mend(self, faults: Faults) -> None:
        self._tries[faults.faces] += 1
        self._tries[faults.hopeless] = _TRIES
        before = self._sums()
        if self._lines:
            self._lines.run_on(self._lines.add(faults.lines))
            self._lines.square_off(faults.exact_lines)
        planes = np.zeros(len(self.fallen), bool)
        planes[faults.faces] = self._planes[faults.faces]
        for _ in range(_HALVINGS * int(planes.any())):
            if not self._add_marks(self._holes.crowded_marks(planes)):
                break
        self._mark_edges(1.06)
        faces = faults.faces
        # A plane with holes may do with other cuts, and a curved face with a milder judgement.
        again = self._planes[faces] & (self._holes.loops[faces] > 1) & (self._tries[faces] < 2)
        again |= ~self._planes[faces] & (self._tries[faces] < 2)
        self._made_with[faces[again]], self._uncut[faces] = np.nan, self._planes[faces]
        lost = faces[(self._tries[faces] >= _TRIES) | ((before == self._sums())[faces] & ~again)]
        if len(self._pieces) >= _ROUNDS:
            shells = self.atlas.surface.topology.shells
            lost = self.atlas.faces[np.isin(shells, shells[np.isin(self.atlas.faces, faces)])]
        self.fallen[lost], self._falling = True, len(lost) > 0
