"""Meshes by CAD faces, judged on the triangles that Blender makes of them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import cad_models
import cad_shapes as shapes
import chords
import models
import numpy as np
import oracles
import polygon_checks as checks
import pytest
from cad_models import cut, rod, rounded, written
from hypothesis import given, settings
from hypothesis import strategies as st
from occ_shapes import faces
from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
from rtb.core import convert, read, tessellate
from rtb.core.meshing.together import moved, split_mesh
from rtb.core.patchwork.combining import concatenate, owners_of
from rtb.core.patchwork.maps import Kind
from rtb.core.placement.orientation import placed
from rtb.core.sources import primitives


def plate():
    return cut(shapes.box(60, 40, 8), rod(6, 10, (20, 20, -1)), rod(3, 10, (45, 20, -1)))


def pillow():
    return rounded(shapes.box(30, 20, 10), 3)


def cross_hole():
    return cut(rod(10, 40, (0, 0, 0)), rod(4, 40, (-20, 0, 20), (1, 0, 0)))


def equal_cross_holes():
    bar = cut(shapes.box(20, 20, 20), rod(5, 22, (10, 10, -1)))
    return cut(bar, rod(5, 22, (-1, 10, 10), (1, 0, 0)))


def thin_ring():
    """Its two circles start at different angles, so their chords would cross."""
    return cut(rod(10, 2, (0, 0, 0)), rod(9.98, 4, (0.01, 0.003, -1)))


def touching_hole():
    """The hole meets the wall along a line, where two edges lie on each other."""
    return cut(shapes.box(20, 20, 5), rod(4, 7, (16, 10, -1)))


def ball():
    return shapes.ball(5)


MODELS = [plate, pillow, cross_hole, equal_cross_holes, thin_ring, ball, cad_models.flange]
MODELS += [cad_models.tee, cad_models.duct, shapes.cone, shapes.ring, shapes.vase, shapes.zigzag]
MODELS += [touching_hole, shapes.tangent_hole, shapes.thread]


def surface_of(shape):
    with TemporaryDirectory() as folder:
        return convert(read(written(shape, Path(folder) / "model.step"))).surface


@cache
def built(model):
    return surface_of(model())


def kinds_of(surface, patches):
    return surface.faces.maps.kinds[surface.faces.maps.owners[patches]]


def assert_sound(surface, mesh, deflection):
    seen = checks.drawn(mesh)
    assert oracles.is_closed(seen.triangles) and oracles.is_closed(mesh.triangles)
    assert checks.turned(seen) == 0
    assert chords.deflection(surface, seen, 1500) <= deflection
    assert set(surface.faces.numbers[checks.polygon_patches(mesh)]) == set(surface.faces.numbers)
    return seen


def assert_true_uvs(surface, mesh):
    scales, areas, solid = checks.uv_scales(checks.drawn(mesh))
    assert scales[:, 1].min() > 0 and checks.most_layers(mesh) == 1
    assert np.average(np.abs(scales - 1).max(axis=1), weights=areas) < 0.2
    scales, areas, solid = checks.uv_scales(mesh)
    exact = np.isin(kinds_of(surface, mesh.patches[solid]), (Kind.PLANE, Kind.CONE))
    assert areas[exact & (np.abs(scales - 1).max(axis=1) > 0.01)].sum() < 0.01 * areas.sum()
    _, edges, same = checks.uv_joins(mesh)
    assert {tuple(edge) for edge in edges[~same]} == set(map(tuple, mesh.seam_edges))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
def test_blender_draws_a_closed_mesh_within_the_deflection_and_with_true_uvs(model):
    surface = built(model)
    mesh = tessellate(surface, polygons=True, true_uvs=True)
    assert_sound(surface, mesh, 5e-4 * surface.size)
    assert_true_uvs(surface, mesh)
    assert len(mesh.errors) == len(mesh.vertices) and mesh.errors.max() < 1e-4 * surface.size


def test_faces_that_lie_on_each_other_give_blender_no_polygon_twice():
    sewing = BRepBuilderAPI_Sewing()
    for _ in range(2):
        sewing.Add(faces(rod(5, 10, (0, 0, 0)))[0])
    sewing.Perform()
    surface = surface_of(sewing.SewedShape())
    seen = checks.drawn(tessellate(surface, polygons=True))
    assert oracles.is_closed(seen.triangles)
    assert np.linalg.norm(checks.facing(seen), axis=1).sum() / 2 == pytest.approx(200 * np.pi, 5e-3)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([3e-3, 2e-4]))
def test_any_solid_at_any_density(seed, share):
    surface = surface_of(shapes.random_solid(seed))
    mesh = tessellate(surface, deflection=share * surface.size, polygons=True, true_uvs=True)
    assert_sound(surface, mesh, share * surface.size)
    assert checks.uv_scales(mesh)[0].min() > 0 and checks.most_layers(mesh) == 1


@pytest.mark.parametrize("angle", [8, 20])
@pytest.mark.parametrize("model", [pillow, cross_hole, shapes.ring])
def test_neighbours_keep_the_angle(model, angle):
    mesh = tessellate(built(model), angle=angle, polygons=True)
    assert chords.dihedrals(checks.drawn(mesh)).max() <= angle


def test_a_plate_is_n_gons_with_square_cuts_and_its_holes_are_rows_of_quads():
    surface = built(plate)
    mesh = tessellate(surface, polygons=True)
    patches, sizes = checks.polygon_patches(mesh), checks.sizes(mesh)
    flat = kinds_of(surface, patches) == Kind.PLANE
    counts = np.bincount(surface.faces.numbers[patches[flat]])
    assert sorted(counts[counts > 0]) == [1, 1, 1, 1, 2, 2] and (sizes[~flat] == 4).all()
    assert set(mesh.vertices[:, 2].round(9)) == {0, 8}
    bottom, top = (mesh.vertices[np.abs(mesh.vertices[:, 2] - z) < 1e-9, :2] for z in (0, 8))
    assert sorted(bottom.round(4).tolist()) == sorted(top.round(4).tolist())
    corners, starts = mesh.polygons()
    sharp = set(map(tuple, mesh.sharp_edges.tolist()))
    for polygon in np.split(mesh.triangles.ravel()[corners], starts[1:]):
        for edge in np.sort(np.c_[polygon, np.roll(polygon, 1)]).tolist():
            if tuple(edge) not in sharp:  # a cut or a ruling
                assert np.count_nonzero(np.abs(np.diff(mesh.vertices[edge], axis=0)) > 1e-4) == 1


def test_rows_run_on_through_fillets_and_planes_shade_flat():
    surface = built(pillow)
    mesh = tessellate(surface, polygons=True)
    kinds, sizes = kinds_of(surface, checks.polygon_patches(mesh)), checks.sizes(mesh)
    assert sizes[kinds == Kind.PLANE].tolist() == [4] * 6 and (sizes[kinds == Kind.CONE] == 4).all()
    assert sizes.max() == 4 and not len(mesh.sharp_edges)
    flat = mesh.corner_normals[kinds_of(surface, mesh.patches) == Kind.PLANE]
    np.testing.assert_allclose(np.abs(flat).max(axis=2), 1, atol=1e-9)
    inner = np.clip(mesh.vertices, 3, np.array([27, 17, 7]))
    np.testing.assert_allclose(mesh.normals, (mesh.vertices - inner) / 3, atol=5e-3)


def test_a_trim_cuts_a_cylinder_into_n_gons_with_no_inner_vertex():
    mesh = tessellate(built(cross_hole), polygons=True)
    assert set(mesh.sharp_edges.ravel()) == set(range(len(mesh.vertices)))
    sizes = checks.sizes(mesh)
    assert (sizes > 4).sum() > 2 and (sizes == 3).mean() <= 0.1


def test_a_resolution_counts_the_segments_of_a_quarter_turn():
    mesh = tessellate(built(plate), 3, polygons=True)
    assert (np.abs(np.hypot(*(mesh.vertices[:, :2] - 20).T) - 6) < 1e-3).sum() == 2 * 12


@pytest.mark.parametrize("model", [plate, pillow, cross_hole])
def test_any_face_can_fall_back_alone_and_the_mesh_stays_closed(model):
    surface = built(model)
    maps = surface.faces.maps
    for face in np.unique(maps.kinds, return_index=True)[1]:
        kinds = np.where(np.arange(len(maps.kinds)) == face, Kind.UNMAPPED, maps.kinds)
        partly = replace(surface, faces=replace(surface.faces, maps=replace(maps, kinds=kinds)))
        mesh = tessellate(partly, polygons=True, true_uvs=True)
        assert_sound(surface, mesh, 5e-4 * surface.size)
        assert checks.uv_scales(mesh)[0].min() > 0
        planes = (kinds == Kind.PLANE)[maps.owners]
        whole = tessellate(surface, polygons=True)
        assert len({planes[checks.polygon_patches(each)].sum() for each in (mesh, whole)}) == 1


def test_tangent_faces_that_unroll_are_one_island():
    surface = built(pillow)
    mesh = tessellate(surface, polygons=True, true_uvs=True)
    unrolled = kinds_of(surface, mesh.patches) != Kind.CURVED
    assert len(set(checks.islands(mesh)[unrolled])) == 1
    halves = surface_of(cut(shapes.box(9, 9, 9), shapes.as_splines(rod(2, 11, (4, 4, -1)))))
    assert checks.islands(tessellate(halves, polygons=True, true_uvs=True)).max() == 6


@pytest.mark.parametrize("options", [{}, {"quads": True}, {"resolution": 3}, {"polygons": True}])
def test_without_true_uvs_each_face_fills_the_unit_square_undistorted(options):
    surface = built(plate)
    mesh = tessellate(surface, **options)
    scales, _, solid = checks.uv_scales(mesh)
    numbers = surface.faces.numbers[mesh.patches]
    for face in range(len(faces(plate()))):
        own, uvs = scales[numbers[solid] == face], mesh.uvs[numbers == face]
        assert uvs.min() == pytest.approx(0, abs=1e-9) and uvs.max() == pytest.approx(1)
        np.testing.assert_allclose(np.median(own, axis=0), np.median(own), rtol=0.02)
        assert own.min() > 0


@pytest.mark.parametrize("scales", [(2, 2, 2), (-1, 1, 1), (1, 2, 0.5)])
def test_placed_copies_have_true_uvs_too(scales):
    surface = placed(built(cross_hole), np.diag([*scales, 1.0]))
    mesh = tessellate(surface, polygons=True, true_uvs=True)
    assert_sound(surface, mesh, 5e-4 * surface.size)
    assert_true_uvs(surface, mesh)


def test_parts_that_are_meshed_together_come_apart_as_they_would_be_alone():
    parts = [built(plate), built(cross_hole)]
    whole = tessellate(concatenate(parts), deflection=0.03, polygons=True, true_uvs=True)
    for part, mesh in zip(parts, split_mesh(whole, owners_of(parts), 2), strict=True):
        alone = tessellate(part, deflection=0.03, polygons=True, true_uvs=True)
        assert sorted(checks.sizes(mesh)) == sorted(checks.sizes(alone))
        assert len(mesh.seam_edges) == len(alone.seam_edges)
        assert_sound(part, mesh, 0.03)
        mirrored = checks.drawn(moved(mesh, np.diag([-1.0, 1, 1, 1])))
        assert oracles.is_closed(mirrored.triangles) and checks.turned(mirrored) == 0


@pytest.mark.parametrize("source", [primitives.torus, models.nurbs_sphere])
def test_a_nurbs_result_gets_its_grid(source):
    surface = convert(source(), tolerance="auto").surface
    mesh = tessellate(surface, polygons=True)
    seen, sizes = checks.drawn(mesh), checks.sizes(mesh)
    assert oracles.is_closed(seen.triangles) and checks.turned(seen) == 0
    assert chords.deflection(surface, seen, 1500) <= 5e-4 * surface.size
    assert sizes.max() == 4 and (sizes == 4).mean() > 0.9
    corners, starts = mesh.polygons()
    quads = mesh.uvs.reshape(-1, 2)[corners[starts[sizes == 4, None] + np.arange(4)]]
    assert np.abs(quads - np.roll(quads, 1, axis=1)).min(axis=2).max() < 1e-5


def test_other_sources_get_quads():
    surface = convert(models.blob(), tolerance="auto").surface
    mesh = tessellate(surface, polygons=True)
    np.testing.assert_array_equal(mesh.pairs, tessellate(surface, quads=True).pairs)
