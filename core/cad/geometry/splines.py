"""Many B-spline curves or surfaces, evaluated together. A curve has degree 0 in v."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, by_value, chunks
from ...runs import starts_of
from ..kernel.plain import Spline


def plain_spline(
    points: Floats, weights: Floats | None, degrees: Sequence[int], knots: Sequence[ArrayLike]
) -> Spline:
    """From points (nu, nv, 3) and weights (nu, nv)."""
    u, v = (np.asarray(vector, float).tolist() for vector in knots)
    return Spline(
        degrees=(degrees[0], degrees[1]),
        knots=(u, v),
        points=[(x, y, z) for x, y, z in np.asarray(points, float).reshape(-1, 3).tolist()],
        weights=None if weights is None else weights.ravel().tolist(),
        periodic=(False, False),
    )


class _Knots:
    """One direction of every spline."""

    def __init__(self, splines: Sequence[Spline], axis: int) -> None:
        self.degrees = np.array([spline["degrees"][axis] for spline in splines], np.intp)
        vectors = [spline["knots"][axis] for spline in splines]
        sizes = np.array([len(vector) for vector in vectors], np.intp)
        self.counts = sizes - self.degrees - 1  # of control points
        self.periodic = np.array([spline["periodic"][axis] for spline in splines], bool)
        self._knots = np.array([knot for vector in vectors for knot in vector])
        self._firsts = starts_of(sizes)
        self.low = self._knots[self._firsts + self.degrees]
        self.high = self._knots[self._firsts + self.counts]
        owner = np.repeat(np.arange(len(splines)), sizes)
        is_span = np.diff(self._knots, append=-np.inf) > 0
        is_span &= (self._knots >= self.low[owner]) & (self._knots < self.high[owner])
        self._spans, self.owners = np.flatnonzero(is_span), owner[is_span]
        self.breaks = self._knots[self._spans]
        self._keys = self._key(self.owners, self.breaks)
        # Where a knot stands `degree` times, the spline may turn a corner.
        self.may_kink = (
            self._knots[self._spans + 1 - np.maximum(self.degrees[self.owners], 1)] == self.breaks
        )

    def _key(self, which: Ints, t: Floats) -> Floats:
        return 2 * which + np.fmin(
            np.fmax((t - self.low[which]) / (self.high - self.low)[which], 0), 1
        )

    def wrapped(self, which: Ints, t: Floats) -> Floats:
        low, high = self.low[which], self.high[which]
        outside = self.periodic[which] & ((t < low) | (t > high))
        return np.where(outside, low + (t - low) % (high - low), t)

    def rank(self, which: Ints, t: Floats) -> Ints:
        """The span that holds t, counted through all splines."""
        return np.searchsorted(self._keys, self._key(which, t), side="right") - 1

    def spans_between(self, which: Ints, low: Floats, high: Floats) -> Ints:
        own = self.rank(which, self.high[which]) - self.rank(which, self.low[which]) + 1
        between = self.rank(which, self.wrapped(which, high)) - self.rank(
            which, self.wrapped(which, low)
        )
        whole = high - low >= 0.999 * (self.high - self.low)[which]
        return np.where(whole, own, between % own + 1)

    def basis(self, which: Ints, t: Floats, degree: int) -> tuple[Ints, Floats]:
        """The first control point that counts, and (M, 2, degree + 1): shares and their slopes."""
        if self.periodic.any():
            t = self.wrapped(which, t)
        span = self._spans[self.rank(which, t)]
        knots = self._knots[span + np.arange(1 - degree, degree + 1)[:, None]]
        result = np.zeros((2, degree + 1, len(t)))
        shares, slopes = result
        shares[0] = 1
        for level in range(1, degree + 1):
            low, high = knots[degree - level : degree], knots[degree : degree + level]
            ratios = shares[:level] / (high - low)
            np.multiply(ratios, high - t, out=shares[:level])
            shares[1 : level + 1] += ratios * (t - low)
        if degree:
            slopes[1:] = degree * ratios
            slopes[:-1] -= degree * ratios
        return span - self._firsts[which] - degree, np.ascontiguousarray(result.transpose(2, 0, 1))


class Splines:
    def __init__(self, splines: Sequence[Spline]) -> None:
        self.u, self.v = _Knots(splines, 0), _Knots(splines, 1)
        sizes = self.u.counts * self.v.counts
        self._firsts = starts_of(sizes)
        points = np.array([point for spline in splines for point in spline["points"]]).reshape(
            -1, 3
        )
        weights = np.array([w for s in splines for w in s["weights"] or [1.0] * len(s["points"])])
        # Measured from a point of its own, a far spline keeps the digits of its derivatives.
        self._origins = points[self._firsts].T
        points -= np.repeat(self._origins.T, sizes, axis=0)
        self._net = np.column_stack([points * weights[:, None], weights])
        self._shapes, self._kinds = np.unique(
            self.u.degrees * 100 + self.v.degrees, return_inverse=True
        )

    def frames(self, which: Ints, u: Floats, v: Floats) -> Floats:
        """(3, 3, M): the points of these splines, and their derivatives in u and in v."""
        result = np.empty((3, 4, len(u)))
        for kind, same in by_value(self._kinds[which]):
            p, q = divmod(int(self._shapes[kind]), 100)
            for part in chunks(len(same), 4 * (p + 1) * (q + 1), 2**18):
                rows = same[part]
                own, columns = which[rows], self.v.counts[which[rows]]
                i, in_u = self.u.basis(own, u[rows], p)
                j, in_v = self.v.basis(own, v[rows], q) if q else (0, None)
                lines = (self._firsts[own] + i * columns + j)[:, None] + columns[
                    :, None
                ] * np.arange(p + 1)
                net = self._net.take(lines[..., None] + np.arange(q + 1), axis=0)
                values = in_u @ net.reshape(len(rows), p + 1, -1)
                if in_v is None:
                    result[:2, :, rows], result[2, :, rows] = values.transpose(1, 2, 0), 0
                else:
                    values = in_v[:, None] @ values.reshape(len(rows), 2, q + 1, 4)
                    result[:, :, rows] = values.reshape(-1, 4, 4).transpose(1, 2, 0)[[0, 2, 1]]
        result *= 1 / result[0, 3]
        result[1:, :3] -= result[1:, 3:] * result[0, :3]
        result[0, :3] += self._origins[:, which]
        return result[:, :3]
