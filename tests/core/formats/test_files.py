"""What holds for every format: ordinary spellings, damage, round trips and safe writing."""

import codecs
import errno
import gzip
import re
from pathlib import Path

import models
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rtb.core import RtbError, convert, read, tessellate, write
from rtb.core.bezier.basis import lattice
from rtb.core.formats import PATCH_SUFFIXES
from rtb.core.formats.files import write_atomically

SQUARE = "0 0 0.5\n0 1 0\n1 0 -0.25\n1 1 0.000001\n"
SAMPLES = {
    ".json": (Path(__file__).parent / "data" / "version1.json").read_text("utf-8"),
    ".bv": f"Group 1 Süd\n4 1\n{SQUARE}11 1\n0 0 0 1\n2 0 0 2\n0 3 0 3\n1 1 1\n0 0 0\n1 0\n",
    ".bpt": f"2\n1 1\n{SQUARE}1 1\n{SQUARE}",
    ".obj": "g Süd\nvp 0 0\nvp 1 0\nvp 1 1\nvp 0 1\ncstype rat bspline\ndeg 1 1\ncurv2 1 2 3 4 1\n"
    + re.sub(r"(.+)", r"v \1 2", SQUARE)
    + "surf 0 1 0 1 1 2 3 4\nparm u 0 0 1 1\nparm v 0 0 1 1\ntrim 0 4 1\nend\n",
    ".msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    + '$PhysicalNames\n1\n2 1 "Süd"\n$EndPhysicalNames\n'
    + "$Nodes\n4\n"
    + "".join(f"{tag} {point}\n" for tag, point in enumerate(SQUARE.splitlines(), 1))
    + "$EndNodes\n$Elements\n2\n1 3 2 1 1 1 2 4 3\n2 4 0 1 2 3 4\n$EndElements\n",
    ".vtu": f"""<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="UnstructuredGrid"><UnstructuredGrid>
<Piece NumberOfPoints="4" NumberOfCells="1">
<CellData HigherOrderDegrees="Süd"><DataArray Name="Süd"> 1 1 0 </DataArray></CellData>
<Points><DataArray type="Float64" format="ascii">\n{SQUARE}</DataArray></Points><Cells>
<DataArray Name="connectivity"> 0 2 3 1 </DataArray><DataArray Name="offsets"> 4 </DataArray>
<DataArray Name="types"> 77 </DataArray></Cells></Piece></UnstructuredGrid></VTKFile>\n""",
}
SPELLINGS = {
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF and Ctrl-Z": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(r" (?=[-\d])", "\t ", text),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n").rstrip(),
    "short numbers": lambda text: text.replace("0.000001", "1E-006").replace(" 0.5", " .5"),
}
PLAIN_TEXT_SPELLINGS = {
    "comments": lambda text: "# 3 patches, group 1\n" + text.replace("\n", " # 1,5\n"),
    "title": lambda text: "2 patches of a teapot\n=====\n" + text,
    "capitals": lambda text: text.upper().replace("SÜD", "Süd"),
    "typeset": lambda text: text.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
    "Fortran": lambda text: text.replace("0.000001", "1.0D-06"),
}
CASES = [(suffix, name) for suffix in SAMPLES for name in SPELLINGS]
CASES += [
    (suffix, name) for suffix in (".bv", ".bpt", ".obj", ".msh") for name in PLAIN_TEXT_SPELLINGS
]
WRONG_WORDS = "", "0", "-1", "2", "41", "1e308", "1e-320", "nan", "-inf", "9" * 30, "x", "[]", "{}"


def names(surface):
    return [surface.group_names[group] for group in surface.groups]


@pytest.mark.parametrize(("suffix", "spelling"), CASES)
def test_ordinary_files_give_the_clean_result(suffix, spelling, read_as):
    clean = read_as(suffix, SAMPLES[suffix])
    found = read_as(suffix.upper(), (SPELLINGS | PLAIN_TEXT_SPELLINGS)[spelling](SAMPLES[suffix]))
    np.testing.assert_array_equal(found.evaluate(lattice(3)), clean.evaluate(lattice(3)))
    assert names(found) == names(clean)


def test_a_guessed_code_page_is_noted(read_as):
    assert "Windows-1252" in read_as(".bv", SAMPLES[".bv"].encode("cp1252")).notes[0]


@pytest.mark.parametrize("suffix", [".json", ".bv", ".vtu"])
@given(seed=st.integers(0, 2**32), degrees=st.lists(st.integers(1, 9), min_size=1, max_size=8))
def test_round_trip(suffix, seed, degrees, assorted, tmp_path):
    surface, path = assorted(seed, degrees), tmp_path / f"pièce à part{suffix}"
    write(surface, path)
    again = read(str(path))
    assert again.degrees.tolist() == degrees
    assert (names(again), again.notes) == (names(surface), ())
    np.testing.assert_allclose(again.evaluate(lattice(9)), surface.evaluate(lattice(9)), atol=1e-14)


def assert_reads_or_is_refused(read_as, suffix, content):
    try:
        surface = read_as(suffix, content)
    except RtbError as error:
        assert f"model{suffix}" in str(error)
        assert str(error).isprintable()
    else:
        assert np.isfinite(surface.evaluate(lattice(2))).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", SAMPLES)
@settings(max_examples=150)
@given(edits=st.lists(st.tuples(st.integers(0, 999), st.sampled_from(WRONG_WORDS)), max_size=3))
def test_wrong_words_raise_only_our_error(suffix, edits, read_as):
    pieces = re.split(r"([-\w.]+)", SAMPLES[suffix])
    for place, word in edits:
        pieces[2 * (place % (len(pieces) // 2)) + 1] = word
    assert_reads_or_is_refused(read_as, suffix, "".join(pieces))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", SAMPLES)
@settings(max_examples=100)
@given(data=st.data())
def test_damaged_bytes_raise_only_our_error(suffix, data, read_as, assorted, tmp_path):
    content = SAMPLES[suffix].encode()
    if suffix in PATCH_SUFFIXES and data.draw(st.booleans()):
        write(
            convert(assorted(0, (1, 2)), 2).surface if suffix == ".msh" else assorted(0, (1, 2)),
            tmp_path / f"whole{suffix}",
        )
        content = (tmp_path / f"whole{suffix}").read_bytes()
    start = data.draw(st.sampled_from(range(len(content))))
    stop = start + data.draw(st.sampled_from([0, 1, 4, 30, len(content)]))
    damaged = content[:start] + data.draw(st.binary(max_size=4)) + content[stop:]
    assert_reads_or_is_refused(read_as, suffix, damaged)


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        (".bv", b" \n", "the file is empty"),
        (".bv", b"3 1\n\x89\0\0\x01x", "line 2: expected text, found binary data"),
        (".bv", "3 1\n0".encode("utf-16")[:-1], "line 2: broken or cut-off UTF-16"),
        (".json", gzip.compress(b"{}", mtime=0), "gzip archive; unpack it first"),
        (".3mf", b"3MF", ".3mf files cannot be read; use one of .json"),
    ],
)
def test_other_content_is_explained(suffix, content, cause, read_as):
    with pytest.raises(RtbError, match=cause):
        read_as(suffix, content)


def test_system_errors_become_ours(tmp_path):
    (tmp_path / "folder.bv").mkdir()
    for name in ("missing/a.bv", "folder.bv"):
        with pytest.raises(RtbError, match="bv: cannot be read"):
            read(tmp_path / name)
        with pytest.raises(RtbError, match=r"bv: cannot be written: .*folder"):
            write(models.sphere(), tmp_path / name)


def test_a_file_beyond_the_limit_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr("rtb.core.formats.files.MAX_FILE_BYTES", 10)
    (tmp_path / "a.bpt").write_text(SAMPLES[".bpt"])
    with pytest.raises(RtbError, match="bytes are more than the limit of 10"):
        read(tmp_path / "a.bpt")


def test_the_item_must_suit_the_format(tmp_path):
    with pytest.raises(RtbError, match="a mesh has no patches"):
        write(tessellate(models.sphere()), tmp_path / "a.json")
    with pytest.raises(RtbError, match="expected a Surface"):
        write([], tmp_path / "a.json")
    with pytest.raises(RtbError, match="stl files cannot be written"):
        write(models.sphere(), tmp_path / "a.stl")


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    def until_the_disk_is_full():
        yield b"new"
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "a.bv"
    path.write_text("old")
    with pytest.raises(RtbError, match="cannot be written: No space left"):
        write_atomically(path, until_the_disk_is_full())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_files_get_ordinary_permissions_and_keep_their_own(tmp_path):
    plain, path = tmp_path / "plain", tmp_path / "a.bv"
    plain.touch()
    write(models.sphere(), path)
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    mode = path.stat().st_mode
    write(models.torus(), path)
    assert (path.stat().st_mode, len(read(path))) == (mode, 32)
