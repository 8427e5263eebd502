import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from rtb.core.sources import primitives
from scenes import (
    GRID,
    add_mesh,
    add_net,
    add_nurbs,
    convert,
    editing,
    open_edges,
    run_python,
    select,
    snapshot,
    values,
    world_vertices,
)

FIXTURE = Path(__file__).parent.parent / "data" / "format_1.blend"


def stamp(result):
    """Leave a note in the stored report, which only a new fit replaces."""
    kept = result.data.rtb["result"]
    kept["report"] = json.dumps({**json.loads(kept["report"]), "notes": ["stamped"]})


def test_update_rebuilds_in_place(api):
    net, parent = add_net("OCTANT"), add_mesh("cube")
    result = convert(net)
    mesh, result.parent = result.data, parent
    mesh.materials.append(bpy.data.materials.new("mine"))
    result.modifiers.new("Shell", "SOLIDIFY")
    for vertex in net.data.vertices:
        vertex.co *= 2
    mesh.rtb.degree = 8
    assert bpy.ops.rtb.update() == {"FINISHED"}
    assert np.allclose(np.linalg.norm(world_vertices(result), axis=1), 2, atol=1e-4)
    assert (result.data, result.parent, len(bpy.data.meshes)) == (mesh, parent, 3)
    assert (mesh.materials.keys(), result.modifiers.keys()) == (["mine"], ["Shell"])
    assert not mesh.validate()


@pytest.mark.parametrize("add", [add_net, add_nurbs])
def test_only_a_change_of_shape_scale_or_fit_settings_fits_again(api, add):
    result = convert(add("TORUS" if add is add_net else "torus"), tolerance=1.23456789e-3)
    stamp(result)
    result.location, result.rotation_euler = (1, 2, 3), (0.1, 0.2, 0.3)
    report = api.update(result, resolution=3)
    assert report.notes == ("stamped",)
    assert len(result.data.polygons) == 9 * report.patches
    assert 0 < values(result, "rtb_error").max() <= report.error_bound
    assert api.update(result, deflection=0.05).notes == ("stamped",)
    assert not api.update(result, tolerance=1e-4).notes
    stamp(result)
    result.scale *= 10
    report = api.update(result)
    assert not report.notes and report.error_bound <= 1e-4


def test_a_result_outlives_its_source(api):
    source = add_net("SPHERE")
    result = convert(source, degree=2)
    bpy.data.objects.remove(source)
    assert api.update(result, degree=10).max_error < 1e-5
    assert np.allclose(np.linalg.norm(world_vertices(result), axis=1), 1, atol=1e-5)


def test_a_failed_update_changes_nothing(api):
    net = add_net("OCTANT")
    result = convert(net)
    net.data.attributes["rtb_weight"].data[0].value = 0
    before = snapshot()
    with pytest.raises(api.RtbError, match='"Sphere Octant": patch 0: a zero weight'):
        api.update(result, degree=3)
    assert (snapshot(), result.data.rtb.degree) == (before, 5)


def test_update_spares_shape_keys_and_edit_mode(api):
    result = convert(add_net("OCTANT"))
    with editing(result), pytest.raises(api.RtbError, match="leave Edit Mode"):
        api.update(result)
    result.shape_key_add()
    with pytest.raises(api.RtbError, match="shape keys"):
        api.update(result)


def test_an_edited_result_says_so_and_converts_as_a_mesh(api):
    result = convert(add_net("OCTANT"), resolution=2)
    assert not api.patches(result).notes
    result.data.vertices[0].co.x += 0.1
    assert "was edited" in api.patches(result).notes[0]
    assert api.report(convert(result)).patches == 4


def test_live_update_follows_edits_and_settings(api):
    net = add_net("OCTANT")
    live, still = convert(net), convert(net)
    live.data.rtb.live = True
    with editing(net):
        bpy.ops.transform.translate(value=(0, 0, 2))
        assert world_vertices(live)[:, 2].min() == pytest.approx(2, abs=1e-3)
    assert world_vertices(still)[:, 2].min() == pytest.approx(0, abs=1e-3)
    live.data.rtb.resolution = 2
    assert len(world_vertices(live)) == 6


def test_live_update_keeps_the_last_result_of_a_broken_net():
    from rtb.rtb_addon.interface.live import problem

    net = add_net("SPHERE")
    result = convert(net, resolution=2)
    result.data.rtb.live = True
    with editing(net, faces=[0]):
        bpy.ops.mesh.delete(type="ONLY_FACE")
    assert "no whole patch" in problem(result.data)
    assert len(result.data.polygons) == 32
    with editing(net, faces=range(15)):
        bpy.ops.mesh.delete(type="FACE")
    assert problem(result.data) is None
    assert len(result.data.polygons) == 28


def test_error_map_comes_and_goes_with_one_click_each(api):
    result = convert(add_net("SPHERE"))
    view = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    shading = view.spaces.active.shading
    shading.type = "MATERIAL"
    names = result.data.attributes.keys()
    bpy.ops.rtb.toggle_error_map()
    api.update(result, resolution=5)
    assert (shading.type, shading.color_type) == ("SOLID", "VERTEX")
    colors = np.array([item.color for item in result.data.color_attributes.active_color.data])
    lightness = colors[np.argsort(values(result, "rtb_error")), :3] @ (0.21, 0.72, 0.07)
    assert np.diff(lightness).min() > -1e-4 and np.ptp(lightness) > 0.3
    bpy.ops.rtb.toggle_error_map()
    assert sorted(result.data.attributes.keys()) == sorted(names)
    assert shading.type == "MATERIAL"
    shading.type = "SOLID"
    assert (shading.light, shading.color_type) == ("STUDIO", "MATERIAL")


def test_the_look_returns_when_an_error_map_is_undone_or_deleted():
    convert(add_net("SPHERE"))
    view = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    shading = view.spaces.active.shading
    bpy.ops.ed.undo_push()
    bpy.ops.rtb.toggle_error_map()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert shading.light == "STUDIO"
    bpy.ops.ed.redo()
    assert shading.light == "FLAT"
    bpy.ops.object.delete()
    bpy.context.view_layer.update()
    assert shading.light == "STUDIO"


def test_results_survive_saving(api, tmp_path):
    result = convert(add_nurbs("sphere"), tolerance=1e-4, continuity="G1", resolution=3)
    name, report, points = result.name, api.report(result), api.patches(result).evaluate(GRID)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    result = bpy.data.objects[name]
    assert api.report(result) == report
    assert (api.patches(result).evaluate(GRID) == points).all()
    assert (result.data.rtb.source.name, result.data.rtb.continuity) == ("SurfSphere", "G1")


def test_a_file_of_format_1_opens_whole(api):
    """Saved by Blender 4.2: the sphere's net, and its result at scale 2 with no default setting."""
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURE), load_ui=False)
    net, result = bpy.data.objects["Sphere"], bpy.data.objects["Sphere Patches"]
    exact = 2 * primitives.sphere().evaluate(GRID)
    assert np.abs(api.patches(net).evaluate(GRID) - exact).max() < 1e-14
    record, report = result.data.rtb, api.report(result)
    assert (record.source, record.mode, record.continuity) == (net, "TOLERANCE", "G1")
    assert (record.fixed_degree, record.degree, record.resolution) == (True, 7, 2)
    assert (report.patches, report.tolerance, report.open_edges) == (8, 0.01, 0)
    assert 0 < np.abs(api.patches(result).evaluate(GRID) - exact).max() <= report.error_bound
    assert not api.patches(result).notes
    stamp(result)
    assert api.update(result, resolution=4).notes == ("stamped",)
    assert open_edges(result) == 0
    record.source = None
    assert api.update(result, tolerance=1e-5).error_bound <= 1e-5


def test_a_result_renders_without_the_extension(tmp_path):
    shutil.copy(FIXTURE, tmp_path)
    printed = run_python(
        """
import bpy, os
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("format_1.blend"))
bpy.ops.object.camera_add(location=(0, 0, 12))
scene = bpy.context.scene
scene.camera, scene.cycles.samples, scene.cycles.use_denoising = bpy.context.object, 1, False
render = scene.render
render.engine, render.film_transparent, render.filepath = "CYCLES", True, "//picture.png"
render.resolution_x = render.resolution_y = 9
bpy.ops.render.render(write_still=True)
alphas = bpy.data.images.load("//picture.png").pixels[:][3::4]
print("alphas", alphas[0], alphas[40], hasattr(scene, "rtb"))
""",
        tmp_path,
    )
    assert "alphas 0.0 1.0 False" in printed


def test_newer_formats_are_refused(tmp_path):
    net = add_net("OCTANT")
    result = convert(net)
    for obj, operator in ((result, bpy.ops.rtb.update), (net, bpy.ops.rtb.convert)):
        obj.data.rtb["version"] = 3
        select(obj)
        for call in (operator, lambda: bpy.ops.rtb.export_patches(filepath=f"{tmp_path}/a.json")):
            with pytest.raises(RuntimeError, match=f'"{obj.name}": .*format version 3'):
                call()


@pytest.mark.parametrize("key", ["patches", "report", "stretch"])
def test_damaged_data_is_reported(key):
    del convert(add_net("OCTANT")).data.rtb["result"][key]
    with pytest.raises(RuntimeError, match="damaged"):
        bpy.ops.rtb.update()
