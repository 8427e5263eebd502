import models
import numpy as np
import oracles
import pytest
from fold_oracle import sampled_folds
from hypothesis import given, settings
from hypothesis import strategies as st
from rtb.core import convert, describe, make_surface
from rtb.core.conversion.proofs.folds import folded_fits, plainly_unfolded
from rtb.core.patchwork.batch import Batch
from rtb.core.patchwork.combining import concatenate

CONTINUITIES = ["none", "c0", "g1", "c1"]
SEEDS = st.integers(0, 10**6)


def straight_corner():
    """Two arcs of one circle leave corner 0 in opposite directions."""
    points = [(1, 0, 0), (1, 1, 0), (0, 1, 0), (1, -1, 0), (0.2, 0, 0.4), (0, -1, 0)]
    return make_surface(points, [1, 0.5**0.5, 1, 0.5**0.5, 1, 1])


def pleat(height=0.0):
    """A quadratic whose Jacobian changes sign."""
    points = np.array([(0, 0), (0, 1), (0, 2), (1, 0), (-2, -2), (2, 0)], float)
    return make_surface(np.c_[points, height * points[:, 0]])


@given(SEEDS, st.integers(2, 5), st.sampled_from([1, 5, 50]), st.integers(2, 8))
def test_every_sampled_fold_is_counted(seed, source_degree, ratio, degree):
    source = models.random_patchwork(seed, 2, source_degree, ratio)
    result = convert(source, degree, continuity=CONTINUITIES[seed % 4])
    counted = result.surface.origin.folded
    assert not (sampled_folds(source, result.surface) & ~counted).any()
    assert result.report.folded_patches == counted.sum()


@settings(max_examples=16)
@given(SEEDS, st.integers(2, 4), st.sampled_from([1, 5, 20]), st.sampled_from(CONTINUITIES))
def test_a_tolerance_leaves_no_fold_in_a_random_patchwork(seed, degree, ratio, continuity):
    source = models.random_patchwork(seed, 1, degree, ratio)
    result = convert(source, tolerance=2e-2 * source.size, continuity=continuity)
    assert (result.report.tolerance_met, result.report.folded_patches) == (True, 0)
    assert not sampled_folds(source, result.surface, 16).any()


@pytest.mark.parametrize("continuity", CONTINUITIES)
@pytest.mark.parametrize("degree", [None, 3])
@pytest.mark.parametrize("model", [models.half_ball, models.capped_cylinder, straight_corner])
def test_a_tolerance_leaves_no_fold_at_poles_and_straight_corners(model, degree, continuity):
    source = model()
    result = convert(source, degree, tolerance=2e-2 * source.size, continuity=continuity, angle=2)
    assert (result.report.tolerance_met, result.report.folded_patches) == (True, 0)
    assert not sampled_folds(source, result.surface, 10).any()


def test_a_degree_alone_counts_the_folds_and_names_the_cure():
    source = models.half_ball()
    result = convert(source, 5)
    assert sampled_folds(source, result.surface).tolist() == [True, True]
    assert (result.report.patches, result.report.folded_patches) == (2, 2)
    assert result.report.tolerance_met
    assert "give a tolerance" in result.report.notes[-1]
    assert describe(result.surface).folded_patches == 2


def test_folds_that_the_budget_leaves_miss_the_tolerance():
    report = convert(models.half_ball(), 5, tolerance=10, max_patches=2).report
    assert not report.tolerance_met
    assert f"{report.folded_patches} of the patches may fold (the first is" in report.notes[-1]


@pytest.mark.parametrize("height", [0, 0.7])
@pytest.mark.parametrize("options", [{"degree": 2}, {"tolerance": 1e-3}])
def test_a_source_that_folds_itself_is_counted_and_left_whole(options, height):
    report = convert(pleat(height), **options).report
    assert (report.patches, report.folded_patches) == (1, 1)
    assert report.tolerance_met == ("tolerance" not in options)
    assert "the source folds over itself" in report.notes[-1]
    assert describe(pleat(height)).folded_patches == 1


def test_hundreds_of_sources_that_fold_are_all_counted_and_spoil_no_other():
    (folding,) = pleat(0.7).batches[0].points
    pleats = make_surface(folding + np.arange(250)[:, None, None] * [0, 0, 5.0] + [9, 0, 0])
    result = convert(concatenate([pleats, models.half_ball()]), tolerance=1e-2)
    np.testing.assert_array_equal(result.surface.origin.folded, result.surface.source < 250)
    assert "the source folds over itself in 250 of them" in result.report.notes[-1]


def test_a_gap_at_the_rim_does_not_excuse_a_fold_at_the_pole():
    (batch,) = models.half_ball().batches
    points = batch.points.copy()
    points[0, oracles.indices(6).index((3, 3))] += 1e-4
    source = make_surface(points, batch.weights)
    assert source.topology.open.sum() == 2
    for degree in range(8, 12):
        result = convert(source, degree).surface
        assert not (sampled_folds(source, result, 60) & ~result.origin.folded).any()


@pytest.mark.parametrize("rational", [False, True])
def test_both_proofs_agree_with_the_normals_as_a_fit_is_shaken(rational):
    random, x = np.random.default_rng(0), oracles.dense_grid(20)
    points = np.c_[oracles.grid(3), np.zeros(10)] + 0.05 * random.normal(size=(10, 3))
    weights = 1.2 ** random.random(10) if rational else None
    best = convert(make_surface(points, weights), 5).surface.batches[0].points
    fits = best + np.geomspace(1e-4, 0.3, 120)[:, None, None] * random.normal(size=(120, 21, 3))
    normals, exact = oracles.normals(points, weights, x), oracles.evaluate(points, weights, x)
    agreement = np.array([(oracles.normals(f, None, x) * normals).sum(axis=1).min() for f in fits])
    errors = np.linalg.norm(oracles.bernstein(5, x) @ fits - exact, axis=2).max(axis=1)
    copies = np.tile(points, (120, 1, 1)), np.tile(weights, (120, 1)) if rational else None
    batch = Batch(np.arange(120), *copies)
    quick, folded = (
        plainly_unfolded(batch, fits, 1.1 * errors),
        folded_fits(batch, fits, 0 * errors),
    )
    assert quick.sum() > 40
    assert (agreement[quick] > 0).all()
    assert (agreement < 0).sum() > 10
    assert folded[agreement < 0].all()
    assert not folded[agreement > 0.1].any()
