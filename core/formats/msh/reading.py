"""The surface elements of a Gmsh mesh, and the skin of its solids."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ...arrays import Ints
from ...errors import RtbError
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each
from ..elements.blocks import NO_GROUP, Block
from ..elements.patches import build_surface
from ..elements.shapes import Shape
from ..elements.skin import row_labels
from ..elements.solids import Solid
from ..text import DEFAULT_GROUP, counted, quote
from . import contents as layouts
from .contents import Contents, Run
from .kinds import kind_of
from .sections import MshFile, Section

_NAME = re.compile(r'\s*(\d{1,9})\s+-?(\d{1,18})\s+(?:"(.*)"[^"]*|([^"]*\S)\s*)')


def read_msh(path: Path) -> Surface:
    file = MshFile(path)
    contents, names = _parse(file)
    tags = np.zeros(contents.elements, np.intp)
    builder = SurfaceBuilder(lambda place: f"{path}, element {tags[place]}")
    builder.note(*file.notes)
    nodes = _NodeRows(contents, file.name)
    blocks, others = [], 0
    for number, runs in contents.runs.items():
        kind, whole = kind_of(number), _joined(runs)
        places = np.concatenate([run.first + np.arange(len(run.tags)) for run in runs])
        tags[places] = whole.tags
        if not isinstance(kind, Shape | Solid):
            others += len(places)
        elif len(places):
            dimension = 2 if isinstance(kind, Shape) else 3
            groups = _groups(whole.physicals, dimension, names, builder)
            block = Block(kind, nodes.rows(whole), places, groups)
            blocks.append(_once(block, contents) if file.version == 2 else block)
    if others and not blocks:
        builder.note(f"it has only {counted(others, 'point or line element')}; mesh it in 2D or 3D")
    if contents.shared:
        builder.note("some elements are in several physical groups, and were put into the first")
    return build_surface(builder, file.name, blocks, nodes.points)


def _parse(file: MshFile) -> tuple[Contents, dict[tuple[int, int], str]]:
    parsers: dict[str, Callable[[Section, Contents], None]] = {
        "entities": layouts.entities_4,
        "partitionedentities": partial(layouts.entities_4, partitioned=True),
        "nodes": layouts.nodes_4,
        "elements": layouts.elements_4,
    }
    if file.version == 2:
        parsers = {
            "nodes": layouts.nodes_2,
            "parametricnodes": layouts.parametric_nodes_2,
            "elements": layouts.binary_elements_2 if file.binary else layouts.text_elements_2,
        }
    contents, names = Contents(), {}
    for section in file.sections():
        name = section.name.lower()
        if name == "physicalnames":
            names.update(_names(section))
        elif name in parsers:
            parsers[name](section, contents)
            section.finish()
    return contents, names


def _names(section: Section) -> dict[tuple[int, int], str]:
    """By dimension and tag."""
    names = {}
    lines = [line for line in section.text().split("\n") if line.strip()[:1] not in ("", "#")]
    for line in lines[1:]:
        found = _NAME.fullmatch(line)
        if found is None:
            raise section.error(f"expected a dimension, a tag and a name, found {quote(line)}")
        names[int(found[1]), int(found[2])] = found[3] or found[4] or ""
    return names


def _joined(runs: list[Run]) -> Run:
    columns = zip(*((run.tags, run.nodes, run.physicals) for run in runs), strict=True)
    return Run(runs[0].first, *map(np.concatenate, columns))


def _groups(
    physicals: Ints, dimension: int, names: dict[tuple[int, int], str], builder: SurfaceBuilder
) -> Ints:
    """A physical group without a name is called by its tag."""
    distinct, labels = np.unique(physicals, return_inverse=True)
    kind = "Surface" if dimension == 2 else "Volume"
    found = [names.get((dimension, tag)) or f"Physical {kind} {tag}" for tag in distinct.tolist()]
    numbers = [
        builder.group(name) if tag and name != DEFAULT_GROUP else NO_GROUP
        for tag, name in zip(distinct, found, strict=True)
    ]
    return np.array(numbers)[labels]


def _once(block: Block[Shape | Solid], contents: Contents) -> Block[Shape | Solid]:
    """Version 2 repeats an element for each physical group that it is in."""
    corners = np.sort(block.nodes[:, : block.kind.corners], axis=1)
    labels = row_labels(np.column_stack([corners, block.nodes.sum(axis=1)]))
    first = np.sort(first_of_each(labels, int(labels.max()) + 1))
    contents.shared |= len(first) < len(block)
    return block.take(first)


class _NodeRows:
    """Finds nodes by their tags, which need be neither dense nor in order."""

    def __init__(self, contents: Contents, name: str) -> None:
        self._name = name
        tags = np.concatenate([np.zeros(0, np.intp), *contents.node_tags])
        self._tags, first, labels = np.unique(tags, return_index=True, return_inverse=True)
        points = np.concatenate([np.zeros((0, 3)), *contents.points])
        self.points = points[first]
        again = first[labels] != np.arange(len(tags))
        moved = tags[again][(points[again] != self.points[labels[again]]).any(axis=1)]
        if len(moved):
            raise RtbError(f"{name}: node {moved[0]} is given twice, at different places")

    def rows(self, run: Run) -> Ints:
        rows = np.searchsorted(self._tags, run.nodes)
        missing = (rows == len(self._tags)) | (np.append(self._tags, 0)[rows] != run.nodes)
        if missing.any():
            element, node = np.argwhere(missing)[0]
            raise RtbError(
                f"{self._name}, element {run.tags[element]}: its node {run.nodes[element, node]} "
                "is not in $Nodes"
            )
        return rows
