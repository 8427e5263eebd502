"""What unwrapping must know of a mesh's nodes."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...patchwork.atlas import Atlas
from ..layout import BITS, SIDE_OF_BITS, Layout


@dataclass(frozen=True, eq=False)
class Unwrapping:
    patches: Ints  # (n,)
    parameters: Floats  # (2, n)
    wedges: Ints  # (n,): one node for all that are one point of a face
    rims: Bools  # (n,): it may lie on its face's border
    polygons: Ints | None = None  # (F,): of each triangle, where they are settled


def wedges_of(atlas: Atlas, layout: Layout, bits: Ints) -> tuple[Ints, Bools]:
    """`wedges` and `rims`, for nodes that know their patches' sides."""
    count, corners = int(layout.vertices.max()) + 1, np.flatnonzero(bits & (bits - 1))
    rims = (bits & (atlas.borders @ BITS)[layout.patches]) > 0
    collapsed = atlas.surface.topology.collapsed[atlas.surface.topology.edges] @ BITS
    corners = np.union1d(corners, np.flatnonzero(bits & collapsed[layout.patches]))
    every = np.arange(len(bits))
    keys = np.where(rims, count + every, layout.vertices)
    fans = atlas.fans[3 * layout.patches[corners] + SIDE_OF_BITS[bits[corners]]]
    keys[corners], rims[corners] = count + len(bits) + fans, True
    chosen = np.empty(keys.max() + 1, np.intp)
    chosen[keys] = every
    return chosen[keys], rims
