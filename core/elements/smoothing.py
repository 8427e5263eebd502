"""Moving inner nodes towards the middle of their triangles, where that spoils none of them."""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints
from ..patchwork.topology import sum_by
from .mesh import Mesh

_SPARE = np.radians(6)  # above the least angle: a triangle may give up what it has beyond that
_AIM = 0.985  # of the largest size
_WORTH = 0.03  # of the size there: a shorter move changes nothing that counts


def smooth(mesh: Mesh, rows: Ints) -> None:
    """Move the inner corners of these triangles."""
    plan, nodes = mesh.plan, mesh.plan.nodes
    corners = plan.starts[plan.triangles].T
    moving = np.zeros(len(nodes), bool)
    moving[corners[:, rows]] = True
    moving &= nodes.uses < 0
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
