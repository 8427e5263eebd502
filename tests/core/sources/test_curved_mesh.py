from itertools import pairwise

import numpy as np
import oracles
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rtb.core import RtbError, tessellate
from rtb.core.bezier.basis import CORNERS, lattice, side_parameters
from rtb.core.bezier.evaluation import Sampler
from rtb.core.conversion.conversion import convert
from rtb.core.sources.meshes.curving import curve_mesh
from rtb.core.sources.meshes.shaded_mesh import ShadedMesh
from scipy.spatial import ConvexHull

SIDES = side_parameters(np.linspace(0, 1, 9)).reshape(-1, 2)
seeds = st.integers(0, 2**16)


def curved(vertices, triangles, normals):
    vertices, triangles = np.asarray(vertices, float), np.asarray(triangles)
    uvs = np.broadcast_to(CORNERS, (len(triangles), 3, 2))
    groups = np.zeros(len(triangles), int)
    return curve_mesh(ShadedMesh(vertices, triangles, np.asarray(normals), groups, uvs), [""])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def ball(random):
    points = unit(np.r_[np.eye(3), -np.eye(3), random.normal(size=(20, 3))])
    hull = ConvexHull(points)
    triangles, fronts = hull.simplices, hull.equations[:, :3]
    # Two triangles that happen to lie in one plane are a flat, and stay one.
    assume(np.linalg.norm(fronts[hull.neighbors] - fronts[:, None], axis=2).min() > 2e-3)
    inward = np.linalg.det(points[triangles]) < 0
    return points, np.where(inward[:, None], triangles[:, ::-1], triangles)


@given(seeds)
def test_edges_on_a_sphere_are_arcs_of_it(seed):
    points, triangles = ball(np.random.default_rng(seed))
    surface = curved(points, triangles, points[triangles])
    assert np.abs(np.linalg.norm(surface.evaluate(SIDES)[:, :9], axis=-1) - 1).max() < 1e-14
    assert not surface.creases.any()


@given(seeds)
def test_any_triangle_on_a_cylinder_lies_on_it(seed):
    random = np.random.default_rng(seed)
    angles = np.array([0, 1, 0.5]) + random.uniform(0, 0.4, 3)
    normals = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)])
    points = normals + np.outer(random.uniform((0, 0, 2), (0.5, 0.5, 2.5)), (0, 0, 1))
    x, y, _ = curved(points, [(0, 1, 2)], [normals]).evaluate(lattice(8)).T
    assert np.abs(np.hypot(x, y) - 1).max() < 1e-14


def test_an_inflected_edge_keeps_both_normals():
    normals = unit(np.array([(-0.3, 0, 1), (-0.3, 0.1, 1), (0, 0.2, 1)]))
    (batch,) = curved([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)], [normals]).batches
    assert np.allclose(Sampler(CORNERS).normals(batch.points, batch.weights)[:, 0].T, normals)


@given(seeds, st.sampled_from([0.1, 10.0]))
def test_no_normals_open_a_crack_or_throw_points_far(seed, noise):
    random = np.random.default_rng(seed)
    points, triangles = ball(random)
    normals = unit(points[triangles] + noise * random.normal(size=(len(triangles), 3, 3)))
    surface = curved(points, triangles, normals)
    sides = surface.evaluate(SIDES).reshape(-1, 9, 3)
    first, second = surface.topology.joins.T
    assert 2 * len(first) == len(sides)
    assert np.abs(sides[first] - sides[second, ::-1]).max() < 1e-14
    assert np.abs(surface.evaluate(lattice(4))).max() < 3


def test_degenerate_and_non_manifold_triangles_convert():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, 1), (2, 0, 0)]
    triangles = [(0, 1, 2), (1, 0, 3), (0, 1, 4), (4, 1, 5), (1, 6, 0)]
    report = convert(curved(points, triangles, np.tile([0.0, 0, 1], (5, 3, 1)))).report
    assert report.non_manifold_edges == 1
    assert report.area == pytest.approx(1.5)


def test_nan_is_named():
    with pytest.raises(RtbError, match=r"vertex 1: .*NaN"):
        curved([(0, 0, 0), (np.nan, 0, 0), (0, 1, 0)], [(0, 1, 2)], np.ones((1, 3, 3)))


@given(seeds, st.integers(1, 12))
def test_slivers_go_without_changing_the_solid(seed, count):
    """A tetrahedron with one edge cut on one side only, and a fan of slivers to close the Ts."""
    cuts = np.sort(np.random.default_rng(seed).random(count))
    vertices = np.r_[np.eye(4, 3, -1), cuts[:, None] * (1, 0, 0)]
    row = [0, *range(4, 4 + count), 1]
    triangles = [(0, 2, 1), (1, 2, 3), (0, 3, 2)]
    triangles += [(a, b, 3) for a, b in pairwise(row)] + [(0, b, a) for a, b in pairwise(row[1:])]
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    normals = np.repeat(unit(np.cross(b - a, c - a) + 1e-30)[:, None], 3, axis=1)
    mesh = tessellate(curved(vertices, triangles, normals), 2)
    a, b, c = mesh.vertices[mesh.triangles].transpose(1, 0, 2)
    assert oracles.is_closed(mesh.triangles) and oracles.euler(mesh) == 2
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).min() > 1e-9
    assert oracles.mesh_volume(mesh) == pytest.approx(1 / 6)
