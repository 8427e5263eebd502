"""Open CASCADE is the judge of every file here."""

import re
from dataclasses import replace
from itertools import pairwise

import models
import numpy as np
import pytest
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS
from rtb.core import RtbError, convert, make_surface, write
from rtb.core.bezier.basis import lattice
from rtb.core.patchwork.combining import concatenate
from solvers import TETRAHEDRON


def load(path):
    reader = STEPControl_Reader()
    assert reader.ReadFile(str(path)) == IFSelect_RetDone
    assert reader.TransferRoots() == 1
    return reader.OneShape()


def parts(shape, kind):
    explorer, found = TopExp_Explorer(shape, kind), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def volume(shape):
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties, 1e-10)
    return properties.Mass()


def assert_sound_as_written(path, solid_volume):
    """Open CASCADE mends what it reads, so orientation is also checked on the file's own text."""
    text = path.read_text("ascii").replace("\n", "")
    entities = {
        int(number): (kind, [int(n) for n in re.findall(r"#(\d+)", rest)], rest.endswith(".T.)"))
        for number, kind, rest in re.findall(r"#(\d+)=(\w*)(\(.*?\));", text)
    }
    points = {
        int(number): [float(x) for x in coordinates.split(",")]
        for number, coordinates in re.findall(r"#(\d+)=CARTESIAN_POINT\('',\((.*?)\)", text)
    }
    volumes = []
    for kind, faces, _ in entities.values():
        if kind != "CLOSED_SHELL":
            continue
        uses, cones = [], 0
        for face in faces:
            _, (bound, _), same_sense = entities[face]
            _, (loop,), as_given = entities[bound]
            assert same_sense == as_given
            path_round = []
            for _, (edge,), forward in (entities[n] for n in entities[loop][1]):
                uses.append((edge, forward == as_given))
                path_round.append(entities[edge][1][:2][:: 1 if forward else -1])
            starts, ends = np.transpose(path_round)
            assert (np.roll(starts, -1) == ends).all() and (starts != ends).all()
            a, *others = (points[entities[vertex][1][0]] for vertex in starts)
            fan = sum(np.linalg.det([a, b, c]) for b, c in pairwise(others))
            cones += fan / 6 if as_given else -fan / 6
        assert len(set(uses)) == len(uses)
        assert set(uses) == {(edge, not forward) for edge, forward in uses}
        volumes.append(cones)
    assert min(volumes) > 0
    assert max(volumes) > solid_volume / 2


def written(surface, folder, **options):
    write(surface, folder / "part.step", **options)
    shape = load(folder / "part.step")
    assert BRepCheck_Analyzer(shape).IsValid()
    return shape


@pytest.mark.parametrize("name", ["sphere", "nurbs_sphere", "torus", "capped_cylinder", "blob"])
@pytest.mark.parametrize(
    "options", [{"degree": 1}, {"tolerance": 1e-4}, {"degree": 3, "tolerance": 1e-2}], ids=str
)
def test_a_closed_result_is_one_valid_polynomial_solid(name, options, tmp_path):
    result = convert(getattr(models, name)(), **options)
    shape = written(result.surface, tmp_path)
    assert shape.ShapeType() == TopAbs_SOLID
    assert len(parts(shape, TopAbs_SHELL)) == 1
    assert volume(shape) == pytest.approx(result.report.volume, rel=1e-9)
    for face in parts(shape, TopAbs_FACE):
        geometry = BRepAdaptor_Surface(TopoDS.Face(face))
        assert not geometry.IsURational() and not geometry.IsVRational()
    edges = [TopoDS.Edge(edge) for edge in parts(shape, TopAbs_EDGE)]
    assert max(map(BRep_Tool.Tolerance_s, edges)) < 1e-6
    if not result.surface.topology.poles.any():
        assert not any(map(BRep_Tool.Degenerated_s, edges))
    assert_sound_as_written(tmp_path / "part.step", result.report.volume)


@pytest.mark.parametrize("degree", [1, 2, 7, 25])
def test_three_faces_are_the_triangle_exactly(degree, tmp_path):
    flat = np.c_[lattice(degree), np.zeros(len(lattice(degree)))]
    surface = make_surface(flat + np.random.default_rng(1).random(flat.shape) * 0.2 / degree)
    faces = parts(written(surface, tmp_path), TopAbs_FACE)
    corners = np.array([[0, 0], [1, 0], [0, 1]])
    assert len(faces) == 3
    for corner, face in enumerate(faces):
        a, b, c = np.roll(corners, -corner, axis=0)
        for u, v in [(0.2, 0.7), (0.9, 0.4), (1, 1), (0, 0.3)]:
            at = (1 - v) * (a + u * (b - a) / 2) + v * ((1 - u) * (a + c) / 2 + u / 3)
            found = BRepAdaptor_Surface(TopoDS.Face(face)).Value(u, v).Coord()
            np.testing.assert_allclose(found, surface.evaluate(at)[0, 0], atol=1e-13)


@pytest.mark.parametrize(
    ("unit", "millimetres"),
    {"um": 1e-3, "mm": 1, "cm": 10, "m": 1e3, "km": 1e6, "in": 25.4, "ft": 304.8}.items(),
)
def test_units(unit, millimetres, tmp_path):
    shape = written(make_surface(6 * TETRAHEDRON), tmp_path, unit=unit)
    assert volume(shape) == pytest.approx(36 * millimetres**3)


def test_patches_that_disagree_on_the_front_still_make_a_solid(tmp_path):
    mixed = np.r_[TETRAHEDRON[:3, ::-1], TETRAHEDRON[3:]]
    assert volume(written(make_surface(mixed), tmp_path)) == pytest.approx(1 / 6)
    assert_sound_as_written(tmp_path / "part.step", 1 / 6)


@pytest.mark.parametrize("front", [1, -1])
def test_a_cavity_is_a_void(front, tmp_path):
    hollow = np.r_[6 * TETRAHEDRON, TETRAHEDRON[:, ::-1] + 1][:, ::front]
    shape = written(make_surface(hollow), tmp_path)
    assert (len(parts(shape, TopAbs_SOLID)), len(parts(shape, TopAbs_SHELL))) == (1, 2)
    assert volume(shape) == pytest.approx(36 - 1 / 6)
    assert_sound_as_written(tmp_path / "part.step", 36)


def test_solids_that_touch_along_an_edge_stay_apart(tmp_path):
    shape = written(make_surface(np.r_[TETRAHEDRON, TETRAHEDRON * [-1, -1, 1]]), tmp_path)
    assert [volume(solid) for solid in parts(shape, TopAbs_SOLID)] == pytest.approx([1 / 6] * 2)


def test_open_shells_stand_beside_solids(tmp_path):
    shape = written(make_surface(np.r_[TETRAHEDRON, TETRAHEDRON[:3] + 2]), tmp_path)
    assert len(parts(shape, TopAbs_SOLID)) == 1
    assert sorted(len(parts(shell, TopAbs_FACE)) for shell in parts(shape, TopAbs_SHELL)) == [9, 12]


def test_a_one_sided_band_is_cut_open(tmp_path):
    points = np.array([[2, 0, 0], [0, 2, 0.5], [-2, 0.5, -0.4], [-0.3, -2, 0.9], [1.4, 1.5, -1]])
    band = points[(np.arange(5)[:, None] + np.arange(3)) % 5]
    assert len(parts(written(make_surface(band), tmp_path), TopAbs_FACE)) == 15


def test_a_patch_joined_to_itself_is_cut_open(tmp_path):
    cone = np.array([[x1 + x2, 0, -x1 - x2] for x1, x2 in lattice(3)])
    cone[[5, 6, 8]] = [0, 0, -0.6], [-2, 3, -1], [-2, -3, -1]
    surface = make_surface(cone)
    assert surface.topology.edge_count == 2
    assert len(parts(written(surface, tmp_path), TopAbs_FACE)) == 3


def test_gaps_of_rounded_points_are_declared(tmp_path):
    rounded = TETRAHEDRON + np.random.default_rng(0).uniform(-1e-6, 1e-6, TETRAHEDRON.shape)
    shape = written(make_surface(rounded), tmp_path)
    assert shape.ShapeType() == TopAbs_SOLID
    assert volume(shape) == pytest.approx(1 / 6, rel=1e-4)


def test_names_stay_text(tmp_path):
    surface = replace(make_surface(TETRAHEDRON), group_names=("');\nENDSEC; #1 é\\ 100% 🙂",))
    path = tmp_path / "l'été.stp"
    write(surface, path)
    text = path.read_text("ascii")
    assert text.count("ENDSEC;") == 2
    assert r"'l\X2\0027\X0\\X2\00E9\X0\t" in text
    assert volume(load(path)) == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("surface", "unit", "cause"),
    [
        (models.sphere(), "mm", "these are rational; convert them first"),
        (make_surface(TETRAHEDRON), "yards", "unit must be one of .*'yards'"),
        (make_surface(np.c_[lattice(26), lattice(26)[:, 0]]), "mm", "degree 26 is above 25"),
        (make_surface(np.ones((6, 3))), "mm", "no patch has an area"),
    ],
)
def test_refusals_leave_no_file(surface, unit, cause, tmp_path):
    with pytest.raises(RtbError, match=f"part.step: .*{cause}"):
        write(surface, tmp_path / "part.step", unit=unit)
    assert not list(tmp_path.iterdir())


def test_solids_with_a_face_in_common_stay_apart_when_slivers_are_dropped(tmp_path):
    mirrored = make_surface(TETRAHEDRON[:, ::-1] * (1, 1, -1))
    tips = convert(models.nurbs_sphere(), 1).surface
    shape = written(concatenate([make_surface(TETRAHEDRON), mirrored, tips], apart=True), tmp_path)
    volumes = [volume(solid) for solid in parts(shape, TopAbs_SOLID)]
    assert volumes == pytest.approx([1 / 6, 1 / 6, 4 / 3])
    assert_sound_as_written(tmp_path / "part.step", 4 / 3)
