"""Renders the README's picture: the paper's fit, and a part of examples/valve.step.

Run it with Blender's Python module, and name the picture to write.
"""

import sys
from math import radians
from pathlib import Path

import bpy
import numpy as np
from rtb.core import convert, read, tessellate
from rtb.core.arrays import finish
from rtb.core.bezier.basis import lattice_triangles, side_parameters
from rtb.core.formats.cad import read_assembly

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SPACING = 0.92  # of the part's size


def material(colour, glowing=False):
    made = bpy.data.materials.new("")
    made.use_nodes = True
    inputs = made.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (0, 0, 0, 1) if glowing else (*colour, 1)
    inputs["Roughness"].default_value = 1.0 if glowing else 0.4
    inputs["Specular IOR Level"].default_value = 0.0 if glowing else 0.5
    inputs["Emission Color"].default_value = (*colour, 1)
    inputs["Emission Strength"].default_value = float(glowing)
    return made


def add(data, place, *materials):
    for each in materials:
        data.materials.append(each)
    obj = bpy.data.objects.new("", data)
    bpy.context.scene.collection.objects.link(obj)
    obj.location.x, obj.rotation_euler = SPACING * place, (0, 0, radians(-38))
    return obj


def show(mesh, lines, place, colours, shades, width, caption):
    solid = bpy.data.meshes.new("")
    solid.from_pydata(mesh.vertices, [], mesh.triangles.tolist())
    solid.shade_smooth()
    solid.normals_split_custom_set(mesh.corner_normals.reshape(-1, 3).tolist())
    add(solid, place, *map(material, colours))
    solid.polygons.foreach_set("material_index", (shades % len(colours)).tolist())

    wires = bpy.data.curves.new("", "CURVE")
    wires.dimensions, wires.bevel_depth, wires.bevel_resolution = "3D", width, 1
    for line in lines:
        points = wires.splines.new("POLY").points
        points.add(len(line) - 1)
        points.foreach_set("co", np.pad(line, ((0, 0), (0, 1))).ravel())
    ink = material((0.02, 0.025, 0.035), glowing=True)
    add(wires, place, ink)

    text = bpy.data.curves.new("", "FONT")
    text.body, text.size, text.align_x = caption, 0.058, "CENTER"
    label = add(text, place, ink)
    label.rotation_euler = bpy.context.scene.camera.rotation_euler
    label.location.y, label.location.z = -0.42 * np.cos(radians(62)), -0.42 * np.sin(radians(62))


def stage():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, -8.83, 4.65), rotation=(radians(62), 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 4 * SPACING
    bpy.ops.object.light_add(type="SUN", rotation=(radians(40), radians(-25), 0))
    bpy.context.object.data.energy, bpy.context.object.data.angle = 1.2, radians(30)
    scene.world = bpy.data.worlds.new("")
    scene.world.color = 1, 1, 1
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.render.engine, scene.cycles.samples, scene.cycles.max_bounces = "CYCLES", 24, 2
    scene.render.resolution_x, scene.render.resolution_y = 1600, 400
    scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 100


def centred(surface, size=1.0):
    matrix = np.eye(4)
    matrix[:3] = np.c_[np.eye(3), -surface.extent.mean(axis=0)] * size / surface.size
    return surface.transformed(matrix)


def show_triangle(surface, place, colour, caption):
    (batch,) = surface.batches
    net = batch.points[0][lattice_triangles(batch.degree)[:, [0, 1, 2, 0]]]
    mesh = tessellate(surface, 48)
    show(mesh, net, place, [colour], 0 * mesh.patches, 2e-3, caption)


def main(picture):
    stage()
    steel, warm = (0.42, 0.45, 0.5), (0.85, 0.45, 0.12)
    facing = np.array([[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    octant = centred(read(EXAMPLES / "octant.json").transformed(facing), 0.85)
    show_triangle(octant, -1.5, steel, "a rational Bézier triangle")
    show_triangle(convert(octant, 7).surface, -0.5, warm, "its polynomial fit")

    parts = finish(read_assembly(EXAMPLES / "valve.step", None)).parts
    surface = convert(centred(max((part.surface for part in parts), key=len))).surface
    fine, lean = tessellate(surface, deflection=1e-4), tessellate(surface, polygons=True)
    sides = surface.evaluate(side_parameters(np.linspace(0, 1, 17)).reshape(-1, 2))
    sides = sides.reshape(-1, 17, 3)[surface.topology.owners]
    colours = [(0.8, 0.36, 0.08), (0.85, 0.52, 0.16), (0.7, 0.24, 0.07), (0.9, 0.64, 0.3)]
    shades = np.random.default_rng(0).integers(4, size=len(surface))[fine.patches]
    show(fine, sides, 0.5, colours, shades, 8e-4, "a CAD part, as such triangles")
    corners, starts = lean.polygons()
    loops = np.split(lean.vertices[lean.triangles.ravel()[corners]], starts[1:])
    loops = [np.r_[loop, loop[:1]] for loop in loops]
    show(lean, loops, 1.5, [(0.3, 0.52, 0.75)], 0 * lean.patches, 7e-4, "and as a mesh in Blender")
    bpy.context.scene.render.filepath = str(Path(picture).resolve())
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(sys.argv[-1])
