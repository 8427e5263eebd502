"""From sampled nodes to a mesh: one front, shared vertices, and no triangle without area."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps, chunks, cross, dot
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology
from .layout import Layout
from .mesh import Mesh
from .sampling import Samples
from .shading import blend_normals, node_sides, sharp_edges, unfold_corners


def assemble(
    surface: Surface, layout: Layout, samples: Samples, sharp: Bools
) -> Steps[tuple[Mesh, Bools]]:
    """The mesh, and which of the layout's triangles it keeps. This uses up the samples."""
    topology, bits = surface.topology, node_sides(layout)
    triangles, normals = layout.triangles, samples.normals
    unfold_corners(normals, layout, bits, surface)
    if topology.flipped.any():
        turned = topology.flipped[layout.patches]
        normals[:, turned] *= -1
        triangles = np.where(turned[triangles[:, :1]], triangles[:, ::-1], triangles)
    vertex_normals = blend_normals(normals, layout, bits, topology, sharp)
    yield 0.5

    chosen = np.empty(vertex_normals.shape[1], np.intp)
    chosen[layout.vertices] = np.arange(len(layout.vertices))
    positions, corners = samples.positions.T[chosen], layout.vertices[triangles]
    kept = _has_area(positions, corners)
    if not kept.all():
        if kept.any():
            kept[~kept] = _seals(topology, layout.patches[triangles[~kept, 0]], corners[~kept])
        triangles, corners = triangles[kept], corners[kept]
    yield 0.8
    errors = None
    if samples.errors is not None:
        errors = samples.errors[chosen]
        larger = np.flatnonzero(samples.errors > errors[layout.vertices])
        np.maximum.at(errors, layout.vertices[larger], samples.errors[larger])
    # The nodes' positions are done with, and fresh memory costs more than filling it.
    node_normals = samples.positions.reshape(-1, 3)
    node_normals[:] = normals.T
    mesh = Mesh(
        vertices=positions,
        triangles=corners,
        normals=np.ascontiguousarray(vertex_normals.T),
        errors=errors,
        patches=layout.patches[triangles[:, 0]],
        sharp_edges=sharp_edges(layout, triangles, bits, sharp),
        triangle_nodes=triangles,
        node_normals=node_normals,
        node_uvs=samples.uvs,
    )
    return mesh if layout.shared and kept.all() else _without_loose_vertices(mesh), kept


def _has_area(positions: Floats, triangles: Ints) -> Bools:
    """False for the triangles that a pole or a patch without width squeezes flat."""
    result = np.empty(len(triangles), bool)
    for part in chunks(len(triangles), 9):
        a, b, c = (positions.take(corner, axis=0).T.copy() for corner in triangles[part].T)
        b -= a
        c -= a
        facing = cross(b, c)
        result[part] = dot(facing, facing) > (1e-13 * (dot(b, b) + dot(c, c))) ** 2
    return result


def _seals(topology: Topology, patches: Ints, triangles: Ints) -> Bools:
    """Which flat triangles stay: those that would leave a crack between their neighbours."""
    enclosed = ((topology.valence == 2) | topology.collapsed)[topology.edges[patches]].all(axis=1)
    return enclosed & (triangles != triangles[:, [1, 2, 0]]).all(axis=1)


def _without_loose_vertices(mesh: Mesh) -> Mesh:
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.triangles] = True
    if used.all():
        return mesh
    numbers = np.cumsum(used) - 1
    return replace(
        mesh,
        vertices=mesh.vertices[used],
        triangles=numbers[mesh.triangles],
        normals=mesh.normals[used],
        errors=None if mesh.errors is None else mesh.errors[used],
        sharp_edges=numbers[mesh.sharp_edges],
        seam_edges=numbers[mesh.seam_edges],
    )
