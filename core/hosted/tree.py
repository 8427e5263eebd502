"""What a host remembers of a CAD model's tree: an entry for each of its objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats
from ..cad.assembly import Colour, Curve, Node
from .origins import box_of, is_far, own_origin, rounding_in, single, translation

GROUP, PART, CURVE = "group", "part", "curve"
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_SEEN = 1e-4  # of the model's size: rounding that shows in a close-up


@dataclass(frozen=True, eq=False)
class Entry:
    """The first entry of a tree is a group that holds all others. Parents come first."""

    kind: str
    name: str  # of its part or assembly
    parent: int
    matrix: Floats  # (4, 4): from its CAD coordinates to its parent's, in the host's lengths
    instance: str = ""  # the copy's own name
    key: str = ""  # equal for equal shapes; a group has none
    hidden: bool = False
    colour: Colour | None = None
    origin: Floats = field(default_factory=lambda: np.zeros(3))  # its object's, in CAD coordinates
    label: str = ""  # the name that its object got, or "" if it has none
    gone: bool = False  # a later revision lacks it
    item: int = -1  # its part or curve in the file that was just read; not stored


def as_plain(entries: Sequence[Entry]) -> dict[str, list[Any]]:
    """In JSON's types, a list for each field."""
    names = [name for name in vars(entries[0]) if name != "item"]
    columns = {name: [getattr(entry, name) for entry in entries] for name in names}
    return columns | {name: np.array(columns[name]).tolist() for name in ("matrix", "origin")}


def from_plain(columns: Mapping[str, Any]) -> list[Entry]:
    columns = {
        **columns,
        "matrix": np.array(columns["matrix"], float).reshape(-1, 4, 4),
        "origin": np.array(columns["origin"], float).reshape(-1, 3),
        "colour": [colour and tuple(colour) for colour in columns["colour"]],
    }
    rows = zip(*columns.values(), strict=True)
    return [Entry(**dict(zip(columns, row, strict=True))) for row in rows]


def entries_of(
    nodes: Sequence[Node], keys: Sequence[str], name: str, scale: float, top: Floats
) -> tuple[list[Entry], list[Curve], int]:
    """The tree of a file, its different curves, and the entry that stands for the whole model.

    That is a lone part, or else the first entry, which is called `name` unless the file names it.
    `keys` are the parts', `scale` gives the host's lengths, and `top` (4, 4) places the whole.
    """
    lengths = np.ones((4, 4))
    lengths[:3, 3] = scale
    tops = [node for node in nodes if node.parent < 0]
    added = int(len(tops) != 1 or tops[0].part >= 0)
    entries = [Entry(GROUP, name, -1, np.eye(4))] * added
    for node in nodes:
        kind, key = (PART, keys[node.part]) if node.part >= 0 else (GROUP, "")
        own = node.name or (name if node.parent < 0 and len(tops) == 1 else "")
        entry = Entry(kind, own, node.parent + added, node.matrix * lengths, node.instance, key)
        entries.append(replace(entry, hidden=node.hidden, colour=node.colour, item=node.part))
    entries[0] = replace(entries[0], matrix=top @ entries[0].matrix)

    holders = {0, *(entry.parent for entry in entries)}
    curves: dict[Curve, tuple[int, str]] = {}
    for number, node in enumerate(nodes):
        for curve in node.curves:
            if curve not in curves:
                digest = blake2b(np.concatenate(curve.runs).tobytes(), digest_size=16)
                curves[curve] = len(curves), digest.hexdigest()
            item, key = curves[curve]
            lone = entries[number + added]
            if len(node.curves) == 1 and node.part < 0 and number + added not in holders:
                lone = replace(lone, name=curve.name or lone.name)
                entries[number + added] = replace(lone, kind=CURVE, key=key, item=item)
            else:
                entry = Entry(CURVE, curve.name, number + added, np.eye(4), "", key, node.hidden)
                entries.append(replace(entry, item=item))
    scaled = [replace(curve, runs=tuple(run * scale for run in curve.runs)) for curve in curves]
    return entries, scaled, int(added and len(tops) == 1)


def model_matrices(entries: Sequence[Entry]) -> Floats:
    """(N, 4, 4): from each entry's CAD coordinates to the model's."""
    matrices = np.array([entry.matrix for entry in entries])
    for number, entry in enumerate(entries):
        if entry.parent >= 0:
            matrices[number] = matrices[entry.parent] @ entry.matrix
    return matrices


def tree_boxes(entries: Sequence[Entry], own: Mapping[int, Floats]) -> Floats:
    """(N, 2, 3): round each entry's `own` box and all below it, in its coordinates, or NaN."""
    boxes = np.full((len(entries), 2, 3), np.nan)
    for number, box in own.items():
        boxes[number] = box
    parents, depths = np.array([entry.parent for entry in entries]), np.zeros(len(entries), int)
    for number in range(1, len(entries)):
        depths[number] = depths[parents[number]] + 1
    matrices = np.array([entry.matrix for entry in entries])
    for depth in range(depths.max(), 0, -1):
        level = np.flatnonzero(depths == depth)
        corners = _corners(boxes[level], matrices[level])
        np.fmin.at(boxes[:, 0], parents[level], corners.min(axis=1))
        np.fmax.at(boxes[:, 1], parents[level], corners.max(axis=1))
    return boxes


def with_group_origins(entries: Sequence[Entry], boxes: Floats) -> list[Entry]:
    """A far group gets an origin near what it holds, so that all below it have small places."""
    return [
        replace(entry, origin=own_origin(box)) if entry.kind == GROUP else entry
        for entry, box in zip(entries, boxes, strict=True)
    ]


def arranged(
    entries: Sequence[Entry], own: Mapping[int, Floats], root: int, centred: bool
) -> tuple[list[Entry], Floats, float]:
    """A new model, whose parts and curves have their `own` boxes, made fit for single precision.

    Also gives the shift (3,) that was taken off it, and if it stays far away, how coarse the host's
    numbers are there. With `centred`, the middle of what is shown comes to the origin.
    """
    boxes = tree_boxes(entries, own)
    entries = with_group_origins(entries, boxes)
    shown = {number: box for number, box in own.items() if not entries[number].hidden}
    if centred and 0 < len(shown) < len(own):
        boxes = tree_boxes(entries, shown)
    box = box_of(_corners(boxes[:1], entries[0].matrix[None])[0])
    if not centred and not is_far(box):
        return entries, np.zeros(3), 0.0
    shift = box.mean(axis=0) if centred else np.zeros(3)
    matrix = model_matrices(entries[: root + 1])[root]
    place = (matrix @ translation(entries[root].origin))[:3, 3] - shift
    # The root's place is rounded too. An empty's origin can move to where that puts it.
    if entries[root].kind == GROUP and not centred:
        origin = entries[root].origin + np.linalg.pinv(matrix[:3, :3]) @ (single(place) - place)
        entries[root] = replace(entries[root], origin=origin)
    else:
        shift += place - single(place)
    entries[0] = replace(entries[0], matrix=translation(-shift) @ entries[0].matrix)
    blur = rounding_in(box - shift)
    return entries, shift, blur * bool(blur > _SEEN * np.linalg.norm(box[1] - box[0]))


def rest_matrix(entries: Sequence[Entry], places: Floats, number: int, above: int | None) -> Floats:
    """(4, 4): from an entry's CAD coordinates to those of the object of an entry `above` it.

    With None they are the world's. `places` are the `model_matrices`.
    """
    if above is None:
        return np.array(places[number])
    own = entries[number].matrix
    if above != entries[number].parent:
        own = np.linalg.pinv(places[above][:3, :3]) @ (places[number] - _shift(places[above]))[:3]
        own = np.r_[own, [[0, 0, 0, 1]]]
    return translation(-entries[above].origin) @ own


def _shift(matrix: Floats) -> Floats:
    return translation(matrix[:3, 3]) - np.eye(4)


def _corners(boxes: Floats, matrices: Floats) -> Floats:
    """(N, 8, 3): the corners of boxes (N, 2, 3) under matrices (N, 4, 4)."""
    corners = boxes[:, _CORNERS, np.arange(3)]
    return corners @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]
