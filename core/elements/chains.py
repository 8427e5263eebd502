"""The borders of the regions, as *chains* of sides from one corner of the model to the next.

Elements keep the corners, but no other vertex of the patches. Each region beside a chain has its
own *use* of it. A point of a chain is given by its share of the chain's length.

     corner  o---+-----+--+----o  corner         +  a vertex of the patches
             0      0.4        1
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit
from ..patchwork.atlas import on_sides
from ..patchwork.topology import components, first_of_each, next_side
from ..planar.polygons import loops_of
from ..runs import expand, starts_of
from .ground import DIRECTIONS, Ground

_KINK = np.radians(0.5)  # within an edge of the model; the sides' own fits kink far less
_STEPS = 8  # along a side, for its length


class Chains:
    def __init__(self, ground: Ground) -> None:
        self._ground, topology = ground, ground.surface.topology
        self.sides, starts, following = self._in_order()
        # By use.
        self._firsts = np.flatnonzero(starts)
        self._counts = np.diff(self._firsts, append=len(self.sides))
        lasts = self._firsts + self._counts - 1
        self.following: Ints = np.searchsorted(self._firsts, following[lasts])
        self.first_sides: Ints = self.sides[self._firsts]
        self.regions: Ints = ground.regions[self.first_sides // 3]
        ways = 2 * topology.edges.ravel()[self.sides] + topology.backward.ravel()[self.sides]
        keys, against = np.divmod(np.minimum.reduceat(ways, self._firsts), 2)
        _, leaders, chains = np.unique(keys, return_index=True, return_inverse=True)
        self.chains: Ints = chains
        self.backward: Bools = against != against[leaders[chains]]
        self.openings: Floats = self._angles(self.sides[lasts], self.first_sides[self.following])

        # By chain.
        self.leaders: Ints = leaders  # a use that runs with it
        ends = np.column_stack([self.first_sides, next_side(self.sides[lasts])])[leaders]
        self.ends: Ints = topology.corners.ravel()[ends]  # vertices
        self.is_exact: Bools = np.bincount(chains, ground.unmapped[self.first_sides // 3]) > 0
        owners, steps = expand(_STEPS * self._counts[leaders] + 1)
        self._steps = steps / _STEPS
        points = self.frames(leaders[owners], self._steps)[0]
        legs = norm(np.diff(points, prepend=points[:, :1])) * (steps > 0)
        self.lengths: Floats = np.bincount(owners, legs).astype(float)
        legs = legs / (self.lengths[owners] + TINY) + 1e-9 * (steps > 0)
        sums = np.cumsum(legs)
        sums -= sums[steps == 0][owners]
        self._keys = 2 * owners + sums / sums[np.r_[steps[1:] == 0, True]][owners]

    def __len__(self) -> int:
        return len(self.leaders)

    def vertex_shares(self, each: int) -> tuple[Ints, Floats]:
        """Chains, and the shares at which their sides are cut into so many parts."""
        keys = self._keys[self._steps * each % 1 == 0]
        return (keys // 2).astype(np.intp), keys % 2

    def steps(self, chains: Ints, shares: Floats) -> Floats:
        """From shares of the length to the sides that were passed, with a fraction of the next."""
        return np.interp(2 * chains + shares.clip(0, 1), self._keys, self._steps)

    def on_sides(self, uses: Ints, steps: Floats) -> tuple[Ints, Floats]:
        """Each use's own side at these steps along its chain, and the fraction along that."""
        counts = self._counts[uses]
        steps = np.where(self.backward[uses], counts - steps, steps)
        whole = np.minimum(steps.astype(np.intp), counts - 1)
        return self.sides[self._firsts[uses] + whole], steps - whole

    def spots(self, uses: Ints, shares: Floats) -> tuple[Ints, Floats]:
        return on_sides(*self.on_sides(uses, self.steps(self.chains[uses], shares)))

    def frames(self, uses: Ints, steps: Floats) -> Floats:
        """(3, 3, n): points, unit tangents in the direction of the uses, and normals."""
        return self._frames(*self.on_sides(uses, steps))

    def at(self, uses: Ints, shares: Floats) -> Floats:
        return self.frames(uses, self.steps(self.chains[uses], shares))

    def uses_of(self, chains: Ints) -> tuple[Ints, Ints]:
        """Each row of `chains` once for each of its uses, and those."""
        counts = np.bincount(self.chains)
        rows, places = expand(counts[chains])
        return rows, np.argsort(self.chains, kind="stable")[
            starts_of(counts)[chains[rows]] + places
        ]

    def form_wedges(self, first: Ints, second: Ints, angle: float) -> Bools:
        """Whether these uses meet at a corner that is sharper than the angle."""
        sharp = np.where(self.openings < angle, self.following, -2)
        found: Bools = (sharp[first] == second) | (sharp[second] == first)
        return found

    def _frames(self, sides: Ints, fractions: Floats) -> Floats:
        points, du, dv = self._ground.atlas.space.frames(*on_sides(sides, fractions))
        first, second = DIRECTIONS[:, sides % 3]
        return np.stack([points, unit(first * du + second * dv), unit(cross(du, dv))])

    def _angles(self, arriving: Ints, leaving: Ints) -> Floats:
        """Within the region, from a little below 0 for a cusp that a file's error has crossed."""
        _, back, one = self._frames(arriving, np.ones(len(arriving)))
        _, ahead, other = self._frames(leaving, np.zeros(len(leaving)))
        sines = norm(cross(back, ahead)) * np.where(dot(cross(back, ahead), one + other) < 0, -1, 1)
        angles = np.pi - np.arctan2(sines, dot(back, ahead))
        # A cusp has one patch in its corner, and the end of a slit has many.
        return np.where((angles > 1.5 * np.pi) & (arriving // 3 == leaving // 3), 0, angles)

    def _in_order(self) -> tuple[Ints, Bools, Ints]:
        """The border's sides loop by loop, which start at a corner, and the row after each."""
        ground, topology = self._ground, self._ground.surface.topology
        sides = np.flatnonzero(ground.borders)
        rows, leaving = np.arange(len(sides)), np.empty(len(ground.fans), np.intp)
        leaving[ground.fans[sides]] = rows
        following = leaving[ground.fans[next_side(sides)]]
        edges, vertices = topology.edges.ravel()[sides], topology.corners.ravel()[sides]
        corners = np.bincount(topology.ends[np.unique(edges)].ravel()) != 2
        named = np.where(ground.unmapped[sides // 3], -1, ground.atlas.maps.edges.ravel()[sides])
        tangents = [self._frames(sides, np.full(len(sides), end))[1] for end in (0.0, 1.0)]
        kinked = dot(tangents[1], tangents[0][:, following]) < np.cos(_KINK)
        corners[vertices[following[kinked | (named < 0) | (named != named[following])]]] = True
        loops = components(len(sides), rows, following)
        lowest = np.full(loops.max() + 1, len(corners))
        np.minimum.at(lowest, loops, vertices)
        corners[lowest[np.bincount(loops, corners[vertices]) == 0]] = True
        starts = corners[vertices]
        first = np.argsort(~starts, kind="stable")
        order = np.concatenate(loops_of(first, following[first]))
        return sides[order], starts[order], first_of_each(order, len(order))[following[order]]
