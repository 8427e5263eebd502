"""What `reloading` makes ready, and `revising` puts into the scene."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bpy.types import Mesh, Object

from ...core.doors.basics import Floats, Ints
from ...core.doors.hosting import FlatMesh, Kept
from ..objects.colours import Colour
from ..objects.records import Record
from ..objects.results import Fit
from ..settings import Settings
from .cad import File
from .parts import PartPlan

Use: TypeAlias = tuple[Mesh, str]  # a mesh, and the key of the part that some of its objects show


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """All that a changed part's mesh gets."""

    fit: Fit
    mesh: FlatMesh
    settings: Settings
    slots: Ints  # (F,)
    colours: dict[int, Colour | None]  # of the slots that take one of the file's
    origin: Floats  # (3,): how far the origin moves within the mesh
    was_edited: bool


@dataclass
class Outcome:
    objects: list[Object] = field(default_factory=list)  # all of the model, its root first
    changed: list[Object] = field(default_factory=list)
    moved: list[Object] = field(default_factory=list)
    added: list[Object] = field(default_factory=list)
    gone: list[Object] = field(default_factory=list)  # with this reload
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Revision:
    old: Record
    members: dict[int, list[Any]]  # by old entry
    file: File
    pairs: dict[int, int]  # the old entry of each new one that has one
    users: dict[Use, list[tuple[int, Object]]] = field(default_factory=dict)  # with new entries
    examples: dict[int, tuple[int, Object]] = field(default_factory=dict)  # a copy of each part
    offsets: dict[Mesh, Floats] = field(default_factory=dict)  # from CAD coordinates to its own
    rebuilt: dict[Use, Rebuilt] = field(default_factory=dict)
    new_parts: dict[int, tuple[PartPlan, Kept]] = field(default_factory=dict)
    behind: set[int] = field(default_factory=set)  # new entries that keep their old shapes
    outcome: Outcome = field(default_factory=Outcome)

    def leave(self, use: Use, reason: str) -> None:
        self.behind.update(number for number, _ in self.users[use])
        self.outcome.notes.append(f'"{self.users[use][0][1].name}" keeps its old shape: {reason}')
