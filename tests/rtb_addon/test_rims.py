"""Objects that share a rim, and are converted together."""

from collections import Counter

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from rtb.core import describe
from rtb.core.patchwork.combining import subset
from rtb.core.sources import primitives
from rtb.rtb_addon.actions.exchange import world_surface
from scenes import add_mesh, editing, select, step_solids, true_error, world_vertices
from scipy.spatial import cKDTree

LOOSE = {"tolerance": 0.01, "deflection": 0.02}


def halves(api, lid_matrix=None, place=(0, 0, 0)):
    """A half ball, and a flatter dome on it whose coordinates are under `lid_matrix`."""
    ball, lid_matrix = primitives.sphere(), lid_matrix or Matrix()
    upper = ball.evaluate((1 / 3, 1 / 3))[:, 0, 2] > 0
    bowl = api.add_net(subset(ball, np.flatnonzero(~upper)), "Bowl")
    flatter = np.array(lid_matrix.inverted() @ Matrix.Diagonal((1, 1, 0.5, 1)))
    lid = api.add_net(subset(ball, np.flatnonzero(upper)).transformed(flatter), "Lid")
    bowl.location, lid.matrix_basis = place, Matrix.Translation(place) @ lid_matrix
    return bowl, lid


def together(sources, **settings):
    select(*sources)
    bpy.ops.rtb.convert(**settings)
    return [bpy.data.objects[f"{source.name} Patches"] for source in sources]


def rim_vertices(obj):
    bpy.context.view_layer.update()
    uses = Counter(key for face in obj.data.polygons for key in face.edge_keys)
    return world_vertices(obj)[sorted({v for key, n in uses.items() if n == 1 for v in key})]


def assert_one_solid(results, reach=1e-6):
    first, second = map(rim_vertices, results)
    assert len(first) == len(second) and cKDTree(first).query(second)[0].max() < reach
    assert describe(world_surface(results)).open_edges == 0


def signed_volume(obj):
    points = np.array([v.co for v in obj.data.vertices])
    obj.data.calc_loop_triangles()
    return np.linalg.det(points[[t.vertices[:] for t in obj.data.loop_triangles]]).sum()


def test_alone_they_part_and_together_they_export_as_one_solid(api, tmp_path):
    sources = halves(api)
    results = together(sources, **LOOSE)
    assert_one_solid(results)
    for result in results:
        report = api.report(result)
        assert true_error(api, result) <= report.error_bound <= 0.01 and not report.notes
        assert report.patches == len(api.patches(result)) and report.volume is None
    api.export_patches(results, tmp_path / "pot.step")
    assert step_solids(tmp_path / "pot.step") == [pytest.approx(1.5 * 2.0944e9, 0.02)]
    alone = [
        api.convert(source, tolerance=t)[0] for source, t in zip(sources, (0.01, 1e-4), strict=True)
    ]
    assert describe(world_surface(alone)).open_edges > 0


@pytest.mark.parametrize("scale", [(3, 0.5, 2), (-1, 1, 1)])
@pytest.mark.parametrize("place", [(0, 0, 0), (2000.3, 700.1, 0)])
def test_transforms_do_not_matter(api, scale, place):
    turn = Matrix.Rotation(0.7, 3, (1, 2, 3)).to_quaternion()
    sources = halves(api, Matrix.LocRotScale((0.31, 0.2, 0.1), turn, scale), place)
    results = together(sources, quads=True, **LOOSE)
    assert_one_solid(results, 1e-3 if any(place) else 2e-6)
    for source, result in zip(sources, results, strict=True):
        alone, _ = api.convert(source, **LOOSE)
        assert signed_volume(result) == pytest.approx(signed_volume(alone), 0.2)
        assert true_error(api, result) <= api.report(result).error_bound <= 0.01
        mesh = result.data
        assert min(mesh.corner_normals[f.loop_start].vector @ f.normal for f in mesh.polygons) > 0


@pytest.mark.parametrize("change", [{}, {"tolerance": 1e-4}, {"resolution": 3}, {"mode": "AUTO"}])
def test_updating_one_keeps_the_rim(api, change):
    bowl, lid = together(halves(api), **LOOSE)
    lid.location.z = 3
    assert api.update(bowl, **change).tolerance_met
    lid.location.z = 0
    assert_one_solid([bowl, lid])
    assert api.report(lid).tolerance == api.report(bowl).tolerance
    assert lid.data.rtb.tolerance == bowl.data.rtb.tolerance


def test_updating_both_follows_the_one_that_was_changed(api):
    results = together(halves(api), **LOOSE)
    results[0].data.rtb.tolerance = 1e-4
    select(*results)
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    bpy.ops.rtb.update()
    assert_one_solid(results)
    assert all(api.report(result).error_bound <= 1e-4 for result in results)


def test_live_keeps_the_rim(api):
    sources = halves(api)
    results = together(sources, **LOOSE)
    results[1].data.rtb.live, before = True, len(rim_vertices(results[0]))
    with editing(sources[1]):
        bpy.ops.transform.resize(value=(1, 1, 20), center_override=(0, 0, 0))
    assert world_vertices(results[1])[:, 2].max() == pytest.approx(10, 0.01)
    assert_one_solid(results)
    results[1].data.rtb.deflection = 0.002
    assert_one_solid(results)
    assert len(rim_vertices(results[0])) > before


def test_a_rim_that_cannot_be_kept_gets_a_note(api):
    sources = halves(api)
    bowl, lid = together(sources, **LOOSE)
    lid.shape_key_add()
    assert not api.update(bowl).notes
    assert_one_solid([bowl, lid])
    assert 'rim with "Lid Patches" may part' in api.update(bowl, tolerance=1e-4).notes[0]
    lid.shape_key_clear()
    sources[1].data.transform(Matrix.Scale(1.1, 4))
    assert 'same curve as that of "Lid Patches"' in api.update(bowl).notes[0]
    sources[0].data.transform(Matrix.Scale(1.1, 4))
    assert not api.update(bowl).notes
    assert_one_solid([bowl, lid])


def tube_and_cap():
    tube = add_mesh("cylinder", smooth=True, vertices=12, end_fill_type="NOTHING")
    return tube, add_mesh("circle", vertices=12, fill_type="NGON", location=(0, 0, 1))


def assert_round_cap(api, results, radius=1):
    points = api.patches(results[1]).evaluate([(0.5, 0), (0, 0.5), (0.5, 0.5)])
    assert np.hypot(*points[..., :2].T).max() == pytest.approx(radius, 1e-3)
    assert api.report(results[1]).area == pytest.approx(np.pi * radius**2, 1e-3)
    cap, tube = rim_vertices(results[1]), rim_vertices(results[0])
    assert cKDTree(tube).query(cap)[0].max() < 1e-6 and len(cap) == (tube[:, 2] > 0).sum()
    assert describe(world_surface(results)).open_edges == 12
    assert not any("gap" in note for result in results for note in api.report(result).notes)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 3)])
def test_a_flat_cap_takes_the_round_rim_of_its_tube(api, scale):
    tube, cap = tube_and_cap()
    cap.scale, cap.rotation_euler.z = scale, np.pi / 6
    cap.data.materials.append(bpy.data.materials.new("Lid"))
    results = together([tube, cap], mode="AUTO")
    assert_round_cap(api, results)
    assert api.patches(results[1]).group_names == ("Lid",) and signed_volume(results[0]) > 0
    assert min(face.normal.z for face in results[1].data.polygons) > 0.99
    for source in (tube, cap):
        source.data.transform(Matrix.Diagonal((2, 2, 1, 1)))
    api.update(results[0])
    assert_round_cap(api, results, 2)
    bpy.data.objects.remove(tube)
    api.update(results[1], tolerance=1e-5)
    assert_round_cap(api, results, 2)


def test_the_halves_of_a_smooth_mesh_close_again(api):
    ball = add_mesh("uv_sphere", smooth=True, segments=8, ring_count=4)
    with editing(ball, faces=[face.index for face in ball.data.polygons if face.center.z > 0]):
        bpy.ops.mesh.separate()
    results = together(list(bpy.data.objects), **LOOSE)
    assert_one_solid(results)
    api.update(results[0], degree=4)
    assert_one_solid(results)


def test_a_round_rim_on_a_net_with_a_straight_one_gets_a_note(api):
    tube, cap = tube_and_cap()
    for result in together([tube, api.add_net(api.patches(cap))], resolution=1):
        assert any("so a gap stays" in note for note in api.report(result).notes)


def test_a_duplicate_does_not_take_the_originals_mate(api):
    bowl, lid = together(halves(api), **LOOSE)
    select(bowl)
    bpy.ops.object.duplicate()
    copy, before = bpy.context.object, api.report(lid)
    copy.location.x = 5
    api.update(copy, tolerance=1e-5)
    assert api.report(lid) == before
    api.update(lid, tolerance=1e-3)
    assert_one_solid([bowl, lid])
    assert api.report(copy).tolerance == 1e-5


def test_a_rim_that_is_divided_differently_is_closed_too(api):
    sources = halves(api)
    sources[1].rotation_euler.z = 0.5
    results = together(sources, **LOOSE)
    assert_one_solid(results)
    api.update(results[0], resolution=2)
    assert_one_solid(results)


def test_closed_objects_that_touch_stay_apart(api, tmp_path):
    cubes = together([add_mesh("cube"), add_mesh("cube", location=(2, 0, 0))], resolution=1)
    api.update(cubes[0], degree=2)
    assert [api.report(cube).highest_degree for cube in cubes] == [2, 5]
    assert describe(world_surface(cubes)).non_manifold_edges == 0
    api.export_patches(cubes, tmp_path / "two.step")
    assert step_solids(tmp_path / "two.step") == pytest.approx([8e9, 8e9])
