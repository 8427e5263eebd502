import models
import numpy as np
import oracles
import pytest
from rtb.core import convert, tessellate, write
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkMassProperties, vtkTriangleFilter
from vtkmodules.vtkIOGeometry import vtkOBJReader
from vtkmodules.vtkIOPLY import vtkPLYReader


@pytest.fixture(scope="module")
def mesh():
    return tessellate(convert(models.capped_cylinder(), degree=4).surface, resolution=3)


@pytest.mark.parametrize(("suffix", "kind"), [(".obj", vtkOBJReader), (".ply", vtkPLYReader)])
def test_vtk_reads_the_same_triangles(mesh, suffix, kind, tmp_path):
    write(mesh, tmp_path / f"a{suffix}")
    reader = kind()
    reader.SetFileName(str(tmp_path / f"a{suffix}"))
    reader.Update()
    data = reader.GetOutput()
    corners = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    points = vtk_to_numpy(data.GetPoints().GetData())[corners]
    np.testing.assert_allclose(points, mesh.vertices[mesh.triangles], atol=1e-6)
    normals = vtk_to_numpy(data.GetPointData().GetNormals())[corners]
    expected = mesh.corner_normals if suffix == ".obj" else mesh.normals[mesh.triangles]
    np.testing.assert_allclose(normals, expected, atol=1e-6)


def test_obj_shares_vertices_and_keeps_every_bit(mesh, tmp_path):
    write(mesh, tmp_path / "a.obj")
    lines = [
        line.split() for line in (tmp_path / "a.obj").read_text().replace("/", " ").splitlines()
    ]
    v, vt, vn, f = (
        np.array([words[1:] for words in lines if words[0] == key], float)
        for key in ("v", "vt", "vn", "f")
    )
    vertices, uvs, normals = np.moveaxis(f.astype(int).reshape(-1, 3, 3) - 1, 2, 0)
    np.testing.assert_array_equal(v, mesh.vertices)
    np.testing.assert_array_equal(vertices, mesh.triangles)
    np.testing.assert_array_equal(vt[uvs], mesh.uvs)
    np.testing.assert_array_equal(vn[normals], mesh.corner_normals)


def test_ply_holds_doubles_and_the_error(mesh, tmp_path):
    write(mesh, tmp_path / "a.ply")
    header, body = (tmp_path / "a.ply").read_bytes().split(b"end_header\n")
    assert b"property double nz\nproperty double error\n" in header
    table = np.frombuffer(body, "<f8", 7 * len(mesh.vertices)).reshape(-1, 7)
    np.testing.assert_array_equal(table, np.c_[mesh.vertices, mesh.normals, mesh.errors])


def test_a_surface_is_tessellated_for_a_mesh_format(tmp_path):
    write(models.sphere(), tmp_path / "a.ply")
    write(tessellate(models.sphere()), tmp_path / "b.ply")
    assert (tmp_path / "a.ply").read_bytes() == (tmp_path / "b.ply").read_bytes()


@pytest.mark.parametrize(("suffix", "kind"), [(".obj", vtkOBJReader), (".ply", vtkPLYReader)])
def test_vtk_reads_quads_beside_triangles(suffix, kind, tmp_path):
    write(tessellate(models.nurbs_sphere(), 4, quads=True), tmp_path / f"a{suffix}")
    reader = kind()
    reader.SetFileName(str(tmp_path / f"a{suffix}"))
    reader.Update()
    data, measure = reader.GetOutput(), vtkMassProperties()
    sizes = np.diff(vtk_to_numpy(data.GetPolys().GetOffsetsArray()))
    assert np.bincount(sizes).tolist() == [0, 0, 0, 2 * 16, 6 * 16]
    splitter = vtkTriangleFilter()
    splitter.SetInputData(data)
    measure.SetInputConnection(splitter.GetOutputPort())
    expected = oracles.mesh_volume(tessellate(models.nurbs_sphere(), 4))
    assert measure.GetVolume() == pytest.approx(expected, rel=1e-5)
