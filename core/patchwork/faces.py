"""The faces of a CAD model that a surface's patches stand for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Ints
from .maps import FaceMaps, joined_maps, no_maps

Colour: TypeAlias = tuple[float, float, float, float]  # linear red, green and blue, and opacity


@dataclass(frozen=True)
class Label:
    """What a file says of some faces. Copies and bodies are counted through the whole model."""

    copy: int = -1
    part: str = ""
    instance: str = ""  # the copy's own name
    body: int = -1
    body_name: str = ""
    face_name: str = ""
    colour: Colour | None = None


@dataclass(frozen=True, eq=False)
class CadFaces:
    """A result keeps its source's."""

    numbers: Ints  # (P,): each patch's face, counted from 0 through the whole file
    errors: Floats  # (P,): the measured distance from its source triangle to that face
    gap: float = 0.0  # the widest gap between the file's own faces, which `errors` includes
    skipped: int = 0  # faces that have no patches
    rough: int = 0  # faces that have only simple patches between their edges
    maps: FaceMaps | None = None  # None for what release 0.2 stored
    labels: Ints | None = None  # (P,): indices into legend
    legend: tuple[Label, ...] = ()
    part_ratio: float = 1.0  # of a body that stands alone: about its part's size over its own

    def take(self, patches: Ints) -> "CadFaces":
        """For some of the patches, whole."""
        return replace(self._each(patches), maps=self.maps and self.maps.take(patches))

    def cut(self, patches: Ints, domains: Floats) -> "CadFaces":
        """For the pieces over these cells (N, 3, 2) of these patches."""
        return replace(self._each(patches), maps=self.maps and self.maps.cut(patches, domains))

    def transformed(self, linear: Floats) -> "CadFaces":
        """Under a matrix (3, 3). Errors grow by its largest stretch."""
        factor, maps = float(np.linalg.norm(linear, 2)), self.maps and self.maps.transformed(linear)
        return replace(self, errors=self.errors * factor, gap=self.gap * factor, maps=maps)

    def _each(self, patches: Ints) -> "CadFaces":
        labels = None if self.labels is None else self.labels[patches]
        numbers, errors = self.numbers[patches], self.errors[patches]
        return replace(self, numbers=numbers, errors=errors, labels=labels)


def colour_name(colour: Colour | None) -> str:
    """As CAD programs show it: sRGB, with the opacity if it is not full."""
    if colour is None:
        return ""
    linear = np.clip(colour[:3], 0, 1)
    shown = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    values = [*shown, colour[3]] if colour[3] < 1 else shown
    return "#" + "".join(f"{round(255 * value):02X}" for value in values)


def no_faces(count: int) -> CadFaces:
    """For exact patches that stand beside CAD faces in one surface."""
    return CadFaces(np.full(count, -1), np.zeros(count))


def joined_faces(each: Sequence[CadFaces]) -> CadFaces:
    """For the patches of all, end to end. Face numbers stay as they are."""
    maps, labels = None, None
    legend: dict[Label, int] = {}
    if any(faces.maps for faces in each):
        maps = joined_maps([faces.maps or no_maps(len(faces.numbers)) for faces in each])
    if any(faces.labels is not None for faces in each):
        columns = []
        for faces in each:
            own = np.array([legend.setdefault(k, len(legend)) for k in faces.legend or (Label(),)])
            columns.append(own[0 * faces.numbers if faces.labels is None else faces.labels])
        labels = np.concatenate(columns)
    return CadFaces(
        np.concatenate([faces.numbers for faces in each]),
        np.concatenate([faces.errors for faces in each]),
        max(faces.gap for faces in each),
        sum(faces.skipped for faces in each),
        sum(faces.rough for faces in each),
        maps,
        labels,
        tuple(legend),
    )
