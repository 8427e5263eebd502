"""One normal where patches meet smoothly, and one for each side of a crease."""

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ..bezier.basis import CORNERS, barycentric
from ..bezier.evaluation import Sampler
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology
from .layout import Layout

_CONE = np.cos(np.radians(12))  # normals round a pole that spread wider belong to a tip


def node_sides(layout: Layout) -> Bools:
    """(n, 3): the sides of its patch that each node lies on."""
    own = layout.parameters if layout.shared is None else layout.shared
    sides = np.roll(np.abs(barycentric(own)) < 1e-15, 1, axis=1)
    return np.tile(sides, (len(layout.patches) // len(sides), 1))


def sum_by(labels: Ints, vectors: Floats, count: int) -> Floats:
    return np.stack([np.bincount(labels, values, count) for values in vectors])


def unfold_corners(normals: Floats, layout: Layout, on_sides: Bools, surface: Surface) -> None:
    """A coarse fit can fold over at the very tip of a corner; shade it like the patch beside it."""
    sampler = Sampler(0.8 * CORNERS + 0.2 / 3)
    beside = np.empty((3, len(surface), 3))
    for batch in surface.batches:
        for part in batch.parts(4 * batch.points.shape[1]):
            beside[:, part.index] = cross(*sampler.derivatives(part.points, part.weights))
    nodes, corners = np.nonzero(on_sides & np.roll(on_sides, 1, axis=1))
    wanted = beside[:, layout.patches[nodes], corners]
    folded = dot(normals[:, nodes], wanted) < 0
    normals[:, nodes[folded]] = unit(wanted[:, folded])


def blend_normals(
    normals: Floats, layout: Layout, on_sides: Bools, topology: Topology, sharp: Bools
) -> None:
    """Give nodes (3, n) that meet across smooth joins their common normal, in place."""
    nodes = np.flatnonzero(on_sides[:, 0] | on_sides[:, 1] | on_sides[:, 2])
    on, patches = on_sides[nodes], layout.patches[nodes]
    # A corner lies on two sides, and starts the later one.
    sides = 3 * patches + (on & ~np.roll(on, -1, axis=1)).argmax(axis=1)
    at_vertex = layout.vertices[nodes] < topology.vertex_count
    blended = at_vertex | ~sharp.ravel()[sides]
    nodes, on, patches, sides, at_vertex = (
        a[blended] for a in (nodes, on, patches, sides, at_vertex)
    )

    vertices = layout.vertices[nodes]
    smooth = ~sharp.ravel()[topology.joins[:, 0]]
    fans = topology.fans(topology.joins[smooth], topology.opposed[smooth])
    groups = np.where(at_vertex, fans[sides], len(fans) + vertices)
    count = int(groups.max()) + 1
    # Between two collapsed sides, a patch narrows to a cusp whose own normal is ill-defined.
    on_pole = (on & topology.collapsed[topology.edges[patches]]).any(axis=1)
    at_pole = np.bincount(groups[on_pole], minlength=count)[groups] > 0
    trusted = on_pole | ~at_pole
    sums = sum_by(groups[trusted], normals[:, nodes[trusted]], count)
    agreement = norm(sums) / np.maximum(np.bincount(groups[trusted], minlength=count), 1)
    keeps_own = agreement[groups] < np.where(at_pole, _CONE, 1e-6)
    normals[:, nodes[~keeps_own]] = unit(sums[:, groups[~keeps_own]])


def sharp_edges(layout: Layout, triangles: Ints, on_sides: Bools, sharp: Bools) -> Ints:
    """(S, 2): the nodes' vertices at the ends of each mesh edge along a crease."""
    if not sharp.any():
        return np.zeros((0, 2), np.intp)
    creases = np.packbits(on_sides & sharp[layout.patches], axis=1)[:, 0][triangles]
    triangle, corner = np.nonzero(creases & np.roll(creases, -1, axis=1))
    ends = layout.vertices[triangles[triangle[:, None], (corner[:, None] + [0, 1]) % 3]]
    return np.unique(np.sort(ends, axis=1), axis=0)
