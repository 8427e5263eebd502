"""How release_0_3.blend was made: by this script, with release 0.3 in Blender 4.5. It takes the
folder for it, which holds the model.

Each object's property "then" holds what that release gave for it.
"""

import json
import sys
from pathlib import Path

import bpy
import rtb

folder = Path(sys.argv[-1]).absolute()
rtb.register()
bpy.ops.wm.read_homefile(use_empty=True)
scene = bpy.context.scene
api = scene.rtb.api

menu = {"polygons": True, "true_uvs": True, "bodies": True}
api.import_cad(folder / "release_0_2.step", **menu)
bpy.data.objects["Pin"].location.x += 0.25
bpy.ops.rtb.add_primitive(shape="OCTANT")
api.convert(bpy.context.object, tolerance=1e-4)[0].name = "Octant fit"

for obj in scene.objects:
    if obj.data and obj.data.rtb.get("result"):
        points = api.patches(obj).evaluate([(0.2, 0.3)]).tolist()
        obj["then"] = json.dumps({"points": points, "report": api.report(obj).as_dict()})
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "release_0_3.blend"), compress=True)
