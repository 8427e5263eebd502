"""Curves that bound no face, as cubic Bézier segments by the paper's method for curves."""

from collections import defaultdict

import numpy as np

from ..arrays import Floats, by_value, norm
from ..bezier.basis import curve_basis
from ..method.approximation import approximate_curve
from .assembly import Curve
from .kernel.plain import Bezier, FreeCurve

_AUTOMATIC = 1e-4  # of a curve's size, as for a surface
_TIGHTEST = 1e-9  # of its size
_MOST_HALVINGS = 12  # each gains a factor of 16, so only a cusp gets so far
_TOUCHING = 1e-6  # of its size: ends that lie so close are one point
_SAMPLES = np.linspace(0, 1, 33)
_MARGIN = 1.05  # on what was sampled


def fitted_curve(plain: FreeCurve, scale: float, tolerance: float | None) -> Curve:
    """`scale` takes the curve to the lengths of `tolerance`. Tangents are kept at every joint."""
    pieces = [piece for edge in plain["edges"] for piece in edge]
    size = scale * float(np.linalg.norm(np.ptp([p for net, _ in pieces for p in net], axis=0)))
    cubics = iter(_cubics(pieces, scale, max(tolerance or _AUTOMATIC * size, _TIGHTEST * size)))
    edges = [np.concatenate([next(cubics) for _ in edge]) for edge in plain["edges"]]
    return Curve(plain["name"], tuple(_runs(edges, _TOUCHING * size or 1.0)), plain["colour"])


def _cubics(pieces: list[Bezier], scale: float, tolerance: float) -> list[Floats]:
    """(S, 4, 3) for each piece, which is halved until its cubics are near enough."""
    found: list[list[tuple[float, Floats]]] = [[] for _ in pieces]
    for _, owners in by_value(np.array([len(weights) for _, weights in pieces])):
        weights = np.array([pieces[owner][1] for owner in owners])[..., None]
        points = scale * np.array([pieces[owner][0] for owner in owners])
        nets, starts = np.concatenate([points * weights, weights], axis=2), np.zeros(len(owners))
        for halvings in range(_MOST_HALVINGS + 1):
            points = nets[..., :3] / nets[..., 3:]
            fits = approximate_curve(points, nets[..., 3], 3, constraints=(2, 2))
            exact = curve_basis(nets.shape[1] - 1, _SAMPLES) @ nets
            errors = norm((exact[..., :3] / exact[..., 3:] - curve_basis(3, _SAMPLES) @ fits).T)
            far = (_MARGIN * errors.max(axis=0) > tolerance) & (halvings < _MOST_HALVINGS)
            for owner, start, fit in zip(owners[~far], starts[~far], fits[~far], strict=True):
                found[owner].append((start, fit))
            if not far.any():
                break
            nets, owners = _halves(nets[far]), np.tile(owners[far], 2)
            starts = np.r_[starts[far], starts[far] + 0.5 ** (halvings + 1)]
    return [np.array([fit for _, fit in sorted(own, key=lambda pair: pair[0])]) for own in found]


def _halves(nets: Floats) -> Floats:
    """All first halves, and then all second ones, by de Casteljau's scheme."""
    rows = [nets]
    while rows[-1].shape[1] > 1:
        rows.append((rows[-1][:, 1:] + rows[-1][:, :-1]) / 2)
    first = np.stack([row[:, 0] for row in rows], axis=1)
    return np.concatenate([first, np.stack([row[:, -1] for row in rows[::-1]], axis=1)])


def _runs(edges: list[Floats], reach: float) -> list[Floats]:
    """Edges that meet are put end to end, in whatever order and direction the file has them."""

    def spot(point: Floats) -> tuple[float, ...]:
        return tuple(np.round(point / reach).tolist())

    meeting = defaultdict(list)
    for number, edge in enumerate(edges):
        meeting[spot(edge[0, 0])].append((number, edge))
        meeting[spot(edge[-1, -1])].append((number, edge[::-1, ::-1]))
    runs, used = [], set()
    for first, edge in enumerate(edges):
        if first in used:
            continue
        used.add(first)
        chain = [edge]
        for _ in range(2):  # onward, and then from its other end
            while ways := [way for way in meeting[spot(chain[-1][-1, -1])] if way[0] not in used]:
                used.add(ways[0][0])
                chain.append(ways[0][1])
            chain = [each[::-1, ::-1] for each in chain[::-1]]
        run = np.concatenate(chain)
        run[1:, 0] = run[:-1, 3]
        if spot(run[0, 0]) == spot(run[-1, 3]):
            run[-1, 3] = run[0, 0]
        runs.append(run)
    return runs
