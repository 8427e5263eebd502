"""CAD files, written by Open CASCADE, as objects."""

import json
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import bpy
import numpy as np
import pytest
from assemblies import BLUE, RED, block, clamp, write_assembly
from cad_models import written
from rtb.core import describe
from rtb.core.arrays import finish
from rtb.core.cad.assembly import Assembly, Node, Part
from rtb.core.patchwork.provenance import CadFaces
from rtb.core.sources import primitives
from rtb.rtb_addon import marks
from rtb.rtb_addon.actions import assembling, cad
from rtb.rtb_addon.actions.exchange import world_surface
from rtb.rtb_addon.interface.figures import totals
from rtb.rtb_addon.settings import Wishes, for_cad
from scenes import (
    open_edges,
    run_python,
    select,
    snapshot,
    step_solids,
    true_error,
    values,
    volume,
    world_vertices,
)

GREEN = (0, 1, 0, 0.5)


@pytest.fixture(scope="module")
def step_file(tmp_path_factory):
    """In millimetres: two red blocks that touch, and a blue pin that lies along Y."""
    model = clamp()
    del model.copies[-1]
    return write_assembly(model, tmp_path_factory.mktemp("cad") / "clamp.step")


def box(objects):
    points = np.concatenate([world_vertices(obj) for obj in objects if obj.data])
    return np.array([points.min(axis=0), points.max(axis=0)])


def colours_of(obj):
    slots = {face.material_index for face in obj.data.polygons}
    return {obj.material_slots[slot].material.diffuse_color[:] for slot in slots}


def test_a_step_file_keeps_its_tree_colours_size_and_solids(api, step_file, tmp_path):
    assert bpy.ops.rtb.import_cad(filepath=str(step_file)) == {"FINISHED"}
    objects = bpy.data.objects
    assert bpy.context.object.name == "Clamp" and len(bpy.data.meshes) == 2
    tree = {obj.name: obj.parent and obj.parent.name for obj in objects}
    assert tree == {
        "Clamp": None,
        "Jaws": "Clamp",
        "Pin": "Clamp",
        "Block": "Jaws",
        "Block.001": "Jaws",
    }
    assert (colours_of(objects["Block"]), colours_of(objects["Pin"])) == ({RED}, {BLUE})
    assert box(objects) == pytest.approx(np.array([(-2, 0, -2), (20, 40, 130)]) / 1000, abs=3e-5)
    assert not open_edges(objects["Pin"]) and volume(objects["Pin"]) == pytest.approx(
        160e-9 * np.pi, 0.02
    )
    assert len(set(values(objects["Block"], "rtb_face"))) == 6
    assert objects["Pin"].data.rtb.mode == "AUTO" and api.report(objects["Pin"]).tolerance_met
    select(objects["Clamp"])
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / "again.step"))
    assert sorted(step_solids(tmp_path / "again.step")) == pytest.approx(
        [160 * np.pi, 6e3, 6e3], 5e-3
    )


def test_units_up_axis_and_tolerance_are_the_scenes(api, step_file):
    bpy.context.scene.unit_settings.scale_length = 0.01
    objects, notes = api.import_cad(step_file, up_axis="y", tolerance=1e-5)
    assert box(objects) == pytest.approx(np.array([(-0.2, -13, 0), (2, 0.2, 4)]), abs=3e-3)
    pin = bpy.data.objects["Pin"]
    report, points = api.report(pin), world_vertices(pin)
    assert (pin.data.rtb.mode, pin.data.rtb.continuity) == ("TOLERANCE", "G1")
    assert report.tolerance == 1e-5 and report.tolerance_met and not notes
    assert np.hypot(*points[values(pin, "rtb_error") >= 0, :2].T).max() == pytest.approx(
        0.2, abs=1e-5
    )
    assert all(obj.scale[:] == (1, 1, 1) for obj in objects) and not bpy.context.selected_objects


@pytest.mark.parametrize(("name", "message"), [("a.step", "a.step"), ("a.bv", "CAD files end in")])
def test_a_bad_file_changes_nothing(tmp_path, name, message):
    (tmp_path / name).write_text("ISO-10303-21;\nHEADER;")
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.rtb.import_cad(filepath=str(tmp_path / name))
    assert snapshot() == before


@pytest.mark.parametrize("alone", [False, True], ids=["assembly", "one part"])
def test_a_face_that_the_kernel_cannot_build_is_counted(api, step_file, tmp_path, capfd, alone):
    path = tmp_path / "damaged.step"
    if alone:
        written(block(1, 2, 3), path)
    text = (path if alone else step_file).read_text()
    path.write_text(re.sub(r"PLANE\('',#\d+\)", "PLANE('',#99999)", text, count=1))
    assert bpy.ops.rtb.import_cad(filepath=str(path)) == {"FINISHED"}
    assert "damaged.step: 1 CAD face is missing" in capfd.readouterr().out
    parts = marks.one_a_mesh(obj for obj in bpy.data.objects if obj.data)
    counted = sum(api.report(part).skipped_faces for part in parts)
    assert counted + marks.lost_faces(bpy.context.object) == 1 and counted >= alone


def test_blender_outlives_a_kernel_that_ended_between_two_files(step_file, tmp_path):
    """Unlike Python, Blender's executable leaves a broken pipe fatal."""
    code = f"""
import os, signal, time
from rtb.core import read
from rtb.core.workers import pool
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
first = read({str(step_file)!r})
os.kill(pool._idle[0].pid, signal.SIGKILL)
time.sleep(0.1)
print(len(read({str(step_file)!r})) == len(first))
"""
    assert "True" in run_python(code, tmp_path)


def test_stopping_an_import_changes_nothing(step_file):
    before, model = snapshot(), finish(cad.reading(step_file, for_cad({}), Wishes()))
    for stop in range(1, 8):
        steps = assembling.adding([model])
        assert len(list(islice(steps, stop))) == stop
        steps.close()
        assert snapshot() == before and not bpy.data.objects and not bpy.data.texts
    steps = cad.reading(step_file, for_cad({}), Wishes())
    next(steps)
    steps.close()
    assert snapshot() == before


def balls(**settings):
    """A two-coloured ball with a missing face: plain, green, and mirrored at ten times the size."""
    ball = primitives.sphere()
    surface = replace(
        ball,
        groups=np.arange(8) % 2,
        group_names=("a", "b"),
        known_topology=ball.topology,
        notes=("face 4 is missing",),
        faces=CadFaces(np.arange(8) // 2, np.full(8, 1e-6), skipped=1),
    )
    moved = np.eye(4)
    moved[0, 3] = 2
    nodes = (
        Node("Plain", -1, np.eye(4), 0),
        Node("Green", -1, moved, 0, GREEN),
        Node("Large", 1, np.diag([-10.0, 10, 10, 1]), 0),
    )
    assembly = Assembly((Part("Ball", surface, (RED, BLUE)),), nodes, ("a part is missing",))
    file = cad.file_of(assembly, Path("balls.step"), for_cad(settings), Wishes(), 1)
    before, model = snapshot(), finish(cad.building(file, 1))
    assert snapshot() == before
    return finish(assembling.adding([model]))[0]


def test_copies_share_a_mesh_whatever_their_colour_and_scale(api):
    root, plain, green, large = balls(tolerance=1e-3)
    assert root.name == "balls" and list(root["rtb_notes"]) == ["a part is missing"]
    assert (colours_of(plain), colours_of(green), len(bpy.data.meshes)) == ({RED, BLUE}, {GREEN}, 1)
    assert (world_vertices(large)[:, 0].max(), large.parent) == (pytest.approx(12, 1e-3), green)
    for obj, size in ((plain, 1), (large, 10)):
        report = api.report(obj)
        assert report.error_bound / 10 < true_error(api, obj) <= report.error_bound <= 1e-4 * size
        assert (report.source_error, report.skipped_faces) == (pytest.approx(1e-6 * size), 1)
    total = totals([plain, green, large])
    assert (total["source_error"], total["skipped_faces"]) == (pytest.approx(1e-5), 1)
    assert total["notes"] == ['"Large": face 4 is missing']


def test_parts_are_ordinary_results_after_saving(api, tmp_path):
    balls()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    plain, green = bpy.data.objects["Plain"], bpy.data.objects["Green"]
    report = api.update(green, tolerance=1e-3, resolution=2)
    assert report.error_bound <= 1e-3 and "face 4 is missing" in report.notes
    assert (colours_of(plain), colours_of(green)) == ({RED, BLUE}, {GREEN})
    assert set(values(plain, "rtb_face")) == {0, 1, 2, 3}
    whole = world_surface([plain, green])
    assert len(np.unique(whole.faces.numbers)) == 8 and len(whole.group_names) == 3
    assert describe(whole).volume == pytest.approx(8 * np.pi / 3, 1e-3)
    select(bpy.data.objects["balls"])
    bpy.ops.rtb.toggle_error_map()
    assert plain.data.color_attributes.active_color_name == "rtb_error_color"


@pytest.mark.parametrize("how", ["operator", "api", "update"])
def test_a_new_density_meshes_the_stored_patches_of_all_parts(api, how):
    roots = balls(degree=4)[0], balls(degree=3)[0]
    for mesh in bpy.data.meshes:
        kept = mesh.rtb["result"]
        kept["report"] = json.dumps({**json.loads(kept["report"]), "notes": ["stamped"]})
    select(*roots)
    if how == "operator":
        bpy.ops.rtb.remesh(resolution=3)
    elif how == "api":
        assert len(api.remesh(roots, resolution=3)) == 6
    else:
        for mesh in bpy.data.meshes:
            mesh.rtb.resolution = 3
        bpy.ops.rtb.update()
    assert [len(mesh.polygons) for mesh in bpy.data.meshes] == [72, 72]
    assert all(api.report(obj).notes == ("stamped",) for obj in bpy.data.objects if obj.data)
