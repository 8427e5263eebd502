"""Reload gives the geometry of a fresh import, with the user's work intact."""

import os
import shutil
from itertools import count
from pathlib import Path

import bpy
import numpy as np
import pytest
from assemblies import BLUE, RED, Copy, Product, block, clamp, write_assembly
from cad_models import cut, rod
from cad_shapes import box
from hypothesis import given, settings
from hypothesis import strategies as st
from mathutils import Matrix
from OCP.BRepAlgoAPI import BRepAlgoAPI_Fuse
from rtb.core.cad.kernel.shapes import compound
from rtb.rtb_addon import models
from rtb.rtb_addon.actions.reloading import reloading
from scenes import linked_duplicate, select, snapshot, world_vertices

DATA = Path(__file__).parent.parent / "data"
EDITS = ("resize", "move", "turn", "rename", "add", "copy", "remove", "reorder", "regroup")


@pytest.fixture
def save(tmp_path):
    return lambda model, name="model.step": write_assembly(model, tmp_path / name)


def extent(obj):
    """In millimetres."""
    points = 1000 * world_vertices(obj)
    return np.array([points.min(axis=0), points.max(axis=0)])


def near(box):
    return pytest.approx(np.array(box, float), abs=0.02)


def paint(obj, name, chosen):
    """A new material on the polygons that `chosen` picks."""
    if not obj.data.materials:
        obj.data.materials.append(None)
    obj.data.materials.append(bpy.data.materials.new(name))
    for face in obj.data.polygons:
        if chosen(face):
            face.material_index = len(obj.data.materials) - 1


def painted(obj, name):
    names = [slot.name for slot in obj.material_slots]
    return [face for face in obj.data.polygons if names[face.material_index] == name]


def stamps():
    """Changes for each mesh that is fitted again."""
    return {mesh.name: mesh.rtb["result"]["patches"].name for mesh in bpy.data.meshes}


class Design:
    """A seeded assembly of blocks. Each copy has a name of its own."""

    def __init__(self, seed):
        self.random, self.numbers = np.random.default_rng(seed), count()
        self.groups = [Product("Top"), Product("Sub")]
        self.sub = Copy(self.groups[1], (0, 0, 300), 0.5)
        self.groups[0].copies.append(self.sub)
        for group in self.groups * 2:
            self.add(group, None)
        self.copy(self.groups[0], self.groups[0].copies[1])

    def places(self):
        return [(g, c) for g in self.groups for c in g.copies if c.product.shape is not None]

    def edit(self, kind):
        group, copy = self.places()[self.random.integers(len(self.places()))]
        getattr(self, kind)(group, copy)
        return copy

    def _shape(self):
        return block(*self.random.uniform(5, 20, 3))

    def _placed(self, product):
        number = next(self.numbers)
        return Copy(product, (100 * number, *self.random.uniform(0, 9, 2)), name=f"C{number}")

    def add(self, group, _):
        colour = (RED, BLUE, None)[self.random.integers(3)]
        product = Product(f"Part {next(self.numbers)}", self._shape(), colour)
        group.copies.append(self._placed(product))

    def copy(self, group, copy):
        group.copies.append(self._placed(copy.product))

    def resize(self, _, copy):
        copy.product.shape = self._shape()

    def move(self, _, copy):
        copy.shift = tuple(copy.shift + self.random.uniform(-9, 9, 3))

    def turn(self, _, copy):
        self.sub.angle += 1
        copy.angle += 0.7

    def rename(self, _, copy):
        copy.product.name = f"Other {next(self.numbers)}"

    def remove(self, group, copy):
        if sum(own is group for own, _ in self.places()) > 1:
            group.copies.remove(copy)

    def reorder(self, group, _):
        group.copies.reverse()

    def regroup(self, group, copy):
        if sum(own is group for own, _ in self.places()) > 1:
            group.copies.remove(copy)
            self.groups[group is self.groups[0]].copies.append(copy)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.lists(st.sampled_from(EDITS), min_size=3, max_size=6))
def test_any_edit_gives_a_fresh_imports_geometry_with_the_users_work(tmp_path, seed, edits):
    bpy.ops.wm.read_homefile(use_empty=True)
    api, design, path = bpy.context.scene.rtb.api, Design(seed), tmp_path / "design.step"
    wishes = {"instance_names": True, "polygons": bool(seed % 2)}
    root, *others = api.import_cad(write_assembly(design.groups[0], path), **wishes)[0]
    parts, shelf = {obj.name: obj for obj in others if obj.data}, bpy.data.collections.new("Shelf")
    bpy.context.scene.collection.children.link(shelf)
    root.location.z = 1
    for number, (name, obj) in enumerate(parts.items()):
        obj.name, obj.location.x = f"My {name}", obj.location.x + number / 1000
        obj.modifiers.new("Bevel", "BEVEL").show_viewport = False
        shelf.objects.link(obj)
        if number % 2:
            obj.keyframe_insert("location", frame=1)
        if not any(slot.name.startswith("Label") for slot in obj.material_slots):
            paint(obj, "Label", lambda face: face.normal.z > 0.9)
    labels, before = {name: obj.data.materials[-1].name for name, obj in parts.items()}, stamps()
    shapes = {copy.name: copy.product.shape for _, copy in design.places()}

    for kind in edits:
        design.edit(kind)
    objects, notes = api.reload(root, write_assembly(design.groups[0], path))
    bpy.context.scene.frame_set(1)
    after = stamps()
    fresh = {obj.name.split(".")[0]: obj for obj in api.import_cad(path, **wishes)[0] if obj.data}
    now = {copy.name: copy.product.shape for _, copy in design.places()}
    shown = {obj for obj in objects if obj.data and obj.visible_get()}
    assert len(shown) == len(fresh) == len(now)
    for name, twin in fresh.items():
        obj = parts.get(name) or bpy.data.objects[name]
        own = list(parts).index(name) if name in parts else 0
        assert obj in shown and extent(obj) == near(extent(twin) + np.array([own, 0, 1000]))
        assert obj.parent.name == twin.parent.name.split(".")[0]
    for name, obj in parts.items():
        assert (obj.name, obj.modifiers.keys()) == (f"My {name}", ["Bevel"])
        assert shelf in obj.users_collection and obj.data.rtb.polygons == wishes["polygons"]
        top = [face for face in obj.data.polygons if face.normal.z > 0.9]
        assert painted(obj, labels[name]) == top
        if name not in now:
            assert obj.hide_get() and obj.hide_render and obj.name in notes[0]
        elif now[name] is shapes[name]:
            assert after[obj.data.name] in before.values()


def test_parts_are_known_by_name_by_shape_and_by_place(api, save):
    model = clamp()
    objects = bpy.data.objects
    root = api.import_cad(save(model))[0][0]
    pin, plate, jaws, first, second = (
        objects[name] for name in ("Pin", "Plate", "Jaws", "Block", "Block.001")
    )
    jaw = model.copies[0].product
    jaw.name, model.copies[1].product.name, model.copies[2].product.name = "Grip", "Rod", "Plate v2"
    jaw.copies[0].product.shape, model.copies[2].product.shape = block(10, 20, 35), block(9, 9, 9)
    jaw.copies.reverse()
    model.copies.reverse()
    assert api.reload(root, save(model))[1] == () and len(objects) == 6
    assert (jaws.name, pin.name, pin.data.name, plate.name) == ("Grip", "Rod", "Rod", "Plate v2")
    assert extent(first) == near([(0, 0, 100), (10, 20, 135)]) and first.data == second.data
    assert extent(plate) == near([(0, 0, 50), (9, 9, 59)])


def test_a_part_that_is_gone_may_come_back_and_a_deleted_one_does_not(api, save):
    model, objects = clamp(), bpy.data.objects
    root = api.import_cad(save(model))[0][0]
    objects.remove(objects["Plate"])
    jaws = model.copies.pop(0)
    _, notes = api.reload(root, save(model))
    assert models.gone_names(root) == ["Block", "Block.001"] and "Plate" in notes[1]
    assert [obj.name for obj in objects if obj.visible_get()] == ["Clamp", "Pin"]
    model.copies.append(jaws)
    api.reload(root, save(model))
    assert all(obj.visible_get() and not obj.hide_render for obj in objects) and len(objects) == 5
    assert not models.gone_names(root)


def test_materials_stay_on_faces_that_still_exist(api, save):
    def plate(height, *holes):
        return cut(block(40, 20, height), *(rod(2, 50, (x, 10, -1)) for x in holes))

    def in_hole(x):
        return lambda face: np.hypot(face.center.x - x / 1000, face.center.y - 0.01) < 2.1e-3

    def spans(name):
        points = [part.data.vertices[v].co for face in painted(part, name) for v in face.vertices]
        return 1000 * np.array([np.min(points, axis=0), np.max(points, axis=0)]) if points else None

    (part,), _ = api.import_cad(save(Product("Plate", plate(4, 10, 30), RED)))
    paint(part, "Left", in_hole(10))
    paint(part, "Right", in_hole(30))
    paint(part, "Top", lambda face: face.normal.z > 0.9)
    boss = BRepAlgoAPI_Fuse(plate(6, 31), rod(3, 9, (20, 10, 6))).Shape()
    api.reload(part, save(Product("Plate", cut(boss, box(2, 30, 9, (3, -5, 5))), BLUE)))
    assert spans("Left") is None and spans("Right") == near([(29, 8, 0), (33, 12, 6)])
    assert spans("Top") == near([(0, 0, 6), (40, 20, 6)])
    assert {slot.name for slot in part.material_slots} == {"CAD 0000FF", "Left", "Right", "Top"}


@pytest.mark.parametrize("habit", ["parent", "origin", "apply", "apply all", "animate"])
def test_new_placements_reach_objects_however_the_user_holds_them(api, save, habit):
    model, objects = clamp(), bpy.data.objects
    root = api.import_cad(save(model))[0][0]
    pin, rig, turn = objects["Pin"], objects.new("Rig", None), Matrix.Identity(4)
    bpy.context.collection.objects.link(rig)
    select(pin)
    if habit == "parent":
        rig.location, rig.rotation_euler = (1, 2, 3), (1, 1, 1)
        select(pin, rig)
        bpy.ops.object.parent_set(keep_transform=True)
    elif habit == "origin":
        bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    elif habit.startswith("apply"):
        root.matrix_basis = turn = Matrix.Rotation(np.pi / 2, 4, "Z") @ Matrix.Scale(2, 4)
        select(*[pin, objects["Plate"], objects["Jaws"]] * (habit == "apply all"), root)
        bpy.ops.object.transform_apply()
    else:
        for name in ("location", "rotation_euler"):
            pin.keyframe_insert(name, frame=1)
    model.copies[1] = Copy(Product("Pin", rod(3, 50, (0, 0, 0)), BLUE), (7, 0, 0), np.pi)
    model.copies.append(Copy(Product("Key", block(1, 2, 3)), (0, 70, 0)))
    api.reload(root, save(model))
    bpy.context.scene.frame_set(2)
    for obj, place in (
        (pin, [(4, -3, -50), (10, 3, 0)]),
        (objects["Key"], [(0, 70, 0), (1, 72, 3)]),
    ):
        expected = np.sort(np.array(place) @ np.array(turn)[:3, :3].T, axis=0)
        assert extent(obj) == pytest.approx(expected, abs=0.1)
    assert pin.parent == (rig if habit == "parent" else root)


def test_a_duplicated_model_reloads_by_itself_and_a_duplicated_part_follows(api, save):
    model = clamp()
    first = api.import_cad(save(model))[0]
    select(*first)
    bpy.ops.object.duplicate(linked=True)
    pin, other = bpy.data.objects["Pin"], bpy.data.objects["Pin.001"]
    spare = linked_duplicate(pin)
    model.copies[1].product.shape = rod(2, 55, (0, 0, 0))
    api.reload(first[0], save(model))
    assert [extent(obj)[1, 1] for obj in (pin, spare, other)] == near([55, 55, 40])
    api.reload(other.parent)
    assert extent(other)[1, 1] == near(55)


def test_a_lone_part_may_become_an_assembly_or_several_bodies(api, save):
    (part,), _ = api.import_cad(save(Product("Lid", block(1, 2, 3))), bodies=True)
    part.location.x = 1
    two = Product("Lid", compound([block(1, 2, 4), box(1, 1, 1, (5, 0, 0))]))
    objects, notes = api.reload(part, save(two))
    assert objects[0] == part and len(objects) == 2 and not notes
    assert [*map(extent, objects)] == [
        near([(1000, 0, 0), (1001, 2, 4)]),
        near([(1005, 0, 0), (1006, 1, 1)]),
    ]


def test_a_failure_or_esc_changes_nothing_and_undo_takes_one_step(api, save, tmp_path):
    model = clamp()
    root = api.import_cad(save(model))[0][0]
    select(root)
    model.copies[1].product.shape = rod(2, 55, (0, 0, 0))
    model.copies.append(Copy(Product("Key", block(1, 2, 3), (0, 1, 0, 1))))
    path, before = save(model), (snapshot(), bpy.data.texts.keys())
    (tmp_path / "bad.step").write_text("ISO-10303-21;")
    with pytest.raises(RuntimeError, match=r"bad\.step"):
        bpy.ops.rtb.reload_cad(filepath=str(tmp_path / "bad.step"))
    steps = reloading(root, path)
    while next(steps) < 0.95:
        assert bpy.data.texts.keys() == before[1]
    steps.close()
    assert (snapshot(), bpy.data.texts.keys()) == before

    bpy.ops.ed.undo_push()
    assert (
        bpy.ops.rtb.reload_cad("EXEC_DEFAULT", True) == {"FINISHED"} and "Key" in bpy.data.objects
    )
    bpy.ops.ed.undo()
    assert "Key" not in bpy.data.objects and models.file_state(bpy.data.objects["Clamp"]) == "NEWER"


def test_a_moved_project_finds_its_file(api, save, tmp_path):
    (tmp_path / "project" / "cad").mkdir(parents=True)
    root = api.import_cad(save(Product("Lid", block(1, 2, 3)), "project/cad/lid.step"))[0][0]
    assert models.file_state(root) == "SAME"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "project" / "scene.blend"))
    shutil.copytree(tmp_path / "project", tmp_path / "moved")
    path = save(Product("Lid", block(1, 2, 9)), "moved/cad/lid.step")
    os.utime(path, (2**31, 2**31))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "moved" / "scene.blend"))
    root = bpy.data.objects["Lid"]
    assert models.file_state(root) == "NEWER"
    api.reload(root)
    assert extent(root)[1, 2] == near(9) and models.file_state(root) == "SAME"


def test_reload_reads_a_part_again_for_a_finer_tolerance(api, save):
    (pin,), _ = api.import_cad(
        save(Product("Pin", cut(rod(9, 9, (0, 0, 0)), rod(3, 30, (0, -15, 4), (0, 1, 0)))))
    )
    tolerance = api.report(pin).source_error / 2
    assert not api.update(pin, tolerance=tolerance).tolerance_met
    api.reload(pin)
    assert api.report(pin).tolerance_met


def test_a_model_of_release_0_2_is_given_its_file(api, save):
    bpy.ops.wm.open_mainfile(filepath=str(DATA / "release_0_2.blend"), load_ui=False)
    objects = bpy.data.objects
    root, pin, plate = objects["Clamp"], objects["Pin"], objects["Plate"]
    assert models.root_of(pin) == root and models.file_state(root) == "UNKNOWN"
    with pytest.raises(api.RtbError, match="name its file"):
        api.reload(root)
    before, root.parent = extent(pin), objects.new("Turntable", None)
    bpy.context.collection.objects.link(root.parent)
    names = objects.keys()
    api.reload(pin, DATA / "release_0_2.step")
    assert objects.keys() == names and extent(pin) == near(before) and pin.data.rtb.quads
    assert models.is_root(root) and not models.store_of(root.parent)

    model = clamp()
    model.copies[1].shift, model.copies[2].product.shape = (0, 0, 7), block(20, 20, 9)
    api.reload(root, save(model))
    assert extent(pin) == near(before + np.array([0, 0, 7])) and len(bpy.data.materials) == 3
    assert {face.normal.z for face in painted(plate, "Label")} == {1}
