r"""New nodes for the triangles that no flip mends. All triangles on a mesh edge split together.

  c              c
 / \            /|\         Where a-b lies on an edge between patches, each patch gets
a---b    ->    a-m-b        a node of its own for the one new vertex m.
 \ /            \|/
  d              d
"""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, cross, dot, norm
from ...patchwork.side_curves import segment_distance
from .deviation import LAST, NEXT, Deviation
from .draft import Draft


def weak_sides(draft: Draft, triangles: Ints, found: Deviation) -> tuple[Ints, Floats]:
    """The side (F,) at which to split each bad triangle, and the fraction along it."""
    corners = draft.parameters.take(triangles, axis=1)
    spans = norm(corners[:, NEXT] - corners) ** 2
    sides = (found.sags + 0.3 * found.heights * spans / spans.max(axis=0)).argmax(axis=0)
    fractions = np.full(len(sides), 0.5)

    # A steep triangle is a sliver, and the bow of one side is too much for its width.
    steep = np.flatnonzero(found.heights <= 1)
    if len(steep):
        nodes, middles = triangles[:, steep], (corners + corners[:, NEXT])[..., steep] / 2
        points = draft.places[:3].take(nodes, axis=1)
        on_surface = draft.surface.frames(draft.patches[nodes].ravel(), middles.reshape(2, -1))[0]
        bows = segment_distance(on_surface.reshape(3, 3, -1), points, points[:, NEXT])
        chords = points[:, NEXT] - points
        squares = np.maximum(dot(chords, chords), TINY)
        widths = norm(cross(chords[:, 0], chords[:, 1])) / np.sqrt(squares)
        feet = dot(points[:, LAST] - points, chords) / squares
        on_rim = (draft.sides[nodes] & draft.sides[nodes[NEXT]]) > 0
        blamed = on_rim & (bows > widths / 4) & (feet > 0) & (feet < 1)
        scores = bows + 1e-6 * np.sqrt(squares)
        sides[steep] = np.where(blamed, scores + scores.max(axis=0), scores).argmax(axis=0)
        feet = feet[sides[steep], np.arange(len(steep))]
        aligned = blamed[sides[steep], np.arange(len(steep))]
        fractions[steep] = np.where(aligned, np.clip(feet, 0.05, 0.95), 0.5)
        _across_needles(draft, nodes, steep, sides, fractions)
    return sides, fractions


def _across_needles(draft: Draft, nodes: Ints, rows: Ints, sides: Ints, fractions: Floats) -> None:
    """In a needle, a cut of one long side is answered by one at the same level on the other."""
    apexes = draft.needles[draft.patches[nodes[0]]]
    x1, x2 = draft.parameters.take(nodes, axis=1)
    levels = np.choose(np.maximum(apexes, 0), [1 - x1 - x2, x1, x2])
    low, middle, high = np.sort(levels, axis=0)
    own = np.flatnonzero((apexes >= 0) & (np.minimum(middle - low, high - middle) > 1e-9))
    side = (np.argsort(levels[:, own], axis=0)[1] + 1) % 3
    start, end = levels[side, own], levels[(side + 1) % 3, own]
    sides[rows[own]], fractions[rows[own]] = side, (middle[own] - start) / (end - start)


def split(draft: Draft, starts: Ints, ends: Ints, fractions: Floats) -> Ints:
    """Put a vertex on each mesh edge between these nodes. Gives the changed triangles."""
    marked = np.zeros(draft.vertex_count, np.uint8)
    marked[draft.vertices[starts]] = marked[draft.vertices[ends]] = 1
    a, b, c = marked[draft.vertices][draft.triangles]
    rows = np.flatnonzero(a + b + c > 1)
    triangles = draft.triangles[:, rows]
    first, second = (
        np.concatenate([n, t.ravel()]) for n, t in ((starts, triangles), (ends, triangles[NEXT]))
    )
    edges, forward = _mesh_edges(draft, first, second)
    cuts = np.zeros(edges.max() + 1)
    cuts[edges[: len(starts)]] = np.where(forward[: len(starts)], fractions, 1 - fractions)
    vertices = np.zeros(len(cuts), np.intp)
    vertices[cuts > 0] = draft.new_vertices(int(np.count_nonzero(cuts)))

    due = len(starts) + np.flatnonzero(cuts[edges[len(starts) :]] > 0)
    keys = np.minimum(first, second)[due] * len(draft.patches) + np.maximum(first, second)[due]
    _, once, which = np.unique(keys, return_index=True, return_inverse=True)
    own = due[once]
    a, b, t = first[own], second[own], cuts[edges[own]]
    start, end = draft.parameters[:, a], draft.parameters[:, b]
    at = start + np.where(forward[own], t, 1 - t) * (end - start)
    nodes = draft.add_nodes(
        draft.patches[a], at, vertices[edges[own]], draft.sides[a] & draft.sides[b]
    )
    middles = np.full(triangles.shape, -1)
    middles.flat[due - len(starts)] = nodes[which]

    cut = (middles >= 0).any(axis=0)
    rows, count = rows[cut], draft.triangles.shape[1]
    parts = _cut(triangles[:, cut], middles[:, cut])
    draft.triangles[:, rows] = parts[:, : len(rows)]
    draft.triangles = np.concatenate([draft.triangles, parts[:, len(rows) :]], axis=1)
    return np.concatenate([rows, np.arange(count, draft.triangles.shape[1])])


def _mesh_edges(draft: Draft, starts: Ints, ends: Ints) -> tuple[Ints, Bools]:
    """A number for each pair of nodes, shared along patches' edges, and the pair's direction."""
    bits = draft.sides[starts] & draft.sides[ends]
    on_rim = bits > 0
    edges = np.where(on_rim, draft.topology.edges[draft.patches[starts], bits >> 1], -1)
    a, b = (np.where(on_rim, draft.vertices[nodes], nodes) for nodes in (starts, ends))
    pairs = np.minimum(a, b) * (len(draft.patches) + draft.vertex_count) + np.maximum(a, b)
    order = np.lexsort((edges, pairs))
    numbers = np.zeros(len(order), np.intp)
    numbers[order[1:]] = np.cumsum((np.diff(pairs[order]) != 0) | (np.diff(edges[order]) != 0))
    return numbers, a < b


def _cut(triangles: Ints, middles: Ints) -> Ints:
    """Triangles (3, F) cut at the nodes on their sides (3, F); -1 is no node."""
    done = []
    while triangles.shape[1]:
        whole = (middles < 0).all(axis=0)
        done.append(triangles[:, whole])
        columns = np.flatnonzero(~whole)
        turn = (middles[:, columns].argmax(axis=0) + np.arange(3)[:, None]) % 3
        (a, b, c), (m, bc, ca) = triangles[turn, columns], middles[turn, columns]
        none = np.full(len(m), -1)
        triangles = np.concatenate([[a, m, c], [m, b, c]], axis=1)
        middles = np.concatenate([[none, none, ca], [none, bc, none]], axis=1)
    return np.concatenate(done, axis=1)


def doubled_edges(draft: Draft) -> tuple[Ints, Ints]:
    """The nodes of different chords between the same two vertices: a mesh would merge them."""
    on_rim = draft.sides[draft.triangles] > 0
    vertices = draft.vertices[draft.triangles]
    real = (vertices != vertices[NEXT]).all(axis=0)
    sides = (
        on_rim & on_rim[NEXT] & real
        | (draft.tips[draft.triangles] | draft.tips[draft.triangles[NEXT]]) & real
    )
    a, b = vertices[sides], vertices[NEXT][sides]
    keys = np.minimum(a, b) * draft.vertex_count + np.maximum(a, b)
    ordered = np.sort(keys)
    crowded = ordered[2:][ordered[2:] == ordered[:-2]]
    if not len(crowded):
        return crowded, crowded
    among = np.isin(keys, crowded)
    starts, ends = draft.triangles[sides][among], draft.triangles[NEXT][sides][among]
    _, pair, uses = np.unique(keys[among], return_inverse=True, return_counts=True)
    bits = draft.sides[starts] & draft.sides[ends]
    valence = draft.topology.valence[draft.topology.edges[draft.patches[starts], bits >> 1]]
    most = np.full(len(uses), 2)
    np.maximum.at(most, pair, valence * (bits > 0))
    doubled = (uses > most)[pair]
    # A chord across a patch can go alone; a side takes its neighbours with it.
    across = np.bincount(pair[bits == 0], minlength=len(uses)) > 0
    doubled &= (bits == 0) | ~across[pair]
    return starts[doubled], ends[doubled]
