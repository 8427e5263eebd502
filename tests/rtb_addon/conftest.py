import bpy
import pytest
import rtb


@pytest.fixture(scope="module", autouse=True)
def extension():
    rtb.register()
    yield
    rtb.unregister()


@pytest.fixture(autouse=True)
def api(extension):
    """The scripting interface, in an empty file."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return bpy.context.scene.rtb.api
