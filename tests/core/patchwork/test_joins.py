from dataclasses import replace

import models
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core import convert, describe, make_surface, tessellate
from rtb.core.bezier.nets import cartesian, elevation, homogeneous
from rtb.core.patchwork.cells import bisect, edges_to_split, pieces, whole_cells
from rtb.core.patchwork.combining import concatenate
from rtb.core.patchwork.packing import pack, unpack


def arrays(surface):
    (batch,) = surface.batches
    return batch.points.copy(), batch.full_weights().copy()


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("model", [models.sphere, models.nurbs_sphere])
def test_points_rounded_to_five_decimals_still_join(model, scale):
    points, weights = arrays(model())
    points += np.random.default_rng(0).uniform(-5e-6, 5e-6, points.shape)
    result = convert(make_surface(points * scale, weights), 6)
    assert (result.report.open_edges, result.report.crease_joins) == (0, 0)
    assert oracles.touching_sides(result.surface, np.zeros(1), 1e-14 * scale)[1] == 0


def test_mixed_degrees_scaled_weights_and_turned_patches_join():
    points, weights = arrays(models.sphere())
    turn = models.mirrored(4)
    raised = cartesian(elevation(4, 6) @ homogeneous(points[:3], 5 * weights[:3]))
    parts = raised, (points[3:5, turn], weights[3:5, turn]), (points[5:], weights[5:])
    surface = concatenate([make_surface(*part) for part in parts])
    assert surface.topology.flipped.tolist() == [False] * 3 + [True] * 2 + [False] * 3
    result = convert(surface, tolerance=1e-4, continuity="g1")
    mesh = tessellate(result.surface)
    assert oracles.is_closed(mesh.triangles)
    assert (np.sum(mesh.normals * mesh.vertices, axis=1) > 0.999).all()
    assert result.report.volume == pytest.approx(4 / 3 * np.pi, rel=1e-3)
    assert oracles.kinks(result.surface).max() < 0.1


def test_three_patches_on_one_edge_share_its_points():
    points, weights = models.stored_patch("examples/octant.json")
    fins = make_surface(
        points * np.array([[[1, 1, 1]], [[1, 1, -1]], [[1, 1, 0.5]]]), [weights] * 3
    )
    result = convert(fins, 5)
    assert (result.report.non_manifold_edges, result.report.open_edges) == (1, 6)
    rows = result.surface.batches[0].points[:, :6]
    assert (rows == rows[0]).all()
    split = convert(fins, 3, tolerance=1e-4)
    assert split.report.non_manifold_edges > 1
    assert (
        split.report.unwelded_joins
        == describe(replace(split.surface, known_topology=None)).unwelded_joins
        == 0
    )


def test_one_curve_with_two_parametrisations_is_welded_or_counted():
    points, weights = arrays(models.sphere())
    weights[0] *= 2.0 ** np.array(oracles.indices(4))[:, 0]
    report = convert(make_surface(points, weights), tolerance=1e-4).report
    assert report.volume == pytest.approx(4 * np.pi / 3, rel=1e-4)
    report = convert(make_surface(points, weights), tolerance=1e-9).report
    assert (report.unwelded_joins, report.volume, report.tolerance_met) == (2, None, True)


def test_a_gap_too_wide_to_weld_is_counted():
    points, weights = arrays(models.sphere())
    points[0] += 3e-4
    assert describe(make_surface(points, weights)).unwelded_joins == 3


def test_small_and_close_parts_of_a_large_model_stay_apart():
    ball = models.sphere()
    speck, twin = models.moved(ball, 1e-6, (3, 0, 0)), models.moved(ball, 1 + 1e-6)
    surface = concatenate([ball, speck, twin])
    assert surface.topology.vertex_count == 18
    assert (surface.topology.valence == 2).all()


def test_a_cavity_is_taken_off_the_volume_and_a_stray_inside_out_part_is_not():
    ball = models.sphere()
    surface = concatenate([ball, models.moved(ball, -0.5), models.moved(ball, -0.25, (3, 0, 0))])
    assert describe(surface).volume == pytest.approx(4 / 3 * np.pi * (1 - 0.5**3 + 0.25**3))


@given(st.integers(0, 2**32 - 1), st.sampled_from([models.torus, models.nurbs_sphere, models.blob]))
def test_bisection_leaves_no_t_junction(seed, model):
    random, surface = np.random.default_rng(seed), model()
    cells = whole_cells(surface)
    for _ in range(4):
        cells, _, _ = bisect(cells, edges_to_split(cells, random.choice(cells.base_edges, 3)))
    np.testing.assert_array_equal(np.bincount(cells.source, cells.shares), 1)
    cut = pieces(surface, cells.source, cells.domain)[0]
    found = make_surface(cut.points, cut.weights).topology
    assert not found.open.any()
    assert (found.vertex_count, found.edge_count) == (
        cells.topology.vertex_count,
        cells.topology.edge_count,
    )
    assert (cells.topology.joins == found.joins).all()
    assert cells.topology.opposed.all()


def test_a_packed_result_meshes_like_the_result():
    surface = convert(models.capped_cylinder(), tolerance=1e-3, max_degree=4).surface
    before, after = tessellate(surface, 3), tessellate(unpack(pack(surface)), 3)
    for name, values in vars(before).items():
        np.testing.assert_array_equal(getattr(after, name), values)
