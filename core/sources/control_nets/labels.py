"""Labels on the corners of a net's faces, and the patches that they spell out."""

import numpy as np

from ...arrays import Bools, Ints
from ...bezier.basis import point_count, position
from ...errors import RtbError
from ...limits import MAX_SOURCE_DEGREE
from ...patchwork.topology import components


class NetError(RtbError):
    """Some faces make no patch. `faces` (F,) marks them."""

    def __init__(self, message: str, faces: Bools) -> None:
        super().__init__(message)
        self.faces = faces


def encode(degree: int | Ints, k1: Ints, k2: Ints) -> Ints:
    """One byte each; zero is no label. Users' files hold these numbers: never change them."""
    return (degree << 16) + (k1 << 8) + k2


def decode(labels: Ints) -> tuple[Ints, Ints, Ints]:
    return labels >> 16, labels >> 8 & 255, labels & 255


def following(values: Ints) -> Ints:
    """(F, 3): the value at each corner's next corner."""
    return values[:, [1, 2, 0]]


def borders(labels: Ints) -> Bools:
    """(F, 3): the edge from this corner to the next lies on a side of its patch."""
    degree, k1, k2 = decode(labels)
    sides: Bools = np.any([k + following(k) == 0 for k in (k1, k2, degree - k1 - k2)], axis=0)
    return sides


def windings(labels: Ints) -> Ints:
    """(F,): 1 where a face's front is that of (x1, x2), and -1 where it has been flipped."""
    _, k1, k2 = decode(labels)
    twice_areas: Ints = (k1 * following(k2) - k2 * following(k1)).sum(axis=1)
    return twice_areas


def find_patches(triangles: Ints, labels: Ints) -> tuple[Ints, Bools]:
    """For faces (F, 3): the patch of each, and whether that patch is broken."""
    degree, k1, k2 = decode(labels)
    steps = [np.abs(k - following(k)) for k in (k1, k2, k1 + k2)]
    sound = (
        (degree == following(degree))
        & (degree <= MAX_SOURCE_DEGREE)
        & (k1 + k2 <= degree)
        & (np.max(steps, axis=0) == 1)
    ).all(axis=1)
    slots = np.where(sound[:, None], position(degree, k1, k2), 0)
    most = point_count(MAX_SOURCE_DEGREE)

    inner = np.flatnonzero(sound[:, None] & ~borders(labels))
    nodes = triangles.astype(np.int64) * most + slots
    ends = np.sort([nodes.ravel()[inner], following(nodes).ravel()[inner]], axis=0)
    order = np.lexsort(ends)
    same = (np.diff(ends[:, order]) == 0).all(axis=0)
    faces = inner[order] // 3
    patches = components(len(triangles), faces[:-1][same], faces[1:][same])

    # A whole patch has each of its n^2 cells once, and all of them face the same way.
    cells = (patches.astype(np.int64) * 256 + k1.sum(axis=1) % 256) * 256 + k2.sum(axis=1) % 256
    _, first = np.unique(cells, return_index=True)
    turns = np.abs(np.bincount(patches[first], (windings(labels) * sound)[first]))
    size = np.bincount(patches)
    shared = np.bincount(patches[faces[1:][same]], minlength=len(size))
    n = degree[:, 0].astype(np.int64)
    whole = (turns[patches] == n**2) & (size[patches] == n**2)
    whole &= sound & (shared[patches] == 3 * n * (n - 1) // 2)
    return patches, np.bincount(patches, ~whole)[patches] > 0
