"""Plates with holes take Blender's Bevel at its full width."""

from pathlib import Path

import bpy
import cad_shapes as shapes
import numpy as np
import polygon_checks as checks
import pytest
from cad_models import cut, rod, written
from rtb.core import convert, read, tessellate

WIDTH, HEIGHT = 1.0, 6


def seeded_plate(seed):
    """Round holes and a window, which leave the bevels room."""
    random = np.random.default_rng(seed)
    size, taken, tools = random.uniform((60, 40), (120, 80)), [], []
    for _ in range(3 + 4 * seed):
        radius = random.uniform(2, 8)
        centre = random.uniform(radius + 4, size - radius - 4)
        if all(np.linalg.norm(centre - other) > radius + reach + 4 for other, reach in taken):
            taken.append((centre, radius))
            side = 1.4 * radius
            window = shapes.box(side, side, HEIGHT + 2, (*(centre - side / 2), -1))
            hole = rod(radius, HEIGHT + 2, (*centre, -1))
            tools.append(window if len(taken) == 3 else hole)
    return cut(shapes.box(*size, HEIGHT), *tools)


def bevelled(mesh, clamp):
    """The vertices, and the normals and centres of Blender's triangles."""
    obj = bpy.data.objects.new("plate", checks.in_blender(mesh))
    bpy.context.scene.collection.objects.link(obj)
    bevel = obj.modifiers.new("Bevel", "BEVEL")
    bevel.width, bevel.use_clamp_overlap = WIDTH, clamp
    data = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    vertices = np.array([vertex.co[:] for vertex in data.vertices])
    corners = vertices[[triangle.vertices[:] for triangle in data.loop_triangles]]
    bpy.data.objects.remove(obj)
    return vertices, np.cross(*np.diff(corners, axis=1).swapaxes(0, 1)), corners.mean(axis=1)


@pytest.mark.parametrize("seed", [None, *range(5)])
def test_a_bevel_has_its_full_width_and_turns_no_face(seed, tmp_path):
    path = Path(__file__).parents[2] / "data" / "cases" / "bevel_plate_with_holes.step"
    if seed is not None:
        path = written(seeded_plate(seed), tmp_path / "plate.step")
    mesh = tessellate(convert(read(path)).surface, polygons=True)
    vertices, normals, centres = bevelled(mesh, clamp=True)
    np.testing.assert_allclose(vertices, bevelled(mesh, clamp=False)[0], atol=1e-4)
    low, high = mesh.vertices[:, 2].min(), mesh.vertices[:, 2].max()
    levels = np.array([low, low + WIDTH, high - WIDTH, high])
    assert np.abs(vertices[:, 2, None] - levels).min(axis=1).max() < 0.01 * WIDTH
    top, bottom = centres[:, 2] > high - 0.99 * WIDTH, centres[:, 2] < low + 0.99 * WIDTH
    assert normals[top, 2].min() > -1e-4 and normals[bottom, 2].max() < 1e-4
