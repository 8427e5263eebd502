"""A surface as VTK Bézier triangles, in compressed binary arrays."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...bezier.basis import point_count
from ...patchwork.surface import Surface
from .cells import GROUP_NAMES, GROUPS, TRIANGLE, triangle_order
from .compression import ZLIB

_BLOCK = 2**20
_LEVEL = 1  # floats hardly shrink further
_TYPES = {"Float64": "<f8", "Int64": "<i8", "Int32": "<i4", "UInt8": "u1", "String": "u1"}


def write_vtu(surface: Surface) -> Iterator[bytes]:
    ends = np.cumsum(point_count(surface.degrees))
    points, connectivity = _shared(_nodes(surface, ends))
    grouped = any(surface.group_names)
    yield (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
        f'byte_order="LittleEndian" header_type="UInt64" compressor="{ZLIB}">\n<UnstructuredGrid>\n'
    ).encode()
    if grouped:
        names = "".join(name.replace("\0", " ") + "\0" for name in surface.group_names)
        characters = np.frombuffer(names.encode(errors="replace"), np.uint8)
        tuples = f' NumberOfTuples="{len(surface.group_names)}"'
        yield b"<FieldData>\n" + _array(GROUP_NAMES, "String", characters, tuples)
        yield b"</FieldData>\n"
    yield f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(surface)}">\n'.encode()
    if surface.is_rational:
        yield b'<PointData RationalWeights="RationalWeights">\n'
        yield _array("RationalWeights", "Float64", points[:, 3]) + b"</PointData>\n"
    yield b"<CellData>\n"
    if grouped:
        yield _array(GROUPS, "Int32", surface.groups)
    if surface.error_bound is not None:
        yield _array("error_bound", "Float64", surface.error_bound)
    yield b"</CellData>\n<Points>\n"
    yield _array("Points", "Float64", points[:, :3], ' NumberOfComponents="3"')
    yield b"</Points>\n<Cells>\n"
    yield _array("connectivity", "Int64", connectivity)
    yield _array("offsets", "Int64", ends)
    yield _array("types", "UInt8", np.full(len(surface), TRIANGLE))
    yield b"</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _nodes(surface: Surface, ends: Ints) -> Floats:
    """(nodes, 4): the point and the weight of every node of every cell."""
    nodes = np.ones((ends[-1], 4))
    for batch in surface.batches:
        order = triangle_order(batch.degree)
        places = ends[batch.index, None] + np.arange(-len(order), 0)
        nodes[places, :3] = batch.points[:, order]
        if surface.is_rational:
            nodes[places, 3] = batch.full_weights()[:, order]
    return nodes


def _shared(nodes: Floats) -> tuple[Floats, Ints]:
    """Equal nodes become one point, so that VTK sees which cells are neighbours."""
    keys = (nodes + 0.0).view("V32").ravel()  # adding zero turns -0.0 into 0.0
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return nodes[first[order]], np.argsort(order)[labels]


def _array(name: str, kind: str, values: NDArray[Any], attributes: str = "") -> bytes:
    data = values.astype(_TYPES[kind]).tobytes()
    blocks = [zlib.compress(data[at : at + _BLOCK], _LEVEL) for at in range(0, len(data), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)], "<u8")
    tag = "Array" if kind == "String" else "DataArray"
    opening = f'<{tag} type="{kind}" Name="{name}"{attributes} format="binary">\n'
    payload = base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))
    return opening.encode() + payload + f"\n</{tag}>\n".encode()
