"""Curve meshes that share rims as one mesh.

Alone, a tube rounds its rim off, and the flat cap on it keeps its straight edges.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, norm, unit
from ...patchwork.combining import subset
from ...patchwork.rims import rim_reach
from ...patchwork.surface import Surface
from ...patchwork.topology import components, first_of_each, next_side
from .curving import curve_mesh
from .shaded_mesh import ShadedMesh, stitched, vertex_joins


def curve_together(
    meshes: Sequence[ShadedMesh], matrices: Sequence[Floats], group_names: Sequence[Sequence[str]]
) -> list[Surface]:
    """A surface for each mesh, under its matrix (4, 4). Their rims follow the same curves."""
    parts = [_placed(stitched(mesh), matrix) for mesh, matrix in zip(meshes, matrices, strict=True)]
    first_vertices = np.cumsum([0, *(len(part.vertices) for part in parts)])
    first_groups = np.cumsum([0, *map(len, group_names)])
    whole = ShadedMesh(
        np.concatenate([part.vertices for part in parts]),
        np.concatenate([part.triangles + first_vertices[n] for n, part in enumerate(parts)]),
        np.concatenate([part.normals for part in parts]),
        np.concatenate([part.groups + first_groups[n] for n, part in enumerate(parts)]),
        np.concatenate([part.uvs for part in parts]),
    )
    whole = replace(whole, triangles=_rim_leaders(whole)[whole.triangles])
    surface = curve_mesh(whole, [name for names in group_names for name in names])
    owners = np.searchsorted(first_groups, surface.groups, side="right") - 1
    own = (subset(surface, np.flatnonzero(owners == n)) for n in range(len(parts)))
    return [
        replace(part, groups=part.groups - first_groups[n], group_names=tuple(group_names[n]))
        for n, part in enumerate(own)
    ]


def _placed(mesh: ShadedMesh, matrix: Floats) -> ShadedMesh:
    """What faced outward still does, after a mirroring too."""
    linear = matrix[:3, :3]
    order = [0, 2, 1] if np.linalg.det(linear) < 0 else [0, 1, 2]
    return ShadedMesh(
        mesh.vertices @ linear.T + matrix[:3, 3],
        mesh.triangles[:, order],
        unit((mesh.normals @ np.linalg.inv(linear)).T).T[:, order],
        mesh.groups,
        mesh.uvs[:, order],
    )


def _rim_leaders(mesh: ShadedMesh) -> Ints:
    """(V,): each vertex itself, or the first of the rim's vertices that only rounding parts."""
    topology, corners = vertex_joins(mesh.triangles), mesh.triangles.ravel()
    sides = topology.owners[topology.open]
    ends = np.r_[corners[sides], corners[next_side(sides)]]
    if not len(ends):
        return np.arange(len(mesh.vertices))
    points = mesh.vertices[ends]
    lengths = norm((points - np.roll(points, len(sides), axis=0)).T)
    size = np.linalg.norm(np.ptp(mesh.vertices, axis=0))
    reach = rim_reach(size, np.abs(points).max(axis=1), lengths)
    pairs = cKDTree(points).query_pairs(reach.max(), output_type="ndarray")
    near = norm((points[pairs[:, 0]] - points[pairs[:, 1]]).T) <= reach[pairs].min(axis=1)
    labels = components(len(mesh.vertices), *ends[pairs[near]].T)
    return first_of_each(labels, int(labels.max()) + 1)[labels]
