"""Faces that are tangent and unroll exactly are sewn into one island, as a hole's halves are.

The longest edges are sewn first, into a tree. Where two faces then lie on each other, the tree is
cut between them.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ...arrays import Floats, Ints, Steps
from ...patchwork.topology import components, first_of_each, next_side
from .islands import Islands
from .sides import crossings

_FITS = 2e-3  # of an edge's length: the gap that sewing may close, which stretches no further


def sew(islands: Islands, sides: Ints, pairs: Ints) -> Steps[None]:
    """Along those of these pairs of sides (2, n) that fit. `sides` are all the islands' borders."""
    corners, labels, flat = islands.triangles.ravel(), islands.labels, islands.flat
    # (2 ends, 2 sides, n): the points that would become one
    points = corners[np.array([[pairs[0], next_side(pairs[1])], [next_side(pairs[0]), pairs[1]]])]
    chords = flat[points[1]] - flat[points[0]]
    lengths = np.abs(chords)
    usable = np.abs(lengths[0] - lengths[1]) < _FITS * lengths[0]
    usable &= labels[points[0, 0]] != labels[points[0, 1]]
    if not usable.any():
        return
    points, chords, lengths = points[..., usable], chords[:, usable], lengths[0, usable]
    count = int(labels.max()) + 1
    starts, ends = flat[corners[sides]], flat[corners[next_side(sides)]]
    areas: Any = np.bincount(labels[corners[sides]], (starts.conj() * ends).imag, count)
    parents, children, links, own = _tree(labels[points[0]], lengths, areas)

    turns, shifts = np.ones(count, complex), np.zeros(count, complex)
    turns[children] = chords[1 - own, links] / chords[own, links]
    turns /= np.abs(turns)
    middles = flat[points[..., links]].mean(axis=0)
    every = np.arange(len(links))
    shifts[children] = middles[1 - own, every] - turns[children] * middles[own, every]
    roots, depths = parents, (parents != np.arange(count)).astype(np.intp)
    while (roots[roots] != roots).any():
        turns, shifts = turns[roots] * turns, turns[roots] * shifts + shifts[roots]
        roots, depths = roots[roots], depths + depths[roots]
    flat = turns[labels] * flat + shifts[labels]

    gaps = np.abs(flat[points[:, 0]] - flat[points[:, 1]]).max(axis=0)
    points, pairs = points[..., gaps < _FITS * lengths], pairs[:, usable][:, gaps < _FITS * lengths]
    joined = np.bincount(roots, minlength=count)[roots] > 1
    clashes = yield from crossings(
        islands.triangles, sides[joined[labels[corners[sides]]]], roots[labels], flat
    )
    clashes = labels[corners[clashes]]
    while True:
        roots = components(count, np.arange(count), parents)
        clashes = clashes[:, (roots[clashes[0]] == roots[clashes[1]]) & (clashes[0] != clashes[1])]
        if not clashes.size:
            break
        deeper = clashes[depths[clashes].argmax(axis=0), np.arange(clashes.shape[1])]
        # One cut near the root may part many.
        highest = np.full(count, count)
        np.minimum.at(highest, roots[deeper], depths[deeper])
        deeper = deeper[depths[deeper] == highest[roots[deeper]]]
        parents[deeper] = deeper
    islands.labels = labels = roots[labels]
    points = points[..., labels[points[0, 0]] == labels[points[0, 1]]]
    merged = components(len(flat), points[:, 0].ravel(), points[:, 1].ravel())
    merged = first_of_each(merged, merged.max() + 1)[merged]
    islands.flat, islands.triangles = flat[merged], merged[islands.triangles]


def _tree(ends: Ints, lengths: Floats, areas: Floats) -> tuple[Ints, Ints, Ints, Ints]:
    """Each island's parent, or itself. Then those that have one, their links among the `ends`
    (2, n), and which end they are. The largest island of each tree is its root."""
    count = len(areas)
    keys = ends.min(axis=0) * count + ends.max(axis=0)
    order = np.lexsort((-lengths, keys))
    keys, firsts = np.unique(keys[order], return_index=True)
    totals = np.add.reduceat(lengths[order], firsts)
    # Ranks, so that rounding does not choose among equal edges.
    costs = 1.0 + np.argsort(np.argsort(-np.log(totals).round(3), kind="stable"))
    # One more node holds every island, most cheaply the largest, so that one search finds all.
    holds = len(keys) + 1.0 + np.argsort(np.argsort(-areas, kind="stable"))
    low, high = np.r_[keys // count, :count], np.concatenate([keys % count, np.full(count, count)])
    graph = coo_matrix((np.concatenate([costs, holds]), (low, high)), shape=(count + 1, count + 1))
    parents = breadth_first_order(minimum_spanning_tree(graph), count, directed=False)[1][:count]
    children = np.flatnonzero(parents != count)
    parents = np.where(parents == count, np.arange(count), parents).astype(np.intp)
    wanted = np.sort([children, parents[children]], axis=0)
    links = order[firsts[np.searchsorted(keys, wanted[0] * count + wanted[1])]]
    return parents, children, links, (ends[1, links] == children).astype(np.intp)
