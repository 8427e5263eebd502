"""Faces that cannot be laid out in their maps are meshed on their patches.

Their border vertices become the only marks of those edges, so the neighbours close against them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps
from ...bezier.basis import barycentric
from ...patchwork.atlas import Atlas
from ...patchwork.combining import subset
from ..adaptive.adaptive import adaptive_layout
from ..density import Density
from ..layout import SIDE_OF_BITS, Layout, side_bits
from .borders import Borders


@dataclass(frozen=True, eq=False)
class Fallback:
    layout: Layout  # counts patches as the whole surface does, and vertices in its own way
    corners: Ints  # by those vertices: the patches' vertex there, or -1
    marks: Floats  # and the mark there, or -1


def fall_back(
    atlas: Atlas, borders: Borders, patches: Ints, density: Density, sharp: Bools
) -> Steps[Fallback]:
    topology = atlas.surface.topology
    part = subset(replace(atlas.surface, origin=None), patches)
    layout = yield from adaptive_layout(part, density, sharp[patches])
    layout = replace(layout, patches=patches[layout.patches])
    corners, marks = np.full((2, layout.vertices.max() + 1), -1)
    corners[part.topology.corners], marks = topology.corners[patches], marks.astype(float)

    bits = side_bits(layout.spots)
    nodes = np.flatnonzero(bits)
    sides = SIDE_OF_BITS[bits[nodes]]
    fractions = barycentric(layout.spots[nodes])[np.arange(len(nodes)), (sides + 1) % 3]
    sides += 3 * layout.patches[nodes]
    rows = borders.edge_rows[topology.edges.ravel()[sides]]
    nodes, sides, fractions, rows = (
        a[rows < len(borders.sides)] for a in (nodes, sides, fractions, rows)
    )
    backward = topology.backward.ravel()
    fractions = np.where(backward[sides] == backward[borders.sides[rows]], fractions, 1 - fractions)
    marks[layout.vertices[nodes]] = rows + borders.trims[rows] + fractions.round(10)
    marks[np.append(borders.is_corner, False)[corners]] = -1
    borders.freeze(marks[marks >= 0], borders.trims[rows])
    return Fallback(layout, corners, marks)
