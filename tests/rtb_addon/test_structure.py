"""What a CAD file says about its parts, and where they stand. Lengths are in metres."""

import gzip
from pathlib import Path

import bpy
import numpy as np
import pytest
from assemblies import Copy, Product, block, write_assembly
from cad_models import rod
from cad_shapes import ball, box
from mathutils import Matrix
from mathutils.geometry import interpolate_bezier
from rtb.core import describe, read
from rtb.core.cad.kernel.shapes import compound
from rtb.core.sources import primitives
from rtb.rtb_addon.interface.figures import figures
from rtb.rtb_addon.settings import for_menus
from scenes import editing, open_edges, select, snapshot, values, volume, world_vertices

CASES = Path(__file__).parent.parent / "data" / "cases"
MAP = np.array([5e8, 5.4e9, 3e5])  # millimetres


def meshes(objects):
    return {obj.name: obj for obj in objects if obj.type == "MESH"}


def extent(*objects):
    points = np.concatenate([world_vertices(obj) for obj in objects])
    return np.array([points.min(axis=0), points.max(axis=0)])


def test_menus_start_with_what_scripts_must_ask_for(api):
    path = str(CASES / "multibody_named_solids.step")
    bpy.ops.rtb.import_cad(filepath=path)
    (whole,) = bpy.data.objects
    assert not (whole.data.rtb.polygons or whole.data.rtb.true_uvs)
    bpy.ops.rtb.import_cad(filepath=path, **for_menus({}))
    bodies = meshes(bpy.context.selected_objects)
    assert set(bodies) == {"Base", "Lid", "Button"}
    assert all(obj.data.rtb.polygons and obj.data.rtb.true_uvs for obj in bodies.values())
    assert sum(map(volume, bodies.values())) == pytest.approx(volume(whole), 0.01)


def test_a_small_body_is_meshed_as_finely_as_in_its_part(api, tmp_path):
    chip = Product("Chip", compound([box(20, 20, 1), ball(0.3)]))
    path = write_assembly(chip, tmp_path / "chip.step")

    def triangles(objects):
        return sum(len(obj.data.loop_triangles) for obj in meshes(objects).values())

    whole, apart = (api.import_cad(path, polygons=True, bodies=b)[0] for b in (False, True))
    assert len(meshes(apart)) == 2
    assert (count := triangles(apart)) == pytest.approx(triangles(whole), 0.3)
    assert triangles(api.remesh(apart, density="AUTO")) == count


def test_copies_take_their_own_names(api):
    parts = meshes(api.import_cad(CASES / "instance_names.step", instance_names=True)[0])
    assert set(parts) == {"R7", "R12", "R3"} and bpy.data.meshes.keys() == ["R_0805"]


def test_names_in_a_code_page(api):
    objects, notes = api.import_cad(CASES / "names_gbk.step", encoding="gbk")
    assert {obj.name for obj in objects} == {"装配体", "底座", "螺栓2"} and not notes


@pytest.mark.parametrize(("name", "area"), [("hidden_part.step", None), ("iges_blanked.igs", 1)])
def test_hidden_parts_arrive_hidden_and_stay_out_of_exports(api, tmp_path, name, area):
    objects, _ = api.import_cad(CASES / name)
    (hidden,) = (obj for obj in meshes(objects).values() if not obj.visible_get())
    (note,) = api.export_patches(objects, tmp_path / "shown.json")
    report = describe(read(tmp_path / "shown.json"))
    assert hidden.hide_render and hidden.name in note
    assert (1e6 * report.area if area else 1e9 * report.volume) == pytest.approx(
        area or 785.4, 1e-3
    )
    hidden.hide_set(False)
    assert not api.export_patches(objects, tmp_path / "all.json")
    assert describe(read(tmp_path / "all.json")).area > 2 * report.area


def test_curves_come_on_request(api):
    objects, notes = api.import_cad(CASES / "curves_beside_solid.step")
    assert "curve" in notes[0] and not bpy.data.curves
    bpy.data.batch_remove(objects)
    objects, notes = api.import_cad(CASES / "curves_beside_solid.step", curves=True)
    (cable,) = (obj for obj in objects if obj.type == "CURVE")
    (spline,) = cable.data.splines
    assert (cable.name, spline.type, notes) == ("Cable path", "BEZIER", ())


def test_a_circle_is_a_closed_curve_within_the_tolerance(api, tmp_path):
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
    from OCP.gp import gp_Ax2, gp_Circ

    def model(radius):
        ring = Product("Ring", BRepBuilderAPI_MakeEdge(gp_Circ(gp_Ax2(), radius)).Edge())
        return write_assembly(Product("Top", copies=[Copy(ring, (0, 0, 5))]), tmp_path / "a.step")

    def radii():
        (spline,) = ring.data.splines
        points = spline.bezier_points[:]
        pairs = zip(points, points[1:] + points[:1], strict=True)
        runs = [interpolate_bezier(a.co, a.handle_right, b.handle_left, b.co, 9) for a, b in pairs]
        assert spline.use_cyclic_u and ring.matrix_world.translation.z == pytest.approx(5e-3)
        return np.linalg.norm(np.reshape(runs, (-1, 3)), axis=1)

    root, *_, ring = api.import_cad(model(10), curves=True, tolerance=1e-6)[0]
    assert np.abs(radii() - 0.01).max() < 1e-6
    ring.data.bevel_depth = 1
    api.reload(root, model(20))
    assert np.abs(radii() - 0.02).max() < 1e-6 and ring.data.bevel_depth == 1


def test_tessellated_and_compressed_files(api, tmp_path):
    (part,) = meshes(api.import_cad(CASES / "tessellated_only.step", polygons=True)[0]).values()
    assert volume(part) == pytest.approx(6e-6) and not open_edges(part)
    assert len(meshes(api.import_cad(CASES / "tessellated_beside_exact.step")[0])) == 2
    assert bpy.ops.rtb.import_cad(filepath=str(CASES / "compressed_zip.stpZ")) == {"FINISHED"}
    packed = tmp_path / "parts.step.gz"
    packed.write_bytes(gzip.compress((CASES / "instance_names.step").read_bytes()))
    assert len(meshes(api.import_cad(packed)[0])) == 3


def test_a_second_import_takes_the_first_ones_materials(api, tmp_path):
    path = write_assembly(Product("Red", block(1, 2, 3), (1, 0, 0, 1)), tmp_path / "a.step")
    material = api.import_cad(path)[0][0].active_material
    material.name, material.diffuse_color = "Brass", (1, 1, 0, 1)
    material.copy()
    assert api.import_cad(path)[0][0].active_material == material


@pytest.mark.parametrize("centre", [False, True])
def test_a_far_part_keeps_its_shape_and_exports_in_its_place(api, tmp_path, centre):
    (pipe,), notes = api.import_cad(CASES / "far_from_origin.step", centre=centre)
    low, high = extent(pipe)
    assert high - low == pytest.approx((0.1, 0.1, 0.3), abs=3e-4) and api.report(pipe).tolerance_met
    assert (low + high) / 2 == pytest.approx(0 if centre else MAP / 1000 + (0, 0, 0.15), abs=2e-4)
    assert np.abs([v.co for v in pipe.data.vertices]).max() < 1 and bool(notes) != centre
    api.remesh(pipe, deflection=1e-5)
    api.reload(pipe)
    api.export_patches(pipe, tmp_path / "pipe.json")
    points = read(tmp_path / "pipe.json").evaluate([(0.3, 0.3)])[:, 0] - MAP / 1000
    assert np.hypot(*points[:, :2].T).max() == pytest.approx(0.05, abs=4e-5)


@pytest.mark.parametrize("centre", [False, True])
def test_parts_of_a_far_assembly_keep_their_distances(api, tmp_path, centre):
    """One is far in its own coordinates, and one by its placement."""
    pin = Product("Pin", rod(1, 10, (0, 0, 0)))
    copies = [Copy(Product("Base", box(10, 10, 10, MAP))), Copy(pin, MAP + np.array([23, 5, 0]))]
    site = Product("Site", copies=[Copy(Product("Plot", copies=copies))])
    objects, _ = api.import_cad(write_assembly(site, tmp_path / "a.step"), centre=centre)
    api.export_patches(objects[0], tmp_path / "site.json")
    found = 1000 * read(tmp_path / "site.json").extent - MAP
    assert found == pytest.approx(np.array([(0, 0, 0), (24, 10, 10)]), abs=0.05)
    if centre:
        half = np.array([12, 5, 5]) / 1000
        assert extent(*meshes(objects).values()) == pytest.approx(np.array([-half, half]), abs=1e-5)


def test_a_far_net_is_whole_and_far_vertices_count_in_a_report(api):
    far = np.array(Matrix.Translation((4e6, 0, 0)))
    net = api.add_net(primitives.sphere().transformed(far))
    result, report = api.convert(net, tolerance=1e-3)
    assert report.tolerance_met and result.dimensions[:] == pytest.approx((2, 2, 2), abs=2e-3)
    select(result)
    bpy.ops.object.transform_apply()
    for report in (api.report(result).as_dict(), figures(result)):
        assert not report["tolerance_met"] and report["error_bound"] > 0.1
        assert any("single precision" in note for note in report["notes"])


def separated(obj, kind, faces=None):
    with editing(obj, faces):
        bpy.ops.mesh.separate(type=kind)
    return list(bpy.context.selected_objects)


@pytest.mark.parametrize("polygons", [False, True])
def test_loose_pieces_keep_their_own_faces(api, tmp_path, polygons):
    (whole,), _ = api.import_cad(CASES / "multibody_named_solids.step", polygons=polygons)
    pieces = separated(whole, "LOOSE")
    select(pieces[0])
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    before = [(extent(obj), set(values(obj, "rtb_face"))) for obj in pieces]
    api.export_patches(pieces, tmp_path / "pieces.json")
    assert describe(read(tmp_path / "pieces.json")).volume == pytest.approx(
        sum(map(volume, pieces)), 0.01
    )
    select(*pieces)
    for deflection in (1e-5, 2e-5):
        bpy.ops.rtb.remesh(deflection=deflection)
        for obj, (place, faces) in zip(pieces, before, strict=True):
            assert extent(obj) == pytest.approx(place, abs=3e-5) and not open_edges(obj)
            assert set(values(obj, "rtb_face")) == faces
    assert len(pieces) == 3


def test_pieces_of_whole_faces_keep_them_and_others_are_refused(api, tmp_path):
    path = write_assembly(Product("Block", block(1, 2, 3)), tmp_path / "a.step")
    (first,), (second,) = api.import_cad(path)[0], api.import_cad(path)[0]
    pieces = separated(first, "SELECTED", np.flatnonzero(values(first, "rtb_face") < 2).tolist())
    for piece in pieces:
        api.remesh(piece, resolution=2)
    assert sorted(len(set(values(obj, "rtb_face"))) for obj in pieces) == [2, 4]

    api.remesh(second, resolution=3)
    ball = api.convert(api.add_net(primitives.sphere()))[0]
    for obj, cure in ((second, "through a CAD face: join"), (ball, "separate its source")):
        pieces, before = separated(obj, "SELECTED", [0]), snapshot()
        with pytest.raises(api.RtbError, match=cure):
            api.remesh(pieces, resolution=4)
        assert snapshot() == before


def test_parts_that_were_joined_are_not_dropped(api):
    parts = meshes(api.import_cad(CASES / "multibody_named_solids.step", bodies=True)[0])
    select(parts["Lid"], parts["Base"])
    bpy.ops.object.join()
    before = snapshot()
    with pytest.raises(api.RtbError, match='"Base": other geometry was joined'):
        api.remesh(parts["Base"].parent, deflection=1e-5)
    assert snapshot() == before
