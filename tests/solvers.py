"""Gmsh and VTK as judges of our files, and models that touch."""

from contextlib import contextmanager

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
