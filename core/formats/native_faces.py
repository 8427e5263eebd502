"""What a native file keeps of CAD faces besides their numbers: their maps and their labels.

The file lists them under "maps" and "labels". A patch names its own under "map" and "label", and
gives its "place" in the map: three corners, or a whole net where it is bent.
"""

from array import array
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..limits import MAX_COORDINATE
from ..patchwork.faces import CadFaces, Label
from ..patchwork.maps import MAP_POINTS, FaceMaps, Kind, corners_of, is_bent, straight_nets
from .rows import row_texts
from .text import printable

_KINDS = {name: kind for kind, name in enumerate(Kind.NAMES)}
_FAR = 100  # maps are about 1 wide


def face_tables(faces: CadFaces) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    if (maps := faces.maps) is not None:
        rows = zip(maps.kinds.tolist(), maps.poles.tolist(), maps.lengths.tolist(), strict=True)
        tables["maps"] = [
            {"kind": Kind.NAMES[kind]}
            | ({"poles": poles, "lengths": lengths} if kind > Kind.PLANE else {})
            for kind, poles, lengths in rows
        ]
        if maps.textured:
            tables["textured"] = True
    if faces.labels is not None:
        tables["labels"] = [asdict(label) for label in faces.legend]
    return tables


def face_texts(faces: CadFaces, patches: Ints) -> NDArray[np.object_]:
    """The entries of each patch."""
    texts = np.full(len(patches), "", object)
    if faces.labels is not None:
        texts += row_texts(', "label": %d', faces.labels[patches])
    if (maps := faces.maps) is not None:
        owners, nets = maps.owners[patches], maps.nets[patches]
        texts += row_texts(', "map": %d, "cad_edges": [%d, %d, %d]', owners, maps.edges[patches])
        curved, bent = maps.kinds[owners] > Kind.PLANE, is_bent(nets)
        for rows, points in (curved & ~bent, corners_of(nets)), (curved & bent, nets):
            if rows.any():
                pairs = ", ".join(["[%r, %r]"] * points.shape[1])
                texts[rows] += row_texts(f', "place": [{pairs}]', points[rows])
    return texts


def with_tables(
    faces: CadFaces, document: dict[str, Any], columns: dict[str, Floats]
) -> tuple[CadFaces, list[str]]:
    """The faces with their maps and labels, and notes. The patches are whole without either."""
    notes = []
    for key, table, read in ("map", "maps", _with_maps), ("label", "labels", _with_labels):
        if key not in columns:
            continue
        rows, owners = document.get(table), columns[key].astype(np.intp)
        try:
            if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
                raise ValueError("it must be a list of objects")
            if owners.max() >= len(rows):
                raise ValueError(f"it lacks entry {owners.max()}, for patch {owners.argmax()}")
            faces = read(faces, rows, owners, document, columns)
        except ValueError as error:
            notes.append(f'ignored "{table}": {error}')
    return faces, notes


def _with_maps(
    faces: CadFaces,
    rows: list[dict[str, Any]],
    owners: Ints,
    document: dict[str, Any],
    columns: dict[str, Floats],
) -> CadFaces:
    if "cad_edges" not in columns:
        raise ValueError('the patches lack "cad_edges"')
    kinds, poles, lengths = map(np.array, zip(*map(_map, range(len(rows)), rows), strict=True))
    nets = np.zeros((len(owners), MAP_POINTS, 2))
    corners: dict[int, Any] = {}
    for number in np.flatnonzero(kinds[owners] > Kind.PLANE).tolist():
        place = document["patches"][number].get("place")
        sized = isinstance(place, array) and len(place) in (6, 2 * MAP_POINTS)
        if not sized or not sum(map(abs, place)) < _FAR * len(place):
            raise ValueError(f'patch {number} needs 3 or {MAP_POINTS} points of its map as "place"')
        if len(place) == 6:
            corners[number] = place
        else:
            nets[number].flat = place
    nets[list(corners)] = straight_nets(np.array(list(corners.values())).reshape(-1, 3, 2))
    edges, textured = columns["cad_edges"].astype(np.intp), document.get("textured") is True
    maps = FaceMaps(owners, nets, edges.clip(min=-1), kinds, poles, lengths, textured)
    return replace(faces, maps=maps.take(np.arange(len(owners))))


def _map(number: int, row: dict[str, Any]) -> tuple[int, list[bool], list[float]]:
    kind = _KINDS.get(str(row.get("kind")).lower())
    if kind is None:
        raise ValueError(f'entry {number} needs a "kind" of {", ".join(_KINDS)}')
    if kind <= Kind.PLANE:
        return kind, [False] * 2, [0.0] * 3
    poles, lengths = row.get("poles"), row.get("lengths")
    if not isinstance(poles, list) or list(map(type, poles)) != [bool] * 2:
        raise ValueError(f'entry {number} needs two of true or false as "poles"')
    if not isinstance(lengths, list) or not _are_sizes(lengths, 3):
        raise ValueError(f'entry {number} needs three numbers, not negative, as "lengths"')
    return kind, poles, list(map(float, lengths))


def _with_labels(faces: CadFaces, rows: list[dict[str, Any]], owners: Ints, *_: Any) -> CadFaces:
    return replace(faces, labels=owners, legend=tuple(map(_label, range(len(rows)), rows)))


def _label(number: int, row: dict[str, Any]) -> Label:
    given: dict[str, Any] = {}
    for field in fields(Label):
        if (value := row.get(field.name)) is None:
            continue
        if type(value) is float and value.is_integer():
            value = int(value)
        if field.name == "colour" and isinstance(value, list) and _are_sizes(value, 4):
            value = tuple(map(float, value))
        elif type(value) is not type(field.default) or (type(value) is int and abs(value) >> 31):
            raise ValueError(f'entry {number} has no valid "{field.name}"')
        given[field.name] = printable(value) if isinstance(value, str) else value
    return Label(**given)


def _are_sizes(values: list[Any], count: int) -> bool:
    sizes = [type(value) in (int, float) and 0 <= value <= MAX_COORDINATE for value in values]
    return sizes == [True] * count
