import json
from dataclasses import replace
from pathlib import Path

import models
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from rtb.core import RtbError, convert, make_surface, read, write
from rtb.core.patchwork.combining import concatenate
from rtb.core.patchwork.provenance import CadFaces
from solvers import touching_tetrahedra

VERSION_1 = Path(__file__).parent / "data" / "version1.json"
FLAT = {"degree": 1, "points": [[0, 0, 0], [1, 0, 0], [0, 0.5, 0]]}


def document(*patches, **header):
    return json.dumps({"format": "rtb", "version": 1, "patches": patches} | header, indent=1)


def test_a_version_1_file_opens_whole():
    surface = read(VERSION_1)
    flat, dome = surface.batches
    assert surface.degrees.tolist() == [2, 1]
    assert flat.points.tolist() == [[[0.1, 0, -2], [3, 0, -2], [0, 1e-6, 4]]]
    assert flat.weights is None
    assert dome.points[0, 3].tolist() == [1, 0, 1]
    assert dome.weights.tolist() == [[1, 0.5**0.5, 1, 0.5, 0.25, 2]]
    assert [surface.group_names[group] for group in surface.groups] == ["Kuppel Süd", ""]
    assert surface.source.tolist() == [3, 0]
    assert surface.domain[:, 1].tolist() == [[0.5, 0], [1, 0]]
    assert surface.error_bound.tolist() == [0.00125, 0]
    assert surface.creases.tolist() == [[True, False, False], [False, False, True]]
    assert surface.uvs[:, 2].tolist() == [[0.25, 0.75], [0, 1]]
    assert surface.notes == ()


def test_version_1_is_written_back_as_it_was(tmp_path):
    write(read(VERSION_1), tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_bytes()) == json.loads(VERSION_1.read_bytes())


@given(
    points=arrays(float, (2, 6, 3), elements=st.floats(-1e50, 1e50)),
    weights=arrays(float, (2, 6), elements=st.floats(1e-9, 1e9), unique=True),
)
def test_floats_come_back_to_the_bit(points, weights, tmp_path):
    write(make_surface(points, weights), tmp_path / "a.json")
    (batch,) = read(tmp_path / "a.json").batches
    assert batch.points.tobytes() == points.tobytes()
    assert batch.weights.tobytes() == weights.tobytes()


def test_a_result_keeps_its_origin_and_has_no_weights(tmp_path):
    surface = convert(models.blob(), degree=3, tolerance=0.02).surface
    write(surface, tmp_path / "a.json")
    again = read(tmp_path / "a.json")
    for name in ("source", "domain", "error_bound", "uvs"):
        np.testing.assert_array_equal(getattr(again, name), getattr(surface, name))
    assert "weights" not in (tmp_path / "a.json").read_text()
    assert not again.topology.open.any()


def test_hand_edited_json_is_read(read_as):
    text = """My dome
    // exported today
    {"Format": "RTB", "version": 1, "patches": [  # one patch
      {"degree": 1, "group": "a, ] // .5", /* x, y, z */
       "points": [[0, 0, 0], [1., 0, -.25], [0, .5, 1e-006],],},
    ]}"""
    surface = read_as(".json", text)
    assert surface.batches[0].points.tolist() == [[[0, 0, 0], [1, 0, -0.25], [0, 0.5, 1e-6]]]
    assert surface.group_names == ("a, ] // .5",)


def test_doubtful_keys_are_noted(read_as):
    surface = read_as(".json", document(FLAT | {"weight": [1, 2, 3], "source": 0}, FLAT))
    assert "'weight'" in surface.notes[0]
    assert '"source"' in surface.notes[1]
    assert surface.source is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"degree": 2}, "degree 2 takes 6 points, not 3"),
        ({"degree": 10**9}, '"degree" must be a whole number from 1 to 40'),
        ({"degree": True}, '"degree" must be'),
        ({"points": None}, '"points" must be a list'),
        ({"points": [[0, 0, 0], [1, 0], [0, 1, 0, 0]]}, "point 1 must be three numbers"),
        ({"points": [[0, 0, 0], [1, 5, 0, 0], [0, 1, 0]]}, "decimal comma"),
        ({"points": [[0, 0, 0], [1, 0, 0], [0, "1", 0]]}, "point 2"),
        ({"points": [[0, 0, True], [1, 0, 0], [0, 1, 0]]}, "point 0"),
        ({"points": [[0, 0, 10**400], [1, 0, 0], [0, 1, 0]]}, "point 0"),
        ({"points": [[0, 0, float("nan")], [1, 0, 0], [0, 1, 0]]}, "NaN"),
        ({"weights": [1, 1]}, "takes 3 weights, not 2"),
        ({"weights": [1, 0, 1]}, "zero weight"),
        ({"weights": [1, -1, 1]}, "negative weight"),
        ({"weights": "heavy"}, '"weights" must be'),
        ({"group": 4}, '"group" must be a string'),
        ({"creases": [1, 0]}, '"creases" must be'),
        ({"uvs": [[0, 0], [1, 0], [0, float("inf")]]}, '"uvs" must be'),
        ({"source": -1}, '"source" must be'),
        ({"error_bound": -0.5}, '"error_bound" must be'),
    ],
)
def test_a_bad_patch_is_named(change, cause, read_as):
    with pytest.raises(RtbError, match=f"model.json, patch 1: .*{cause}"):
        read_as(".json", document(FLAT, FLAT | change))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(FLAT, version=2), "newer format version 2"),
        (document(FLAT, version="1"), '"version" must be the number 1'),
        (document(FLAT, format="gltf"), "not a patch file"),
        (document(), "holds no patches"),
        ("[1, 2]", "not a patch file"),
        ('{"format": "rtb",\n"patches": [', "line 2: the file ends early"),
        ('{"format": "rtb"\n"version": 1}', "line 2: not valid JSON: expected ','"),
        ('{"version": 1, "Version": 2}', "'version' stands twice"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_document_is_explained(text, cause, read_as):
    with pytest.raises(RtbError, match=f"model.json.*{cause}"):
        read_as(".json", text)


@pytest.fixture
def cad_result():
    """Two solids that touch, with all that a converted CAD model knows."""
    faces = CadFaces(np.arange(8) // 2, np.linspace(0, 1e-7, 8), gap=3e-8, skipped=1)
    source = replace(touching_tetrahedra(), faces=faces, notes=("face 9 was skipped",))
    surface = convert(source).surface
    return replace(surface, origin=replace(surface.origin, folded=np.arange(len(surface)) == 3))


def test_a_cad_result_comes_back_whole(cad_result, tmp_path):
    write(cad_result, tmp_path / "a.json")
    again = read(tmp_path / "a.json")
    np.testing.assert_equal(vars(again.faces), vars(cad_result.faces))
    np.testing.assert_equal(again.origin.folded, cad_result.origin.folded)
    np.testing.assert_equal(again.topology.joins, cad_result.topology.joins)
    assert (again.origin.automatic, again.notes) == (True, ("face 9 was skipped",))
    assert (again.topology.vertex_count, again.topology.opposed.all()) == (8, True)


def test_joins_are_written_only_where_positions_do_not_tell_them(tmp_path):
    poles = convert(models.nurbs_sphere(), 3).surface
    apart = concatenate([poles, models.moved(poles, shift=(3, 0, 0))], apart=True)
    touching = concatenate([poles, models.moved(poles, shift=(0, 0, 2))], apart=True)
    for surface in (poles, apart, touching):
        write(surface, tmp_path / "a.json")
        assert ('"edges"' in (tmp_path / "a.json").read_text()) == (surface is touching)
    topology = read(tmp_path / "a.json").topology
    assert (topology.poles.sum(), topology.collapsed.sum(), topology.open.sum()) == (4, 16, 0)


@pytest.mark.parametrize(
    ("key", "value"),
    [("vertices", [7, 7, 1]), ("edges", [0, 0, 0]), ("points", [[0, 0, 0], [0, 1, 0], [2, 0, 0]])],
)
def test_joins_that_do_not_fit_the_points_are_not_trusted(key, value, read_as, tmp_path):
    write(touching_tetrahedra(), tmp_path / "a.json")
    edited = json.loads((tmp_path / "a.json").read_text())
    edited["patches"][0][key] = value
    surface = read_as(".json", json.dumps(edited))
    assert (surface.known_topology, "do not fit" in surface.notes[0]) == (None, True)
