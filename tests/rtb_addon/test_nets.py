import bpy
import numpy as np
import pytest
from rtb.core.sources import primitives
from scenes import (
    GRID,
    add_mesh,
    add_net,
    convert,
    editing,
    open_edges,
    select,
    values,
    volume,
    world_vertices,
)

EXACT = {
    "OCTANT": primitives.octant(),
    "SPHERE": primitives.sphere(),
    "CYLINDER": primitives.cylinder(),
    "TORUS": primitives.torus(),
    "EXAMPLE": primitives.paper_example(),
    "FLAT": primitives.flat_patch(3),
}


def selected_faces(obj):
    return [face.index for face in obj.data.polygons if face.select]


def subdivided_triangle(cuts):
    obj = add_mesh("circle", vertices=3, fill_type="NGON")
    with editing(obj):
        bpy.ops.mesh.subdivide(number_cuts=cuts)
    return obj


@pytest.mark.parametrize("shape", EXACT)
def test_primitives_keep_float64(api, shape):
    net = add_net(shape)
    assert np.abs(api.patches(net).evaluate(GRID) - EXACT[shape].evaluate(GRID)).max() < 1e-14
    assert not net.data.validate()


def test_a_net_shares_points_along_joins_and_stands_at_the_cursor():
    bpy.context.scene.cursor.location = 1, 2, 3
    net = add_net("SPHERE")
    assert (len(net.data.vertices), open_edges(net)) == (6 + 12 * 3 + 8 * 3, 0)
    assert values(net, "rtb_weight").min() == pytest.approx(3.3446772)
    assert tuple(net.location) == (1, 2, 3)


def test_only_edited_numbers_lose_their_float64_values(api):
    net = add_net("OCTANT")
    with editing(net, faces=[]) as edited:
        edited.verts[6].co.z = 0.75
        edited.verts[7].select = True
        assert net.data.rtb.weight == pytest.approx(3.3446772)
        net.data.rtb.weight = 2
    exact, now = EXACT["OCTANT"].batches[0], api.patches(net).batches[0]
    points, weights = exact.points.copy(), exact.weights.copy()
    points[0, 6, 2], weights[0, 7] = 0.75, 2
    assert (now.points == points).all()
    assert (now.weights == weights).all()


def test_moving_a_shared_point_opens_no_crack():
    net = add_net("SPHERE")
    for vertex in net.data.vertices:
        vertex.co *= 1 + vertex.index % 3 / 10
    assert open_edges(convert(net, resolution=3)) == 0


def test_duplicated_patches_are_patches(api):
    net = add_net("SPHERE")
    with editing(net):
        bpy.ops.mesh.duplicate()
        bpy.ops.transform.translate(value=(3, 0, 0))
    report = api.report(convert(net))
    assert (report.patches, report.open_edges) == (16, 0)


def test_joined_nets_keep_float64(api):
    parts = add_net("OCTANT"), add_net("EXAMPLE")
    select(*parts)
    bpy.ops.object.join()
    quartic, sextic = api.patches(bpy.context.object).batches
    assert (quartic.points == EXACT["OCTANT"].batches[0].points).all()
    assert (sextic.weights == EXACT["EXAMPLE"].batches[0].weights).all()


def test_deleting_a_whole_patch_leaves_the_others(api):
    net = add_net("SPHERE")
    with editing(net, faces=range(16, 32)):
        bpy.ops.mesh.delete(type="FACE")
    rest = np.delete(EXACT["SPHERE"].evaluate(GRID), 1, axis=0)
    assert np.abs(api.patches(net).evaluate(GRID) - rest).max() < 1e-15


def test_flipping_faces_turns_the_patches():
    net = add_net("SPHERE")
    with editing(net):
        bpy.ops.mesh.flip_normals()
    assert volume(convert(net)) == pytest.approx(-4.1, abs=0.1)


def test_applied_transforms_and_mirror_modifiers_work():
    net = add_net("OCTANT")
    net.scale = 2, 2, 2
    bpy.ops.object.transform_apply()
    net.modifiers.new("", "MIRROR").use_axis = True, True, True
    result = convert(net, degree=8)
    assert open_edges(result) == 0 and volume(result) > 0
    assert np.allclose(np.linalg.norm(world_vertices(result), axis=1), 2, atol=1e-4)


@pytest.mark.parametrize(
    "edit",
    [
        lambda: bpy.ops.mesh.delete(type="ONLY_FACE"),
        lambda: bpy.ops.mesh.poke(),
        lambda: bpy.ops.mesh.subdivide(),
        lambda: bpy.ops.mesh.flip_normals(),
        lambda: bpy.ops.mesh.split(),
    ],
)
@pytest.mark.parametrize("in_edit_mode", [False, True])
def test_a_breaking_edit_selects_the_broken_patch(edit, in_edit_mode):
    net = add_net("SPHERE")
    with editing(net, faces=[5]):
        edit()
    if in_edit_mode:
        bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match=r'"Sphere": \d+ faces make no whole patch'):
        bpy.ops.rtb.convert()
    bpy.ops.object.mode_set(mode="OBJECT")
    in_first_octant = [face.index for face in net.data.polygons if min(face.center) > 0]
    assert selected_faces(net) == in_first_octant
    assert len(bpy.data.objects) == 1


def test_a_bad_weight_selects_its_patch():
    net = add_net("SPHERE")
    net.data.attributes["rtb_weight"].data[6].value = -100
    with pytest.raises(RuntimeError, match='"Sphere": patch 0: a negative weight'):
        bpy.ops.rtb.convert()
    assert selected_faces(net) == list(range(16))


def test_a_modifier_that_breaks_the_net_is_blamed():
    add_net("OCTANT").modifiers.new("", "SUBSURF")
    with pytest.raises(RuntimeError, match="after its modifiers"):
        bpy.ops.rtb.convert()


@pytest.mark.parametrize("cuts", [1, 2, 6])
def test_a_subdivided_triangle_becomes_a_net(api, cuts):
    obj = subdivided_triangle(cuts)
    for vertex in obj.data.vertices:
        vertex.co.z = 2 * vertex.co.x
    bpy.ops.rtb.mark_net()
    surface = api.patches(obj)
    a, b, c = surface.evaluate([(0, 0), (1, 0), (0, 1)])[0]
    assert surface.degrees.tolist() == [cuts + 1]
    assert np.allclose(surface.evaluate(GRID)[0], a + GRID @ [b - a, c - a], atol=1e-6)
    assert np.cross(b - a, c - a) @ obj.data.polygons[0].normal > 0
    assert (values(obj, "rtb_weight") == 1).all()


def test_a_joined_triangle_is_at_fault_until_it_is_marked(api):
    triangle, net = subdivided_triangle(2), add_net("OCTANT")
    select(triangle, net)
    bpy.ops.object.join()
    with pytest.raises(RuntimeError, match="9 faces make no whole patch"):
        bpy.ops.rtb.convert()
    with editing(net, faces=selected_faces(net)):
        bpy.ops.rtb.mark_net()
        assert bpy.context.mode == "EDIT_MESH"
    assert api.patches(net).degrees.tolist() == [4, 3]


def test_seams_part_triangles_that_touch(api):
    obj = add_mesh("ico_sphere", subdivisions=1)
    with editing(obj):
        bpy.ops.mesh.mark_seam()
        bpy.ops.mesh.subdivide(number_cuts=2, smoothness=1)
    bpy.ops.rtb.mark_net()
    assert api.patches(obj).degrees.tolist() == [3] * 20


@pytest.mark.parametrize(
    ("kind", "message"), [("cube", "only triangles"), ("ico_sphere", "evenly subdivided")]
)
def test_other_meshes_cannot_be_marked(kind, message):
    obj = add_mesh(kind)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.rtb.mark_net()
    assert "rtb_weight" not in obj.data.attributes


def test_a_results_polynomial_net_is_an_object(api):
    source = add_net("SPHERE")
    source.location, source.scale = (1, 2, 3), (1, 2, 1)
    result = convert(source, degree=6)
    bpy.ops.rtb.extract_net()
    net = bpy.context.object
    assert len(net.data.vertices) == api.report(result).control_points
    assert (values(net, "rtb_weight") == 1).all()
    assert np.allclose(*(api.patches(o).evaluate(GRID) for o in (net, result)), 0, 1e-14)
