import json

import bpy
import numpy as np
import pytest
from models import ROOT
from OCP.BRepGProp import BRepGProp
from OCP.GProp import GProp_GProps
from OCP.STEPControl import STEPControl_Reader
from rtb.core import formats
from scenes import GRID, add_net, convert, select, snapshot, volume

SQUARE = "0 0 0\n0 1 0\n1 0 0\n1 1 1\n"
TEXTS = {
    "square.bpt": f"1\n1 1\n{SQUARE}",
    "square.obj": "".join(f"v {line}\n" for line in SQUARE.splitlines())
    + "cstype bezier\ndeg 1 1\nsurf 0 1 0 1 1 2 3 4\nparm u 0 1\nparm v 0 1\nend\n",
}


def test_import_gives_an_active_net_that_exports_the_same_numbers(tmp_path):
    original = ROOT / "examples" / "example1.json"
    add_net("SPHERE")
    bpy.ops.rtb.import_patches(filepath=str(original))
    assert bpy.context.selected_objects == [bpy.context.object] == [bpy.data.objects["example1"]]
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / "é copy.json"))
    (before,), (after,) = (
        json.loads(path.read_text())["patches"] for path in (original, tmp_path / "é copy.json")
    )
    assert (after["points"], after["weights"]) == (before["points"], before["weights"])


@pytest.mark.parametrize("suffix", [".json", ".bv", ".vtu"])
def test_round_trips_keep_world_shape_and_materials(api, tmp_path, suffix):
    nets = add_net("TORUS"), add_net("OCTANT")
    for net, name in zip(nets, ("ring", "shell"), strict=True):
        net.data.materials.append(bpy.data.materials.new(name))
    nets[0].location = 1, 2, 3
    wanted = np.concatenate([api.patches(net).evaluate(GRID) for net in nets])
    select(*nets)
    bpy.ops.rtb.export_patches(filepath=f"{tmp_path}/both{suffix}")
    bpy.ops.rtb.import_patches(filepath=f"{tmp_path}/both{suffix}")
    surface = api.patches(bpy.context.object)
    assert np.abs(surface.evaluate(GRID) - wanted).max() < 1e-13
    assert [surface.group_names[group] for group in surface.groups] == 32 * ["ring"] + ["shell"]


def test_many_files_import_and_a_bad_one_does_not_stop_them(api, tmp_path):
    texts = {"bad.bv": "3\n2\n0 0", **TEXTS}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    bpy.ops.rtb.import_patches(directory=str(tmp_path), files=[{"name": name} for name in texts])
    assert len(bpy.context.selected_objects) == 2
    for net in bpy.context.selected_objects:
        x, y, z = api.patches(net).evaluate(GRID).T
        assert np.allclose(z, x * y)


@pytest.mark.parametrize(("name", "message"), [("bad.bv", "line"), ("missing.bv", "missing.bv")])
def test_a_bad_file_changes_nothing(tmp_path, name, message):
    (tmp_path / "bad.bv").write_text("3\n2\n0 0 zero")
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.rtb.import_patches(filepath=str(tmp_path / name))
    assert snapshot() == before


def test_a_result_exports_polynomials_with_their_bounds(api, tmp_path):
    result = convert(add_net("SPHERE"), degree=6)
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / "plain"))
    patches = json.loads((tmp_path / "plain.json").read_text())["patches"]
    assert [(p["degree"], p["source"], "weights" in p) for p in patches] == [
        (6, number, False) for number in range(8)
    ]
    bound = max(patch["error_bound"] for patch in patches)
    assert bound == pytest.approx(api.report(result).error_bound)


def test_a_mirrored_object_exports_facing_outward(api, tmp_path):
    result = convert(add_net("SPHERE"))
    result.scale.x = -1
    api.export_patches(result, tmp_path / "mirrored.bv")
    assert volume(convert(api.import_patches(tmp_path / "mirrored.bv")[0])) > 4


@pytest.mark.parametrize(
    ("system", "scale", "millimetres"), [("METRIC", 0.01, 10), ("NONE", 5, 1e3)]
)
def test_step_has_the_scenes_scale(api, tmp_path, system, scale, millimetres):
    units = bpy.context.scene.unit_settings
    units.system, units.scale_length = system, scale
    source = add_net("SPHERE")
    source.scale = 1, 2, 3
    report = api.report(convert(source))
    bpy.ops.rtb.export_patches(filepath=str(tmp_path / "solid.step"))
    reader, measured = STEPControl_Reader(), GProp_GProps()
    reader.ReadFile(str(tmp_path / "solid.step"))
    reader.TransferRoots()
    BRepGProp.VolumeProperties_s(reader.OneShape(), measured, 1e-9)
    assert measured.Mass() == pytest.approx(report.volume * millimetres**3, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.step", '"Sphere": its patches are rational'), ("a.txt", ".txt"), ("no/a.bv", "a.bv")],
)
def test_a_failed_export_writes_nothing(tmp_path, name, message):
    add_net("SPHERE")
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.rtb.export_patches(filepath=str(tmp_path / name))
    assert not list(tmp_path.iterdir())


def test_menus_offer_every_format_and_dropping_leaves_obj_to_blender():
    def offered(operator):
        return operator.get_rna_type().properties["filter_glob"].default.replace("*", "").split(";")

    patch_files = set(formats.READ_SUFFIXES) - set(formats.CAD_SUFFIXES)
    assert set(offered(bpy.ops.rtb.import_patches)) == patch_files
    assert set(offered(bpy.ops.rtb.export_patches)) == set(formats.PATCH_SUFFIXES)
    dropped = bpy.types.RTB_FH_patches.bl_file_extensions.split(";")
    assert set(dropped) == patch_files - {".obj"}
