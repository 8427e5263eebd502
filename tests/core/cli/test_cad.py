"""CAD files on the command line."""

import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import meshio
import models
import numpy as np
import pytest
from OCP.BRep import BRep_Builder
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeTorus
from OCP.gp import gp_Trsf, gp_Vec
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Compound
from rtb.core import describe, read, write
from rtb.core.arrays import finish
from rtb.core.cad.assembly import Assembly, Node, Part
from rtb.core.cli import assemblies, main, tasks
from rtb.core.cli.display import ProgressBar
from rtb.core.conversion.options import Options
from rtb.core.formats.cad import open_cad
from rtb.core.patchwork.provenance import CadFaces
from rtb.core.workers import pool, process
from solvers import gmsh_session

VOLUME = 3 * np.pi * 2**2 * 10 + 2 * np.pi**2 * 6


@pytest.fixture(autouse=True)
def pins(folder, capfd):
    """Three pins, end to end, in a ring."""
    builder, whole, writer = BRep_Builder(), TopoDS_Compound(), STEPControl_Writer()
    builder.MakeCompound(whole)
    pin, ring = BRepPrimAPI_MakeCylinder(2, 10).Shape(), BRepPrimAPI_MakeTorus(6, 1).Shape()
    for shape, height in ((pin, 10), (pin, 20), (pin, 30), (ring, 25)):
        move = gp_Trsf()
        move.SetTranslation(gp_Vec(0, 0, height))
        builder.Add(whole, shape.Moved(TopLoc_Location(move)))
    writer.Transfer(whole, STEPControl_AsIs)
    writer.Write("pins.step")
    capfd.readouterr()


def test_info_counts_parts_and_faces_in_the_unit_asked_for(report_of):
    report = report_of("info pins.step --unit cm")
    assert (report["parts"], report["distinct_parts"], report["faces"]) == (4, 2, 10)
    assert (report["volume"], report["notes"]) == (pytest.approx(VOLUME / 1000, rel=1e-4), [])


def test_each_part_is_converted_once_with_automatic_quality(report_of, monkeypatch):
    converted, build = [], assemblies.build_parts
    monkeypatch.setattr(
        assemblies, "build_parts", lambda own, *rest: converted.extend(own) or build(own, *rest)
    )
    report = report_of("convert pins.step -o pins.json")
    assert len(converted) == 2
    assert report["error_bound"] + report["source_error"] <= report["tolerance"] < 0.01
    surface = read("pins.json")
    whole = describe(surface)
    assert (surface.origin.automatic, surface.topology.shells.max() + 1) == (True, 4)
    for name in ("patches", "control_points", "area", "volume", "open_edges", "source_error"):
        assert report[name] == pytest.approx(getattr(whole, name)), name
    assert whole.volume == pytest.approx(VOLUME, rel=1e-3)


def test_several_jobs_give_a_solver_the_mesh_that_one_gives(report_of):
    runs = [
        (report_of(f"convert pins.step -o a.msh --degree 4 --jobs {n}"), Path("a.msh").read_bytes())
        for n in (1, 2)
    ]
    assert runs[0] == runs[1]
    with gmsh_session("a.msh") as model:
        shapes = model.mesh.getElementQualities(model.mesh.getElements(2)[1][0], "minSJ")
        assert len(model.getEntities(2)) == 10
    assert shapes.min() == pytest.approx(runs[0][0]["worst_shape"], abs=1e-6)
    assert shapes.min() > 0


def test_a_skipped_face_is_named_and_the_rest_is_written(report_of):
    text = re.sub(r"CYLINDRICAL_SURFACE\(.*\)", "UNHEARD_OF('')", Path("pins.step").read_text())
    Path("pins.step").write_text(text)
    report = report_of("convert pins.step -o pins.json", status=3)
    assert report["skipped_faces"] >= 1
    again = report_of("info pins.json", status=3)
    assert again["skipped_faces"] == report["skipped_faces"]
    assert any("face" in note or "#" in note for note in set(report["notes"]) & set(again["notes"]))


def test_a_tolerance_holds_for_every_copy_and_for_the_report_as_a_whole():
    def part(error):
        faces = CadFaces(np.arange(8), np.full(8, error))
        return Part(f"{error}", replace(models.sphere(), faces=faces), (None,))

    matrices = np.eye(4), np.diag([-10.0, 10, 10, 1]), np.diag([2.0, 2, 2, 1])
    nodes = [Node("", -1, matrix, n) for matrix, n in zip(matrices, (0, 0, 1), strict=True)]
    model = Assembly((part(0.0), part(0.045)), tuple(nodes))
    result = finish(assemblies.fit_assembly(model, Options(3, 0.1), 1))
    report, surface = result.report(), result.surface()
    assert report.tolerance_met
    assert report.error_bound + report.source_error <= report.tolerance == 0.1
    radii = np.linalg.norm(surface.evaluate([1 / 3, 1 / 3])[:, 0], axis=1)
    exact = np.array([1, 10, 2])[surface.source // 8]
    assert (np.abs(radii - exact) <= surface.error_bound).all()
    assert surface.error_bound.max() == pytest.approx(report.error_bound)


def test_hidden_parts_are_left_out_unless_asked_for(report_of):
    path = models.ROOT / "tests/data/cases/hidden_part.step"
    shown, whole = report_of(f"info {path}"), report_of(f"info {path} --hidden")
    assert (shown["parts"], whole["parts"], whole["notes"]) == (1, 2, [])
    assert shown["notes"][0].endswith("('Keep-out'); --hidden keeps hidden parts")


def test_a_mesh_holds_every_copy_in_place(report_of):
    report = report_of("convert pins.step -o pins.ply")
    mesh = meshio.read("pins.ply")
    corners = mesh.points[mesh.cells_dict["triangle"]]
    assert len(corners) == report["triangles"]
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(VOLUME, rel=0.02)
    np.testing.assert_allclose(np.ptp(mesh.points, axis=0), (14, 14, 30), rtol=0.01)


def test_a_part_that_fails_is_named_and_the_rest_is_written(report_of, monkeypatch):
    def with_damage(*arguments, **options):
        cad = yield from open_cad(*arguments, **options)
        return replace(cad, parts=(cad.parts[0], replace(cad.parts[1], shapes=b"", name="Ring")))

    monkeypatch.setattr(tasks, "open_cad", with_damage)
    report = report_of("convert pins.step -o pins.obj", status=3)
    assert (report["parts"], report["skipped_faces"], report["triangles"] > 0) == (3, 1, True)
    assert report["notes"][0].startswith("the part 'Ring' is left out: ")


def test_names_reach_the_terminal_as_text(capfd):
    text = re.sub(
        r"Open CASCADE STEP translator[^']*", r"E\\X\\1B[31m\\X\\9B", Path("pins.step").read_text()
    )
    Path("pins.step").write_text(text)
    write(replace(models.sphere(), group_names=("two\nlines",)), "ball.json")
    assert main(["info", "pins.step", "ball.json"]) == 0
    printed = "".join(capfd.readouterr())
    assert printed.replace("\n", "").isprintable()
    assert all(shown in printed for shown in (r"E\x1b[31m\x9b", r"two\nlines"))


def test_the_report_leads_with_its_verdict_and_a_terminal_gets_it_folded(capfd, monkeypatch):
    def rows(*options):
        main(["convert", "pins.step", "-o", "pins.json", *options])
        return [(line[:17].strip(), line[18:]) for line in capfd.readouterr().out.splitlines()[1:]]

    piped = rows()
    assert piped[0] == ("result", "complete, closed, within tolerance")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert rows("--details") == piped and "joins" in dict(piped).keys() - dict(rows())
    missed = rows("--tolerance", "1e-5", "--degree", "2", "--max-patches", "10")
    assert missed[0][1].endswith("NOT within tolerance") and missed[1][0] == "what to do"


def command(*arguments, **settings):
    line = [sys.executable, "-m", "rtb.core.cli", *arguments]
    return subprocess.Popen(line, stderr=subprocess.PIPE, text=True, **settings)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_full_standard_output_is_named_and_the_batch_goes_on():
    with Path("/dev/full").open("w") as full:
        run = command("convert", "ball.bv", "patch.json", "-o", "out/", stdout=full)
    assert "standard output: No space left on device" in run.communicate()[1]
    assert (run.returncode, len(list(Path("out").iterdir()))) == (1, 2)


def test_a_temporary_folder_that_takes_no_file_is_named(capfd, monkeypatch):
    pool.stop_workers()
    monkeypatch.setattr(process, "_temporary_folder", Path("gone").absolute)
    assert main(["info", "pins.step"]) == 0  # STEP needs none.
    assert main(["info", str(models.ROOT / "tests/data/cases/iges_blanked.igs")]) == 1
    pool.stop_workers()
    assert re.search(r"the temporary folder \S+gone .*: No such file", capfd.readouterr().err)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_being_told_to_end_leaves_no_child(name, monkeypatch):
    number, children = getattr(signal, name), []

    def draw(*_):
        if pool._hired:
            children.extend(pool._hired)
            signal.raise_signal(number)

    monkeypatch.setattr(ProgressBar, "draw", draw)
    assert main(["info", "pins.step"]) == 128 + number
    assert children[0]._child.wait(5) == -9
    assert signal.getsignal(number) == signal.SIG_DFL


@pytest.mark.parametrize(
    ("groups", "count", "first"),
    [("parts", 1, "Case"), ("bodies", 3, "Base"), ("faces", 15, "face 0")],
)
def test_an_obj_has_an_object_for_each_group(groups, count, first, report_of):
    path = models.ROOT / "tests/data/cases/multibody_named_solids.step"
    report = report_of(f"convert {path} -o case.obj --polygons --groups {groups}")
    text = Path("case.obj").read_text()
    names = re.findall(r"(?m)^o (.*)", text)
    assert (len(set(names)), names[0].endswith(first)) == (count, True)
    assert text.count("\nf ") == report["triangles"] + report["quads"] + report["ngons"]
