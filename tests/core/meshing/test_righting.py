"""Triangles that a host makes of thin or folded polygons."""

from dataclasses import replace

import numpy as np
import polygon_checks as checks
import pytest
from rtb.core.meshing.mesh import Mesh
from rtb.core.meshing.righting import righted_as_drawn, without_bent_quads

UP = np.tile([0.0, 0.0, 1.0], (1, 3, 1))
TRIANGLE = np.array([[0, 1, 2]])
QUAD = [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("turn", np.linspace(0.1, 3, 12))
def test_corners_in_one_line_get_a_front_and_hardly_move(turn):
    line = np.outer([1.0, 2.3, 3.1], [np.cos(turn), np.sin(turn), 0]).astype(np.float32)
    moved = righted_as_drawn(line, TRIANGLE, UP)
    a, b, c = moved.astype(float)
    assert np.cross(b - a, c - a)[2] > 0
    assert moved.dtype == np.float32
    assert np.abs(moved - line).max() < 1e-5


def test_a_sound_triangle_is_left_alone():
    assert righted_as_drawn(np.eye(3, k=-1, dtype=np.float32), TRIANGLE, UP) is None


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_a_thin_neighbour_is_not_turned_instead(steps):
    step = np.spacing(np.float32(1))
    points = np.float32([[0, 0, 0], [1, 0, 0], [0.5, -step / 4, 0], [0, 0, 0], [1, 0, 0]])
    points[3:, 1] = steps * step / 2
    points[:, 0] += 0.5
    moved = righted_as_drawn(points, np.array([[0, 1, 2], [2, 4, 3]]), UP.repeat(2, axis=0))
    a, b, c = (points if moved is None else moved)[[2, 4, 3]].astype(float)
    assert np.cross(b - a, c - a)[2] > 0


@pytest.mark.parametrize(("far", "sizes"), [((0, 1, 0), [4]), ((1, 0.5, 0.01), [3, 3])])
def test_a_folded_quad_becomes_the_triangles_that_blender_would_not_draw(far, sizes):
    points, triangles = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), far]), np.array(QUAD)
    none, outlines = np.zeros((0, 2), int), (np.array([0, 1, 2, 5]), np.array([0]))
    mesh = Mesh(points, triangles, points, None, none, none, triangles, points, points[:, :2])
    mended = without_bent_quads(replace(mesh, outlines=outlines), 4)
    assert checks.sizes(mended).tolist() == sizes
    assert checks.drawn(mended).triangles.tolist() == QUAD
