import chords
import models
import numpy as np
import oracles
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rtb.core import RtbError, convert, make_surface, tessellate
from rtb.core.bezier.basis import exponents
from rtb.core.patchwork.combining import concatenate
from rtb.core.sources import primitives
from scipy.spatial.transform import Rotation


def cylinder(length, seed):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.random(random_state=seed).as_matrix() * (1, 1, length / 2)
    return primitives.cylinder().transformed(matrix)


def uv_areas(mesh):
    return np.linalg.det(mesh.uvs[:, 1:] - mesh.uvs[:, :1])


@pytest.mark.parametrize(
    ("model", "brep_mesh_triangles"),
    [(models.sphere, 10_108), (models.nurbs_sphere, 10_108), (lambda: primitives.torus(1), 11_200)],
)
def test_round_shapes_take_fewer_triangles_than_brep_mesh(model, brep_mesh_triangles):
    surface = convert(model(), tolerance=1e-5).surface
    mesh = tessellate(surface, deflection=1e-3)
    assert len(mesh.triangles) < 0.85 * brep_mesh_triangles
    assert 0.8e-3 < chords.deflection(surface, mesh, 2000) <= 1e-3


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("length", [0.05, 2, 50])
def test_a_cylinders_triangles_do_not_depend_on_its_length_or_turn(length, tolerance):
    surface = convert(cylinder(length, seed=1), tolerance=tolerance).surface
    mesh = tessellate(surface, deflection=1e-3)
    segments = np.pi / np.arccos(1 - 1e-3)
    # For each segment: two caps, and two bands of two triangles between the patches' edges.
    assert len(mesh.triangles) < 1.15 * 6 * segments
    assert chords.deflection(surface, mesh, 1000) <= 1e-3
    assert oracles.is_closed(mesh.triangles) and chords.tilts(mesh).max() < 10


def test_a_flat_patch_gets_no_inner_vertex_however_its_parameters_run():
    points = np.c_[oracles.grid(4), np.zeros(15)]
    points[[6, 7, 10], :2] += [(0.1, -0.05), (-0.08, 0.1), (0.03, 0.05)]
    points[1:4, 1] -= (0.2, 0.3, 0.2)
    mesh = tessellate(make_surface(points), deflection=1e-4)
    assert len(mesh.triangles) == len(mesh.vertices) - 2 > 20
    assert (chords.facet_normals(mesh)[:, 2] > 0).all()


def test_the_rim_between_the_two_sides_of_a_flat_disc_stays_round():
    disc = models.sphere().transformed(np.diag([1, 1, 0, 1]))
    assert chords.deflection(disc, tessellate(disc, deflection=1e-3), 1000) <= 1e-3


@pytest.mark.parametrize("width", [1e-4, 1e-6])
def test_no_triangle_stands_on_edge_in_a_needle_between_unlike_neighbours(width):
    lines = [[(1, -1), (1, 0)], [(1, 0), (1, width)]]
    bulge = [(1, width), (1, 0.5), (3, 1)]
    surface = models.revolve([*((line, (1, 1)) for line in lines), (bulge, (1, 1, 1))])
    mesh = tessellate(surface, deflection=2e-3)
    assert chords.tilts(mesh).max() < 30 and oracles.euler(mesh) == 0


@settings(max_examples=15)
@example(seed=5, degree=7, ratio=6, share=5e-4)
@example(seed=23, degree=9, ratio=3, share=5e-4)
@example(seed=15, degree=9, ratio=16, share=3e-4)
@given(
    seed=st.integers(0, 1000),
    degree=st.integers(2, 8),
    ratio=st.floats(1, 8),
    share=st.sampled_from([3e-2, 5e-3, 1e-3]),
)
def test_random_patchworks_are_tiled_within_the_deflection(seed, degree, ratio, share):
    surface = models.random_patchwork(seed, degree=degree, ratio=ratio)
    mesh = tessellate(surface, deflection=share * surface.size)
    assert chords.deflection(surface, mesh, 2500) <= share * surface.size
    assert oracles.euler(mesh) == 1 and chords.tilts(mesh).max() < 90
    assert uv_areas(mesh).min() > 0
    np.testing.assert_allclose(np.bincount(mesh.patches, uv_areas(mesh)), 1)
    for number, net in enumerate(oracles.patches(surface)):
        own = mesh.patches == number
        points = mesh.vertices[mesh.triangles[own]]
        np.testing.assert_allclose(points, oracles.evaluate(*net, mesh.uvs[own]), atol=1e-12)
        normals = oracles.normals(*net, mesh.uvs[own])
        np.testing.assert_allclose(mesh.corner_normals[own], normals, atol=1e-9)


def test_errors_are_the_distances_from_the_source():
    source = models.example1()
    mesh = tessellate(convert(source, 4, tolerance=0.02).surface, deflection=5e-3)
    exact = oracles.evaluate(*oracles.patches(source)[0], mesh.uvs)
    distances = np.linalg.norm(exact - mesh.vertices[mesh.triangles], axis=2)
    np.testing.assert_allclose(mesh.errors[mesh.triangles], distances, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_noise_turns_no_normal_on_a_side_where_the_derivative_vanishes(seed):
    """The graph z = 0.3 (x^2 + y), with x = x1 and y = x2^2."""
    k1, k2, _ = exponents(3)
    x, y = k1 / 3, k2 * (k2 - 1) / 6
    points = np.c_[x, y, 0.3 * (k1 * (k1 - 1) / 6 + y)]
    points += np.random.default_rng(seed).normal(0, 1e-5, points.shape)
    mesh = tessellate(make_surface(points), deflection=1e-3)
    x = mesh.vertices[:, 0]
    true = np.c_[-0.6 * x, np.full_like(x, -0.3), np.ones_like(x)]
    assert ((mesh.normals * true).sum(axis=1) / np.linalg.norm(true, axis=1)).min() > 0.98
    assert chords.tilts(mesh).max() < 20 and len(mesh.triangles) < 40


def test_a_coarse_mesh_turns_no_triangle_over_at_a_narrow_lip():
    lip = [(1, 0), (1, 0.1), (1.05, 0.1), (1.05, 0)]
    mesh = tessellate(models.revolve([(lip, np.ones(4))]), deflection=0.1)
    assert chords.tilts(mesh).max() < 90


@pytest.mark.parametrize("model", [primitives.cylinder, models.sphere, models.torus])
@pytest.mark.parametrize("angle", [10, 30])
def test_the_angle_limits_the_turn_between_neighbours(model, angle):
    mesh = tessellate(model(), deflection=0.1, angle=angle)
    assert angle / 2 < chords.dihedrals(mesh).max() <= angle


def test_automatic_density_keeps_a_small_part_round_at_any_scale():
    pin = models.moved(primitives.cylinder(), 1e-3, (3, 0, 0))
    counts = set()
    for scale in (1e-3, 1e4):
        surface = models.moved(concatenate([pin, models.sphere()]), scale)
        mesh = tessellate(surface, deflection="auto")
        assert 2 * 18 <= len(mesh.sharp_edges) <= 2 * 24
        counts.add(len(mesh.sharp_edges))
    assert len(counts) == 1


@pytest.mark.parametrize(
    ("density", "message"),
    [
        ({"deflection": "fine"}, '"auto"'),
        ({"angle": 0}, "angle"),
        ({"angle": 200}, "at most 180"),
        ({"angle": 1e-5}, "above the limit.*or the angle"),
        ({"resolution": 4, "angle": 20}, "not both"),
    ],
)
def test_bad_angles_and_words_are_refused(density, message):
    with pytest.raises(RtbError, match=message):
        tessellate(models.sphere(), **density)
