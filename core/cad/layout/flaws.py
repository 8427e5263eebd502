"""Why a lifted triangle is split: it is far from its surface, tilts, folds, or is a cap."""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, norm
from ...bezier.basis import corner_points, net_degree
from ...bezier.normals import least_jacobians
from ...planar.polygons import turn
from .lifting import Lifted
from .outline import Outline

FINEST = 1e-2  # of the accuracy: what is closer is not split for its tilt or its tangles
TIP = 0.3  # in a chart, so about radians: less than this is not split for its normals
_LEAST_EVENNESS = 0.03  # leaves a fit of lower degree room to err without a fold
_NO_WIDTH = 1e-7  # of a triangle's length: its normal is rounding
_CAP = 0.5  # a corner's height, over its distance from the nearer end of the side across
_TILT = np.radians(1)  # shows in a reflection
_BLUR_SHARE = 0.1  # of a gap: so much a side wavers that is projected across it
# A cosine: the sides of a triangle turn too little for a sound surface to do so.
_TURNED_OVER = -0.5


class Flaws:
    def __init__(self, outline: Outline, triangles: Ints, lifted: Lifted) -> None:
        """Triangles are given by their half-edges (N, 3)."""
        self._outline, self._lifted, self._edges = outline, lifted, triangles // 2
        self._halves = triangles
        self._faces = outline.plan.edge_regions(self._edges[:, 0])
        self._accuracies = outline.accuracies[self._faces]
        # Beside a gap, the side that is projected onto the surface is itself no smoother.
        self._noise = _BLUR_SHARE * lifted.gaps
        # The triangle in its chart.
        chords = outline.plan.chords(triangles)
        self._lengths, self._longest = np.abs(chords), np.abs(chords).max(axis=1)
        self._bulges = self._lengths * outline.plan.bends(self._edges)
        self._heights = turn(chords[:, 0], chords[:, 1]) / (self._longest + TINY)
        # Where the surface itself turns over, no split gives its patches better normals.
        self._hopeless = self._at_tips() | (lifted.spreads < _TURNED_OVER)
        self.folded: Bools = self._uneven() & (lifted.evenness <= 0)

    def grave(self) -> Bools:
        """It folds, or is far off."""
        return self.folded | self._far() | (self._lifted.facings < 0)

    def edges_to_split(self) -> Ints:
        """Each flawed triangle's longest side, or for a fold the one that bulges across it."""
        far = self._far()
        uneven = self._uneven() & ~far & ~self._hopeless
        # A triangle that is turned over in its chart only multiplies.
        failed = np.flatnonzero(
            (far | uneven | (self._tilted() & ~self._hopeless)) & (self._heights > 0)
        )

        by_bulge = uneven & (self._bulges.max(axis=1) > self._heights / 4)
        sides = np.where(by_bulge, self._bulges.argmax(axis=1), self._lengths.argmax(axis=1))
        sizes = self._outline.lengths(self._edges[failed].ravel()).reshape(-1, 3).max(axis=1)
        least = np.maximum(self._accuracies, 2 * self._outline.blurs[self._faces])
        failed = failed[sizes > least[failed]]
        return self._edges[failed, sides[failed]]

    def cuts_across_caps(self) -> tuple[Ints, Floats]:
        """Edges, and fractions along them.

        In a narrow strip or band, a triangle whose corners lie almost in a line bends away from
        their plane. No solver takes it, and halving it gives more of its kind. So it is cut from
        its wide corner.
        """
        nets, ruled = self._lifted.nets, self._outline.charts.rulings.ruled[self._faces]
        corners = nets[:, corner_points(net_degree(nets))].T
        sides = np.roll(corners, -1, axis=1) - corners
        rows, longest = np.arange(len(nets)), norm(sides).argmax(axis=0)
        base, after = sides[:, longest, rows], sides[:, (longest + 1) % 3, rows]
        along = 1 + dot(base, after) / (dot(base, base) + TINY)
        heights = norm(cross(base, after)) / (dot(base, base) + TINY)
        capped = (heights < _CAP * np.minimum(along, 1 - along)) & (np.abs(along - 0.5) < 0.49)
        capped &= self._lifted.spreads >= _TURNED_OVER
        surfaces = self._outline.brep.surfaces
        capped &= (ruled.sum(axis=1) > 0) | ~(surfaces.is_plane | surfaces.is_free)[self._faces]
        capped[capped] = least_jacobians(nets[capped])[0] <= 0
        halves = self._halves[capped, longest[capped]]
        return halves // 2, np.where(halves % 2, 1 - along[capped], along[capped])

    def _far(self) -> Bools:
        return ~(self._lifted.errors <= np.maximum(self._accuracies, self._noise))

    def _tilted(self) -> Bools:
        """Its normal is off, as it can be on a small feature that is well within the accuracy."""
        worth = self._lifted.errors > np.maximum(FINEST * self._accuracies, self._noise)
        return (self._lifted.tilts > _TILT) & worth & ~self._outline.hairlines[self._faces]

    def _uneven(self) -> Bools:
        """It folds, or nearly. Between two borders it may be as pointed as the face is."""
        outline = self._outline
        borders = ((outline.edge_arcs[self._edges] >= 0) | outline.slants[self._edges]).sum(axis=1)
        uneven = self._lifted.evenness <= np.where(borders > 1, 0, _LEAST_EVENNESS)
        # Where a face has no width, no split gives it one.
        widths = np.maximum(self._heights, self._bulges.max(axis=1))
        return uneven & (widths > _NO_WIDTH * self._longest)

    def _at_tips(self) -> Bools:
        """A fillet that runs out often twists at its very tip, and splitting there makes folds."""
        return self._outline.charts.has_pole[self._faces] & (self._longest <= TIP)
