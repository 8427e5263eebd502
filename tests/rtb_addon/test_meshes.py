import bpy
import numpy as np
import pytest
from scenes import GRID, add_mesh, convert, editing, euler, open_edges, volume, world_vertices


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", ["monkey", "cube", "ico_sphere", "cylinder", "cone", "torus"])
def test_blenders_primitives_convert_without_cracks(kind, smooth):
    source = add_mesh(kind, smooth)
    result = convert(source, degree=4, resolution=3)
    assert open_edges(result) == 3 * open_edges(source)
    assert euler(result) == euler(source)
    assert volume(result) > 0
    assert not result.data.validate()


@pytest.mark.parametrize("smooth", [False, True])
def test_a_cube_stays_a_cube(smooth):
    result = convert(add_mesh("cube", smooth), resolution=4)
    assert np.allclose(np.abs(world_vertices(result)).max(axis=1), 1, atol=1e-6)
    assert sum(edge.use_edge_sharp for edge in result.data.edges) == 12 * 4
    assert min(max(map(abs, normal.vector)) for normal in result.data.corner_normals) > 0.9999


@pytest.mark.parametrize("caps", ["NGON", "TRIFAN", "NOTHING"])
@pytest.mark.parametrize("by_angle", [False, True])
def test_a_smooth_twelve_sided_cylinder_becomes_round(api, caps, by_angle):
    source = add_mesh("cylinder", True, vertices=12, end_fill_type=caps)
    if by_angle:
        source.data.set_sharp_from_angle(angle=1)
    x, y, z = api.patches(source).evaluate(GRID).T
    assert np.abs(np.maximum(np.hypot(x, y), np.abs(z)) - 1).max() < 1e-6

    result = convert(source, degree=6, resolution=3)
    assert api.report(result).area == pytest.approx((4 if caps == "NOTHING" else 6) * np.pi, 1e-5)
    for face in result.data.polygons:
        for corner in face.loop_indices:
            assert result.data.corner_normals[corner].vector.dot(face.normal) > 0.98
    assert not source.data.attributes.get("sharp_edge") or by_angle


def test_materials_and_uvs_carry_over():
    source = add_mesh("grid", True, x_subdivisions=2, y_subdivisions=2)
    source.data.uv_layers[0].name = "Paint"
    for name in ("left", "right"):
        source.data.materials.append(bpy.data.materials.new(name))
    for face in source.data.polygons:
        face.material_index = face.center.x > 0
    mesh = convert(source, resolution=3).data
    assert mesh.materials.keys() == ["left", "right"]
    assert all(face.material_index == (face.center.x > 0) for face in mesh.polygons)
    points = np.array([mesh.vertices[loop.vertex_index].co[:2] for loop in mesh.loops])
    assert np.allclose(
        [uv.vector for uv in mesh.uv_layers["Paint"].uv], (points + 1) / 2, atol=1e-6
    )


def test_modifiers_are_applied():
    source = add_mesh("cube")
    source.modifiers.new("", "ARRAY").relative_offset_displace.x = 2
    assert volume(convert(source, resolution=1)) == pytest.approx(16)


def test_a_mesh_split_along_its_creases_is_stitched():
    source = add_mesh("cylinder", True, vertices=12)
    source.data.set_sharp_from_angle(angle=1)
    source.modifiers.new("", "EDGE_SPLIT").use_edge_angle = False
    result = convert(source, resolution=4)
    assert open_edges(result) == 0
    assert volume(result) == pytest.approx(2 * np.pi, rel=5e-3)


def test_flat_shading_is_pointed_out(api):
    assert "Shade Smooth" in api.report(convert(add_mesh("ico_sphere"), resolution=1)).notes[0]


def test_a_mesh_without_faces_is_refused():
    with editing(add_mesh("cube")):
        bpy.ops.mesh.delete(type="ONLY_FACE")
    with pytest.raises(RuntimeError, match='"Cube": it has no faces'):
        bpy.ops.rtb.convert()


@pytest.mark.parametrize("smooth", [False, True])
def test_extruded_text_stays_closed_in_spite_of_its_slivers(smooth):
    bpy.ops.object.text_add()
    bpy.context.object.data.extrude = 0.1
    bpy.ops.object.convert(target="MESH")
    source = bpy.context.object
    with editing(source):
        bpy.ops.mesh.remove_doubles(threshold=1e-6)
        (bpy.ops.mesh.faces_shade_smooth if smooth else bpy.ops.mesh.faces_shade_flat)()
    if smooth:
        source.data.set_sharp_from_angle(angle=0.5)
    # Newer versions fill text without slivers.
    assert min(face.area for face in source.data.polygons) == 0 or bpy.app.version >= (5, 0)
    result = convert(source, degree=3, resolution=2)
    assert (open_edges(result), euler(result)) == (0, euler(source))
    assert min(face.area for face in result.data.polygons) > 0


def test_the_uv_map_that_renders_carries_over(api):
    source = add_mesh("cube")
    source.data.uv_layers.active = source.data.uv_layers.new(name="Light")
    source.data.uv_layers["Light"].uv.foreach_set("vector", [7.0] * 48)
    result, report = api.convert(source, resolution=1)
    assert result.data.uv_layers.keys() == ["UVMap"]
    assert max(max(uv.vector) for uv in result.data.uv_layers[0].uv) <= 1
    assert 'only the UV map "UVMap" carries over' in report.notes


def test_instances_are_not_dropped_in_silence(api):
    source = add_mesh("cube")
    add_mesh("cone").parent, source.instance_type = source, "VERTS"
    assert any("instances" in note for note in api.convert(source)[1].notes)
