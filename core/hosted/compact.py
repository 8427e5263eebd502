"""A surface as few bytes, for hosts that keep it in their own files.

Everything comes back as it was. Patches that lie on `grids` take the least, and a result that has
its original's patches holds them once.

    length | header: `pack` as JSON, with a number for each array | array 0 | array 1 | ...

Each item but the length is a zlib stream.

Users' .blend files hold these bytes, so a change of their meaning needs a new format version.
"""

import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import RtbError
from ..patchwork.packing import pack, unpack
from ..patchwork.surface import Surface
from .grids import coded, decoded

_EFFORT = 4  # zlib's level; higher ones take twice as long and save 2%
_MOST_SQUEEZED = 2**22  # bytes of one array of floats; more take seconds, and hardly shrink
_ARRAY, _AS_ORIGINAL = "#", "as_original"


def compressed(surface: Surface) -> bytes:
    packed, original = pack(surface), surface.original
    if original is not None:
        _code_batches(original, packed["original"])
    if original is not None and _have_same_patches(surface, original):
        packed["batches"], packed[_AS_ORIGINAL] = {}, True
    else:
        _code_batches(surface, packed)
    arrays: dict[tuple[str, bytes], int] = {}
    tree = _without_arrays(packed, arrays)
    blocks = [
        zlib.compress(data, 0 if kind == "floats" and len(data) > _MOST_SQUEEZED else _EFFORT)
        for kind, data in arrays
    ]
    layout = [(kind, len(block)) for (kind, _), block in zip(arrays, blocks, strict=True)]
    header = zlib.compress(json.dumps([tree, layout]).encode())
    return b"".join([len(header).to_bytes(4, "little"), header, *blocks])


def expanded(data: bytes) -> Surface:
    try:
        whole, arrays = memoryview(data), []
        start = 4 + int.from_bytes(whole[:4], "little")
        tree, layout = json.loads(zlib.decompress(whole[4:start]))
        for kind, length in layout:
            arrays.append(_decoded(kind, zlib.decompress(whole[start : start + length])))
            start += length
        packed = _with_arrays(tree, arrays)
        for each in filter(None, (packed, packed.get("original"))):
            _decode_batches(each)
        surface = unpack(packed)
        if _AS_ORIGINAL in packed and surface.original is not None:
            return replace(surface, batches=surface.original.batches)
        return surface
    except (zlib.error, KeyError, IndexError, TypeError, ValueError) as error:
        raise RtbError(f"the stored patches are damaged: {error}") from None


def _have_same_patches(first: Surface, second: Surface) -> bool:
    return len(first.batches) == len(second.batches) and all(
        np.array_equal(getattr(a, name), getattr(b, name))
        for a, b in zip(first.batches, second.batches, strict=True)
        for name in vars(a)
    )


def _code_batches(surface: Surface, packed: dict[str, Any]) -> None:
    for batch in surface.batches if surface.faces and surface.known_topology else ():
        if code := coded(batch, surface.topology):
            packed["batches"][str(batch.degree)]["points"] = code


def _decode_batches(packed: dict[str, Any]) -> None:
    for degree, batch in packed["batches"].items():
        if isinstance(code := batch["points"], dict):
            edges, backward = (packed["topology"][n].reshape(-1, 3) for n in ("edges", "backward"))
            batch["points"] = decoded(code, batch["index"], int(degree), edges, backward)


def _without_arrays(packed: Any, arrays: dict[tuple[str, bytes], int]) -> Any:
    """Equal arrays get the same number."""
    if isinstance(packed, np.ndarray):
        return {_ARRAY: arrays.setdefault(_encoded(packed), len(arrays))}
    if isinstance(packed, dict):
        return {name: _without_arrays(value, arrays) for name, value in packed.items()}
    return packed


def _with_arrays(tree: Any, arrays: list[Any]) -> Any:
    if not isinstance(tree, dict):
        return tree
    if _ARRAY in tree:
        return arrays[tree[_ARRAY]]
    return {name: _with_arrays(value, arrays) for name, value in tree.items()}


def _encoded(array: Any) -> tuple[str, bytes]:
    """Floats as they are, since they repeat whole. Small integers are mostly bytes of zero."""
    if array.dtype.kind == "f":
        return "floats", array.astype("<f8").tobytes()
    kind = "codes" if array.itemsize == 8 else "steps"
    values = array if kind == "codes" else np.diff(array.astype("i8"), prepend=0)
    folded = ((values << 1) ^ (values >> 63)).astype("<i8")  # 0, -1, 1, -2, ... as 0, 1, 2, 3, ...
    width = max(1, (int(folded.view("<u8").max(initial=0)).bit_length() + 7) // 8)
    return f"{kind} {width}", folded.view("u1").reshape(-1, 8).T[:width].tobytes()


def _decoded(kind: str, data: bytes) -> Any:
    if kind == "floats":
        return np.frombuffer(data, "<f8")
    kind, width = kind.split()
    planes = np.frombuffer(data, "u1").reshape(int(width), -1)
    padded = np.zeros((planes.shape[1], 8), "u1")
    padded[:, : len(planes)] = planes.T
    folded = padded.view("<u8").ravel()
    values = (folded >> np.uint64(1)).astype("i8") ^ -(folded & np.uint64(1)).astype("i8")
    return values if kind == "codes" else values.cumsum()
