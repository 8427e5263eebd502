"""The native .json file, which keeps every float to the bit."""

import json
import re
from array import array
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, by_value
from ..bezier.basis import CORNERS, point_count
from ..errors import RtbError
from ..limits import MAX_COORDINATE, MAX_PATCHES, MAX_SOURCE_DEGREE
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.provenance import CadFaces, Origin
from ..patchwork.surface import Surface
from .loose_json import tidy
from .native_faces import with_tables
from .native_joins import stated_topology
from .text import listed, printable, quote, read_text

FORMAT, VERSION = "rtb", 1
_LARGEST = 2**31 - 1

# Keys that hold numbers, with the length of their rows; 0 is a flat list.
_ROW_LENGTHS = {"points": 3, "weights": 0, "uvs": 2, "domain": 2, "place": 2}
_CORNER_PAIRS = "three pairs of finite numbers"
_OPTIONAL = {
    "group": "a string",
    "creases": "three of true or false",
    "uvs": _CORNER_PAIRS,
    "domain": _CORNER_PAIRS,
    "source": "a whole number, not negative",
    "error_bound": "a number, not negative",
    "face": "a whole number, or -1",
    "face_error": "a number, not negative",
    "vertices": "three whole numbers",
    "edges": "three whole numbers",
    "map": "a whole number, not negative",
    "cad_edges": "three whole numbers",
    "label": "a whole number, not negative",
}
_PATCH_KEYS = {*_ROW_LENGTHS, *_OPTIONAL, "degree"}
_ON_ALL_OR_NONE = {"source", "domain", "error_bound", "face", "face_error", "vertices", "edges"}
_ON_ALL_OR_NONE |= {"map", "cad_edges", "label"}
_FILE_KEYS = {
    "automatic": "true or false",
    "folded": "a list of patch numbers",
    "gap": "a number, not negative",
    "skipped_faces": "a whole number, not negative",
    "rough_faces": "a whole number, not negative",
    "notes": "a list of strings",
}


def read_native(path: Path) -> Surface:
    document, notes = _load(path)
    patches = document["patches"]
    builder = SurfaceBuilder(lambda patch: f"{path}, patch {patch}")
    for number, patch in enumerate(patches):
        cause = _fault(patch)
        if cause:
            raise RtbError(f"{path}, patch {number}: {cause}")
    keys = set(chain.from_iterable(patches))
    if keys - _PATCH_KEYS:
        notes.append(f"ignored unknown keys: {listed(sorted(map(quote, keys - _PATCH_KEYS)))}")
    columns = {}
    for key in sorted(keys & _ON_ALL_OR_NONE):
        if all(key in patch for patch in patches):
            columns[key] = np.array([patch[key] for patch in patches], float)
        else:
            notes.append(f'ignored "{key}", which only some patches have')
    builder.note(*(printable(note) for note in document.get("notes", [])), *notes)

    groups = np.array([builder.group(patch.get("group", "")) for patch in patches])
    for degree, places in by_value(np.array([patch["degree"] for patch in patches], np.intp)):
        same = [patches[place] for place in places]
        size = point_count(degree)
        creases = [patch.get("creases", [False] * 3) for patch in same if "creases" in keys]
        builder.add_triangles(
            _take(same, "points", np.zeros((size, 3))),
            _take(same, "weights", np.ones(size)) if "weights" in keys else None,
            places=places,
            groups=groups[places],
            uvs=_take(same, "uvs", CORNERS),
            creases=np.array(creases) if creases else None,
        )
    if (faces := _faces(document, columns)) is not None:
        faces, notes = with_tables(faces, document, columns)
        builder.note(*notes)
    surface = builder.build(str(path))
    return _joined(replace(surface, origin=_origin(document, columns), faces=faces), columns)


def _origin(document: dict[str, Any], columns: dict[str, Floats]) -> Origin | None:
    if not (columns.keys() & {"source", "domain", "error_bound"} or "folded" in document):
        return None
    patches = np.arange(len(document["patches"]))
    return Origin(
        source=columns["source"].astype(np.intp) if "source" in columns else None,
        domain=columns["domain"].reshape(-1, 3, 2) if "domain" in columns else None,
        error_bound=columns.get("error_bound"),
        folded=np.isin(patches, document["folded"]) if "folded" in document else None,
        automatic=document.get("automatic", False),
    )


def _faces(document: dict[str, Any], columns: dict[str, Floats]) -> CadFaces | None:
    if "face" not in columns:
        return None
    return CadFaces(
        columns["face"].astype(np.intp),
        columns.get("face_error", np.zeros_like(columns["face"])),
        float(document.get("gap", 0)),
        int(document.get("skipped_faces", 0)),
        int(document.get("rough_faces", 0)),
    )


def _joined(surface: Surface, columns: dict[str, Floats]) -> Surface:
    if "vertices" not in columns or "edges" not in columns:
        return surface
    vertices, edges = (columns[key].astype(np.intp) for key in ("vertices", "edges"))
    topology = stated_topology(surface, vertices, edges)
    if topology is not None:
        return replace(surface, known_topology=topology)
    note = '"vertices" and "edges" do not fit the points, so joins were found by position'
    return replace(surface, notes=(*surface.notes, note))


def _load(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The object in a file of our format and version, and notes."""
    text, notes = read_text(path)
    try:
        document = _parse(text)
    except json.JSONDecodeError as error:
        raise RtbError(f"{path}, line {error.lineno}: {_syntax_fault(error)}") from None
    except RecursionError:
        raise RtbError(f"{path}: its brackets are nested too deeply") from None
    except ValueError as error:
        raise RtbError(f"{path}: {error}") from None
    kind = document.get("format") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind.strip().lower() != FORMAT:
        raise RtbError(
            f'{path}: not a patch file: expected "format": "{FORMAT}", found {_shown(kind)}'
        )
    version, patches = document.get("version"), document.get("patches")
    if type(version) in (int, float) and version > VERSION:
        raise RtbError(
            f"{path}: it has the newer format version {version}, and this release reads "
            f"version {VERSION}; update RTB Patches"
        )
    if not _is_whole(version, VERSION, VERSION):
        raise RtbError(f'{path}: "version" must be the number {VERSION}, not {_shown(version)}')
    if not isinstance(patches, list):
        raise RtbError(f'{path}: expected a list under "patches", found {_shown(patches)}')
    if len(patches) > MAX_PATCHES:
        raise RtbError(f"{path}: more than the limit of {MAX_PATCHES:,} patches")
    for key, expected in _FILE_KEYS.items():
        if key in document and not _is_valid(key, document[key]):
            # Release 0.1 let files have any further keys here.
            notes.append(
                f'ignored "{key}", which must be {expected}, not {_shown(document.pop(key))}'
            )
    return document, notes


def _parse(text: str) -> Any:
    with suppress(json.JSONDecodeError):
        return json.loads(text, object_pairs_hook=_compact)
    return json.loads(tidy(text), object_pairs_hook=_compact)


def _compact(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Pack an object's numbers as soon as it is parsed; as lists they take six times the memory."""
    entries = {key.lower(): value for key, value in pairs}
    if len(entries) < len(pairs):
        keys = [key.lower() for key, _ in pairs]
        twice = next(key for place, key in enumerate(keys) if key in keys[:place])
        raise RtbError(f"the key {quote(twice)} stands twice in one object")
    for key, length in _ROW_LENGTHS.items():
        values = entries.get(key)
        if type(values) is list:
            # What cannot be packed stays a list, for `_fault` to explain.
            with suppress(TypeError, OverflowError):
                if length and set(map(len, values)) - {length}:
                    continue
                numbers = list(chain.from_iterable(values)) if length else values
                if bool not in set(map(type, numbers)):
                    entries[key] = array("d", numbers)
    return {key: value for key, value in entries.items() if value is not None}


def _syntax_fault(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 80].partition("\n")[0]
    expected = error.msg.removesuffix(" at").replace("Expecting", "expected")
    if error.doc[error.pos :].strip():
        # A decimal comma breaks the syntax only where a zero follows it.
        comma = re.search(r"\d,0$", error.doc[max(0, error.pos - 3) : error.pos])
        advice = "; a decimal comma would cause this" if comma else ""
        return f"not valid JSON: {expected[0].lower()}{expected[1:]} at {quote(rest)}{advice}"
    return f"the file ends early: {expected}"


def _fault(patch: Any) -> str | None:
    """What is wrong with a patch's entry, if anything."""
    if not isinstance(patch, dict):
        return f'expected an object with "degree" and "points", found {_shown(patch)}'
    degree = patch.get("degree")
    if not _is_whole(degree, 1, MAX_SOURCE_DEGREE):
        return (
            f'"degree" must be a whole number from 1 to {MAX_SOURCE_DEGREE}, not {_shown(degree)}'
        )
    size = point_count(int(patch["degree"]))
    points, weights = patch.get("points"), patch.get("weights")
    if not isinstance(points, array):
        return _points_fault(points)
    if len(points) != 3 * size:
        return f"degree {degree} takes {size} points, not {len(points) // 3}"
    if weights is not None and not isinstance(weights, array):
        return f'"weights" must be a list of numbers, not {_shown(weights)}'
    if weights is not None and len(weights) != size:
        return f"degree {degree} takes {size} weights, not {len(weights)}"
    for key, expected in _OPTIONAL.items():
        if key in patch and not _is_valid(key, patch[key]):
            return f'"{key}" must be {expected}, not {_shown(patch[key])}'
    return None


def _points_fault(points: Any) -> str:
    for number, point in enumerate(points if isinstance(points, list) else []):
        if not isinstance(_compact([("points", [point])])["points"], array):
            too_long = isinstance(point, list) and len(point) > 3
            advice = "; a decimal comma would cause this" if too_long else ""
            return f"point {number} must be three numbers, not {_shown(point)}{advice}"
    return f'"points" must be a list of [x, y, z], not {_shown(points)}'


def _is_valid(key: str, value: Any) -> bool:
    match key:
        case "group":
            return isinstance(value, str)
        case "automatic":
            return isinstance(value, bool)
        case "creases":
            return isinstance(value, list) and list(map(type, value)) == [bool] * 3
        case "notes":
            return isinstance(value, list) and all(isinstance(note, str) for note in value)
        case "source" | "skipped_faces" | "rough_faces" | "face" | "map" | "label":
            return _is_whole(value, -(key == "face"), _LARGEST)
        case "error_bound":
            return _is_whole(value, 0, 2**53) or (isinstance(value, float) and value >= 0)
        case "face_error" | "gap":
            return type(value) in (int, float) and 0 <= value <= MAX_COORDINATE
        case "vertices" | "edges" | "cad_edges" | "folded":
            sized = isinstance(value, list) and (key == "folded" or len(value) == 3)
            return sized and all(_is_whole(each, -_LARGEST, _LARGEST) for each in value)
    return isinstance(value, array) and len(value) == 6 and sum(map(abs, value)) <= MAX_COORDINATE


def _is_whole(value: Any, lowest: int, highest: int) -> bool:
    return type(value) in (int, float) and lowest <= value <= highest and value == int(value)


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    try:
        text = json.dumps(value, default=list)
    except RecursionError:
        return "deeply nested lists"
    return text if len(text) <= 60 else text[:60] + "..."


def _take(patches: list[dict[str, Any]], key: str, default: Floats) -> Floats:
    """Move a key's numbers out of the patches into one array (N, *default.shape)."""
    missing = default.tobytes()
    data = bytearray().join([patch.pop(key, missing) for patch in patches])
    return np.frombuffer(data).reshape(-1, *default.shape)
