"""One normal where patches meet smoothly, and one for each side of a crease."""

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import CORNERS
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology, next_side, sum_by
from .layout import BITS, SIDE_OF_BITS, Layout, side_bits
from .probes import derivatives_at

_CONE = np.cos(np.radians(12))  # normals round a pole that spread wider belong to a tip


def node_sides(layout: Layout) -> Ints:
    """(n,): bit s is set if the node lies on side s of its patch."""
    bits = side_bits(layout.spots)
    return np.tile(bits, len(layout.patches) // len(bits))


def unfold_corners(normals: Floats, layout: Layout, bits: Ints, surface: Surface) -> None:
    """A coarse fit can fold over at the very tip of a corner; shade it like the patch beside it."""
    beside = np.empty((3, len(surface), 3))
    for batch in surface.batches:
        for part in batch.parts(3 * batch.points.shape[1]):
            beside[:, part.index] = cross(*derivatives_at(part, 0.8 * CORNERS + 0.2 / 3)[1:])
    nodes = np.flatnonzero(bits & (bits - 1))
    wanted = beside.reshape(3, -1).take(
        3 * layout.patches[nodes] + SIDE_OF_BITS[bits[nodes]], axis=1
    )
    folded = dot(normals.take(nodes, axis=1), wanted) < 0
    normals[:, nodes[folded]] = unit(wanted[:, folded])


def blend_normals(
    normals: Floats, layout: Layout, bits: Ints, topology: Topology, sharp: Bools
) -> Floats:
    """Give nodes (3, n) that meet across smooth joins their common normal, in place.

    Gives the vertices' normals (3, V), which on a crease are the mean of its sides.
    """
    vertices = layout.vertices
    corners = np.flatnonzero(vertices < topology.vertex_count)
    at_corners = _blended_corners(
        normals.take(corners, axis=1), layout.patches[corners], bits[corners], topology, sharp
    )
    normals[:, corners] = at_corners
    sums = sum_by(vertices, normals, int(vertices.max()) + 1)
    # Opposite sides of a knife edge cancel.
    cancelled = (dot(sums, sums) < 1e-12)[vertices]
    sums[:, vertices[cancelled]] = normals[:, cancelled]
    means = unit(sums)

    own = cancelled | _on_creases(layout, bits, sharp).astype(bool)
    kept = normals[:, own]
    for axis in range(3):
        means[axis].take(vertices, out=normals[axis], mode="clip")
    normals[:, own] = kept
    normals[:, corners] = at_corners
    return means


def _blended_corners(
    normals: Floats, patches: Ints, bits: Ints, topology: Topology, sharp: Bools
) -> Floats:
    """Corners share a normal if they reach each other across smooth joins."""
    smooth = ~sharp.ravel()[topology.joins[:, 0]]
    fans = topology.fans(topology.joins[smooth], topology.opposed[smooth])
    groups = fans[3 * patches + SIDE_OF_BITS[bits]]
    count = int(groups.max()) + 1
    # Between two collapsed sides, a patch narrows to a cusp whose own normal is ill-defined.
    on_pole = (bits & (topology.collapsed[topology.edges] @ BITS)[patches]) > 0
    at_pole = np.bincount(groups[on_pole], minlength=count) > 0
    trusted = on_pole | ~at_pole[groups]
    sums = sum_by(groups, normals * trusted, count)
    agreement = norm(sums) / np.maximum(np.bincount(groups, trusted, count), 1)
    keeps_own = agreement < np.where(at_pole, _CONE, 1e-6)
    means = unit(sums).take(groups, axis=1)
    # Where a CAD file's gap has creased a smooth join, the mean can face away from a patch.
    averted = trusted & ~at_pole[groups] & (dot(means, normals) < 0.2)
    return np.where(keeps_own[groups] | averted, normals, means)


def _on_creases(layout: Layout, bits: Ints, sharp: Bools) -> Ints:
    return bits & (sharp @ BITS)[layout.patches]


def sharp_edges(layout: Layout, triangles: Ints, bits: Ints, sharp: Bools) -> Ints:
    """(S, 2): the nodes' vertices at the ends of each mesh edge along a crease."""
    if not sharp.any():
        return np.zeros((0, 2), np.intp)
    creases = _on_creases(layout, bits, sharp)[triangles]
    sides = np.flatnonzero(creases & creases[:, [1, 2, 0]])
    a, b = (layout.vertices[triangles.take(at)] for at in (sides, next_side(sides)))
    count = int(layout.vertices.max()) + 1
    keys = np.unique(np.minimum(a, b) * count + np.maximum(a, b))
    return np.stack(np.divmod(keys, count), axis=1)
