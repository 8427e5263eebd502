"""A surface as VTK Bézier or Lagrange triangles, in compressed binary arrays."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...bezier.basis import point_count, side_rows
from ...patchwork.surface import Surface
from ...patchwork.topology import Topology
from ..elements.lagrange import lagrange_mesh
from ..elements.orders import triangle_order
from . import groups
from .cells import BEZIER_TRIANGLE, LAGRANGE_TRIANGLE, RATIONAL
from .compression import ZLIB

_BLOCK = 2**20
_LEVEL = 1  # floats hardly shrink further
_TYPES = {"Float64": "<f8", "Int64": "<i8", "Int32": "<i4", "UInt8": "u1", "String": "u1"}


def write_vtu(surface: Surface) -> Iterator[bytes]:
    ends = np.cumsum(point_count(surface.degrees))
    nodes = _nodes(surface, ends)
    topology = surface.known_topology
    # Where joins are known, patches that only touch keep their own points.
    places = np.zeros(len(nodes)) if topology is None else _places(surface, topology, ends)
    points, connectivity = _shared(np.column_stack([nodes, places]))
    return _grid(surface, BEZIER_TRIANGLE, points, connectivity, ends)


def write_lagrange_vtu(surface: Surface) -> Iterator[bytes]:
    mesh = lagrange_mesh(surface)
    ends = mesh.nodes.shape[1] * np.arange(1, len(surface) + 1)
    return _grid(surface, LAGRANGE_TRIANGLE, mesh.points, mesh.nodes.ravel(), ends)


def _grid(
    surface: Surface, kind: int, points: Floats, connectivity: Ints, ends: Ints
) -> Iterator[bytes]:
    """A rational surface's points have their weights in the fourth column."""
    yield (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
        f'byte_order="LittleEndian" header_type="UInt64" compressor="{ZLIB}">\n<UnstructuredGrid>\n'
    ).encode()
    if any(surface.group_names) and kind == BEZIER_TRIANGLE:
        yield b"<FieldData>\n" + _group_list(surface.group_names) + b"</FieldData>\n"
    yield f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(surface)}">\n'.encode()
    if surface.is_rational:
        yield b'<PointData RationalWeights="RationalWeights">\n'
        yield _array("RationalWeights", "Float64", points[:, 3]) + b"</PointData>\n"
    if kind == LAGRANGE_TRIANGLE:  # MFEM selects by the first array, if it is named as the scalars
        yield f'<CellData Scalars="{groups.TAGS}">\n'.encode()
        yield _array(groups.TAGS, "Int32", surface.groups + 1, groups.tag_of(surface.group_names))
    else:
        yield b"<CellData>\n"
    yield from _cell_data(surface)
    yield b"</CellData>\n<Points>\n"
    yield _array("Points", "Float64", points[:, :3], ' NumberOfComponents="3"')
    yield b"</Points>\n<Cells>\n"
    yield _array("connectivity", "Int64", connectivity)
    yield _array("offsets", "Int64", ends)
    yield _array("types", "UInt8", np.full(len(surface), kind))
    yield b"</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _group_list(names: tuple[str, ...]) -> bytes:
    characters = np.frombuffer(b"".join(groups.encoded(name) + b"\0" for name in names), np.uint8)
    return _array(groups.LIST, "String", characters, f' NumberOfTuples="{len(names)}"')


def _cell_data(surface: Surface) -> Iterator[bytes]:
    """A merge keeps only the arrays that all files have, so the first two are always written."""
    names = groups.name_table(surface.group_names)[surface.groups]
    yield _array(groups.NAMES, "UInt8", names, f' NumberOfComponents="{groups.NAME_BYTES}"')
    yield _array(RATIONAL, "UInt8", np.full(len(surface), surface.is_rational))
    if any(surface.group_names):
        yield _array(groups.NUMBERS, "Int32", surface.groups)
    if surface.error_bound is not None:
        yield _array("error_bound", "Float64", surface.error_bound)
    if surface.faces is not None:
        yield _array("cad_face", "Int32", surface.faces.numbers)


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


def _places(surface: Surface, topology: Topology, ends: Ints) -> Ints:
    """(nodes,): a number for the vertex, the edge or the patch that each node lies in."""
    places = np.empty(ends[-1], np.intp)
    at_pole = topology.collapsed[topology.edges]
    along = np.where(at_pole, topology.corners, topology.vertex_count + topology.edges)
    for batch in surface.batches:
        order, sides = triangle_order(batch.degree), side_rows(batch.degree)
        own = np.repeat(-1 - batch.index[:, None], len(order), axis=1)
        own[:, sides[:, 1:-1]] = along[batch.index, :, None]
        own[:, sides[:, 0]] = topology.corners[batch.index]
        places[ends[batch.index, None] + np.arange(-len(order), 0)] = own[:, order]
    return places


def _shared(nodes: Floats) -> tuple[Floats, Ints]:
    """Equal rows become one point, so that VTK sees which cells are neighbours."""
    keys = (nodes + 0.0).view(f"V{nodes[0].nbytes}").ravel()  # adding zero turns -0.0 into 0.0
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
