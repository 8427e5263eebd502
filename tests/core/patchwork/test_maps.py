"""The maps of CAD faces, and that they survive whatever is done to a surface."""

import json
from dataclasses import replace
from pathlib import Path

import cad_shapes as shapes
import numpy as np
import oracles
import polygon_checks as checks
import pytest
from cad_models import cut, rod, written
from rtb.core import convert, read, tessellate, write
from rtb.core.patchwork.atlas import Atlas, on_sides
from rtb.core.patchwork.combining import concatenate, subset
from rtb.core.patchwork.packing import pack, unpack
from rtb.core.placement.orientation import placed


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Planes, a cylinder that a trim cuts, and a ball with its poles."""
    shape = cut(shapes.ball(5), rod(2, 20, (1, -10, 0), (0, 1, 0)), shapes.box(9, 9, 9, (3, 0, 0)))
    return read(written(shape, tmp_path_factory.mktemp("cad") / "bead.step"))


def through_a_file(surface, folder):
    write(surface, folder / "stored.json")
    return read(folder / "stored.json")


WAYS = {
    "read": lambda s, _: s,
    "split": lambda s, _: convert(s, degree=4, tolerance=1e-3, max_size=2).surface,
    "mirrored": lambda s, _: placed(s, np.diag([-2.0, 2, 2, 1])),
    "taken": lambda s, _: subset(concatenate([s, s]), np.arange(len(s), 2 * len(s))),
    "packed": lambda s, _: unpack(pack(convert(s, degree=4, tolerance=1e-3).surface)),
    "written": through_a_file,
}


@pytest.mark.parametrize("way", WAYS)
def test_each_point_has_one_place_in_an_unmirrored_map(source, way, tmp_path):
    surface = WAYS[way](source, tmp_path)
    atlas, random = Atlas(surface), np.random.default_rng(0)
    patches, at = random.integers(len(surface), size=500), random.dirichlet((1, 1, 1), 500).T[1:]
    places, first, second = atlas.frames(patches, at)
    assert (first.conj() * second).imag.min() > 0
    found, parameters, misses = atlas.locate(atlas.faces[patches], places)
    assert misses.max() < 1e-6 and (found == patches).all()
    np.testing.assert_allclose(parameters, at, atol=1e-4)
    loops = atlas.loops
    starts, ends = (atlas.places(*on_sides(loops.sides, t + 0 * loops.sides)) for t in (0.0, 1.0))
    np.testing.assert_allclose(ends, starts[loops.following], atol=1e-6)
    assert loops.corners.sum() == Atlas(source).loops.corners.sum()


@pytest.mark.parametrize("way", ["packed", "written"])
def test_what_is_stored_gives_the_same_mesh(source, way, tmp_path):
    result = convert(source, degree=5, tolerance=1e-3).surface
    stored = unpack(pack(result)) if way == "packed" else through_a_file(result, tmp_path)
    assert stored.faces.legend == result.faces.legend and not stored.notes
    ours, theirs = (tessellate(s, polygons=True, true_uvs=True) for s in (result, stored))
    np.testing.assert_array_equal(checks.sizes(ours), checks.sizes(theirs))
    np.testing.assert_allclose(ours.uvs, theirs.uvs, atol=1e-5)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda d: d.pop("maps"), 'ignored "maps": it must be a list'),
        (lambda d: d["maps"].pop(), 'ignored "maps": it lacks entry'),
        (lambda d: d["maps"][0].update(kind="blob"), 'entry 0 needs a "kind"'),
        (lambda d: [p.pop("place", 0) for p in d["patches"]], 'points of its map as "place"'),
        (lambda d: d["labels"][0].update(colour="red"), 'entry 0 has no valid "colour"'),
    ],
)
def test_damaged_tables_cost_a_note_and_not_the_patches(source, damage, cause, tmp_path):
    write(source, path := tmp_path / "stored.json")
    document = json.loads(path.read_text())
    damage(document)
    path.write_text(json.dumps(document))
    surface = read(path)
    assert cause in surface.notes[0] and len(surface) == len(source)
    assert oracles.is_closed(tessellate(surface, polygons=True).triangles)


def test_maps_that_do_not_fit_their_patches_fall_back(source):
    maps = source.faces.maps
    wrong = replace(maps, nets=np.random.default_rng(0).uniform(-0.5, 0.5, maps.nets.shape))
    surface = replace(source, faces=replace(source.faces, maps=wrong))
    mesh = tessellate(surface, polygons=True, true_uvs=True)
    assert oracles.is_closed(mesh.triangles) and checks.turned(mesh) == 0
    assert checks.uv_scales(mesh)[0].min() > 0


def test_a_result_of_release_0_2_has_no_maps_and_gets_quads_with_true_uvs():
    surface = read(Path(__file__).parents[1] / "formats" / "data" / "release_0_2" / "pin.json")
    assert surface.faces.maps is None and not surface.notes
    mesh = tessellate(surface, polygons=True, true_uvs=True)
    assert oracles.is_closed(mesh.triangles) and len(mesh.pairs) > 20
    scales, areas, _ = checks.uv_scales(mesh)
    assert np.average(np.abs(scales - 1).max(axis=1), weights=areas) < 0.02
    assert checks.islands(mesh).max() == 2 and checks.most_layers(mesh) == 1
