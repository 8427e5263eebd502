"""The source as the conversion sees it: near the origin, and cut into cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import EPSILON, Bools, Floats, Ints
from ...bezier.basis import barycentric
from ...bezier.normals import corner_sines
from ...patchwork.batch import merge
from ...patchwork.cells import Cells, bisect, edges_to_split, pieces, whole_cells
from ...patchwork.gaps import weld_gaps
from ...patchwork.smoothness import Smoothness, classify
from ...patchwork.surface import Surface
from .thin_pieces import THIN, Shapes, shapes_of
from .unknown_normals import blurring_gaps, pole_noise, welded_shut

_CURED = 1e-3  # the least weight of a cured cell over its largest: the quadrature copes with it
_SINGULAR = 1e-5  # the sine of a corner's angle: what five decimals leave of none
# Degrees: up to here a join that is declared smooth is blended, and beyond it left.
_SLIGHT_KINK = 5


@dataclass(frozen=True, eq=False)
class Source:
    surface: Surface  # moved by -shift
    shift: Floats
    moved: Floats | None  # (P,): if its patches are pieces of the given ones, how far from them
    smoothness: Smoothness
    reach: Floats  # (P,): each patch's largest coordinate
    heaviest: Floats  # (P,): its largest weight in magnitude
    positive: Bools  # (P,): all its weights are positive

    @property
    def welded(self) -> bool:
        return self.moved is not None

    @cached_property
    def gaps(self) -> Floats:
        """(P,): about how far welding moves each patch's boundary."""
        return weld_gaps(self.surface)

    @cached_property
    def blur(self) -> Floats:
        return blurring_gaps(self.surface, self.gaps)

    @cached_property
    def noise(self) -> Floats:
        return pole_noise(self.surface, self.smoothness)

    @cached_property
    def blended(self) -> Bools:
        """(J,): the join is smooth, or is declared so and kinks only slightly.

        A patch that welding has shut has no normal to blend.
        """
        blended, joins = self.smoothness.smooth, self.surface.topology.joins
        if self.surface.creases is not None:
            declared = ~self.surface.creases.ravel()[joins].any(axis=1)
            blended |= declared & (self.smoothness.kinks <= _SLIGHT_KINK)
        return blended & ~welded_shut(self.surface, self.gaps)[joins // 3].any(axis=1)


def centred(surface: Surface, moved: Floats | None = None) -> Source:
    """Move a far model to the origin, along the axes where subtraction is exact."""
    low = np.min([batch.points.min(axis=0).min(axis=0) for batch in surface.batches], axis=0)
    high = np.max([batch.points.max(axis=0).max(axis=0) for batch in surface.batches], axis=0)
    middle = (low + high) / 2
    shift = np.where(np.abs(middle) > 2 * (high - low), middle, 0)
    near = surface
    if shift.any():
        batches = tuple(replace(batch, points=batch.points - shift) for batch in surface.batches)
        near = replace(surface, batches=batches, known_topology=surface.topology)
    reach, heaviest, lightest = np.empty((3, len(surface)))
    for batch in near.batches:
        reach[batch.index] = np.abs(batch.points).max(axis=(1, 2))
        heaviest[batch.index] = np.abs(batch.full_weights()).max(axis=1)
        lightest[batch.index] = batch.full_weights().min(axis=1)
    return Source(near, shift, moved, classify(near), reach, heaviest, lightest > 0)


@dataclass(frozen=True, eq=False)
class Pieces:
    source: Source
    cells: Cells
    exact: Surface  # the rational triangle of each cell

    def split(self, cells: Cells, marked: Bools) -> tuple["Pieces", Ints, Bools]:
        """As `bisect`, of these pieces' cells with the sides to split first."""
        cells, parent, new = bisect(cells, marked)
        return self.recut(cells, parent, new), parent, new

    def recut(self, cells: Cells, parent: Ints, new: Bools) -> "Pieces":
        """The pieces over other cells. Those that are not new are taken from their parents."""
        whole, kept, cut = self.source.surface, np.flatnonzero(~new), np.flatnonzero(new)
        batches = [replace(b, index=kept[b.index]) for b in self.exact.select(parent[kept])]
        for batch in pieces(whole, cells.source[cut], cells.domain[cut]):
            batches.append(replace(batch, index=cut[batch.index]))
        exact = Surface(
            merge(batches),
            whole.groups[cells.source],
            whole.group_names,
            barycentric(cells.domain) @ whole.uvs[cells.source],
            known_topology=cells.topology,
        )
        return Pieces(self.source, cells, exact)

    @cached_property
    def weight_range(self) -> Floats:
        """(2, C): the least and the largest weight of each cell."""
        extremes = np.empty((2, len(self.cells)))
        for batch in self.exact.batches:
            weights = batch.full_weights()
            extremes[:, batch.index] = weights.min(axis=1), weights.max(axis=1)
        return extremes

    @cached_property
    def rounding(self) -> Floats:
        """(C,): how far cutting a cell out, and moving the result back, can shift a point."""
        source, patches = self.source, self.cells.source
        # Positive weights are only ever averaged; mixed signs cancel.
        growth = np.where(
            source.positive[patches], 1, source.heaviest[patches] / self.weight_range[0]
        )
        cutting = (8 * self.exact.degrees + 16) * source.reach[patches] * growth
        # Pieces that welding cut were cut before the move.
        moves = 8 * self.exact.degrees + 16 if source.welded else 1
        return EPSILON * (cutting + np.linalg.norm(source.shift) * moves)

    @cached_property
    def slack(self) -> Floats:
        """(C,): what a bound on the distance from the piece must add, to hold for the source."""
        moved = self.source.moved
        return self.rounding if moved is None else self.rounding + moved[self.cells.source]

    @cached_property
    def kink_blur(self) -> Floats:
        """(C,): the noise in the source's points that excuses a kink beside a pole."""
        return (self.source.blur + self.source.noise)[self.cells.source]

    @cached_property
    def blur(self) -> Floats:
        """(C,): how well rounding and welding let a piece's points be known."""
        return self.rounding + self.source.blur[self.cells.source]

    @cached_property
    def polynomial_degrees(self) -> Ints:
        """(C,): the degree at which a fit is exact, or 0 if the piece is rational."""
        return np.where(self.weight_range[0] == self.weight_range[1], self.exact.degrees, 0)

    @cached_property
    def shapes(self) -> Shapes:
        return shapes_of(self.exact)

    @cached_property
    def short_sides(self) -> Bools:
        """(C, 3): the side that runs across a thin piece."""
        return (self.shapes.ratios < THIN)[:, None] & (self.shapes.short[:, None] == np.arange(3))

    @cached_property
    def corner_sines(self) -> Floats:
        """(C, 3): the sine of each corner's angle, over the piece's width; 0 at a pole."""
        sines = np.empty((len(self.cells), 3))
        for batch in self.exact.batches:
            sines[batch.index] = corner_sines(batch.points, self.blur[batch.index])
        return sines / np.minimum(self.shapes.ratios, 1)[:, None]

    @property
    def singular_corners(self) -> Bools:
        """(C, 3): the piece has no tangent plane at the corner."""
        return self.corner_sines < _SINGULAR

    @cached_property
    def source_sides(self) -> Ints:
        return self.cells.source_sides()

    @cached_property
    def _source_joins(self) -> Ints:
        """(J,): the source's join that each join lies on, or -1 inside a patch."""
        topology = self.source.surface.topology
        join_of_side = np.full(topology.edges.size + 1, -1)
        join_of_side[topology.joins] = np.arange(len(topology.joins))[:, None]
        return join_of_side[self.source_sides.ravel()[self.cells.topology.joins[:, 0]]]

    @cached_property
    def source_kinks(self) -> Floats:
        """(J,): the source's own kink at each join of cells."""
        return np.append(self.source.smoothness.kinks, 0.0)[self._source_joins]

    @cached_property
    def smooth(self) -> Bools:
        return np.append(self.source.smoothness.smooth, True)[self._source_joins]

    @cached_property
    def blended(self) -> Bools:
        return np.append(self.source.blended, True)[self._source_joins]

    @cached_property
    def c1(self) -> Bools:
        return np.append(self.source.smoothness.c1, True)[self._source_joins]


def positive_pieces(source: Source) -> Pieces:
    """One cell a patch, but split until no weight is zero or negative."""
    result = Pieces(source, whole_cells(source.surface), source.surface)
    while True:
        lightest, heaviest = result.weight_range
        sick = ~source.positive[result.cells.source] & (lightest <= _CURED * heaviest)
        if not sick.any():
            return result
        result = result.split(
            result.cells, edges_to_split(result.cells, result.cells.base_edges[sick])
        )[0]
