"""Elements as a reader hands them over."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from ...arrays import Bools, Ints
from .shapes import Shape
from .solids import Solid

Kind = TypeVar("Kind", bound=Shape | Solid, covariant=True)
NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class Block(Generic[Kind]):
    """E elements of one kind."""

    kind: Kind
    nodes: Ints  # (E, N): rows of the file's points
    places: Ints  # (E,): their running numbers in the file
    groups: Ints  # (E,): the builder's numbers, or NO_GROUP

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Ints | Bools) -> "Block[Kind]":
        return replace(
            self, nodes=self.nodes[rows], places=self.places[rows], groups=self.groups[rows]
        )
