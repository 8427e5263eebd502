"""We read what Gmsh and meshio write, and find the points that Gmsh finds."""

import re

import gmsh
import meshio
import numpy as np
import pytest
from rtb.core import RtbError, describe, read
from rtb.core.formats.elements.shapes import Shape
from rtb.core.formats.elements.solids import Solid
from rtb.core.formats.msh.kinds import kind_of
from solvers import gmsh_points, gmsh_session

AT = np.array([[0.1, 0.2], [0.6, 0.3], [0, 0.7], [0.25, 0.75]])
LAYOUTS = (2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)
SMALL = """$MeshFormat\n4.1 0 8\n$EndMeshFormat
$Nodes\n1 3 5 9\n2 1 0 3\n5 7 9\n0 0 0\n1 0 0\n0 1 0\n$EndNodes
$Elements\n1 1 4 4\n2 1 2 1\n4 5 7 9\n$EndElements\n"""
# Gmsh crashes, or has no answer, when asked for the nodes of some rare solids.
KINDS = [n for n in range(141) if n not in (90, 91, *range(100, 118), *range(125, 132))]


def save(path, version=4.1, binary=0):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(path))
    return path


def mesh_of(model, dimension, size, order=2, **options):
    model.occ.synchronize()
    for name, value in {"MeshSizeMin": size, "MeshSizeMax": size, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    model.mesh.generate(dimension)
    model.mesh.setOrder(order)


def one_element(model, kind, move):
    _, dimension, _, count, local, _ = model.mesh.getElementProperties(kind)
    points = np.zeros((count, 3))
    points[:, :dimension] = local.reshape(count, dimension)
    entity, tags = model.addDiscreteEntity(dimension), 3 * np.arange(count, 0, -1)
    model.mesh.addNodes(dimension, entity, tags, move(points).ravel())
    model.mesh.addElementsByType(entity, kind, [], tags)


@pytest.mark.parametrize("kind", [n for n in KINDS if isinstance(kind_of(n), Shape)])
def test_every_surface_element_is_read_exactly(kind, tmp_path):
    random = np.random.default_rng(kind)
    with gmsh_session() as model:
        one_element(model, kind, lambda points: points + 0.01 * random.normal(size=points.shape))
        triangle = "Triangle" in model.mesh.getElementProperties(kind)[0]
        expected = [
            gmsh_points(kind, at)[0][0] for at in ([AT] if triangle else [2 * AT - 1, 1 - 2 * AT])
        ]
        path = save(tmp_path / "a.msh", binary=1)
    np.testing.assert_allclose(read(path).evaluate(AT), expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("kind", [n for n in KINDS if isinstance(kind_of(n), Solid)])
def test_every_solid_gives_its_skin_facing_outward(kind, tmp_path):
    with gmsh_session() as model:
        one_element(model, kind, lambda points: points * (1, 1, (-1) ** kind))
        name = model.mesh.getElementProperties(kind)[0].split()[0]
        path = save(tmp_path / "a.msh", binary=1)
    surface = read(path)
    corners = surface.evaluate([[0, 0], [1, 0], [0, 1]])
    np.testing.assert_allclose(
        surface.evaluate(AT), np.c_[1 - AT.sum(axis=1), AT] @ corners, atol=1e-8
    )
    volume = {"Tetrahedron": 1 / 6, "Hexahedron": 8, "Prism": 1, "Pyramid": 4 / 3}[name]
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(volume)


@pytest.mark.parametrize(("order", "reduced"), [(2, 0), (3, 0), (4, 1), (5, 0)])
def test_a_mesh_of_prisms_gives_its_skin(order, reduced, tmp_path):
    with gmsh_session() as model:
        model.occ.extrude(
            [(2, model.occ.addRectangle(0, 0, 0, 1, 2))], 0, 0, 3, [2], recombine=True
        )
        mesh_of(model, 3, 2, order, SecondOrderIncomplete=reduced)
        report = describe(read(save(tmp_path / "a.msh")))
    assert (report.volume, report.area) == pytest.approx((6, 22))


@pytest.mark.parametrize(("version", "binary"), LAYOUTS)
@pytest.mark.parametrize("option", ["SaveAll", "SaveParametric", "RecombineAll", "Partition"])
def test_every_layout_keeps_shape_and_groups(version, binary, option, tmp_path):
    with gmsh_session() as model:
        model.occ.addCylinder(0, 0, 0, 0, 0, 2, 1)
        mesh_of(model, 2, 0.8, 4, RecombineAll=option == "RecombineAll")
        model.addPhysicalGroup(2, [1], name="Wand außen")
        model.addPhysicalGroup(2, [2, 3], 7)
        model.addPhysicalGroup(2, [2], 8, name="lid")
        model.addPhysicalGroup(1, [1], name="rim")
        if option == "Partition":
            model.mesh.partition(3)
        elif (option, version) != ("SaveAll", 2.2):  # which would drop the groups
            gmsh.option.setNumber(f"Mesh.{option}", 1)
        surface = read(save(tmp_path / "a.msh", version, binary))
    assert describe(surface).volume == pytest.approx(2 * np.pi, rel=1e-4)
    on_wall = np.ptp(surface.evaluate(AT)[..., 2], axis=1) > 1e-6
    names = np.array(surface.group_names)[surface.groups]
    assert (set(names[on_wall]), set(names[~on_wall])) == ({"Wand außen"}, {"Physical Surface 7"})
    assert "several physical groups" in surface.notes[0]


@pytest.mark.parametrize(("version", "binary"), LAYOUTS)
def test_the_skin_of_tetrahedra_takes_the_groups_of_surfaces_and_volumes(version, binary, tmp_path):
    with gmsh_session() as model:
        halves = [(3, model.occ.addCylinder(0, 0, z, 0, 0, 1, 1)) for z in (0, 1)]
        model.occ.fragment(halves[:1], halves[1:])
        mesh_of(model, 3, 0.8, 3)
        model.addPhysicalGroup(3, [1], name="low")
        model.addPhysicalGroup(3, [2], name="high")
        for z, name in ((1, "between"), (2, "lid")):
            ((_, tag),) = model.getEntitiesInBoundingBox(-2, -2, z - 0.1, 2, 2, z + 0.1, 2)
            model.addPhysicalGroup(2, [tag], name=name)
        surface = read(save(tmp_path / "a.msh", version, binary))
    report, heights = describe(surface), surface.evaluate([1 / 3, 1 / 3])[:, 0, 2]
    assert (report.volume, report.area) == pytest.approx((2 * np.pi, 6 * np.pi), rel=1e-3)
    expected = np.array(["low", "high", "lid"])[(heights + 1e-9).astype(int)]
    assert (np.array(surface.group_names)[surface.groups] == expected).all()
    assert len(report.notes) == 1 and re.match(r"read the skin of .* between them", report.notes[0])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("layout", "name"), [("gmsh22", "b.msh"), ("gmsh", "b.msh"), ("vtu", "b.vtu")]
)
def test_we_read_what_meshio_writes(layout, name, binary, tmp_path):
    with gmsh_session() as model:
        model.occ.addSphere(0, 0, 0, 1)
        mesh_of(model, 3, 0.9)
        path = save(tmp_path / "a.msh")
    mesh = meshio.read(path)
    for kind in ("triangle6", "tetra10"):
        cells = [(kind, mesh.cells_dict[kind])]
        meshio.write(tmp_path / name, meshio.Mesh(mesh.points, cells), layout, binary=binary)
        assert describe(read(tmp_path / name)).volume == pytest.approx(describe(read(path)).volume)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("$MeshFormat", '(0 "Fluent")', r"line 1: expected \$MeshFormat"),
        ("4.1", "4", "the format version '4' is not read; save it from Gmsh as version 4.1"),
        ("4.1 0", "4.1 1", "byte 0: the header of this binary file is damaged"),
        ("$EndElements", "", r"line 12: the file ends early, before \$EndElements"),
        ("1 3 5 9", "1 9999999999 5 9", "line 5: .*nodes must be from 0 to 100,000,000"),
        ("1 1 4 4", "1 9999999999 4 4", "line 13: .*elements must be from 0 to 50,000,000"),
        ("0 1 0\n", "", "line 8: .*expected 9 more numbers, found 6"),
        ("0 1 0\n", "0 1 0\n1 1 0\n", "line 11: .*more numbers than its counts"),
        ("1 0 0", "1,5 0 0", "line 9: .*decimal comma"),
        ("1 0 0", "nan 0 0", "element 4: .* NaN"),
        ("4 5 7 9", "4 5 7.5 9", "line 15: .*expected a whole number, found 7.5"),
        ("4 5 7 9", "4 5 8 9", r"element 4: its node 8 is not in \$Nodes"),
        ("\n5 7 9", "\n5 7 7", "node 7 is given twice"),
        ("2 1 2 1", "2 1 34 1", "line 14: .*element type 34 is unknown"),
        ("2 1 2 1", "1 1 8 1", "holds no patches; it has only 1 point or line element"),
    ],
)
def test_faults_name_their_place(old, new, cause, read_as):
    with pytest.raises(RtbError, match=f"model.msh[,:]? {cause}"):
        read_as(".msh", SMALL.replace(old, new))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_damaged_binary_files_raise_only_our_error(version, read_as, tmp_path):
    with gmsh_session() as model:
        one_element(model, 11, lambda points: points)
        model.addPhysicalGroup(3, [1], name="a")
        data = save(tmp_path / "a.msh", version, 1).read_bytes()
    for at in range(0, len(data) - 2, 3):
        with pytest.raises(RtbError, match=r"model\.msh"):
            read_as(".msh", data[:at])
        try:
            assert len(read_as(".msh", data[:at] + b"\xff\x7f" + data[at + 2 :])) == 4
        except RtbError as error:
            assert "model.msh" in str(error)
