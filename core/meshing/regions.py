"""The regions that a mesh shows as faces: CAD faces, parted at creases and between groups."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..bezier.basis import CORNERS
from ..patchwork.atlas import Atlas
from ..patchwork.faces import no_faces
from ..patchwork.maps import Kind, no_maps
from ..patchwork.surface import Surface
from ..patchwork.topology import components, first_of_each, next_side

_SAME_UV = 1e-9  # rounding, in a unit square


def atlas_of_regions(surface: Surface, sharp: Bools) -> Atlas:
    """Where a surface has no maps, its own UVs tell the seams."""
    topology, faces = surface.topology, surface.faces or no_faces(len(surface))
    maps = faces.maps or no_maps(len(surface))
    first, second = topology.joins.T
    apart = sharp.ravel()[first] | (maps.edges.ravel()[first] >= 0) | ~topology.opposed
    for labels in surface.groups, faces.numbers, maps.owners:
        apart |= labels[first // 3] != labels[second // 3]
    unmapped = np.flatnonzero(~apart & (maps.kinds == Kind.UNMAPPED)[maps.owners[first // 3]])
    # Facets that came as a mesh have no UVs, which is no seam.
    unmapped = unmapped[(surface.uvs[first[unmapped] // 3] != CORNERS).any(axis=(1, 2))]
    apart[unmapped] = uvs_jump(surface, first[unmapped], second[unmapped])
    owners = components(len(surface), first[~apart] // 3, second[~apart] // 3)
    old, edges = maps.owners[first_of_each(owners, owners.max() + 1)], maps.edges.copy()
    new = topology.joins[apart & (edges.ravel()[first] < 0)]
    edges.ravel()[new] = edges.max() + 1
    own = {name: getattr(maps, name)[old] for name in ("kinds", "poles", "lengths")}
    faces = replace(faces, maps=replace(maps, owners=owners, edges=edges, **own))
    return Atlas(replace(surface, faces=faces, known_topology=topology), in_planes=False)


def uvs_jump(surface: Surface, first: Ints, second: Ints) -> Bools:
    """Between sides that run against each other."""
    uvs = surface.uvs.reshape(-1, 2)
    jumps = np.hstack([uvs[first] - uvs[next_side(second)], uvs[second] - uvs[next_side(first)]])
    return np.abs(jumps).max(axis=1) > _SAME_UV
