"""Triangles that a host makes of corners in one line."""

import numpy as np
import pytest
from rtb.core.meshing.righting import righted_as_drawn

UP = np.tile([0.0, 0.0, 1.0], (1, 3, 1))
TRIANGLE = np.array([[0, 1, 2]])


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
