"""A CAD model as its parts, and the tree that places them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Generic

import numpy as np

from ..arrays import Floats, Ints, T
from ..errors import RtbError
from ..limits import machine_memory
from ..patchwork.combining import concatenate
from ..patchwork.faces import Label
from ..patchwork.surface import Surface
from ..placement.orientation import placed
from .kernel.plain import Colour as Colour
from .kernel.plain import RawPart

_ROUNDING = 1e-9  # of a placing's stretch
_BYTES_A_PATCH = 4000  # with its source, and the copy that joining them takes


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
class _Tree(Generic[T]):
    parts: tuple[T, ...]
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

    def copies(self) -> tuple[Ints, Floats]:
        """For each node that has a part: that part, and the node's world matrix."""
        parts = np.array([node.part for node in self.nodes], np.intp)
        return parts[parts >= 0], self.world_matrices()[parts >= 0]

    def stretches(self) -> Floats:
        """By how much the largest copy of each part lengthens a distance; 0 if it has no copy."""
        parts, matrices = self.copies()
        largest = np.zeros(len(self.parts))
        np.maximum.at(largest, parts, stretches_of(matrices))
        return largest


@dataclass(frozen=True, eq=False)
class CadFile(_Tree[RawPart]):
    """A file's tree, before any patch is made."""

    parts: tuple[RawPart, ...]


@dataclass(frozen=True, eq=False)
class Assembly(_Tree[Part]):
    """A file's tree, with the patches of its parts."""

    parts: tuple[Part, ...]


def stretches_of(matrices: Floats) -> Floats:
    """(N,): by how much each placing can lengthen a distance. Rounding in a turn does not count."""
    if not len(matrices):
        return np.zeros(0)
    stretches = np.linalg.norm(np.nan_to_num(matrices[:, :3, :3]), 2, axis=(1, 2))
    return np.where(np.abs(stretches - 1) < _ROUNDING, 1.0, stretches)


def flattened(assembly: Assembly) -> Surface:
    """Every copy of every part, in place. Groups are the parts' names, and labels tell the rest."""
    standing = [node for node in assembly.nodes if node.part >= 0]
    count = sum(len(assembly.parts[node.part].surface) for node in standing)
    if count > (most := int(machine_memory() / _BYTES_A_PATCH)):
        raise RtbError(
            f"its parts take {count:,} patches with all their copies, and this machine's memory "
            f"sets a limit of {most:,}"
        )
    looks = cache(lambda number: _looks(assembly.parts[number]))
    surfaces, faces_before, bodies_before = [], 0, 0
    for copy, (node, matrix) in enumerate(zip(standing, assembly.copies()[1], strict=True)):
        part, (labels, own) = assembly.parts[node.part], looks(node.part)
        whose = copy, part.name, node.instance
        legend = tuple(
            Label(*whose, bodies_before + body, body_name, face_name, node.colour or colour)
            for body, body_name, face_name, colour in own
        )
        surface = placed(part.surface, matrix)
        assert surface.faces is not None
        numbers = surface.faces.numbers + faces_before
        faces = replace(surface.faces, numbers=numbers, labels=labels, legend=legend)
        faces_before, bodies_before = (
            int(numbers.max()) + 1,
            bodies_before + (len(part.bodies) or 1),
        )
        groups = np.zeros_like(surface.groups)
        surfaces.append(replace(surface, groups=groups, group_names=(part.name,), faces=faces))
    whole = concatenate(surfaces)
    assert whole.faces is not None
    return replace(
        whole,
        notes=tuple(dict.fromkeys((*assembly.notes, *whole.notes))),
        faces=replace(whole.faces, skipped=whole.faces.skipped + assembly.skipped_faces),
    )


def _looks(part: Part) -> tuple[Ints, list[Any]]:
    """Each patch's row in a list of bodies, their names, face names and colours."""
    assert part.surface.faces is not None
    numbers, firsts, faces = np.unique(
        part.surface.faces.numbers, return_index=True, return_inverse=True
    )
    bodies = {
        face: (number, body.name)
        for number, body in enumerate(part.bodies)
        for face in body.faces.tolist()
    }
    rows: dict[Any, int] = {}
    looks = (
        (*bodies.get(face, (0, "")), part.face_names.get(face, ""), part.colours[group])
        for face, group in zip(numbers.tolist(), part.surface.groups[firsts].tolist(), strict=True)
    )
    return np.array([rows.setdefault(look, len(rows)) for look in looks])[faces], list(rows)
