"""Most triangles of a large polygon at once, from the Delaunay triangulation of its corners.

That knows nothing of the polygon's sides, so a few of its triangles cross one. Those are left out,
and the gaps are small polygons, whose ears are quick to clip.
"""

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Bools, Ints
from ..patchwork.topology import components, next_side
from ..runs import expand, starts_of
from .polygons import Clipper, Points, loops_of, turn

_FRAME = np.array([2 + 2j, -2 + 2j, -2 - 2j, 2 - 2j])  # keeps straight sides off the convex hull
_SHEAR = 1e-3 * np.exp(1j)  # Qhull is slow where many points lie on one circle
_MOST_NODES = 2**31
_THINNEST = 1e-9  # a triangle's height over its length: thinner ones are left to the clipper


def fill_most(
    clipper: Clipper, points: Points, loops: list[list[int]], starts: Ints
) -> list[list[int]]:
    """Give the clipper most triangles to the left of the loops. Gives the loops round the gaps.

    `starts` holds the first node of each half-edge of the loops, and of its opposite.
    """
    borders = np.concatenate(loops)
    ends = starts[borders[:, None] ^ [0, 1]]
    triangles = _inner_triangles(points, ends)
    if not len(triangles):
        return loops
    sides = np.column_stack([triangles.ravel(), triangles[:, [1, 2, 0]].ravel()])
    border = _positions(_keys(*ends.T), _keys(*sides.T))
    inner = sides[border < 0]
    keys, edges, uses = np.unique(_keys(*np.sort(inner).T), return_inverse=True, return_counts=True)
    halves = borders[border]
    halves[border < 0] = new = len(clipper.starts) + 2 * edges + (inner[:, 0] > inner[:, 1])
    clipper.starts += np.column_stack(np.divmod(keys, _MOST_NODES)).ravel().tolist()
    clipper.triangles += map(tuple, halves.reshape(-1, 3).tolist())

    bare, lone = ~np.isin(borders, halves), uses[edges] == 1
    rims, ends = np.r_[borders[bare], new[lone] ^ 1], np.r_[ends[bare], inner[lone, ::-1]]
    return loops_of(rims, rims[_following(points, ends)])


def _following(points: Points, ends: Ints) -> Ints:
    """For each side (N, 2) of some gaps, the next one round its gap."""
    chords = points[ends[:, 1]] - points[ends[:, 0]]
    ahead, back = np.angle(chords), np.angle(points[ends[:, 0]] - points[ends[:, 1]])
    leaving, arriving = np.lexsort((ahead, ends[:, 0])), np.lexsort((back, ends[:, 1]))
    # Round a node, each gap reaches from a side that leaves to the next that arrives.
    counts = np.unique(ends[:, 0], return_counts=True)[1]
    (nodes, places), firsts = expand(counts), starts_of(counts)
    late = back[arriving[firsts]] < ahead[leaving[firsts]]
    following = np.empty(len(ends), np.intp)
    following[arriving] = leaving[firsts[nodes] + (places - late[nodes]) % counts[nodes]]
    return following


def _inner_triangles(points: Points, sides: Ints) -> Ints:
    """Triangles (T, 3) that lie to the left of the closed loops of sides (N, 2). Both hold nodes.

    There are none if nodes or sides coincide.
    """
    nodes, ends = np.unique(sides.ravel(), return_inverse=True)
    (starts, stops), nothing = ends.reshape(-1, 2).T, np.zeros((0, 3), np.intp)
    z = points[nodes] - points[nodes].mean()
    if not 0 < (size := np.abs(z).max()) < np.inf:
        return nothing
    z = np.r_[z / size, _FRAME]
    sheared = z + _SHEAR * z.conj()
    found = Delaunay(np.column_stack([sheared.real, sheared.imag]))
    pairs = _keys(np.minimum(starts, stops), np.maximum(starts, stops))
    if len(found.coplanar) or len(np.unique(pairs)) < len(pairs):
        return nothing

    corners = found.simplices.astype(np.intp)
    keys = _keys(corners, corners[:, [1, 2, 0]]).ravel()
    twins = _positions(keys, _keys(corners[:, [1, 2, 0]], corners).ravel())
    own = _positions(keys, _keys(starts, stops))
    missing, own = own < 0, own[own >= 0]
    crossed = _crossed(z, corners.ravel(), twins, starts[missing], stops[missing])

    passable = (twins >= 0) & ~np.repeat(crossed, 3) & ~crossed[twins // 3]
    passable[own] = passable[twins[own]] = False
    areas = components(len(corners), np.flatnonzero(passable) // 3, twins[passable] // 3)
    outer = np.r_[twins[own], np.flatnonzero(corners >= len(nodes))] // 3
    kept = np.isin(areas, areas[own // 3]) & ~np.isin(areas, areas[outer]) & ~crossed
    chords = z[corners[:, [1, 2, 0]]] - z[corners]
    kept &= turn(chords[:, 0], chords[:, 1]) > _THINNEST * np.abs(chords).max(axis=1) ** 2
    return nodes[corners[kept]]


def _keys(starts: Ints, stops: Ints) -> Ints:
    return starts * _MOST_NODES + stops


def _positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands among the keys; -1 if it is not there."""
    order = np.argsort(keys)
    found = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    return np.where(keys[found] == wanted, found, -1)


def _crossed(z: Points, corners: Ints, twins: Ints, starts: Ints, stops: Ints) -> Bools:
    """(T,): the triangle lies on the way from a start to its stop. Side s starts at corner s."""
    uses = np.bincount(corners)
    rows, places = expand(uses[starts])
    starts, stops = starts[rows], stops[rows]
    exits = next_side(np.argsort(corners)[starts_of(uses)[starts] + places])

    def on_left(sides: Ints) -> Bools:
        left: Bools = turn(z[stops] - z[starts], z[corners[sides]] - z[starts]) >= 0
        return left

    going, crossed = ~on_left(exits) & on_left(next_side(exits)), np.zeros(len(corners) // 3, bool)
    crossed[exits[going] // 3] = True
    for _ in crossed:
        going &= twins[exits] >= 0
        if not going.any():
            break
        starts, stops, first = starts[going], stops[going], next_side(twins[exits[going]])
        second = next_side(first)
        crossed[first // 3] = True
        exits, going = np.where(on_left(second), first, second), corners[second] != stops
    return crossed
