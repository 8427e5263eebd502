import models
import numpy as np
import oracles
import pytest
from rtb.core import convert, tessellate
from rtb.core.sources import primitives


def quads_of(mesh):
    """(Q, 4): corners, as 3 * triangle + corner."""
    return mesh.polygons()[0][: 4 * len(mesh.pairs)].reshape(-1, 4)


def polygon_edges(mesh):
    corners, starts = mesh.polygons()
    polygons = np.split(mesh.triangles.ravel()[corners], starts[1:])
    return [(p[i - 1], p[i]) for p in map(list, polygons) for i in range(len(p))]


@pytest.mark.parametrize(
    "options", [None, {"degree": 5}, {"degree": 3, "tolerance": 1e-3}, {"tolerance": "auto"}]
)
def test_an_even_mesh_of_spans_is_all_quads_along_the_parameter_lines(options):
    source = primitives.torus()
    surface = source if options is None else convert(source, **options).surface
    mesh = tessellate(surface, 3, quads=True)
    assert 2 * len(mesh.pairs) == len(mesh.triangles)
    uvs = mesh.uvs.reshape(-1, 2)[quads_of(mesh)]
    assert np.abs(uvs - np.roll(uvs, 1, axis=1)).min(axis=2).max() < 1e-12
    assert oracles.is_closed(mesh.triangles) and oracles.euler(mesh) == 0
    x, y, z = mesh.vertices.T
    assert np.abs(np.hypot(np.hypot(x, y) - 0.75, z) - 0.25).max() < 2e-3


def test_triangles_of_split_spans_know_the_patch_under_them():
    surface = convert(primitives.torus(), 3, tolerance=1e-3).surface
    mesh = tessellate(surface, 3, quads=True)
    corners = surface.uvs[mesh.patches]
    sides = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    x = np.linalg.solve(sides, (mesh.uvs.mean(axis=1) - corners[:, 0])[..., None])
    assert len(surface) > 32 and x.min() > -1e-6 and x.sum(axis=1).max() < 1 + 1e-6


def test_only_poles_keep_triangles():
    mesh = tessellate(models.nurbs_sphere(), 5, quads=True)
    single = np.delete(mesh.triangles, mesh.pairs.ravel(), axis=0)
    assert len(single) == 2 * 4 * 5
    np.testing.assert_allclose(np.abs(mesh.vertices[single, 2]).max(axis=1), 1)


@pytest.mark.parametrize("density", [{"resolution": 6}, {"deflection": 2e-3}])
@pytest.mark.parametrize("model", [models.sphere, primitives.torus, primitives.cylinder])
def test_quads_are_convex_and_hide_no_crease_or_seam(model, density):
    plain, mesh = (tessellate(model(), **density, quads=quads) for quads in (False, True))
    np.testing.assert_array_equal(mesh.vertices[mesh.triangles], plain.vertices[plain.triangles])
    assert len(plain.pairs) == 0 and 2 * len(mesh.pairs) > 0.5 * len(mesh.triangles)
    edges = polygon_edges(mesh)
    assert len(set(edges)) == len(edges) and set(edges) == {edge[::-1] for edge in edges}
    assert set(map(tuple, mesh.sharp_edges)) <= set(edges)
    points = mesh.vertices[mesh.triangles.ravel()[quads_of(mesh)]]
    turns = np.cross(points - np.roll(points, 1, axis=1), np.roll(points, -1, axis=1) - points)
    assert (turns * mesh.corner_normals.reshape(-1, 3)[quads_of(mesh)]).sum(axis=2).min() > 0
    for pair in mesh.pairs:
        assert len(np.unique(mesh.uvs[pair].reshape(-1, 2).round(8), axis=0)) == 4


@pytest.mark.parametrize("length", [1, 10])
def test_a_cylinders_quads_are_flat_strips_along_its_axis(length):
    surface = primitives.cylinder().transformed(np.diag([1, 1, length, 1]))
    mesh = tessellate(surface, deflection=1e-3, quads=True)
    points = mesh.vertices[mesh.triangles.ravel()[quads_of(mesh)]]
    sideways = np.linalg.norm((points - np.roll(points, 1, axis=1))[..., :2], axis=2)
    assert len(points) > 130 and np.sort(sideways)[:, 1].max() < 0.005
