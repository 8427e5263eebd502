"""The skin of a mesh of solids: the faces that only one of them has."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from .blocks import NO_GROUP, Block
from .shapes import Shape
from .solids import Solid


def row_labels(rows: Ints) -> Ints:
    """(N,): one number for equal rows. Several times faster than `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    labels = np.empty(len(rows), np.intp)
    labels[order] = np.cumsum(np.r_[False, (ordered[1:] != ordered[:-1]).any(axis=1)])
    return labels


def with_skin(
    surfaces: Sequence[Block[Shape]], solids: Sequence[Block[Solid]], points: Floats, same: Ints
) -> tuple[list[Block[Shape]], int]:
    """The skin, facing outward, with the surface elements that lie on no solid.

    A surface element on the skin gives it its group. Also gives the count of those between two
    solids, which are left out. Nodes with equal numbers in `same` count as one.
    """
    faces = [(block, shape, nodes) for block in solids for shape, nodes in block.kind.faces]
    corners = [block.nodes[:, nodes[: shape.corners]] for block, shape, nodes in faces]
    corners += [block.nodes[:, : block.kind.corners] for block in surfaces]
    labels = row_labels(np.concatenate([_key(same[each]) for each in corners]))
    each = np.split(labels, np.cumsum([len(rows) for rows in corners])[:-1])
    of_faces, of_surfaces = each[: len(faces)], each[len(faces) :]
    uses = np.bincount(np.concatenate(of_faces), minlength=labels.max() + 1)

    blocks, between = [], 0
    groups = np.full(len(uses), NO_GROUP)
    for block, own in zip(surfaces, of_surfaces, strict=True):
        groups[own] = np.maximum(groups[own], block.groups)
        between += int((uses[own] > 1).sum())
        blocks.append(block.take(uses[own] == 0))
    for (solid, shape, nodes), own in zip(faces, of_faces, strict=True):
        outer = solid.take(uses[own] == 1)
        inward = _volumes(outer, points) < 0
        rows = np.where(
            inward[:, None], outer.nodes[:, nodes[shape.mirrored]], outer.nodes[:, nodes]
        )
        named = groups[own[uses[own] == 1]]
        blocks.append(
            Block(shape, rows, outer.places, np.where(named == NO_GROUP, outer.groups, named))
        )
    return blocks, between


def _key(corners: Ints) -> Ints:
    """(E, 4): the same for a face from whichever corner and side it is seen."""
    padding = np.full((len(corners), 4 - corners.shape[1]), -1)
    return np.sort(np.column_stack([padding, corners]), axis=1)


def _volumes(block: Block[Solid], points: Floats) -> Floats:
    """(E,): six times what the faces enclose, taken as flat between the nodes of their sides."""
    volumes = np.zeros(len(block))
    apex = points[block.nodes[:, :1]]
    with np.errstate(all="ignore"):  # what is not finite is refused later, with its place
        for shape, nodes in block.kind.faces:
            rim = points[block.nodes[:, nodes[_rim(shape)]]] - apex
            spans = np.cross(rim, np.roll(rim, -1, axis=1)).sum(axis=1)
            volumes += (spans * rim.mean(axis=1)).sum(axis=1)
    return volumes


def _rim(shape: Shape) -> Ints:
    """The nodes round a solid's face, in turn."""
    count, order = shape.corners, shape.degrees[0]
    if len(shape) < count * order:
        return np.arange(count)
    sides = np.arange(count, count * order).reshape(count, order - 1)
    return np.column_stack([np.arange(count), sides]).ravel()
