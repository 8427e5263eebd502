"""Converts Blender's NURBS sphere and the paper's Example 1, and renders them with their errors."""

# mypy: no-strict-optional

import argparse
from math import radians
from pathlib import Path
from typing import Any

import bpy
import rtb
from environments import ROOT
from rtb.core.cli.display import report_lines

OPERATORS: Any = bpy.ops.rtb  # type: ignore[attr-defined]


def convert(name: str, **settings: Any) -> str:
    """Convert the active object, paint the result with its error, and word the report."""
    OPERATORS.convert(resolution=48, hide_source=True, **settings)
    result = bpy.context.object
    scene: Any = bpy.context.scene
    OPERATORS.toggle_error_map()
    paint(result)
    return "\n".join([name, *report_lines(scene.rtb.api.report(result), fitted=True)])


def paint(result: Any) -> None:
    material: Any = bpy.data.materials.new("Error")
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree = material.node_tree
    colours = tree.nodes.new("ShaderNodeVertexColor")
    colours.layer_name = result.data.color_attributes.active_color_name
    shader = tree.nodes["Principled BSDF"]
    shader.inputs["Roughness"].default_value = 0.35
    tree.links.new(colours.outputs["Color"], shader.inputs["Base Color"])
    result.data.materials.append(material)


def stage() -> None:
    scene: Any = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, -9.2, 4.3), rotation=(radians(65), 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 58
    bpy.ops.object.light_add(type="SUN", rotation=(radians(45), radians(-20), 0))
    sun: Any = bpy.context.object
    sun.data.energy = 2.5
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = 0.6, 0.6, 0.6
    scene.view_settings.view_transform = "Standard"
    scene.render.engine, scene.cycles.samples = "CYCLES", 16
    scene.render.resolution_x, scene.render.resolution_y = 960, 480


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py demo", description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "out", help="default: out/")
    folder = parser.parse_args().output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    rtb.register()
    scene: Any = bpy.context.scene

    bpy.ops.surface.primitive_nurbs_surface_sphere_add(radius=1.2, location=(-1.6, 0, 0))
    sphere = convert(
        "Blender's NURBS sphere of radius 1.2, to a tolerance of 0.001", tolerance=1e-3
    )
    OPERATORS.import_patches(filepath=str(ROOT / "examples/example1.json"))
    example = convert("The paper's Example 1, from degree 6 to 5", degree=5)
    # Arranged afterwards, so that the report is in the paper's units.
    result = bpy.context.object
    for obj in (result, scene.objects["example1"]):
        obj.location, obj.scale = (0.1, -0.7, -0.9), (0.43, 0.43, 0.43)

    stage()
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"))
    scene.render.filepath = str(folder / "demo.png")
    bpy.ops.render.render(write_still=True)
    print(sphere, example, sep="\n")
    print(f"Left {folder / 'demo.blend'} and {folder / 'demo.png'}")
    rtb.unregister()


if __name__ == "__main__":
    main()
