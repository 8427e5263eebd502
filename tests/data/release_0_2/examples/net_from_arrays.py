"""A control net from arrays, converted to cubics and saved with both.

blender --background --python examples/net_from_arrays.py
"""

from pathlib import Path

import bpy

rtb = bpy.context.scene.rtb.api

# A quadratic sail: its top, two straight sides, and a circular arc from (1, 0) to (0, 1).
points = [(0, 0, 1), (0.5, 0, 0.5), (1, 0, 0), (0, 0.5, 0.5), (1, 1, 0), (0, 1, 0)]
weights = [1, 1, 1, 1, 0.5**0.5, 1]
net = rtb.add_net(rtb.make_surface(points, weights), "Sail")
result, report = rtb.convert(net, degree=3, tolerance=1e-4, deflection=1e-3)
print(f"{report.patches} cubic patches, proven within {report.error_bound:.1e}")
bpy.ops.wm.save_as_mainfile(filepath=str(Path("sail.blend").resolve()))
