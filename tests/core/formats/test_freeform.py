import numpy as np
import pytest
from rtb.core import RtbError
from rtb.core.bezier.basis import lattice

# Half a unit cylinder: u runs round it, v up.
VERTICES = "".join(
    f"v {x} {y} {z} {w}\n"
    for z in (0, 2)
    for x, y, w in [(1, 0, 1), (1, 1, 0.5**0.5), (0, 1, 1), (-1, 1, 0.5**0.5), (-1, 0, 1)]
)
BODY = """cstype rat bspline
deg 2 1
surf 0 2 0 1 1 2 3 4 5 6 7 8 9 10
parm u 0 0 0 1 1 2 2 2
parm v 0 0 1 1
"""
HALF = VERTICES + BODY


def loop(*points):
    vertices = "".join(f"vp {u} {v}\n" for u, v in points)
    return f"{vertices}cstype bspline\ndeg 1\ncurv2 -4 -3 -2 -1 -4\nparm u 0 0 1 2 3 4 4\nend\n"


def test_a_rational_surface_lies_on_its_cylinder_and_faces_out(read_as):
    surface = read_as(".obj", HALF + "end\n")
    points = surface.evaluate(lattice(5))
    np.testing.assert_allclose(np.hypot(points[..., 0], points[..., 1]), 1)
    np.testing.assert_allclose(surface.extent, [[-1, 0, 0], [1, 1, 2]], atol=1e-15)
    a, b, c = surface.evaluate(lattice(1)).swapaxes(0, 1)
    assert (np.einsum("pi,pi->p", np.cross(b - a, c - a), a) > 0).all()
    assert (len(surface), surface.notes) == (4, ())


@pytest.mark.parametrize(
    "text",
    [
        HALF.replace("bspline", "bezier")
        .replace("0 0 0 1 1 2 2 2", "0 1 2")
        .replace("0 0 1 1", "0 1"),
        HALF.replace("1 2 3 4 5 6 7 8 9 10", "-10/1 -9//1 -8/1/1 \\\n -7 -6 \\ \n -5 -4 -3 -2 -1"),
        BODY + "end\n" + VERTICES,
        HALF.replace("parm v", "parm v 0 0 5 5\nusemtl steel\nparm v"),
        HALF + "curv 0 1 1 2\nparm u 0 0 1 1\nend\n",
        loop((0, 0), (2, 0), (2, 1), (0, 1)) + HALF + "trim 0 4 1\nend\n",
    ],
    ids=["bezier", "references", "vertices last", "repeated parm", "curve", "boundary loop"],
)
def test_other_spellings_give_the_same_surface(text, read_as):
    expected = read_as(".obj", HALF).evaluate(lattice(3))
    np.testing.assert_array_equal(read_as(".obj", text).evaluate(lattice(3)), expected)


def test_the_range_cuts_the_surface(read_as):
    surface = read_as(".obj", HALF.replace("surf 0 2 0 1", "surf 0 0.5 0.25 1"))
    np.testing.assert_allclose(surface.extent, [[0.5**0.5, 0, 0.5], [1, 0.5**0.5, 2]])


def test_texture_vertices_are_the_surfaces_own(read_as):
    textures = "".join(f"vt {0.5 + u / 16} {v}\n" for v in (3, 5) for u in range(5))
    references = " ".join(f"{n}/{n - 11}" for n in range(1, 11))
    text = textures + HALF.replace("1 2 3 4 5 6 7 8 9 10", references)
    expected = read_as(".obj", HALF).uvs * (0.25, 2) + (0.5, 3)
    np.testing.assert_allclose(read_as(".obj", text).uvs, expected)
    broken = read_as(".obj", text.replace("vt 0.5 3", "vt x 3"))
    assert broken.notes == ("ignored missing or broken 'vt' lines for the surface at line 23",)


def test_what_is_skipped_is_said(read_as):
    others = BODY.replace("rat bspline", "taylor") + "f 1 2 3\nf 2 3 4\nfrobnicate\n"
    notes = "\n".join(read_as(".obj", HALF.replace("rat ", "") + others).notes)
    for phrase in ("lacks 'rat'", "type taylor", "2 polygons, at line 21, 22", "1 unknown"):
        assert phrase in notes


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("parm v 0 0 1 1", "parm v 0 0 1 0", "line 15: the knots in v must not decrease"),
        ("parm v 0 0 1 1", "parm v 0 0", "line 15: degree 1 in v needs at least"),
        ("parm v 0 0 1 1", "", "line 13: expected a 'parm v' line"),
        ("parm v", "parm w", "line 15: expected 'u' or 'v'"),
        ("parm v", "end\nparm v", "line 16: expected a 'surf' line before 'parm'"),
        (" 9 10", " 9", "line 13: expected 5 x 2 control points.* found 9"),
        (" 9 10", " 9 11", "line 13: refers to vertex 11, but the file has 10"),
        (" 9 10", " 9 0", "line 13: expected an index"),
        ("surf 0 2", "surf 0 3", "line 13, surface: the range in u"),
        ("deg 2 1", "deg 2 100", "line 12: expected one or two degrees from 1 to 40"),
        ("deg 2 1", "deg 2", "line 13: expected a 'deg' line with two degrees"),
        ("cstype rat bspline", "", "line 13: expected a 'cstype' line"),
        ("bspline", "nurbs", "line 11: expected one of bezier"),
        ("v 1 0 0 1", "v 1 0", "line 1: expected 'v x y z'"),
        ("v 1 0 0 1", "v 1,5 0 0 1", "line 1: .*decimal comma"),
        ("v 1 0 0 1", "v 1 0 0 -1", "line 13, surface: a negative weight"),
        (BODY, "f 1 2 3", "holds no patches; skipped 1 polygon.*only free-form"),
    ],
)
def test_faults_name_their_line(old, new, cause, read_as):
    with pytest.raises(RtbError, match=f"model.obj,? {cause}"):
        read_as(".obj", HALF.replace(old, new))
