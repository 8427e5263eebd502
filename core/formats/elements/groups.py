"""What a solver can select: the groups of a file, by a CAD model's parts, bodies or faces."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...elements.crossings import solids_of
from ...errors import RtbError
from ...patchwork.faces import Label
from ...patchwork.surface import Surface

GROUPINGS = "parts", "bodies", "faces"


def check_grouping(groups: str | None) -> None:
    if groups is not None and groups not in GROUPINGS:
        raise RtbError(f"groups must be one of {', '.join(GROUPINGS)}, not {groups!r}")


def regrouped(surface: Surface, groups: str | None) -> Surface:
    """The surface with these groups. Its own stand for parts, and stay where it knows no faces.

    Faces of one name are one group, but each body of each copy is a group of its own.
    """
    check_grouping(groups)
    if groups in (None, "parts") or (faces := surface.faces) is None:
        return surface
    labels = np.zeros(len(surface), np.intp) if faces.labels is None else faces.labels
    legend = faces.legend or (Label(),)
    bodies = np.array([label.body for label in legend])[labels]
    if groups == "bodies" and faces.labels is None:
        bodies = np.where(faces.numbers < 0, -1, solids_of(surface))
    numbers = faces.numbers if groups == "faces" else bodies
    keys = np.where(numbers < 0, numbers.max() + 1 + surface.groups, numbers)
    _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
    names = []
    for patch in firsts.tolist():
        label, own = legend[labels[patch]], surface.group_names[surface.groups[patch]]
        if numbers[patch] < 0:
            names.append(own)
        elif groups == "faces":
            names.append(label.face_name or f"face {numbers[patch]}")
        else:
            names.append(label.body_name or own or "body")
    if groups == "bodies":
        names = _numbered(names)
    distinct = {name: number for number, name in enumerate(dict.fromkeys(names))}
    own_groups = np.array([distinct[name] for name in names])[rows]
    return replace(surface, groups=own_groups, group_names=tuple(distinct))


def _numbered(names: Sequence[str]) -> list[str]:
    """Names that repeat get a number.

    >>> _numbered(["Bolt", "Lid", "Bolt", "Bolt 2"])
    ['Bolt 1', 'Lid', 'Bolt 3', 'Bolt 2']
    """
    counts, last, numbered = Counter(names), Counter[str](), []
    for name in names:
        while counts[name] > 1 and (not last[name] or f"{name} {last[name]}" in counts):
            last[name] += 1
        numbered.append(f"{name} {last[name]}" if counts[name] > 1 else name)
        last[name] += 1
    return numbered
