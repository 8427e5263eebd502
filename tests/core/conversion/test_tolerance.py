import models
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core import RtbError, convert, make_surface, tessellate
from rtb.core.patchwork.combining import concatenate

CLOSED = [models.sphere, models.nurbs_sphere, models.blob, models.torus]


def check_bound(source, result, tolerance=np.inf, steps=24):
    errors = oracles.true_errors(source, result.surface, steps)
    assert (errors <= result.surface.error_bound).all()
    assert result.report.error_bound == result.surface.error_bound.max() <= tolerance
    assert result.report.tolerance_met
    return errors


def unique_points(surface):
    return len(
        np.unique(np.concatenate([b.points.reshape(-1, 3) for b in surface.batches]), axis=0)
    )


@pytest.mark.parametrize(
    ("degree", "tolerance"), [(None, 1e-2), (None, 1e-5), (None, 1e-8), (3, 1e-3)]
)
@pytest.mark.parametrize("model", [models.example1, *CLOSED])
def test_the_tolerance_holds_and_closed_models_stay_closed(model, degree, tolerance):
    source = model()
    result = convert(source, degree, tolerance=tolerance)
    check_bound(source, result, tolerance)
    assert result.report.highest_degree <= (degree or 14)
    if not result.report.collapsed_edges:  # at a pole, points of different edges coincide
        assert result.report.control_points == unique_points(result.surface)
    if model in CLOSED:
        assert (
            result.report.open_edges
            == oracles.touching_sides(result.surface, np.zeros(1), 1e-13)[1]
            == 0
        )
        assert oracles.is_closed(tessellate(result.surface, 3).triangles)


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1, 2, 10]), st.integers(2, 8))
def test_random_patchworks_meet_the_tolerance(seed, degree, ratio, digits):
    source = models.random_patchwork(seed, 1 + seed % 2, degree, ratio)
    check_bound(source, convert(source, tolerance=10.0**-digits), 10.0**-digits, 12)


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1.5, 8, 50]), st.integers(1, 12))
def test_the_bound_is_within_a_quarter_of_the_truth(seed, source_degree, ratio, degree):
    source = models.random_patchwork(seed, 1, source_degree, ratio)
    result = convert(source, degree)
    errors = check_bound(source, result, steps=120)
    assert (result.surface.error_bound <= 1.25 * errors + 1e-11).all()
    assert result.report.max_error == pytest.approx(errors.max(), rel=0.02, abs=1e-12)


def test_the_bound_is_as_tight_in_a_large_model():
    source = models.random_patchwork(0, cells=12)
    result = convert(source, 4)
    assert (result.surface.error_bound <= 1.25 * check_bound(source, result, steps=60)).all()


def test_the_bound_covers_what_welding_moves():
    (batch,) = models.sphere().batches
    noise = np.random.default_rng(0).uniform(-5e-6, 5e-6, batch.points.shape)
    source = make_surface(batch.points + noise, batch.weights)
    check_bound(source, convert(source, tolerance=3e-5), 3e-5)
    result = convert(source, tolerance=1e-8)
    assert (oracles.true_errors(source, result.surface) <= result.surface.error_bound).all()
    assert (result.report.tolerance_met, result.report.open_edges) == (False, 0)
    assert result.report.patches < 100
    assert "welding" in result.report.notes[-1]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_fewer_control_points_than_open_cascade(tolerance):
    from OCP.Geom import Geom_SphericalSurface, Geom_ToroidalSurface
    from OCP.GeomAbs import GeomAbs_C0
    from OCP.GeomConvert import GeomConvert, GeomConvert_ApproxSurface
    from OCP.gp import gp_Ax3

    ball, ring = Geom_SphericalSurface(gp_Ax3(), 1), Geom_ToroidalSurface(gp_Ax3(), 0.75, 0.25)
    for model, exact in ((models.sphere, ball), (models.nurbs_sphere, ball), (models.torus, ring)):
        spline = GeomConvert.SurfaceToBSplineSurface_s(exact)
        fit = GeomConvert_ApproxSurface(spline, tolerance, GeomAbs_C0, GeomAbs_C0, 14, 14, 1000, 1)
        theirs = fit.Surface().NbUPoles() * fit.Surface().NbVPoles()
        assert convert(model(), tolerance=tolerance).report.control_points <= 1.1 * theirs


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("model", CLOSED)
def test_no_single_degree_needs_fewer_points(model, tolerance):
    chosen = convert(model(), tolerance=tolerance).report
    for degree in range(max(1, chosen.lowest_degree - 1), chosen.highest_degree + 1):
        single = convert(model(), degree).report
        assert single.error_bound > tolerance or single.control_points >= chosen.control_points


def test_easy_patches_keep_a_low_degree_and_stay_whole():
    flat = make_surface([[9, 0, 0], [10, 0, 0], [9, 1, 0]])
    surface = convert(concatenate([flat, models.example1()]), tolerance=1e-7).surface
    assert surface.degrees[surface.source == 0].tolist() == [1]
    assert len(surface) > 2


@pytest.mark.parametrize("options", [{}, {"degree": 4}, {"continuity": "g1"}, {"continuity": "c1"}])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 3e5)])
@pytest.mark.parametrize("model", [models.blob, models.nurbs_sphere])
def test_scale_and_position_do_not_matter(model, scale, shift, options):
    plain = convert(model(), tolerance=1e-4, **options).surface
    source = models.moved(model(), scale, (shift, -shift / 3, shift / 7))
    result = convert(source, tolerance=1e-4 * scale, **options)
    check_bound(source, result, 1e-4 * scale, 8)
    np.testing.assert_array_equal(result.surface.degrees, plain.degrees)
    np.testing.assert_array_equal(result.surface.topology.corners, plain.topology.corners)


def test_the_budget_ends_an_unreachable_tolerance():
    source = models.sphere()
    result = convert(source, 2, tolerance=1e-9, max_patches=300)
    assert 250 < result.report.patches <= 300
    assert (result.report.tolerance_met, result.report.open_edges) == (False, 0)
    assert oracles.true_errors(source, result.surface, 8).max() <= result.report.error_bound < 0.01
    assert "budget of 300 patches" in result.report.notes[-1]


def test_a_tolerance_below_rounding_gives_the_best_result():
    report = convert(models.sphere(), tolerance=1e-20).report
    assert not report.tolerance_met
    assert report.error_bound < 1e-12
    assert report.patches < 500
    assert "rounding" in report.notes[-1]


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("weight", [1e4, 1e-4])
def test_strong_weights(place, weight):
    weights = np.ones(6)
    weights[place] = weight
    source = make_surface(np.random.default_rng(0).random((6, 3)), weights)
    check_bound(source, convert(source, tolerance=1e-3), 1e-3, 12)
    once = convert(source, 5)
    check_bound(source, once, steps=100)
    assert bool(once.report.unconverged_patches) == any("converge" in n for n in once.report.notes)


def test_weights_that_are_not_positive_are_cured_without_cracks():
    (batch,) = models.sphere().batches
    weights = batch.weights.copy()
    weights[0, 6], weights[3, 7] = -1.0, 0.0
    source = make_surface(batch.points, weights)
    for options in ({"degree": 6}, {"tolerance": 1e-5}):
        result = convert(source, **options)
        check_bound(source, result)
        assert oracles.is_closed(tessellate(result.surface, 2).triangles)


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 31},
        {"tolerance": 0},
        {"tolerance": np.nan},
        {"max_degree": 0},
        {"continuity": "g2"},
        {"angle": -1},
        {"alpha": (0, 0)},
        {"constraints": (0, 1, 1)},
        {"max_patches": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(RtbError, match=next(iter(options)).removesuffix("s")):
        convert(models.sphere(), **options)
