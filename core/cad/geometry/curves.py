"""The curves of a model's edges. Points have the shape (3, N, G): coordinate, curve, sample."""

from collections.abc import Sequence

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, dot, norm, unit
from ..kernel.plain import Edge
from .splines import Splines

_NO_CONIC = ((0.0, 0.0, 0.0),) * 4
CORNER = np.radians(0.5)  # less is the rounding of a file, and shades as smooth
JERK = 3  # a ratio of speeds at a knot: a draft evens out less
WIDEST_TURN = np.radians(105)  # of one polynomial: a quarter circle, with room to spare
_PROJECTIONS = 8  # steps: from a guess on the same arc, two or three do


class Curves:
    def __init__(self, edges: Sequence[Edge]) -> None:
        self.ranges = np.array([edge["range"] for edge in edges]).reshape(-1, 2)
        conics = np.array([edge["conic"] or _NO_CONIC for edge in edges]).reshape(-1, 4, 3)
        self._conics = conics.transpose(1, 2, 0)[..., None]
        self.is_spline: Bools = np.array([edge["spline"] is not None for edge in edges], bool)
        self.is_line: Bools = ~self.is_spline & ~conics[:, 1].any(axis=1)
        self._splines = Splines([edge["spline"] for edge in edges if edge["spline"]])
        self._numbers = np.cumsum(self.is_spline) - 1

    def at(self, edges: Ints, t: Floats) -> Floats:
        """(2, 3, N, G): points and derivatives at the parameters (N, G)."""
        result = np.empty((2, 3, *t.shape))
        free = self.is_spline[edges]
        centre, a, b, direction = self._conics[:, :, edges[~free]]
        cos, sin = np.cos(t[~free]), np.sin(t[~free])
        result[0][:, ~free] = centre + a * cos + b * sin + direction * t[~free]
        result[1][:, ~free] = b * cos - a * sin + direction
        if free.any():
            which, own = np.repeat(self._numbers[edges[free]], t.shape[1]), t[free].ravel()
            frames = self._splines.frames(which, own, own)
            result[:, :, free] = frames[:2].reshape(2, 3, -1, t.shape[1])
        return result

    def project(
        self, edges: Ints, t: Floats, points: Floats, within: Floats, precision: Floats
    ) -> tuple[Floats, Floats]:
        """The nearest parameters `within` (N, 2), from the guesses t, and the points there."""
        t, feet, rows = t.copy(), np.empty_like(points), np.arange(len(edges))
        for _ in range(_PROJECTIONS):
            here, tangents = self.at(edges[rows], t[rows])
            speeds = dot(tangents, tangents) + TINY
            low, high = within[rows, :1], within[rows, 1:]
            steps = dot(points[:, rows] - here, tangents) / speeds
            steps = (t[rows] + steps.clip((low - high) / 4, (high - low) / 4)).clip(low, high) - t[
                rows
            ]
            t[rows] += steps
            feet[:, rows] = here + steps * tangents
            rows = rows[(steps**2 * speeds).max(axis=1) > precision[rows] ** 2]
            if not len(rows):
                break
        return t, feet

    def spans(self, edges: Ints, ranges: Floats) -> Ints:
        """The number of polynomial pieces within the ranges (N, 2)."""
        counts, free = np.ones(len(edges), np.intp), self.is_spline[edges]
        counts[free] = self._splines.u.spans_between(self._numbers[edges[free]], *ranges[free].T)
        return counts

    def corners(self) -> tuple[Ints, Floats]:
        """The edges and parameters at which splines change direction or speed."""
        knots = self._splines.u
        owners, t = knots.owners[knots.may_kink], knots.breaks[knots.may_kink]
        edges = np.flatnonzero(self.is_spline)[owners]
        low, high = self.ranges[edges].T
        period = (knots.high - knots.low)[owners]
        t = np.where(knots.periodic[owners], low + (t - low) % period, t)
        inside = np.minimum(t - low, high - t) > 1e-6 * (high - low)
        edges, t, step = edges[inside], t[inside], 1e-9 * (high - low)[inside]
        tangents = self.at(edges, np.column_stack([t - step, t + step]))[1]
        sharp, speeds = norm(np.diff(unit(tangents)))[:, 0] > CORNER, norm(tangents)
        sharp |= speeds.max(axis=1) > JERK * speeds.min(axis=1)
        return edges[sharp], t[sharp]


def turns(directions: Floats) -> Floats:
    """(N, G - 1): the angles between successive vectors (3, N, G). Zero vectors turn nothing."""
    lengths = norm(directions)
    usable = lengths > 1e-9 * lengths.max(axis=-1, keepdims=True)
    chords = norm(np.diff(directions / np.maximum(lengths, TINY)))
    return 2 * np.arcsin(np.minimum(chords / 2, 1)) * (usable[..., 1:] & usable[..., :-1])
