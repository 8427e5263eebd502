"""A file's elements become a surface."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from ...patchwork.topology import Topology, components, first_of_each
from ..text import counted
from .blocks import NO_GROUP, Block
from .shapes import Shape
from .skin import row_labels, with_skin
from .solids import Solid

_HALVES = [[0, 1, 3], [2, 3, 1]]  # a quadrilateral's corners in the two triangles that it gives


def build_surface(
    builder: SurfaceBuilder,
    name: str,
    blocks: Sequence[Block[Shape | Solid]],
    points: Floats,
    weights: Floats | None = None,
    same: Ints | None = None,
) -> Surface:
    """Solids give their skin, for which nodes with equal numbers in `same` count as one.

    Only Bézier elements have `weights`.
    """
    surfaces = [
        Block(b.kind, b.nodes, b.places, b.groups) for b in blocks if isinstance(b.kind, Shape)
    ]
    solids = [
        Block(b.kind, b.nodes, b.places, b.groups) for b in blocks if isinstance(b.kind, Solid)
    ]
    if solids:
        same = np.arange(len(points)) if same is None else same
        surfaces, between = with_skin(surfaces, solids, points, same)
        note = f"read the skin of {counted(sum(map(len, solids)), 'solid element')}"
        left_out = f", without {counted(between, 'surface element')} between them"
        builder.note(note + left_out if between else note)
    corners, places = [], []
    for block in filter(len, surfaces):
        shape, triangle = block.kind, block.kind.corners == 3
        unnamed = block.groups == NO_GROUP
        (builder.add_triangles if triangle else builder.add_tensors)(
            shape.nets(points[block.nodes]),
            shape.nets(weights[block.nodes, None])[..., 0]
            if shape.bezier and weights is not None
            else None,
            places=block.places,
            groups=np.where(unnamed, builder.group(""), block.groups)
            if unnamed.any()
            else block.groups,
        )
        corners.append(block.nodes[:, :3] if triangle else block.nodes[:, _HALVES].reshape(-1, 3))
        places.append(np.repeat(block.places, 1 if triangle else 2))
    surface = builder.build(name)
    order = np.argsort(np.concatenate(places), kind="stable")
    return _closed_parts_apart(surface, np.concatenate(corners)[order])


def _closed_parts_apart(surface: Surface, corners: Ints) -> Surface:
    """Elements that close up by their own nodes (P, 3) are not joined to others that they touch.

    All others are joined by position, since many files repeat nodes that neighbours could share.
    """
    closed, several = _in_closed_part(corners)
    if not (several and closed.any()):
        return surface
    found = surface.topology
    own = np.where(closed[:, None], corners, -1)
    vertices = row_labels(np.column_stack([found.corners.ravel(), own.ravel()])).reshape(-1, 3)
    if vertices.max() + 1 == found.vertex_count:
        return surface
    edges = row_labels(np.column_stack([found.edges.ravel(), _sorted_ends(vertices)]))
    collapsed = found.collapsed[found.edges.ravel()[first_of_each(edges, int(edges.max()) + 1)]]
    topology = Topology(vertices, edges.reshape(-1, 3), found.backward, collapsed)
    return replace(surface, known_topology=topology)


def _in_closed_part(corners: Ints) -> tuple[Bools, bool]:
    """(P,): no side is alone between its nodes, in all that the patch is linked to by nodes.

    Also tells whether there are several such linked parts.
    """
    ends = _sorted_ends(corners)
    labels = row_labels(ends)
    alone = (np.bincount(labels)[labels] == 1) & (ends[:, 0] != ends[:, 1])
    linked = components(int(corners.max()) + 1, ends[:, 0], ends[:, 1])
    parts = linked[corners[:, 0]]
    return ~np.isin(parts, linked[ends[alone, 0]]), bool((parts != parts[0]).any())


def _sorted_ends(corners: Ints) -> Ints:
    """(3 P, 2): of each side."""
    return np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
