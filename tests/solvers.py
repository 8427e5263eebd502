"""Gmsh, VTK and MFEM as judges of our files, and models that touch."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import gmsh
import numpy as np
from rtb.core import make_surface
from rtb.core.patchwork.combining import concatenate
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

TETRAHEDRON = np.r_[np.zeros((1, 3)), np.eye(3)][[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]


def touching_tetrahedra():
    """Two solids of volume 1/6 with a face in common."""
    halves = TETRAHEDRON, TETRAHEDRON[:, ::-1] * (1, 1, -1)
    return concatenate([make_surface(half) for half in halves], apart=True)


def solver_python():
    """MFEM needs a newer numpy than Blender 4 has, so it has an environment of its own."""
    usual = Path(__file__).resolve().parent.parent / ".envs/solvers/bin/python"
    python = Path(os.environ.get("RTB_SOLVER_PYTHON", usual))
    assert python.exists(), f"{python} is missing: `python tools/dev.py test` makes it"
    return python


def in_mfem(paths):
    """For each file: the order, and the area of each attribute, as MFEM finds them."""
    code = """
import json, sys
import mfem.ser as mfem
found = []
for path in sys.argv[1:]:
    mesh, areas = mfem.Mesh(path, 1, 0, False), {}
    for e in range(mesh.GetNE()):
        areas[mesh.GetAttribute(e)] = areas.get(mesh.GetAttribute(e), 0) + mesh.GetElementVolume(e)
    order = mesh.GetNodes().FESpace().GetOrder(0) if mesh.GetNodes() else 1
    areas = [areas[tag] for tag in sorted(areas)]
    found.append({"order": order, "vertices": mesh.GetNV(), "areas": areas})
print(json.dumps(found))
"""
    output = subprocess.check_output([solver_python(), "-c", code, *paths], timeout=300)
    return json.loads(output.splitlines()[-1])


@contextmanager
def gmsh_session(path=None):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        if path is not None:
            gmsh.open(str(path))
        yield gmsh.model
    finally:
        gmsh.finalize()


def gmsh_points(kind, parameters):
    """(E, G, 3): where Gmsh puts these reference points of each element, and the elements' tags."""
    local = np.c_[parameters, np.zeros(len(parameters))].ravel()
    points = gmsh.model.mesh.getJacobians(kind, local)[2].reshape(-1, len(parameters), 3)
    return points, gmsh.model.mesh.getElementsByType(kind)[0].astype(int)


def vtk_points(grid, cell_number, parameters):
    cell, found = grid.GetCell(cell_number), []
    for x1, x2 in parameters:
        point = [0.0] * 3
        cell.EvaluateLocation(reference(0), [x1, x2, 0], point, [0.0] * cell.GetNumberOfPoints())
        found.append(point)
    return found


def vtk_read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def vtk_write(grid, path, *settings):
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.SetBlockSize(1024)
    for setting in settings:
        getattr(writer, setting)()
    assert writer.Write()


def named(values, name):
    array = numpy_to_vtk(np.asarray(values, float), deep=True)
    array.SetName(name)
    return array
