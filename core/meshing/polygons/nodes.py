"""The corners of polygons. A *node* is a vertex as one face has it."""

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...patchwork.atlas import Atlas, Points, on_sides
from ...patchwork.maps import Kind
from .borders import Borders
from .tracks import Tracks


@dataclass(frozen=True, eq=False)
class Nodes:
    """Every array has the nodes on its last axis."""

    faces: Ints
    trims: Ints  # -1 inside the face
    marks: Floats  # its own, and (2, n) that of the next node along its trim
    vertices: Ints  # the patches' vertex, at a corner of the model; else -1
    places: Points  # in a plane, or in the coordinates of `Tracks`
    mapped: Points  # in a curved face's map
    patches: Ints
    parameters: Floats  # (2, n)
    points: Floats  # (3, n)
    normals: Floats  # (3, n)
    tips: Bools  # at a pole

    def __len__(self) -> int:
        return len(self.faces)

    def take(self, rows: Ints) -> "Nodes":
        return Nodes(*(getattr(self, field.name).take(rows, axis=-1) for field in fields(self)))


def joined(each: list[Nodes]) -> Nodes:
    if len(each) == 1:
        return each[0]
    return Nodes(*(np.concatenate([getattr(n, f.name) for n in each], -1) for f in fields(Nodes)))


def border_nodes(
    atlas: Atlas, borders: Borders, tracks: Tracks | None, chosen: Bools
) -> tuple[Nodes, Ints]:
    """The marks round the chosen faces, and each one's next."""
    own = np.flatnonzero(chosen[borders.faces])
    trims, starts, ends = borders.segments(own)
    firsts, following = np.searchsorted(trims, own), np.arange(1, len(trims) + 1)
    following[np.roll(firsts, -1) - 1] = np.searchsorted(trims, borders.following[own])
    marks, faces = borders.marks[np.array([starts, ends])], borders.faces[trims]
    positions = borders.across(trims, marks[0], back=True)
    rows, fractions = borders.rows_at(trims, positions)
    patches, parameters = on_sides(borders.sides[rows], fractions)
    points, normals = borders.points(rows, fractions), atlas.planes[3].take(faces, axis=1)
    places, vertices = atlas.in_planes(faces, points), np.full(len(trims), -1)
    vertices[firsts], tips = borders.vertices[own], np.zeros(len(trims), bool)
    curved = np.flatnonzero(atlas.kinds[faces] > Kind.PLANE)
    mapped = np.zeros_like(places)
    if tracks is not None and len(curved):
        places[curved], tips[firsts] = tracks.places(positions[curved]), tracks.from_pole[own]
        if borders.collapsed.any():
            poles = borders.collapsed[trims]
            vertices[poles] = borders.vertices[trims[poles]]
            tips[poles] = tips[following[poles]] = True
        mapped[curved], normals[:, curved] = tracks.along(rows[curved], fractions[curved])
    own_places = places, mapped, patches, parameters
    return Nodes(faces, trims, marks, vertices, *own_places, points, normals, tips), following


def inner_nodes(atlas: Atlas, tracks: Tracks, faces: Ints, places: Points) -> Nodes:
    mapped = tracks.in_maps(faces, places)
    patches, parameters, _ = atlas.locate(faces, mapped)
    points, normals = atlas.on_curved(patches, parameters)
    none, marks = np.full(len(faces), -1), np.full((2, len(faces)), -1.0)
    own_places = places, mapped, patches, parameters
    return Nodes(faces, none, marks, none, *own_places, points, normals, none > 0)
