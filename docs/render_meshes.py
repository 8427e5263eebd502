"""Renders the picture of meshes.md: a part of examples/valve.step as polygons, and its UVs.

Run it with Blender's Python module, and name the picture to write.
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from render_part import VALVE, material, show, stage
from rtb.core import convert, tessellate
from rtb.core.arrays import finish
from rtb.core.formats.cad import read_assembly

SQUARES = 36  # across the part


def dress(mesh, place, caption, lines=()):
    """Shows the mesh with its UVs, and gives its material's nodes."""
    before = set(bpy.data.meshes)
    show(mesh, lines, place, [(0.62, 0.66, 0.72)], 0 * mesh.patches, 7e-4, caption)
    (data,) = set(bpy.data.meshes) - before
    data.uv_layers.new().data.foreach_set("uv", mesh.uvs.ravel())
    data.materials[0] = material((0.62, 0.66, 0.72))
    return data.materials[0].node_tree


def paint(tree, kind, coordinates, scale):
    """Feeds a texture of this kind to the material's colour."""
    texture, source = tree.nodes.new(kind), tree.nodes.new("ShaderNodeTexCoord")
    texture.inputs["Scale"].default_value = scale
    tree.links.new(source.outputs[coordinates], texture.inputs["Vector"])
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    return texture


def main(picture):
    part = max((part.surface for part in finish(read_assembly(VALVE, None)).parts), key=len)
    fitted = np.eye(4)
    fitted[:3] = np.c_[np.eye(3), -part.extent.mean(axis=0)] / part.size
    mesh = tessellate(convert(part.transformed(fitted)).surface, polygons=True, true_uvs=True)
    corners, starts = mesh.polygons()
    polygons = np.split(mesh.triangles.ravel()[corners], starts[1:])
    edges = np.unique(np.sort(np.vstack([np.c_[p, np.roll(p, 1)] for p in polygons])), axis=0)

    stage()
    bpy.context.scene.cycles.samples = 8
    dress(mesh, -1, f"{len(polygons):,} polygons", mesh.vertices[edges])
    checker = paint(dress(mesh, 0, "true UVs"), "ShaderNodeTexChecker", "UV", SQUARES)
    checker.inputs["Color2"].default_value = 0.1, 0.25, 0.55, 1
    paint(dress(mesh, 1, "reflection lines"), "ShaderNodeTexWave", "Reflection", 0.9)
    bpy.context.scene.render.filepath = str(Path(picture).resolve())
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(sys.argv[-1])
