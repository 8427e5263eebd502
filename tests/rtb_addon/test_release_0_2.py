"""A file that release 0.2 stored, against what that release gave for it."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from rtb.rtb_addon.settings import Settings, for_cad
from scenes import open_edges, select, step_solids, true_error, values, world_vertices

FILE = Path(__file__).parent.parent / "data" / "release_0_2.blend"
SETTINGS = {
    "Block": for_cad({}),
    "Plate": for_cad({}),
    "Pin": for_cad({"deflection": 1e-4, "quads": True}),
    "Automatic": Settings().changed({"mode": "AUTO", "deflection": 0.05}),
    "Solver": Settings(degree=3, resolution=2, valid_elements=True, max_size=2),
    "Lower": Settings(degree=4, resolution=2),
}


@pytest.fixture(autouse=True)
def opened(api):
    bpy.ops.wm.open_mainfile(filepath=str(FILE), load_ui=False)


@pytest.mark.parametrize("name", SETTINGS)
def test_results_keep_their_patches_settings_and_reports(api, name):
    result = bpy.data.objects[name]
    then, report = json.loads(result["then"]), api.report(result).as_dict()
    assert np.allclose(api.patches(result).evaluate([(0.2, 0.3)]), then["points"], 0, 1e-12)
    assert Settings.of(result.data.rtb) == SETTINGS[name]
    assert {key: report[key] for key in then["report"]} == then["report"]


@pytest.mark.parametrize("name", SETTINGS)
def test_results_update_in_their_places(api, name):
    result = bpy.data.objects[name]
    before, materials = world_vertices(result), result.data.materials[:]
    size = np.ptp(before, axis=0).max()
    report = api.update(result, tolerance=size / 2000, resolution=4)
    assert true_error(api, result) <= report.error_bound + 1e-15 <= size / 2000
    assert np.allclose(world_vertices(result).min(axis=0), before.min(axis=0), atol=0.1 * size)
    assert result.data.materials[:] == materials


def test_shared_rims_are_still_shared(api):
    api.update(bpy.data.objects["Lower"], resolution=3)
    assert bpy.data.objects["Upper"].data.rtb.resolution == 3


def test_the_assembly_is_meshed_again_and_exported(api, tmp_path):
    root, plate = bpy.data.objects["Clamp"], bpy.data.objects["Plate"]

    def labelled():
        return {face for face, slot in zip(*both(), strict=True) if slot}

    def both():
        return values(plate, "rtb_face"), values(plate, "material_index")

    before = labelled()
    parts = api.remesh(root, deflection=1e-5)
    assert len(parts) == 4 and not any(map(open_edges, parts))
    assert labelled() == before and len(before) == 1
    select(root)
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / "clamp.step"))
    volumes = [160 * np.pi, 1600 - 36 * np.pi, 6e3, 6e3]
    assert sorted(step_solids(tmp_path / "clamp.step")) == pytest.approx(volumes, 5e-3)


def test_its_parts_take_the_new_settings_with_what_they_have(api):
    plate = bpy.data.objects["Plate"]
    api.remesh(plate, polygons=True, true_uvs=True)
    assert not open_edges(plate) and plate.data.rtb["version"] == 2
    assert max(len(face.vertices) for face in plate.data.polygons) > 3
    assert api.update(plate, min_angle=20).open_edges == 0
