from dataclasses import replace

import models
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rtb.core import make_surface
from rtb.core.bezier.basis import lattice
from rtb.core.sources import primitives
from rtb.core.sources.control_nets.building import build_net
from rtb.core.sources.control_nets.labels import NetError, borders
from rtb.core.sources.control_nets.marking import label_triangles
from rtb.core.sources.control_nets.reading import read_net

GRID = lattice(5)
seeds = st.integers(0, 2**16)


def with_faces(net, faces):
    names = "triangles", "labels", "groups", "uvs"
    return replace(net, **{name: getattr(net, name)[faces] for name in names})


def round_trip_error(surface):
    back = read_net(build_net(surface), surface.group_names)
    assert np.allclose(back.uvs, surface.uvs)
    return np.abs(back.evaluate(GRID) - surface.evaluate(GRID)).max()


@pytest.mark.parametrize("make", [models.nurbs_sphere, models.capped_cylinder, models.blob])
def test_closed_models_come_back(make):
    assert round_trip_error(make()) < 1e-14


@given(seeds, st.integers(1, 6))
def test_points_are_shared_however_each_patch_scales_its_weights(seed, degree):
    (batch,) = models.random_patchwork(seed, 3, degree).batches
    scales = 10 ** np.random.default_rng(seed).uniform(-2, 2, (len(batch), 1))
    surface = make_surface(batch.points, batch.weights * scales)
    assert len(build_net(surface).points) == (3 * degree + 1) ** 2
    assert round_trip_error(surface) < 1e-13


@pytest.mark.parametrize("degree", [1, 2, 3, 40])
def test_a_doubled_patch_gets_points_of_its_own(degree):
    points = primitives.flat_patch(degree).batches[0].points
    surface = make_surface(np.concatenate([points, points]))
    assert len(build_net(surface).points) == 2 * points.shape[1]
    assert round_trip_error(surface) == 0


@given(seeds)
def test_the_order_of_faces_and_corners_does_not_matter(seed):
    random, surface = np.random.default_rng(seed), models.random_patchwork(seed)
    net = build_net(surface)
    rows = random.permutation(len(net.triangles))[:, None]
    turned = with_faces(net, rows[:, 0])
    columns = (np.arange(3) + random.integers(3, size=rows.shape)) % 3
    turned = replace(
        turned, triangles=net.triangles[rows, columns], labels=net.labels[rows, columns]
    )
    back = read_net(turned, [""]).evaluate(GRID)
    assert sorted(back.tolist()) == sorted(surface.evaluate(GRID).tolist())


@given(st.integers(0, 127), st.integers(0, 2), st.integers(-(2**31), 2**31 - 1), st.booleans())
def test_a_wrong_label_blames_its_patch_alone(face, corner, label, nearby):
    net = build_net(primitives.sphere())
    labels = net.labels.astype(np.int32)
    labels[face, corner] = net.labels.ravel()[label % 48] if nearby else label
    if (labels == net.labels).all():
        labels[face, corner] = 0
    with pytest.raises(NetError) as caught:
        read_net(replace(net, labels=labels), [""])
    assert (caught.value.faces == (np.arange(128) // 16 == face // 16)).all()


@given(seeds, st.integers(1, 6))
def test_marking_finds_the_same_patches(seed, degree):
    surface = models.random_patchwork(seed, 2, degree)
    net = build_net(surface)
    labels = label_triangles(net.triangles, borders(net.labels))
    back = read_net(replace(net, labels=labels), [""])
    assert np.allclose(*(s.evaluate([1 / 3, 1 / 3]) for s in (back, surface)))


def test_marking_refuses_a_triangle_with_a_hole():
    net = build_net(primitives.flat_patch(5))
    holed = with_faces(net, borders(net.labels).any(axis=1) | (np.arange(25) != 6))
    with pytest.raises(NetError, match="24 faces"):
        label_triangles(holed.triangles, np.zeros((24, 3), bool))
