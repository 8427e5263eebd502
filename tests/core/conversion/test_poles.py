"""For a solver, the poles of NURBS surfaces become valid elements within the proven bound."""

import models
import numpy as np
import pytest
from rtb.core import convert, describe, make_surface, tessellate, write
from rtb.core.bezier.basis import lattice
from rtb.core.bezier.nets import split_tensors
from rtb.core.conversion.preparing.poles import without_poles
from rtb.core.conversion.proofs.validity import scaled_jacobians
from solvers import gmsh_session


def off_the_sphere(surface):
    return np.abs(np.linalg.norm(surface.evaluate(lattice(23)), axis=2) - 1).max(axis=1)


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 2},
        {"degree": 4, "max_size": 0.5},
        {"degree": 3, "tolerance": 1e-3},
        {"tolerance": "auto"},
        {"tolerance": 1e-7, "max_degree": 8},
        {"tolerance": 1e-3, "continuity": "c1"},
    ],
)
def test_gmsh_accepts_the_whole_sphere(options, tmp_path):
    result = convert(models.nurbs_sphere(), valid_elements=True, **options)
    report, surface = result.report, result.surface
    assert report.tolerance_met and not report.notes
    assert (report.open_edges, report.collapsed_edges, report.folded_patches) == (0, 0, 0)
    assert (off_the_sphere(surface) <= surface.error_bound).all()
    assert report.volume == pytest.approx(4 / 3 * np.pi, abs=13 * report.error_bound)
    assert np.unique(surface.source).tolist() == list(range(16))
    mesh = tessellate(surface, resolution=3)
    assert mesh.errors.max() <= report.error_bound and not len(mesh.sharp_edges)
    write(surface, tmp_path / "ball.msh")
    with gmsh_session(tmp_path / "ball.msh") as model:
        assert model.mesh.getElementQualities(model.mesh.getElements(2)[1][0], "minSJ").min() > 0.1


def test_the_distance_of_the_tips_is_in_the_bound():
    source = models.nurbs_sphere()
    regular = without_poles(source, 1e-2, None)
    assert 1e-7 < off_the_sphere(regular).max() < 1e-2
    assert (off_the_sphere(regular) <= regular.error_bound + 1e-14).all()
    exact = convert(source, 14, valid_elements=True).surface
    assert (off_the_sphere(exact) <= exact.error_bound).all()


def test_a_cone_keeps_its_apex_and_its_rim():
    cone = models.revolve([([(0, 0), (1, 0)], (1, 1)), ([(1, 0), (0, 2)], (1, 1))])
    result = convert(cone, 4, tolerance=1e-4, valid_elements=True)
    assert result.report.tolerance_met and scaled_jacobians(result.surface).min() > 0
    assert result.report.volume == pytest.approx(2 * np.pi / 3, abs=1e-3)
    mesh = tessellate(result.surface, resolution=1)
    assert mesh.vertices[:, 2].max() == pytest.approx(2)
    heights = mesh.vertices[mesh.sharp_edges, 2]
    assert set(heights.round(1).ravel()) == {0, 2}


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("poles", [1, 2])
def test_any_side_of_a_span_may_be_the_pole(turns, poles):
    u, v = np.meshgrid(*[np.linspace(-1, 1, 4)] * 2, indexing="ij")
    widths = np.array([0, 1, 1.2, poles == 1])
    net = np.dstack([u * widths, v, widths * (1 - u**2) / 2])
    span = make_surface(split_tensors(np.rot90(net, turns)[None])[0])
    result = convert(span, 4, tolerance=1e-4, valid_elements=True)
    assert result.report.tolerance_met and scaled_jacobians(result.surface).min() > 0
    assert result.report.area == pytest.approx(describe(span).area, rel=1e-3)


def test_poles_stay_if_the_budget_is_short():
    report = convert(models.nurbs_sphere(), 4, valid_elements=True, max_patches=20).report
    assert report.patches <= 20 and "not valid solver elements" in report.notes[-1]


def test_a_span_of_a_high_degree_is_found_far_from_the_origin():
    turn, radius = np.meshgrid(np.linspace(0, 2, 6), np.linspace(0, 1, 6), indexing="ij")
    net = np.dstack([radius * np.cos(turn), radius * np.sin(turn), radius**2]) + 5000
    result = convert(make_surface(split_tensors(net[None])[0]), 4, valid_elements=True)
    assert scaled_jacobians(result.surface).min() > 0
