"""Thin strips, heavy weights, sizes and solver elements."""

import models
import numpy as np
import oracles
import pytest
from fold_oracle import sampled_folds
from rtb.core import RtbError, convert, make_surface, tessellate, write
from rtb.core.conversion.proofs.validity import scaled_jacobians
from rtb.core.patchwork.builder import SurfaceBuilder
from rtb.core.sources.bspline import add_bspline
from solvers import gmsh_session


def strip(width):
    """A bumpy rational spline with two knots so far apart."""
    random, builder = np.random.default_rng(0), SurfaceBuilder()
    points = np.dstack([*np.mgrid[:6, :4], random.random((6, 4))])
    knots = np.r_[[0] * 4, 0.5, 0.5 + width, [1] * 4], np.repeat([0.0, 1], 4)
    add_bspline(builder, points, 2 ** random.random((6, 4)), (3, 3), knots)
    return builder.build()


def side_lengths(surface):
    sides = [oracles.along(side, np.linspace(0, 1, 33)) for side in range(3)]
    return np.array(
        [np.linalg.norm(np.diff(surface.evaluate(x), axis=1), axis=2) for x in sides]
    ).sum(axis=2)


@pytest.mark.parametrize("degree", [None, 4])
@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_a_thin_strip_costs_no_more_than_a_wide_one(width, degree):
    thin, wide = (convert(strip(w), degree, tolerance=1e-3, continuity="g1") for w in (width, 0.2))
    assert (thin.report.tolerance_met, thin.report.folded_patches) == (True, 0)
    assert thin.report.patches <= 2 * wide.report.patches
    assert not sampled_folds(strip(width), thin.surface, 6).any()


def test_a_heavy_weight_takes_few_patches():
    points = [(0, 0, 0), (0.5, 0, 0.3), (1, 0, 0), (0, 0.5, 0.3), (0.5, 0.5, 0.3), (0, 1, 0)]
    report = convert(make_surface(points, [1, 1e4, 1, 1, 1, 1]), tolerance=1e-6).report
    assert report.tolerance_met
    assert report.patches <= 2000


@pytest.mark.parametrize("continuity", ["c0", "c1"])
def test_a_long_cylinder_takes_patches_in_proportion_to_its_arcs(continuity):
    source = models.revolve([([(1, 0), (1, 50)], (1, 1))])
    result = convert(source, 4, tolerance=1e-7, continuity=continuity)
    arcs = (result.surface.evaluate(oracles.CORNERS)[..., 2] < 1e-6).sum(axis=1) == 2
    assert result.report.tolerance_met
    assert result.report.patches <= 12 * arcs.sum()
    assert result.report.open_edges == oracles.touching_sides(result.surface, np.zeros(1))[1]
    assert (oracles.true_errors(source, result.surface, 6) <= result.surface.error_bound).all()


def test_half_a_ball_meets_its_angle():
    source = models.half_ball()
    result = convert(source, tolerance=1e-3 * source.size, continuity="g1")
    assert result.report.tolerance_met
    assert oracles.kinks(result.surface).max() <= 0.1


@pytest.mark.parametrize("options", [{"degree": 3}, {"tolerance": "auto"}])
@pytest.mark.parametrize("model", [models.blob, models.capped_cylinder])
def test_no_side_is_longer_than_max_size(model, options):
    result = convert(model(), max_size=0.7, **options)
    assert 0.35 < side_lengths(result.surface).max() <= 0.7
    assert result.report.patches < 20 * result.report.area / 0.7**2
    assert oracles.is_closed(tessellate(result.surface, 2).triangles)


def test_a_needle_is_cut_along_its_length_only():
    needle = make_surface([(0, 0, 0), (100, 0, 0), (0, 0.1, 0)])
    assert len(convert(needle, 1, max_size=1).surface) <= 300


def test_a_max_size_out_of_reach_is_refused_or_noted():
    with pytest.raises(RtbError, match="max_size of 1e-06"):
        convert(models.sphere(), max_size=1e-6)
    report = convert(models.sphere(), tolerance=1e-2, max_size=1e-6, max_patches=100).report
    assert (report.tolerance_met, report.patches <= 100) == (False, True)
    assert "above the max_size" in report.notes[-1]


@pytest.mark.parametrize("valid", [False, True])
def test_gmsh_agrees_on_the_elements(valid, tmp_path):
    surface = convert(models.random_patchwork(1, 2, 4, 5), 4, valid_elements=valid).surface
    write(surface, tmp_path / "bumps.msh")
    with gmsh_session(tmp_path / "bumps.msh") as model:
        shapes = model.mesh.getElementQualities(model.mesh.getElements(2)[1][0], "minSJ")
    np.testing.assert_allclose(np.sort(shapes), np.sort(scaled_jacobians(surface)), atol=1e-8)
    assert (shapes.min() > 0) == valid


def test_invalid_elements_at_poles_that_are_no_spans_are_counted():
    result = convert(convert(models.nurbs_sphere(), 3).surface, 4, valid_elements=True)
    invalid = int((scaled_jacobians(result.surface) <= 0).sum())
    assert result.report.notes[-1].startswith(f"{invalid} of the patches are not valid")
    assert f"{invalid} of them touch a pole" in result.report.notes[-1]
