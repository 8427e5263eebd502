"""VTK itself writes what we read here, and reads what we write."""

import base64
import zlib

import models
import numpy as np
import pytest
from rtb.core import RtbError, convert, read, write
from solvers import named, vtk_points, vtk_read, vtk_write
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

AT = np.array([[0.1, 0.2], [0.6, 0.3], [0, 0.7], [0.25, 0.75]])
PIECE = """<Piece NumberOfPoints="6" NumberOfCells="1">
<PointData RationalWeights="weights">
<DataArray type="Float64" Name="weights" format="ascii">1 1 1 .5 .5 .5</DataArray>
</PointData><Points>
<DataArray type="Float64" NumberOfComponents="3" format="ascii">0 0 0  2 0 0  0 2 0
1 -1 0  2 2 1  -1 1 0</DataArray>
</Points><Cells>
<DataArray type="Int64" Name="connectivity" format="ascii">0 1 2 3 4 5</DataArray>
<DataArray type="Int64" Name="offsets" format="ascii">6</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">76</DataArray>
</Cells></Piece>"""
SMALL = f"""<VTKFile type="UnstructuredGrid" version="1.0"><UnstructuredGrid>
{PIECE}
</UnstructuredGrid></VTKFile>"""


@pytest.fixture(scope="module")
def mixed():
    """A grid of triangles, quadrilaterals and a line, and where its surface cells pass."""
    random = np.random.default_rng(5)
    grid, points = vtkUnstructuredGrid(), vtkPoints()
    points.SetData(named(random.normal(size=(128, 3)).round(1), "Points"))
    grid.SetPoints(points)
    grid.GetPointData().SetRationalWeights(named(random.integers(1, 4, 128), "w"))
    degrees = [(n, n, 0) for n in range(1, 9)] + [(1, 1, 0), (2, 4, 0), (4, 3, 0), (0, 0, 0)]
    for number, (p, q, _) in enumerate(degrees[:-1]):
        kind, size = (76, (p + 1) * (p + 2) // 2) if number < 8 else (77, (p + 1) * (q + 1))
        grid.InsertNextCell(kind, size, random.permutation(128)[:size].tolist())
    grid.InsertNextCell(3, 2, [0, 1])
    grid.GetCellData().SetHigherOrderDegrees(named(degrees, "degrees"))
    triangles = [vtk_points(grid, cell, AT) for cell in range(8)]
    return grid, triangles + [vtk_points(grid, c, at) for c in (8, 9, 10) for at in (AT, 1 - AT)]


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA", "LZ4"])
@pytest.mark.parametrize(("order", "bits"), [("Little", 32), ("Big", 64)])
def test_we_read_every_encoding(mixed, mode, compressor, order, bits, tmp_path):
    grid, expected = mixed
    vtk_write(
        grid,
        tmp_path / "a.vtu",
        "EncodeAppendedDataOff" if mode == "Raw" else f"SetDataModeTo{mode}",
        f"SetCompressorTypeTo{compressor}",
        f"SetByteOrderTo{order}Endian",
        f"SetHeaderTypeToUInt{bits}",
        f"SetIdTypeToInt{bits}",
    )
    surface = read(tmp_path / "a.vtu")
    np.testing.assert_allclose(surface.evaluate(AT), expected, rtol=0, atol=1e-12)
    assert surface.notes[0].startswith("skipped 1 cell of type 3")


def test_vtk_evaluates_our_file_as_we_do_and_keeps_its_groups(assorted, tmp_path):
    names = "", '<a b="&amp;">', "Süd"
    surface = assorted(3, degrees=(*range(1, 12), 3), names=names)
    write(surface, tmp_path / "a.vtu")
    grid = vtk_read(tmp_path / "a.vtu")
    found = [vtk_points(grid, cell, AT) for cell in range(grid.GetNumberOfCells())]
    np.testing.assert_allclose(found, surface.evaluate(AT), rtol=0, atol=1e-12)
    for mode in ("Ascii", "Appended"):
        vtk_write(grid, tmp_path / "b.vtu", f"SetDataModeTo{mode}")
        again = read(tmp_path / "b.vtu")
        assert (again.group_names, again.groups.tolist()) == (names, [0, 1, 2] * 4)


def test_a_result_shares_its_points_and_has_no_weights(tmp_path):
    result = convert(models.sphere(), degree=5)
    write(result.surface, tmp_path / "a.vtu")
    grid = vtk_read(tmp_path / "a.vtu")
    assert grid.GetPointData().GetNumberOfArrays() == 0
    assert grid.GetNumberOfPoints() == 6 + 12 * 4 + 8 * 6
    bounds = vtk_to_numpy(grid.GetCellData().GetArray("error_bound"))
    np.testing.assert_array_equal(bounds, result.surface.error_bound)


def test_a_cut_off_raw_section_names_its_array(mixed, tmp_path, read_as):
    vtk_write(mixed[0], tmp_path / "a.vtu", "EncodeAppendedDataOff")
    with pytest.raises(RtbError, match=r"line \d+: array '\w+': its data ends \d+ bytes early"):
        read_as(".vtu", (tmp_path / "a.vtu").read_bytes()[:-60])


def test_weights_that_are_not_switched_on_are_noted(read_as):
    surface = read_as(".vtu", SMALL.replace(' RationalWeights="weights"', ""))
    assert not surface.is_rational
    assert "'weights' is not switched on" in surface.notes[0]


def test_each_piece_has_its_own_points(read_as):
    empty = '<Piece NumberOfPoints="0" NumberOfCells="0"/>'
    surface = read_as(".vtu", SMALL.replace(PIECE, PIECE + empty + PIECE.replace("2 0 0", "3 0 0")))
    assert surface.evaluate([1, 0])[:, 0, 0].tolist() == [2, 3]


def test_a_header_may_be_encoded_apart_from_its_data(read_as):
    payload = (base64.b64encode(np.array(1, "<u4").tobytes()) + base64.b64encode(b"L")).decode()
    assert len(read_as(".vtu", SMALL.replace('"ascii">76', f'"binary">{payload}'))) == 1


@pytest.mark.parametrize(
    ("compressor", "size", "cause"),
    [
        ("vtkZLibDataCompressor", 2**31, "unpacks to more than 1,073,741,824 bytes"),
        ("vtkZLibDataCompressor", 10**6, "expected 1 bytes, but its header gives 1,000,000"),
        ("vtkZLibDataCompressor", 1, "does not hold the 1 bytes"),
        ("vtkZstdDataCompressor", 1, "'vtkZstdDataCompressor' is not supported"),
    ],
)
def test_compressed_data_is_checked_before_it_is_unpacked(compressor, size, cause, read_as):
    block = zlib.compress(bytes(10**6))
    header = np.array([1, size, 0, len(block)], "<u4").tobytes()
    payload = (base64.b64encode(header) + base64.b64encode(block)).decode()
    text = SMALL.replace('"ascii">76', f'"binary">{payload}')
    with pytest.raises(RtbError, match=f"line 11: array 'types': .*{cause}"):
        read_as(".vtu", text.replace("<VTKFile", f'<VTKFile compressor="{compressor}"'))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<VTKFile", '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile', "line 1: a DOCTYPE is refused"),
        ('version="1.0"', 'version="3.0"', "line 1: it has the newer format version '3.0'"),
        ('type="UnstructuredGrid"', 'type="PolyData"', "line 1: .*found 'PolyData'"),
        ("</UnstructuredGrid></VTKFile>", "", "line 13: the file ends early"),
        ("</Cells>", "</cells>", "line 12: not valid XML"),
        ('Cells="1"', 'Cells="9999999999"', "line 2: NumberOfCells is more than the limit"),
        ('Points="6"', 'Points="7"', "line 6: array 'Points': expected 21 numbers, found 18"),
        ("2 2 1", "2 2 1,5", "line 7: .*decimal comma"),
        ("4 5<", "4 6<", "line 9: expected point numbers from 0 to 5, found 6"),
        ("4 5<", "4 4.5<", "line 9: array 'connectivity': expected whole numbers"),
        ('Name="offsets"', 'Name="ends"', "line 2: expected <Cells><DataArray Name='offsets'>"),
        ('Name="weights"', 'Name="w"', "line 3: RationalWeights names 'weights'"),
        (">1 1 1", ">1 0 1", "cell 0: a zero weight"),
        (">76<", ">77<", "cell 0: a quadrilateral of 6 points needs HigherOrderDegrees"),
        (">76<", ">68<", "holds no patches; .*Lagrange curve"),
        (">76<", ">23<", "cell 0: a cell of type 23 takes 8 points, not 6"),
        (">76<", ">71<", "cell 0: 6 points make no tetrahedron"),
    ],
)
def test_faults_name_their_place(old, new, cause, read_as):
    with pytest.raises(RtbError, match=f"model.vtu,? {cause}"):
        read_as(".vtu", SMALL.replace(old, new))
