"""Checks of a mesh of polygons, on Blender's own triangles. Nothing here imports the package."""

from types import SimpleNamespace

import bpy
import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components


def sizes(mesh):
    corners, starts = mesh.polygons()
    return np.diff(starts, append=len(corners))


def polygon_patches(mesh):
    corners, starts = mesh.polygons()
    return mesh.patches[corners[starts] // 3]


def in_blender(mesh):
    corners, starts = mesh.polygons()
    data = bpy.data.meshes.new("polygons")
    faces = np.split(mesh.triangles.ravel()[corners], starts[1:])
    data.from_pydata(mesh.vertices.tolist(), [], [face.tolist() for face in faces])
    assert not data.validate()
    return data


def drawn(mesh):
    """The mesh as Blender draws it: its own triangles, in single precision."""
    data = in_blender(mesh)
    loops = np.array([triangle.loops[:] for triangle in data.loop_triangles])
    bpy.data.meshes.remove(data)
    corners = mesh.polygons()[0][loops]
    nodes = mesh.triangle_nodes.ravel()[corners]
    return SimpleNamespace(
        vertices=mesh.vertices.astype(np.float32).astype(float),
        triangles=mesh.triangles.ravel()[corners],
        corner_normals=mesh.node_normals[nodes],
        uvs=mesh.node_uvs[nodes],
        sharp_edges=mesh.sharp_edges,
    )


def facing(mesh):
    """(F, 3): twice each triangle's area, as a vector."""
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    return np.cross(b - a, c - a)


def turned(mesh):
    return int((np.einsum("fc,fic->f", facing(mesh), mesh.corner_normals) < 0).sum())


def uv_scales(mesh):
    """Of triangles with an area: the largest and the least scale (F, 2), and the areas.

    The least is negative where the UVs are mirrored.
    """
    areas = np.linalg.norm(facing(mesh), axis=1)
    solid = areas > 1e-9 * np.ptp(mesh.vertices) ** 2
    sides = np.diff(mesh.vertices[mesh.triangles[solid]], axis=1)
    moves = np.diff(mesh.uvs[solid], axis=1)
    scales = np.linalg.svd(np.linalg.pinv(sides) @ moves, compute_uv=False)
    scales[:, 1] *= np.sign(np.linalg.det(moves))
    return scales, areas[solid] / 2, solid


def uv_joins(mesh):
    """Each inner edge's two triangles (E, 2), its vertices, and whether UVs run on across it."""
    sides = {
        (triangle[i - 1], triangle[i]): (number, i)
        for number, triangle in enumerate(mesh.triangles.tolist())
        for i in range(3)
    }
    edges = [edge for edge in sides if edge[0] < edge[1] and edge[::-1] in sides]
    (first, i), (second, j) = (np.array([sides[e[::way]] for e in edges]).T for way in (1, -1))
    uvs = mesh.uvs
    same = np.c_[uvs[first, i] == uvs[second, j - 1], uvs[first, i - 1] == uvs[second, j]]
    return np.c_[first, second], np.array(edges), same.all(axis=1)


def islands(mesh):
    """(F,): each triangle's island of UVs."""
    pairs, _, same = uv_joins(mesh)
    links = coo_matrix((np.ones(same.sum()), tuple(pairs[same].T)), (len(mesh.triangles),) * 2)
    return connected_components(links, directed=False)[1]


def most_layers(mesh, samples=300, seed=0):
    """The most triangles over any of some points of the UV map."""
    random, uvs = np.random.default_rng(seed), mesh.uvs
    a, b, c = (uvs[:, corner] @ (1, 1j) for corner in range(3))
    areas = np.abs(((b - a).conj() * (c - a)).imag)
    chosen = random.choice(len(uvs), samples, p=areas / areas.sum())
    shares = random.dirichlet((1, 1, 1), samples)
    points = (shares * np.c_[a, b, c][chosen]).sum(axis=1, keepdims=True)
    inside = [((q - p).conj() * (points - p)).imag > 0 for p, q in ((a, b), (b, c), (c, a))]
    return np.all(inside, axis=0).sum(axis=1).max()
