"""Sides as curves in space: their points, the nearest point on them, and what lies near them."""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints, chunks, dot, norm
from ..bezier.basis import curve_basis
from ..bezier.nets import elevate_curves, homogeneous
from .surface import Surface

_FIVE = np.linspace(0, 1, 5)
_CROWD = 8  # points near a stretch of curve; with more, it is halved
_MOST_HALVINGS = 24  # of a stretch: down to single precision


def segment_distance(points: Floats, start: Floats, end: Floats) -> Floats:
    direction, offset = end - start, points - start
    fraction = dot(offset, direction) / np.maximum(dot(direction, direction), TINY)
    return norm(offset - np.clip(fraction, 0, 1) * direction)


def between(spans: Floats, shares: Floats) -> Floats:
    """(N, T): the fractions at these shares of each span (N, 2)."""
    return spans[:, :1] + shares * (spans[:, 1:] - spans[:, :1])


class SideCurves:
    """The given sides of a surface, numbered from 0. A *span* is a pair of fractions on one."""

    def __init__(self, surface: Surface, sides: Ints) -> None:
        self._degree = int(surface.degrees[sides // 3].max())
        self._nets = np.zeros((len(sides), self._degree + 1, 4))
        for curves in surface.along_sides(sides):
            net = homogeneous(curves.points, curves.full_weights())
            self._nets[curves.index] = elevate_curves(net, self._degree)

    def __len__(self) -> int:
        return len(self._nets)

    def sampled(self, t: Floats) -> Floats:
        """(3, N, T): every curve at the same fractions."""
        values = np.moveaxis(self._nets, 2, 0) @ curve_basis(self._degree, t).T
        return values[:3] / values[3]

    def at(self, curves: Ints, t: Floats) -> Floats:
        """(3, N, T) at fractions (N, T)."""
        points = np.empty((3, *t.shape))
        for part in chunks(len(curves), t.shape[1] * (self._degree + 1)):
            values = np.moveaxis(
                curve_basis(self._degree, t[part]) @ self._nets[curves[part]], 2, 0
            )
            points[:, part] = values[:3] / values[3]
        return points

    def nearest(self, curves: Ints, spans: Floats, points: Floats) -> tuple[Floats, Floats]:
        """The fraction within each span that is nearest to each point (3, N), and the distance."""
        low, high = np.sort(spans, axis=1).T[..., None]
        t, radius, rows = (low + high) / 2, (high - low) / 2, np.arange(len(curves))[:, None]
        for _ in range(6):
            tried = np.clip(t + radius * np.linspace(-1, 1, 9), low, high)
            gaps = norm(self.at(curves, tried) - points[..., None])
            t, radius = tried[rows, gaps.argmin(axis=1)[:, None]], radius / 4
        # Narrowing copes with any speed along the curve; chords then give the last digits.
        for _ in range(4):
            ends = self.at(curves, t + radius * [0, 1e-2])
            chord = ends[..., 1] - ends[..., 0]
            steps = 1e-2 * dot(points - ends[..., 0], chord) / np.maximum(dot(chord, chord), TINY)
            t = np.clip(t + radius * np.clip(steps, -1, 1)[:, None], low, high)
        return t[:, 0], norm(self.at(curves, t)[..., 0] - points)

    def passing(self, points: Floats, reach: Floats) -> tuple[Ints, Floats, Ints]:
        """Curves, short spans of them, and those points (3, V) that may be within their reach.

        Crowded spans are halved, so a long curve beside many short ones costs no more than they.
        """
        tree = cKDTree(points.T, balanced_tree=False)
        curves = np.repeat(np.arange(len(self)), 4)
        spans: Floats = np.tile(np.stack([_FIVE[:-1], _FIVE[1:]], axis=1), (len(self), 1))
        found = []
        for halvings in range(_MOST_HALVINGS + 1):
            samples = self.at(curves, between(spans, _FIVE))
            start, end = samples[..., :1], samples[..., -1:]
            centres = (start + end) / 2
            radius = 1.1 * norm(samples - centres).max(axis=1)
            distances, near = tree.query(centres[..., 0].T, _CROWD)
            inside = distances <= (radius + reach[curves])[:, None]
            crowded = (distances[:, -1] <= radius) & (halvings < _MOST_HALVINGS)
            span, column = np.nonzero(inside & ~crowded[:, None])
            point = near[span, column]
            bulge = segment_distance(samples[:, span], start[:, span], end[:, span]).max(axis=1)
            off = segment_distance(points[:, point], start[:, span, 0], end[:, span, 0])
            close = off <= 2 * bulge + reach[curves[span]]
            found.append((curves[span[close]], spans[span[close]], point[close]))
            if not crowded.any():
                break
            curves = np.repeat(curves[crowded], 2)
            spans = between(spans[crowded], np.array([0, 0.5, 0.5, 1])).reshape(-1, 2)
        all_curves, all_spans, all_points = map(np.concatenate, zip(*found, strict=True))
        return all_curves, all_spans, all_points
