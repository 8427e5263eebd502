"""What is reported and exported is what Blender shows: at any scale, in any mode, from any file."""

import bpy
import numpy as np
import pytest
from rtb.rtb_addon.interface.figures import figures
from scenes import (
    GRID,
    add_mesh,
    add_net,
    convert,
    editing,
    from_library,
    linked_duplicate,
    select,
    snapshot,
    true_error,
    values,
)


def shown(result):
    bpy.context.view_layer.update()
    return figures(result)


@pytest.mark.parametrize("chosen", [(0, 1), (1, 0), (0,)])
def test_a_shared_mesh_is_fitted_for_its_largest_user(api, chosen):
    small = convert(add_net("SPHERE"), tolerance=1e-3, resolution=3)
    pair = small, linked_duplicate(small)
    pair[1].scale *= 100
    select(*(pair[number] for number in chosen))
    bpy.ops.rtb.update()
    for obj, radius in zip(pair, (1, 100), strict=True):
        report = api.report(obj)
        points = api.patches(obj).evaluate(GRID)
        error = np.abs(np.linalg.norm(points, axis=2) - radius).max()
        assert report.error_bound / 10 < error <= report.error_bound <= 1e-3
        assert report.tolerance_met and report.volume == pytest.approx(4.18879 * radius**3, 1e-4)
        assert shown(obj)["error_bound"] == pytest.approx(report.error_bound)


def test_users_that_stretch_different_ways_all_meet_the_tolerance(api):
    first = convert(add_net("OCTANT"), tolerance=1e-3, resolution=2)
    users = first, linked_duplicate(first), linked_duplicate(first)
    users[1].scale, users[2].scale = (50, 1, 1), (0.1, -80, 1)
    linked_duplicate(first).scale = 0, 0, 0
    api.update(first)
    for obj in users:
        assert true_error(api, obj) <= api.report(obj).error_bound <= 1e-3


@pytest.mark.parametrize("how", ["scale", "uneven", "parent", "applied", "edit mode"])
def test_a_report_follows_its_objects_scale(api, how):
    result = convert(add_net("SPHERE"), tolerance=1e-3, resolution=3)
    bpy.ops.rtb.toggle_error_map()
    top, holder = shown(result)["map_error"], result
    if how == "parent":
        holder = result.parent = bpy.data.objects.new("Parent", None)
        bpy.context.collection.objects.link(holder)
    if how == "edit mode":
        with editing(result):
            bpy.ops.transform.resize(value=(100, 100, 100))
    else:
        holder.scale = (100, 20, 1) if how == "uneven" else (100, 100, 100)
    if how == "applied":
        bpy.ops.object.transform_apply()
    report, error = api.report(result), true_error(api, result)
    assert 1e-3 < error <= report.error_bound and report.max_error == pytest.approx(error, 0.2)
    assert not report.tolerance_met and "another scale" in report.notes[-1]
    assert report.volume == pytest.approx(4.18879 * (2e3 if how == "uneven" else 1e6), 2e-3)
    panel = shown(result)
    assert panel["error_bound"] == pytest.approx(report.error_bound) and not panel["tolerance_met"]
    assert panel["map_error"] == pytest.approx(100 * top, 1e-4)
    report = api.update(result)
    assert report.tolerance_met and values(result, "rtb_error").max() <= report.error_bound <= 1e-3


@pytest.mark.parametrize("edited", [0, 1], ids=["itself", "duplicate"])
def test_edit_mode_changes_nothing(api, edited):
    source = add_net("SPHERE")
    source.location, source.scale = (5, 1, 0), (2, 3, 1)
    source.data.materials.append(bpy.data.materials.new("Old"))
    result = convert(source, resolution=2)
    bpy.ops.object.transform_apply()
    result.data.materials.append(bpy.data.materials.new("New"))
    for face in result.data.polygons:
        face.material_index = int(face.center.z > 0)
    pair, before, report = (
        (result, linked_duplicate(result)),
        api.patches(result),
        api.report(result),
    )
    with editing(pair[edited]):
        during = api.patches(result)
        assert api.report(result) == report
        assert shown(result)["error_bound"] == pytest.approx(report.error_bound)
        again, _ = api.convert(result, resolution=1)
        select(result)
        assert not bpy.ops.rtb.toggle_error_map.poll()
        bpy.context.view_layer.objects.active = pair[edited]
    assert (during.evaluate(GRID) == before.evaluate(GRID)).all() and not during.notes
    assert during.group_names == ("New", "Old") and (during.groups == before.groups).all()
    assert again.data.rtb.source == source and api.report(again).patches == 8


@pytest.mark.parametrize("add", [lambda: add_net("OCTANT"), lambda: add_mesh("cube")])
def test_a_source_shows_the_edits_of_its_linked_duplicate(api, add):
    source = add()
    before = api.patches(source).evaluate(GRID)
    with editing(linked_duplicate(source)):
        bpy.ops.transform.translate(value=(0, 0, 5))
        assert np.allclose(
            api.patches(source).evaluate(GRID), before + np.array([0, 0, 5]), atol=1e-5
        )


def add_nodes(obj, kind):
    """A Geometry Nodes modifier with one node of this kind, which is returned."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    start, node, end = map(tree.nodes.new, ("NodeGroupInput", kind, "NodeGroupOutput"))
    tree.links.new(start.outputs[0], node.inputs[0])
    tree.links.new(node.outputs[0], end.inputs[0])
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    return node


def painted(obj, name):
    obj.data.materials.append(bpy.data.materials.new(name))
    return obj


def materials_by_side(result):
    mesh = result.data
    return {(face.center.x > 2, mesh.materials[face.material_index].name) for face in mesh.polygons}


@pytest.mark.parametrize("of_result", [False, True])
def test_replace_material_carries_over(api, of_result):
    obj = painted(add_mesh("cube"), "Old")
    obj = convert(obj, resolution=1) if of_result else obj
    node = add_nodes(obj, "GeometryNodeReplaceMaterial")
    node.inputs["Old"].default_value = bpy.data.materials["Old"]
    node.inputs["New"].default_value = bpy.data.materials.new("New")
    assert api.patches(obj).group_names == ("New",)
    assert materials_by_side(convert(obj, resolution=1)) == {(False, "New")}


def test_a_material_that_nodes_set_on_a_result_is_exported(api):
    result = convert(painted(add_mesh("cube"), "Old"), resolution=1)
    node = add_nodes(result, "GeometryNodeSetMaterial")
    node.inputs["Material"].default_value = bpy.data.materials.new("New")
    assert api.patches(result).group_names == ("New",)
    with editing(result):
        assert api.patches(result).group_names == ("New",)


def test_joined_geometry_keeps_its_materials(api):
    other, source = (
        painted(add_mesh("cube", location=(4, 0, 0)), "Far"),
        painted(add_mesh("cube"), "Near"),
    )
    join = add_nodes(source, "GeometryNodeJoinGeometry")
    info = join.id_data.nodes.new("GeometryNodeObjectInfo")
    info.inputs["Object"].default_value, info.transform_space = other, "RELATIVE"
    join.id_data.links.new(info.outputs["Geometry"], join.inputs[0])
    result = convert(source, resolution=1)
    assert materials_by_side(result) == {(False, "Near"), (True, "Far")}
    other.data.materials[0] = bpy.data.materials.new("Later")
    api.update(result)
    assert materials_by_side(result) == {(False, "Near"), (True, "Later")}


def test_a_linked_material_is_not_taken_for_the_local_one_of_its_name(api, tmp_path):
    painted(add_mesh("cube"), "Steel")
    linked = from_library(tmp_path / "library.blend", "Cube")[0].data.materials[0]
    source = painted(add_mesh("cube"), "Steel")
    local, node = source.data.materials[0], add_nodes(source, "GeometryNodeSetMaterial")
    node.inputs["Material"].default_value = linked
    result = convert(source, resolution=1)
    assert {result.data.materials[f.material_index] for f in result.data.polygons} == {linked}
    source.modifiers.clear()
    result = convert(source, resolution=1)
    result.data.materials[0] = linked
    api.update(result)
    assert result.data.materials[:] == [linked] != [local]
    assert api.patches(result).group_names == ("Steel",)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bpy.ops.rtb.toggle_error_map(),
        lambda: bpy.ops.rtb.preset(name="DRAFT"),
        lambda: bpy.ops.rtb.update(),
        lambda: bpy.ops.rtb.remesh(resolution=3),
    ],
    ids=["error map", "preset", "update", "remesh"],
)
def test_linked_results_are_not_written_to(tmp_path, call):
    convert(add_net("OCTANT"), resolution=2)
    (result,) = from_library(tmp_path / "library.blend", "Sphere Octant Patches")
    select(result)
    before = snapshot(), result.data.attributes.keys(), result.data.rtb.degree
    with pytest.raises(RuntimeError, match='"Sphere Octant Patches": it is linked from another'):
        call()
    assert (snapshot(), result.data.attributes.keys(), result.data.rtb.degree) == before


def test_a_broken_linked_net_keeps_its_selection(tmp_path):
    with editing(add_net("SPHERE"), faces=[0]):
        bpy.ops.mesh.delete(type="ONLY_FACE")
    (net,) = from_library(tmp_path / "library.blend", "Sphere")
    with pytest.raises(RuntimeError, match="no whole patch"):
        convert(net)
    assert not any(face.select for face in net.data.polygons)


def test_lengths_in_notes_are_not_passed_off_as_those_of_a_scaled_result(api, capfd):
    result = convert(add_mesh("ico_sphere", smooth=True, subdivisions=1), resolution=1)
    (stray,) = api.report(result).notes
    assert "Warning" not in capfd.readouterr().out
    result.scale *= 3
    assert api.report(result).notes[0] == stray and "scale of" in api.report(result).notes[1]
