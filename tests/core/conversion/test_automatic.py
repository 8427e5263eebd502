"""Automatic quality, and sources that stand for CAD faces."""

from dataclasses import replace

import models
import numpy as np
import oracles
import pytest
from rtb.core import convert, make_surface
from rtb.core.patchwork.provenance import CadFaces


def cad(error, gap=0.0, skipped=0):
    """A polynomial ball of degree 8 that is said to lie so far from its faces."""
    surface = convert(models.sphere(), 8, continuity="g1", angle=1e-3).surface
    faces = CadFaces(np.arange(8) // 4, np.full(8, error), gap, skipped)
    return replace(surface, origin=None, faces=faces)


@pytest.mark.parametrize("model", [models.half_ball, models.torus])
def test_a_screw_and_a_bridge_get_the_same_patches(model):
    small, large = (convert(models.moved(model(), s), tolerance="auto") for s in (1e-3, 1e3))
    np.testing.assert_array_equal(small.surface.degrees, large.surface.degrees)
    assert large.report.tolerance == pytest.approx(1e-4 * 1e3 * model().size)
    assert (large.report.tolerance_met, large.surface.origin.automatic) == (True, True)
    assert oracles.kinks(small.surface).max() <= 0.1


def test_no_mode_keeps_the_released_default():
    result = convert(models.sphere())
    assert (result.report.tolerance, result.surface.degrees.tolist()) == (None, [5] * 8)


@pytest.mark.parametrize("spoil", ["round", "shake"])
@pytest.mark.parametrize("model", [models.nurbs_sphere, models.capped_cylinder, models.half_ball])
def test_noise_at_a_pole_is_not_chased(model, spoil):
    (batch,), random = model().batches, np.random.default_rng(0)
    points = batch.points @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    shaken = points + random.uniform(-5e-6, 5e-6, points.shape)
    source = make_surface(points.round(5) if spoil == "round" else shaken, batch.weights)
    report = convert(source, tolerance="auto", max_patches=100).report
    assert (report.tolerance_met, report.patches) == (True, len(source))


@pytest.mark.parametrize("tolerance", [None, 1e-2])
def test_cad_gets_smooth_joins_and_no_more_patches(tolerance):
    result = convert(cad(1e-5), tolerance=tolerance)
    assert (result.report.tolerance_met, result.report.patches) == (True, 8)
    assert result.surface.origin.automatic == (tolerance is None)
    assert oracles.kinks(result.surface).max() <= 0.1


def test_the_tolerance_counts_from_the_cad_faces():
    result = convert(cad(9e-4), 4, tolerance=1e-3)
    assert (result.report.tolerance_met, result.report.source_error) == (True, 9e-4)
    assert oracles.true_errors(cad(0), result.surface, 6).max() <= result.report.error_bound <= 1e-4
    np.testing.assert_array_equal(result.surface.faces.numbers, result.surface.source // 4)


@pytest.mark.parametrize(("gap", "cause"), [(2e-3, "own gaps"), (0, "looser tolerance")])
def test_a_source_error_above_the_tolerance_is_named_and_not_chased(gap, cause):
    report = convert(cad(2e-3, gap), tolerance=1e-3).report
    assert (report.tolerance_met, report.patches) == (False, 8)
    assert cause in report.notes[-1]


@pytest.mark.parametrize("options", [{}, {"degree": 4}])
def test_a_skipped_face_is_never_met(options):
    report = convert(cad(0, skipped=2), **options).report
    assert (report.skipped_faces, report.tolerance_met) == (2, False)
