"""Gmsh meshes one CAD file at order 4, in a process of its own, as it may hang or crash."""

import json
import sys
from time import perf_counter

import gmsh
import numpy as np

_ELEMENTS_SAMPLED = 3000
_PLACES = [(1 / 8, 1 / 8, 0), (3 / 8, 1 / 16, 0), (1 / 3, 1 / 3, 0), (0.1, 0.8, 0), (0.85, 0.1, 0)]


def mesh(path: str) -> dict[str, float]:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.option.setNumber("Mesh.ElementOrder", 4)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 6)
    start = perf_counter()
    gmsh.open(path)
    gmsh.model.mesh.generate(2)
    seconds = perf_counter() - start
    kind = gmsh.model.mesh.getElementType("triangle", 4)
    tags = gmsh.model.mesh.getElementsByType(kind)[0]
    inverted = int((gmsh.model.mesh.getElementQualities(tags, "minSJ") <= 0).sum())
    distance = _distance(kind, max(1, len(tags) // _ELEMENTS_SAMPLED))
    return {"seconds": seconds, "triangles": len(tags), "inverted": inverted, "distance": distance}


def _distance(kind: int, stride: int) -> float:
    """From points of the elements to their own surfaces."""
    largest = 0.0
    for _, face in gmsh.model.getEntities(2):
        if len(gmsh.model.mesh.getElementsByType(kind, face)[0]):
            points = gmsh.model.mesh.getJacobians(kind, np.ravel(_PLACES), face)[2]
            points = points.reshape(-1, len(_PLACES), 3)[::stride].reshape(-1, 3)
            feet = np.reshape(gmsh.model.getClosestPoint(2, face, points.ravel())[0], (-1, 3))
            if feet.shape == points.shape:
                largest = max(largest, float(np.linalg.norm(feet - points, axis=1).max()))
    return largest


if __name__ == "__main__":
    print(json.dumps(mesh(sys.argv[1])))
