"""The same work done by others: plain numpy, scipy, Open CASCADE, VTK and Blender."""

from collections.abc import Callable
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
from rtb.core import Mesh
from rtb.core.arrays import Floats, Ints
from rtb.core.bezier.basis import exponents, net_degree, triangle_basis
from rtb.core.bezier.gauss import triangle_rule
from scipy.integrate import dblquad


def plain_fitter(degree: int, nodes: int = 24) -> Callable[[Floats, Floats], Floats]:
    """Least squares for quartics on a fixed Gauss-Jacobi rule: two matrix products a chunk."""
    parameters, rule = triangle_rule(nodes, (-0.5, -0.5, -0.5))
    source, root = triangle_basis(4, parameters).T.copy(), np.sqrt(rule)
    solver = (np.linalg.pinv(triangle_basis(degree, parameters) * root[:, None]) * root).T.copy()

    def fit(points: Floats, weights: Floats) -> Floats:
        nets = np.concatenate([points.transpose(2, 0, 1) * weights, weights[None]])
        result = np.empty((3, len(points), solver.shape[1]))
        for start in range(0, len(points), 64):
            part = slice(start, start + 64)
            values = (nets[:, part].reshape(-1, 15) @ source).reshape(4, -1, len(rule))
            samples = (values[:3] / values[3]).reshape(-1, len(rule))
            result[:, part] = (samples @ solver).reshape(3, -1, solver.shape[1])
        return result.transpose(1, 2, 0)

    return fit


def dblquad_integrals(weights: Floats, degree: int, accuracy: float) -> Floats:
    """The integrals I_j for alpha = 0, one call each, with the denominator in plain floats."""
    n = net_degree(weights[None])
    terms = [
        (i, j, k, weight * factorial(n) / (factorial(i) * factorial(j) * factorial(k)))
        for (i, j, k), weight in zip(exponents(n).T.tolist(), weights.tolist(), strict=True)
    ]

    def integrand(y: float, x: float, a: int, b: int, c: int) -> float:
        z = 1 - x - y
        return float(x**a * y**b * z**c / sum(w * x**i * y**j * z**k for i, j, k, w in terms))

    values = []
    for a, b, c in exponents(degree).T.tolist():
        scale = 2 * factorial(degree) / (factorial(a) * factorial(b) * factorial(c))
        values.append(
            scale * dblquad(integrand, 0, 1, 0, lambda x: 1 - x, (a, b, c), 0, accuracy)[0]
        )
    return np.array(values)


def occ_bicubic(points: Floats, weights: Floats) -> Any:
    from OCP.collections import Array1_double, Array1_int, Array2_double, Array2_gp_Pnt
    from OCP.Geom import Geom_BSplineSurface
    from OCP.gp import gp_Pnt

    rows, columns = weights.shape
    poles, scales = Array2_gp_Pnt(1, rows, 1, columns), Array2_double(1, rows, 1, columns)
    for i, j in np.ndindex(rows, columns):
        poles.SetValue(i + 1, j + 1, gp_Pnt(*points[i, j]))
        scales.SetValue(i + 1, j + 1, weights[i, j])
    knots, repeats = [], []
    for count in (rows - 2, columns - 2):
        knots.append(Array1_double(1, count))
        repeats.append(Array1_int(1, count))
        for k in range(1, count + 1):
            knots[-1].SetValue(k, k - 1.0)
            repeats[-1].SetValue(k, 4 if k in (1, count) else 1)
    return Geom_BSplineSurface(poles, scales, *knots, *repeats, 3, 3)


def occ_approximate(surface: Any, tolerance: float, precision: int) -> tuple[int, float]:
    """Its control points and its estimate of its error, for C0 and degrees up to 14.

    The `precision` code sets how many Gauss points it samples: 0 is the fewest.
    """
    from OCP.GeomAbs import GeomAbs_C0
    from OCP.GeomConvert import GeomConvert_ApproxSurface

    fit = GeomConvert_ApproxSurface(
        surface, tolerance, GeomAbs_C0, GeomAbs_C0, 14, 14, 10_000, precision
    )
    return fit.Surface().NbUPoles() * fit.Surface().NbVPoles(), fit.MaxError()


def vtk_tessellator(path: Path, level: int) -> Callable[[], int]:
    """Gives a function that meshes the file's cells, and counts the triangles."""
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()

    def tessellate() -> int:
        mesher = vtkDataSetSurfaceFilter()
        mesher.SetInputData(reader.GetOutput())
        mesher.SetNonlinearSubdivisionLevel(level)
        mesher.Update()
        return int(mesher.GetOutput().GetNumberOfCells())

    return tessellate


def distances_to_mesh(points: Floats, vertices: Floats, triangles: Ints) -> Floats:
    """(N,): from each point to the nearest triangle, by VTK."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

    mesh, field = vtkPolyData(), vtkImplicitPolyDataDistance()
    mesh.SetPoints(vtkPoints())
    mesh.GetPoints().SetData(numpy_to_vtk(vertices, deep=True))
    mesh.SetPolys(vtkCellArray())
    mesh.GetPolys().SetData(3, numpy_to_vtkIdTypeArray(triangles.astype(np.int64).ravel(), True))
    field.SetInput(mesh)
    return np.abs([field.EvaluateFunction(point) for point in points.tolist()])


def bare_filler(mesh: Mesh) -> Callable[[], Any]:
    """Gives a function that makes a Blender mesh of positions and faces, and nothing else."""
    import bpy

    positions = mesh.vertices.astype(np.float32).ravel()
    corners = mesh.triangles.astype(np.int32).ravel()
    starts = np.arange(0, len(corners), 3, dtype=np.int32)

    def fill() -> Any:
        data = bpy.data.meshes.new("bare")
        data.vertices.add(len(mesh.vertices))
        data.loops.add(len(corners))
        data.polygons.add(len(starts))
        data.attributes["position"].data.foreach_set("vector", positions)
        data.attributes[".corner_vert"].data.foreach_set("value", corners)
        data.polygons.foreach_set("loop_start", starts)
        data.update(calc_edges=True)
        return data

    return fill
