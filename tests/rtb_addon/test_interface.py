import json
import os
import re

import bpy
import pytest
import rtb
from models import ROOT
from rtb.core.workers import pool
from rtb.rtb_addon.interface.figures import figures, totals
from rtb.rtb_addon.interface.operators.nets import SHAPES
from rtb.rtb_addon.interface.registration import run_command
from rtb.rtb_addon.interface.verdict import BAD, FAIR, GOOD, findings
from rtb.rtb_addon.units import length_text
from scenes import add_net, convert, run_python, select

MENUS = (
    "VIEW3D_MT_surface_add",
    "VIEW3D_MT_object_convert",
    "TOPBAR_MT_file_import",
    "TOPBAR_MT_file_export",
)


def traces():
    """Everything of ours that Blender knows."""
    hooks = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    hooks += [getattr(bpy.types, menu)._dyn_ui_initialize() for menu in MENUS]
    functions = [function for hook in hooks if isinstance(hook, list) for function in hook]
    return [
        *(function for function in functions if function.__module__.startswith("rtb.")),
        *(name for name in dir(bpy.types) if name.startswith("RTB_")),
        *(kind for kind in (bpy.types.Scene, bpy.types.Mesh) if "rtb" in kind.bl_rna.properties),
        *dir(bpy.ops.rtb),
    ]


def test_disabling_leaves_nothing_behind_and_enabling_brings_all_back(api):
    result, before = convert(add_net("OCTANT")), traces()
    rtb.unregister()
    left = traces()
    rtb.register()
    assert not left
    assert set(traces()) == set(before) and len(before) > 20
    assert api.update(result, degree=7).highest_degree == 7


def test_disabling_ends_the_workers(api):
    api.import_cad(ROOT / "tests" / "data" / "release_0_2.step")
    workers = [worker.pid for worker in pool._idle]
    rtb.unregister()
    rtb.register()
    assert workers
    for pid in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_the_verdict_says_what_is_wrong_and_finds_the_parts(api):
    def verdict(figures):
        return [(icon, text) for icon, text, _ in findings(figures, bpy.context.scene, True)]

    ball, sheet = convert(add_net("SPHERE"), tolerance=1e-3), convert(add_net("OCTANT"), degree=3)
    assert verdict(figures(ball)) == [
        (GOOD, text) for text in ("Complete", "Closed", "Within tolerance, 1 mm")
    ]
    lacking = figures(ball) | {"skipped_faces": 2, "rough_faces": 1, "tolerance_met": False}
    assert verdict(lacking)[:2] == [(BAD, "2 CAD faces missing"), (FAIR, "1 CAD face only rough")]
    assert verdict(lacking)[-1][0] == GOOD
    ball.scale *= 100
    sound = convert(add_net("TORUS"))
    select(ball, sheet, sound)
    assert verdict(totals([ball, sheet, sound]))[1:] == [
        (FAIR, "1 open mesh"),
        (BAD, "1 mesh out of tolerance"),
    ]
    bpy.ops.rtb.select_faulty()
    assert set(bpy.context.selected_objects) == {ball, sheet} and bpy.context.object == ball


def test_messages_name_blenders_controls(capfd):
    convert(add_net("EXAMPLE"), degree=1)
    assert "raise Degree, or set Fit To to Tolerance" in capfd.readouterr().out
    for settings, control in (({"min_angle": 60}, "Min Angle"), ({"max_size": 1e-9}, "Max Size")):
        with pytest.raises(RuntimeError, match=control):
            convert(add_net("OCTANT"), **settings)


def test_starting_loads_no_mathematics(tmp_path):
    printed = run_python(
        """
import sys, bpy, rtb
before = set(sys.modules)
rtb.register()
new = set(sys.modules) - before
print("loaded", [name for name in new if name.startswith(("numpy", "scipy", "rtb.core"))])
""",
        tmp_path,
    )
    assert "loaded []" in printed


def test_a_script_that_never_unregisters_ends_cleanly(tmp_path):
    printed = run_python(
        """
import os, bpy, rtb
rtb.register()
bpy.ops.rtb.convert()
bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("cube.blend"))
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("cube.blend"))
print(bpy.context.object.name)
""",
        tmp_path,
    )
    assert "Cube Patches" in printed


def test_every_visible_setting_and_operator_has_a_tooltip():
    for name in dir(bpy.ops.rtb):
        operator = getattr(bpy.ops.rtb, name).get_rna_type()
        assert operator.description, name
        for setting in operator.properties[1:]:
            items = getattr(setting, "enum_items", [setting])
            assert setting.is_hidden or all(item.description for item in items), setting


def test_what_the_panels_draw_exists_in_this_blender():
    """Nothing is drawn without a window, so the names are looked up instead."""
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("rtb_addon/interface/**/*.py"))
    functions = bpy.types.UILayout.bl_rna.functions
    icons = {*re.findall(r'icon="(\w+)"', source), *(shape[3] for shape in SHAPES)}
    calls = set(re.findall(r"\b(?:layout|row|column|split)\)?\.(\w+)\(", source))
    assert len(icons) > 10 and icons <= set(functions["label"].parameters["icon"].enum_items.keys())
    assert len(calls) > 10 and calls <= set(functions.keys())
    assert set(re.findall(r'"rtb\.(\w+)"', source)) == set(dir(bpy.ops.rtb))


def test_the_command_returns_the_command_lines_status(capsys):
    assert run_command(["info", str(ROOT / "examples" / "octant.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["patches"] == 1
    assert run_command(["info", "missing.bv"]) == 1
    assert run_command(["convert"]) == 2


@pytest.mark.parametrize(
    ("system", "scale", "length", "text"),
    [
        ("METRIC", 1, 0.00254, "2.54 mm"),
        ("METRIC", 0.001, 0.00254, "2.54 µm"),
        ("METRIC", 1, 0.00099999, "1 mm"),
        ("METRIC", 1, 2e-16, "2e-16 m"),
        ("IMPERIAL", 1, 0.00254, "100 thou"),
        ("NONE", 0.001, 0.00254, "0.00254"),
    ],
)
def test_lengths_are_worded_in_the_scenes_units(system, scale, length, text):
    units = bpy.context.scene.unit_settings
    units.system, units.scale_length = system, scale
    assert length_text(length, bpy.context.scene) == text


def test_a_bound_is_never_rounded_down():
    assert length_text(1.071e-3, bpy.context.scene, up=True) == "1.08 mm"
