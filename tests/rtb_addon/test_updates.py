"""What Update makes of the things that people do to a result and its source."""

import bpy
import numpy as np
import pytest
from scenes import GRID, add_mesh, add_net, add_nurbs, convert, select, volume, world_vertices

BAKES = {
    "all": lambda: bpy.ops.object.transform_apply(),
    "scale": lambda: bpy.ops.object.transform_apply(location=False, rotation=False),
    "origin": lambda: bpy.ops.object.origin_set(type="ORIGIN_CURSOR"),
}


def placed_pair(shape, scale=(2, 3, 1)):
    source = add_nurbs("torus") if shape == "NURBS" else add_net(shape)
    source.location, source.rotation_euler, source.scale = (5, 1, 0), (0.3, 0.2, 1), scale
    return source, convert(source, degree=8, resolution=3)


def gap(first, second):
    """Between two clouds of points, in any order."""
    first, second = first.reshape(-1, 1, 3), second.reshape(1, -1, 3)
    distances = np.linalg.norm(first - second, axis=2)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


@pytest.mark.parametrize("shape", ["OCTANT", "FLAT", "NURBS"])
@pytest.mark.parametrize("bake", BAKES)
@pytest.mark.parametrize("chosen", [[0], [1], [0, 1]], ids=["source", "result", "both"])
def test_baking_a_transform_moves_nothing(api, shape, bake, chosen):
    pair = placed_pair(shape)
    result = pair[1]
    vertices, points = world_vertices(result), api.patches(result).evaluate(GRID)
    select(*(pair[number] for number in chosen))
    BAKES[bake]()
    assert gap(api.patches(result).evaluate(GRID), points) < 1e-4
    assert not api.patches(result).notes
    for _ in range(2):
        api.update(result)
        assert gap(world_vertices(result), vertices) < 1e-4
    again = convert(result, degree=8, resolution=3)
    api.update(again)
    assert gap(world_vertices(again), vertices) < 1e-4


def test_a_baked_mirror_faces_outward_and_outlives_its_source(api):
    source, result = placed_pair("SPHERE", scale=(-2, 1, 1))
    vertices = world_vertices(result)
    bpy.ops.object.transform_apply()
    bpy.data.objects.remove(source)
    api.update(result)
    assert gap(world_vertices(result), vertices) < 1e-4 and volume(result) > 0


def test_a_source_that_was_moved_aside_and_edited_leaves_its_result_in_place(api):
    source = add_net("SPHERE")
    result = convert(source, degree=8)
    source.location.x = 3
    for vertex in source.data.vertices:
        vertex.co *= 1.5
    api.update(result)
    assert np.allclose(np.linalg.norm(world_vertices(result), axis=1), 1.5, atol=1e-3)


def delete(source):
    select(source)
    bpy.ops.object.delete()


def exclude(source):
    collection = bpy.data.collections.new("Away")
    bpy.context.scene.collection.children.link(collection)
    source.users_collection[0].objects.unlink(source)
    collection.objects.link(source)
    bpy.context.view_layer.layer_collection.children["Away"].exclude = True


def disable(source):
    source.hide_viewport = True


@pytest.mark.parametrize("put_away", [delete, exclude, disable])
def test_a_source_out_of_sight_keeps_its_modifiers(api, put_away):
    source = add_net("OCTANT")
    source.modifiers.new("", "MIRROR").use_axis = True, True, True
    result = convert(source)
    put_away(source)
    names = bpy.data.objects.keys(), bpy.data.scenes.keys()
    assert api.update(result, degree=6).patches == 8
    assert (bpy.data.objects.keys(), bpy.data.scenes.keys()) == names
    source.modifiers[0].use_axis[2] = False
    assert api.update(result).patches == (8 if put_away is delete else 4)


def painted_cube():
    source = add_mesh("cube")
    for name in "ABC":
        source.data.materials.append(bpy.data.materials.new(name))
    for face in source.data.polygons:
        face.material_index = 2 if face.center.z > 0.9 else 1
    return source, convert(source, resolution=2)


def top_and_rest(result):
    mesh, top, rest = result.data, set(), set()
    for face in mesh.polygons:
        (top if face.center.z > 0.9 else rest).add(mesh.materials[face.material_index].name)
    return "".join(sorted(top)), "".join(sorted(rest))


def test_materials_follow_the_sources_slots(api):
    source, result = painted_cube()
    source.data.materials.pop(index=0)
    api.update(result)
    assert top_and_rest(result) == ("C", "B")
    source.data.materials[1] = bpy.data.materials.new("D")
    api.update(result)
    assert top_and_rest(result) == ("D", "B")


def test_materials_chosen_on_the_result_stay_and_are_exported(api):
    source, result = painted_cube()
    result.data.materials[1] = bpy.data.materials.new("Slot")
    result.data.materials.append(bpy.data.materials.new("Faces"))
    for face in result.data.polygons:
        face.material_index = 3 if face.center.z > 0.9 else face.material_index
    assert api.patches(result).group_names == ("Faces", "Slot")
    for change in (lambda: None, lambda: source.data.materials.pop(index=0), lambda: None):
        change()
        api.update(result, resolution=3)
        assert top_and_rest(result) == ("Faces", "Slot")


def test_replacing_edits_is_announced(capfd):
    result = convert(add_net("OCTANT"))
    result.data.vertices[5].co.x += 0.1
    bpy.ops.rtb.update()
    assert "edits to its mesh were replaced" in capfd.readouterr().out
