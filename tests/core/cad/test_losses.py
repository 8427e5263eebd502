"""Nothing of a CAD file is lost without a word, however its text is written or spread out."""

import gzip
import re
import unicodedata
import zipfile

import numpy as np
import pytest
from assemblies import Copy, Product, block, write_assembly
from hypothesis import given, settings
from hypothesis import strategies as st
from models import ROOT
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopLoc import TopLoc_Location
from rtb.core import RtbError, describe, read
from rtb.core.arrays import finish
from rtb.core.cad.kernel.shapes import compound
from rtb.core.formats.cad import open_cad
from rtb.core.formats.cad_text.step import staged_step

DATA = ROOT / "tests/data/cases"
CUBE, BRICK = Product("Cube", block(10, 10, 10)), Product("Brick", block(1, 2, 3))


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    """An assembly of volume 1012, its cube alone, and the assembly without the cube's shape."""
    path = tmp_path_factory.mktemp("texts") / "a.step"
    copies = [Copy(BRICK, (20, 0, 0)), Copy(BRICK, (30, 0, 0)), Copy(CUBE)]
    whole = write_assembly(Product("Top", copies=copies), path).read_text()
    start = whole.index("PRODUCT('Cube'")
    hollow = re.sub(r"ADVANCED_BREP_(SHAPE_REP\w+\('',\(#\d+),#\d+", r"\1", whole[start:])
    hollow = re.sub(r"#\d+ = (MANIFOLD_SOLID_BREP|CLOSED_SHELL)[^;]*;", "", hollow)
    cube = write_assembly(CUBE, path).read_text()
    return {"whole": whole, "cube": cube, "hollow": whole[:start] + hollow}


def saved(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding)
    return path


def added(text, lines):
    return text.replace("ENDSEC;\nEND-ISO", f"{lines}\nENDSEC;\nEND-ISO")


def referring(text, name, style="file", product="Cube"):
    """The product's shape lies in the file of this name, said in one of three ways."""
    number = int(re.search(rf"#(\d+) = PRODUCT\('{product}'", text)[1]) - 2
    if style == "ap203":
        pattern = rf"(#{number} = PRODUCT_DEFINITION)(\([^;]*)\);"
        text = re.sub(pattern, r"\1_WITH_ASSOCIATED_DOCUMENTS\2,(#9002));", text)
        return added(text, f"#9001=DOCUMENT_TYPE('');#9002=DOCUMENT('7','{name}','',#9001);")
    lines = f"""#9001=DOCUMENT_TYPE('');#9003=APPLIED_DOCUMENT_REFERENCE(#9002,'',(#{number}));
    #9002=DOCUMENT_FILE('{name if style == "file" else "doc7"}','',$,#9001,'',$);"""
    if style == "source":
        lines += f"""#9004=APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT('',#9005,#9006,(#9002));
        #9005=IDENTIFICATION_ROLE('',$);#9006=EXTERNAL_SOURCE(IDENTIFIER('{name}'));"""
    return added(text, lines)


def figures(path, **options):
    report = describe(read(path, **options))
    return round(report.area if report.volume is None else report.volume, 6), report.skipped_faces


@settings(max_examples=15)
@given(name=st.text("ab'(),;#=/*\\ $äß底😀", min_size=1, max_size=12).filter(str.strip))
def test_any_name_arrives_and_costs_nothing(texts, tmp_path_factory, name):
    written = "'" + name.replace("\\", "\\\\").replace("'", "''") + "'"
    text = texts["whole"].replace("PRODUCT('Cube','Cube'", f"PRODUCT('Cube',{written}")
    text = text.replace("MANIFOLD_SOLID_BREP(''", f"MANIFOLD_SOLID_BREP({written}")
    cad = finish(open_cad(saved(tmp_path_factory.mktemp("name") / "a.step", text)))
    assert (cad.skipped_faces, cad.notes) == (0, ())
    assert [(part.name, part.face_count) for part in cad.parts] == [
        ("Brick", 6),
        (" ".join(name.split()), 6),
    ]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("BREP(''", "BREP('Pipe (6'')'"),
        lambda text: text.replace("'Brick','',#", "'Pipe 6'', steel','',#"),
        lambda text: text.replace("DATA;", "DATA('one',('AUTOMOTIVE_DESIGN'));"),
        lambda text: text.replace("\n#99 =", "\nENDSEC;\nDATA('two',('CONFIG'));\n#99 ="),
        lambda text: text.replace("DATA;", "DATA; /* it's a comment; #1=X() */"),
        lambda text: text.replace("'Top','Top'", "'Bob's top','Bob's top'"),
        lambda text: text.replace("'Cube','Cube'", "'Cube','Cube 6''"),
        lambda text: text.replace("'Cube','Cube'", "'ENDSEC','END-ISO-10303-21;'"),
        lambda text: referring(text, "a.step", product="Top"),
        lambda text: referring(text, "drawing.stp"),
    ],
    ids=[
        "quote",
        "comma",
        "named data",
        "two sections",
        "comment",
        "lone",
        "last",
        "words",
        "itself",
        "document",
    ],
)
def test_text_that_a_reader_could_mistake_arrives_whole(texts, edit, tmp_path):
    assert edit(texts["whole"]) != texts["whole"]
    assert figures(saved(tmp_path / "a.step", edit(texts["whole"]))) == (1012, 0)


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        (r"MANIFOLD_SOLID_BREP\(", "UNHEARD_OF_SOLID(", 6),
        (r"CLOSED_SHELL\('',", "CLOSED_SHELL('',,", 6),
        (r"ADVANCED_FACE\(", "UNHEARD_OF_FACE(", 1),
        (r"(ADVANCED_BREP_SHAPE_REPRESENTATION\('',\(#\d+),#\d+", r"\1", 6),
        (r"DATA;", "DATA;#9001=EXTRUDED_FACE_SOLID('',#9002,#13,5.);", 1),
    ],
)
def test_faces_that_reach_no_part_are_counted_whatever_the_cause(texts, old, new, lost, tmp_path):
    surface = read(saved(tmp_path / "a.step", re.sub(old, new, texts["whole"], count=1)))
    assert surface.faces.skipped == lost
    assert re.search(r"could not build .*#\d+", " ".join(surface.notes))


@pytest.mark.parametrize(
    ("written", "name", "style", "encoding"),
    [
        ("cube.p21", "cube.p21", "file", "utf-8"),
        ("cube.stp", "CUBE.STP", "source", "utf-8"),
        ("C:\\\\work\\\\cube.stp", "cube.stp", "ap203", "utf-8"),
        ("parts/cu\nbe.stp", "Parts/cube.stp", "file", "utf-8"),
        ("Geh\\S\\duse.stp", "Gehäuse.stp", "file", "utf-8"),
        (
            "Geh\\X2\\00E4\\X0\\use.stp",
            unicodedata.normalize("NFD", "Gehäuse.stp"),
            "file",
            "utf-8",
        ),
        ("底座.stp", "底座.stp", "file", "gbk"),
        ("表.stp", "表.stp", "file", "cp932"),
    ],
)
def test_an_external_part_is_found(texts, written, name, style, encoding, tmp_path):
    saved(tmp_path / name, texts["cube"])
    path = saved(tmp_path / "a.step", referring(texts["hollow"], written, style), encoding)
    assert figures(path) == (1012, 0)
    assert not re.search(rb"DOCUMENTS|DOCUMENT_REF", staged_step(path.read_bytes(), None).text)


@pytest.mark.parametrize("is_there", [False, True])
def test_an_external_part_of_another_kind_is_counted_and_named(texts, is_there, tmp_path):
    if is_there:
        saved(tmp_path / "cube.jt", "Version 9.5 JT")
    surface = read(saved(tmp_path / "a.step", referring(texts["hollow"], "cube.jt")))
    assert (surface.faces.skipped, describe(surface).volume) == (1, pytest.approx(12))
    assert "external parts are missing: 'cube.jt'" in surface.notes[0]


@pytest.mark.parametrize("written", ["../cube.stp", "{folder}/cube.stp"])
def test_a_part_from_outside_the_folder_gets_a_note(texts, written, tmp_path):
    cube = saved(tmp_path / "cube.stp", texts["cube"])
    text = referring(texts["hollow"], written.format(folder=tmp_path))
    surface = read(saved(tmp_path / "model/a.step", text))
    assert describe(surface).volume == pytest.approx(1012)
    assert surface.notes == (f"a part was read from outside the model's folder: {cube.resolve()}",)


def test_copies_through_external_files_count_against_the_limit(texts, tmp_path):
    usage = re.search(r"(?s).*(#\d+ = CONTEXT_DEPENDENT.*?NEXT_ASSEMBLY[^;]*;)", texts["hollow"])[1]
    own = re.findall(r"#(\d+) =", usage)
    more = "".join(re.sub(rf"#({'|'.join(own)})\b", rf"#\g<1>00{n}", usage) for n in range(9))
    for level in range(6):
        saved(
            tmp_path / f"{level}.stp", referring(added(texts["hollow"], more), f"{level + 1}.stp")
        )
    with pytest.raises(RtbError, match="more than the limit of 100,000 members"):
        read(tmp_path / "0.stp")
    saved(tmp_path / "5.stp", referring(texts["hollow"], "4.stp"))
    with pytest.raises(RtbError, match=r"contains itself|limit of 100,000"):
        read(tmp_path / "4.stp")


@pytest.mark.parametrize(
    "name", ["million_mapped.step", "million_subfigures.igs", "iges_cycle.igs"]
)
def test_too_many_copies_are_refused_with_the_limit(name):
    with pytest.raises(RtbError, match=f"{name}: its assembly .* the limit of 100"):
        read(DATA / name)


@pytest.mark.parametrize(("name", "kind"), [("block", 150), ("array", 412), ("external", 416)])
def test_iges_entities_that_the_kernel_passes_over_are_counted_and_named(name, kind):
    surface = read(DATA / f"iges_{name}.igs")
    assert (surface.faces.skipped, f"(type {kind}," in surface.notes[0]) == (1, True)


def test_an_iges_surface_that_only_an_unread_entity_holds_is_counted(tmp_path):
    lines = (DATA / "iges_array.igs").read_text().splitlines()
    lines[3] = lines[3].replace("00010000D", "00000000D")
    text = (
        "\n".join(lines)
        .replace("308,0,4HUnit,1,1;", "308,0,4HUnit,0;  ")
        .replace("412,3,", "412,1,")
    )
    with pytest.raises(
        RtbError, match=r"no usable face.*entity at D1, the entity at D7 \(type 412"
    ):
        read(saved(tmp_path / "a.igs", text))


def test_an_iges_model_scale_gives_the_true_size():
    assert figures(DATA / "iges_model_scale.igs") == (64, 0)


@pytest.mark.parametrize("scale", [1.0, 2.5])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_copy_is_scaled_and_mirrored_as_the_standard_says(texts, scale, sense, tmp_path):
    operator = f"""CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',#9001,#9002,#9003,{scale},#9004);
    #9001=DIRECTION('',(0.,1.,0.));#9002=DIRECTION('',({-sense}.,0.,0.));
    #9003=CARTESIAN_POINT('',(-50.,7.,0.));#9004=DIRECTION('',(0.,0.,1.));"""
    text = re.sub(r"ITEM_DEFINED_TRANSFORMATION[^;]*;", operator, texts["whole"], count=1)
    path = saved(tmp_path / "a.step", text)
    axes = scale * np.array([[0, -sense, 0], [1, 0, 0], [0, 0, 1]])
    np.testing.assert_allclose(finish(open_cad(path)).nodes[1].matrix[:3], np.c_[axes, (-50, 7, 0)])
    assert figures(path) == (1006 + 6 * scale**3, 0)


def test_copies_that_the_kernel_scaled_or_mirrored_stay_right(tmp_path):
    larger, mirror, writer = gp_Trsf(), gp_Trsf(), STEPControl_Writer()
    larger.SetScale(gp_Pnt(5, 0, 0), 2)
    mirror.SetMirror(gp_Ax2(gp_Pnt(7, 0, 0), gp_Dir(1, 0, 0)))
    copies = [BRICK.shape.Moved(TopLoc_Location(motion), False) for motion in (larger, mirror)]
    writer.Transfer(compound(copies), STEPControl_AsIs)
    writer.Write(str(tmp_path / "a.step"))
    np.testing.assert_allclose(
        read(tmp_path / "a.step").extent, [[-5, 0, 0], [14, 4, 6]], atol=1e-9
    )


def test_archives_are_read_with_the_parts_that_they_hold(texts, tmp_path):
    for name in "a.stpZ", "a.step.gz", "a.step":
        (tmp_path / name).write_bytes(gzip.compress(texts["whole"].encode()))
        assert figures(tmp_path / name) == (1012, 0)
    with zipfile.ZipFile(tmp_path / "top.stpZ", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("parts/cube.stp", texts["cube"])
        archive.writestr("Top.stp", referring(texts["hollow"], "parts/cube.stp"))
    assert figures(tmp_path / "top.stpZ") == (1012, 0)
    for name in "a.stpZ", "top.stpZ":
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:500])
        with pytest.raises(RtbError, match=f"{name}: this archive cannot be unpacked"):
            read(tmp_path / name)
