import models
import numpy as np
import oracles
import pytest
from rtb.core import RtbError, convert, make_surface, tessellate
from rtb.core.patchwork.combining import concatenate

DENSITIES = [{"resolution": 2}, {"resolution": 7}, {"deflection": 0.3}, {"deflection": 3e-3}]


def cone():
    return models.revolve([([(0, 0), (1, 0)], (1, 1)), ([(1, 0), (0, 1)], (1, 1))])


def face_normals(mesh):
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    return np.cross(b - a, c - a)


@pytest.mark.parametrize("density", DENSITIES)
@pytest.mark.parametrize(
    ("model", "euler"),
    [
        (models.sphere, 2),
        (models.nurbs_sphere, 2),
        (models.torus, 0),
        (models.capped_cylinder, 2),
        (cone, 2),
    ],
)
def test_closed_outward_and_without_flat_faces(model, euler, density):
    mesh = tessellate(convert(model(), tolerance=1e-3).surface, **density)
    assert oracles.is_closed(mesh.triangles)
    assert oracles.euler(mesh) == euler
    assert oracles.mesh_volume(mesh) > 0
    assert np.linalg.norm(face_normals(mesh), axis=1).min() > 1e-9
    np.testing.assert_allclose(np.linalg.norm(mesh.corner_normals, axis=2), 1)


@pytest.mark.parametrize("density", DENSITIES)
@pytest.mark.parametrize("model", [models.sphere, models.nurbs_sphere])
def test_normals_are_exact_at_poles_too(model, density):
    mesh = tessellate(model(), **density)
    np.testing.assert_allclose(mesh.normals, mesh.vertices, atol=1e-6)
    np.testing.assert_allclose(mesh.corner_normals, mesh.vertices[mesh.triangles], atol=1e-6)
    assert not len(mesh.sharp_edges)


def test_creases_stay_sharp_and_fitting_adds_none():
    mesh = tessellate(convert(models.capped_cylinder(), 4).surface, 5)
    rims = mesh.vertices[mesh.sharp_edges]
    assert len(rims) == 2 * 4 * 5
    np.testing.assert_allclose(np.abs(rims[..., 2]), 1)
    on_cap = np.ptp(mesh.vertices[mesh.triangles][..., 2], axis=1) < 1e-9
    np.testing.assert_allclose(np.abs(mesh.corner_normals[on_cap][..., 2]), 1)
    np.testing.assert_allclose(mesh.corner_normals[~on_cap][..., 2], 0, atol=0.03)


def test_a_cones_tip_is_not_rounded():
    mesh = tessellate(cone(), 6)
    at_tip = mesh.vertices[mesh.triangles][..., 2] > 1 - 1e-12
    np.testing.assert_allclose(mesh.corner_normals[at_tip][:, 2], 0.5**0.5, atol=1e-5)


def test_uvs_patches_and_errors():
    source = models.example1()
    result = convert(source, 4, tolerance=0.02)
    mesh = tessellate(result.surface, 6)
    assert np.bincount(mesh.patches).tolist() == [36] * len(result.surface)
    exact = oracles.evaluate(*oracles.patches(source)[0], mesh.uvs)
    distances = np.linalg.norm(exact - mesh.vertices[mesh.triangles], axis=2)
    np.testing.assert_allclose(mesh.errors[mesh.triangles], distances, atol=1e-12)
    assert 0 < mesh.errors.max() <= result.report.error_bound
    assert tessellate(source).errors is None


@pytest.mark.parametrize("deflection", [1e-2, 1e-3])
@pytest.mark.parametrize("model", [models.sphere, models.nurbs_sphere])
def test_chords_stay_within_the_deflection(model, deflection):
    mesh = tessellate(model(), deflection=deflection)
    x = oracles.grid(6)
    points = np.c_[1 - x.sum(axis=1), x] @ mesh.vertices[mesh.triangles]
    assert deflection / 2 < (1 - np.linalg.norm(points, axis=2)).max() <= deflection


def test_flat_parts_stay_coarse():
    flat = make_surface([[5, 0, 0], [9, 0, 0], [5, 4, 0]])
    mesh = tessellate(concatenate([flat, models.sphere()]), deflection=1e-3)
    assert np.bincount(mesh.patches)[0] == 1 < np.bincount(mesh.patches)[1:].min()


@pytest.mark.parametrize(
    ("density", "message"),
    [
        ({"resolution": 0}, "resolution"),
        ({"deflection": -1}, "deflection"),
        ({"resolution": 4, "deflection": 1}, "not both"),
        ({"resolution": 5000}, "above the limit"),
        ({"deflection": 1e-12}, "above the limit"),
    ],
)
def test_bad_densities_are_refused(density, message):
    with pytest.raises(RtbError, match=message):
        tessellate(models.sphere(), **density)


def test_a_patch_without_width_still_seals_its_neighbours():
    vertices = np.array([(0, 0, 0), (2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 0, 0)])
    triangles = [(0, 2, 1), (0, 4, 3), (4, 1, 3), (1, 2, 3), (0, 3, 2), (0, 1, 4)]
    mesh = tessellate(make_surface(vertices[np.array(triangles)], None), 3)
    assert oracles.is_closed(mesh.triangles) and oracles.euler(mesh) == 2
