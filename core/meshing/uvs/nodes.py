"""What unwrapping must know of a mesh's nodes."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Ints
from ...patchwork.atlas import Atlas, Points
from ...patchwork.maps import Kind
from ..layout import BITS, SIDE_OF_BITS, Layout


@dataclass(frozen=True, eq=False)
class Unwrapping:
    patches: Ints  # (n,)
    places: Points  # (n,): in the maps of curved faces
    wedges: Ints  # (n,): one node for all that are one point of a face
    rims: Bools  # (n,): it may lie on its face's border
    polygons: Ints | None = None  # (F,): of each triangle, where they are settled


def unwrapping_of(atlas: Atlas, layout: Layout, bits: Ints) -> Unwrapping:
    """For nodes that know their patches' sides."""
    count, corners = int(layout.vertices.max()) + 1, np.flatnonzero(bits & (bits - 1))
    rims = (bits & (atlas.borders @ BITS)[layout.patches]) > 0
    if (topology := atlas.surface.topology).collapsed.any():
        collapsed = topology.collapsed[topology.edges] @ BITS
        corners = np.union1d(corners, np.flatnonzero(bits & collapsed[layout.patches]))
    every = np.arange(len(bits))
    keys = np.where(rims, count + every, layout.vertices)
    fans = atlas.fans[3 * layout.patches[corners] + SIDE_OF_BITS[bits[corners]]]
    keys[corners], rims[corners] = count + len(bits) + fans, True
    chosen = np.empty(keys.max() + 1, np.intp)
    chosen[keys] = every
    places = np.zeros(len(bits), complex)
    curved = np.flatnonzero((atlas.kinds > Kind.PLANE)[atlas.faces][layout.patches])
    places[curved] = atlas.places(layout.patches[curved], layout.parameters()[curved].T)
    return Unwrapping(layout.patches, places, chosen[keys], rims)
