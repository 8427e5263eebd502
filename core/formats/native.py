"""The native .json file, which keeps every float to the bit."""

import json
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, by_value
from ..bezier.basis import CORNERS, point_count
from ..errors import RtbError
from ..limits import MAX_COORDINATE, MAX_PATCHES, MAX_SOURCE_DEGREE
from ..patchwork.batch import Batch
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.provenance import Origin
from ..patchwork.surface import Surface
from .loose_json import tidy
from .rows import patch_texts, row_texts
from .text import listed, quote, read_text

FORMAT, VERSION = "rtb", 1

# Keys that hold numbers, with the length of their rows; 0 is a flat list.
_ROW_LENGTHS = {"points": 3, "weights": 0, "uvs": 2, "domain": 2}
_PATCH_KEYS = {*_ROW_LENGTHS, "degree", "group", "creases", "source", "error_bound"}
_CORNER_PAIRS = "three pairs of finite numbers"
_OPTIONAL = {
    "group": "a string",
    "creases": "three of true or false",
    "uvs": _CORNER_PAIRS,
    "domain": _CORNER_PAIRS,
    "source": "a whole number, not negative",
    "error_bound": "a number, not negative",
}


def read_native(path: Path) -> Surface:
    patches, notes = _load(path)
    builder = SurfaceBuilder(lambda patch: f"{path}, patch {patch}")
    for number, patch in enumerate(patches):
        cause = _fault(patch)
        if cause:
            raise RtbError(f"{path}, patch {number}: {cause}")
    keys = set(chain.from_iterable(patches))
    if keys - _PATCH_KEYS:
        notes.append(f"ignored unknown keys: {listed(sorted(map(quote, keys - _PATCH_KEYS)))}")
    origin = {}
    for key in sorted(keys & {"source", "domain", "error_bound"}):
        if all(key in patch for patch in patches):
            origin[key] = [patch[key] for patch in patches]
        else:
            notes.append(f'ignored "{key}", which only some patches have')
    builder.note(*notes)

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
    kept = Origin(
        source=np.array(origin["source"], np.intp) if "source" in origin else None,
        domain=_take(patches, "domain", CORNERS) if "domain" in origin else None,
        error_bound=np.array(origin["error_bound"], float) if "error_bound" in origin else None,
    )
    return replace(builder.build(str(path)), origin=kept if origin else None)


def _load(path: Path) -> tuple[list[Any], list[str]]:
    """The list of patches of a file in our format and version, and notes."""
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
    return patches, notes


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
    if key == "group":
        return isinstance(value, str)
    if key == "creases":
        return isinstance(value, list) and list(map(type, value)) == [bool] * 3
    if key == "source":
        return _is_whole(value, 0, 2**31 - 1)
    if key == "error_bound":
        return _is_whole(value, 0, 2**53) or (isinstance(value, float) and value >= 0)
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


def write_native(surface: Surface) -> Iterator[bytes]:
    names = [f', "group": {json.dumps(name)}' if name else "" for name in surface.group_names]
    groups = np.array(names, object)

    def render(batch: Batch) -> NDArray[np.object_]:
        size = batch.points.shape[1]
        template = f'  {{"degree": {batch.degree}%s%s,\n   "points": {_nested("%r", size, 3)}'
        columns = [groups[surface.groups[batch.index]], _extras(surface, batch.index), batch.points]
        if batch.weights is not None:
            template += f',\n   "weights": {_nested("%r", size)}'
            columns.append(batch.weights)
        return row_texts(template + "}", *columns)

    lead = f'{{"format": "{FORMAT}", "version": {VERSION}, "patches": [\n'
    for texts in patch_texts(surface, render):
        yield (lead + ",\n".join(texts)).encode()
        lead = ",\n"
    yield b"\n]}\n"


def _extras(surface: Surface, patches: Ints) -> NDArray[np.object_]:
    """The optional entries of each patch, as text."""
    texts = np.full(len(patches), "", object)
    if surface.source is not None:
        texts += row_texts(', "source": %d', surface.source[patches])
    if surface.domain is not None:
        texts += row_texts(f', "domain": {_nested("%r", 3, 2)}', surface.domain[patches])
    if surface.error_bound is not None:
        # JSON has no word for infinity, but a number too large for a float reads as one.
        bounds = row_texts("%r", surface.error_bound[patches])
        texts += row_texts(', "error_bound": %s', np.where(bounds == "inf", "1e999", bounds))
    if surface.creases is not None:
        words = np.where(surface.creases[patches], "true", "false")
        texts += row_texts(f', "creases": {_nested("%s", 3)}', words)
    mapped = (surface.uvs[patches] != CORNERS).any(axis=(1, 2))
    if mapped.any():
        texts[mapped] += row_texts(f', "uvs": {_nested("%r", 3, 2)}', surface.uvs[patches[mapped]])
    return texts


def _nested(item: str, *shape: int) -> str:
    """A template for nested JSON lists."""
    for length in reversed(shape):
        item = f"[{', '.join([item] * length)}]"
    return item
