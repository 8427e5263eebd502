"""The surface that elements are laid on: its nearest points, and which of its regions are flat."""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ..bezier.basis import barycentric, corner_points, lattice
from ..patchwork.atlas import Atlas, on_sides
from ..patchwork.maps import Kind
from ..patchwork.topology import sum_by
from ..planar.polygons import Points
from .regions import Regions

DIRECTIONS = np.array([[1.0, -1, 0], [0, 1, -1]])  # of each side, in its patch's parameters
# Of what an element may err: a face so near its plane needs no samples; and those of the others.
_FLAT = _PRECISION = 0.02
_SMOOTH = 1e-4  # of its length: noise in samples that leaves an element's normals alone
_BESIDE, _BEYOND = 1e-3, 0.02  # how far a patch is continued, in its shares: inside, at a border
_INWARD = 0.01  # of a patch: in its very corner the normal may be noise
_MOST_STEPS = 24  # of Newton's method, a step into the next patch counted


@dataclass(frozen=True, eq=False)
class Feet:
    """The points of the surface that are nearest to some others."""

    patches: Ints
    parameters: Floats  # (2, n)
    points: Floats  # (3, n)
    misses: Floats  # (n,): how far they lie outside their regions


class Ground(Regions):
    def __init__(self, atlas: Atlas, kept: Bools, diagonals: Ints, allowed: Floats) -> None:
        """Elements may leave the patches by `allowed` (P,)."""
        super().__init__(atlas, kept, diagonals)
        self._bulges, heights = self._departures()
        # By region.
        self.allowed: Floats = -self.largest_of(-allowed)
        self.heights: Floats = self.largest_of(heights)  # from its plane
        self.is_flat: Bools = self.heights <= _FLAT * self.allowed

    def corner_normals(self, sides: Ints) -> Floats:
        """(3, n): the mean normal of the region's patches round the start of each side."""
        corners = np.flatnonzero(np.isin(self.fans, self.fans[sides]))
        patches, at = on_sides(corners, np.zeros(len(corners)))
        _, du, dv = self.atlas.space.frames(patches, at + _INWARD * (1 / 3 - at))
        sums = sum_by(self.fans[corners], unit(cross(du, dv)), len(self.fans))
        return sums[:, self.fans[sides]] / np.bincount(self.fans)[self.fans[sides]]

    def feet(self, patches: Ints, guesses: Points, targets: Floats, precision: Floats) -> Feet:
        """Of targets (3, n), from patches and places near them. Points are right to `precision`."""
        return self._settled(*self.under(patches, guesses), targets, precision)

    def sure_feet(self, patches: Ints, guesses: Points, targets: Floats, lengths: Floats) -> Feet:
        """Of targets that lie over their regions, as samples of elements with these lengths."""
        allowed = self.allowed[self.regions[patches]]
        precision = np.minimum(_PRECISION * allowed, _SMOOTH * lengths)
        feet = self.feet(patches, guesses, targets, precision)
        if len(lost := np.flatnonzero(feet.misses > allowed / 2)):
            spots = self.sought(patches[lost], guesses[lost])
            again = self._settled(*spots, targets[:, lost], precision[lost])
            better = again.misses < feet.misses[lost]
            for array, new in zip(vars(feet).values(), vars(again).values(), strict=True):
                array[..., lost[better]] = new[..., better]
        return feet

    def _settled(self, patches: Ints, at: Floats, targets: Floats, precision: Floats) -> Feet:
        feet = Feet(patches, at, np.empty_like(targets), np.empty(len(patches)))
        rows = np.arange(len(patches))
        for _ in range(_MOST_STEPS):
            parts = chunks(len(rows), 8)
            left = [self._step(feet, rows[part], targets, precision) for part in parts]
            if not len(rows := np.concatenate([rows[:0], *left])):
                break
        return feet

    def _step(self, feet: Feet, rows: Ints, targets: Floats, precision: Floats) -> Ints:
        """One of Gauss and Newton, which ends at the side of a patch. Gives who needs another."""
        patches, at = feet.patches[rows], feet.parameters.take(rows, axis=1)
        here, du, dv = self.atlas.space.frames(patches, at)
        move = in_frame(du, dv, targets.take(rows, axis=1) - here)
        step = du * move[0] + dv * move[1]
        # The tangent plane is off by the square of the move, times the patch's bending.
        going = 8 * self._bulges[patches] * dot(move, move) > precision[rows]
        feet.points[:, rows], feet.misses[rows] = here + step, norm(step) * going
        feet.parameters[:, rows] = new = at + move
        beyond = -_side_shares(new).min(axis=0)
        if len(out := np.flatnonzero(beyond > _BESIDE)):
            du, dv, own = du[:, out], dv[:, out], rows[out]
            longest = np.maximum(np.maximum(norm(du), norm(dv)), norm(du - dv))
            feet.misses[own] = beyond[out] * norm(cross(du, dv)) / (longest + TINY)
            start, move = at[:, out], move[:, out]
            onward, at, time, side = self._to_side(patches[out], start, move)
            # At a border, the rest of the move slides along it.
            held = np.flatnonzero((time < 1) & (onward == patches[out]))
            way = DIRECTIONS[:, side[held]]
            along = du[:, held] * way[0] + dv[:, held] * way[1]
            slide = (1 - time[held]) * dot(step[:, out[held]], along) / (dot(along, along) + TINY)
            onward[held], at[:, held], *_ = self._to_side(onward[held], at[:, held], slide * way)
            feet.patches[own], feet.parameters[:, own] = onward, at
            moved = (onward != patches[out]) | (np.abs(at - start).max(axis=0) > _BESIDE)
            going[out] = np.where(time < 1, moved, going[out])
        return rows[going]

    def _to_side(
        self, patches: Ints, at: Floats, move: Floats
    ) -> tuple[Ints, Floats, Floats, Ints]:
        """The spots where moves leave their patches, in the next if there is one, how much of each
        move that takes, and the side."""
        across, ends = self.across[:, patches], _side_shares(at + move)
        limits = np.where(across < 0, -_BEYOND, 0)
        starts = np.maximum(_side_shares(at), limits)
        leaves = ends < limits - _BESIDE
        times = np.where(leaves, (starts - limits) / np.where(leaves, starts - ends, 1), 1)
        side, column = times.argmin(axis=0), np.arange(len(patches))
        time, onward, patches = times[side, column], across[side, column], patches.copy()
        at = at + time * move
        hops = (time < 1) & (onward >= 0)
        along = _side_shares(at)[side - 1, column].clip(0, 1)
        patches[hops], at[:, hops] = on_sides(onward[hops], 1 - along[hops])
        return patches, at, time, side

    def _departures(self) -> tuple[Floats, Floats]:
        """(P,) twice: of each net from its flat triangle, and from the plane of a plane face."""
        atlas, (bulges, heights) = self.atlas, np.empty((2, len(self.surface)))
        for batch in self.surface.batches:
            flat = barycentric(lattice(batch.degree)) @ batch.points[:, corner_points(batch.degree)]
            bulges[batch.index] = norm((batch.points - flat).T).max(axis=0)
            origins, _, _, normals = atlas.planes[..., None, atlas.faces[batch.index]]
            heights[batch.index] = np.abs(dot(batch.points.T - origins, normals)).max(axis=0)
        return bulges, np.where(self.kinds == Kind.PLANE, heights, np.inf)


def in_frame(first: Floats, second: Floats, vectors: Floats) -> Floats:
    """(2, n): the multiples of two vectors (3, n) whose sum is nearest to a third."""
    e, f, g = dot(first, first), dot(first, second), dot(second, second)
    a, b = dot(vectors, first), dot(vectors, second)
    return np.stack([a * g - b * f, b * e - a * f]) / (np.abs(e * g - f * f) + 1e-15 * e * g + TINY)


def _side_shares(at: Floats) -> Floats:
    """(3, n): the share of the corner across from each side, which is 0 on that side."""
    return np.stack([at[1], 1 - at[0] - at[1], at[0]])
