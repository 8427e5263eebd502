"""Better triangles along a cut, where a bent crease would fold the needles that it leaves.

  .-x-.               .-x-.
o'-----`o    ->     o'  |  `o           o--x-x-----o    ->    o----x-----o
 `.   .'             `. | .'
   `o'                 `o'              A short crease goes.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ...flipping import Quads, flips, twins_of
from ...patchwork.topology import components, first_of_each, next_side, sum_by
from .shaded_mesh import SAME_NORMAL, ShadedMesh, has_uvs, seamless, smooth_corners, vertex_joins

_BLUNT = np.radians(120)  # a wider corner folds when the side across from it bends
_LEAST_GAIN = 1e-3  # radians: above single precision's rounding, so no flip is undone
_MOST_TURN = 1.3  # of the normal along a new edge, over that along the given ones
_MOST_ROUNDS, _MOST_RETREATS = 30, 6  # of flips, and of taking lifts back: a cut needs a third


def moved(mesh: ShadedMesh, lifts: Floats, fans: Ints, creases: Ints, chosen: Bools) -> ShadedMesh:
    """The mesh with its vertices lifted (3, V), but for those that would turn a triangle over.

    `creases` are sides, and only the `chosen` triangles may be flipped.
    """
    for _ in range(_MOST_RETREATS):
        lifted = replace(mesh, vertices=mesh.vertices + lifts.T)
        lifted, kept = _without_short_creases(lifted, lifts, fans, creases)
        lifted = _without_blunt_corners(lifted, chosen[kept])
        culprits = lifted.triangles[_turned_over(lifted)]
        if not lifts[:, culprits].any():
            break
        lifts = np.where(np.isin(np.arange(len(mesh.vertices)), culprits), 0, lifts)
    return lifted


def _turned_over(mesh: ShadedMesh) -> Bools:
    """(F,): a triangle faces against its normals, and filling a flat anew would not cure it."""
    a, b, c = mesh.vertices[mesh.triangles].transpose(1, 2, 0)
    topology = vertex_joins(mesh.triangles)
    inner = topology.joins[smooth_corners(mesh, topology)[1].all(axis=0)]
    curable = mesh.flat(SAME_NORMAL) & (np.bincount(inner.ravel() // 3, minlength=a.shape[1]) > 1)
    turned: Bools = (dot(cross(b - a, c - a), mesh.normals.sum(axis=1).T) <= 0) & ~curable
    return turned


def _without_short_creases(
    mesh: ShadedMesh, lifts: Floats, fans: Ints, creases: Ints
) -> tuple[ShadedMesh, Bools]:
    """Merge the ends of the creased sides that are short beside the `lifts` (3, V) which moved
    them, and so may have changed places. Also tells which triangles remain."""
    vertices, count = mesh.triangles.ravel(), len(mesh.vertices)
    sectors = np.bincount(vertices[first_of_each(fans, int(fans.max()) + 1)], minlength=count)
    ends = vertices[np.stack([creases, next_side(creases)])]
    chords = (mesh.vertices[ends[1]] - mesh.vertices[ends[0]]).T
    forward = dot(chords, unit(chords - lifts[:, ends[1]] + lifts[:, ends[0]]))
    ends = ends[:, forward < norm(lifts)[ends].max(axis=0)]
    # A corner, where more than two smooth sectors meet, stays where it is.
    ranks = sectors * count + np.arange(count)
    goes, stays = np.where(ranks[ends[0]] < ranks[ends[1]], ends, ends[::-1])
    numbers = np.arange(count)
    numbers[goes[sectors[goes] == 2]] = stays[sectors[goes] == 2]
    while (numbers[numbers] != numbers).any():
        numbers = numbers[numbers]
    kept = (numbers[mesh.triangles] != numbers[mesh.triangles[:, [1, 2, 0]]]).all(axis=1)
    merged = replace(mesh, triangles=numbers[mesh.triangles]).take(kept)
    if not kept.any() or _oddities(merged) != _oddities(mesh):
        return mesh, np.ones(len(kept), bool)
    # A vertex that goes takes the normal of the one that stays, sector by sector.
    lost = (numbers[vertices] == numbers[mesh.triangles[:, [1, 2, 0]]].ravel()).nonzero()[0]
    joined = components(len(fans), fans[lost], fans[next_side(lost)])[fans]
    stayed = numbers[vertices] == vertices
    normals = mesh.normals.reshape(-1, 3).T
    normals = unit(sum_by(joined, normals * (stayed + 1e-9), len(fans)))[:, joined]
    return replace(merged, normals=normals.T.reshape(-1, 3, 3)[kept]), kept


def _oddities(mesh: ShadedMesh) -> tuple[int, int]:
    """The Euler number, and the edges that have not two sides. A merge must change neither."""
    topology = vertex_joins(mesh.triangles)
    euler = topology.vertex_count - topology.edge_count + len(mesh.triangles)
    return euler, int((topology.valence != 2).sum())


def _without_blunt_corners(mesh: ShadedMesh, chosen: Bools) -> ShadedMesh:
    """Flip smooth edges between the chosen triangles, where that narrows a wide corner."""
    turns = _MOST_TURN * norm((mesh.normals - mesh.normals[:, [1, 2, 0]]).T).max(axis=0)
    topology = vertex_joins(mesh.triangles)
    free = smooth_corners(mesh, topology)[1].all(axis=0) & chosen[topology.joins // 3].all(axis=1)
    joins = topology.joins[free & seamless(mesh.groups, mesh.uvs, topology.joins)]
    uvs = mesh.uvs.copy() if has_uvs(mesh.uvs) else mesh.uvs
    mesh = replace(mesh, triangles=mesh.triangles.copy(), normals=mesh.normals.copy(), uvs=uvs)

    def gains_of(quads: Quads) -> Floats:
        widest, apexes = _widest(mesh, quads.before.swapaxes(1, 2)), quads.before[..., 2]
        gains = widest - _widest(mesh, quads.corners.swapaxes(1, 2))
        turn = norm(np.subtract(*mesh.normals.reshape(-1, 3)[apexes]).T)
        due = (widest > _BLUNT) & (gains > _LEAST_GAIN) & (turn <= turns[quads.rows].max(axis=0))
        # A new edge must not be there already, nor be made twice.
        keys = np.sort(mesh.triangles.ravel()[apexes], axis=0).T @ [len(mesh.vertices), 1]
        sides = np.sort([mesh.triangles, mesh.triangles[:, [1, 2, 0]]], axis=0)
        rows = np.flatnonzero(
            due & ~np.isin(keys, sides[0] * np.int64(len(mesh.vertices)) + sides[1])
        )
        rows = rows[np.unique(keys[rows], return_index=True)[1]]
        return np.where(np.isin(np.arange(len(gains)), rows), gains, 0)

    for quads in flips(twins_of(joins, len(chosen)), joins[:, 0], gains_of, _MOST_ROUNDS):
        quads.move(quads.corners, mesh.triangles, mesh.normals, *([uvs] if has_uvs(uvs) else []))
    return mesh


def _widest(mesh: ShadedMesh, corners: Ints) -> Floats:
    """(J,): the widest corner of two triangles (2, 3, J), seen along the normals. In one that is
    turned over, it is wider than straight."""
    points = np.moveaxis(mesh.vertices[mesh.triangles.ravel()[corners]], -1, 0)
    normals = np.moveaxis(mesh.normals.reshape(-1, 3)[corners], -1, 0)
    front = unit(normals.sum(axis=2, keepdims=True))
    ahead, back = (cross(front, points[:, :, turn] - points) for turn in ([1, 2, 0], [2, 0, 1]))
    angles = np.arctan2(dot(cross(ahead, back), front), dot(ahead, back))
    widest = np.abs(angles).max(axis=1)
    worst: Floats = np.where(angles.sum(axis=1) < 0, 2 * np.pi - widest, widest).max(axis=0)
    return worst
