"""Every face arrives. Sound models get the faults that real files have, one kind at a time."""

import cad_models
import cad_shapes as shapes
import numpy as np
import oracles
import pytest
from cad_models import written
from fold_oracle import sampled_folds
from occ_shapes import diagonal, kept_mesh, mesh_anew
from rtb.core import convert, read, tessellate, write
from rtb.core.arrays import finish
from rtb.core.cad import attempts
from rtb.core.cad.covering import cover_parts
from rtb.core.cad.reading import plain_part
from rtb.core.formats.cad import open_cad


def plain(shape, folder):
    (raw,) = finish(open_cad(written(shape, folder / "model.step"))).parts
    return plain_part(raw)


def turned(mesh):
    """As a host has it: in metres, and in single precision."""
    a, b, c = (mesh.vertices / 1000).astype(np.float32).astype(float)[mesh.triangles.T]
    return int(((np.cross(b - a, c - a) * mesh.corner_normals.sum(axis=1)).sum(axis=1) < 0).sum())


def arrived(part, rough=0, closed=True):
    """The result, once it has every face, no fold, and meshes that a renderer can take."""
    (covered,) = finish(cover_parts([part], None))
    result = convert(covered.surface)
    report = result.report
    assert (report.skipped_faces, report.rough_faces, report.folded_patches) == (0, rough, 0)
    for polygons in False, True:
        mesh = tessellate(result.surface, polygons=polygons)
        assert len(np.unique(result.surface.faces.numbers[mesh.patches])) == len(part["faces"])
        assert turned(mesh) == 0
        assert oracles.is_closed(mesh.triangles) == closed
    return result


def kernel_triangles(shape):
    mesh_anew(shape, 5e-4 * diagonal(shape), 0.35)
    return len(kept_mesh(shape)[1])


def trims(face):
    return [trim for loop in face["loops"] for trim in loop]


def of_kind(part, kind):
    return next(face for face in part["faces"] if face["kind"] == kind)


@pytest.mark.parametrize("width", [1e-2, 1e-3, 2e-5])
@pytest.mark.parametrize("splines", [False, True])
def test_a_thin_ring_takes_as_little_as_a_wide_one(width, splines, tmp_path):
    shape = shapes.banded_rod(width)
    result = arrived(plain(shapes.as_splines(shape) if splines else shape, tmp_path))
    assert result.report.area == pytest.approx(shapes.area(shape), rel=1e-5)
    assert len(result.surface) < 250
    assert len(tessellate(result.surface).triangles) < 2 * kernel_triangles(shape)


def test_a_thin_ring_is_unfolded_at_a_low_degree_too(tmp_path):
    source = read(written(shapes.banded_rod(1e-3), tmp_path / "rod.step"))
    result = convert(source, 4, tolerance=1e-3)
    assert (result.report.tolerance_met, len(result.surface) < 4 * len(source)) == (True, True)
    assert not sampled_folds(source, result.surface).any()


def test_walls_that_are_lower_than_their_vertices_get_their_edges_back(tmp_path):
    shape = shapes.lettered(0.01)
    part = plain(shape, tmp_path)
    ends = np.array(part["vertices"])[[edge["vertices"] for edge in part["edges"]]]
    upright = np.flatnonzero(np.linalg.norm(np.diff(ends, axis=1)[:, 0], axis=1) < 0.02).tolist()
    merged = dict(part["edges"][edge]["vertices"] for edge in upright)
    for edge in part["edges"]:
        edge["vertices"] = tuple(merged.get(vertex, vertex) for vertex in edge["vertices"])
    for face in part["faces"]:
        face["loops"] = [[t for t in loop if t["edge"] not in upright] for loop in face["loops"]]
    assert sum(len(trims(face)) == 2 for face in part["faces"]) == 4
    report = arrived(part).report
    assert (report.area, report.volume) == pytest.approx((shapes.area(shape), shapes.volume(shape)))
    assert report.source_error < 1e-9


def test_a_face_without_width_is_opened_by_a_hair(tmp_path):
    part = plain(shapes.box(3, 4, 5), tmp_path)
    face = part["faces"][0]
    trim, twin = face["loops"][0][0], len(part["edges"])
    part["edges"].append(part["edges"][trim["edge"]])
    back = {**trim, "edge": twin, "backward": not trim["backward"]}
    part["faces"].append({**face, "number": 6, "loops": [[dict(trim), back]]})
    trim["edge"] = twin
    report = arrived(part).report
    assert (report.volume, report.source_error < 1e-4) == (pytest.approx(60, rel=1e-5), True)


@pytest.mark.parametrize("turn", [0, 1, np.pi])
@pytest.mark.parametrize("depth", [0.0, 1e-7, 1e-5, 1e-3])
def test_a_hole_that_touches_or_crosses_the_outline_is_parted_from_it(tmp_path, depth, turn):
    part = plain(shapes.drilled_sheet(turn), tmp_path)
    hole = next(edge for edge in part["edges"] if any(edge["conic"][1]))
    (x, y, z), *axes = hole["conic"]
    hole["conic"], hole["tolerance"] = ((x - 1 - depth, y, z), *axes), 2 * depth + 1e-7
    hole["sewn"] = False
    report = arrived(part, closed=False).report
    assert report.area == pytest.approx(200 - 4 * np.pi, rel=1e-4)
    assert report.source_error < 4 * depth + 2e-4


def test_a_loop_that_runs_the_wrong_way_round_is_turned(tmp_path):
    shape = cad_models.rod(2, 5, (0, 0, 0))
    part = plain(shape, tmp_path)
    for face in of_kind(part, "cylinder"), of_kind(part, "plane"):
        face["loops"] = [[{**t, "backward": not t["backward"]} for t in trims(face)[::-1]]]
        face["turned"] = not face["turned"]
    assert arrived(part).report.volume == pytest.approx(shapes.volume(shape), rel=1e-5)


def test_a_missing_edge_is_put_back_for_both_its_faces(tmp_path):
    part = plain(shapes.box(3, 4, 5), tmp_path)
    for face in part["faces"]:
        face["loops"] = [[trim for trim in trims(face) if trim["edge"] != 0]]
    assert arrived(part).report.volume == pytest.approx(60)


def without_seam(face):
    used = [trim["edge"] for trim in trims(face)]
    face["loops"] = [[trim] for trim in trims(face) if used.count(trim["edge"]) == 1]


@pytest.mark.parametrize("kind", ["cone", "cylinder"])
def test_a_tube_without_its_seam_gets_one(kind, tmp_path):
    shape = shapes.countersunk() if kind == "cone" else cad_models.rod(2, 9, (0, 0, 0))
    part = plain(shape, tmp_path)
    without_seam(of_kind(part, kind))
    assert arrived(part).report.volume == pytest.approx(shapes.volume(shape), rel=1e-5)


def test_a_cap_whose_loop_does_not_close_in_its_parameters_keeps_its_shape(tmp_path):
    shape = shapes.dome()
    part = plain(shape, tmp_path)
    cap = of_kind(part, "sphere")
    cap["loops"] = [[t for t in trims(cap) if not part["edges"][t["edge"]]["collapsed"]]]
    without_seam(cap)
    (covered,) = finish(cover_parts([part], None))
    report = arrived(part, rough=len(covered.rough)).report
    assert report.volume == pytest.approx(
        shapes.volume(shape), abs=report.source_error * report.area
    )
    assert report.source_error < 1e-3 * diagonal(shape)


@pytest.mark.parametrize("fault", ["astray", "senseless", "brittle"])
def test_a_face_whose_surface_fails_arrives_and_its_solid_is_closed(fault, tmp_path, monkeypatch):
    shape = shapes.rounded_edge()
    part = plain(shape, tmp_path)
    fillet = of_kind(part, "cylinder")
    if fault == "brittle":

        class Brittle(attempts.Outline):
            def __init__(self, brep, *rest):
                if any(face["kind"] == "cylinder" for face in brep.faces):
                    raise FloatingPointError
                super().__init__(brep, *rest)

        monkeypatch.setattr(attempts, "Outline", Brittle)
    else:
        fillet["frame"] = ((50.0 if fault == "astray" else 1e300,) * 3, *fillet["frame"][1:])
    result = arrived(part, rough=int(fault != "brittle"))
    assert result.report.volume == pytest.approx(shapes.volume(shape), rel=0.01)
    rough = result.surface.faces.numbers == fillet["number"]
    points = result.surface.evaluate(oracles.grid(5))[rough].reshape(-1, 3)
    off = np.abs(np.hypot(points[:, 0] - 2, points[:, 1] - 2) - 2).max()
    assert off <= result.report.source_error
    write(result.surface, tmp_path / "kept.json")
    assert convert(read(tmp_path / "kept.json")).report.rough_faces == result.report.rough_faces


@pytest.mark.parametrize("back", [0.0, 2e-3])
def test_a_corner_at_which_a_derivative_vanishes_or_turns_leaves_no_fold(back, tmp_path):
    shape = shapes.pinched_sheet(back)
    result = arrived(plain(shape, tmp_path), rough=int(back > 0), closed=False)
    assert result.report.source_error < 1e-4 * diagonal(shape)
    assert len(result.surface) < 100


def test_a_surface_that_folds_is_counted_and_gets_an_ordinary_mesh(tmp_path):
    shape = shapes.pleated_sheet()
    result = convert(read(written(shape, tmp_path / "pleat.step")))
    assert result.report.folded_patches > 0
    mesh = tessellate(result.surface)
    assert turned(mesh) == 0
    assert len(mesh.triangles) < 4 * kernel_triangles(shape) + 500


@pytest.mark.parametrize(
    ("build", "most"),
    [(shapes.spring, 4000), (shapes.hose, 300), (shapes.channel, 100), (shapes.glyph, 30)],
)
def test_parameters_that_mislead_cost_no_more_than_the_shape_does(build, most, tmp_path):
    shape = build()
    result = convert(read(written(shape, tmp_path / "model.step")))
    assert (result.report.tolerance_met, result.report.rough_faces) == (True, 0)
    assert result.report.area == pytest.approx(shapes.area(shape), rel=1e-3)
    assert len(result.surface) < most
