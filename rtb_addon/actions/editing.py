"""Changes to a control net that Blender's own tools cannot make."""

from collections.abc import Iterator
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np
from bpy.types import Object

from ...core.doors.basics import Bools, RtbError
from ...core.doors.sources import NetError, label_triangles
from .. import marks
from ..objects import attributes
from ..objects.evaluation import own_mesh
from ..objects.materials import patch_numbers
from ..objects.nets import BrokenNet, write_labels
from ..objects.results import check_version, folds_of, load_fit
from ..objects.sources import naming


def mark_as_net(obj: Object) -> None:
    """Make patches of the faces that are selected in Edit Mode, or in Object Mode of all."""
    only_selected = obj.mode == "EDIT"
    with naming(obj), _object_mode(obj):
        check_version(obj)
        mesh = marks.mesh_of(obj)
        corners, triangular = attributes.first_corners(mesh)
        chosen = attributes.gather(mesh.polygons, "select", bool) | (not only_selected)
        if not chosen.any():
            raise RtbError("select the faces of a subdivided triangle")
        if not triangular[chosen].all():
            raise BrokenNet("a control net has only triangles", obj, chosen & ~triangular)
        corners = corners[chosen]
        triangles = attributes.corner_vertices(mesh)[corners]
        seams = attributes.gather(mesh.edges, "use_seam", bool)[attributes.corner_edges(mesh)]
        try:
            labels = label_triangles(triangles, seams[corners])
        except NetError as error:
            chosen[chosen] = error.faces
            raise BrokenNet(str(error), obj, chosen) from None
        # Blender gives new vertices a weight of zero.
        weights = attributes.read(mesh, marks.WEIGHT, "FLOAT", "POINT", default=1)
        weights[triangles] = np.where(weights[triangles] == 0, 1, weights[triangles])
        attributes.write(mesh, marks.WEIGHT, "FLOAT", "POINT", weights)
        write_labels(obj, corners, labels)


def select_faces(obj: Object, faces: Bools) -> None:
    """Select these faces and nothing else, in either mode."""
    mesh = marks.mesh_of(obj)
    edited = bmesh.from_edit_mesh(mesh) if mesh.is_editmode else bmesh.new()
    if not mesh.is_editmode:
        edited.from_mesh(mesh)
    for element in (*edited.faces, *edited.edges, *edited.verts):
        element.select = False
    edited.select_history.clear()
    edited.faces.ensure_lookup_table()
    for index in np.flatnonzero(faces).tolist():
        edited.faces[index].hide_set(False)
        edited.faces[index].select_set(True)
    if mesh.is_editmode:
        bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)
    else:
        edited.to_mesh(mesh)
        edited.free()


def folded_faces(result: Object) -> Bools:
    """(F,): the faces of the patches that are not proven free of folds."""
    with naming(result):
        fit = load_fit(result)
        folded, faces = folds_of(fit), fit.surface.faces
        if faces is not None and marks.has_polygons(result):  # A polygon covers several patches.
            folded = np.isin(faces.numbers, faces.numbers[folded])
        with own_mesh(result) as mesh:
            numbers = patch_numbers(mesh)
    return np.isin(numbers, np.flatnonzero(folded))


@contextmanager
def _object_mode(obj: Object) -> Iterator[None]:
    """Attributes can be read and written as arrays only outside Edit Mode."""
    editing = obj.mode == "EDIT"
    if editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if editing:
            bpy.ops.object.mode_set(mode="EDIT")
