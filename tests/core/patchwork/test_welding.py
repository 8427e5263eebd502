from dataclasses import replace
from itertools import pairwise

import models
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rtb.core import convert, describe, make_surface, tessellate
from rtb.core.bezier.basis import CORNERS, barycentric
from rtb.core.bezier.nets import cartesian, elevation, homogeneous
from rtb.core.patchwork.builder import SurfaceBuilder
from rtb.core.patchwork.cells import pieces
from rtb.core.patchwork.combining import concatenate
from rtb.core.patchwork.gaps import count_unwelded, weld_gaps
from rtb.core.patchwork.provenance import no_faces
from rtb.core.patchwork.welding import welded
from rtb.core.sources.bspline import add_bspline


def shattered(surface, random, rounds):
    """Patches cut at random places with no regard for their neighbours; some in a higher degree."""
    cells = [(patch, CORNERS) for patch in range(len(surface))]
    for _ in range(rounds):
        patch, corners = cells.pop(random.choice([-1, random.integers(len(cells))]))
        a, b, c = np.roll(corners, random.integers(3), axis=0)
        cut = a + random.uniform(0.15, 0.85) * (b - a)
        cells += [(patch, np.array([a, cut, c])), (patch, np.array([cut, b, c]))]
    (batch,) = pieces(surface, *map(np.array, zip(*cells, strict=True)))
    net = homogeneous(batch.points, batch.full_weights())
    raised = elevation(batch.degree, batch.degree + 1) @ net[::2]
    return concatenate([make_surface(*cartesian(part)) for part in (raised, net[1::2])])


def rounded(surface, decimals):
    parts = [(b.points.round(decimals), b.full_weights().round(decimals)) for b in surface.batches]
    return concatenate([make_surface(*part) for part in parts])


def ring(angles, profile):
    """A line (radius, height) turned about the z axis, in arcs between the angles in degrees."""
    builder, profile = SurfaceBuilder(), np.array(profile, float)
    for start, stop in pairwise(np.radians(angles)):
        turns = np.linspace(start, stop, 3)
        weights = np.array([1, np.cos((stop - start) / 2), 1])
        arc = np.column_stack([np.cos(turns), np.sin(turns)]) / weights[:, None]
        heights = np.broadcast_to(profile[:, 1:], (3, 2, 1))
        points = np.concatenate([arc[:, None] * profile[:, :1], heights], axis=2)
        builder.add_tensors(points[None], np.outer(weights, [1, 1])[None])
    return builder.build()


def can(wall):
    quarters = [0, 90, 180, 270, 360]
    caps = ring(quarters, [(0, 0), (1, 0)]), ring(quarters, [(1, 2), (0, 2)])
    return concatenate([caps[0], wall, caps[1]])


def flat(triangles):
    return make_surface(np.pad(np.array(triangles, float), ((0, 0), (0, 0), (0, 1))))


def assert_exact_pieces(whole, surface):
    grid, given_patches = oracles.grid(3), list(oracles.patches(surface))
    for points, patch, cell in zip(whole.evaluate(grid), whole.source, whole.domain, strict=True):
        expected = oracles.evaluate(*given_patches[patch], barycentric(grid) @ cell)
        assert np.abs(points - expected).max() < 1e-12
    shares = np.linalg.det(whole.domain[:, 1:] - whole.domain[:, :1])
    assert shares.min() > 0
    assert np.allclose(np.bincount(whole.source, shares), 1)


def euler(topology):
    poles = topology.collapsed.sum()
    return topology.vertex_count - (topology.edge_count - poles) + len(topology.corners)


@settings(max_examples=30)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([models.torus, models.nurbs_sphere, models.blob, models.capped_cylinder]),
    st.sampled_from([5, 6, 16]),
)
def test_a_shattered_solid_is_whole_again(seed, model, decimals):
    solid = model()
    surface = rounded(shattered(solid, np.random.default_rng(seed), 12), decimals)
    whole = welded(surface)
    assert not whole.topology.open.any()
    assert whole.topology.opposed.all() and whole.topology.valence.max() == 2
    assert euler(whole.topology) == euler(solid.topology)
    assert weld_gaps(whole).max() < max(10 * 10.0**-decimals, 1e-12)
    if whole is not surface:
        assert_exact_pieces(whole, surface)


def test_a_can_with_one_more_knot_in_its_wall_is_closed():
    near, weight = 2**0.5 - 1, (1 + 0.5**0.5) / 2
    circle = [(1, 0), (1, near), (near, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    points = np.array([[(x, y, 0), (x, y, 2)] for x, y in [*circle, (1, 0)]], float)
    weights = np.repeat([1, weight, weight, *[1, 0.5**0.5] * 3, 1], 2).reshape(-1, 2)
    knots = [0, 0, 0, 0.5, 1, 1, 2, 2, 3, 3, 4, 4, 4], [0, 0, 1, 1]
    builder = SurfaceBuilder()
    add_bspline(builder, points, weights, (2, 1), knots)
    surface = can(builder.build())
    whole = welded(surface)
    assert len(whole) == len(surface) + 2
    assert describe(whole).volume == pytest.approx(2 * np.pi)
    assert oracles.is_closed(tessellate(convert(whole, 4).surface, 3).triangles)


@pytest.mark.parametrize("angles", [(0, 120, 240, 360), (10, 100, 190, 280, 370)])
@pytest.mark.parametrize("decimals", [5, 16])
def test_one_circle_from_different_arcs_is_closed_within_the_tolerance(angles, decimals):
    surface = rounded(can(ring(angles, [(1, 0), (1, 2)])), decimals)
    whole = welded(surface, 4e-4)
    assert_exact_pieces(whole, surface)
    assert weld_gaps(whole).max() < 1.1e-4
    result = convert(whole, tolerance=4e-4)
    assert result.report.tolerance_met
    assert result.report.volume == pytest.approx(2 * np.pi, rel=1e-3)
    assert oracles.is_closed(tessellate(result.surface, 1).triangles)


def test_a_smooth_join_that_slides_is_still_smooth():
    lower = ring([0, 90, 180, 270, 360], [(1, 0), (1, 9)])
    whole = welded(concatenate([lower, ring([0, 120, 240, 360], [(1, 9), (1, 20)])]))
    assert (describe(whole).crease_joins, whole.topology.open.sum()) == (0, 7)


def test_a_slide_that_would_take_too_many_pieces_stays_open_and_counted():
    whole = welded(can(ring((0, 120, 240, 360), [(1, 0), (1, 2)])), 1e-10)
    assert count_unwelded(whole) > 0
    assert len(whole) < 50


def test_one_long_side_is_welded_to_a_thousand_of_all_sizes():
    cuts = np.r_[0, np.geomspace(1e-6, 1, 1000)]
    below = [[(a, 0), (0.5, -1), (b, 0)] for a, b in pairwise(cuts)]
    whole = welded(flat([[(0, 0), (1, 0), (0.5, 1)], *below]))
    assert (len(whole), whole.topology.open.sum()) == (2000, 4)


def test_sides_that_overlap_in_part_are_joined_there():
    whole = welded(flat([[(0, 0), (2, 0), (1, 1)], [(3, 0), (1.2, 0), (2, -1)]]))
    assert (len(whole), len(whole.topology.joins), whole.topology.vertex_count) == (4, 3, 6)


def test_given_creases_are_kept_and_new_joins_get_theirs():
    top = [(0, 0, 0), (2, 0, 0), (1, 1, 0)]
    level, bent = [(0, 0, 0), (0, -1, 0), (1, 0, 0)], [(1, 0, 0), (2, 0, -1), (2, 0, 0)]
    whole = welded(replace(make_surface([top, level, bent]), creases=np.zeros((3, 3), bool)))
    assert whole.creases.any(axis=1).tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    "surface",
    [
        models.sphere(),
        models.random_patchwork(0),
        flat([[(0, 0), (2, 0), (1, 1)], [(1, 0), (0, -1), (2, -1)]]),
        flat([[(0, 0), (2, 0), (1, 1e-7)], [(2, 0), (3, 1e-7), (1, 1e-7)]]),
        convert(models.sphere(), 8, continuity="none").surface,
    ],
    ids=["closed", "open", "touching in a point", "thin strip", "apart on purpose"],
)
def test_a_surface_without_t_junctions_is_left_alone(surface):
    assert welded(surface) is surface


def test_cad_faces_are_left_alone():
    surface = flat([[(0, 0), (2, 0), (1, 1)], [(3, 0), (1.2, 0), (2, -1)]])
    surface = replace(surface, faces=no_faces(2))
    assert welded(surface) is surface
