"""Pieces of a result. Separate gives each a copy of its record, with the patches of the whole."""

from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import Floats, Ints, RtbError
from ...core.doors.hosting import shift_of_piece, subset, translation, whole_shells
from .. import marks
from . import attributes
from .evaluation import own_mesh
from .results import Fit, is_edited

_JOIN = "join its pieces again (Ctrl+J)"


@dataclass(frozen=True, eq=False)
class Piece:
    patches: Ints  # those of the fit that it shows
    applied: Floats  # (4, 4): how its vertices have moved, as by Set Origin


def piece_of(obj: Object, fit: Fit) -> Piece | None:
    """None for a result that is whole, or was only edited. One that cannot be cut out raises."""
    if not is_edited(obj):
        return None
    faces = fit.surface.faces
    name, units = (
        (marks.FACE, faces.numbers) if faces else (marks.PATCH, np.arange(len(fit.surface)))
    )
    with own_mesh(obj) as mesh:
        shown = attributes.read(mesh, name, "INT", "FACE", default=-1)
        chosen = np.isin(units, shown)
        is_loose = faces and chosen.any() and not chosen.all() and whole_shells(fit.surface, chosen)
        if not is_loose:
            if (others := _other_pieces(obj, name)) is None or not chosen.any():
                return None
            if faces is None:
                raise RtbError(f"it is a piece of a result: {_JOIN}, or separate its source")
            if np.isin(shown, others).any():
                raise RtbError(
                    f"it was separated through a CAD face: {_JOIN}, or select whole faces"
                )
        corners = attributes.gather(mesh.loop_triangles, "vertices", np.int32, 3)
        owners = shown[attributes.gather(mesh.loop_triangle_polygons, "value", np.int32)]
        own = np.isin(owners, units)
        triangles = attributes.positions(mesh).astype(float)[corners[own]]
    patches = np.flatnonzero(chosen)
    shape = subset(fit.surface, patches).transformed(np.linalg.inv(fit.stretch))
    if (shift := shift_of_piece(shape, triangles, owners[own])) is None:
        raise RtbError(
            "it is a piece of a CAD part, and its vertices were turned, scaled or moved: "
            "import the file with Bodies on, which gives each body an object"
        )
    return Piece(patches, translation(shift))


def _other_pieces(obj: Object, name: str) -> Ints | None:
    """The faces or patches that the other pieces of the same mesh show, if there are any."""
    key, found = marks.stored(obj, "result").get("mesh_key"), []
    for other in marks.one_a_mesh(each for each in bpy.data.objects if each.users):
        kept = marks.stored(other, "result") if other.data != obj.data else None
        if kept is None or key not in (kept.get("mesh_key"), kept.get("piece_of")):
            continue
        if kept.get("piece_of") == key or _are_apart(marks.mesh_of(obj), marks.mesh_of(other), key):
            with own_mesh(other) as mesh:
                found.append(attributes.read(mesh, name, "INT", "FACE", default=-1))
    return np.concatenate(found) if found else None


def _are_apart(first: Mesh, second: Mesh, key: str) -> bool:
    """Duplicates of one mesh have the same key too, but more polygons between them than it had."""
    return 0 < len(second.polygons) <= int(key.split()[0]) - len(first.polygons)
