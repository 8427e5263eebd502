"""Elements that cut each other, against VTK's test of two triangles."""

import models
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rtb.core import convert, make_surface, write
from rtb.core.arrays import finish
from rtb.core.elements.crossings import crossing_patches
from solvers import touching_tetrahedra
from vtkmodules.vtkCommonDataModel import vtkTriangle


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(1, 40))
def test_flat_triangles_of_all_sizes(seed, count):
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-1.5, 0, (count, 1, 1))
    corners = random.random((count, 1, 3)) + sizes * random.normal(size=(count, 3, 3))
    expected = [
        any(vtkTriangle.TrianglesIntersect(*own, *other) for other in np.delete(corners, n, axis=0))
        for n, own in enumerate(corners)
    ]
    assert finish(crossing_patches(make_surface(corners))).tolist() == expected


def test_a_bulge_cuts_what_its_flat_triangle_does_not(tmp_path):
    lid = [[-1, -1, 0.2], [2, -1, 0.2], [5, -1, 0.2], [-1, 2, 0.2], [2, 2, 0.2], [-1, 5, 0.2]]
    for height, count in (0.2, 0), (0.5, 2):
        bump = [[0, 0, 0], [1, 0, height], [2, 0, 0], [0, 1, height], [1, 1, height], [0, 2, 0]]
        surface = make_surface([bump, lid])
        assert write(surface, tmp_path / "a.msh").crossing_elements == count
        assert convert(surface, 2, valid_elements=True).report.crossing_elements == count


def test_to_touch_is_not_to_cut_and_only_elements_get_the_figures(tmp_path):
    report = write(touching_tetrahedra(), tmp_path / "a.msh")
    assert (report.crossing_elements, round(report.smallest_angle, 9)) == (0, 45)
    report = convert(models.sphere(), 3).report
    assert report.crossing_elements is None and report.smallest_angle is None
