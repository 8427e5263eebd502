"""Evening out the inner nodes: crowded ones go, and the rest move to the middle of their
triangles, where that spoils none of those."""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, norm
from ..patchwork.topology import sum_by
from .mesh import Mesh

_SPARE = np.radians(6)  # above the least angle: a triangle may give up what it has beyond that
_AIM = 0.985  # of the largest size
_CLOSE = 0.35  # of the size there: fronts that meet leave no shorter side
_THINNINGS = 3  # each takes one node out of a cluster
_WORTH = 0.03  # of the size there: a shorter move changes nothing that counts


def thin_out(mesh: Mesh) -> None:
    """Where a map hid two nodes from each other, they may have come too close."""
    plan, nodes = mesh.plan, mesh.plan.nodes
    for _ in range(_THINNINGS):
        halves = plan.triangles[nodes.uses[plan.starts[plan.triangles]] < 0]
        start, end = plan.starts[halves], plan.starts[halves ^ 1]
        sides = nodes.positions.take(end, axis=1) - nodes.positions.take(start, axis=1)
        shares = norm(sides) / np.minimum(nodes.sizes[start], nodes.sizes[end])
        if not len(short := np.flatnonzero(shares < _CLOSE)):
            return
        plan.merge(halves[short[np.argsort(shares[short], kind="stable")]])
        plan.flip()


def smooth(mesh: Mesh) -> None:
    plan, nodes = mesh.plan, mesh.plan.nodes
    corners, moving = plan.starts[plan.triangles].T, np.zeros(len(nodes), bool)
    moving[corners] = nodes.uses[corners] < 0
    rows = np.flatnonzero(moving[corners].any(axis=0))
    corners = corners[:, rows]
    quality, lengths, weights = _figures(mesh, rows)
    weights /= nodes.sizes[corners].mean(axis=0) ** 2

    centres = np.vstack([nodes.positions[:, corners].mean(axis=1), np.ones(len(rows))]) * weights
    sums = sum_by(corners.ravel(), np.tile(centres, 3), len(nodes))
    steps = 1.5 * (sums[:3] / (sums[3] + TINY) - nodes.positions)
    moving &= np.linalg.norm(steps, axis=0) > _WORTH * nodes.sizes
    chosen = np.flatnonzero(moving)
    old = nodes.take(chosen)
    new, found = mesh.nodes_near(old, old.positions + steps[:, chosen], old.places)
    nodes.put(chosen[found], new.take(found))
    moving[chosen[~found]] = False

    least = np.minimum(quality, mesh.demands.angle + _SPARE)
    longest = np.maximum(lengths, _AIM * mesh.demands.max_size)
    changed: Bools = moving
    while len(due := np.flatnonzero(changed[corners].any(axis=0) & moving[corners].any(axis=0))):
        quality, lengths, _ = _figures(mesh, rows[due])
        changed = np.zeros(len(nodes), bool)
        changed[corners[:, due[(quality < least[due]) | (lengths > longest[due])]]] = True
        changed &= moving
        nodes.put(np.flatnonzero(changed), old.take(changed[chosen]))
        moving = moving & ~changed
    plan.renew(moving)
    plan.flip()


def _figures(mesh: Mesh, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Each triangle's quality, its longest inner side, and twice its area."""
    shapes = mesh.plan.shapes(rows)
    areas = shapes.lengths[0] * shapes.lengths[2] * np.sin(shapes.angles[0])
    return shapes.quality, mesh.arc_lengths(rows, shapes.lengths).max(axis=0), areas
