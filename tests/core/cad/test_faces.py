"""Models that the kernel builds, judged by the kernel."""

import cad_models
import cad_shapes as shapes
import numpy as np
import oracles
import pytest
from cad_distances import both_ways
from cad_models import written
from fold_oracle import sampled_folds
from hypothesis import given, settings
from hypothesis import strategies as st
from occ_shapes import diagonal, faces, read_shape
from rtb.core import convert, describe, read, tessellate, write
from rtb.core.conversion.proofs.validity import scaled_jacobians
from solvers import gmsh_session

# Each solid with the Euler number of its boundary.
SOLIDS = {
    cad_models.flange: -16,
    cad_models.tee: -2,
    cad_models.valve_ball: 0,
    cad_models.duct: 2,
    shapes.cone: 2,
    shapes.ring: 0,
    shapes.hollow: 4,
    shapes.stack: 4,
    shapes.thin_fillets: 2,
    shapes.thread: 2,
    shapes.vase: 2,
    shapes.wing: 2,
    shapes.zigzag: 2,
    shapes.tangent_hole: None,
}
SAVED = {
    "step": lambda shape, folder: written(shape, folder / "model.step"),
    "splines": lambda shape, folder: written(shapes.as_splines(shape), folder / "model.step"),
    "iges": lambda shape, folder: shapes.as_iges(shape, folder / "model.igs"),
}


def by_the_kernel(measure, shape, **margins):
    """Its integrals miss on some swept surfaces, and its splines on some tangent faces."""
    return (
        pytest.approx(measure(way(shape)), **margins) for way in (shapes.moved, shapes.as_splines)
    )


def checked(shape, path, share):
    """The result, once it has every face, no fold, and the model's shape within the tolerance."""
    tolerance = share * diagonal(shape)
    source = read(path, tolerance)
    result = convert(source, tolerance=tolerance)
    report = result.report
    assert (report.tolerance_met, report.folded_patches, report.skipped_faces) == (True, 0, 0)
    assert report.error_bound + report.source_error <= tolerance
    assert len(np.unique(result.surface.faces.numbers)) == len(faces(read_shape(path)))
    assert max(both_ways(result.surface, shape, tolerance / 2, 150)) <= tolerance
    assert report.area in by_the_kernel(shapes.area, shape, rel=5e-3)
    return result


def check_solid(shape, result, share, euler=None):
    slack = share * diagonal(shape) * result.report.area
    assert result.report.volume in by_the_kernel(shapes.volume, shape, abs=slack, rel=1e-3)
    mesh = tessellate(result.surface, deflection=1e-3 * diagonal(shape))
    assert oracles.is_closed(mesh.triangles)
    assert oracles.mesh_volume(mesh) > 0
    assert euler is None or oracles.euler(mesh) == euler


@pytest.mark.parametrize(("saved", "share"), [("step", 1e-5), ("splines", 1e-3), ("iges", 1e-4)])
@pytest.mark.parametrize("build", SOLIDS, ids=lambda build: build.__name__)
def test_a_solid_comes_closed_outward_and_within_the_tolerance(build, saved, share, tmp_path):
    shape = build()
    check_solid(shape, checked(shape, SAVED[saved](shape, tmp_path), share), share, SOLIDS[build])


@settings(max_examples=10)
@given(st.integers(0, 30), st.sampled_from(list(SAVED)), st.sampled_from([1e-3, 1e-4]))
def test_so_does_a_random_solid(tmp_path, seed, saved, share):
    # The kernel does not always read back what it had, so the file is the model.
    shape = read_shape(written(shapes.random_solid(seed), tmp_path / "first.step"))
    check_solid(shape, checked(shape, SAVED[saved](shape, tmp_path), share), share)


@pytest.mark.parametrize("build", [shapes.offset_sheet, shapes.roof])
def test_a_sheet_stays_open_and_keeps_its_front(build, tmp_path):
    result = checked(build(), written(build(), tmp_path / "sheet.step"), 1e-5)
    assert result.report.volume is None
    assert (tessellate(result.surface).corner_normals[..., 2] > 0).all()


def test_a_solid_that_is_inside_out_is_turned_even_within_another_part(tmp_path):
    parts = shapes.compound([shapes.ball(9), shapes.moved(shapes.hollow(), scale=0.2).Reversed()])
    surface = read(written(parts, tmp_path / "model.step"))
    expected = shapes.volume(shapes.ball(9)) + 0.2**3 * shapes.volume(shapes.hollow())
    assert oracles.mesh_volume(tessellate(surface, resolution=64)) == pytest.approx(
        expected, rel=1e-3
    )


def test_arcs_do_not_fold_the_triangles_of_a_thin_ring(tmp_path):
    source = read(written(shapes.thin_tube(), tmp_path / "tube.step"))
    mesh = tessellate(convert(source).surface, resolution=4)
    flat = np.ptp(mesh.vertices[mesh.triangles, 2], axis=1) < 1e-9
    heights, normals = mesh.vertices[mesh.triangles[flat, 0], 2], mesh.corner_normals[flat, :, 2]
    np.testing.assert_allclose(normals, np.where(heights > 5, 1, -1)[:, None] + 0 * normals)


def test_a_tight_nose_takes_long_patches_and_none_folds(tmp_path):
    source = read(written(shapes.wing(), tmp_path / "wing.step"))
    assert len(source) < 150
    assert not sampled_folds(source, convert(source).surface).any()


def test_a_degree_alone_leaves_no_fold(tmp_path):
    source = read(written(shapes.wing(), tmp_path / "wing.step"))
    for degree in 2, 3:
        result = convert(source, degree)
        assert result.report.folded_patches == 0
        assert not sampled_folds(source, result.surface).any()


@pytest.mark.parametrize("degree", [3, 4])
def test_a_low_highest_degree_takes_about_as_many_patches_as_that_degree(degree, tmp_path):
    source = read(written(cad_models.valve_ball(), tmp_path / "ball.step"))
    free, fixed = convert(source, max_degree=degree), convert(source, degree, tolerance="auto")
    assert free.report.tolerance_met
    assert free.report.patches < 1.5 * fixed.report.patches


def sharp_length(surface):
    mesh = tessellate(convert(surface).surface, resolution=12)
    return np.linalg.norm(np.diff(mesh.vertices[mesh.sharp_edges], axis=1), axis=2).sum()


def test_tangent_faces_shade_as_one_and_real_edges_stay_sharp(tmp_path):
    def of(shape):
        return sharp_length(read(written(shape, tmp_path / "model.step")))

    assert of(shapes.pebble()) == 0
    assert of(cad_models.rod(1, 5, (0, 0, 0))) == pytest.approx(4 * np.pi, rel=1e-3)
    corners = np.array([(0, 0), (2, 9), (6, 4), (11, 8), (12, 0), (0, 0)])
    outline = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
    assert of(shapes.zigzag()) == pytest.approx(2 * outline + 5 * np.hypot(1, 7))


@pytest.mark.parametrize("seed", [132, 142])
def test_splitting_for_solvers_comes_to_an_end(seed, tmp_path):
    source = read(written(shapes.random_solid(seed), tmp_path / "model.step"))
    surface = convert(source, 4, valid_elements=True, max_patches=4000).surface
    assert scaled_jacobians(surface).min() > 0


@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e4, 0), (1, 1e6)])
def test_size_and_place_change_nothing(scale, shift, tmp_path):
    expected = describe(read(written(cad_models.valve_ball(), tmp_path / "plain.step")))
    shape = shapes.moved(cad_models.valve_ball(), (shift, 0, shift), scale)
    report = convert(read(written(shape, tmp_path / "moved.step"))).report
    assert report.volume == pytest.approx(expected.volume * scale**3, rel=1e-3)
    assert (report.tolerance_met, report.patches < 2 * expected.patches) == (True, True)


def test_a_gap_is_closed_reported_and_kept_near_its_edge(tmp_path):
    walls = faces(cad_models.rod(10, 20, (0, 0, 0)))
    top = max(walls, key=lambda face: shapes.centre(face)[2])
    loose = [shapes.moved(face, (0, 0, 0.002 * face.IsSame(top))) for face in walls]
    path = shapes.as_iges(shapes.compound(loose), tmp_path / "can.igs")
    result = convert(read(path, 1e-4), tolerance=1e-4)
    report = result.report
    assert (report.open_edges, report.tolerance_met) == (0, False)
    assert 0.001 <= report.source_error <= 0.004
    assert any("own gaps" in note for note in report.notes)
    points = result.surface.evaluate(oracles.grid(6)).reshape(-1, 3)
    low = points[points[:, 2] < 1]
    assert np.minimum(np.abs(low[:, 2]), np.abs(np.hypot(*low[:, :2].T) - 10)).max() <= 1e-4
    assert convert(read(path, 0.01), tolerance=0.01).report.tolerance_met


@pytest.mark.parametrize("saved", ["step", "iges"])
@pytest.mark.parametrize("gap", [1e-5, 1e-4, 5e-4])
@pytest.mark.parametrize("build", [cad_models.valve_ball, shapes.pebble])
def test_faces_that_lie_apart_are_sewn_shut(build, gap, saved, tmp_path):
    shape, random = build(), np.random.default_rng(0)
    reach = gap * diagonal(shape)
    shifts = random.uniform(-0.6 * reach, 0.6 * reach, (len(faces(shape)), 3))
    loose = shapes.compound(
        [shapes.moved(*pair) for pair in zip(faces(shape), shifts, strict=True)]
    )
    report = convert(read(SAVED[saved](loose, tmp_path))).report
    assert (report.open_edges, report.folded_patches, report.skipped_faces) == (0, 0, 0)
    assert report.volume == pytest.approx(shapes.volume(shape), abs=3 * reach * report.area)
    assert reach / 4 < report.source_error < 6 * reach


@pytest.mark.parametrize("build", [cad_models.tee, shapes.cone, shapes.tangent_hole, shapes.wing])
def test_gmsh_accepts_every_element_of_order_four(build, tmp_path):
    source = read(written(build(), tmp_path / "model.step"))
    surface = convert(source, 4, valid_elements=True).surface
    write(surface, tmp_path / "model.msh")
    with gmsh_session(tmp_path / "model.msh") as model:
        (tags,) = model.mesh.getElements(2)[1]
        assert model.mesh.getElementQualities(tags, "minSJ").min() > 0
    assert scaled_jacobians(surface).min() > 0
