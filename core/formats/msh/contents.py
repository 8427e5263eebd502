"""The nodes and elements of a .msh file, in the layouts of versions 2.2 and 4.1."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints
from ...limits import MAX_CONTROL_POINTS, MAX_ELEMENTS
from ..stream import run_length
from .kinds import kind_of
from .sections import Section

_MAX_TAGS = 1_000_000  # of an entity's groups or boundaries


@dataclass(frozen=True, eq=False)
class Run:
    """Elements of one kind that follow each other in the file."""

    first: int  # how many elements come before them
    tags: Ints  # (E,)
    nodes: Ints  # (E, N): node tags
    physicals: Ints  # (E,): 0 for none


@dataclass
class Contents:
    node_tags: list[Ints] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    runs: dict[int, list[Run]] = field(default_factory=lambda: defaultdict(list))  # by kind
    elements: int = 0
    physicals: dict[tuple[int, int], list[int]] = field(default_factory=dict)  # of each entity
    shared: bool = False  # a surface or a volume is in several physical groups

    def add(self, kind: int, tags: Ints, nodes: Ints, physicals: Ints) -> None:
        self.runs[kind].append(Run(self.elements, tags, nodes, physicals))
        self.elements += len(tags)


def nodes_2(section: Section, contents: Contents) -> None:
    count = section.limited(section.count_line(), "nodes", MAX_CONTROL_POINTS)
    tags, *coordinates = section.take(count, "int", "double", "double", "double")
    contents.node_tags.append(section.as_whole(tags))
    contents.points.append(np.column_stack(coordinates))


def parametric_nodes_2(section: Section, contents: Contents) -> None:
    """Each node also has its entity's dimension and tag, and its parameters on a curve or face."""
    for _ in range(section.limited(section.count_line(), "nodes", MAX_CONTROL_POINTS)):
        contents.node_tags.append(section.whole(1, "int"))
        contents.points.append(section.doubles(3)[None])
        dimension, _ = section.header("int", "int")
        section.doubles(dimension % 3)


def text_elements_2(section: Section, contents: Contents) -> None:
    """Each is its tag, its kind, a count of further tags, those, and its nodes."""
    left = section.limited(section.count_line(), "elements", MAX_ELEMENTS)
    while left:
        ahead = section.ahead()
        if len(ahead) < 3:
            raise section.error(f"expected {left:,} more elements")
        _, kind, extra = section.as_whole(ahead[:3]).tolist()
        width = 3 + section.limited(extra, "tags", 1000) + _size(section, kind)
        count = max(1, run_length(ahead, width, slice(1, 3), left))
        rows = section.whole(count * width, "int").reshape(count, width)
        _add_2(contents, kind, rows[:, 0], rows[:, 3:], extra)
        left -= count


def binary_elements_2(section: Section, contents: Contents) -> None:
    """A kind, a count of elements and one of further tags lead each few elements, often one."""
    left = section.limited(section.count_line(), "elements", MAX_ELEMENTS)
    while left:
        ahead = section.ahead()
        kind, each, extra = section.header("int", "int", "int")
        if not 1 <= each <= left:
            raise section.error(f"expected a count of elements from 1 to {left:,}, not {each:,}")
        size = 1 + section.limited(extra, "tags", 1000) + _size(section, kind)
        width = 3 + each * size
        count = max(1, run_length(ahead, width, slice(0, 3), left // each))
        numbers = np.r_[kind, each, extra, section.whole(count * width - 3, "int")]
        rows = numbers.reshape(count, width)[:, 3:].reshape(-1, size)
        _add_2(contents, kind, rows[:, 0], rows[:, 1:], extra)
        left -= len(rows)


def _add_2(contents: Contents, kind: int, tags: Ints, rest: Ints, extra: int) -> None:
    physicals = np.abs(rest[:, 0]) if extra else np.zeros_like(tags)
    contents.add(kind, tags, rest[:, extra:], physicals)


def entities_4(section: Section, contents: Contents, partitioned: bool = False) -> None:
    def counted_list() -> list[int]:
        (count,) = section.header("size")
        return section.header(*["int"] * section.limited(count, "tags", _MAX_TAGS))

    if partitioned:
        _, ghosts = section.header("size", "size")
        section.whole(2 * ghosts, "int")
    for dimension, count in enumerate(section.header("size", "size", "size", "size")):
        for _ in range(section.limited(count, "entities", MAX_ELEMENTS)):
            (tag,) = section.header("int")
            parent = dimension
            if partitioned:
                parent, _ = section.header("int", "int")
                counted_list()
            section.doubles(6 if dimension else 3)
            physicals = list(map(abs, counted_list()))
            # The wall between two partitions of a volume carries the volume's groups.
            contents.physicals[dimension, tag] = physicals if parent == dimension else []
            if dimension:
                counted_list()


def nodes_4(section: Section, contents: Contents) -> None:
    blocks, left, _, _ = section.header("size", "size", "size", "size")
    section.limited(left, "nodes", MAX_CONTROL_POINTS)
    for _ in range(section.limited(blocks, "blocks", MAX_ELEMENTS)):
        dimension, _, parametric, count = section.header("int", "int", "int", "size")
        left -= section.limited(count, "nodes in a block", left)
        width = 3 + (section.limited(dimension, "dimensions", 3) if parametric else 0)
        contents.node_tags.append(section.whole(count, "size"))
        contents.points.append(section.doubles(count * width).reshape(count, width)[:, :3])


def elements_4(section: Section, contents: Contents) -> None:
    blocks, left, _, _ = section.header("size", "size", "size", "size")
    section.limited(left, "elements", MAX_ELEMENTS)
    for _ in range(section.limited(blocks, "blocks", MAX_ELEMENTS)):
        dimension, entity, kind, count = section.header("int", "int", "int", "size")
        left -= section.limited(count, "elements in a block", left)
        width = 1 + _size(section, kind)
        rows = section.whole(count * width, "size").reshape(count, width)
        physicals = contents.physicals.get((dimension, entity)) or [0]
        contents.shared |= dimension > 1 and len(set(physicals)) > 1
        contents.add(kind, rows[:, 0], rows[:, 1:], np.full(count, physicals[0]))


def _size(section: Section, number: int) -> int:
    kind = kind_of(number) if 0 < number < 1000 else None
    if kind is None:
        raise section.error(
            f"the element type {number} is unknown; expected a point, a line, a triangle, a "
            "quadrilateral, a tetrahedron, a hexahedron, a prism or a pyramid"
        )
    return kind if isinstance(kind, int) else len(kind)
