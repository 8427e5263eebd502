"""Keep programs from making triangles without area of a polygon's straight corners.

Rounding decides whether such a corner is an ear, and then which way its triangle faces.
"""

import numpy as np

from ...arrays import Floats, Ints, cross, dot, unit
from ...patchwork.topology import first_of_each, sum_by
from ...runs import expand
from .cells import Cells
from .cycles import ranks_along

_SINGLE = 3e-7  # of a coordinate: what single precision, and a projection in it, can shift
_FARTHEST = 30  # sizes: a host brings a model that lies farther out to its origin


def steered(
    cells: Cells, vertices: Ints, points: Floats, normals: Floats, reach: float
) -> tuple[Cells, Floats | None]:
    """Quads start on their diagonal, and n-gons just before their straightest corner.

    Blender clips the first corner first, which bends the second. Where that is not enough, the
    corners are dented by a hair, within `reach`: also gives those moves (3, V), if there are any.
    `vertices`, `points` and `normals` are by node.
    """
    firsts, (owners, places) = np.zeros(len(cells.sizes), np.intp), expand(cells.sizes)
    uses = np.bincount(cells.triangles.ravel(), minlength=len(owners))
    firsts[cells.sizes == 4] = uses[cells.starts[cells.sizes == 4]] == 1
    own = np.flatnonzero(cells.sizes[owners] > 4)
    if not len(own):
        return cells.rolled(firsts), None
    # From here on, each corner stands for the one after it.
    ahead, owners, nodes = np.searchsorted(own, cells.following[own]), owners[own], cells.nodes[own]
    sides = points[:, nodes[ahead]] - points[:, nodes]
    chords, nodes = sides + sides[:, ahead], nodes[ahead]
    inward = unit(cross(normals[:, nodes], chords))
    heights = -dot(sides, inward)
    best = np.flatnonzero(places[own] == 0)
    best = np.abs(heights) == np.minimum.reduceat(np.abs(heights), best).repeat(
        cells.sizes[owners[best]]
    )
    firsts[owners[best]] = places[own[best]]

    size = np.ptp(points, axis=1).max()
    hair = _SINGLE * min(np.abs(points).max(), _FARTHEST * size)
    straight = (np.abs(heights) < hair) & (dot(sides, sides[:, ahead]) > 0)
    unsafe = straight & (np.bincount(owners, heights < hair)[owners] > 1)
    if unsafe.any():
        # Along an axis the triangle has no area to the bit, and harms only if it is made twice.
        aslant = np.sort(np.abs(chords), axis=0)[1] > 1e-5 * hair
        twice = np.bincount(vertices[nodes], unsafe)[vertices[nodes]] > 1
        unsafe &= (aslant | twice) & (np.bincount(owners, ~straight)[owners] > 0)
    if not unsafe.any():
        return cells.rolled(firsts), None
    # A run of them becomes a parabola, so that each is dented between any two others.
    ranks, rest = (ranks_along(way, ~unsafe)[1] for way in (ahead, np.argsort(ahead)))
    depths = 2 * hair * ranks * rest
    # Where that would be too deep, uneven depths keep any three from a line.
    depths = np.where(depths < reach, depths, reach * (0.618 * ranks**2 % 1))[unsafe]
    own, pulls = vertices[nodes[unsafe]], inward[:, unsafe] * depths
    # On a tangent edge the two faces pull against each other, and the first has its way.
    count = int(vertices.max()) + 1
    agreed = dot(unit(pulls), unit(pulls[:, first_of_each(own, count)[own]])) > -0.5
    return cells.rolled(firsts), sum_by(own, pulls * agreed, count)
