"""A user's headless script, run by test_release.py in a Blender that has no scipy and no rtb."""

import importlib.util
import json
import sys
from pathlib import Path

import bpy
import numpy as np

archive, output = sys.argv[-2:]
assert importlib.util.find_spec("scipy") is None
assert importlib.util.find_spec("rtb") is None
bpy.ops.extensions.package_install_files(
    filepath=archive, repo="user_default", enable_on_install=True
)
assert "scipy" not in sys.modules

results = {}
for shape in ("sphere", "torus"):
    getattr(bpy.ops.surface, f"primitive_nurbs_surface_{shape}_add")()
    bpy.ops.rtb.convert(degree=6, resolution=6)
    result = bpy.context.object
    results[shape] = {
        "vertices": np.array([vertex.co for vertex in result.data.vertices]).tolist(),
        "triangles": [list(face.vertices) for face in result.data.polygons],
        "max_error": bpy.context.scene.rtb.api.report(result).max_error,
    }
Path(output).write_text(json.dumps({**results, "scipy": sys.modules["scipy"].__file__}))
bpy.ops.preferences.addon_disable(module="bl_ext.user_default.rtb")
