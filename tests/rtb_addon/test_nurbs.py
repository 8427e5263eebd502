import itertools

import bpy
import numpy as np
import pytest
from scenes import add_nurbs, convert, euler, open_edges, select, values, volume, world_vertices
from scipy.spatial import cKDTree

FLAGS = list(itertools.product((False, True), repeat=3))


def random_surface(seed):
    """Seven by seven points with uneven heights and weights."""
    obj = add_nurbs("surface")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curve.select_all(action="SELECT")
    bpy.ops.curve.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    random = np.random.default_rng(seed)
    for point in obj.data.splines[0].points:
        point.co = *point.co[:2], random.random(), 3 ** random.random()
    return obj


def test_sphere_is_closed_outward_and_within_its_error(api):
    result = convert(add_nurbs("sphere"), degree=6, resolution=6)
    distances = np.abs(np.linalg.norm(world_vertices(result), axis=1) - 1)
    assert (open_edges(result), euler(result)) == (0, 2)
    assert volume(result) == pytest.approx(4 * np.pi / 3, rel=0.05)
    assert (distances <= values(result, "rtb_error") + 1e-6).all()
    assert 1e-5 < values(result, "rtb_error").max() <= api.report(result).error_bound
    assert min(face.area for face in result.data.polygons) > 0
    assert not result.data.validate()


def test_torus_is_closed_outward_and_within_tolerance():
    result = convert(add_nurbs("torus"), mode="TOLERANCE", tolerance=1e-4)
    x, y, z = world_vertices(result).T
    assert (open_edges(result), euler(result)) == (0, 0)
    assert volume(result) > 0
    assert np.abs(np.hypot(np.hypot(x, y) - 0.75, z) - 0.25).max() < 1e-4


@pytest.mark.parametrize(("endpoint", "bezier", "cyclic"), FLAGS)
def test_every_knot_mode_gives_blenders_own_surface(api, endpoint, bezier, cyclic):
    obj = random_surface(1)
    spline, compared = obj.data.splines[0], 0
    for order, (letter, other) in itertools.product(range(2, 7), ("uv", "vu")):
        for name, value in (("endpoint", endpoint), ("bezier", bezier), ("cyclic", cyclic)):
            setattr(spline, f"use_{name}_{letter}", value)
            setattr(spline, f"use_{name}_{other}", False)
        setattr(spline, f"order_{letter}", order)
        setattr(spline, f"order_{other}", 3)
        if spline.valid_message(0) or spline.valid_message(1):
            with pytest.raises(api.RtbError, match=f'"SurfPatch": spline 0 .* {letter.upper()}'):
                api.patches(obj)
            continue
        assert_matches_blender(obj, api.patches(obj))
        compared += 1
    assert compared >= 2


def assert_matches_blender(obj, surface):
    """Blender samples evenly in (u, v), and our UVs are those parameters."""
    spline = obj.data.splines[0]
    spline.resolution_u = spline.resolution_v = obj.data.resolution_u = obj.data.resolution_v = 2
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    theirs = np.array([v.co for v in mesh.vertices])
    cyclic = spline.use_cyclic_u, spline.use_cyclic_v
    u, v = (np.linspace(0, 1, 14, endpoint=not closed) for closed in cyclic)
    wanted = np.array([(a, b) for a in u for b in v])
    sides = (surface.uvs[:, 1:] - surface.uvs[:, :1]).swapaxes(1, 2)
    local = np.linalg.inv(sides) @ (wanted - surface.uvs[:, :1]).swapaxes(1, 2)
    patches = np.minimum(local.min(axis=1), 1 - local.sum(axis=1)).argmax(axis=0)
    each = np.arange(len(wanted))
    ours = surface.evaluate(local[patches, :, each])[patches, each]
    assert len(theirs) == len(ours)
    assert cKDTree(ours).query(theirs)[0].max() < 2e-5


def test_front_and_uvs_are_blenders(api):
    source = add_nurbs("surface")
    result = convert(source)
    select(source)
    bpy.ops.object.convert(target="MESH")
    assert source.data.polygons[0].normal.z * result.data.polygons[0].normal.z > 0
    theirs, ours = (
        np.linalg.lstsq(
            [(*mesh.vertices[loop.vertex_index].co[:2], 1) for loop in mesh.loops],
            [uv.vector for uv in mesh.uv_layers[0].uv],
            rcond=None,
        )[0]
        for mesh in (source.data, result.data)
    )
    assert np.allclose(theirs, ours, atol=1e-4)


def test_several_splines_keep_their_materials_and_curves_are_noted(api):
    parts = [add_nurbs(kind, location=(3 * i, 0, 0)) for i, kind in enumerate(("sphere", "torus"))]
    select(add_nurbs("circle"), *parts)
    bpy.ops.object.join()
    joined = bpy.context.object.data
    for name in ("red", "blue"):
        joined.materials.append(bpy.data.materials.new(name))
    joined.splines[0].material_index = 1
    result = convert(bpy.context.object, resolution=2)
    for face in result.data.polygons:
        left = (result.matrix_world @ face.center).x < 1.5
        assert result.data.materials[face.material_index].name == ("red" if left else "blue")
    assert open_edges(result) == 0
    assert any("is a curve" in note for note in api.report(result).notes)


@pytest.mark.parametrize(
    ("point", "cause"),
    [((0, 0, 0, -50), "negative weight"), ((float("nan"), 0, 0, 1), "NaN")],
)
def test_bad_points_name_the_object_and_the_spline(point, cause):
    add_nurbs("surface").data.splines[0].points[5].co = point
    with pytest.raises(RuntimeError, match=f'"SurfPatch": spline 0: .*{cause}'):
        bpy.ops.rtb.convert()


def test_a_zero_weight_that_leaves_the_denominator_positive_is_accepted(api):
    obj = add_nurbs("surface")
    obj.data.splines[0].points[5].co.w = 0
    assert api.report(convert(obj, tolerance=1e-4)).error_bound <= 1e-4


def test_a_lone_curve_is_refused():
    add_nurbs("circle")
    with pytest.raises(RuntimeError, match="no patches; spline 0 is a curve"):
        bpy.ops.rtb.convert()
