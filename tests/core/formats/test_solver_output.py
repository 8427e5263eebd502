"""Gmsh, VTK and meshio read the Lagrange elements that we write, and find our own points."""

from dataclasses import replace

import meshio
import models
import numpy as np
import oracles
import pytest
from rtb.core import RtbError, convert, describe, make_surface, read, write
from rtb.core.conversion.options import Options
from rtb.core.formats import options_for
from rtb.core.patchwork.combining import concatenate
from rtb.core.patchwork.provenance import CadFaces
from solvers import (
    TETRAHEDRON,
    gmsh_points,
    gmsh_session,
    touching_tetrahedra,
    vtk_points,
    vtk_read,
)

AT = np.array([[0.1, 0.2], [0.6, 0.3], [0, 0.7], [0.25, 0.75]])
OUTPUTS = ("a.msh", None), ("a.vtu", "lagrange")


def patchwork(order):
    """Eight joined patches in two groups."""
    surface = models.random_patchwork(order, degree=order, ratio=1)
    return replace(surface, groups=np.arange(8) % 2, group_names=("", "Süd side"))


@pytest.mark.parametrize("order", range(1, 11))
def test_gmsh_finds_our_points_and_our_worst_shape(order, tmp_path):
    surface = patchwork(order)
    report = write(surface, tmp_path / "a.msh")
    with gmsh_session(tmp_path / "a.msh") as model:
        (kind,) = model.mesh.getElementTypes()
        assert model.mesh.getElementProperties(kind)[2] == order == report.element_order
        points, tags = gmsh_points(kind, AT)
        shapes = model.mesh.getElementQualities(tags, "minSJ")
        assert len(model.mesh.getNodes()[0]) == (2 * order + 1) ** 2
        assert [model.getPhysicalName(*g) for g in model.getPhysicalGroups()] == [
            "default",
            "Süd side",
        ]
    np.testing.assert_allclose(points, surface.evaluate(AT)[tags - 1], rtol=0, atol=1e-7)
    # Gmsh's own rounding grows quickly with the order.
    assert report.worst_shape == pytest.approx(shapes.min(), abs=1e-4 if order < 10 else 0.05)
    assert report.invalid_elements == (shapes <= 0).sum()


@pytest.mark.parametrize("order", [*range(1, 11), 14, 20])
def test_vtk_finds_our_points(order, tmp_path):
    surface = patchwork(order)
    write(surface, tmp_path / "a.vtu", cells="lagrange")
    grid = vtk_read(tmp_path / "a.vtu")
    assert (grid.GetCellType(0), grid.GetNumberOfPoints()) == (69, (2 * order + 1) ** 2)
    found = [vtk_points(grid, cell, AT) for cell in range(8)]
    np.testing.assert_allclose(found, surface.evaluate(AT), rtol=0, atol=1e-11)


@pytest.mark.parametrize(("name", "cells"), OUTPUTS)
@pytest.mark.parametrize("order", range(1, 11))
def test_meshio_and_we_read_them(order, name, cells, tmp_path):
    surface = patchwork(order)
    write(surface, tmp_path / name, cells=cells)
    mesh, again = meshio.read(tmp_path / name), read(tmp_path / name)
    in_file = np.argsort(surface.groups, kind="stable") if cells is None else np.arange(8)
    nodes = mesh.points[np.concatenate([block.data for block in mesh.cells])]
    first_side = np.r_[[[0, 0], [1, 0], [0, 1]], np.arange(1, order)[:, None] * [1 / order, 0]]
    np.testing.assert_allclose(
        nodes[:, : order + 2], surface.evaluate(first_side)[in_file], atol=1e-14
    )
    np.testing.assert_allclose(
        again.evaluate(AT), surface.evaluate(AT)[in_file], rtol=0, atol=1e-12
    )
    assert [again.group_names[g] for g in again.groups] == [
        surface.group_names[g] for g in surface.groups[in_file]
    ]
    assert (again.notes, again.topology.open.sum()) == ((), 8)


@pytest.mark.parametrize(("name", "cells"), OUTPUTS)
def test_mixed_degrees_get_one_order_and_all_face_one_way(name, cells, tmp_path):
    cubic = convert(make_surface(TETRAHEDRON[:2]), 3).surface
    surface = concatenate([cubic, make_surface([TETRAHEDRON[2], TETRAHEDRON[3, ::-1]])])
    assert write(surface, tmp_path / name, cells=cells).element_order == 3
    mesh = meshio.read(tmp_path / name)
    assert (len(mesh.points), mesh.cells[0].data.shape) == (4 + 6 * 2 + 4, (4, 10))
    assert oracles.is_closed(mesh.cells[0].data[:, :3])
    assert np.linalg.det(mesh.points[mesh.cells[0].data[:, :3]]).sum() == pytest.approx(1)


def test_cad_faces_are_entities_and_gmsh_fills_them(tmp_path):
    ball = convert(models.sphere(), 2, tolerance=2e-2, valid_elements=True).surface
    faces = CadFaces(2 * ball.source, np.zeros(len(ball)))
    names = 'a "b"', "c\\"
    write(
        replace(ball, faces=faces, groups=ball.source // 4, group_names=names), tmp_path / "a.msh"
    )
    with gmsh_session(tmp_path / "a.msh") as model:
        tags = [tag for _, tag in model.getEntities(2)]
        assert tags == list(range(1, 16, 2))
        assert (
            model.mesh.getElements(2, 3)[1][0].tolist()
            == (np.flatnonzero(ball.source == 1) + 1).tolist()
        )
        assert model.getEntitiesForPhysicalName("a 'b'") == [(2, tag) for tag in tags[:4]]
    assert set(meshio.read(tmp_path / "a.msh").field_data) == {"a 'b'", "c/"}
    write(replace(convert(ball, 1).surface, faces=faces), tmp_path / "flat.msh")
    with gmsh_session(tmp_path / "flat.msh") as model:
        model.geo.addVolume([model.geo.addSurfaceLoop(tags)])
        model.geo.synchronize()
        model.mesh.generate(3)
        assert (
            2
            < model.mesh.getElementQualities(model.mesh.getElementsByType(4)[0], "volume").sum()
            < 4.2
        )


@pytest.mark.parametrize(("name", "cells"), [*OUTPUTS, ("a.vtu", None)])
def test_solids_that_touch_stay_apart(name, cells, tmp_path):
    write(touching_tetrahedra(), tmp_path / name, cells=cells)
    topology = read(tmp_path / name).topology
    assert (topology.vertex_count, topology.shells.tolist()) == (8, [0] * 4 + [1] * 4)
    assert (topology.valence == 2).all() and topology.opposed.all()


def test_poles_are_counted_in_a_note(tmp_path):
    report = write(convert(models.nurbs_sphere(), 4).surface, tmp_path / "a.msh")
    with gmsh_session(tmp_path / "a.msh") as model:
        shapes = model.mesh.getElementQualities(model.mesh.getElements(2)[1][0], "minSJ")
    assert report.invalid_elements == (~(shapes > 0)).sum() >= 8
    assert f"{report.invalid_elements} elements of 16" in report.notes[0]


def test_what_the_format_lacks_is_refused_with_the_cure(tmp_path):
    for surface, name, cells, cause in [
        (patchwork(11), "a.msh", None, "no triangle of order 11; .* at most 10, or .*vtu"),
        (models.sphere(), "a.msh", None, "rational; convert"),
        (models.sphere(), "a.vtu", "lagrange", "rational; convert"),
        (patchwork(2), "a.msh", "bezier", "no Bézier cells"),
        (patchwork(2), "a.vtu", "hermite", "'bezier' or 'lagrange', not 'hermite'"),
    ]:
        with pytest.raises(RtbError, match=cause):
            write(surface, tmp_path / name, cells=cells)
    assert not list(tmp_path.iterdir())


def test_a_tolerance_chooses_no_degree_that_gmsh_lacks():
    options = Options(tolerance=1e-9)
    assert options_for(options, "a.vtu") is options
    assert options_for(options, "a.vtu", "lagrange").max_degree == 14
    for_gmsh = options_for(options, "a.MSH")
    assert (for_gmsh.max_degree, for_gmsh.valid_elements) == (10, True)


def test_the_invalid_elements_of_a_cad_model_are_split_on_writing(tmp_path):
    bumps = convert(models.random_patchwork(1, 2, 4, 5), 4, tolerance=0.3).surface
    model = replace(bumps, faces=CadFaces(bumps.source, np.zeros(len(bumps))))
    assert write(model, tmp_path / "a.msh", split=False).invalid_elements > 0
    assert write(model, tmp_path / "a.msh").invalid_elements == 0
    with gmsh_session(tmp_path / "a.msh") as gmsh:
        assert gmsh.mesh.getElementQualities(gmsh.mesh.getElements(2)[1][0], "minSJ").min() > 0
        assert len(gmsh.getEntities(2)) == 8
    write(model, tmp_path / "a.vtu", cells="lagrange")
    assert describe(read(tmp_path / "a.vtu")).area == pytest.approx(describe(bumps).area, rel=1e-5)
