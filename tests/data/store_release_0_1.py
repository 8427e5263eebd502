"""How release_0_1.blend was made: by this script, with release 0.1 in Blender 4.2.

Each object's property "then" holds what that release gave for it.
"""

import json
import sys

import bpy
import rtb

rtb.register()
bpy.ops.wm.read_homefile(use_empty=True)
scene = bpy.context.scene
api = scene.rtb.api


def added(name, add, **arguments):
    add(**arguments)
    bpy.context.object.name = name
    return bpy.context.object


nurbs = added("Nurbs", bpy.ops.surface.primitive_nurbs_surface_cylinder_add, location=(3, 0, 0))
nurbs.data.materials.append(bpy.data.materials.new("Brass"))
added("Defaults", bpy.ops.rtb.convert, hide_source=True, resolution=2)

added("Net", bpy.ops.rtb.add_primitive, shape="OCTANT").scale = 2, 1, -3
applied = added("Applied", bpy.ops.rtb.convert, tolerance=1e-3, continuity="G1", deflection=0.05)
bpy.ops.object.transform_apply()
applied.data.rtb.live = True

added("Mesh", bpy.ops.mesh.primitive_ico_sphere_add, subdivisions=1).data.shade_smooth()
added("Painted", bpy.ops.rtb.convert, degree=3, resolution=2)
bpy.ops.rtb.toggle_error_map()

gone = added("Gone", bpy.ops.rtb.add_primitive, shape="EXAMPLE")
added("Orphan", bpy.ops.rtb.convert, degree=4, constraints=(1, 0, 1), resolution=2)
bpy.data.objects.remove(gone)

added("Example", bpy.ops.rtb.add_primitive, shape="EXAMPLE")
added("Folded", bpy.ops.rtb.convert, degree=5, tolerance=0.2, resolution=2)

scene.rtb.degree = 7
for obj in scene.objects:
    then = {"points": api.patches(obj).evaluate([(0.2, 0.3), (0.7, 0.1)]).tolist()}
    if obj.name not in ("Nurbs", "Net", "Mesh", "Example"):
        then["report"] = api.report(obj).as_dict()
    obj["then"] = json.dumps(then)
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[-1], compress=True)
