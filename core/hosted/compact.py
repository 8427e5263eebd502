"""A surface as few bytes, for hosts that keep it in their own files.

Everything comes back to the bit, but for the largest item: the original of a CAD result, which is
of high degree and lies very close to the result. Its control points are rounded to a fine grid,
and only their small steps from the result's are kept. The stored bounds grow by what they moved.

    length | header: `pack` as JSON, with a number for each array | array 0 | array 1 | ...

Each item but the length is a zlib stream.

Users' .blend files hold these bytes, so a change of their meaning needs a new format version.
"""

import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import TINY, Floats, Ints, cross, norm
from ..bezier.basis import CORNERS, corner_points, exponents, parents, point_count, side_rows
from ..errors import RtbError
from ..patchwork.batch import Batch
from ..patchwork.packing import pack, unpack
from ..patchwork.surface import Surface

_TILT = 2e-5  # radians that rounding may turn a normal: a hundredth of the default kink
_EFFORT = 4  # zlib's level; higher ones take twice as long and save 2%
_MOST_SQUEEZED = 2**22  # bytes of one array of floats; more take seconds, and hardly shrink
_ARRAY = "#"


def rounded(result: Surface, leeway: float) -> tuple[Surface, Ints | None, float]:
    """A CAD result whose original has moved by at most `leeway`, onto grids.

    Also gives each source patch's grid (P,), as the power of two of its spacing, and how far
    any point moved. Corners stay, and shared sides stay shared. Other surfaces stay as they are.
    """
    origin, original = result.origin, result.original
    if origin is None or origin.error_bound is None or original is None or original.faces is None:
        return result, None, 0.0
    if original.is_rational or result.faces is None or not leeway > 0:
        return result, None, 0.0
    grids, moves, batches = _grids(original, leeway), np.zeros(len(original)), []
    for batch in original.batches:
        spacings, corners = _spacings(original, batch, grids), corner_points(batch.degree)
        points = np.rint(batch.points / spacings) * spacings + 0.0  # without -0.0
        points[:, corners] = batch.points[:, corners]
        # A patch lies within the hull of its points, so it moves no farther than they do.
        moves[batch.index] = norm((points - batch.points).T).max(axis=0)
        batches.append(replace(batch, points=points))
    faces = replace(original.faces, errors=original.faces.errors + moves)
    original = replace(original, batches=tuple(batches), faces=faces)
    own = moves[origin.source]
    origin = replace(origin, original=original, error_bound=origin.error_bound + own)
    faces = replace(result.faces, errors=result.faces.errors + own)
    return replace(result, origin=origin, faces=faces), grids, float(moves.max())


def compressed(surface: Surface, grids: Ints | None = None) -> bytes:
    """`grids` are those on which `rounded` has put the surface's original."""
    packed = pack(surface)
    if grids is not None and (original := surface.original) is not None:
        packed["grids"] = grids.astype(np.int32)
        for batch in original.batches:
            forecast, corners = _forecast(surface, batch), corner_points(batch.degree)
            spacings = _spacings(original, batch, grids)
            codes = (np.rint(batch.points / spacings) - np.rint(forecast / spacings)).astype("i8")
            codes[:, corners] = (batch.points.view("i8") ^ forecast.view("i8"))[:, corners]
            sides, owners = _shared_sides(original, batch)
            flat = codes.reshape(-1, 3)
            flat[sides] -= flat[owners]
            packed["original"]["batches"][str(batch.degree)]["points"] = codes.T.ravel()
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
        return _decoded_original(packed) if "grids" in packed else unpack(packed)
    except (zlib.error, KeyError, IndexError, TypeError, ValueError) as error:
        raise RtbError(f"the stored patches are damaged: {error}") from None


def _decoded_original(packed: dict[str, Any]) -> Surface:
    surface = unpack(packed)
    original, batches = surface.original, []
    assert surface.origin is not None and original is not None
    for batch in original.batches:
        forecast, corners = _forecast(surface, batch), corner_points(batch.degree)
        spacings = _spacings(original, batch, packed["grids"])
        stored = packed["original"]["batches"][str(batch.degree)]["points"]
        codes = stored.reshape(batch.points.shape[::-1]).T.copy()
        sides, owners = _shared_sides(original, batch)
        flat = codes.reshape(-1, 3)
        flat[sides] += flat[owners]
        points = (np.rint(forecast / spacings) + codes) * spacings
        points[:, corners] = (codes ^ forecast.view("i8"))[:, corners].view(float)
        batches.append(replace(batch, points=points))
    original = replace(original, batches=tuple(batches))
    return replace(surface, origin=replace(surface.origin, original=original))


def _grids(original: Surface, leeway: float) -> Ints:
    """(P,): finer for a narrow net, whose normals a point's move would turn more."""
    allowed = np.empty(len(original))
    for batch in original.batches:
        a, b, c = (batch.points[:, rows].T for rows in parents(batch.degree))
        longest = np.maximum(np.maximum(norm(b - a), norm(c - b)), norm(a - c))
        heights = norm(cross(b - a, c - a)) / (longest + TINY)
        allowed[batch.index] = np.minimum(leeway, _TILT * heights.min(axis=0))
    # On this grid, whole numbers of steps are still exact as floats.
    finest = 8 * np.spacing(max(np.abs(batch.points).max() for batch in original.batches))
    spacings = np.maximum(allowed * 2 / np.sqrt(3), finest)
    return np.floor(np.log2(spacings)).astype(np.int32)


def _spacings(original: Surface, batch: Batch, grids: Ints) -> Floats:
    """(N, K, 1): a side takes the finest grid of the patches that share it."""
    edges = original.topology.edges
    finest = np.full(original.topology.edge_count, grids.max())
    np.minimum.at(finest, edges.ravel(), np.repeat(grids, 3))
    powers = np.repeat(grids[batch.index, None], point_count(batch.degree), axis=1)
    powers[:, side_rows(batch.degree)] = finest[edges[batch.index], None]
    return np.ldexp(1.0, powers)[..., None]


def _forecast(result: Surface, batch: Batch) -> Floats:
    """(N, K, 3): the result in the degree of these source patches, where it did not split them."""
    assert result.original is not None and result.source is not None
    whole = np.flatnonzero((np.asarray(result.domain) == CORNERS).all(axis=(1, 2)))
    patches = np.full(len(result.original), -1)
    patches[result.source[whole]] = whole
    rows = np.flatnonzero(patches[batch.index] >= 0)
    forecast = np.zeros(batch.points.shape)
    for fit in result.select(patches[batch.index[rows]]):
        points = fit.points
        # Step by step, not a matrix product: every machine must get the same bits.
        for degree in range(fit.degree + 1, batch.degree + 1):
            lower, points = points, np.zeros((len(points), point_count(degree), 3))
            for places, counts in zip(parents(degree), exponents(degree)[[2, 0, 1]], strict=True):
                points[:, places] += lower * (counts[places, None] / degree)
        if fit.degree <= batch.degree:
            forecast[rows[fit.index]] = points
    return forecast


def _shared_sides(original: Surface, batch: Batch) -> tuple[Ints, Ints]:
    """The points within sides that an earlier patch of the batch has too, and those of that one."""
    edges = original.topology.edges[batch.index].ravel()
    _, firsts, which = np.unique(edges, return_index=True, return_inverse=True)
    starts = np.arange(len(batch)) * point_count(batch.degree)
    points = (starts[:, None, None] + side_rows(batch.degree)[:, 1:-1]).reshape(len(edges), -1)
    backward = original.topology.backward[batch.index].reshape(-1, 1)
    points = np.where(backward, points[:, ::-1], points)
    later = firsts[which] != np.arange(len(edges))
    return points[later].ravel(), points[firsts[which][later]].ravel()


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
