import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rtb.core.arrays import finish
from rtb.core.planar.ears import clip_ears


def doubled_area(z):
    return (z.conj() * np.roll(z, -1, axis=-1)).imag.sum(axis=-1)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.lists(st.integers(3, 40), min_size=1, max_size=5))
def test_stars_are_covered_by_triangles_that_turn_left(seed, sizes):
    random = np.random.default_rng(seed)
    stars = [random.uniform(0.1, 1, n) * np.exp(2j * np.pi * np.arange(n) / n) for n in sizes]
    z = np.concatenate(stars)
    areas = doubled_area(z[finish(clip_ears(z, np.array(sizes)))])
    assert len(areas) == len(z) - 2 * len(sizes) and areas.min() > 0
    np.testing.assert_allclose(areas.sum(), sum(map(doubled_area, stars)))


def test_straight_corners_make_no_triangle_without_area():
    z = np.array([0, 1, 2, 3, 3 + 1j, 2 + 1j, 1j])
    assert doubled_area(z[finish(clip_ears(z, np.array([7])))]).round(9).tolist().count(0) == 0


def test_a_polygon_that_crosses_itself_is_left_unfinished():
    assert len(finish(clip_ears(np.array([0, 2, 1j, 2 + 1j]), np.array([4])))) < 2
