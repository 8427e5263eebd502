import bpy
import numpy as np
import pytest
from rtb.rtb_addon.actions.conversion import converting, updating
from rtb.rtb_addon.settings import Settings
from scenes import (
    GRID,
    add_mesh,
    add_net,
    add_nurbs,
    convert,
    editing,
    open_edges,
    select,
    snapshot,
    values,
    world_vertices,
)


@pytest.mark.parametrize(("alpha", "error"), [(0, 0.161), (-0.5, 0.134)])
def test_paper_example_has_the_published_error(alpha, error):
    result = convert(add_net("EXAMPLE"), degree=5, alpha=[alpha] * 3, resolution=100)
    assert values(result, "rtb_error").max() == pytest.approx(error, abs=1e-3)


def test_result_has_the_sources_place_and_materials_and_the_source_is_untouched():
    parent = add_mesh("cube", location=(1, 2, 3), rotation=(0.3, 0, 0))
    source = add_nurbs("sphere", location=(4, 0, 1), rotation=(0, 1, 2))
    source.parent, source.scale, source.delta_location = parent, (1, 2, 3), (0, 1, 0)
    source.data.materials.append(bpy.data.materials.new("data"))
    source.material_slots[0].link = "OBJECT"
    source.material_slots[0].material = bpy.data.materials.new("object")
    points = [tuple(point.co) for point in source.data.splines[0].points]
    result = convert(source)
    assert (result.parent, result.matrix_world) == (parent, source.matrix_world)
    assert result.data.materials.keys() == ["object"]
    assert result.data.rtb.source == source
    assert bpy.context.selected_objects == [result]
    assert source.visible_get() and not source.hide_render
    assert points == [tuple(point.co) for point in source.data.splines[0].points]


def test_every_selected_object_converts_and_the_active_ones_result_is_active():
    bpy.ops.object.camera_add()
    camera, cube, torus = bpy.context.object, add_mesh("cube"), add_nurbs("torus")
    select(camera, torus, cube)
    bpy.ops.rtb.convert(resolution=1)
    assert {obj.data.rtb.source for obj in bpy.context.selected_objects} == {cube, torus}
    assert bpy.context.object.data.rtb.source == cube
    assert not cube.data.is_property_set("rtb")


@pytest.mark.parametrize("scale", [(100, 100, 100), (0.01, 0.01, 0.01), (50, 1, -0.2)])
def test_tolerance_is_a_length_in_the_world(api, scale):
    source = add_net("SPHERE")
    source.scale, source.rotation_euler = scale, (0.4, 0.5, 0.6)
    result = convert(source, mode="TOLERANCE", tolerance=1e-4)
    fitted, exact, report = api.patches(result), api.patches(source), api.report(result)
    shares = np.column_stack([1 - GRID.sum(axis=1), GRID])
    wanted = [
        exact.evaluate(shares @ d)[s] for s, d in zip(fitted.source, fitted.domain, strict=True)
    ]
    error = np.linalg.norm(fitted.evaluate(GRID) - wanted, axis=2).max()
    assert 1e-6 < error <= report.error_bound <= 1e-4
    assert report.volume == pytest.approx(4 * np.pi / 3 * abs(np.prod(scale)), rel=0.03)
    assert np.allclose([v.co.length for v in result.data.vertices], 1, atol=0.02)


@pytest.mark.parametrize("resolution", [6, 160])
def test_normals_are_the_surfaces_whatever_the_scale(resolution):
    source = add_net("SPHERE")
    source.scale = 1, 2, 3
    mesh = convert(source, degree=10, resolution=resolution).data
    for index in range(0, len(mesh.loops), len(mesh.loops) // 100):
        point = mesh.vertices[mesh.loops[index].vertex_index].co
        assert (mesh.corner_normals[index].vector - point).length < 2e-3


@pytest.mark.parametrize("mode", [{}, {"mode": "TOLERANCE"}])
def test_a_degree_with_a_tolerance_splits_at_that_degree(api, mode):
    result = convert(add_net("SPHERE"), degree=3, tolerance=1e-3, resolution=2, **mode)
    report = api.report(result)
    assert (report.lowest_degree, report.highest_degree, report.tolerance) == (3, 3, 1e-3)
    assert report.tolerance_met and report.patches > 8
    assert open_edges(result) == 0


def test_explicit_switches_win_over_implied_ones(api):
    source = add_net("SPHERE")
    assert api.report(convert(source, mode="DEGREE", degree=2, tolerance=1e-6)).patches == 8
    free = convert(source, mode="TOLERANCE", fixed_degree=False, degree=2)
    assert api.report(free).highest_degree > 2


def test_deflection_is_a_length_in_the_world():
    source = add_net("SPHERE")
    source.scale = 10, 10, 10
    result = convert(source, degree=10, deflection=0.05)
    assert 0.005 < max(10 - 10 * face.center.length for face in result.data.polygons) <= 0.05
    assert open_edges(result) == 0


def test_continuity_alpha_and_constraints_reach_the_fit(api):
    source = add_net("SPHERE")
    plain = api.report(convert(source))
    smooth = api.report(convert(source, tolerance=1e-3, continuity="G1", angle=0.05))
    assert smooth.max_kink_degrees <= 0.05 < plain.max_kink_degrees
    assert api.report(convert(source, alpha=(0, 0, 0))).max_error != plain.max_error
    free = api.report(convert(source, continuity="NONE"))
    pinned = api.report(convert(source, constraints=(1, 0, 0)))
    assert free.open_edges == pinned.open_edges == 24
    assert free.max_error != pinned.max_error


def test_hide_source_spares_control_nets():
    surface, net = add_nurbs("sphere"), add_net("OCTANT")
    result = convert(surface, hide_source=True)
    convert(net, hide_source=True)
    assert surface.hide_get() and surface.hide_render and not net.hide_get()
    result.data.rtb.show_source = True
    assert surface.visible_get() and not surface.hide_render


def test_converting_a_result_starts_again_from_its_exact_original(api):
    source = add_net("SPHERE")
    again = convert(convert(source, degree=2), degree=8)
    assert again.data.rtb.source == source
    assert np.abs(np.linalg.norm(world_vertices(again), axis=1) - 1).max() < 1e-4


def test_converting_from_edit_mode_sees_the_edit():
    with editing(add_net("OCTANT")):
        bpy.ops.transform.translate(value=(0, 0, 5))
        bpy.ops.rtb.convert()
    assert world_vertices(bpy.context.object)[:, 2].min() == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"degree": 0}, "degree must be"),
        ({"degree": 99}, "degree must be"),
        ({"alpha": (-1, 0, 0)}, "alpha must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"resolution": 0}, "resolution must be"),
        ({"resolution": 5000}, '"Sphere": .*limit'),
    ],
)
def test_bad_settings_change_nothing(settings, message):
    add_net("SPHERE")
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.rtb.convert(**settings)
    assert snapshot() == before


def test_one_bad_object_leaves_no_result_of_the_others():
    good, bad = add_mesh("cube"), add_nurbs("sphere")
    bad.scale.z = 0
    select(good, bad)
    bpy.context.view_layer.update()
    before = snapshot()
    with pytest.raises(RuntimeError, match='"SurfSphere": its scale is zero'):
        bpy.ops.rtb.convert()
    assert snapshot() == before


def test_an_unusable_selection_is_explained():
    with pytest.raises(RuntimeError, match="Nothing is selected"):
        bpy.ops.rtb.convert()
    bpy.ops.object.camera_add()
    with pytest.raises(RuntimeError, match='"Camera": not a surface or a mesh'):
        bpy.ops.rtb.convert()


def test_work_stopped_at_any_step_leaves_the_scene_unchanged():
    sources = [add_net("OCTANT"), add_nurbs("sphere")]
    result = convert(sources[0])
    for start in (
        lambda: updating([result], {"degree": 3}),
        lambda: converting(sources, Settings()),
    ):
        before, fractions = snapshot(), []
        for fraction in start():
            fractions.append(fraction)
            assert snapshot() == before
        assert snapshot() != before
        assert len(fractions) > 3 and fractions == sorted(fractions) and fractions[-1] <= 1


def test_undo_takes_the_result_away_and_redo_brings_it_back(api):
    add_nurbs("sphere")
    bpy.ops.ed.undo_push(message="Before")
    bpy.ops.rtb.convert("EXEC_DEFAULT", True, hide_source=True)
    bpy.ops.ed.undo()
    assert [(obj.name, obj.hide_get()) for obj in bpy.data.objects] == [("SurfSphere", False)]
    bpy.ops.ed.redo()
    assert api.report(bpy.data.objects["SurfSphere Patches"]).patches == 16


@pytest.mark.parametrize("name", ["DRAFT", "RENDER", "CAD"])
def test_presets_fill_the_panel_and_then_the_result(api, name):
    source = add_net("SPHERE")
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.rtb.preset(name=name)
    result = convert(source)
    bpy.ops.rtb.preset(name=name)
    assert Settings.of(result.data.rtb) == Settings.of(bpy.context.scene.rtb) != Settings()
    report = api.update(result)
    assert {
        "DRAFT": report.highest_degree == 3,
        "RENDER": report.max_kink_degrees < 0.1,
        "CAD": report.tolerance == 1e-3 and report.tolerance_met,
    }[name]
