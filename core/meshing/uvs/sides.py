"""The sides of a mesh's triangles: which meet, and which cross in the UVs."""

import numpy as np

from ...arrays import TINY, Ints, Steps, chunks
from ...patchwork.atlas import Points
from ...patchwork.topology import next_side
from ...planar.polygons import turn
from ...runs import expand, run_starts

_INSET = 1e-3  # of a triangle: borders that only touch do not cross when they are moved in so far
_CROWD = 2000  # sides abreast, on average: an island with more is a tangle, and counts as crossed


def twins(starts: Ints, ends: Ints) -> Ints:
    """(2, n): the pairs of sides that run against each other between the same two numbers."""
    high = np.maximum(starts, ends)
    keys = np.minimum(starts, ends) * (int(high.max(initial=0)) + 1) + high
    order = np.argsort(keys, kind="stable")
    same = np.append(~run_starts(keys[order]), False)
    pairs = order[np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:]) + np.array([[0], [1]])]
    return pairs[:, starts[pairs[0]] == ends[pairs[1]]]


def crossings(triangles: Ints, sides: Ints, labels: Ints, flat: Points) -> Steps[Ints]:
    """(2, n): the pairs of these sides that cross, among points of one label."""
    if not len(sides):
        return np.zeros((2, 0), np.intp)
    points = triangles.ravel()[np.array([sides, next_side(sides), next_side(next_side(sides))])]
    # Unevenly, so that borders which lie on each other cross too.
    insets = _INSET * (1 + sides * np.array([[0.618], [0.414]]) % 1)
    start, end = flat[points[:2]] + insets * (flat[points].mean(axis=0) - flat[points[:2]])
    x, y = np.sort([start.real, end.real], axis=0), np.sort([start.imag, end.imag], axis=0)
    x = (x - x.min()) / (np.ptp(x) + TINY) + 2 * labels[points[0]]
    order = np.argsort(x[0])
    counts = np.searchsorted(x[0, order], x[1, order], "right") - np.arange(len(order)) - 1
    owners = labels[points[0, order]]
    tangled = (np.bincount(owners, counts - _CROWD) > 0)[owners] & (counts > 0)
    found = [sides[order[np.flatnonzero(tangled) + np.array([[0], [1]])]]]
    counts[tangled] = 0
    for part in chunks(len(order), int(counts.mean()) + 1, 2**19):
        rows, places = expand(counts[part])
        a, b = order[rows + part.start], order[rows + part.start + 1 + places]
        near = (y[0, a] <= y[1, b]) & (y[0, b] <= y[1, a])
        pairs = np.array([a[near], b[near]])
        first, chords = start[pairs], end[pairs] - start[pairs]
        offsets = first[::-1] - first
        astride = turn(chords, offsets) * turn(chords, offsets + chords[::-1]) < 0
        found.append(sides[pairs[:, astride[0] & astride[1]]])
        yield 0.0
    return np.concatenate(found, axis=1)
