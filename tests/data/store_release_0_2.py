"""How release_0_2.blend and release_0_2.step were made: by this script, with release 0.2 in
Blender 4.5. It takes the folder for them, and needs tests/ and benchmarks/ on the path.

Each object's property "then" holds what that release gave for it.
"""

import json
import sys
from pathlib import Path

import bpy
import rtb
from assemblies import clamp, write_assembly
from rtb.core.patchwork.combining import subset
from rtb.core.sources import primitives

folder = Path(sys.argv[-1]).absolute()
rtb.register()
bpy.ops.wm.read_homefile(use_empty=True)
scene = bpy.context.scene
api = scene.rtb.api


def added(name, add, **arguments):
    add(**arguments)
    bpy.context.object.name = name
    return bpy.context.object


api.import_cad(write_assembly(clamp(), folder / "release_0_2.step"))
objects = bpy.data.objects
objects["Clamp"].location = 0, 0, 1
objects["Pin"].location.x += 0.25
objects["Pin"].modifiers.new("Weld", "WELD").merge_threshold = 1e-7
api.update(objects["Pin"], deflection=1e-4, quads=True)
plate = objects["Plate"].data
plate.materials.append(None)
plate.materials.append(bpy.data.materials.new("Label"))
for face in plate.polygons:
    if face.normal.z > 0.999:
        face.material_index = len(plate.materials) - 1

added("Net", bpy.ops.rtb.add_primitive, shape="OCTANT").scale = 2, 1, -3
added("Automatic", bpy.ops.rtb.convert, mode="AUTO", deflection=0.05)
added("Mesh", bpy.ops.mesh.primitive_ico_sphere_add, subdivisions=1).data.shade_smooth()
added("Solver", bpy.ops.rtb.convert, degree=3, resolution=2, valid_elements=True, max_size=2)
bpy.ops.rtb.toggle_error_map()

ball = primitives.sphere()
above = ball.evaluate((1 / 3, 1 / 3))[:, 0, 2] > 0
bpy.ops.object.select_all(action="DESELECT")
for name, half in (("Lower net", ~above), ("Upper net", above)):
    api.add_net(subset(ball, half.nonzero()[0]), name).select_set(True)
bpy.ops.rtb.convert(degree=4, resolution=2)
objects["Lower net Patches"].name, objects["Upper net Patches"].name = "Lower", "Upper"

for obj in scene.objects:
    if obj.data and obj.data.rtb.get("result"):
        points = api.patches(obj).evaluate([(0.2, 0.3)]).tolist()
        obj["then"] = json.dumps({"points": points, "report": api.report(obj).as_dict()})
bpy.ops.wm.save_as_mainfile(filepath=str(folder / "release_0_2.blend"), compress=True)
