"""STEP and IGES files as people save, break and misname them."""

import gzip
import os
import re
import subprocess
import sys

import cad_shapes as shapes
import numpy as np
import pytest
from cad_models import rod, written
from occ_shapes import faces
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.gp import gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TOC_RGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool
from rtb.core import RtbError, describe, read, tessellate
from rtb.core.arrays import finish
from rtb.core.cad.kernel import loading
from rtb.core.formats import read_steps
from rtb.core.formats.cad import read_assembly
from rtb.core.formats.cad_text import refusals, sources, step
from rtb.core.workers import pool

PIN = 20 * np.pi


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    folder, pin = tmp_path_factory.mktemp("pin"), rod(2, 5, (0, 0, 0))
    text = written(pin, folder / "pin.step").read_text()
    text = re.sub(r"Open CASCADE STEP translator [\d. ]+", "Zylinderstift Größe 4", text)
    return {".step": text, ".igs": shapes.as_iges(pin, folder / "pin.igs").read_text()}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def with_settings(shape, path, **settings):
    writer = STEPControl_Writer()
    before = {name: Interface_Static.CVal_s(f"write.step.{name}") for name in settings}
    try:
        for name, value in settings.items():
            assert Interface_Static.SetCVal_s(f"write.step.{name}", value)
        writer.Model(True)
        writer.Transfer(shape, STEPControl_AsIs)
        writer.Write(str(path))
    finally:
        for name, value in before.items():
            Interface_Static.SetCVal_s(f"write.step.{name}", value)
    return path


def write_assembly(path, external=False):
    """Two pins with a red face, and a block."""
    document = TDocStd_Document(Text("XCAF"))
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    pin = rod(2, 5, (0, 0, 0))
    root, *parts = tool.NewShape(), *(tool.AddShape(s, False) for s in (pin, shapes.box(1, 2, 3)))
    for label, name in zip((root, *parts), ("Hinge", "Pin", "Block"), strict=True):
        TDataStd_Name.Set_s(label, Text(name))
    wall = tool.AddSubShape(parts[0], faces(pin)[0])
    red = Quantity_Color(1, 0, 0, Quantity_TOC_RGB)
    XCAFDoc_DocumentTool.ColorTool_s(document.Main()).SetColor(wall, red, XCAFDoc_ColorSurf)
    for part, x in (parts[0], 0), (parts[0], 10), (parts[1], 20):
        motion = gp_Trsf()
        motion.SetTranslation(gp_Vec(x, 0, 0))
        tool.AddComponent(root, part, TopLoc_Location(motion))
    tool.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    writer.Transfer(document, STEPControl_AsIs, *[""] * external)
    writer.Write(str(path))
    return path


@pytest.mark.parametrize("schema", ["AP203", "AP214IS", "AP242DIS"])
@pytest.mark.parametrize("unit", ["MM", "INCH", "M"])
def test_every_schema_and_unit_gives_the_true_size(schema, unit, tmp_path):
    path = with_settings(rod(2, 5, (0, 0, 0)), tmp_path / "pin.step", schema=schema, unit=unit)
    assert describe(read(path)).volume == pytest.approx(PIN)
    assert describe(read(path, unit="cm")).volume == pytest.approx(PIN / 1000)


@pytest.mark.parametrize("suffix", [".step", ".igs"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.lower().encode(),
        lambda text: f"\n\n{text}\n\n".encode(),
    ],
    ids=["crlf", "cr", "bom", "utf-16", "cp1252", "lower case", "blank lines"],
)
def test_files_as_people_save_them_give_the_same_patches(texts, suffix, save, tmp_path):
    expected = read(saved(tmp_path, f"plain{suffix}", texts[suffix]))
    (tmp_path / "Pièces 部品").mkdir()
    surface = read(saved(tmp_path / "Pièces 部品", f"Größe{suffix.upper()}", save(texts[suffix])))
    np.testing.assert_array_equal(surface.evaluate([0.2, 0.3]), expected.evaluate([0.2, 0.3]))
    assert surface.group_names[0].lower().endswith(("größe 4", "größe"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.step", lambda _: "", "empty"),
        ("a.step", lambda texts: texts[".step"][:3000], r"line \d+: the file ends early"),
        ("a.igs", lambda texts: texts[".igs"][:2000], r"line \d+: the file ends early"),
        ("a.step", lambda texts: texts[".igs"], "this is an IGES file, not STEP; rename"),
        ("a.igs", lambda texts: texts[".step"], "this is a STEP file, not IGES; rename"),
        ("a.stp", lambda _: "solid cube\nendsolid\n", "line 1: not STEP.*an STL mesh"),
        ("a.stp", lambda _: "ISO-10303-21;\n((('\nEND-ISO-10303-21;", "not valid STEP|no faces"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(texts, name, content, cause, tmp_path):
    with pytest.raises(RtbError, match=f"{name}.*({cause})"):
        read(saved(tmp_path, name, content(texts)))


def test_curves_alone_are_refused_unless_they_are_asked_for(tmp_path):
    line = BRepBuilderAPI_MakeEdge(gp_Pnt(), gp_Pnt(1, 2, 3)).Edge()
    for path in written(line, tmp_path / "line.step"), shapes.as_iges(line, tmp_path / "line.igs"):
        with pytest.raises(RtbError, match="no faces, at most curves"):
            read(path)
        (curve,) = finish(read_assembly(path, None, curves=True)).nodes[-1].curves
        np.testing.assert_allclose(curve.runs[0], [np.linspace((0, 0, 0), (1, 2, 3), 4)])


def test_triangles_are_shaded_smooth_and_yield_to_their_exact_body(tmp_path):
    pin = rod(2, 5, (0, 0, 0))
    BRepMesh_IncrementalMesh(pin, 0.01)
    path = with_settings(pin, tmp_path / "rod.step", schema="AP242DIS", tessellated="On")
    both = describe(read(path))
    assert (both.volume, both.notes) == (pytest.approx(PIN, 1e-4), ())
    exact = r"#\d+ = (ADVANCED_FACE|CLOSED_SHELL|MANIFOLD_SOLID_BREP)[^;]*;"
    surface = read(saved(tmp_path, "mesh.step", re.sub(exact, "", path.read_text())))
    mesh = tessellate(surface)
    assert describe(surface).volume == pytest.approx(PIN, 0.01)
    assert len(mesh.triangles) == len(surface)
    assert not np.ptp(mesh.vertices[mesh.sharp_edges][..., 2], axis=1).any()


def test_a_face_without_a_surface_is_counted_and_named(texts, tmp_path):
    text = re.sub(r"= PLANE\([^;]*;", "= PLANE('',$);", texts[".step"], count=1)
    surface = read(saved(tmp_path, "pin.step", text))
    assert (surface.faces.skipped, len(np.unique(surface.faces.numbers))) == (1, 2)
    assert re.search(r"could not build the face #\d+", " ".join(surface.notes))


def test_a_face_far_from_its_edges_is_named(texts, tmp_path):
    text = re.sub(r"(CYLINDRICAL_SURFACE\([^;]*),2\.\)", r"\1,2.3)", texts[".step"])
    surface = read(saved(tmp_path, "pin.step", text))
    assert surface.faces.errors.max() == pytest.approx(0.3, rel=0.15)
    assert re.search(r"has gaps of up to \d\.\d% of its size, closed at face 0", surface.notes[-1])


@pytest.mark.parametrize(("radius", "cause"), [("9.", "do not lie on"), ("1.E30", "too large")])
def test_a_face_that_makes_no_sense_is_rough_by_name(texts, radius, cause, tmp_path):
    text = re.sub(r"(CYLINDRICAL_SURFACE\([^;]*),2\.\)", rf"\1,{radius})", texts[".step"])
    surface = read(saved(tmp_path, "pin.step", text))
    assert (surface.faces.skipped, surface.faces.rough, describe(surface).open_edges) == (0, 1, 0)
    assert re.search(f"only rough patches for face 0 .*{cause}", " ".join(surface.notes))


@pytest.mark.parametrize("external", [False, True])
def test_an_assembly_keeps_its_tree_names_and_colours(external, tmp_path):
    path = write_assembly(tmp_path / "hinge.step", external)
    assembly = finish(read_assembly(path, None))
    assert [part.name for part in assembly.parts] == ["Pin", "Block"]
    assert [(node.parent, node.part) for node in assembly.nodes] == [
        (-1, -1),
        (0, 0),
        (0, 0),
        (0, 1),
    ]
    assert assembly.world_matrices()[:, 0, 3].tolist() == [0, 0, 10, 20]
    assert assembly.parts[0].colours == ((1, 0, 0, 1), None)
    assert describe(read(path)).volume == pytest.approx(2 * PIN + 6)


def test_a_missing_external_part_is_named_and_the_rest_is_read(tmp_path):
    path = write_assembly(tmp_path / "hinge.step", external=True)
    next(tmp_path.glob("Pin*")).rename(tmp_path / "PIN.STP")
    next(tmp_path.glob("Block*")).unlink()
    surface = read(path)
    assert (describe(surface).volume, surface.faces.skipped) == (pytest.approx(2 * PIN), 1)
    assert "'Block.stp' is not in the folder" in " ".join(surface.notes)


@pytest.mark.parametrize(
    ("usages", "cause"),
    [
        ([(n, n + 1) for n in range(40)] * 2, "more than the limit of 100,000 members"),
        ([(n, n + 1) for n in range(200)], "deeper than the limit of 100 levels"),
        ([(0, 1), (1, 2), (2, 1)], "contains itself"),
    ],
)
def test_an_assembly_beyond_the_limits_never_reaches_the_kernel(usages, cause):
    lines = (
        f"#{1000 + n}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',#{a},#{b},$);"
        for n, (a, b) in enumerate(usages)
    )
    text = "\n".join(["ISO-10303-21;", "DATA;", *lines, "ENDSEC;", "END-ISO-10303-21;"])
    with pytest.raises(RtbError, match=cause):
        step.staged_step(text.encode(), None)


def test_a_file_beyond_the_limits_is_refused_by_its_unpacked_size(texts, tmp_path, monkeypatch):
    text = texts[".step"].encode()
    packed = saved(tmp_path, "pin.stpZ", gzip.compress(text))
    monkeypatch.setattr(sources, "MAX_CAD_BYTES", len(text) - 1)
    monkeypatch.setattr(refusals, "MAX_CAD_FACES", 2)
    for path in packed, saved(tmp_path, "pin.step", text):
        with pytest.raises(RtbError, match=f"more than the limit of {len(text) - 1:,} bytes"):
            sources.source_at(path).read()
    with pytest.raises(RtbError, match="more than the limit of 2 faces"):
        step.staged_step(text, None)
    monkeypatch.setattr(refusals, "machine_memory", lambda: 8e9)
    with pytest.raises(RtbError, match=r"its 2,000 MB takes at least 16\.0 GB .* is 8\.0 GB"):
        refusals.check_memory(2 * 10**9)


def test_the_host_outlives_a_crash_a_hang_and_a_cancel(texts, tmp_path, monkeypatch):
    path, children = saved(tmp_path, "pin.step", texts[".step"]), []

    def begun():
        pool.stop_workers()
        steps = read_steps(path)
        next(steps)
        children.extend(pool._hired)
        return steps

    steps = begun()
    os.kill(children[-1].pid, 9)
    with pytest.raises(RtbError, match=r"pin\.step: its process crashed while"):
        finish(steps)
    begun().close()
    with monkeypatch.context() as patch:
        patch.setenv(pool.PATIENCE_VARIABLE, "0.1")
        with pytest.raises(RtbError, match=r"was still .* and was stopped; .*RTB_CAD_SECONDS"):
            finish(begun())
    assert [child._child.wait(5) for child in children] == [-9] * 3
    assert describe(read(path)).volume == pytest.approx(PIN)


def test_without_the_kernel_the_message_has_the_command(texts, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OCP", None)
    with pytest.raises(RtbError, match=r"pin\.step.*pip install"):
        read(saved(tmp_path, "pin.step", texts[".step"]))


def test_an_extension_whose_kernel_was_deleted_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OCP", None)
    monkeypatch.setattr(loading, "__name__", "bl_ext.user_default.rtb.core.cad.kernel.loading")
    monkeypatch.setattr(loading, "__file__", str(tmp_path / "core/cad/kernel/loading.py"))
    assert "none for its platform" in loading.missing_kernel()
    (tmp_path / "wheels").mkdir()
    saved(tmp_path / "wheels", "cadquery_ocp_novtk-8.0.0-cp311-cp311-win_amd64.whl", b"")
    assert re.search("another extension.*deletes it.*reinstall", loading.missing_kernel())


def test_a_program_that_uses_gmsh_outlives_a_kernel_that_ended(texts, tmp_path):
    code = """
import os, sys, gmsh, rtb.core
from rtb.core.workers import pool
rtb.core.read(sys.argv[1])
gmsh.initialize()
os.kill(pool._idle[0].pid, 9)
rtb.core.read(sys.argv[1])
"""
    path = saved(tmp_path, "pin.step", texts[".step"])
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 0
