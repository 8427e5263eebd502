"""The surfaces of a model's faces. A place on one is the complex number u + i v.

Points have the shape (3, N, G): coordinate, face, sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, unit
from ...planar.polygons import Points
from ..kernel.plain import Face
from .splines import Splines

_NO_FRAME = ((0.0, 0.0, 0.0),) * 4
_PROJECTIONS = 10  # steps: three do from a good guess, and the rest are for halving beside a pole
_OVERHANG = 1e-3  # of a face's parameters: how far beyond its spline's end a trim may stray


@dataclass(frozen=True, eq=False)
class Feet:
    """The nearest points of surfaces."""

    places: Points  # (N, G)
    points: Floats  # (3, N, G)
    normals: Floats  # (3, N, G): dS/du x dS/dv, of length one


class Surfaces:
    def __init__(self, faces: Sequence[Face], boxes: Floats) -> None:
        """`boxes` (F, 2, 2) holds the least and the largest (u, v) of each curved face."""
        self.boxes = boxes
        frames = np.array([face["frame"] or _NO_FRAME for face in faces]).reshape(-1, 4, 3)
        self._frames = frames.transpose(1, 2, 0)[..., None]
        profiles = np.array([face["profile"] or (0.0,) * 5 for face in faces]).reshape(-1, 5)
        self._profiles = profiles.T[..., None]
        self.is_free: Bools = np.array([face["spline"] is not None for face in faces], bool)
        self.is_plane: Bools = ~self.is_free & ~profiles.any(axis=1)
        self._splines = Splines([face["spline"] for face in faces if face["spline"]])
        self._numbers = np.cumsum(self.is_free) - 1
        # A cone's other half, and the inside of a torus without a hole, have negative radii.
        middle = boxes[:, :, 1].mean(axis=1)
        radii = profiles[:, 0] + profiles[:, 1] * middle + profiles[:, 2] * np.cos(middle)
        self._sides = np.where(radii < 0, -1.0, 1.0)[:, None]

        low, high = boxes[self.is_free].swapaxes(0, 1)
        knots, extent = (self._splines.u, self._splines.v), high - low
        ends = np.array([(k.low, k.high) for k in knots]).transpose(1, 2, 0)
        # A box without width comes from paths that are wrong, and must not hold the feet back.
        margins = np.where(extent < _OVERHANG * (ends[1] - ends[0]), ends[1] - ends[0], extent / 8)
        extent = np.maximum(extent, _OVERHANG * (ends[1] - ends[0]))
        ends += (
            np.where(np.array([k.periodic for k in knots]).T, np.inf, _OVERHANG * extent)
            * np.array([-1, 1])[:, None, None]
        )
        self._limits = np.stack(
            [np.maximum(ends[0], low - margins), np.minimum(ends[1], high + margins)]
        )

    def at(self, faces: Ints, places: Points) -> Floats:
        """(3, 3, N, G): points, and derivatives in u and in v."""
        result = np.empty((3, 3, *places.shape))
        flat, free = self.is_plane[faces], self.is_free[faces]
        if flat.any():
            origin, x, y, _ = self._frames[:, :, faces[flat]]
            result[0][:, flat] = origin + places[flat].real * x + places[flat].imag * y
            result[1][:, flat], result[2][:, flat] = x, y
        if (turned := ~flat & ~free).any():
            result[:, :, turned] = self._revolved(faces[turned], places[turned])
        if free.any():
            which, own = (
                np.repeat(self._numbers[faces[free]], places.shape[1]),
                places[free].ravel(),
            )
            frames = self._splines.frames(which, own.real, own.imag)
            result[:, :, free] = frames.reshape(3, 3, -1, places.shape[1])
        return result

    def project(self, faces: Ints, guesses: Points, points: Floats, precision: Floats) -> Feet:
        """The points' feet near the guesses (N, G), to a `precision` (N,) along the surface."""
        feet = Feet(np.empty_like(guesses), np.empty_like(points), np.empty_like(points))
        flat, free = self.is_plane[faces], self.is_free[faces]
        for rows, way in (flat, self._onto_planes), (~flat & ~free, self._onto_revolved):
            if rows.any():
                found = way(faces[rows], guesses[rows], points[:, rows])
                feet.places[rows], feet.points[:, rows], feet.normals[:, rows] = found
        if free.any():
            count = guesses.shape[1]
            which, close = (np.repeat(a[free], count) for a in (self._numbers[faces], precision))
            found = self._onto_splines(
                which, guesses[free].ravel(), points[:, free].reshape(3, -1), close
            )
            feet.places[free] = found[0].reshape(-1, count)
            feet.points[:, free], feet.normals[:, free] = (
                a.reshape(3, -1, count) for a in found[1:]
            )
        return feet

    def spans(self, faces: Ints, places: Points) -> Ints:
        """(N,): the most polynomial pieces that the places (N, G) spread over, in u or in v."""
        counts, free = np.ones(len(faces), np.intp), self.is_free[faces]
        for knots, t in (self._splines.u, places[free].real), (self._splines.v, places[free].imag):
            between = knots.spans_between(self._numbers[faces[free]], t.min(axis=1), t.max(axis=1))
            counts[free] = np.maximum(counts[free], between)
        return counts

    def knots(self, rows: Ints) -> tuple[Ints, Floats, Bools]:
        """Those of these rows, 2 face + axis: each one's row, its fraction of the face's box, and
        whether the surface may kink there.
        """
        found = []
        for axis, knots in enumerate((self._splines.u, self._splines.v)):
            faces = np.flatnonzero(self.is_free)[knots.owners]
            low, high = self.boxes[faces, :, axis].T
            t, period = knots.breaks - low, (knots.high - knots.low)[knots.owners]
            t = np.where(knots.periodic[knots.owners], t % period, t) / (high - low + TINY)
            kept = np.isin(2 * faces + axis, rows)
            found.append((2 * faces[kept] + axis, t[kept], knots.may_kink[kept]))
        own, fractions, may_kink = map(np.concatenate, zip(*found, strict=True))
        return own, fractions, may_kink

    def _revolved(self, faces: Ints, places: Points) -> Floats:
        origin, x, y, z = self._frames[:, :, faces]
        r0, r1, r2, h1, h2 = self._profiles[:, faces]
        u, v = places.real, places.imag
        cos_u, sin_u, cos_v, sin_v = np.cos(u), np.sin(u), np.cos(v), np.sin(v)
        outward, radius = x * cos_u + y * sin_u, r0 + r1 * v + r2 * cos_v
        return np.stack(
            [
                origin + radius * outward + (h1 * v + h2 * sin_v) * z,
                radius * (y * cos_u - x * sin_u),
                (r1 - r2 * sin_v) * outward + (h1 + h2 * cos_v) * z,
            ]
        )

    def _onto_planes(self, faces: Ints, _: Points, points: Floats) -> tuple[Points, Floats, Floats]:
        origin, x, y, _z = self._frames[:, :, faces]
        normal, offsets = cross(x, y), points - origin
        feet = points - (offsets * normal).sum(axis=0) * normal
        places = (offsets * x).sum(axis=0) + 1j * (offsets * y).sum(axis=0)
        return places, feet, np.broadcast_to(normal, points.shape)

    def _onto_revolved(
        self, faces: Ints, guesses: Points, points: Floats
    ) -> tuple[Points, Floats, Floats]:
        origin, *axes = self._frames[:, :, faces]
        r0, r1, r2, h1, _ = self._profiles[:, faces]
        x, y, height = (((points - origin) * axis).sum(axis=0) for axis in axes)
        side = self._sides[faces]
        distance = np.maximum(np.hypot(x, y), TINY)
        radius, round_ = side * distance - r0, r2 != 0
        u = _nearest_turn(np.arctan2(side * y, side * x), guesses.real)
        v = np.where(
            round_,
            _nearest_turn(np.arctan2(height, radius), guesses.imag),
            radius * r1 + height * h1,
        )
        # The unit normal of the profile, and the distance from it.
        length = np.maximum(np.hypot(radius, height), TINY)
        out, up = np.where(round_, radius / length, h1), np.where(round_, height / length, -r1)
        above = radius * out + height * up - r2
        normals = (side * out / distance) * (x * axes[0] + y * axes[1]) + up * axes[2]
        handed = np.sign(dot(cross(axes[0], axes[1]), axes[2]))
        return u + 1j * v, points - above * normals, normals * (side * handed)

    def _onto_splines(
        self, which: Ints, guesses: Points, points: Floats, precision: Floats
    ) -> tuple[Points, Floats, Floats]:
        """Gauss-Newton steps. One that leads farther away is halved."""
        low, high = self._limits[:, which].swapaxes(1, 2)
        best = np.stack([guesses.real, guesses.imag]).clip(low, high)
        steps, nearest = np.zeros_like(best), np.full(len(which), np.inf)
        feet, normals = np.zeros((2, *points.shape))
        rows = np.arange(len(which))
        for turn in range(_PROJECTIONS):
            trial = best[:, rows] + steps[:, rows]
            here, du, dv = self._splines.frames(which[rows], *trial)
            offsets = points[:, rows] - here
            distances = dot(offsets, offsets)
            extent = high[:, rows] - low[:, rows]
            e, f, g, a, b = (
                dot(*p) for p in ((du, du), (du, dv), (dv, dv), (du, offsets), (dv, offsets))
            )
            # At a pole one derivative vanishes, and a step along it would have no end.
            damping = 1e-14 * (e * extent[0] ** 2 + g * extent[1] ** 2) / extent**2 + TINY**0.25
            e, g = e + damping[0], g + damping[1]
            step = np.stack([g * a - f * b, e * b - f * a]) / (e * g - f * f)
            step = (trial + step.clip(-extent / 8, extent / 8)).clip(
                low[:, rows], high[:, rows]
            ) - trial
            move = step[0] * du + step[1] * dv
            arrived = dot(move, move) <= precision[rows] ** 2
            gained = (distances <= nearest[rows]) | (turn == 0)
            own = rows[gained]
            steps[:, rows] = np.where(gained, step, steps[:, rows] / 2)
            best[:, own], nearest[own] = trial[:, gained], distances[gained]
            feet[:, own], normals[:, own] = (
                (here + arrived * move)[:, gained],
                cross(du, dv)[:, gained],
            )
            done = rows[gained & arrived]
            best[:, done] += steps[:, done]
            rows = rows[~(gained & arrived)]
            if not len(rows):
                break
        return best[0] + 1j * best[1], feet, unit(normals)


def _nearest_turn(angles: Floats, guesses: Floats) -> Floats:
    return angles + 2 * np.pi * np.rint((guesses - angles) / (2 * np.pi))
