"""BezierView .bv: segments of numbers, each led by its kind, under optional group lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, chunks
from ..bezier.basis import point_count
from ..bezier.nets import homogeneous
from ..errors import RtbError
from ..limits import MAX_PATCHES, MAX_SOURCE_DEGREE
from ..patchwork.batch import Batch
from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from .rows import patch_texts, row_texts
from .stream import NumberStream
from .text import DEFAULT_GROUP, counted, distinct_names, listed, read_blocks


@dataclass(frozen=True)
class _Kind:
    tensor: bool
    degrees: int  # how many the header gives for the points
    width: int = 3  # 4: premultiplied by a weight
    normals: bool = False  # a second net, with degrees of its own, follows

    @property
    def header(self) -> int:
        """How many numbers come before the points."""
        return 1 + self.degrees * (2 if self.normals else 1)


_POLYHEDRON, _TRIANGLE, _RATIONAL_TRIANGLE = 1, 3, 11
_KINDS = {
    _TRIANGLE: _Kind(tensor=False, degrees=1),
    4: _Kind(tensor=True, degrees=1),
    5: _Kind(tensor=True, degrees=2),
    8: _Kind(tensor=True, degrees=2, width=4),
    9: _Kind(tensor=False, degrees=1, normals=True),
    10: _Kind(tensor=True, degrees=2, normals=True),
    _RATIONAL_TRIANGLE: _Kind(tensor=False, degrees=1, width=4),
}
_UNREADABLE = {6: "a trim curve", 7: "a B-spline"}
_NAME_BYTES = 240  # BezierView keeps 255


def read_bv(path: Path) -> Surface:
    text, notes = read_blocks(path)
    stream = NumberStream(text, str(path), keyword="group")
    builder = SurfaceBuilder(stream.describe)
    builder.note(*notes, *stream.notes)
    group_starts, groups = _groups(stream, builder)
    for (number, shape), positions in _scan(stream, group_starts, builder).items():
        kind = _KINDS[number]
        add = builder.add_tensors if kind.tensor else builder.add_triangles
        for part in chunks(len(positions), prod(shape) * kind.width):
            places = np.array(positions[part])
            nets = stream.gather(places + kind.header, *shape, kind.width)
            add(
                nets[..., :3],
                nets[..., 3] if kind.width == 4 else None,
                premultiplied=True,
                places=places,
                groups=groups[np.searchsorted(group_starts, places, side="right") - 1],
            )
    return builder.build(str(path))


def _groups(stream: NumberStream, builder: SurfaceBuilder) -> tuple[Ints, Ints]:
    """The position at which each run of one group starts, and the group's number."""
    numbers = [builder.group("")]
    for statement in stream.statements:
        words = statement.words
        if len(words) < 2 or not re.fullmatch(r"[-+]?\d+", words[0]):
            raise RtbError(
                f"{stream.name}, line {statement.line}: expected a colour number and a name "
                "after 'group'"
            )
        numbers.append(builder.group("" if words[1] == DEFAULT_GROUP else words[1]))
    return np.array([0] + [each.position for each in stream.statements]), np.array(numbers)


def _scan(
    stream: NumberStream, group_starts: Ints, builder: SurfaceBuilder
) -> dict[tuple[int, tuple[int, ...]], list[int]]:
    """Walk the headers: where the patches of each kind and shape start."""
    patches: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
    starts: list[int] = []
    polyhedra = []
    while stream.left:
        start = stream.position
        if len(starts) == MAX_PATCHES:
            raise stream.error(start, f"more than the limit of {MAX_PATCHES:,} patches")
        try:
            number = _kind(stream, starts)
            starts.append(start)
            if number == _POLYHEDRON:
                _skip_polyhedron(stream, start)
                polyhedra.append(stream.line(start))
            else:
                kind = _KINDS[number]
                same = patches[number, _skip_patch(stream, kind, start)]
                repeats = stream.skip_repeats(start, kind.header, MAX_PATCHES - len(starts))
                same += start, *repeats
                starts += repeats
        except RtbError:
            # A group line inside an earlier segment shows better where the numbers slipped.
            _check_groups(stream, group_starts, np.array([*starts, start]))
            raise
    _check_groups(stream, group_starts, np.array([*starts, stream.position]))
    if polyhedra:
        builder.note(
            f"skipped {counted(len(polyhedra), 'polygon mesh segment')} (kind 1), "
            f"at line {listed(polyhedra)}"
        )
    with_normals = sum(len(found) for (kind, _), found in patches.items() if _KINDS[kind].normals)
    if with_normals:
        builder.note(f"ignored the shading normals of {counted(with_normals, 'PN segment')}")
    return patches


def _kind(stream: NumberStream, earlier: list[int]) -> int:
    value = float(stream.values[stream.position])
    if value == _POLYHEDRON or value in _KINDS:
        stream.position += 1
        return int(value)
    cause = f"expected a kind of segment ({listed([_POLYHEDRON, *_KINDS], 8)}), found {value:g}"
    if value in _UNREADABLE:
        cause += f", {_UNREADABLE[int(value)]}, for which the format defines no layout"
    elif earlier:
        cause += f"; check the count of numbers in the segment at line {stream.line(earlier[-1])}"
    raise stream.error(stream.position, cause)


def _skip_patch(stream: NumberStream, kind: _Kind, start: int) -> tuple[int, ...]:
    """Pass a patch's degrees and points; gives the shape of its net."""
    shape = _shape(kind, [stream.degree() for _ in range(kind.degrees)])
    count = prod(shape)
    if kind.normals:
        what = "the degree of the normals"
        degrees = [stream.whole(what, 0, MAX_SOURCE_DEGREE) for _ in range(kind.degrees)]
        count += prod(_shape(kind, degrees))
    stream.skip_points(count, kind.width, start)
    return shape


def _shape(kind: _Kind, degrees: list[int]) -> tuple[int, ...]:
    return (degrees[0] + 1, degrees[-1] + 1) if kind.tensor else (point_count(degrees[0]),)


def _skip_polyhedron(stream: NumberStream, start: int) -> None:
    vertices, faces = stream.whole("a count of vertices"), stream.whole("a count of faces")
    stream.skip_points(vertices, 3, start)
    for _ in range(faces):
        for _ in range(stream.whole("a face's count of corners", 1)):
            stream.whole("the index of a vertex", 0, vertices)


def _check_groups(stream: NumberStream, group_starts: Ints, boundaries: Ints) -> None:
    """Refuse a group line that stands inside a segment."""
    inside = ~np.isin(group_starts, boundaries) & (group_starts < boundaries[-1])
    if inside.any():
        statement = stream.statements[int(inside.argmax()) - 1]
        start = int(boundaries[np.searchsorted(boundaries, statement.position) - 1])
        raise RtbError(
            f"{stream.name}, line {statement.line}: expected more numbers for the segment at "
            f"line {stream.line(start)}, found a group line"
        )


def write_bv(surface: Surface) -> Iterator[bytes]:
    words = distinct_names([re.sub("[ #]", "_", n) for n in surface.group_names], _NAME_BYTES)
    lines = np.array([f"Group {n % 10} {word}\n" for n, word in enumerate(words)], object)
    unnamed = surface.group_names.index("") if "" in surface.group_names else -1
    opens_group = np.diff(surface.groups, prepend=unnamed) != 0

    def render(batch: Batch) -> NDArray[np.object_]:
        if batch.weights is None:
            kind, net = _TRIANGLE, batch.points
        else:
            kind, net = _RATIONAL_TRIANGLE, homogeneous(batch.points, batch.weights)
        point = " ".join(["%r"] * net.shape[2]) + "\n"
        heads = np.where(opens_group[batch.index], lines[surface.groups[batch.index]], "")
        return row_texts(f"%s{kind}\n{batch.degree}\n" + point * net.shape[1], heads, net)

    for texts in patch_texts(surface, render):
        yield "".join(texts).encode()
