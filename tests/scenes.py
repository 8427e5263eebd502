"""Objects for the tests that run in Blender, and plain measurements of them."""

import subprocess
import sys
from collections import Counter
from contextlib import contextmanager

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np

GRID = np.array([(i, j) for j in range(7) for i in range(7 - j)]) / 6


def add_nurbs(kind, **placement):
    getattr(bpy.ops.surface, f"primitive_nurbs_surface_{kind}_add")(**placement)
    return bpy.context.object


def add_net(shape, **sizes):
    bpy.ops.rtb.add_primitive(shape=shape, **sizes)
    return bpy.context.object


def add_mesh(kind, smooth=False, **sizes):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**sizes)
    if smooth:
        bpy.context.object.data.shade_smooth()
    return bpy.context.object


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1] if objects else None


def convert(obj, **settings):
    select(obj)
    assert bpy.ops.rtb.convert(**settings) == {"FINISHED"}
    return bpy.context.object


@contextmanager
def editing(obj, faces=None):
    """Edit Mode, with the faces of the given numbers selected; by default all."""
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="SELECT" if faces is None else "DESELECT")
    edited = bmesh.from_edit_mesh(obj.data)
    edited.faces.ensure_lookup_table()
    edited.verts.ensure_lookup_table()
    for face in faces or ():
        edited.faces[face].select_set(True)
    bmesh.update_edit_mesh(obj.data)
    yield edited
    bpy.ops.object.mode_set(mode="OBJECT")


def world_vertices(obj):
    bpy.context.view_layer.update()
    matrix = np.array(obj.matrix_world, float)
    return np.array([v.co for v in obj.data.vertices]) @ matrix[:3, :3].T + matrix[:3, 3]


def values(obj, attribute):
    return np.array([item.value for item in obj.data.attributes[attribute].data])


def open_edges(obj):
    """Edges that are not run along exactly once in each direction."""
    faces = [list(face.vertices) for face in obj.data.polygons]
    runs = Counter(pair for f in faces for pair in zip(f, f[1:] + f[:1], strict=True))
    return sum(count != 1 or runs[b, a] != 1 for (a, b), count in runs.items())


def euler(obj):
    return len(obj.data.vertices) - len(obj.data.edges) + len(obj.data.polygons)


def volume(obj):
    corners = world_vertices(obj)[[list(face.vertices) for face in obj.data.loop_triangles]]
    return np.linalg.det(corners).sum() / 6


def snapshot():
    """Enough of the scene to notice that something was added, moved, hidden or selected."""
    objects = [
        (obj.name, obj.select_get(), obj.hide_get(), np.array(obj.matrix_world, float).tolist())
        for obj in bpy.context.scene.objects
    ]
    meshes = [(m.name, [tuple(v.co) for v in m.vertices], list(m.keys())) for m in bpy.data.meshes]
    return objects, meshes, bpy.data.materials.keys(), bpy.context.object


def run_python(code, folder):
    """What a script prints in a Blender of its own."""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def linked_duplicate(obj):
    copy = obj.copy()
    bpy.context.collection.objects.link(copy)
    return copy


def true_error(api, result):
    """The largest distance between a result's patches and its source's, in the world."""
    fitted, shares = api.patches(result), np.column_stack([1 - GRID.sum(axis=1), GRID])
    cells = zip(fitted.source, fitted.domain, strict=True)
    wanted = [fitted.original.evaluate(shares @ domain)[source] for source, domain in cells]
    return np.linalg.norm(fitted.evaluate(GRID) - wanted, axis=2).max()


def from_library(path, *names):
    """Save the scene as a library, and link these objects of it into an empty file."""
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        wanted.objects = list(names)
    for obj in wanted.objects:
        bpy.context.collection.objects.link(obj)
    return wanted.objects


def step_solids(path):
    """The volume of each solid in a STEP file, by Open CASCADE."""
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_SOLID
    from OCP.TopExp import TopExp_Explorer

    reader, volumes = STEPControl_Reader(), []
    reader.ReadFile(str(path))
    reader.TransferRoots()
    solids = TopExp_Explorer(reader.OneShape(), TopAbs_SOLID)
    while solids.More():
        measured = GProp_GProps()
        BRepGProp.VolumeProperties_s(solids.Current(), measured)
        volumes.append(measured.Mass())
        solids.Next()
    return volumes
