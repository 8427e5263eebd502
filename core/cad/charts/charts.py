r"""A flat map of each face, in which its triangles are laid out.

The map is the face's (u, v), scaled so that a unit of length turns the surface by about a radian.
Well-shaped triangles in it are long where the surface is straight. A side of the (u, v) box that
is a pole shrinks to a point, so no triangle needs a collapsed side:

     v  +----pole----+            pole
        |            |     ->    /    \
        +------------+ u        +------+
"""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, by_value, norm
from ...planar.polygons import Points
from ..geometry.curves import turns
from ..geometry.surfaces import Surfaces
from .rulings import Rulings
from .strips import find_strips

_LINES, _STEPS = 5, 32  # across a face, and along each: two steps or more for a spline's span
_POLE = 1e-5  # a side's length over that of the lines beside it: files close poles to five digits
_LEAST_RISE = 2.0  # towards a pole, so that the triangles round it are not all flat


class Charts:
    def __init__(
        self, surfaces: Surfaces, collapsed: Bools, accuracies: Floats, degree: int
    ) -> None:
        """`collapsed` (F, 2, 2) marks the sides of the boxes that the file calls poles."""
        boxes, count = surfaces.boxes, len(surfaces.boxes)
        self._centres = boxes.mean(axis=1)
        self._extents = boxes[:, 1] - boxes[:, 0]
        self.scales: Floats = np.ones((count, 2))
        self.poles = np.zeros((count, 2, 2), bool)  # at the low or the high end of u or of v
        self._extents[surfaces.is_plane] = 1
        curved = np.flatnonzero(~surfaces.is_plane)

        lengths, turning = self._lines(surfaces, curved)
        longest = lengths.max(axis=2)
        self.widths: Floats = np.full(count, np.inf)  # in space, of the box of a curved face
        self.widths[curved] = longest.min(axis=1)
        poles = (lengths[..., [0, -1]] <= _POLE * longest[..., None])[:, ::-1].swapaxes(1, 2)
        poles |= collapsed[curved]
        poles[poles[..., 1].any(axis=1), :, 0] = False
        # A line that is only a point turns at random.
        turning *= lengths > 1e-2 * longest[..., None]
        scales = turning.max(axis=2) + longest / (np.hypot(*longest.T)[:, None] + TINY) + 1e-9
        self.scales[curved] = np.where(poles.any(axis=1), np.maximum(scales, _LEAST_RISE), scales)
        self.poles[curved] = poles
        self.has_pole: Bools = np.count_nonzero(self.poles, axis=(1, 2)) > 0
        # Lines from one pole to another are not straight in the chart.
        pinches = self.poles.sum(axis=1)[:, ::-1]
        straight = surfaces.is_free[:, None] & (pinches < 2)
        strips = find_strips(surfaces, np.flatnonzero(straight), accuracies, degree)
        self.rulings = Rulings(strips, self.scales, pinches > 0)
        self.scales = self.rulings.scales

    def _lines(self, surfaces: Surfaces, faces: Ints) -> Floats:
        """(2, N, 2, L): the lengths of a few lines along u and along v, and how far they turn."""
        found = np.empty((2, len(faces), 2, _LINES))
        spans = surfaces.spans(faces, self._from_box(faces, np.array([[-0.5 - 0.5j, 0.5 + 0.5j]])))
        # Too few samples would step over the coils of a spring.
        for level, rows in by_value(np.ceil(np.log2(np.maximum(spans / 16, 1))).astype(np.intp)):
            samples = (_STEPS << level) + 1
            across, along = np.meshgrid(
                *(np.linspace(-0.5, 0.5, n) for n in (_LINES, samples)), indexing="ij"
            )
            grid = np.stack([along + 1j * across, across + 1j * along]).ravel()
            points = surfaces.at(faces[rows], self._from_box(faces[rows], grid[None]))[0]
            legs = np.diff(points.reshape(3, len(rows), 2, _LINES, samples))
            found[:, rows] = norm(legs).sum(axis=-1), turns(legs).sum(axis=-1)
        return found

    def stretched(self, faces: Ints, places: Points) -> tuple[Floats, Floats]:
        """Places (N, G) in the coordinates of the rulings."""
        (cu, cv), (eu, ev) = (a[faces].T[..., None] for a in (self._centres, self._extents))
        x, y = (places.real - cu) / eu, (places.imag - cv) / ev
        return self.rulings.stretched(faces, 0, x), self.rulings.stretched(faces, 1, y)

    def flat(self, faces: Ints, places: Points) -> Points:
        """Places (N, G) on faces, in their maps."""
        (x, y), (su, sv) = self.stretched(faces, places), self.scales[faces].T[..., None]
        if self.has_pole[faces].any():
            x, y = x * self._width(faces, 1, y), y * self._width(faces, 0, x)
        return su * x + 1j * sv * y

    def places(self, faces: Ints, flat: Points) -> Points:
        """The way back. At a pole it gives one of many."""
        x, y = self._unpinched(faces, flat)
        x, y = self.rulings.unstretched(faces, 0, x), self.rulings.unstretched(faces, 1, y)
        return self._from_box(faces, x + 1j * y)

    def zones(self, faces: Ints, ends: Points) -> Ints:
        """(2, N, 2): in u and in v, the rulings' zones at the ends (N, 2) of straight edges."""
        coordinates = self._unpinched(faces, ends)
        shares = np.minimum(np.abs(np.diff(ends)), 1)
        zones = np.stack([self.rulings.zones(faces, a, coordinates[a], shares) for a in (0, 1)])
        if self.has_pole[faces].any():
            pinched = self.poles[faces].sum(axis=1).T[::-1, :, None] > 0
            zones = np.where(pinched & self.at_pole(faces, ends), zones[..., ::-1], zones)
        return zones

    def beyond(self, faces: Ints, axes: Ints, rulings: Ints, flat: Points) -> Floats:
        """(N, G): a linear function of the chart that is 0 on each row's ruling."""
        su, sv = self.scales[faces].T[..., None]
        x, y, positions = flat.real / su, flat.imag / sv, self.rulings.positions[rulings, None]
        in_u = x - positions * self._width(faces, 1, y)
        return np.where(axes[:, None] == 0, in_u, y - positions * self._width(faces, 0, x))

    def at_pole(self, faces: Ints, flat: Points) -> Bools:
        su, sv = self.scales[faces].T[..., None]
        return self._width(faces, 1, flat.imag / sv) * self._width(faces, 0, flat.real / su) < 1e-5

    def _unpinched(self, faces: Ints, flat: Points) -> tuple[Floats, Floats]:
        su, sv = self.scales[faces].T[..., None]
        x, y = flat.real / su, flat.imag / sv
        if not self.has_pole[faces].any():
            return x, y
        reach = np.where(self.has_pole[faces], 0.55, np.inf)[:, None]
        x, y = x / (self._width(faces, 1, y) + 1e-16), y / (self._width(faces, 0, x) + 1e-16)
        return x.clip(-reach, reach), y.clip(-reach, reach)

    def _from_box(self, faces: Ints, box: Points) -> Points:
        (cu, cv), (eu, ev) = (a[faces].T[..., None] for a in (self._centres, self._extents))
        return cu + eu * box.real + 1j * (cv + ev * box.imag)

    def _width(self, faces: Ints, axis: int, t: Floats) -> Floats:
        """How much of the box's width is left, at t in [-1/2, 1/2] along an axis."""
        low, high = self.poles[faces, :, axis].T[..., None]
        width = np.where(low, 0.5 + t, 1) * np.where(high, 0.5 - t, 1) * np.where(low & high, 4, 1)
        return np.maximum(width, 0)
