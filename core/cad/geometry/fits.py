"""The paper's constrained fit, for curves and surfaces that are known only by their samples.

The inner products of its main theorem come from a Gauss rule, so that each fit is one matrix.
Nets have the shape (N, K, c), and samples (c, N, G).
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...arrays import TINY, Floats, Ints, by_value, norm
from ...bezier.basis import (
    barycentric,
    curve_basis,
    exponents,
    inner_points,
    lattice,
    point_count,
    side_rows,
    triangle_basis,
)
from ...bezier.evaluation import combine
from ...bezier.gauss import jacobi_rule, triangle_rule
from ...method.dual import dual_coefficients
from ...patchwork.smoothness import crowded

Values: TypeAlias = NDArray[Any]  # real in space, complex in a chart

# Chebyshev's weight, which brings the largest error near its least.
_CURVE_ALPHA, _ALPHA = (-0.5, -0.5), (-0.5, -0.5, -0.5)
# A draft follows the shape, but is too stiff to follow the jerks of a spline's parameters.
_DRAFT_DEGREE = 5
_DENSEST = 4  # doublings of the samples: what has more spans is split anyway


class CurveFit:
    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.nodes, (weights,) = jacobi_rule(degree + 3, *_CURVE_ALPHA)
        self.basis = curve_basis(degree, self.nodes)
        self.draft_nodes = crowded(2 * degree + 3)
        self._line = np.linspace((1, 0), (0, 1), degree + 1)
        self._solver = (
            dual_coefficients(degree, (1, 1), _CURVE_ALPHA) @ (self.basis.T * weights)[1:-1]
        )

    def line(self, ends: Values) -> Values:
        """The nets of straight lines with these ends (N, 2, c)."""
        return self._line @ ends

    def fit(self, ends: Values, samples: Values) -> Values:
        nets = self.line(ends)
        nets[:, 1:-1] += ((samples - combine(nets, self.basis)) @ self._solver.T).transpose(1, 2, 0)
        return nets

    def draft(self, samples: Floats) -> tuple[Floats, Floats]:
        """A stiff curve through samples at `draft_nodes`, run through at an even speed.

        Gives its points at `nodes`, and (N, G) the fractions of the samples' own parameter there.
        """
        lengths = np.cumsum(norm(np.diff(samples, prepend=samples[..., :1])), axis=1)
        lengths += (1e-9 * lengths[:, -1:] + TINY) * self.draft_nodes
        shares = lengths / lengths[:, -1:]
        start, chord = samples[..., :1], samples[..., -1:] - samples[..., :1]
        basis = curve_basis(_DRAFT_DEGREE, shares)[..., 1:-1]
        across = basis.swapaxes(1, 2)
        rest = (samples - start - shares * chord).transpose(1, 2, 0)
        inner = np.linalg.solve(across @ basis + 1e-12 * np.eye(basis.shape[2]), across @ rest)
        bulge = combine(inner, curve_basis(_DRAFT_DEGREE, self.nodes)[:, 1:-1])
        own = np.broadcast_to(self.draft_nodes, shares.shape)
        return start + self.nodes * chord + bulge, interpolated(self.nodes, shares, own)


class TriangleFit:
    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.nodes, weights = triangle_rule(degree + 1, _ALPHA)
        self.basis = triangle_basis(degree, self.nodes)
        self._inner = inner_points(degree)
        self._solver = (
            dual_coefficients(degree, (1, 1, 1), _ALPHA) @ (self.basis.T * weights)[self._inner]
        )
        stiff = triangle_basis(_DRAFT_DEGREE, self.nodes)[:, inner_points(_DRAFT_DEGREE)]
        self._drafter = (
            stiff @ dual_coefficients(_DRAFT_DEGREE, (1, 1, 1), _ALPHA) @ (stiff.T * weights)
        )

        rows = side_rows(degree).ravel()
        self._blender = np.zeros((point_count(degree), len(rows)))
        self._blender[rows, np.arange(len(rows))] = 1
        self._blender /= np.maximum(self._blender.sum(axis=1, keepdims=True), 1)
        self._blender[self._inner] = self._solver @ (
            self._blend_shares() - self.basis @ self._blender
        )
        ruled = (self._ruled_shares(apex) for apex in range(3))
        self._needle_blenders = [
            shares + self._blender @ (np.eye(len(rows)) - shares[rows]) for shares in ruled
        ]

    def _blend_shares(self) -> Floats:
        """(G, 3 (degree + 1)): each side's bulge, faded inward as by Szabó and Babuška."""
        shares, blocks = barycentric(self.nodes).T, []
        for start, end in zip(shares, np.roll(shares, -1, axis=0), strict=True):
            t = (1 + end - start) / 2
            block = curve_basis(self.degree, t)
            block[:, [0, -1]] -= np.column_stack([1 - t, t])
            block *= (start * end / (t * (1 - t)))[:, None]
            block[:, 0] += start
            blocks.append(block)
        return np.hstack(blocks)

    def _ruled_shares(self, apex: int) -> Floats:
        """(K, 3 (degree + 1)): each row of points lies evenly between the sides at an apex."""
        size = self.degree + 1
        _, near, far = np.roll(exponents(self.degree), 1 - apex, axis=0)
        shares, rows, level = np.zeros((len(near), 3 * size)), np.arange(len(near)), near + far
        shares[rows, (apex + 2) % 3 * size + self.degree - level] = far / np.maximum(level, 1)
        shares[rows, apex * size + level] = 1 - far / np.maximum(level, 1)
        return shares

    def blend(self, sides: Values, apexes: Ints | None = None) -> Values:
        """Smooth triangles between sides (N, 3, degree + 1, c). Flat sides give a flat one.

        A needle, whose apex is given instead of -1, stays between its long sides however they bend.
        """
        rows = sides.reshape(len(sides), self._blender.shape[1], sides.shape[-1])
        nets = rows[:, :1] + self._blender @ (rows - rows[:, :1])
        for apex, blender in enumerate(self._needle_blenders):
            if apexes is not None and (own := apexes == apex).any():
                nets[own] = rows[own, :1] + blender @ (rows[own] - rows[own, :1])
        nets[:, side_rows(self.degree)] = sides
        return nets

    def fit(self, nets: Values, samples: Values) -> None:
        """Move the inner points of the nets, and keep their sides."""
        change = (samples - combine(nets, self.basis)) @ self._solver.T
        nets[:, self._inner] += change.transpose(1, 2, 0)

    def draft(self, nets: Floats, samples: Floats) -> Floats:
        """The samples of the nets, with only a stiff bulge added towards these samples."""
        own = combine(nets, self.basis)
        return own + (samples - own) @ self._drafter.T


curve_fit, triangle_fit = lru_cache(maxsize=4)(CurveFit), lru_cache(maxsize=4)(TriangleFit)


@cache
def check_points(steps: int) -> Floats:
    """(G, 2): a lattice that is crowded towards the sides, where a fit errs most."""
    shares = np.sin(np.pi / 2 * barycentric(lattice(steps)).clip(0, 1)) ** 1.5
    return (shares / shares.sum(axis=1, keepdims=True))[:, 1:]


def by_density(spans: Ints, each: int) -> Iterator[tuple[int, Ints]]:
    """How many times denser to sample, for rows that hold so many spans; `each` needs no more."""
    doublings = np.ceil(np.log2(np.maximum(spans / each, 1))).astype(np.intp)
    return ((2**level, rows) for level, rows in by_value(np.minimum(doublings, _DENSEST)))


def interpolated(x: Floats, known: Floats, values: Floats) -> Floats:
    """`np.interp` for each row of `values` (N, M), which stand at `known`, rising in [0, 1]."""
    rows = 2 * np.arange(len(values))[:, None]
    return np.interp(x + rows, (known + rows).ravel(), values.ravel()) if len(values) else x + rows
