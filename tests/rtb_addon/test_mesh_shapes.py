"""Meshes keep their shape: what is flat or straight stays so, and what is coarse rounds off."""

import re

import bpy
import mesh_models as models
import numpy as np
import oracles
import pytest
from mesh_models import shaded, through
from scenes import GRID, add_mesh, convert, editing, euler, open_edges, volume, world_vertices
from solvers import gmsh_session


def swelling(api, source):
    points = api.patches(source).evaluate(GRID).reshape(-1, 3)
    return np.ptp(points, axis=0) / np.ptp(world_vertices(source), axis=0)


def turned_over(surface):
    """Patches that face against the plane of their corners somewhere."""
    count = 0
    for points, weights in oracles.patches(surface):
        a, b, c = oracles.evaluate(points, weights, np.array([(0.0, 0), (1, 0), (0, 1)]))
        count += (oracles.normals(points, weights, GRID) @ np.cross(b - a, c - a)).min() <= 0
    return count


def stray(notes):
    (note,) = (note for note in notes if "stray" in note)
    return float(re.search(r"up to (\S+)", note)[1])


@pytest.mark.parametrize("by_angle", [True, False])
@pytest.mark.parametrize(
    ("model", "segments"),
    [(models.rod, 3), (models.rod, 1), *((models.slab, n) for n in (2, 3, 6))],
)
def test_a_bevelled_part_keeps_its_dimensions(api, model, segments, by_angle):
    assert swelling(api, shaded(model(segments), by_angle)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("model", [models.plate, models.slab, models.mitred])
@pytest.mark.parametrize("name", ["part.stl", "part.glb"])
def test_a_filleted_plate_from_a_file_keeps_its_volume(api, tmp_path, model, name):
    source = shaded(through(model(), tmp_path / name), True)
    report = api.convert(source, resolution=1)[1]
    assert 1 + 1e-4 < report.volume / volume(source) < 1.005
    assert swelling(api, source) == pytest.approx(1, abs=1e-3)


def test_a_bevel_becomes_round(api):
    points = api.patches(shaded(models.slab(), True)).evaluate(GRID).reshape(-1, 3)
    beyond = np.maximum(np.abs(points) - (0.98, 0.48, 0.03), 0)
    assert np.linalg.norm(beyond, axis=1) == pytest.approx(0.02, rel=0.04)


@pytest.mark.parametrize(
    ("kind", "sizes", "exact"),
    [
        ("uv_sphere", {"segments": 8, "ring_count": 5}, 4 * np.pi / 3),
        ("ico_sphere", {"subdivisions": 1}, 4 * np.pi / 3),
        ("cylinder", {"vertices": 6}, 2 * np.pi),
        ("cylinder", {"vertices": 8, "depth": 40}, 40 * np.pi),
        ("cone", {"vertices": 12}, 2 * np.pi / 3),
        ("torus", {"major_segments": 12, "minor_segments": 6}, np.pi**2 / 8),
    ],
)
def test_a_coarse_shape_rounds_off(api, kind, sizes, exact):
    report = api.convert(add_mesh(kind, True, **sizes), resolution=1)[1]
    assert report.volume == pytest.approx(exact, rel=0.02)


def test_an_icosahedron_becomes_a_ball(api):
    points = api.patches(add_mesh("ico_sphere", True, subdivisions=1)).evaluate(GRID)
    assert np.linalg.norm(points, axis=2) == pytest.approx(1, abs=1e-3)


def test_suzanne_rounds_off_without_folds(api):
    surface = api.patches(add_mesh("monkey", True))
    assert surface.creases.mean() < 0.02
    assert 0.02 < stray(surface.notes) < 0.15
    assert turned_over(surface) == 0


def test_quads_that_are_planar_by_chance_do_not_disturb_a_fine_mesh(api):
    source = add_mesh("monkey", True)
    source.modifiers.new("", "SUBSURF").levels = 2
    surface = api.patches(source)
    assert len(surface) < 1.001 * 2 * 7872
    assert not surface.creases.any()


def test_the_report_tells_how_far_the_patches_stray(api):
    source = add_mesh("cylinder", True, vertices=12)
    source.scale = (10, 10, 10)
    sagitta = 10 * (1 - np.cos(np.pi / 12))
    assert stray(api.report(convert(source)).notes) == pytest.approx(sagitta, rel=0.02)


@pytest.mark.parametrize(
    ("model", "bore", "area"),
    [
        (models.bored_cube, 0.5, 4),
        (models.tube, 0.8, np.pi),
        (lambda: models.tube(0.99), 0.99, np.pi),
    ],
)
def test_a_hole_is_round_and_no_triangle_beside_it_faces_down(api, model, bore, area):
    source = shaded(model(), True)
    assert turned_over(api.patches(source)) == 0
    result = convert(source)
    assert api.report(result).volume == pytest.approx(2 * (area - np.pi * bore**2), rel=1e-4)
    assert (open_edges(result), euler(result)) == (0, 0)
    assert np.hypot(*world_vertices(result).T[:2]).min() == pytest.approx(bore, abs=1e-5)
    top = [face.normal.z for face in result.data.polygons if face.center.z > 1 - 1e-6]
    assert min(top) > 0.999


@pytest.mark.parametrize("model", [models.bored_cube, models.tube])
def test_gmsh_fills_the_step_of_a_part_with_a_hole(api, tmp_path, model):
    result, report = api.convert(shaded(model(), True), resolution=1)
    api.export_patches(result, tmp_path / "part.step")
    with gmsh_session(tmp_path / "part.step") as gmsh_model:
        gmsh_model.mesh.generate(3)
        tetrahedra = gmsh_model.mesh.getElementsByType(4)[0]
        filled = gmsh_model.mesh.getElementQualities(tetrahedra, "volume").sum()
    assert filled / 1e9 == pytest.approx(report.volume, rel=0.03)


def on_cylinder(points, axis, radius):
    return np.abs(np.linalg.norm(np.delete(points, axis, axis=-1), axis=-1) - radius)


def test_a_cross_bore_leaves_no_dent_in_a_cylinder(api):
    rod = add_mesh("cylinder", vertices=24, radius=0.5)
    source = models.bored(rod, radius=0.23, vertices=16, rotation=(np.pi / 2, 0, 0))
    surface = api.patches(shaded(source, True))
    points = surface.evaluate(GRID)
    gaps = on_cylinder(points, 2, 0.5), on_cylinder(points, 1, 0.23), 1 - np.abs(points[..., 2])
    # The facets are 4e-3 off. A few needles at the bore give way, so as not to fold.
    errors = np.abs(gaps).max(axis=2).min(axis=0)
    assert np.quantile(errors, 0.9) < 2e-4 and errors.max() < 2e-3
    assert not surface.topology.open.any()


def test_a_ball_cut_by_planes_keeps_its_round_and_its_flats(api):
    ball = add_mesh("uv_sphere", radius=1.35, segments=24, ring_count=16)
    source = shaded(models.combined(add_mesh("cube"), ball, "INTERSECT"), True)
    points = api.patches(source).evaluate(GRID)
    gaps = np.linalg.norm(points, axis=2) - 1.35, np.abs(points).max(axis=2) - 1
    assert np.abs(gaps).max(axis=2).min(axis=0).max() < 1e-3  # the facets are 2e-2 off
    exact = 4 * np.pi * 1.35**3 / 3 - 2 * np.pi * 0.35**2 * (3 * 1.35 - 0.35)
    assert api.convert(source, resolution=1)[1].volume == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize("kind", ["cube", "cylinder", "cone", "uv_sphere"])
@pytest.mark.parametrize("tool", ["cube", "cylinder", "ico_sphere"])
def test_a_boolean_stays_closed_and_near_its_mesh(api, kind, tool):
    random = np.random.default_rng(len(kind + tool))
    place = {"location": random.uniform(0.2, 0.6, 3), "rotation": random.uniform(0, 3, 3)}
    source = models.combined(add_mesh(kind), add_mesh(tool, scale=(0.6,) * 3, **place))
    result, report = api.convert(shaded(source, True), mode="AUTO")
    assert (report.open_edges, report.non_manifold_edges, report.folded_patches) == (0, 0, 0)
    assert swelling(api, source) == pytest.approx(1, abs=0.01)
    with editing(source) as edited:
        assert report.volume == pytest.approx(edited.calc_volume(), rel=0.03)
    assert not result.data.validate()


@pytest.mark.parametrize("sides", [6, 8])
def test_a_bevelled_prism_keeps_its_flats_and_shades_them_flat(sides):
    prism = models.bevelled(add_mesh("cylinder", vertices=sides, depth=0.8), 0.05, 3)
    mesh = convert(shaded(prism, True), resolution=2).data
    top = [face for face in mesh.polygons if face.center.z > 0.4 - 1e-6]
    assert sum(face.area for face in top) < sides / 2 * np.sin(2 * np.pi / sides)
    assert min(mesh.corner_normals[i].vector.z for face in top for i in face.loop_indices) > 0.9999


def test_bevelled_text_keeps_its_faces_flat(api):
    source = shaded(models.text(bevel=0.015), True)
    assert swelling(api, source) == pytest.approx(1, abs=2e-3)
    assert not api.patches(source).topology.open.any()


def test_a_refilled_face_keeps_its_materials_and_uvs(api):
    source = shaded(models.tube(0.99), True)
    for name in ("wall", "top"):
        source.data.materials.append(bpy.data.materials.new(name))
    slot = len(source.data.materials) - 1
    for face in source.data.polygons:
        face.material_index = slot * (face.normal.z > 0.9)
    for loop, uv in zip(source.data.loops, source.data.uv_layers[0].uv, strict=True):
        uv.vector = source.data.vertices[loop.vertex_index].co.xy
    surface = api.patches(source)
    corners = surface.evaluate([(0, 0), (1, 0), (0, 1)])
    assert len(surface) > len(source.data.loop_triangles)
    top = surface.groups == surface.group_names.index("top")
    assert np.array_equal(top, (corners[..., 2] > 0.999).all(axis=1))
    assert np.abs(surface.uvs - corners[..., :2]).max() < 0.03


@pytest.mark.parametrize("by_angle", [True, False])
def test_a_faceted_ball_from_gltf_is_round_after_shade_smooth(api, tmp_path, by_angle):
    ball = through(add_mesh("uv_sphere", segments=16, ring_count=8), tmp_path / "ball.glb")
    assert "Shade Smooth" in api.patches(ball).notes[0]
    surface = api.patches(shaded(ball, by_angle))
    assert np.linalg.norm(surface.evaluate(GRID), axis=2) == pytest.approx(1, abs=3e-3)
    assert not surface.topology.open.any()
    assert not any("Shade Smooth" in note for note in surface.notes)
