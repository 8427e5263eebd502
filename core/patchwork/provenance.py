"""Where a surface's patches came from: a conversion, the faces of a CAD model, or both."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from .surface import Surface


@dataclass(frozen=True, eq=False)
class Origin:
    """What a result knows of its source. A file may have kept only some of it."""

    source: Ints | None = None  # (P,): each patch's triangle in the original
    domain: Floats | None = None  # (P, 3, 2): its corners' parameters in that triangle
    error_bound: Floats | None = None  # (P,): its proven distance from that triangle
    original: "Surface | None" = None
    folded: Bools | None = None  # (P,): it is not proven free of folds
    automatic: bool = False  # the model's size set the tolerance, and sets the mesh density


@dataclass(frozen=True, eq=False)
class CadFaces:
    """The trimmed faces that a surface's patches stand for. A result keeps its source's."""

    numbers: Ints  # (P,): each patch's face, counted from 0 through the whole file
    errors: Floats  # (P,): the measured distance from its source triangle to that face
    gap: float = 0.0  # the widest gap between the file's own faces, which `errors` includes
    skipped: int = 0  # faces that have no patches
    rough: int = 0  # faces that have only simple patches between their edges

    def take(self, patches: Ints) -> "CadFaces":
        return replace(self, numbers=self.numbers[patches], errors=self.errors[patches])

    def stretched(self, factor: float) -> "CadFaces":
        return replace(self, errors=self.errors * factor, gap=self.gap * factor)


def no_faces(count: int) -> CadFaces:
    """For exact patches that stand beside CAD faces in one surface."""
    return CadFaces(np.full(count, -1), np.zeros(count))
