"""How the error of the paper's Example 1 falls as the degree rises.

blender --background --python examples/compare_degrees.py
"""

from pathlib import Path

import bpy

rtb = bpy.context.scene.rtb.api

net, _ = rtb.import_patches(Path(__file__).with_name("example1.json"))
result, _ = rtb.convert(net, resolution=32)
print("degree  error     proven bound")
for degree in (3, 5, 8, 12, 20):
    report = rtb.update(result, degree=degree)
    print(f"{degree:6}  {report.max_error:.2e}  {report.error_bound:.2e}")
