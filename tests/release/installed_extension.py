"""A user's headless script, run by test_release.py in a Blender without scipy, kernel or rtb."""

import importlib.util
import json
import sys
from pathlib import Path

import bpy
import numpy as np

archive, assembly, output = sys.argv[-3:]
assert not any(map(importlib.util.find_spec, ("scipy", "OCP", "rtb")))
bpy.ops.extensions.package_install_files(
    filepath=archive, repo="user_default", enable_on_install=True
)
PACKAGE = "bl_ext.user_default.rtb"
assert not {"scipy", "OCP", f"{PACKAGE}.core"} & sys.modules.keys()  # Blender starts quickly.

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

before = set(bpy.data.objects)
bpy.ops.rtb.import_cad(filepath=assembly)
results["parts"] = [
    (obj.data.name, [slot.material.name for slot in obj.material_slots])
    for obj in set(bpy.data.objects) - before
    if obj.data
]
registration = sys.modules[f"{PACKAGE}.rtb_addon.interface.registration"]
results["status"] = registration.run_command(["convert", assembly, "-o", "two.ply", "--jobs", "2"])
assert "OCP" not in sys.modules  # It runs in a process of its own.
results["libraries"] = [importlib.util.find_spec(name).origin for name in ("scipy", "OCP")]
Path(output).write_text(json.dumps(results))
bpy.ops.preferences.addon_disable(module=PACKAGE)
