"""Polygons, names and colours in .obj and .ply, as Blender reads them."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
import polygon_checks as checks
import pytest
from rtb.core import RtbError, read, tessellate, write
from rtb.core.cli import main

CASES = Path(__file__).parents[2] / "data" / "cases"


@pytest.fixture(scope="module")
def assembly():
    return tessellate(read(CASES / "cli_obj_names_colours.step"), polygons=True)


def imported(path):
    bpy.ops.wm.read_factory_settings(use_empty=True)
    (bpy.ops.wm.obj_import if path.suffix == ".obj" else bpy.ops.wm.ply_import)(filepath=str(path))
    return list(bpy.data.objects)


@pytest.mark.parametrize(("suffix", "deflection"), [(".obj", 0.05), (".ply", 0.05), (".ply", 2e-5)])
def test_n_gons_of_any_size_arrive_whole(suffix, deflection, tmp_path):
    surface = read(CASES / "bevel_plate_with_holes.step")
    mesh = tessellate(surface, deflection=deflection, polygons=True)
    assert (checks.sizes(mesh).max() > 255) == (deflection < 1e-3)
    write(mesh, path := (tmp_path / "plate").with_suffix(suffix))
    (obj,) = imported(path)
    sizes = [len(polygon.vertices) for polygon in obj.data.polygons]
    assert sorted(sizes) == sorted(checks.sizes(mesh)) or deflection < 1e-3
    assert sum(sizes) - 2 * len(sizes) == len(mesh.triangles)
    area = np.linalg.norm(checks.facing(mesh), axis=1).sum() / 2
    assert sum(polygon.area for polygon in obj.data.polygons) == pytest.approx(area, rel=1e-4)
    assert len(obj.data.vertices) == len(mesh.vertices)


def test_the_command_line_keeps_names_and_colours(assembly, tmp_path):
    path = tmp_path / "my parts.obj"
    assert main(["convert", str(CASES / "cli_obj_names_colours.step"), "-o", str(path)]) == 0
    objects = imported(path)
    assert sorted(obj.name for obj in objects) == sorted({k.part for k in assembly.legend})
    shown = [
        m.node_tree.nodes["Principled BSDF"].inputs[0].default_value[:3] for m in bpy.data.materials
    ]
    given = {label.colour[:3] for label in assembly.legend}
    assert len(objects) == 3 and len(given) == 4
    np.testing.assert_allclose(sorted(shown), sorted(given), atol=1e-5)


def test_names_stay_text_and_copies_stay_apart(assembly, tmp_path):
    legend = tuple(
        replace(label, part="a\nv 1 2 3 \x1b#\\", instance="") for label in assembly.legend
    )
    write(replace(assembly, legend=legend), path := tmp_path / "parts.obj")
    objects = imported(path)
    assert sorted(obj.name for obj in objects) == [
        "a_v 1 2 3 ___" + n for n in ("", ".001", ".002")
    ]
    assert sum(len(obj.data.vertices) for obj in objects) == len(assembly.vertices)


def test_an_obj_stays_as_it_was_if_its_mtl_cannot_be_written(assembly, tmp_path):
    (path := tmp_path / "parts.obj").write_text("old")
    (tmp_path / "parts.mtl").mkdir()
    with pytest.raises(RtbError, match=r"parts\.mtl"):
        write(assembly, path)
    assert path.read_text() == "old" and len(list(tmp_path.iterdir())) == 2
