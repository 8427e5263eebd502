"""Patches split exactly at given points of their sides.

C                C
| `.             |:`.           Each cut is joined to the far corner of the cell that it lies
|   `.     ->    | : `.         on, the middle one of the longest side first. No other point
|     `.         |  :  `.       appears, so no other neighbour has to be split.
A---x---B        A---x---B
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, norm
from ..bezier.basis import CORNERS, barycentric
from .batch import side_points
from .cells import pieces
from .surface import Origin, Surface
from .topology import Topology, compact

_GRAIN = 2.0**-48  # fractions are multiples of it, so that 1 - t is exact and stays on its side


@dataclass(frozen=True, eq=False)
class Segments:
    """What every side of a surface is cut into, in any order. An uncut side is one segment."""

    sides: Ints
    starts: Floats  # the fraction of the side at which the segment starts
    vertices: Ints  # the vertex there
    edges: Ints  # numbers from the surface's `edge_count` on are new edges
    backward: Bools


def cut_sides(surface: Surface, segments: Segments) -> tuple[Surface, Ints]:
    """The surface in pieces that have these segments as sides; its origin tells their cells.

    Also the given side that each of their sides lies on (C, 3), or -1 inside a patch.
    """
    order = np.lexsort((segments.starts, segments.sides))
    sides, starts = segments.sides[order], np.rint(segments.starts[order] / _GRAIN) * _GRAIN
    source, domain, rows, spokes = _cells(surface, sides, starts)

    # A spoke is an edge inside a patch. It has two rows, one for each direction.
    first_spoke = max(surface.topology.edge_count, int(segments.edges.max()) + 1)
    inner = np.arange(len(spokes))
    vertices = segments.vertices[order]
    corners = np.r_[vertices, vertices[spokes]][rows]
    used, edges = np.unique(
        np.r_[segments.edges[order], first_spoke + inner // 2][rows].ravel(), return_inverse=True
    )
    topology = Topology(
        compact(corners),
        edges.reshape(-1, 3),
        np.r_[segments.backward[order], inner % 2 == 1][rows],
        np.isin(used, np.flatnonzero(surface.topology.collapsed)),
    )
    given = np.r_[sides, np.full(len(spokes), -1)][rows]
    result = Surface(
        pieces(surface, source, domain),
        surface.groups[source],
        surface.group_names,
        barycentric(domain) @ surface.uvs[source],
        None if surface.creases is None else np.append(surface.creases, False)[given],
        surface.notes,
        known_topology=topology,
        origin=Origin(source, domain, original=surface),
        faces=surface.faces and surface.faces.cut(source, domain),
    )
    return result, given


def _cells(surface: Surface, sides: Ints, starts: Floats) -> tuple[Ints, Floats, Ints, Ints]:
    """Each cell's patch, its corners' parameters and its sides' rows (C, 3).

    Rows count the sorted segments, then the spokes. Last comes the segment at whose start each
    spoke starts.
    """
    count = len(surface)
    bounds = np.searchsorted(sides, np.arange(3 * count + 1))
    lengths = norm(np.diff(side_points(surface.batches, np.linspace(0, 1, 3)))).sum(axis=1)
    stops = np.where(np.diff(sides, append=-1) == 0, np.roll(starts, -1), 1.0)
    run = np.r_[0, np.cumsum((stops - starts) * (lengths / lengths.max() + 1e-6)[sides])]
    own, ahead = CORNERS[sides % 3], CORNERS[(sides + 1) % 3]
    parameters = own + starts[:, None] * (ahead - own)

    # A cell's side holds the rows from `low` up to `high`.
    source, low, high = np.arange(count), bounds[:-1].reshape(-1, 3), bounds[1:].reshape(-1, 3)
    start_of = np.arange(len(sides))
    done = []
    while len(source):
        cut = high - low > 1
        due = cut.any(axis=1)
        done.append((source[~due], low[~due]))
        source, low, high, cut = source[due], low[due], high[due], cut[due]
        spans = run[high * cut] - run[low * cut]
        base = (cut & (spans >= 0.9999 * spans.max(axis=1, keepdims=True))).argmax(axis=1)
        turn = np.arange(len(source))[:, None], (base[:, None] + np.arange(3)) % 3
        (a, b, c), (a_end, b_end, c_end) = low[turn].T, high[turn].T
        halfway = np.searchsorted((run[:-1] + run[1:]) / 2, 0.5001 * run[a] + 0.4999 * run[a_end])
        m = np.clip(halfway, a + 1, a_end - 1)
        mc = len(start_of) + 2 * np.arange(len(source))
        cm = mc + 1
        start_of = np.r_[start_of, np.stack([m, start_of[c]], axis=1).ravel()]
        source = np.r_[source, source]
        low = np.c_[np.r_[a, m], np.r_[mc, b], np.r_[c, cm]]
        high = np.c_[np.r_[m, a_end], np.r_[mc + 1, b_end], np.r_[c_end, cm + 1]]
    patches, rows = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(patches, kind="stable")
    return patches[order], parameters[start_of[rows[order]]], rows[order], start_of[len(sides) :]
