import runpy

import bpy
import pytest
from models import ROOT
from scenes import add_mesh, add_nurbs, select, snapshot


def test_convert_needs_no_selection_and_changes_none(api):
    source, other = add_nurbs("sphere"), add_mesh("cube")
    select(other)
    result, report = api.convert(source, tolerance=1e-4, continuity="g1", resolution=2)
    assert report.tolerance_met and report == api.report(result)
    assert (bpy.context.object, bpy.context.selected_objects) == (other, [other])


def test_an_object_outside_the_scene_converts_at_its_scale(api):
    source = bpy.data.objects.new("Loose", add_mesh("cube").data)
    source.scale = 2, 2, 2
    result, report = api.convert(source, resolution=1)
    assert report.volume == pytest.approx(64)
    assert result.name in bpy.context.scene.objects


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"degre": 3}, "no setting 'degre'"),
        ({"degree": 2.5}, "degree must be"),
        ({"mode": "fast"}, "mode must be"),
        ({"continuity": "g2"}, "continuity must be"),
        ({"constraints": (2, 0, 0)}, "0 or 1"),
        ({"mode": "DEGREE", "tolerance": "small"}, "tolerance must be"),
        ({"fixed_degree": "yes"}, "fixed_degree must be"),
    ],
)
def test_bad_settings_are_named(api, settings, message):
    source = add_mesh("cube")
    before = snapshot()
    with pytest.raises(api.RtbError, match=message):
        api.convert(source, **settings)
    assert snapshot() == before


def test_wrong_objects_are_named(api):
    bpy.ops.object.camera_add()
    with pytest.raises(api.RtbError, match=r'"Camera": .*its type is camera'):
        api.convert(bpy.context.object)
    with pytest.raises(api.RtbError, match='"Cube": it is not the result'):
        api.update(add_mesh("cube"))
    with pytest.raises(api.RtbError, match="expected a Blender object"):
        api.convert("Cube")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_run(api, script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    results = [obj for obj in bpy.data.objects if obj.name.endswith("Patches")]
    assert results and all(api.report(result).tolerance_met for result in results)
