"""What each option does to the output, and the word on those that do nothing."""

import tomllib
from pathlib import Path

import meshio
import models
import numpy as np
import pytest
from rtb.core import read, write
from rtb.core.cli import main


def test_the_version_is_the_projects(capsys):
    project = tomllib.loads((models.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"rtb {project['version']}\n"


def test_a_line_that_names_nothing_keeps_the_released_defaults(report_of):
    report = report_of("convert patch.json -o out.obj")
    assert (report["lowest_degree"], report["highest_degree"], report["patches"]) == (5, 5, 1)
    assert (report["tolerance"], report["triangles"]) == (None, 8 * 8)


def test_automatic_quality_gives_a_screw_and_a_bridge_the_same_mesh(report_of):
    for name, scale in (("screw", 2.0**-10), ("bridge", 2.0**10)):
        write(models.moved(models.sphere(), scale), f"{name}.json")
    screw, bridge = report_of(
        "convert screw.json bridge.json -o out --format ply --tolerance Auto"
    )["files"]
    assert bridge["tolerance"] == pytest.approx(2**20 * screw["tolerance"])
    assert screw["triangles"] == pytest.approx(bridge["triangles"], rel=0.05)
    assert screw["max_kink_degrees"] <= 0.1


def test_quads_are_counted_as_they_stand_in_the_file(report_of):
    write(models.torus(), "ring.json")
    report = report_of("convert ring.json -o out.obj --quads --resolution 3")
    lines = Path("out.obj").read_text().splitlines()
    sizes = [len(line.split()) - 1 for line in lines if line.startswith("f ")]
    assert sizes == [4] * report["quads"] == [4] * 16 * 3 * 3
    assert report["triangles"] == 0


@pytest.mark.parametrize("output", ["out.msh", "out.vtu --cells Lagrange"])
def test_solver_meshes_are_valid_and_no_larger_than_asked(output, report_of):
    write(models.blob(), "blob.json")
    report = report_of(f"convert blob.json -o {output} --degree 3 --max-size 0.6")
    mesh = meshio.read(report["output"])
    corners = mesh.points[mesh.cells[0].data[:, :3]]
    assert mesh.cells[0].data.shape == (report["patches"], 10)
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 0.6
    assert (report["element_order"], report["invalid_elements"]) == (3, 0)
    assert 0 < report["worst_shape"] < 1


def test_elements_that_were_not_fitted_are_judged_too(report_of):
    report_of("convert ball.bv -o poles.json --degree 4")
    report = report_of("convert poles.json -o poles.msh --keep-rational")
    assert f"{report['invalid_elements']} elements of 16 will be invalid" in report["notes"][-1]
    assert read("poles.msh").degrees.tolist() == [4] * 16


@pytest.mark.parametrize(
    "line",
    [
        "out.json --resolution 3",
        "out.step --deflection auto",
        "out.bv --mesh-angle 10",
        "out.vtu --quads",
        "out.obj --cells lagrange",
        "out.json --unit m",
        "out.json --max-degree 6",
        "out.json --max-patches 9",
        "out.obj --angle 2",
        "out.json --constraints 1 1 1",
        "out.json --jobs 2",
    ],
)
def test_an_option_without_effect_gets_a_word(line, capsys):
    assert main(f"convert patch.json -o {line}".split()) == 0
    assert f"note: {line.split()[1]} has no effect here: it is for" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "out.step --unit M",
        "out.vtu --cells bezier",
        "out.ply --quads --deflection 0.1 --mesh-angle 30",
        "out.json --tolerance auto --angle 1 --max-degree 8 --max-patches 999",
    ],
)
def test_options_that_apply_get_none(line, capsys):
    assert main(f"convert patch.json -o {line}".split()) == 0
    assert "no effect" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "advice"), [("ring.3DM", "from Rhino as STEP"), ("gear.prt.3", "from Creo or NX")]
)
def test_native_cad_files_get_advice(name, advice, capsys):
    assert main(["info", name]) == 1
    assert advice in capsys.readouterr().err
