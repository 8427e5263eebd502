"""A file that release 0.1 stored, against what that release gave for it."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from rtb.rtb_addon.interface.figures import figures
from rtb.rtb_addon.settings import Settings
from scenes import select, true_error, world_vertices

FILE = Path(__file__).parent.parent / "data" / "release_0_1.blend"
SETTINGS = {
    "Defaults": {"resolution": 2},
    "Applied": {"tolerance": 1e-3, "continuity": "G1", "deflection": 0.05},
    "Painted": {"degree": 3, "resolution": 2},
    "Orphan": {"degree": 4, "constraints": (1, 0, 1), "resolution": 2},
}


@pytest.fixture(autouse=True)
def opened(api):
    bpy.ops.wm.open_mainfile(filepath=str(FILE), load_ui=False)


def points(api, obj):
    return api.patches(obj).evaluate([(0.2, 0.3), (0.7, 0.1)])


def then(obj):
    return json.loads(obj["then"])


@pytest.mark.parametrize("name", ["Nurbs", "Net", *SETTINGS])
def test_patches_are_as_they_were(api, name):
    obj = bpy.data.objects[name]
    assert np.allclose(points(api, obj), then(obj)["points"], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", SETTINGS)
def test_results_keep_their_settings_and_reports(api, name):
    result = bpy.data.objects[name]
    assert Settings.of(result.data.rtb) == Settings().changed(SETTINGS[name])
    report, shown = api.report(result).as_dict(), figures(result)
    for key, value in then(result)["report"].items():
        assert report[key] == shown[key] == value


@pytest.mark.parametrize("name", SETTINGS)
def test_results_update_in_their_places(api, name):
    result = bpy.data.objects[name]
    before, materials = world_vertices(result), result.data.materials[:]
    report = api.update(result, resolution=6)
    assert np.allclose(world_vertices(result).min(axis=0), before.min(axis=0), atol=0.15)
    assert report.highest_degree == then(result)["report"]["highest_degree"]
    report = api.update(result, tolerance=1e-4)
    assert true_error(api, result) <= report.error_bound <= 1e-4 and not api.folded_faces(result)
    assert result.data.materials[:] == materials


def test_folds_are_looked_for_though_none_were_stored(api):
    result = bpy.data.objects["Folded"]
    report = api.report(result)
    assert report.folded_patches and api.folded_faces(result) and not report.tolerance_met
    assert "folded_patches" not in figures(result) and then(result)["report"]["tolerance_met"]
    assert api.update(result).tolerance_met and figures(result)["folded_patches"] == 0


def test_the_panel_the_error_map_and_the_hidden_source_carry_on():
    assert Settings.of(bpy.context.scene.rtb) == Settings(degree=7)
    objects = bpy.data.objects
    select(objects["Painted"])
    bpy.ops.rtb.toggle_error_map()
    assert not objects["Painted"].data.color_attributes and objects["Applied"].data.rtb.live
    assert objects["Nurbs"].hide_get()
    objects.remove(objects["Defaults"])
    bpy.context.view_layer.update()
    assert not objects["Nurbs"].hide_get()
