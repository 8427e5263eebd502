r"""Hair-thin triangles that face against their normals are righted.

Where a face is narrower than a chord's sag, or than single precision, no split helps. But a move
of about the triangle's own width does, and that is far too small to see.

    a---------c               b
        `b'        ->    a---------c
"""

from dataclasses import replace

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm, unit
from ..patchwork.topology import sum_by
from ..runs import starts_of
from .mesh import Mesh

_SINGLE = 2.5e-7  # of a coordinate: what rounding three corners to single precision takes away
_FARTHEST = 30  # sizes: a host brings a model that lies farther out to its origin
_EDGE_ON = 0.5  # the cosine between its plane and its normals
_BENT = 0.2  # the cosine between a quad's halves: Blender's own limit is 0, before rounding
_RINGS, _SWEEPS = 3, 80  # of neighbours that may give way, and passes over them


def righted(mesh: Mesh, reach: float) -> Mesh:
    """No vertex moves farther than `reach`. Where the surface itself turns over, and no move
    helps, a triangle is shaded by its own plane.
    """
    if not len(mesh.triangles):
        return mesh
    points, size = np.ascontiguousarray(mesh.vertices.T), np.ptp(mesh.vertices, axis=0).max()
    least = min(_SINGLE * min(np.abs(points).max(), _FARTHEST * size), reach / 10)
    thin = np.empty(len(mesh.triangles), bool)
    for part in chunks(len(thin), 12):
        thin[part] = _widths(points, mesh.triangles[part], _fronts(mesh, part))[0] < least
    if not thin.any():
        return mesh
    movable = np.zeros(len(mesh.vertices), bool)
    for _ in range(_RINGS):
        movable[mesh.triangles[thin]] = True
        thin[:] = movable[mesh.triangles].any(axis=1)
    rows = np.flatnonzero(thin)
    vertices, triangles = np.unique(mesh.triangles[rows].ravel(), return_inverse=True)
    triangles, fronts = triangles.reshape(-1, 3), _fronts(mesh, rows)
    moves = _moves(points[:, vertices], triangles, fronts, movable[vertices], least, reach)

    moved, errors = mesh.vertices.copy(), None if mesh.errors is None else mesh.errors.copy()
    moved[vertices] += moves.T
    if errors is not None:
        errors[vertices] += norm(moves)
    widths, sides = _widths(moved[vertices].T, triangles, fronts)
    planes = unit(cross(sides[:, 0], sides[:, 1]))
    # One that is seen nearly edge-on is left to rounding.
    turned = rows[(widths <= 0) | ((widths < least) & (dot(planes, fronts) < _EDGE_ON))]
    return _shaded_flat(replace(mesh, vertices=moved, errors=errors), turned)


def righted_as_drawn(points: Floats, triangles: Ints, normals: Floats) -> Floats | None:
    """New points (V, 3) of single precision, if one of the triangles that a host has made of the
    polygons has a front by rounding alone. `normals` (T, 3, 3) are at their corners.

    Corners of an n-gon may lie in one line though they are no neighbours, as a comb's do, and
    only the host knows which of them it joins.
    """
    step, exact = float(np.spacing(np.abs(points).max())), points.T.astype(float)
    fronts = unit(normals.sum(axis=1).T.astype(float))
    a, b, c = exact[:, triangles.T].swapaxes(0, 1)
    widths = _widths(exact, triangles, fronts)[0]
    due = (np.abs(widths) < step) & (norm(cross(b - a, c - a)) > 0)
    if not due.any():
        return None
    movable = np.ones(len(points), bool)
    moves = _moves(exact, triangles[due], fronts[:, due], movable, 2 * step, 16 * step)
    moved = (exact + moves).T.astype(points.dtype)
    # A neighbour that is hardly wider must not turn over instead.
    sound = (widths > 0) & (norm(moves) > 0)[triangles].any(axis=1)
    triangles, fronts = triangles[sound], fronts[:, sound]
    while len(back := triangles[_widths(moved.T.astype(float), triangles, fronts)[0] <= 0]):
        moved[back] = points[back]
    return moved if (moved != points).any() else None


def without_bent_quads(mesh: Mesh, smooth_nodes: int) -> Mesh:
    """A host would split a quad that is folded along its other diagonal, and give one normal to
    a corner of two triangles, so such quads become their triangles. Nodes from `smooth_nodes` on
    are shaded flat.
    """
    if mesh.outlines is None:
        return mesh
    corners, starts = mesh.outlines
    sizes = np.diff(starts, append=len(corners))
    quads = np.flatnonzero(sizes == 4)
    halves = np.sort(corners[starts[quads, None] + np.arange(4)] // 3)[:, [0, -1]]
    a, b, c = mesh.vertices.T[:, mesh.triangles[halves].T].swapaxes(0, 1)
    planes = cross(b - a, c - a)
    bent = dot(planes[:, 0], planes[:, 1]) < _BENT * norm(planes).prod(axis=0)
    bent |= (mesh.triangle_nodes[halves, 0] >= smooth_nodes).any(axis=1)
    if not bent.any():
        return mesh
    kept = np.ones(len(sizes), bool)
    kept[quads[bent]] = False
    corners = np.r_[corners[kept.repeat(sizes)], (3 * halves[bent, :, None] + [0, 1, 2]).ravel()]
    sizes = np.r_[sizes[kept], np.full(2 * bent.sum(), 3)]
    return replace(mesh, outlines=(corners, starts_of(sizes)))


def _fronts(mesh: Mesh, rows: slice | Ints) -> Floats:
    a, b, c = (mesh.node_normals.take(nodes, axis=0) for nodes in mesh.triangle_nodes[rows].T)
    return unit((a + b + c).T)


def _widths(points: Floats, triangles: Ints, fronts: Floats) -> tuple[Floats, Floats]:
    """Seen from the front, and negative if turned. Also the side across from each corner."""
    corners = points.take(triangles.T, axis=1)
    sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    sides /= np.sqrt(dot(sides, sides).max(axis=0)) + TINY
    return dot(cross(corners[:, 1] - corners[:, 0], sides[:, 0]), fronts), sides


def _moves(
    points: Floats, triangles: Ints, fronts: Floats, movable: Bools, least: float, reach: float
) -> Floats:
    """Each thin triangle pushes its corners apart, until all are content. The best pass counts."""
    moves = best = np.zeros_like(points)
    fewest = np.inf
    for _ in range(_SWEEPS):
        widths, sides = _widths(points + moves, triangles, fronts)
        thin = np.flatnonzero(widths < least)
        if (count := len(thin) + int(np.count_nonzero(widths <= 0))) < fewest:
            best, fewest = moves, count
        if not len(thin):
            break
        corners = triangles[thin].T
        ways = cross(fronts[:, None, thin], sides[..., thin]) * movable[corners]
        pushes = ways * (2 * least - 1.1 * widths[thin]) / (dot(ways, ways).sum(axis=0) + 1e-6)
        shared = np.bincount(corners.ravel(), minlength=len(movable)).clip(min=1)
        moves = moves + sum_by(corners.ravel(), pushes.reshape(3, -1), len(movable)) / shared**0.5
        moves *= reach / np.maximum(norm(moves), reach)
    return best


def _shaded_flat(mesh: Mesh, rows: Ints) -> Mesh:
    if not len(rows):
        return mesh
    a, b, c = mesh.vertices[mesh.triangles[rows]].T.swapaxes(0, 1)
    normals, old = unit(cross(b - a, c - a)).T, mesh.triangle_nodes[rows].ravel()
    normals = np.where(normals.any(axis=1, keepdims=True), normals, _fronts(mesh, rows).T)
    nodes = mesh.triangle_nodes.copy()
    nodes[rows] = len(mesh.node_normals) + np.arange(len(old)).reshape(-1, 3)
    sides = np.sort(mesh.triangles[rows][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    return replace(
        mesh,
        triangle_nodes=nodes,
        node_normals=np.concatenate([mesh.node_normals, np.repeat(normals, 3, axis=0)]),
        node_uvs=np.concatenate([mesh.node_uvs, mesh.node_uvs[old]]),
        sharp_edges=np.unique(np.concatenate([mesh.sharp_edges, sides]), axis=0),
    )
