"""Better triangles on the same nodes.

        c                c
       / \\              /|\\
      a---b     ->     a | b
       \\ /              \\|/
        d                d

Triangles keep their turn in the parameter domain, so that splitting them always ends well.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints
from .deviation import LAST, NEXT, estimate
from .draft import Draft

_MAX_ROUNDS = 12  # flips that go on longer chase each other among slivers; splits do the rest
_TURNS = np.array([[0, 1, 2], NEXT, LAST])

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
    (a, b, c), d = triangles[:, 0], triangles[1, 2]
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
    changed = np.zeros(draft.triangles.shape[1], bool)
    near = np.zeros(len(draft.bending.flat), bool)
    near[draft.patches[draft.triangles[0, due]]] = True
    rows = np.flatnonzero(near[draft.patches[draft.triangles[0]]])
    for _ in range(_MAX_ROUNDS):
        pairs, (a, b, c, d) = _neighbours(draft, due, rows)
        both = np.array([[a, b, a, d], [b, a, d, b], [c, d, c, c]])
        areas = draft.domain_areas(both[:, 2:])
        valid = np.flatnonzero(areas.min(axis=0) > 1e-6 * areas.max(axis=0))
        if not len(valid):
            break
        gains, going = judge(draft, both[..., valid])
        helpful = np.flatnonzero(gains > 0)
        if not len(helpful):
            break
        helpful = helpful[np.argsort(gains[helpful])]
        pairs, ranks = pairs[:, valid[helpful]], np.arange(len(helpful))
        best = np.empty(len(changed), np.intp)
        best[pairs.T.ravel()] = np.repeat(ranks, 2)
        wins = (best[pairs] == ranks).all(axis=0)
        flipped, chosen = pairs[:, wins], helpful[wins]
        draft.triangles[:, flipped], changed[flipped] = both[:, 2:, valid[chosen]], True
        # Only a triangle beside a flip, or one that had to wait, has a new choice.
        waiting = _around(draft, both[:, 2:, valid[helpful]], due)
        best[waiting], best[flipped] = 0, 1
        due = np.concatenate([waiting[best[waiting] == 0], flipped[going[:, chosen]]])
        if not len(due):
            break
    return np.flatnonzero(changed)


def _around(draft: Draft, nodes: Ints, rows: Ints) -> Ints:
    """Those of the triangles `rows` that have two of the nodes."""
    marked = np.zeros(len(draft.patches), np.uint8)
    marked[nodes] = 1
    a, b, c = marked[draft.triangles.take(rows, axis=1)]
    return rows[a + b + c > 1]


def _neighbours(draft: Draft, due: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Each triangle (a, b, c) of `due` with each (b, a, d) of `rows`: (2, N), and nodes (4, N)."""
    own, count = draft.triangles[:, due], len(draft.patches)
    rows = _around(draft, own, rows)
    others = draft.triangles[:, rows]
    keys, wanted = (others * count + others[NEXT]).ravel(), (own[NEXT] * count + own).ravel()
    order = np.argsort(keys)
    twins = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    sides = np.flatnonzero(keys[twins] == wanted)
    twins = twins[sides]
    pairs = np.array([due[sides % len(due)], rows[twins % len(rows)]])
    nodes = own[_TURNS].reshape(3, -1).take(sides, axis=1)
    return pairs, np.array([*nodes, others[LAST].take(twins)])
