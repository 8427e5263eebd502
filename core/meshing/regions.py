"""The regions that a mesh shows as faces: CAD faces, parted at creases and between groups."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools
from ..patchwork.atlas import Atlas
from ..patchwork.faces import no_faces
from ..patchwork.maps import Kind, no_maps
from ..patchwork.surface import Surface
from ..patchwork.topology import components, first_of_each, next_side

_SAME_UV = 1e-9


def atlas_of_regions(surface: Surface, sharp: Bools) -> Atlas:
    """Where a surface has no maps, its own UVs tell the seams."""
    topology, faces = surface.topology, surface.faces or no_faces(len(surface))
    maps = faces.maps or no_maps(len(surface))
    first, second = topology.joins.T
    apart = sharp.ravel()[first] | (maps.edges.ravel()[first] >= 0) | ~topology.opposed
    for labels in surface.groups, faces.numbers, maps.owners:
        apart |= labels[first // 3] != labels[second // 3]
    if (
        unmapped := np.flatnonzero(~apart & (maps.kinds == Kind.UNMAPPED)[maps.owners[first // 3]])
    ).size:
        uvs, own, other = surface.uvs.reshape(-1, 2), first[unmapped], second[unmapped]
        jumps = np.c_[uvs[own] - uvs[next_side(other)], uvs[other] - uvs[next_side(own)]]
        apart[unmapped] = np.abs(jumps).max(axis=1) > _SAME_UV
    owners = components(len(surface), first[~apart] // 3, second[~apart] // 3)
    old, edges = maps.owners[first_of_each(owners, owners.max() + 1)], maps.edges.copy()
    new = topology.joins[apart & (edges.ravel()[first] < 0)]
    edges.ravel()[new] = edges.max() + 1
    own = {name: getattr(maps, name)[old] for name in ("kinds", "poles", "lengths")}
    faces = replace(faces, maps=replace(maps, owners=owners, edges=edges, **own))
    return Atlas(replace(surface, faces=faces, known_topology=topology), in_planes=False)
