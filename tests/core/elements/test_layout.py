"""Well-shaped elements, judged from their corners alone, by Open CASCADE and by Gmsh."""

from dataclasses import replace
from functools import cache

import cad_models
import cad_shapes as shapes
import models
import numpy as np
import oracles
import pytest
from cad_distances import both_ways
from occ_shapes import diagonal
from OCP.BRepPrimAPI import BRepPrimAPI_MakeSphere
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from rtb.core import RtbError, convert, make_surface, read, tessellate, write
from rtb.core.elements import layout
from rtb.core.sources.primitives import cylinder
from solvers import gmsh_session

CORNERS = [[0, 0], [1, 0], [0, 1]]


def sphere():
    return shapes.ball(5)


def thin_dome():
    """Its walls are closer than a coarse element bulges, and their poles lie apart."""
    inner = BRepPrimAPI_MakeSphere(gp_Ax2(gp_Pnt(0, 0.05, 0.1), gp_Dir(1, 2, 3)), 9.8).Shape()
    return cad_models.cut(shapes.ball(10), inner)


def strip():
    return shapes.box(100, 40, 0.001)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    @cache
    def model(build, *arguments):
        shape = build(*arguments)
        path = cad_models.written(shape, tmp_path_factory.mktemp("cad") / "model.step")
        return shape, read(path, 1e-4 * diagonal(shape)), path

    return model


def sides_and_angles(surface):
    corners = surface.evaluate(CORNERS)
    ahead, back = (np.roll(corners, step, axis=1) - corners for step in (-1, 1))
    angles = np.arctan2(np.linalg.norm(np.cross(ahead, back), axis=2), (ahead * back).sum(axis=2))
    return np.linalg.norm(ahead, axis=2), np.degrees(angles).min(axis=1)


def check_sound(source, result):
    report, topology = result.report, result.surface.topology
    angles = sides_and_angles(result.surface)[1]
    assert report.tolerance_met and not report.folded_patches
    assert report.smallest_angle == pytest.approx(angles.min(), abs=1e-4)
    assert oracles.is_closed(topology.corners) == (not source.topology.open.any())
    counted = [note for note in report.notes if "an angle under" in note]
    sharp = (angles < 25).sum()
    assert [note.split()[0] for note in counted] == [f"{sharp:,}"] * bool(sharp)
    return angles


@pytest.mark.parametrize("build", [cad_models.plate, cad_models.tee, sphere, shapes.roof])
def test_elements_are_well_shaped_graded_and_within_the_tolerance(build, model):
    shape, source, _ = model(build)
    tolerance, size = 1e-4 * diagonal(shape), diagonal(shape) / 8
    result = convert(source, 4, tolerance=tolerance, max_size=size, min_angle=25)
    assert check_sound(source, result).min() >= 25 and result.report.notes == ()
    lengths = sides_and_angles(result.surface)[0].max(axis=1)
    first, second = lengths[result.surface.topology.joins // 3].T
    assert lengths.max() <= size and np.abs(np.log(first / second)).max() < np.log(2.4)
    reach = result.report.error_bound + result.report.source_error
    assert max(both_ways(result.surface, shape, reach / 2, 60)) <= reach <= tolerance
    assert result.report.area == pytest.approx(shapes.area(shape), rel=1e-4)
    assert set(result.surface.faces.numbers) == set(source.faces.numbers)


@pytest.mark.parametrize("build", [shapes.cone, shapes.tangent_hole, shapes.thin_fillets, strip])
def test_tips_cusps_and_narrow_faces_force_counted_slivers_that_are_valid(build, model, tmp_path):
    shape, source, _ = model(build)
    result = convert(source, 4, tolerance=1e-4 * diagonal(shape), min_angle=25)
    assert (check_sound(source, result) < 25).mean() < 0.25 and len(result.surface) < 8000
    write(result.surface, tmp_path / "a.msh", split=False)
    with gmsh_session(tmp_path / "a.msh") as gmsh:
        assert gmsh.mesh.getElementQualities(gmsh.mesh.getElements(2)[1][0], "minSJ").min() > 0


@pytest.mark.parametrize("seed", [0, 1, 13])
def test_random_solids(model, tmp_path, seed):
    _, source, _ = model(shapes.random_solid, seed)
    result = convert(source, 3, tolerance="auto", min_angle=25)
    assert (check_sound(source, result) < 25).mean() < 0.025
    assert write(result.surface, tmp_path / "a.msh", split=False).invalid_elements == 0


def test_thin_walls_are_parted_so_that_gmsh_fills_them(model, tmp_path):
    _, source, _ = model(thin_dome)
    plain = convert(source, 2, tolerance=0.03, valid_elements=True).report
    assert plain.crossing_elements > 0 and "give a min_angle" in plain.notes[-1]
    result = convert(source, 2, tolerance=0.03, min_angle=25)
    assert result.report.crossing_elements == 0
    flat = convert(result.surface, 1)
    write(flat.surface, tmp_path / "a.msh", split=False)
    with gmsh_session(tmp_path / "a.msh") as gmsh:
        gmsh.geo.addVolume([gmsh.geo.addSurfaceLoop([tag for _, tag in gmsh.getEntities(2)])])
        gmsh.geo.synchronize()
        gmsh.mesh.generate(3)
        volume = gmsh.mesh.getElementQualities(gmsh.mesh.getElementsByType(4)[0], "volume").sum()
    assert volume == pytest.approx(flat.report.volume, rel=1e-9)


def test_read_lays_out_too_and_the_maps_survive_that_and_a_file(model, tmp_path):
    shape, _, path = model(cad_models.tee)
    tolerance = 1e-4 * diagonal(shape)
    write(laid := read(path, tolerance, min_angle=25), tmp_path / "a.json")
    assert sides_and_angles(laid)[1].min() >= 25
    result = convert(read(tmp_path / "a.json"), 3, tolerance=tolerance, min_angle=25)
    assert check_sound(laid, result).min() >= 25 and result.report.notes == ()
    assert oracles.is_closed(tessellate(result.surface, polygons=True).triangles)


def test_a_face_that_fails_keeps_its_patches_among_the_others(model, monkeypatch):
    shape, source, _ = model(cad_models.tee)

    def faulty(flaws):
        ground = flaws._mesh.ground
        return source.faces.numbers[ground.largest[flaws._plan.triangle_regions]] == 1

    monkeypatch.setattr(layout.Flaws, "faulty", property(faulty))
    result = convert(source, 4, tolerance=1e-4 * diagonal(shape), min_angle=25)
    check_sound(source, result)
    assert any(note.startswith("CAD face 1 could not") for note in result.report.notes)


def test_a_model_without_maps_and_a_short_budget_say_so(model):
    shape, source, _ = model(cad_models.plate)
    stored = replace(source, faces=replace(source.faces, maps=None))
    result = convert(stored, 3, tolerance=1e-3 * diagonal(shape), min_angle=25)
    check_sound(source, result)
    assert any("no maps" in note for note in result.report.notes)
    report = convert(source, 3, min_angle=25, max_patches=len(source) + 10).report
    assert any("they would be more than" in note for note in report.notes)
    assert not any("forced by" in note for note in report.notes)


@pytest.mark.parametrize(
    "source",
    [cylinder().transformed(np.diag([1, 1, 8, 1])), models.nurbs_sphere(), models.sphere()],
    ids=["long cylinder", "poles", "triangles"],
)
def test_other_sources_are_cut_exactly_and_keep_their_proof(source):
    result = convert(source, 3, tolerance=1e-3, min_angle=25)
    assert check_sound(source, result).min() >= 25
    surface, at = result.surface, np.array([0.2, 0.3, 0.5])
    assert len(surface.original) == len(source) and result.report.source_error == 0
    if not source.topology.collapsed.any():  # a pole's tips have parameters of their own
        exact = source.evaluate(at @ surface.domain)[surface.source, np.arange(len(surface))]
        misses = np.linalg.norm(surface.evaluate(at[1:])[:, 0] - exact, axis=1)
        assert (misses <= surface.error_bound).all()


def test_the_corner_of_a_patch_is_reported():
    report = convert(make_surface([[0, 0, 0], [10, 0, 0], [10, 1, 0]]), 2, min_angle=25).report
    assert report.smallest_angle <= np.degrees(np.arctan(0.1)) + 1e-9
    assert "source's patches" in report.notes[0]


@pytest.mark.parametrize("angle", [0, -1, 31, float("nan"), "25", True])
def test_a_wrong_angle_is_refused(angle):
    with pytest.raises(RtbError, match="min_angle must be"):
        convert(models.sphere(), min_angle=angle)
