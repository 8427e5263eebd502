"""What a CAD file says about its parts: bodies, names, what is hidden, triangles and curves."""

import re

import numpy as np
import pytest
from assemblies import RED, Copy, Product, block, write_assembly
from cad_models import written
from models import ROOT
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Circ, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Quantity import Quantity_Color
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool
from rtb.core import RtbError, describe, read
from rtb.core.arrays import finish
from rtb.core.bezier.basis import curve_basis
from rtb.core.cad.kernel.shapes import compound
from rtb.core.formats.cad import open_cad, read_assembly
from rtb.core.formats.cad_text.code_pages import chosen_encoding

DATA = ROOT / "tests/data/cases"
BRICK = Product("Brick", block(1, 2, 3))


def edited(source, path, edit, encoding="utf-8"):
    path.write_text(edit(source.read_text()), encoding)
    return path


def opened(path, **options):
    return finish(open_cad(path, **options))


def test_bodies_have_their_names_and_on_request_a_part_each():
    (part,) = finish(read_assembly(DATA / "multibody_named_solids.step", None)).parts
    names = ["Base", "Lid", "Button"]
    assert [(b.name, len(b.faces)) for b in part.bodies] == list(zip(names, (6, 6, 3), strict=True))
    cad = opened(DATA / "multibody_named_solids.step", bodies=True)
    assert [(node.name, node.parent, node.part) for node in cad.nodes] == [
        ("Case", -1, -1),
        *((name, 0, number) for number, name in enumerate(names)),
    ]


def test_a_named_face_keeps_its_name_through_healing(tmp_path):
    path = written(BRepPrimAPI_MakeCylinder(2, 5).Shape(), tmp_path / "pipe.step")
    names = iter(["NONE", "inlet", ""])
    edited(path, path, lambda t: re.sub(r"(?<=ADVANCED_FACE\(')", lambda _: next(names), t))
    surface = read(path)
    named = np.array([label.face_name for label in surface.faces.legend])[surface.faces.labels]
    heights = surface.evaluate([0.3, 0.3])[:, 0, 2]
    assert set(named) == {"", "inlet"}
    np.testing.assert_array_equal(named == "inlet", heights > 5 - 1e-9)


def test_copies_have_their_own_names_unless_those_are_made_up(tmp_path):
    names = "R7", "NAUO4", "=>[0:1:1:2]", "12", "Brick", "Next assembly relationship"
    copies = [Copy(BRICK, (5 * n, 0, 0), name=name) for n, name in enumerate(names)]
    cad = opened(write_assembly(Product("Board", copies=copies), tmp_path / "a.step"))
    assert [(n.name, n.instance) for n in cad.nodes[1:]] == [("Brick", "R7")] + [("Brick", "")] * 5


def test_a_solid_may_be_called_shell(tmp_path):
    copies = [Copy(Product(name, block(1, 1, 1)), (5, 0, 0)) for name in ("SHELL", "SOLID")]
    path = write_assembly(Product("Pump", copies=copies), tmp_path / "a.step")
    assert [part.name for part in opened(path).parts] == ["SHELL", "Pump"]
    edited(path, path, lambda text: text.replace("with UNIT and UNCERTAINTY", ""))
    assert [part.name for part in opened(path).parts] == ["SHELL", "SOLID"]


@pytest.mark.parametrize(
    ("name", "figure", "shown", "whole"),
    [("hidden_part.step", "volume", 250 * np.pi, 27785.4), ("iges_blanked.igs", "area", 1, 10001)],
)
def test_hidden_parts_are_left_out_with_a_note(name, figure, shown, whole):
    report = describe(read(DATA / name))
    assert (getattr(report, figure), report.skipped_faces) == (pytest.approx(shown, 1e-4), 0)
    assert "the file hides them: 1 part" in report.notes[0]
    assert getattr(describe(read(DATA / name, hidden=True)), figure) == pytest.approx(whole, 1e-4)


def test_one_copy_may_be_hidden_and_another_shown(tmp_path):
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    top, inner, brick = tool.NewShape(), tool.NewShape(), tool.AddShape(BRICK.shape, False)
    colours.SetColor(brick, Quantity_Color(), XCAFDoc_ColorSurf)
    for x, (whole, part) in enumerate(
        [(inner, brick), (top, inner), (top, brick), (top, brick)], 1
    ):
        motion = gp_Trsf()
        motion.SetTranslation(gp_Vec(5 * x, 0, 0))
        copy = tool.AddComponent(whole, part, TopLoc_Location(motion))
        colours.SetColor(copy, Quantity_Color(), XCAFDoc_ColorSurf)  # Else the writer crashes.
        colours.SetVisibility(copy, x % 2 == 1)
    tool.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    writer.Transfer(document)
    writer.Write(str(tmp_path / "a.step"))
    assert [node.hidden for node in opened(tmp_path / "a.step").nodes] == [0, 1, 1, 0, 1]


def test_a_blanked_copy_of_an_iges_subfigure_is_hidden(tmp_path):
    def edit(text):
        text = text.replace("00000000D      7", "01000000D      7")
        return re.sub(
            r"412,.{60}", "408,3,5.0,0.0,0.0,1.0;".ljust(64), text.replace("     412", "     408")
        )

    cad = opened(edited(DATA / "iges_array.igs", tmp_path / "a.igs", edit))
    standing = [(node.matrix[0, 3], node.hidden) for node in cad.nodes if node.part >= 0]
    assert sorted(standing) == [(0, False), (5, True)]


@pytest.mark.parametrize("bodies", [False, True])
def test_a_body_on_a_hidden_layer_gets_a_hidden_node(bodies, tmp_path):
    layer = "DATA;#9001=PRESENTATION_LAYER_ASSIGNMENT('off','',(#165));#9002=INVISIBILITY((#9001));"
    source = DATA / "multibody_named_solids.step"
    cad = opened(
        edited(source, tmp_path / "a.step", lambda t: t.replace("DATA;", layer)), bodies=bodies
    )
    assert [node.name for node in cad.nodes if node.hidden] == ["Lid"]
    assert sorted(part.face_count for part in cad.parts) == ([3, 6, 6] if bodies else [6, 9])


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("gbk", ["装配体", "底座", "螺栓2"]),
        ("cp1251", ["Сборка", "Корпус", "ВАЛ 2"]),
        ("cp932", ["組立品", "ベース", "表ボルト2"]),
        ("cp950", ["組合件", "底座", "螺絲功能2"]),
        ("cp949", ["조립품", "베이스", "볼트 고정판"]),
        ("cp1252", ["Gehäuse", "Größe Ø5", "Pièce 90°"]),
    ],
)
def test_names_in_a_code_page_are_guessed_with_a_note_or_read_as_told(page, names, tmp_path):
    copies = [Copy(Product(name, block(1, 1, 1))) for name in ("N1", "N2")]
    path = write_assembly(Product("N0", copies=copies), tmp_path / "a.step")
    edited(path, path, lambda t: re.sub(r"'N(\d)'", lambda n: f"'{names[int(n[1])]}'", t), page)
    guessed, told = opened(path), opened(path, encoding=page)
    assert [node.name for node in guessed.nodes] == [node.name for node in told.nodes] == names
    assert (f"read as {page}" in guessed.notes[0], told.notes) == (True, ())


def test_an_encoding_that_is_unknown_or_does_not_fit_is_named():
    for name in "klingon", "utf-16", "hex":
        with pytest.raises(RtbError, match=f"encoding must be a code page.*not '{name}'"):
            read(DATA / "hidden_part.step", encoding=name)
    assert "not in the encoding gbk" in chosen_encoding([b"Geh\xe4 2"], "gbk")[1][0]


def test_a_key_follows_geometry_and_colours_and_nothing_else(tmp_path):
    def keys(*products):
        copies = [Copy(p, (len(products) * n, 0, 0)) for n, p in enumerate(products, 1)]
        path = write_assembly(Product("Top", copies=copies), tmp_path / "a.step")
        return [part.key for part in opened(path).parts]

    others = Product("Brick", block(1, 2, 4)), Product("Brick", block(1, 2, 3), RED)
    *changed, renamed = keys(*others, Product("Stone", block(1, 2, 3)))
    assert keys(BRICK) == [renamed] and len({*changed, renamed}) == 3


def test_tessellated_parts_arrive_alone_or_beside_exact_ones():
    alone = describe(read(DATA / "tessellated_only.step"))
    assert (alone.volume, alone.patches, len(alone.notes)) == (pytest.approx(6000), 12, 1)
    mixed = read(DATA / "tessellated_beside_exact.step")
    assert (mixed.group_names, mixed.faces.skipped) == (("Exact", "Scan"), 0)
    assert describe(mixed).volume == pytest.approx(1000 + 250 * np.pi, 1e-4)


def test_free_curves_come_on_request_and_else_a_note():
    path = DATA / "curves_beside_solid.step"
    assert "2 free curves" in read(path).notes[0]
    cad = opened(path, curves=True)
    ((curve,),) = [node.curves for node in cad.nodes if node.curves]
    assert (curve.name, [run.shape for run in curve.runs], cad.notes) == (
        "Cable path",
        [(2, 4, 3)],
        (),
    )


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_a_free_curve_is_one_smooth_run_within_the_tolerance(tolerance, tmp_path):
    circle = gp_Circ(gp_Ax2(), 30)
    arcs = [
        BRepBuilderAPI_MakeEdge(circle, *ends).Edge() for ends in ((2, 4), (0, 2), (4, 2 * np.pi))
    ]
    line = BRepBuilderAPI_MakeEdge(gp_Pnt(0, 0, 5), gp_Pnt(0, 0, 9)).Edge()
    path = written(compound([*arcs, line]), tmp_path / "ring.step")
    cad = opened(path, unit="cm", curves=True, tolerance=tolerance)
    ring, _ = sorted(
        (r for n in cad.nodes for c in n.curves for r in c.runs), key=len, reverse=True
    )
    errors = np.linalg.norm(curve_basis(3, np.linspace(0, 1, 50)) @ ring, axis=2) - 3
    assert tolerance / 200 < np.abs(errors).max() <= tolerance
    np.testing.assert_array_equal(ring[:, 3], np.roll(ring[:, 0], -1, axis=0))
    turns = np.cross(ring[:, 3] - ring[:, 2], np.roll(ring[:, 1] - ring[:, 0], -1, axis=0))
    assert np.abs(turns).max() < 1e-9
