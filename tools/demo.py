"""Renders a CAD assembly between the error maps of a NURBS sphere and the paper's Example 1."""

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
VALVE_SCALE = 26  # It is 13 cm long, and stands beside a sphere of 2 m.


def convert(name: str, **settings: Any) -> str:
    """Convert the active object, paint the result with its error, and word the report."""
    OPERATORS.convert(resolution=48, hide_source=True, **settings)
    result = bpy.context.object
    scene: Any = bpy.context.scene
    OPERATORS.toggle_error_map()
    paint(result)
    return "\n".join([name, *report_lines(scene.rtb.api.report(result), fitted=True)])


def import_valve() -> str:
    """Import the assembly with nothing set, give its colours a finish, and word its reports."""
    scene: Any = bpy.context.scene
    objects, notes = scene.rtb.api.import_cad(ROOT / "examples/valve.step")
    parts = [obj for obj in objects if obj.data]
    distinct = {part.data: part for part in reversed(parts)}
    lines = [f"examples/valve.step: {len(parts)} parts that share {len(distinct)} meshes"]
    for part in reversed(distinct.values()):
        report = scene.rtb.api.report(part)
        lines.append(
            f"  {part.data.name:8}{report.patches:6,} patches within "
            f"{1000 * (report.error_bound + report.source_error):.4f} mm, "
            f"{report.folded_patches} folded, {report.open_edges} open edges; "
            f"{len(part.data.polygons):,} triangles"
        )
        for material in part.data.materials:
            material.node_tree.nodes["Principled BSDF"].inputs["Roughness"].default_value = 0.28
    root = objects[0]
    root.scale, root.location = (VALVE_SCALE,) * 3, (0, 0, 0.04 * VALVE_SCALE)
    root.rotation_euler.z = radians(-32)
    return "\n".join([*lines, *notes])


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


def stage(width: int) -> None:
    scene: Any = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, -15.5, 8.2), rotation=(radians(67.2), 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 55
    bpy.ops.mesh.primitive_plane_add(size=200)
    bpy.context.object.name = "Floor"
    bpy.ops.object.light_add(type="SUN", rotation=(radians(42), radians(-28), 0))
    sun: Any = bpy.context.object
    sun.data.energy, sun.data.angle = 2.2, radians(25)
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = 0.45, 0.45, 0.47
    scene.view_settings.view_transform = "Standard"
    scene.render.engine, scene.cycles.samples = "CYCLES", 16
    scene.cycles.max_bounces = 3
    scene.render.resolution_x, scene.render.resolution_y = width, width // 2


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py demo", description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "out", help="default: out/")
    parser.add_argument("--width", type=int, default=1200, help="of the picture; default 1200")
    arguments = parser.parse_args()
    folder = arguments.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    rtb.register()
    scene: Any = bpy.context.scene

    bpy.ops.surface.primitive_nurbs_surface_sphere_add(radius=1.2, location=(-3.5, 0, 1.2))
    sphere = convert(
        "Blender's NURBS sphere of radius 1.2, to a tolerance of 0.001", tolerance=1e-3
    )
    OPERATORS.import_patches(filepath=str(ROOT / "examples/example1.json"))
    example = convert("The paper's Example 1, from degree 6 to 5", degree=5)
    # Arranged afterwards, so that the report is in the paper's units.
    result = bpy.context.object
    for obj in (result, scene.objects["example1"]):
        obj.location, obj.scale = (2.2, -0.9, 0.05), (0.4, 0.4, 0.4)

    valve = import_valve()
    stage(arguments.width)
    bpy.context.preferences.filepaths.save_version = 0
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "demo.blend"))
    scene.render.filepath = str(folder / "demo.png")
    bpy.ops.render.render(write_still=True)
    print(sphere, example, valve, sep="\n")
    print(f"Left {folder / 'demo.blend'} and {folder / 'demo.png'}")
    rtb.unregister()


if __name__ == "__main__":
    main()
