"""Stored patches go wherever their meshes go, once, and leave with them."""

import bpy
import pytest
from cad_models import flange, written
from rtb.core.sources import primitives
from scenes import from_library, linked_duplicate, select


@pytest.fixture
def ball(api):
    net = api.add_net(primitives.sphere())
    result = api.convert(net, resolution=2)[0]
    bpy.data.objects.remove(net)
    result.name = "Ball"
    return result


def size(value):
    """Of properties, without the data-blocks that they point to."""
    if hasattr(value, "to_dict"):
        return sum(map(size, value.values()))
    if hasattr(value, "typecode"):
        return memoryview(value).nbytes
    return len(value) if isinstance(value, (str, bytes)) else 8


def test_a_part_is_small_in_a_file_and_its_copies_carry_next_to_nothing(api, tmp_path):
    def saved():
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), compress=False, copy=True)
        return (tmp_path / "a.blend").stat().st_size

    empty = saved()
    (part,), _ = api.import_cad(written(flange(), tmp_path / "a.step"))
    assert size(part.data.rtb["result"]) < 5000
    whole = saved()
    bpy.data.batch_remove(bpy.data.texts)
    assert whole - empty < 2 * (saved() - empty)
    with pytest.raises(api.RtbError, match="stored patches are missing"):
        api.update(part)


def test_duplicates_share_a_store_until_one_is_fitted_again(api, ball):
    copy = linked_duplicate(ball)
    copy.data = ball.data.copy()
    api.update(copy, resolution=3)
    assert len(bpy.data.texts) == 1
    for degree in (3, 4):
        api.update(copy, degree=degree)
    assert len(bpy.data.texts) == 2
    assert (api.patches(ball).degrees.max(), api.patches(copy).degrees.max()) == (5, 4)
    bpy.data.orphans_purge(do_recursive=True)
    assert len(bpy.data.texts) == 2
    select(ball, copy)
    bpy.ops.object.delete()
    bpy.data.orphans_purge(do_recursive=True)
    assert not bpy.data.texts


def test_undo_brings_the_earlier_patches_back(api, ball):
    bpy.ops.ed.undo_push()
    api.update(ball, degree=3)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert api.patches(bpy.data.objects["Ball"]).degrees.max() == 5
    bpy.ops.ed.redo()
    assert api.patches(bpy.data.objects["Ball"]).degrees.max() == 3


@pytest.mark.parametrize("how", ["append", "make local"])
def test_a_result_from_another_file_outlives_that_file(api, ball, tmp_path, how):
    library, own = tmp_path / "library.blend", tmp_path / "own.blend"
    (ball,) = from_library(library, "Ball")
    assert len(api.patches(ball)) == 8
    if how == "append":
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.wm.append(directory=f"{library}/Object/", filename="Ball")
    else:
        select(ball)
        bpy.ops.object.make_local(type="SELECT_OBDATA")
    bpy.ops.wm.save_as_mainfile(filepath=str(own))
    library.unlink()
    bpy.ops.wm.open_mainfile(filepath=str(own))
    assert api.update(bpy.data.objects["Ball"], degree=4).highest_degree == 4
