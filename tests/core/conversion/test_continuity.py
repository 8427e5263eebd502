from itertools import pairwise

import models
import numpy as np
import oracles
import pytest
from rtb.core import RtbError, approximate, approximate_c1_pair, convert, make_surface
from rtb.core.patchwork.builder import SurfaceBuilder
from rtb.core.patchwork.combining import concatenate
from rtb.core.sources.bspline import add_bspline


def uneven_spline():
    """Parametrically C2, with knot spans of unrelated lengths."""
    random, builder = np.random.default_rng(0), SurfaceBuilder()
    points = np.dstack([*np.mgrid[:6, :5], random.random((6, 5))])
    knots = np.r_[[0] * 4, 0.31, 0.83, [1] * 4], np.r_[[0] * 4, 0.437, [1] * 4]
    add_bspline(builder, points, 1 + random.random((6, 5)), (3, 3), knots)
    return builder.build()


def test_c0_is_example_1s_recipe():
    expected, _ = models.stored_patch("tests/data/example1_degree5_chebyshev.json")
    result = convert(models.example1(), 5)
    np.testing.assert_allclose(result.surface.batches[0].points[0], expected, atol=1e-10)
    assert round(result.report.max_error, 3) == 0.134


@pytest.mark.parametrize("alpha", [(-0.5, -0.5, -0.5), (0, 1, 2)])
def test_neighbours_have_identical_boundary_points(alpha):
    result = convert(models.blob(), 6, alpha=alpha)
    points = result.surface.batches[0].points.reshape(-1, 3)
    assert len(np.unique(points, axis=0)) == result.report.control_points == 6 + 12 * 5 + 8 * 10


@pytest.mark.parametrize("constraints", [None, (1, 0, 1)])
def test_none_is_the_papers_fit_of_each_patch(constraints):
    (source,) = models.blob().batches
    result = convert(models.blob(), 4, continuity="none", constraints=constraints)
    expected = approximate(source.points, source.weights, 4, constraints=constraints or (0, 0, 0))
    np.testing.assert_allclose(result.surface.batches[0].points, expected, atol=1e-12)
    assert (result.report.open_edges, result.report.volume) == (24, None)


@pytest.mark.parametrize("continuity", ["g1", "c1"])
@pytest.mark.parametrize("options", [{}, {"degree": 5}, {"angle": 0.01}])
@pytest.mark.parametrize("model", [models.blob, models.nurbs_sphere, models.example1])
def test_smooth_sources_give_smooth_results(model, options, continuity):
    source, tolerance = model(), 3e-4
    result = convert(source, tolerance=tolerance, continuity=continuity, **options)
    assert result.report.tolerance_met
    assert (
        oracles.true_errors(source, result.surface, 12).max()
        <= result.report.error_bound
        <= tolerance
    )
    kink = oracles.kinks(result.surface).max()
    assert kink <= options.get("angle", 0.1)
    assert result.report.max_kink_degrees == pytest.approx(kink, rel=0.1, abs=1e-6)


def test_g1_at_a_fixed_degree_does_its_best_and_says_so():
    plain, smooth = (convert(models.blob(), 4, continuity=c) for c in ("c0", "g1"))
    assert smooth.report.patches == 8
    assert 0.1 < oracles.kinks(smooth.surface).max() < oracles.kinks(plain.surface).max() / 5
    assert "kink" in smooth.report.notes[-1]


@pytest.mark.parametrize("continuity", ["g1", "c1"])
def test_a_cylinder_keeps_its_rims(continuity):
    result = convert(models.capped_cylinder(), tolerance=1e-4, continuity=continuity)
    kinks = oracles.kinks(result.surface)
    assert (kinks > 89).sum() == result.report.crease_joins == 8
    assert kinks[kinks <= 89].max() < 0.1
    assert result.report.area == pytest.approx(6 * np.pi, rel=1e-4)
    assert result.report.volume == pytest.approx(2 * np.pi, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [{"degree": 4}, {"degree": 14}, {"tolerance": 1e-7}, {"degree": 3, "tolerance": 3e-3}],
)
@pytest.mark.parametrize("model", [models.torus, models.nurbs_sphere, uneven_spline])
def test_c1_sources_give_c1_results(model, options):
    source = model()
    result = convert(source, continuity="c1", **options)
    assert (result.report.g1_joins, result.report.crease_joins) == (0, 0)
    assert oracles.derivative_jumps(result.surface).max() < 1e-11 * source.size
    assert oracles.true_errors(source, result.surface, 12).max() <= result.report.error_bound
    assert result.report.tolerance_met
    if "tolerance" not in options:
        assert result.report.error_bound < 6 * convert(source, **options).report.error_bound


def test_c1_survives_single_precision_and_turned_patches():
    (batch,) = models.torus().batches
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    points, weights = (batch.points @ rotation).astype(np.float32), batch.weights.astype(np.float32)
    points[::3], weights[::3] = points[::3, models.mirrored(4)], weights[::3, models.mirrored(4)]
    result = convert(make_surface(points, weights), 4, tolerance=1e-3, continuity="c1")
    assert (result.report.tolerance_met, result.report.g1_joins) == (True, 0)
    assert oracles.derivative_jumps(result.surface).max() < 1e-11


@pytest.mark.parametrize("turned", [False, True])
def test_example_2(turned):
    first, second = oracles.patches(models.torus())[:2]
    if turned:
        second = tuple(array[models.mirrored(4)] for array in second)
    fits = approximate_c1_pair(*first, *second, 6)
    np.testing.assert_allclose(fits[0], approximate(*first, 6))
    assert oracles.derivative_jumps(concatenate([make_surface(fit) for fit in fits])).max() < 1e-12
    x = oracles.grid(20)
    assert np.abs(oracles.evaluate(fits[1], None, x) - oracles.evaluate(*second, x)).max() < 1e-3


def test_a_pair_must_share_an_edge():
    with pytest.raises(RtbError, match="share exactly one edge"):
        approximate_c1_pair(np.eye(3), None, np.eye(3) + 5, None, 3)


def test_area_and_volume_of_a_torus():
    report = convert(models.torus(), tolerance=1e-9).report
    assert report.area == pytest.approx(4 * np.pi**2 * 0.75 * 0.25, rel=1e-8)
    assert report.volume == pytest.approx(2 * np.pi**2 * 0.75 * 0.25**2, rel=1e-8)


def tube(*outline):
    return models.revolve([(line, (1, 1)) for line in pairwise(outline)])


def test_a_thin_strip_that_ends_on_an_open_boundary_is_no_pole():
    builder = SurfaceBuilder()
    points = np.array(
        [[(x, y, z) for z in (0, 1, 1.00001, 2)] for x, y in ((1, 0), (1, 1), (0, 1))]
    )
    knots = np.repeat([0.0, 1], 3), np.array([0.0, 0, 1, 2, 3, 3])
    add_bspline(builder, points, np.outer(models.ARC_WEIGHTS, np.ones(4)), (2, 1), knots)
    report = convert(builder.build(), tolerance=1e-6, continuity="g1").report
    assert (report.tolerance_met, report.collapsed_edges, report.patches) == (True, 0, 6)


def test_a_thin_rim_is_unfolded_by_its_neighbours_degree():
    foil = tube((1, 0), (1.00002, 0), (1.00002, 2), (1, 2), (1, 0))
    result = convert(foil, tolerance=1e-3, continuity="g1")
    assert (result.report.tolerance_met, result.report.patches) == (True, 32)
    assert convert(foil, tolerance=1e-3).report.folded_patches == 0


def test_a_result_that_has_lost_the_shape_says_so():
    assert (
        "of the model's size" in convert(models.nurbs_sphere(), 2, continuity="c1").report.notes[0]
    )
