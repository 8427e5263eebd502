import numpy as np
import oracles
import pytest
from rtb.core import RtbError, convert, tessellate

ROOT_HALF = 0.5**0.5
CIRCLE = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
ROUND = "parm u 0 0 0 1 1 2 2 3 3 4 4 4\n"


def last(count):
    return " ".join(str(-n) for n in range(count, 0, -1))


def polygon(*corners):
    points = "".join(f"vp {u} {v}\n" for u, v in (*corners, corners[0]))
    breaks = " ".join(map(str, range(len(corners) + 1)))
    return f"{points}cstype bezier\ndeg 1\ncurv2 {last(len(corners) + 1)}\nparm u {breaks}\nend\n"


def circle(radius=1.0):
    points = (f"vp {radius * u} {radius * v} {ROOT_HALF if u * v else 1}\n" for u, v in CIRCLE)
    return f"{''.join(points)}cstype rat bspline\ndeg 2\ncurv2 {last(9)}\n{ROUND}end\n"


def plane(loops, z=0, scale=1):
    """The square from -2 to 2, whose parameters are its coordinates."""
    points = "".join(f"v {x * scale} {y * scale} {z * scale}\n" for y in (-2, 2) for x in (-2, 2))
    body = f"surf -2 2 -2 2 {last(4)}\nparm u -2 2\nparm v -2 2\n{loops}\nend\n"
    return f"{points}cstype bezier\ndeg 1 1\n{body}"


def revolved(profile, degree, knots, scale=1):
    points = "".join(
        f"v {r * x * scale} {r * y * scale} {z * scale} {w * (ROOT_HALF if x * y else 1)}\n"
        for r, z, w in profile
        for x, y in CIRCLE
    )
    body = f"surf 0 4 0 1 {last(9 * len(profile))}\n{ROUND}parm v {knots}\nend\n"
    return f"{points}cstype rat bspline\ndeg 2 {degree}\n{body}"


SQUARE = polygon((0, 0), (1, 0), (1, 1), (0, 1))


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (SQUARE + plane("trim 0 4 1"), 1),
        (SQUARE + plane("trim 4 0 1"), 1),
        (SQUARE + plane("trim 1.5 4 1 0 1.5 1"), 1),
        (SQUARE + plane("hole 0 4 1"), 15),
        (circle(1.5) + circle(1) + plane("trim 0 4 1\nhole 0 4 2"), 1.25 * np.pi),
        (SQUARE + polygon((-1, 0), (-2, 0), (-2, -1)) + plane("trim 0 4 1\ntrim 0 3 2"), 1.5),
    ],
    ids=["square", "backward", "in stretches", "only a hole", "ring", "two regions"],
)
def test_a_trimmed_surface_has_its_area_and_keeps_its_front(text, area, read_as):
    result = convert(read_as(".obj", text), tolerance=1e-5)
    assert result.report.area == pytest.approx(area, rel=1e-5)
    assert result.report.tolerance_met
    mesh = tessellate(result.surface)
    np.testing.assert_allclose(mesh.corner_normals[..., 2], 1)
    corners = result.surface.evaluate([[0, 0], [1, 0], [0, 1]])
    np.testing.assert_allclose(result.surface.uvs, corners[..., :2] / 4 + 0.5, atol=1e-6)


@pytest.mark.parametrize("scale", [1, 1e-6, 1e5])
def test_trimmed_caps_close_a_can(scale, read_as):
    wall = "g wall\n" + revolved([(1, 0, 1), (1, 2, 1)], 1, "0 0 1 1", scale)
    caps = "g cap\n" + circle() + plane("trim 0 4 1", 0, scale) + plane("trim 0 4 1", 2, scale)
    result = convert(read_as(".obj", wall + caps))
    assert result.report.volume == pytest.approx(2 * np.pi * scale**3, rel=1e-4)
    assert result.surface.group_names == ("wall", "cap")
    mesh = tessellate(result.surface)
    assert oracles.is_closed(mesh.triangles)
    assert oracles.mesh_volume(mesh) > 0


def test_a_trimmed_cap_closes_a_dome_with_a_pole(read_as):
    dome = revolved([(1, 0, 1), (1, 1, ROOT_HALF), (0, 1, 1)], 2, "0 0 0 1 1 1")
    report = convert(read_as(".obj", dome + circle() + plane("trim 0 4 1")), tolerance=1e-5).report
    assert report.volume == pytest.approx(2 * np.pi / 3, rel=1e-4)
    assert (report.folded_patches, report.tolerance_met) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "trim 0 4 1",
            "trim 0 2 1",
            r"line 20: the 'trim' loop is not closed.* at \(2, 2\)",
        ),
        ("trim 0 4 1", "hole 0 3.9 1", "line 20: the 'hole' loop is not closed"),
        ("trim 0 4 1", "trim 0 2 1 2 0 1", "line 20: the 'trim' loop encloses nothing"),
        ("trim 0 4 1", "trim 0 5 1", "line 20: the range 0 to 5 must .* domain, 0 to 4"),
        ("trim 0 4 1", "trim 0 nan 1", "line 20: "),
        ("trim 0 4 1", "trim 0 4 2", "line 20: refers to curve 2, but the file has 1"),
        ("trim 0 4 1", "trim 0 4", "line 20: expected two parameters and a curve"),
        ("curv2 -5", "curv2", "line 8: expected 5 control points"),
        ("curv2 -5", "curv2 9", "line 8: refers to 'vp' line number 9"),
        ("vp 2 2", "vp 2 inf", "line (3|8): "),
    ],
)
def test_a_bad_loop_names_its_line(old, new, cause, read_as):
    text = polygon((-2, -2), (2, -2), (2, 2), (-2, 2)) + plane("trim 0 4 1")
    assert read_as(".obj", text).faces is None
    with pytest.raises(RtbError, match=f"model.obj, {cause}"):
        read_as(".obj", text.replace(old, new))


@pytest.mark.parametrize(("old", "new"), [("vp 2 2", "vp 1 2"), ("deg 1\n", "deg 2\n")])
def test_only_a_loop_along_the_boundary_may_lack_its_parameters(old, new, read_as):
    loop = polygon((-2, -2), (2, -2), (2, 2), (-2, 2)).replace("parm u 0 1 2 3 4", "")
    assert len(read_as(".obj", loop + plane("trim 0 4 1"))) == 2
    with pytest.raises(RtbError, match="line 8: expected a 'parm u' line for this curve"):
        read_as(".obj", loop.replace(old, new) + plane("trim 0 4 1"))


def test_a_surface_that_the_kernel_refuses_is_counted_and_named(read_as):
    odd = revolved([(1, 0, 1), (1.1, 1, -0.1), (1, 2, 1)], 2, "0 0 0 1 1 1")
    report = convert(read_as(".obj", SQUARE + plane("trim 0 4 1") + "g odd\n" + odd)).report
    assert (report.skipped_faces, report.tolerance_met) == (1, False)
    assert any("skipped the surface 'odd' at line 52" in note for note in report.notes)
