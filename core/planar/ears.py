"""Many small polygons without holes at once, as triangles between their own corners.

Each round clips ears all over, so the rounds cost what one polygon would. Unlike `Clipper` this
forces nothing: a polygon that crosses itself is left with too few triangles, which tells on it.
"""

import numpy as np

from ..arrays import Ints, Steps
from ..runs import expand, starts_of
from .polygons import Points

_STRAIGHT = 1e-7  # a height over a length that single precision cannot show


def clip_ears(z: Points, sizes: Ints) -> Steps[Ints]:
    """(T, 3): corners of polygons that turn left, and stand end to end in `z`."""
    (owners, places), every = expand(sizes), np.arange(len(z))
    after, before = every + 1, every - 1
    after[np.cumsum(sizes) - 1] -= sizes
    before[starts_of(sizes)] += sizes
    # Among ears of about one size, every other one goes, and then every other of the rest.
    turns = np.log2((places + 1) & ~places) / 64 + every / (64.0 * len(z) + 1)
    costs, hollow = np.full(len(z), np.inf), np.zeros(len(z), bool)
    due, found = every, [np.zeros((3, 0), np.intp)]
    while len(due):
        a, c = z[before[due]], z[after[due]]
        spans = c - a
        inverses = 1 / np.where(spans == 0, np.inf, spans)
        tips = (z[due] - a) * inverses
        hollow[due] = blocked = tips.imag >= -_STRAIGHT
        others = np.flatnonzero(hollow)
        counts = np.bincount(owners[others], minlength=len(sizes))
        rows, steps = expand(counts[owners[due]] * ~blocked)
        near = (z[others[starts_of(counts)[owners[due]][rows] + steps]] - a[rows]) * inverses[rows]
        tip = tips[rows]
        inside = (near.imag <= _STRAIGHT) & ((near * tip.conj()).imag >= 0)
        inside &= ((near - 1) * (tip - 1).conj()).imag <= 0
        rows, near, tip = rows[inside], near[inside], tip[inside]
        apart = np.minimum(np.minimum(np.abs(near), np.abs(near - 1)), np.abs(near - tip)) > 1e-12
        blocked[rows[apart]] = True
        costs[due] = np.where(blocked, np.inf, np.frexp(np.abs(spans))[1] // 2 + turns[due])

        ears = np.flatnonzero(costs < np.inf)
        ears = ears[(costs[ears] < costs[before[ears]]) & (costs[ears] < costs[after[ears]])]
        first, last = before[ears], after[ears]
        found.append(np.array([first, ears, last]))
        after[first], before[last], costs[ears] = last, first, np.inf
        due = np.concatenate([first, last])
        done = after[due] == before[due]
        costs[due[done]], hollow[due[done]] = np.inf, False
        due = due[~done]
        yield 0.0
    return np.concatenate(found, axis=1).T
