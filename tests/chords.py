"""Distances between a mesh and its surface, by dense sampling. Nothing here imports the package."""

import numpy as np
import oracles
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import (
    vtkCellArray,
    vtkGenericCell,
    vtkPolyData,
    vtkStaticCellLocator,
)


def distances_to_mesh(points, vertices, triangles):
    """(N,): from each point to the nearest triangle, by VTK."""
    data, holder, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    holder.SetData(numpy_to_vtk(np.ascontiguousarray(vertices), deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(triangles.astype(np.int64).ravel(), deep=True))
    data.SetPoints(holder)
    data.SetPolys(cells)
    locator = vtkStaticCellLocator()
    locator.SetDataSet(data)
    locator.BuildLocator()
    foot, cell, number, part, square = (
        [0.0] * 3,
        vtkGenericCell(),
        reference(0),
        reference(0),
        reference(0.0),
    )
    squares = []
    for point in points.tolist():
        locator.FindClosestPoint(point, foot, cell, number, part, square)
        squares.append(square.get())
    return np.sqrt(squares)


def deflection(surface, mesh, samples=4000, seed=0):
    """The largest distance from random points of the patches, and of their sides, to the mesh."""
    random = np.random.default_rng(seed)
    nets = oracles.patches(surface)
    shares = random.dirichlet((1, 1, 1), (len(nets), samples // len(nets) + 4))
    shares[:, ::4] *= 1 - np.eye(3)[random.integers(3, size=shares[:, ::4].shape[:2])]
    x = (shares / shares.sum(axis=2, keepdims=True))[..., 1:]
    points = np.concatenate([oracles.evaluate(*net, at) for net, at in zip(nets, x, strict=True)])
    return distances_to_mesh(points, mesh.vertices, mesh.triangles).max()


def facet_normals(mesh):
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def tilts(mesh):
    """(F,): the largest angle between each triangle and its corners' normals, in degrees."""
    cosines = np.einsum("fc,fic->fi", facet_normals(mesh), mesh.corner_normals).min(axis=1)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def dihedrals(mesh):
    """The angles between neighbouring triangles, in degrees, but for those across creases."""
    sharp, seen, pairs = {frozenset(edge) for edge in mesh.sharp_edges.tolist()}, {}, []
    for number, triangle in enumerate(mesh.triangles.tolist()):
        for edge in (frozenset((triangle[i], triangle[i - 1])) for i in range(3)):
            if seen.setdefault(edge, number) != number and edge not in sharp:
                pairs.append((seen[edge], number))
    first, second = facet_normals(mesh)[np.array(pairs).T]
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=1), -1, 1)))
