"""Faces that a file gives only as triangles: each triangle is a flat patch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ..patchwork.batch import Batch
from ..patchwork.faces import CadFaces
from ..patchwork.shells import shell_volumes
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology, next_side
from ..placement.orientation import turned_over
from .kernel.plain import Facets

_LARGEST = 1e20  # of a coordinate
_ALIKE = np.cos(np.radians(5))  # the file's normals at a vertex, which are often rounded
_SMOOTH = np.cos(np.radians(30))  # between triangles without normals: Blender's own default


def facet_patches(faces: Sequence[Facets]) -> Surface | None:
    """One body, joined where its points meet. Shading is smooth where the file's normals are."""
    rows = [np.array(face["triangles"]) - 1 for face in faces]
    corners, normals = (
        np.concatenate([_at(face[key], own) for face, own in zip(faces, rows, strict=True)])
        for key in ("points", "normals")
    )
    numbers = np.repeat([face["number"] for face in faces], list(map(len, rows)))
    kept = (np.abs(corners) < _LARGEST).all(axis=(1, 2))
    kept &= (corners != corners[:, [1, 2, 0]]).any(axis=2).all(axis=1)
    if not kept.any():
        return None
    corners, normals, numbers = corners[kept], normals[kept], numbers[kept]
    fronts = unit(cross(*(corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0))).T
    surface = Surface(
        (Batch(np.arange(len(corners)), corners),),
        np.zeros_like(numbers),
        ("",),
        _projected(corners, fronts, numbers),
        faces=CadFaces(numbers, np.zeros(len(corners))),
    )
    topology = surface.topology
    creases = _creases(topology, normals, fronts, numbers)
    surface = replace(surface, known_topology=topology, creases=creases)
    # Systems often write a face's triangles as its surface runs, whichever side is its front.
    surface = turned_over(surface, topology.flipped)
    volumes = shell_volumes(surface)
    is_inward = not topology.open.any() and volumes[np.abs(volumes).argmax()] < 0
    return turned_over(surface) if is_inward else surface


def _at(vectors: Sequence[Sequence[float]], triangles: Ints) -> Floats:
    return np.array(vectors)[triangles] if vectors else np.zeros((*triangles.shape, 3))


def _projected(corners: Floats, fronts: Floats, numbers: Ints) -> Floats:
    """(P, 3, 2): each face as seen along the axis that it faces most."""
    seen = np.zeros((numbers.max() + 1, 3))
    np.add.at(seen, numbers, np.abs(fronts))
    across = (seen.argmax(axis=1)[numbers, None] + [1, 2]) % 3
    return np.take_along_axis(corners, across[:, None], axis=2)


def _creases(topology: Topology, normals: Floats, fronts: Floats, numbers: Ints) -> Bools:
    first, second = topology.joins.T
    given = unit(np.nan_to_num(normals).reshape(-1, 3).T)
    start, end = given[:, second], given[:, next_side(second)]
    start, end = (np.where(topology.opposed, a, -b) for a, b in ((end, start), (start, end)))
    alike = np.minimum(dot(given[:, first], start), dot(given[:, next_side(first)], end)) > _ALIKE
    gentle = np.abs(dot(fronts[first // 3].T, fronts[second // 3].T)) > _SMOOTH
    sharp = topology.valence > 2
    # Along a face's seam the normals are often only those of either side.
    judged = (numbers[first // 3] == numbers[second // 3]) | (
        norm(given[:, first]) * norm(start) == 0
    )
    sharp[topology.join_edges] = ~(alike | (gentle & judged))
    return sharp[topology.edges]
