"""Automatic quality, folds, quads, solver meshes, and getting a source back."""

import bpy
import numpy as np
import pytest
from rtb.rtb_addon.settings import Settings
from scenes import GRID, add_net, add_nurbs, convert, linked_duplicate, open_edges, select, values


def click_convert(source, **settings):
    select(source)
    # Without a window Blender skips `invoke`, so the panel's settings are passed as it would.
    bpy.ops.rtb.convert(**{**vars(Settings.of(bpy.context.scene.rtb)), **settings})
    return bpy.context.object


def test_the_panel_starts_automatic_and_scripts_do_not(api):
    source, panel = add_nurbs("sphere"), bpy.context.scene.rtb
    assert (panel.mode, panel.continuity, panel.density) == ("AUTO", "G1", "AUTO")
    assert api.report(click_convert(source)) == api.convert(source, tolerance="auto")[1]
    for result in (convert(source), api.convert(source)[0]):
        assert Settings.of(result.data.rtb) == Settings()
        assert len(result.data.polygons) == 16 * 64 - 8 * 8


def test_a_screw_and_a_bridge_get_the_same_mesh(api):
    source, found = add_net("TORUS"), []
    for scale in (2.0**-10, 2.0**10):
        source.scale = [scale] * 3
        result = convert(source, mode="AUTO")
        report = api.report(result)
        assert report.tolerance_met and not report.folded_patches and not open_edges(result)
        found.append((len(result.data.polygons), report.tolerance / scale))
    assert found[0] == pytest.approx(found[1], 0.05)
    result.scale *= 7
    assert api.report(result).tolerance_met


def test_a_scene_that_holds_released_settings_keeps_the_released_defaults():
    panel = bpy.context.scene.rtb
    panel["degree"] = 7
    assert Settings.of(panel) == Settings(degree=7)
    panel.mode = "AUTO"
    assert (panel.mode, panel.continuity, panel.density) == ("AUTO", "G1", "AUTO")


def test_choosing_a_density_leaves_the_panel_automatic():
    panel = bpy.context.scene.rtb
    panel.density, panel.resolution, panel.quads = "RESOLUTION", 4, True
    assert (panel.mode, panel.continuity, panel.density) == ("AUTO", "G1", "RESOLUTION")


def test_folded_faces_are_counted_and_selected(api):
    good, bad = add_net("OCTANT"), add_net("EXAMPLE")
    good.location.x = 10
    select(bad, good)
    bpy.ops.object.join()
    result = convert(good, resolution=4)
    assert api.report(result).folded_patches == 1
    bpy.ops.rtb.select_folded()
    assert result.mode == "EDIT"
    listed = api.folded_faces(result)
    bpy.ops.object.mode_set(mode="OBJECT")
    selected = [face.index for face in result.data.polygons if face.select]
    assert selected == listed == np.flatnonzero(values(result, "rtb_patch") == 1).tolist()
    api.update(result, tolerance=0.01)
    assert not api.folded_faces(result)


def test_quads_keep_the_normals_and_uvs():
    result = convert(add_nurbs("torus"), resolution=4, quads=True)
    triangles = convert(bpy.data.objects["SurfTorus"], resolution=4).data

    def corners(mesh):
        every = zip(mesh.loops, mesh.uv_layers[0].uv, mesh.corner_normals, strict=True)
        return {(c.vertex_index, *np.round(uv.vector, 4)): n.vector.copy() for c, uv, n in every}

    assert {len(face.vertices) for face in result.data.polygons} == {4} and not open_edges(result)
    own, plain = corners(result.data), corners(triangles)
    assert own.keys() == plain.keys() and all((own[k] - plain[k]).length < 2e-3 for k in own)
    assert not result.data.validate()


def test_max_size_is_a_length_in_the_world(api):
    source = add_net("OCTANT")
    source.scale = 10, 10, 10
    corners = api.patches(convert(source, max_size=4, resolution=1)).evaluate(
        [(0, 0), (1, 0), (0, 1)]
    )
    assert 1.5 < np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 4


@pytest.mark.parametrize(("name", "cells"), [("a.msh", "BEZIER"), ("a.vtu", "LAGRANGE")])
def test_solver_meshes_go_out_and_come_back(api, tmp_path, name, cells):
    import meshio

    result = convert(add_net("SPHERE"), degree=4, valid_elements=True, resolution=1)
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / name), cells=cells)
    assert np.allclose(np.linalg.norm(meshio.read(tmp_path / name).points, axis=1), 1, atol=0.01)
    bpy.ops.rtb.import_patches(filepath=str(tmp_path / name))
    back = api.patches(bpy.context.object).evaluate(GRID)
    assert np.allclose(back, api.patches(result).evaluate(GRID))


def test_invalid_elements_get_a_note_with_the_cure(api, tmp_path):
    source = add_net("EXAMPLE")
    with pytest.raises(api.RtbError, match=f'"{source.name}": its patches are rational'):
        api.export_patches(source, tmp_path / "a.msh")
    result = convert(source, resolution=1)
    assert "Solver Elements" in api.export_patches(result, tmp_path / "a.msh")[-1]
    api.update(result, valid_elements=True)
    assert not api.export_patches(result, tmp_path / "a.msh")


@pytest.mark.parametrize(
    "given",
    [
        {"resolution": 3},
        {"density": "RESOLUTION"},
        {"deflection": 0.1},
        {"degree": 6},
        {"continuity": "C0"},
    ],
)
def test_a_script_s_arguments_count_beside_automatic_quality(api, given):
    source = add_net("OCTANT")
    results = convert(source, mode="AUTO", **given), api.convert(source, mode="AUTO", **given)[0]
    for result in results:
        assert Settings.of(result.data.rtb) == Settings().changed({"mode": "AUTO", **given})


def test_a_nurbs_sphere_becomes_valid_elements(api, tmp_path):
    result = convert(add_nurbs("sphere"), degree=4, valid_elements=True, resolution=2, quads=True)
    assert not api.export_patches(result, tmp_path / "a.msh") and not open_edges(result)


def is_shown(name="SurfSphere"):
    bpy.context.view_layer.update()
    source = bpy.data.objects[name]
    assert source.hide_get() == source.hide_render
    return not source.hide_get()


@pytest.mark.parametrize(
    "remove",
    [
        lambda _: bpy.ops.object.delete(),
        lambda o: bpy.data.objects.remove(o),
        lambda o: bpy.data.meshes.remove(o.data),
    ],
)
def test_deleting_the_last_result_shows_its_source(tmp_path, remove):
    linked_duplicate(convert(add_nurbs("sphere"), hide_source=True, resolution=1)).name = "Copy"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.data.objects.remove(bpy.data.objects["Copy"])
    assert not is_shown()
    select(bpy.data.objects["SurfSphere Patches"])
    remove(bpy.context.object)
    assert is_shown()
    bpy.data.objects["SurfSphere"].hide_set(True)
    add_net("OCTANT")
    assert bpy.data.objects["SurfSphere"].hide_get()


def test_undoing_the_deletion_hides_the_source_again():
    convert(add_nurbs("sphere"), hide_source=True, resolution=1)
    bpy.ops.ed.undo_push()
    bpy.ops.object.delete("EXEC_DEFAULT", True)
    assert is_shown()
    bpy.ops.ed.undo()
    assert "SurfSphere Patches" in bpy.context.scene.objects and not is_shown()
    bpy.ops.ed.redo()
    assert is_shown()


def test_a_result_without_a_source_does_not_disturb_the_others():
    hidden = convert(add_nurbs("sphere"), hide_source=True, resolution=1)
    convert(add_net("OCTANT"), resolution=1).data.rtb.source = None
    bpy.data.objects.remove(hidden)
    assert is_shown()


def test_a_trimmed_obj_surface_imports(api, tmp_path):
    square = "v 0 0 0\nv 2 0 0\nv 0 2 0\nv 2 2 0\nvp 0 0\nvp 1 0\nvp 0 1\n"
    curve = "cstype bezier\ndeg 1\ncurv2 1 2 3 1\nparm u 0 1 2 3\nend\n"
    surface = "deg 1 1\nsurf 0 1 0 1 1 2 3 4\nparm u 0 1\nparm v 0 1\ntrim 0 3 1\nend\n"
    (tmp_path / "half.obj").write_text(square + curve + surface)
    bpy.ops.rtb.import_patches(filepath=str(tmp_path / "half.obj"))
    assert api.convert(bpy.context.object)[1].area == pytest.approx(2)
    bpy.ops.rtb.import_cad(filepath=str(tmp_path / "half.obj"))
    assert api.report(bpy.context.object).area == pytest.approx(2)
