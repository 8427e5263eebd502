"""CAD files on the command line."""

import re
from dataclasses import replace
from pathlib import Path

import models
import numpy as np
import pytest
from OCP.BRep import BRep_Builder
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeTorus
from OCP.gp import gp_Trsf, gp_Vec
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Compound
from rtb.core import describe, read
from rtb.core.arrays import finish
from rtb.core.cad.assembly import Assembly, Node, Part
from rtb.core.cli import assemblies
from rtb.core.conversion.options import Options
from rtb.core.patchwork.provenance import CadFaces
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
