"""The engineer's other tools, each run in a process of its own, as they may hang or crash.

    python solver_peers.py gmsh|netgen MODEL MAX_SIZE OUTPUT.npz
    python solver_peers.py poisson|fill MESH.msh

It needs the environment that has MFEM and Netgen, and prints its figures as JSON.
"""

import json
import shutil
import sys
from time import process_time
from typing import Any

import numpy as np

ORDER = 4
_A_CIRCLE = 8  # Gmsh's elements
_MOST_STEPS, _RESIDUAL = 20_000, 1e-8
# Evenly spaced parameters, in the order of our control points.
_LATTICE = np.array([(i, j) for j in range(ORDER + 1) for i in range(ORDER + 1 - j)]) / ORDER


def _gmsh() -> Any:
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)
    return gmsh


def mesh_in_gmsh(model: str, max_size: str, output: str) -> dict[str, float]:
    """Saves each element's `corners` (E, 3) and its `points` on the lattice."""
    gmsh = _gmsh()
    gmsh.option.setNumber("Mesh.ElementOrder", ORDER)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _A_CIRCLE)
    gmsh.option.setNumber("Mesh.MeshSizeMax", float(max_size))
    start = process_time()
    gmsh.open(model)
    gmsh.model.mesh.generate(2)
    figures = {"cpu": process_time() - start}
    kind = gmsh.model.mesh.getElementType("triangle", ORDER)
    tags, nodes = gmsh.model.mesh.getElementsByType(kind)
    points = gmsh.model.mesh.getJacobians(kind, np.pad(_LATTICE, ((0, 0), (0, 1))).ravel())[2]
    corners = nodes.reshape(len(tags), -1)[:, :3]
    np.savez(output, corners=corners, points=points.reshape(len(tags), -1, 3))
    return figures


def mesh_in_netgen(model: str, max_size: str, output: str) -> dict[str, float]:
    import ngsolve
    from netgen.meshing import MeshingStep
    from netgen.occ import OCCGeometry

    if model.lower().endswith(".igs"):  # it knows only the longer ending
        model = shutil.copyfile(model, output + ".iges")
    start = process_time()
    flat = OCCGeometry(model).GenerateMesh(
        maxh=float(max_size), perfstepsend=MeshingStep.MESHSURFACE
    )
    mesh = ngsolve.Mesh(flat)
    mesh.Curve(ORDER)
    figures = {"cpu": process_time() - start}
    rule = ngsolve.IntegrationRule(list(map(tuple, _LATTICE.tolist())), [0] * len(_LATTICE))
    places = mesh.MapToAllElements(rule, ngsolve.BND)
    points = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(places)
    # Its first two corners are at (1, 0) and (0, 1).
    corners = np.array([[v.nr for v in each.vertices] for each in mesh.Elements(ngsolve.BND)])
    np.savez(output, corners=corners[:, [2, 0, 1]], points=points.reshape(len(corners), -1, 3))
    return figures


def poisson(path: str) -> dict[str, float]:
    """Jacobi-CG on -div grad u + u / d^2 = x + y + z from the centre, with d the diagonal."""
    import mfem.ser as mfem
    from scipy.sparse import csr_matrix, diags
    from scipy.sparse.linalg import cg

    mesh = mfem.Mesh(path, 1, 0, False)
    corners = np.array(mesh.GetVertexArray())
    elements = mfem.H1_FECollection(ORDER, 2)
    space = mfem.FiniteElementSpace(mesh, elements)
    mass = mfem.ConstantCoefficient(1 / float(np.sum(np.ptp(corners, axis=0) ** 2)))
    form = mfem.BilinearForm(space)
    form.AddDomainIntegrator(mfem.DiffusionIntegrator())
    form.AddDomainIntegrator(mfem.MassIntegrator(mass))
    form.Assemble()
    form.Finalize()
    sparse = form.SpMat()
    matrix = csr_matrix((sparse.GetDataArray(), sparse.GetJArray(), sparse.GetIArray()))

    nodes = mesh.GetNodes()
    position = mfem.VectorGridFunctionCoefficient(nodes)
    ones = mfem.VectorConstantCoefficient(mfem.Vector([1.0, 1.0, 1.0]))
    along = mfem.InnerProductCoefficient(position, ones)
    source = mfem.SumCoefficient(-float(corners.mean(axis=0).sum()), along)
    load = mfem.LinearForm(space)
    load.AddDomainIntegrator(mfem.DomainLFIntegrator(source))
    load.Assemble()
    steps: list[None] = []
    cg(
        matrix,
        load.GetDataArray(),
        rtol=_RESIDUAL,
        maxiter=_MOST_STEPS,
        M=diags(1 / matrix.diagonal()),
        callback=lambda _: steps.append(None),
    )
    return {"unknowns": matrix.shape[0], "steps": len(steps)}


def fill(path: str) -> dict[str, float]:
    """Gmsh fills each physical group, which must be closed, and keeps the surface's nodes."""
    gmsh = _gmsh()
    gmsh.open(path)
    model = gmsh.model
    for group in model.getPhysicalGroups(2):
        model.geo.addVolume([model.geo.addSurfaceLoop(model.getEntitiesForPhysicalGroup(*group))])
    model.geo.synchronize()
    model.mesh.generate(3)
    model.mesh.setOrder(ORDER)
    empty = sum(not len(model.mesh.getElementTypes(*volume)) for volume in model.getEntities(3))
    tags = np.concatenate(model.mesh.getElements(3)[1])
    inverted = int((model.mesh.getElementQualities(tags, "minSJ") <= 0).sum())
    return {"tetrahedra": len(tags), "inverted": inverted, "empty": empty}


if __name__ == "__main__":
    jobs: dict[str, Any] = {"gmsh": mesh_in_gmsh, "netgen": mesh_in_netgen}
    jobs |= {"poisson": poisson, "fill": fill}
    print("\n" + json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
