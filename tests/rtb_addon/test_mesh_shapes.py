"""Meshes keep their shape: what is flat or straight stays so, and what is coarse rounds off."""

import re

import bpy
import mesh_models as models
import numpy as np
import oracles
import pytest
from mesh_models import shaded, through
from scenes import GRID, add_mesh, convert, euler, open_edges, volume, world_vertices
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


def test_suzanne_rounds_off_without_folds(api):
    surface = api.patches(add_mesh("monkey", True))
    assert surface.creases.mean() < 0.02
    assert 0.02 < stray(surface.notes) < 0.15
    assert turned_over(surface) == 0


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
