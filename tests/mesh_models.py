"""Meshes as people model them, and the files through which they travel."""

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from scenes import add_mesh, editing, select


def applied(obj):
    select(obj)
    bpy.ops.object.convert(target="MESH")
    bpy.ops.object.transform_apply()
    return obj


def bevelled(obj, width=0.02, segments=3):
    modifier = obj.modifiers.new("", "BEVEL")
    modifier.width, modifier.segments = width, segments
    return applied(obj)


def bored(obj, **tool):
    return combined(obj, add_mesh("cylinder", **{"vertices": 24, "depth": 5, **tool}))


def combined(obj, cutter, operation="DIFFERENCE"):
    modifier = obj.modifiers.new("", "BOOLEAN")
    modifier.object, modifier.operation = cutter, operation
    applied(obj)
    bpy.data.objects.remove(cutter)
    bpy.context.view_layer.update()
    return obj


def edges_bevelled(obj, wanted, width, segments):
    """Bevel the edges whose two ends (2, 3) pass the test."""
    with editing(obj) as mesh:
        edges = [e for e in mesh.edges if wanted(np.array([v.co for v in e.verts]))]
        bmesh.ops.bevel(
            mesh, geom=edges, offset=width, segments=segments, profile=0.5, affect="EDGES"
        )
    return obj


def box():
    return add_mesh("cube", scale=(1, 0.5, 0.05))


def rod(segments=3):
    return bevelled(add_mesh("cylinder", vertices=24, radius=0.1, depth=4), segments=segments)


def slab(segments=3):
    return bevelled(box(), segments=segments)


def plate():
    """With round corners, and a sharp rim."""
    return edges_bevelled(box(), lambda ends: np.ptp(ends[:, 2]) > 0, 0.1, 6)


def mitred():
    return edges_bevelled(box(), lambda ends: ends[:, 2].min() > 0, 0.03, 4)


def bored_cube():
    return bored(add_mesh("cube"), radius=0.5)


def tube(inner=0.8):
    return bored(add_mesh("cylinder", vertices=16), vertices=16, radius=inner)


def text(body="Kea8", bevel=0.0):
    bpy.ops.object.text_add()
    obj = bpy.context.object
    obj.data.body, obj.data.extrude, obj.data.resolution_u = body, 0.1, 4
    obj.data.bevel_depth, obj.data.bevel_resolution = bevel, 2
    with editing(applied(obj)):
        bpy.ops.mesh.remove_doubles(threshold=1e-6)
    return obj


def shaded(obj, by_angle):
    select(obj)
    (bpy.ops.object.shade_smooth_by_angle if by_angle else bpy.ops.object.shade_smooth)()
    return obj


def through(obj, path):
    """The object after an export and an import, as .stl or .glb."""
    select(obj)
    if path.suffix == ".stl":
        bpy.ops.wm.stl_export(filepath=str(path), export_selected_objects=True)
        bpy.ops.wm.stl_import(filepath=str(path))
    else:
        bpy.ops.export_scene.gltf(filepath=str(path), use_selection=True)
        bpy.ops.import_scene.gltf(filepath=str(path))
    bpy.data.objects.remove(obj)
    bpy.context.view_layer.update()
    return bpy.context.selected_objects[0]
