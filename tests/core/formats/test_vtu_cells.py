"""VTK's other cells, its ghosts, and files that it has merged."""

from dataclasses import replace

import models
import numpy as np
import pytest
from rtb.core import RtbError, convert, describe, read, write
from solvers import named, vtk_points, vtk_read, vtk_write
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkUnstructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersSources import vtkCellTypeSource

AT = np.array([[0.1, 0.2], [0.6, 0.3], [0, 0.7], [0.25, 0.75]])
TRIANGLES = [
    (5, 3),
    (22, 6),
    (34, 7),
    (69, 7),
    *((69, (n + 1) * (n + 2) // 2) for n in range(1, 11)),
]
QUADRILATERALS = [(9, 4), (23, 8), (28, 9), (30, 6), (70, 12), *((70, n * n) for n in range(2, 12))]
TETRAHEDRA = [
    (10, 4),
    (24, 10),
    (71, 15),
    (78, 35),
    *((71, n) for n in (4, 10, 20, 35, 56, 84, 286)),
]
OTHER_SOLIDS = [
    (11, 8, 1),
    (12, 8, 1),
    (25, 20, 1),
    (29, 27, 1),
    (13, 6, 0.5),
    (26, 15, 0.5),
    (32, 18, 0.5),
]


def grid_of(kind, points):
    grid, stored = vtkUnstructuredGrid(), vtkPoints()
    stored.SetData(named(points, "Points"))
    grid.SetPoints(stored)
    grid.InsertNextCell(kind, len(points), range(len(points)))
    return grid


def own_nodes(kind, size):
    grid = grid_of(kind, np.zeros((size, 3)))
    cell = grid.GetCell(0)
    return np.reshape(cell.GetParametricCoords()[: 3 * size], (size, 3))


@pytest.fixture
def through_vtk(tmp_path):
    def reader(grid):
        vtk_write(grid, tmp_path / "saved.vtu")
        return read(tmp_path / "saved.vtu")

    return reader


@pytest.fixture
def merged(tmp_path):
    def merge(surfaces, cells=None, without=()):
        append = vtkAppendFilter()
        for surface in surfaces:
            write(surface, tmp_path / "part.vtu", cells=cells)
            grid = vtk_read(tmp_path / "part.vtu")
            for name in without:
                grid.GetCellData().RemoveArray(name)
            append.AddInputData(grid)
        append.Update()
        return append.GetOutput()

    return merge


def ball(shift, *names, surface=None):
    surface = models.moved(surface or models.sphere(), shift=(shift, 0, 0))
    return replace(surface, groups=np.arange(8) % len(names), group_names=names)


def names(surface):
    return [surface.group_names[group] for group in surface.groups]


@pytest.mark.parametrize(("kind", "size"), TRIANGLES + QUADRILATERALS)
def test_every_surface_cell_is_read_exactly(kind, size, through_vtk):
    grid = grid_of(kind, np.random.default_rng(size).normal(size=(size, 3)))
    if size == 12:
        grid.GetCellData().SetHigherOrderDegrees(named([(2, 3, 0)], "degrees"))
    expected = [
        vtk_points(grid, 0, at) for at in ([AT] if (kind, size) in TRIANGLES else [AT, 1 - AT])
    ]
    np.testing.assert_allclose(through_vtk(grid).evaluate(AT), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "size", "volume"),
    [*((*each, 1 / 6) for each in TETRAHEDRA), *OTHER_SOLIDS, (14, 5, 1 / 3), (27, 13, 1 / 3)],
)
def test_every_solid_gives_its_skin(kind, size, volume, through_vtk):
    nodes = own_nodes(kind, size)
    if volume == 1 / 3:  # VTK's pyramids have their parameters on a cube
        nodes[9:] = (nodes[:4] + nodes[4])[: max(0, size - 9)] / 2
    surface = through_vtk(grid_of(kind, nodes))
    corners = surface.evaluate([[0, 0], [1, 0], [0, 1]])
    np.testing.assert_allclose(
        surface.evaluate(AT), np.c_[1 - AT.sum(axis=1), AT] @ corners, atol=1e-6
    )
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(volume)


def test_solids_that_repeat_their_points_have_one_skin(through_vtk):
    source = vtkCellTypeSource()
    source.SetCellType(71)
    source.SetCellOrder(3)
    source.SetBlocksDimensions(2, 1, 1)
    source.Update()
    grid, append, cell = source.GetOutput(), vtkAppendFilter(), vtkGenericCell()
    for number in range(grid.GetNumberOfCells()):
        grid.GetCell(number, cell)
        append.AddInputData(grid_of(71, vtk_to_numpy(cell.GetPoints().GetData())))
    append.Update()
    for each in (grid, append.GetOutput()):
        report = describe(through_vtk(each))
        assert (report.volume, report.area) == pytest.approx((2, 10))


@pytest.mark.parametrize(
    ("name", "ghost"), [("vtkGhostType", 1), ("vtkGhostType", 32), ("vtkGhostLevels", 2)]
)
def test_ghost_cells_are_dropped(name, ghost, merged, through_vtk):
    grid = merged([ball(0, "own"), ball(0, "ghost")])
    outer = 16 * (name == "vtkGhostType")  # this bit only marks a cell as being on the outside
    grid.GetCellData().AddArray(named([outer] * 8 + [ghost] * 8, name))
    surface = through_vtk(grid)
    assert (names(surface), surface.notes) == (
        ["own"] * 8,
        ("dropped 8 duplicate or hidden cells",),
    )
    assert describe(surface).volume == pytest.approx(4 / 3 * np.pi)


def test_a_hidden_point_hides_its_cells_and_a_duplicate_one_does_not(merged, through_vtk):
    grid = merged([models.sphere()])
    grid.GetPointData().AddArray(named([2] + [1] * (grid.GetNumberOfPoints() - 1), "vtkGhostType"))
    assert len(through_vtk(grid)) == 4


@pytest.mark.parametrize("cells", [None, "lagrange"])
def test_groups_survive_a_merge(cells, merged, through_vtk):
    shape = convert(models.sphere(), 2).surface if cells else None
    groups = ("Steel", "ü" * 200), ("",), ("Glass", "Steel", "x" * 128)
    balls = [ball(3 * n, *each, surface=shape) for n, each in enumerate(groups)]
    surface = through_vtk(merged(balls, cells))
    assert (names(surface), surface.notes) == ([n for b in balls for n in names(b)], ())


@pytest.mark.parametrize("second", [("Glass",), ("Glass", "Wood", "Brass")])
def test_merged_files_of_release_0_1_get_no_wrong_name(second, merged, through_vtk):
    surface = through_vtk(merged([ball(0, "Steel"), ball(3, *second)], without=["group_name"]))
    assert names(surface) == ["Steel"] * 8 + [""] * 8
    assert "8 cells got no group" in surface.notes[0]


def test_weights_lost_in_a_merge_are_not_passed_over(merged, through_vtk):
    with pytest.raises(RtbError, match=r"line \d+: .*lost their weights"):
        through_vtk(merged([models.sphere(), convert(models.sphere(), 2).surface]))


def test_degrees_that_are_not_switched_on_get_the_whole_cure(through_vtk):
    grid = grid_of(77, [(1, 0, 0), (1, 0, 1), (0, 1, 1), (0, 1, 0), (1, 1, 1), (1, 1, 0)])
    grid.GetPointData().AddArray(named([1] * 4 + [0.5**0.5] * 2, "weights"))
    grid.GetCellData().AddArray(named([(1, 2, 0)], "degrees"))
    cure = "add HigherOrderDegrees='degrees' to <CellData>, and RationalWeights='weights' to"
    with pytest.raises(RtbError, match=f"'degrees' is there but not switched on.*{cure}"):
        through_vtk(grid)
    grid.GetPointData().SetActiveRationalWeights("weights")
    grid.GetCellData().SetActiveHigherOrderDegrees("degrees")
    assert describe(through_vtk(grid)).area == pytest.approx(np.pi / 2)
