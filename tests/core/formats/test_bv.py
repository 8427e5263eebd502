from dataclasses import replace

import numpy as np
import pytest
from rtb.core import RtbError, make_surface, read, write
from scipy.interpolate import BPoly

FLAT = "3 1\n0 0 0\n1 0 0\n0 1 0\n"
QUARTER = "11 2\n1 0 0 1\n1 1 0 1\n0 2 0 2\n1 0 1 1\n0 1 1 1\n0 0 1 1\n"


def numbers(array):
    return "".join(" ".join(map(repr, row)) + "\n" for row in array.reshape(-1, 1).tolist())


def tensor_point(net, u, v):
    return BPoly(BPoly(net[:, None], [0, 1])(u)[:, None], [0, 1])(v)


def test_rational_points_are_premultiplied(read_as):
    arc = read_as(".bv", QUARTER).evaluate([[t, 0] for t in np.linspace(0, 1, 7)])[0]
    np.testing.assert_allclose(np.linalg.norm(arc, axis=1), 1)


@pytest.mark.parametrize(
    ("suffix", "header", "shape", "normals"),
    [
        (".bv", "4 2", (3, 3, 3), 0),
        (".bv", "5 1 3", (2, 4, 3), 0),
        (".bv", "8 3 2", (4, 3, 4), 0),
        (".bv", "10 2 1 1 0", (3, 2, 3), 2),
        (".bpt", "1 2 3", (3, 4, 3), 0),
    ],
)
def test_tensor_patches(suffix, header, shape, normals, read_as):
    net = np.random.default_rng(0).uniform(1, 2, shape)
    surface = read_as(suffix, f"{header}\n{numbers(net)}" + "0 0 1\n" * normals)
    expected = np.array([tensor_point(net, 0.2, 0.3), tensor_point(net, 0.8, 0.7)])
    expected = expected[:, :3] / expected[:, 3:] if shape[2] == 4 else expected
    np.testing.assert_allclose(surface.evaluate([0.2, 0.3])[:, 0], expected)


def test_what_is_skipped_is_said(read_as):
    polyhedron = "1\n3 1\n0 0 0 1 0 0 0 1 0\n3 0 1 2\n"
    surface = read_as(".bv", f"{FLAT}{polyhedron}9 1 0\n0 0 5 1 0 5 0 1 5\n0 0 1\n")
    assert surface.evaluate([1, 0])[:, 0].tolist() == [[1, 0, 0], [1, 0, 5]]
    assert "1 polygon mesh segment (kind 1), at line 5" in surface.notes[0]
    assert "normals of 1 PN segment" in surface.notes[1]


def test_groups_last_until_the_next_and_reopen(read_as):
    text = (
        f"{FLAT}Group 1 lid #3\n{QUARTER}{FLAT}GROUP 12 7\n{FLAT}# group 1 no\ngroup 2 lid\n{FLAT}"
    )
    surface = read_as(".bv", text)
    assert [surface.group_names[g] for g in surface.groups] == ["", "lid", "lid", "7", "lid"]
    assert surface.degrees.tolist() == [1, 2, 1, 1, 1]


def test_any_name_is_written_as_one_distinct_word(tmp_path):
    names = "a b", "a_b", "x\n3 1 # y", "default", "", "é" * 300
    surface = make_surface(np.tile(np.eye(3), (6, 1, 1)))
    write(replace(surface, groups=np.arange(6), group_names=names), tmp_path / "a.bv")
    again = read(tmp_path / "a.bv")
    found = [again.group_names[group] for group in again.groups]
    assert found == ["a_b", "a_b_1", "x_3_1___y", "default_3", "", "é" * 120]


def test_polynomial_patches_are_written_in_the_kind_that_every_viewer_reads(tmp_path):
    write(make_surface([np.eye(3)] * 2, [[2, 2, 2], [1, 2, 4]]), tmp_path / "a.bv")
    lines = (tmp_path / "a.bv").read_text().splitlines()
    assert lines[:3] == ["3", "1", "1.0 0.0 0.0"]
    assert (lines[5], lines[-1]) == ("11", "0.0 0.0 4.0 4.0")


def test_lines_are_counted_through_a_large_file(read_as):
    text = f"group 1 a\n{FLAT * 60_000}group 1 b\n{FLAT}"
    surface = read_as(".bv", text)
    assert np.bincount(surface.groups).tolist() == [60_000, 1]
    with pytest.raises(RtbError, match=r"line 240007: .*NaN"):
        read_as(".bv", text + FLAT.replace("1 0 0", "nan 0 0"))


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        (".bv", FLAT + "3 2\n0 0 0\n", "line 6: the file ends early: expected 18 numbers"),
        (".bv", FLAT + "5 2", "line 5: expected a degree, but the file ends"),
        (".bv", FLAT + "0.5\n" + FLAT, "line 5: expected a kind .* segment at line 1"),
        (".bv", FLAT + "7 1", "line 5: .*a B-spline"),
        (".bv", "3 1000000\n", "line 1: expected a degree, a whole number from 1 to 40"),
        (".bv", "1 2000000000 1\n", "line 1: the file ends early"),
        (".bv", FLAT.replace("1 0 0", "1,5 0 0"), "line 3: .*'1,5'.*decimal comma"),
        (".bv", FLAT.replace("1 0 0", "1.0, 0, 0"), "line 3: .*no comma"),
        (".bv", FLAT.replace("1 0 0", "1_0 0 0"), "line 3: expected a number"),
        (".bv", FLAT.replace("3 1", "3 l"), "line 1: expected a number"),
        (".bv", "group lid\n" + FLAT, "line 1: expected a colour number and a name"),
        (".bv", FLAT[:-6] + "group 1 a\n" + FLAT, "line 4: expected more numbers .* line 1"),
        (".bv", FLAT + QUARTER.replace("0 2 0 2", "0 2 0 -2"), "line 5: a negative weight"),
        (".bv", "1\n3 1\n0 0 0 1 0 0 0 1 0\n3 0 1 2\n", "holds no patches; skipped 1 polygon"),
        (".bpt", "2\n1 1\n" + "0 0 0\n" * 4, "line 6: the file ends after 1 of its 2 patches"),
        (".bpt", "1\n1 1\n" + "0 0 0\n" * 5, "line 7: expected the end of the file"),
        (".bpt", "99999999999\n", "line 1: expected the number of patches"),
    ],
)
def test_faults_name_their_line(suffix, text, cause, read_as):
    with pytest.raises(RtbError, match=f"model{suffix},? {cause}"):
        read_as(suffix, text)
