"""Better triangles on the same nodes.

Triangles keep their turn in the parameter domain, so that splitting them always ends well.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from ...flipping import Quads, flips, twins_of
from .deviation import NEXT, estimate
from .draft import Draft

_MAX_ROUNDS = 12  # flips that go on longer chase each other among slivers; splits do the rest
_CONVEX = 1e-6  # of the larger new triangle's area, that the other must have: less is a line

# From the old and the new pair (3, 4, N): each flip's gain, and which new ones (2, N) stay due.
Judge = Callable[[Draft, Ints], tuple[Floats, Bools]]


def by_deviation(draft: Draft, triangles: Ints) -> tuple[Floats, Bools]:
    """Turn triangles to face the right way; else bring them closer to the surface."""
    found = estimate(draft, triangles.reshape(3, -1))
    excess = np.maximum(found.excess, 0).reshape(2, 2, -1)
    was, now = (excess**2 + found.slants.reshape(2, 2, -1)).sum(axis=1)
    before, after = found.turned.reshape(2, 2, -1).sum(axis=1)
    gains = np.where(before + after > 0, 2 - 2 * after / (before + TINY), 1 - now / (was + TINY))
    spoiled = (excess[0].max(axis=0) <= 1) & (excess[1].max(axis=0) > 1)
    return np.where(spoiled, 0, gains - 0.02), found.poor.reshape(2, 2, -1)[1]


def by_shape(draft: Draft, triangles: Ints) -> tuple[Floats, Bools]:
    """Delaunay's rule, in each patch's mean metric. It leaves no slivers for splits to multiply."""
    (a, b, c), d = triangles[:, 0], triangles[2, 1]
    one, both, other = draft.bending.shapes.take(draft.patches[a], axis=1)

    def cotangents(apex: Ints, start: Ints, end: Ints) -> Floats:
        (x, y), (u, v) = (draft.parameters[:, n] - draft.parameters[:, apex] for n in (start, end))
        inner = one * x * u + both * (x * v + y * u) + other * y * v
        return inner / np.maximum(x * v - y * u, 1e-30)

    gains = -cotangents(c, a, b) - cotangents(d, b, a) - 1e-6 * (one + other)
    return gains, np.ones((2, len(a)), bool)


def flip(draft: Draft, due: Ints, judge: Judge) -> Ints:
    """Flip sides of these triangles for as long as that gains. Gives the changed triangles."""
    if not len(due):
        return due
    near = np.zeros(len(draft.bending.flat), bool)
    near[draft.patches[draft.triangles[0, due]]] = True
    rows = np.flatnonzero(near[draft.patches[draft.triangles[0]]])
    triangles, changed = draft.triangles.T[rows], np.zeros(len(rows), bool)
    poor, stays_poor = np.isin(rows, due), np.zeros(triangles.size, bool)

    def gains_of(quads: Quads) -> Floats:
        gains, own = np.zeros(quads.before.shape[1]), np.flatnonzero(poor[quads.rows].any(axis=0))
        both = triangles.ravel()[np.r_[quads.before, quads.corners][:, own]].transpose(2, 0, 1)
        areas = draft.domain_areas(both[:, 2:])
        convex = areas.min(axis=0) > _CONVEX * areas.max(axis=0)
        if len(own := own[convex]):
            gains[own], stays_poor[quads.before[:, own, 0]] = judge(draft, both[..., convex])
        return gains

    sides = np.flatnonzero(np.repeat(poor, 3))
    for quads in flips(_twins(triangles, len(draft.patches)), sides, gains_of, _MAX_ROUNDS):
        quads.move(quads.corners, triangles)
        changed[quads.rows], poor[quads.rows] = True, stays_poor[quads.before[..., 0]]
    draft.triangles[:, rows[changed]] = triangles[changed].T
    return rows[changed]


def _twins(triangles: Ints, nodes: int) -> Ints:
    starts, ends = triangles.ravel(), triangles[:, NEXT].ravel()
    keys = np.minimum(starts, ends) * nodes + np.maximum(starts, ends)
    order = np.argsort(keys)
    first = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    return twins_of(order[first[:, None] + [0, 1]], len(triangles))
