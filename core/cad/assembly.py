"""A CAD model as its parts, and the tree that places them."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..arrays import Floats
from ..errors import RtbError
from ..limits import MAX_PATCHES
from ..patchwork.combining import concatenate
from ..patchwork.surface import Surface
from ..placement.orientation import placed

Colour: TypeAlias = tuple[float, float, float, float]  # linear red, green and blue, and opacity


@dataclass(frozen=True, eq=False)
class Part:
    """A shape that is read once, however often it is placed."""

    name: str
    surface: Surface  # in the part's own coordinates; one group for each colour of its faces
    colours: tuple[Colour | None, ...]  # of each group; None where the file gives none


@dataclass(frozen=True, eq=False)
class Node:
    """A place in the assembly tree."""

    name: str
    parent: int  # an earlier node, or -1
    matrix: Floats  # (4, 4): from its coordinates to its parent's
    part: int  # the part that stands here, or -1 for a node that only holds others
    colour: Colour | None = None  # this copy's own, which covers the colours of its part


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
