r"""Borders that cross or touch, and the least moves that part them.

        __o__                            A border has its region on the left, once. Where that
--->---/--|--\--->---                    does not hold, a node has passed the border across
---<--o   v   o---<---                   from it, and goes back.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints, by_value, chunks
from .polygons import Points, turn
from .triangulation import Triangulation

_BESIDE = 1e-7  # of a node's shorter border: well above rounding, and below any width that counts


def overshoots(plan: Triangulation, rows: Ints) -> tuple[Ints, Points, Floats]:
    """For the corners of these triangles that lie wrong: the nodes, their way back, and how far."""
    borders, suspects = plan.borders, np.unique(plan.starts[plan.triangles[rows]])
    borders = borders[np.isin(plan.edge_regions(borders), plan.regions[suspects])]
    found = [
        _in_region(plan, borders[own], suspects) for _, own in by_value(plan.edge_regions(borders))
    ]
    nodes, edges, windings = map(np.concatenate, zip(*found, strict=True))
    _, places, directions = plan.feet(edges, plan.points[nodes])
    ways = 1j * directions * np.where(windings > 1, -1, 1)
    offsets = places - plan.points[nodes]
    depths = (offsets * ways.conj()).real
    beside = np.abs(offsets) <= 3 * np.abs(depths) + _BESIDE * np.abs(plan.chords(2 * edges))
    due = beside & (depths > -_BESIDE * np.abs(plan.chords(2 * edges)))
    return nodes[due], ways[due], depths[due].clip(min=0)


def _in_region(plan: Triangulation, borders: Ints, suspects: Ints) -> tuple[Ints, Ints, Ints]:
    """The nodes that lie wrong, the nearest border across from each, and the winding number."""
    ends = plan.ends(borders)
    starts, chords = plan.points[ends[:, 0]], plan.chords(2 * borders)
    arriving = borders[np.isin(ends[:, 1], suspects)]
    nodes = plan.starts[2 * arriving + 1]
    back, ahead = -plan.chords(2 * arriving), plan.chords(2 * plan.following[arriving])
    opening = np.angle(back * ahead.conj()) % (2 * np.pi)
    inward = np.exp(1j * (np.angle(ahead) + opening / 2))
    probes = plan.points[nodes] + _BESIDE * np.minimum(np.abs(back), np.abs(ahead)) * inward
    windings, nearest = np.empty((2, len(nodes)), np.intp)
    for part in chunks(len(nodes), len(borders)):
        rays = starts - probes[part, None]
        turns = np.angle((rays + chords) * rays.conj()).sum(axis=1)
        windings[part] = np.rint(turns / (2 * np.pi))
        along = (-rays * chords.conj()).real / (np.abs(chords) ** 2 + TINY)
        distances = np.abs(rays + along.clip(0, 1) * chords)
        across = (turn(chords, inward[part, None]) < 0) & (ends != nodes[part, None, None]).all(2)
        nearest[part] = np.where(across, distances, np.inf).argmin(axis=1)
        windings[part] = np.where(across.any(axis=1), windings[part], 1)
    wrong = windings != 1
    return nodes[wrong], borders[nearest[wrong]], windings[wrong]
