"""What a solver can select: the groups of a file, by a CAD model's parts, bodies or faces."""

from dataclasses import replace

import numpy as np

from ...errors import RtbError
from ...patchwork.surface import Surface

GROUPINGS = "parts", "bodies", "faces"


def check_grouping(groups: str | None) -> None:
    if groups is not None and groups not in GROUPINGS:
        raise RtbError(f"groups must be one of {', '.join(GROUPINGS)}, not {groups!r}")


def regrouped(surface: Surface, groups: str | None) -> Surface:
    """The surface with these groups. A CAD model's own groups are its parts."""
    check_grouping(groups)
    if groups != "faces" or surface.faces is None:
        return surface
    numbers, labels = np.unique(surface.faces.numbers, return_inverse=True)
    return replace(surface, groups=labels, group_names=tuple(f"face {n}" for n in numbers))
