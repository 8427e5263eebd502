"""Blender's NURBS torus as a polynomial STEP solid, within 0.01 mm.

blender --background --python examples/nurbs_to_step.py
"""

import bpy

rtb = bpy.context.scene.rtb.api

bpy.context.scene.unit_settings.scale_length = 0.001  # one unit is a millimetre
bpy.ops.surface.primitive_nurbs_surface_torus_add(radius=40)
result, report = rtb.convert(bpy.context.object, tolerance=0.01, continuity="G1")
rtb.export_patches(result, "torus.step")
print(f"torus.step: {report.patches} patches, {report.volume:.0f} cubic millimetres")
