"""Mesh results that share rims as one, so that their meshes have the same vertices there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Steps, unit
from ..patchwork.combining import common_origin, owners_of
from ..patchwork.rims import join_rims
from ..patchwork.surface import Surface
from .mesh import Mesh
from .tessellation import tessellate_steps


def tessellate_together(results: Sequence[Surface], **density: Any) -> Steps[list[Mesh]]:
    """A mesh for each, which faces the way that it would alone. `density` is as in `tessellate`."""
    if len(results) == 1:
        return [(yield from tessellate_steps(results[0], **density))]
    whole = replace(join_rims(results).whole, origin=common_origin(results))
    mesh = yield from tessellate_steps(whole, **density)
    owners = owners_of(results)
    turned = whole.topology.flipped ^ np.concatenate([r.topology.flipped for r in results])
    parts = []
    for number in range(len(results)):
        part = _part(mesh, owners[mesh.patches] == number, turned[mesh.patches])
        parts.append(replace(part, patches=part.patches - np.searchsorted(owners, number)))
    return parts


def moved(mesh: Mesh, motion: Floats) -> Mesh:
    """Under a map (4, 4) that keeps lengths. What faced outward still does, after a mirroring."""
    if (motion == np.eye(4)).all():
        return mesh
    linear = motion[:3, :3].T
    order = slice(None, None, -1 if np.linalg.det(linear) < 0 else 1)
    return replace(
        mesh,
        vertices=mesh.vertices @ linear + motion[:3, 3],
        normals=mesh.normals @ linear,
        node_normals=mesh.node_normals @ linear,
        triangles=mesh.triangles[:, order],
        triangle_nodes=mesh.triangle_nodes[:, order],
    )


def _part(mesh: Mesh, chosen: Bools, turned: Bools) -> Mesh:
    """The `chosen` triangles (F,), of which those that are `turned` (F,) face the other way."""
    corners = (mesh.triangles, mesh.triangle_nodes)
    (vertices, triangles), (nodes, triangle_nodes) = (
        np.unique(np.where(turned[:, None], c[:, ::-1], c)[chosen].ravel(), return_inverse=True)
        for c in corners
    )
    node_normals = mesh.node_normals[nodes]
    node_normals[triangle_nodes[np.repeat(turned[chosen], 3)]] *= -1
    normals = np.zeros((len(vertices), 3))
    np.add.at(normals, triangles, node_normals[triangle_nodes])
    sharp = mesh.sharp_edges[np.isin(mesh.sharp_edges, vertices).all(axis=1)]
    return replace(
        mesh,
        vertices=mesh.vertices[vertices],
        triangles=triangles.reshape(-1, 3),
        normals=unit(normals.T).T,
        errors=None if mesh.errors is None else mesh.errors[vertices],
        patches=mesh.patches[chosen],
        sharp_edges=np.searchsorted(vertices, sharp),
        triangle_nodes=triangle_nodes.reshape(-1, 3),
        node_normals=node_normals,
        node_uvs=mesh.node_uvs[nodes],
        pairs=(np.cumsum(chosen) - 1)[mesh.pairs[chosen[mesh.pairs].all(axis=1)]],
    )
