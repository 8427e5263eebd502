"""A file that release 0.3 stored, against what that release gave for it."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from scenes import open_edges, world_vertices

DATA = Path(__file__).parent.parent / "data"


@pytest.fixture(autouse=True)
def opened(api):
    bpy.ops.wm.open_mainfile(filepath=str(DATA / "release_0_3.blend"), load_ui=False)


@pytest.mark.parametrize("name", ["Block", "Plate", "Pin", "Octant fit"])
def test_results_keep_their_patches_and_reports(api, name):
    result = bpy.data.objects[name]
    then, report = json.loads(result["then"]), api.report(result).as_dict()
    assert np.allclose(api.patches(result).evaluate([(0.2, 0.3)]), then["points"], 0, 1e-12)
    assert {key: report[key] for key in then["report"]} == then["report"]


def test_the_model_is_meshed_again_and_reloaded(api):
    root, pin = bpy.data.objects["Clamp"], bpy.data.objects["Pin"]
    names, before = bpy.data.objects.keys(), world_vertices(pin)
    assert not any(map(open_edges, api.remesh(root, deflection=1e-6)))
    assert len(pin.data.vertices) > len(before)
    assert max(len(face.vertices) for face in pin.data.polygons) > 4
    api.reload(root, DATA / "release_0_2.step")
    assert bpy.data.objects.keys() == names
    assert np.allclose(world_vertices(pin).mean(axis=0), before.mean(axis=0), atol=1e-4)
