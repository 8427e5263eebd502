"""A surface as Lagrange triangles in Gmsh's format 4.1, as text.

Each group is a physical group. Each CAD face is a surface entity; without faces, each sheet of a
group is one.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Ints
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each
from ..elements.lagrange import lagrange_mesh
from ..rows import format_rows
from ..text import distinct_names
from .kinds import TRIANGLES

_NAME_BYTES = 112  # Gmsh keeps 127
_UNQUOTABLE = str.maketrans('"\\', "'/")


def write_msh(surface: Surface) -> Iterator[bytes]:
    mesh = lagrange_mesh(surface)
    entities, tags = _entities(surface)
    patches = np.argsort(entities, kind="stable")
    nodes = mesh.nodes[patches]
    # A node belongs to the first entity that uses it, and nodes are numbered in the file's order.
    first = first_of_each(nodes.ravel(), len(mesh.points))
    by_use = np.argsort(first)
    points, nodes = mesh.points[by_use], np.argsort(by_use)[nodes]
    starts = np.searchsorted(entities[patches], np.arange(len(tags) + 1))
    node_starts = np.searchsorted(first[by_use], starts * nodes.shape[1])
    groups = surface.groups[patches[starts[:-1]]]

    yield b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
    yield _physical_names(surface.group_names, np.unique(groups))
    yield f"$Entities\n0 0 {len(tags)} 0\n".encode()
    low, high = (
        pick.reduceat(points[nodes.ravel()], starts[:-1] * nodes.shape[1])
        for pick in (np.minimum, np.maximum)
    )
    yield from format_rows("%d" + " %r" * 6 + " 1 %d 0\n", tags, low, high, groups + 1)

    yield f"$EndEntities\n$Nodes\n{len(tags)} {len(points)} 1 {len(points)}\n".encode()
    for tag, start, stop in zip(tags, node_starts, node_starts[1:], strict=False):
        yield f"2 {tag} 0 {stop - start}\n".encode()
        yield from format_rows("%d\n", np.arange(start, stop) + 1)
        yield from format_rows("%r %r %r\n", points[start:stop])

    yield f"$EndNodes\n$Elements\n{len(tags)} {len(nodes)} 1 {len(nodes)}\n".encode()
    row = "%d" + " %d" * nodes.shape[1] + "\n"
    for tag, start, stop in zip(tags, starts, starts[1:], strict=False):
        yield f"2 {tag} {TRIANGLES[mesh.order - 1]} {stop - start}\n".encode()
        yield from format_rows(row, patches[start:stop] + 1, nodes[start:stop] + 1)
    yield b"$EndElements\n"


def _entities(surface: Surface) -> tuple[Ints, Ints]:
    """(P,): each patch's entity, and (E,): the entities' tags. CAD face n has the tag n + 1."""
    topology = surface.topology
    faces = np.full(len(surface), -1) if surface.faces is None else surface.faces.numbers
    joined = (topology.valence[topology.edges] > 1).any(axis=1)
    keys = np.column_stack([faces, surface.groups, np.where(joined, topology.shells, -1)])
    distinct, entities = np.unique(keys, axis=0, return_inverse=True)
    tags = distinct[:, 0] + 1
    untagged = np.diff(tags, prepend=0) == 0  # no face, or a further copy of one
    tags[untagged] = tags.max() + 1 + np.arange(untagged.sum())
    return entities.ravel(), tags


def _physical_names(names: tuple[str, ...], used: Ints) -> bytes:
    words = distinct_names([name.translate(_UNQUOTABLE) for name in names], _NAME_BYTES)
    lines = "".join(f'2 {group + 1} "{words[group]}"\n' for group in used)
    return f"$PhysicalNames\n{len(used)}\n{lines}$EndPhysicalNames\n".encode()
