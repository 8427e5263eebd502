"""Mesh results that share rims as one, so that their meshes have the same vertices there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps
from ..patchwork.combining import common_origin, owners_of
from ..patchwork.rims import join_rims
from ..patchwork.surface import Surface
from ..patchwork.topology import next_side
from ..runs import expand
from .mesh import Mesh, on_edges
from .tessellation import tessellate_steps


def tessellate_together(results: Sequence[Surface], **density: Any) -> Steps[list[Mesh]]:
    """A mesh for each, which faces the way that it would alone. `density` is as in `tessellate`."""
    if len(results) == 1:
        return [(yield from tessellate_steps(results[0], **density))]
    whole = replace(join_rims(results).whole, origin=common_origin(results))
    mesh = yield from tessellate_steps(whole, **density)
    owners = owners_of(results)
    turned = whole.topology.flipped ^ np.concatenate([r.topology.flipped for r in results])
    return split_mesh(_turned(mesh, turned[mesh.patches]), owners, len(results))


def split_mesh(mesh: Mesh, owners: Ints, count: int) -> list[Mesh]:
    """A mesh for each of `count` owners of patches (P,). Each owner's patches follow each other."""
    own = owners[mesh.patches]
    corners, starts = mesh.polygons() if mesh.outlines else (own[:0], own[:0])
    sizes = np.diff(starts, append=len(corners))
    firsts = np.searchsorted(owners, np.arange(count))
    sharp, seams = (_edges_of(mesh, e, own, count) for e in (mesh.sharp_edges, mesh.seam_edges))
    pairs = mesh.pairs[own[mesh.pairs[:, 0]] == own[mesh.pairs[:, 1]]]
    paired, outlined = _rows(own[pairs[:, 0]], count), _rows(own[corners[starts] // 3], count)
    parts = []
    for number, rows in enumerate(_rows(own, count)):
        (vertices, triangles), (nodes, triangle_nodes) = (
            np.unique(c[rows].ravel(), return_inverse=True)
            for c in (mesh.triangles, mesh.triangle_nodes)
        )
        polygons, places = expand(sizes[outlined[number]])
        rims, corner = np.divmod(corners[starts[outlined[number]][polygons] + places], 3)
        outlines = 3 * np.searchsorted(rows, rims) + corner, np.flatnonzero(places == 0)
        part = Mesh(
            vertices=mesh.vertices[vertices],
            triangles=triangles.reshape(-1, 3),
            normals=mesh.normals[vertices],
            errors=None if mesh.errors is None else mesh.errors[vertices],
            patches=mesh.patches[rows] - firsts[number],
            sharp_edges=np.searchsorted(vertices, sharp[number]),
            triangle_nodes=triangle_nodes.reshape(-1, 3),
            node_normals=mesh.node_normals[nodes],
            node_uvs=mesh.node_uvs[nodes],
            pairs=np.searchsorted(rows, pairs[paired[number]]),
            seam_edges=np.searchsorted(vertices, seams[number]),
            outlines=mesh.outlines and outlines,
            labels=None if mesh.labels is None else mesh.labels[rows],
            legend=mesh.legend,
        )
        parts.append(part)
    return parts


def moved(mesh: Mesh, motion: Floats) -> Mesh:
    """Under a map (4, 4) that keeps lengths. What faced outward still does, after a mirroring."""
    if (motion == np.eye(4)).all():
        return mesh
    linear = motion[:3, :3].T
    mesh = replace(
        mesh,
        vertices=mesh.vertices @ linear + motion[:3, 3],
        normals=mesh.normals @ linear,
        node_normals=mesh.node_normals @ linear,
    )
    return (
        _reversed(mesh, np.ones(len(mesh.triangles), bool)) if np.linalg.det(linear) < 0 else mesh
    )


def _reversed(mesh: Mesh, chosen: Bools) -> Mesh:
    """The `chosen` triangles (F,), and their polygons, run the other way round."""
    triangles, nodes = (
        np.where(chosen[:, None], c[:, ::-1], c) for c in (mesh.triangles, mesh.triangle_nodes)
    )
    if mesh.outlines is None:
        return replace(mesh, triangles=triangles, triangle_nodes=nodes)
    corners, starts = mesh.outlines
    sizes = np.diff(starts, append=len(corners))
    polygons, places = expand(sizes)
    back = corners[starts[polygons] + -places % sizes[polygons]]
    corners = np.where(chosen[corners // 3], back + 2 - 2 * (back % 3), corners)
    return replace(mesh, triangles=triangles, triangle_nodes=nodes, outlines=(corners, starts))


def _turned(mesh: Mesh, chosen: Bools) -> Mesh:
    """The `chosen` triangles (F,) face the other way, and have vertices of their own."""
    if not chosen.any():
        return mesh
    node_normals = mesh.node_normals.copy()
    node_normals[mesh.triangle_nodes[chosen]] *= -1
    count, used = len(mesh.vertices), np.zeros((2, len(mesh.vertices)), bool)
    triangles = mesh.triangles + count * chosen[:, None]
    used.ravel()[triangles] = True
    edges = np.concatenate([mesh.sharp_edges, mesh.sharp_edges + count])
    mesh = replace(
        mesh,
        vertices=np.tile(mesh.vertices, (2, 1)),
        triangles=triangles,
        normals=np.concatenate([mesh.normals, -mesh.normals]),
        errors=None if mesh.errors is None else np.tile(mesh.errors, 2),
        sharp_edges=edges[used.ravel()[edges].all(axis=1)],
        node_normals=node_normals,
    )
    return _reversed(mesh, chosen)


def _rows(owners: Ints, count: int) -> list[Ints]:
    """The positions of each owner."""
    order = np.argsort(owners, kind="stable")
    return np.split(order, np.searchsorted(owners[order], np.arange(1, count)))


def _edges_of(mesh: Mesh, edges: Ints, owners: Ints, count: int) -> list[Ints]:
    """Some edges (S, 2), for each owner of triangles that has them."""
    sides = np.flatnonzero(on_edges(mesh.triangles, edges))
    ends = mesh.triangles.ravel()[np.column_stack([sides, next_side(sides)])]
    found = np.unique(np.column_stack([owners[sides // 3], np.sort(ends)]), axis=0)
    return [found[rows, 1:] for rows in _rows(found[:, 0], count)]
