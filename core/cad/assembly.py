"""A CAD model as its parts, and the tree that places them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Ints
from ..errors import RtbError
from ..limits import MAX_PATCHES
from ..patchwork.combining import concatenate
from ..patchwork.surface import Surface
from ..placement.orientation import placed

Colour: TypeAlias = tuple[float, float, float, float]  # linear red, green and blue, and opacity


@dataclass(frozen=True, eq=False)
class Body:
    """A solid of a part, or its loose faces."""

    name: str  # "" where the file gives none
    faces: Ints  # their numbers in the part
    tessellated: bool = False  # the file gives only triangles, which are its patches


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve that bounds no face, as runs of cubic Bézier segments."""

    name: str
    runs: tuple[Floats, ...]  # each (S, 4, 3), end to start; a closed one ends where it began
    colour: Colour | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """A shape that is read once, however often it is placed."""

    name: str
    surface: Surface  # in the part's own coordinates; one group for each colour of its faces
    colours: tuple[Colour | None, ...]  # of each group; None where the file gives none
    bodies: tuple[Body, ...] = ()
    face_names: Mapping[int, str] = field(default_factory=dict)  # those that the file gives
    key: str = ""  # equal for the same geometry and colours, in whichever file


@dataclass(frozen=True, eq=False)
class Node:
    """A place in the assembly tree."""

    name: str
    parent: int  # an earlier node, or -1
    matrix: Floats  # (4, 4): from its coordinates to its parent's
    part: int  # the part that stands here, or -1 for a node that only holds others
    colour: Colour | None = None  # this copy's own, which covers the colours of its part
    instance: str = ""  # this copy's own name, such as R7; `name` is that of its part or assembly
    hidden: bool = False  # it, or a node above it. A hidden body has a node and a part to itself
    curves: tuple[Curve, ...] = ()  # in its coordinates; its copies hold the same objects


@dataclass(frozen=True, eq=False)
class Assembly:
    parts: tuple[Part, ...]
    nodes: tuple[Node, ...]
    notes: tuple[str, ...] = ()  # on the whole file; each part's surface has its own
    skipped_faces: int = 0  # of parts that are missing altogether

    def world_matrices(self) -> Floats:
        """(N, 4, 4): from each node's coordinates to the model's."""
        matrices = np.empty((len(self.nodes), 4, 4))
        for number, node in enumerate(self.nodes):
            above = np.eye(4) if node.parent < 0 else matrices[node.parent]
            matrices[number] = above @ node.matrix
        return matrices


def flattened(assembly: Assembly) -> Surface:
    """Every copy of every part, in place. Groups are the parts' names."""
    copies = [
        (assembly.parts[node.part], matrix)
        for node, matrix in zip(assembly.nodes, assembly.world_matrices(), strict=True)
        if node.part >= 0
    ]
    if sum(len(part.surface) for part, _ in copies) > MAX_PATCHES:
        raise RtbError(f"its parts take more than the limit of {MAX_PATCHES:,} patches")
    surfaces, faces_before = [], 0
    for part, matrix in copies:
        surface = placed(part.surface, matrix)
        assert surface.faces is not None
        faces = replace(surface.faces, numbers=surface.faces.numbers + faces_before)
        faces_before = int(faces.numbers.max()) + 1
        groups = np.zeros_like(surface.groups)
        surfaces.append(replace(surface, groups=groups, group_names=(part.name,), faces=faces))
    whole = concatenate(surfaces)
    assert whole.faces is not None
    return replace(
        whole,
        notes=tuple(dict.fromkeys((*assembly.notes, *whole.notes))),
        faces=replace(whole.faces, skipped=whole.faces.skipped + assembly.skipped_faces),
    )
