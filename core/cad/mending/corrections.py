"""The kernel's paths are guesses. Where a face's edges tell otherwise, the face is put right.

A sliver whose two edges were given one path has a box without width, and as likely as not its loop
runs the wrong way round.
"""

import numpy as np

from ...bezier.basis import curve_basis
from ...planar.polygons import turn
from ..kernel.plain import Face, Trim
from ..layout.outline import Outline

_SAMPLES = np.linspace(0, 1, 9)  # along a border
_OUTSIDE = 0.5  # of a box, beyond its side: less does its chart no harm
_PATH = np.linspace(0, 1, 33)  # along an edge, about as dense as the kernel's own


def corrected_faces(outline: Outline) -> dict[int, Face]:
    """By their numbers in `outline.brep`."""
    brep, plan, count = outline.brep, outline.plan, len(outline.brep.faces)
    borders = plan.borders
    faces = plan.edge_regions(borders)
    lines = outline.flat[borders] @ curve_basis(outline.fit.degree, _SAMPLES).T
    origins = np.zeros(count, complex)
    origins[faces] = lines[:, 0]
    rays = lines - origins[faces, None]
    areas = np.bincount(faces, turn(rays[:, :-1], rays[:, 1:]).sum(axis=1), count)
    rounds = np.bincount(faces, np.abs(np.diff(lines)).sum(axis=1), count)
    backward = areas < -1e-9 * rounds**2  # more than rounding
    reaches = np.stack([np.abs(lines.real), np.abs(lines.imag)], axis=1).max(axis=2)
    beyond = (reaches > (0.5 + _OUTSIDE) * outline.charts.scales[faces]).any(axis=1)
    beyond &= ~(brep.surfaces.is_plane | outline.charts.has_pole)[faces]
    wrong = np.union1d(faces[beyond], np.flatnonzero(backward)).tolist()
    return {face: _corrected(outline, face, bool(backward[face])) for face in wrong}


def _corrected(outline: Outline, number: int, backward: bool) -> Face:
    brep, face = outline.brep, outline.brep.faces[number]
    trims = np.flatnonzero(brep.trims.faces == number)
    edges, faces = brep.trims.edges[trims], brep.trims.faces[trims]
    points = brep.curves.at(edges, brep.parameters(edges, _PATH[None]))[0]
    guesses = brep.trims.guesses(trims, _PATH[None])
    places = brep.surfaces.project(faces, guesses, points, outline.accuracies[faces]).places
    edges = edges - np.searchsorted(brep.edge_parts, brep.face_parts[number])
    keys = zip(edges.tolist(), brep.trims.backward[trims].tolist(), strict=True)
    # At a pole, the feet of a trim's end are anywhere.
    paths = {} if outline.charts.has_pole[number] else dict(zip(keys, places.tolist(), strict=True))

    def put_right(trim: Trim) -> Trim:
        path = [(z.real, z.imag) for z in paths.get((trim["edge"], trim["backward"]), ())]
        return {**trim, "backward": trim["backward"] != backward, "path": path or trim["path"]}

    loops = [[put_right(t) for t in (loop[::-1] if backward else loop)] for loop in face["loops"]]
    return {**face, "loops": loops, "turned": face["turned"] != backward}
