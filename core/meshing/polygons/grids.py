"""The edges that a curved face's lines make within its border.

Border nodes within reach of a line are taken to lie on it. Then a sweep along each line counts
the borders that it has passed, on its left and on its right, and so knows where it is inside.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...patchwork.atlas import Points
from ...runs import expand, starts_of
from ..layout import check_size
from .lines import REACH, Lines
from .nodes import Nodes

_RETREAT = 1e-3  # of the way to a corner's neighbours: above a map's error, and far below reach


@dataclass(frozen=True, eq=False)
class Grid:
    """Inner nodes are numbered after the border's."""

    places: Points  # of the border's nodes, moved onto their lines
    inner_faces: Ints
    inner_places: Points
    edges: Ints  # (2, n)


def opened_at_poles(lines: Lines, nodes: Nodes, following: Ints) -> tuple[Nodes, Ints]:
    """A pole is a whole side of its face's box, with a node for each line that ends there."""
    before = np.flatnonzero(nodes.tips[following] & lines.tracks.from_pole[nodes.trims[following]])
    if not len(before):
        return nodes, following
    tips, borders, trims = following[before], lines.borders, nodes.trims[before]
    offsets = 4 * nodes.faces[tips]
    arriving = lines.tracks.places(borders.starts[trims] + borders.sizes[trims]).real + offsets
    ends = np.array([arriving, nodes.places[tips].real + offsets])
    nearest, steps = lines.nearest(ends)
    ends = np.where(steps <= 2 * REACH, lines.keys[nearest], ends)
    first = np.searchsorted(lines.keys, ends.min(axis=0), "right")
    counts = np.maximum(np.searchsorted(lines.keys, ends.max(axis=0)) - first, 0) + 1
    rows, places = expand(counts)
    passed = np.where(ends[0] < ends[1], first - 1, first + counts - 1)[rows]
    passed += np.where(ends[0] < ends[1], 1, -1)[rows] * places
    x = np.where(places == 0, ends[0, rows], lines.keys.take(passed, mode="clip")) - offsets[rows]
    new = len(nodes) + np.arange(len(rows))
    following = np.concatenate(
        [following, np.where(places == counts[rows] - 1, tips[rows], new + 1)]
    )
    following[before] = new[starts_of(counts)]
    opened = np.concatenate([nodes.places, x + 1j * nodes.places[tips[rows]].imag])
    return replace(nodes.take(np.r_[: len(nodes), tips[rows]]), places=opened), following


def grid_of(lines: Lines, nodes: Nodes, following: Ints, curved: Ints) -> Grid:
    """For the `curved` ones among the nodes."""
    ahead = np.searchsorted(curved, following[curved])
    faces, own = nodes.faces[curved], nodes.places[curved]
    # Where a border touches itself, each of its two corners draws back to its own side.
    back = np.empty_like(ahead)
    back[ahead] = np.arange(len(ahead))
    corners = (nodes.vertices[curved] >= 0) & ~nodes.tips[curved]
    own = own + _RETREAT * corners * (own[ahead] + own[back] - 2 * own)
    true = np.array([own.real + 4 * faces, own.imag + 4 * faces + 2])
    keys = _snapped(lines, true, ahead, back, nodes.trims[curved])
    numbers, count = np.append(curved, -1), len(lines.keys)
    edges, crossings = [], np.zeros(0, np.intp)
    for axis in 0, 1:
        line, ends, (low, high) = _inside(
            lines.keys, keys[[axis, 1 - axis]], true[1 - axis], ahead, axis
        )
        first = np.searchsorted(lines.keys, low, "right")
        counts = np.maximum(np.searchsorted(lines.keys, high) - first, 0)
        check_size(2 * counts.sum(), "raise the deflection or the angle")
        rows, places = expand(counts + 2)
        inner = (places > 0) & (places <= counts[rows])
        pair = line[rows[inner]], (first[rows] + places - 1)[inner]
        wanted = pair[axis] * count + pair[1 - axis]
        crossings = crossings if axis else wanted
        found = np.searchsorted(crossings, wanted)
        along = numbers[ends[np.minimum(places, 1), rows]]
        along[inner] = np.where(np.append(crossings, -1)[found] == wanted, len(nodes) + found, -1)
        pairs = np.array([along[:-1], along[1:]])
        edges.append(pairs[:, (places[1:] > 0) & (pairs >= 0).all(axis=0)])
    x, y = lines.keys[np.array(np.divmod(crossings, count))]
    moved = nodes.places.copy()
    moved[curved] = keys[0] % 2 + 1j * (keys[1] % 2)
    every = _without_loose_ends(np.concatenate(edges, axis=1), len(nodes))
    return Grid(moved, (x // 4).astype(np.intp), x % 2 + 1j * (y % 2), every)


def _snapped(lines: Lines, true: Floats, ahead: Ints, back: Ints, trims: Ints) -> Floats:
    """(2, n): the keys, moved onto the lines within reach."""
    needs, tracks = lines.needs, lines.tracks
    level = lines.level[:, trims] | lines.level[:, trims[back]]
    middles = np.where(
        lines.level[:, trims], tracks.middles[:, trims], tracks.middles[:, trims[back]]
    )
    # A node at a pole stands for its line, and not for the trim that leaves there.
    level[0] &= ~tracks.from_pole[trims] | (np.abs(true[0] % 2 - middles[0]) < 0.01)
    true = np.where(level & (np.abs(true % 2 - middles) < 0.01), true - true % 2 + middles, true)
    nearest, gaps = lines.nearest(true)
    axes = np.array([[0], [1]])
    reach = np.maximum(lines.reach(axes, trims), lines.reach(axes, trims[back]))
    steps, near = needs.steps(true), gaps <= 1.01 * np.where(level, REACH, reach)
    # Of two nodes that follow each other across a line, the nearer one is its end.
    for other in ahead, back:
        shifts = np.abs(steps - steps[:, other])
        rival = (nearest == nearest[:, other]) & (gaps[:, other] < gaps) & (shifts > shifts[::-1])
        near &= ~rival | level
    return np.where(near, lines.keys[nearest], true)


def _inside(
    lines: Floats, keys: Floats, true: Floats, ahead: Ints, axis: int
) -> tuple[Ints, Ints, Floats]:
    """The stretches of lines within their faces: each one's line, and (2, n) the nodes at its ends,
    or -1, and their keys along it. `keys` (2, n) holds those across the lines first."""
    (x, y), (x_end, y_end) = keys, keys[:, ahead]
    low, high = np.minimum(x, x_end), np.maximum(x, x_end)
    first = np.searchsorted(lines, low)
    rows, places = expand(np.searchsorted(lines, high, "right") - first)
    line = first[rows] + places
    lying = low[rows] == high[rows]
    # A segment that lies on a line counts at both of its ends.
    at_end = np.concatenate(
        [(lines[line] == x_end[rows]) & ~lying, np.ones(np.count_nonzero(lying), bool)]
    )
    rows, line, lying = (np.concatenate([a, a[lying]]) for a in (rows, line, lying))
    here, x, x_end, y, y_end = lines[line], x[rows], x_end[rows], y[rows], y_end[rows]
    nodes = np.where(at_end, ahead[rows], np.where(here == x, rows, -1))
    heights = np.where(at_end, y_end, y + (y_end - y) * (here - x) / (x_end - x + lying))
    signs = np.sign(x_end - x) * (1 - 2 * axis)
    lies = lying * np.sign(y_end - y) * (1 - 2 * at_end)
    counted = np.array([signs * (here > low[rows]), signs * (here < high[rows]), lies])
    order = np.lexsort((np.where(nodes < 0, heights, true[nodes]), heights, line))
    left, right, blocked = np.cumsum(counted[:, order], axis=1)
    line, nodes, heights = line[order], nodes[order], heights[order]
    inside = ((left == 1) & (right == 1) & (blocked == 0))[:-1] & (np.diff(heights) > 0)
    ends = np.flatnonzero(inside) + np.array([[0], [1]])
    return line[ends[0]], nodes[ends], heights[ends]


def _without_loose_ends(edges: Ints, inner: int) -> Ints:
    """A line whose border could not be marked ends at its last crossing."""
    while edges.size:
        loose = ((np.bincount(edges.ravel())[edges] == 1) & (edges >= inner)).any(axis=0)
        if not loose.any():
            break
        edges = edges[:, ~loose]
    return edges
