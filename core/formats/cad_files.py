"""A CAD file and the files that it refers to, each read by a worker, and their trees made one."""

import os
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from time import monotonic
from typing import Any

import numpy as np

from ..arrays import Steps
from ..cad.assembly import CadFile, Node
from ..cad.free_curves import fitted_curve
from ..cad.kernel.loading import kernel, load
from ..cad.kernel.plain import Model, RawPart
from ..cad.reading import some_faces
from ..errors import RtbError
from ..pipeline.building import Say
from ..workers.child import Done, announce
from ..workers.pool import Crew, Job, crew_size, patience_for
from .cad_text.copies import check_copies
from .cad_text.iges import staged_iges
from .cad_text.refusals import check_faces, check_memory
from .cad_text.sources import Source, cad_stem, check_bytes, is_cad, members
from .cad_text.step import staged_step
from .text import counted, listed, quote

_SECONDS, _SECONDS_A_BYTE = 60.0, 15e-6  # of patience: fifty times what the kernel takes
_BYTES_A_SECOND = 6e6  # for the progress bar
_BYTES_A_WORKER = 1e6  # a file of so many brings about as much work as it is to start one
_LARGE = 2e7  # bytes: after such a file a worker's memory is worth more than its start
_PACKING = 8  # about how much smaller an archive is
_FILE_NAME = r"\.[A-Za-z]\w*(\.\d+)?$"  # unlike a standard's, such as ANSI Y14.5M-1982
# A product may name these too, and they hold no shape.
_PAPERS = (
    ".pdf .doc .docx .txt .xls .xlsx .htm .html .jpg .jpeg .png .tif .tiff .catdrawing .slddrw"
)


@dataclass(frozen=True)
class Wishes:
    scale: float  # from millimetres to the unit of the result
    tolerance: float | None  # for free curves
    encoding: str | None
    bodies: bool
    curves: bool


@dataclass(eq=False)
class _File:
    model: CadFile  # without what lies in other files
    size: int
    curves_left_out: int
    wanted: dict[int, list[str]]  # by node: the names of the file that holds its shape
    unplaced: list[list[str]]  # likewise, of products that have no node
    found: dict[int, Source] = field(default_factory=dict)  # by node


def read_files(root: Source, wishes: Wishes, jobs: int, say: Say) -> Steps[CadFile]:
    files: dict[Source, _File] = {}
    missing: list[str] = []
    size, unpacked, began = root.size(), 0, monotonic()
    with closing(Crew(crew_size(jobs, 1 + int(size / _BYTES_A_WORKER)))) as crew:
        sources = {_job(root, cad_stem(root.path), wishes): root}
        known = {_identity(root): root}
        crew.waiting += sources
        crew.prepare(load, crew.size)
        while sources:
            for job in crew.poll():
                if (source := sources.pop(job, None)) is None:
                    continue
                if not isinstance(job.outcome, Done):
                    cause = job.outcome.cause if job.outcome else ""
                    if source == root or "limit of" in cause:
                        raise RtbError(cause if source == root else f"{source.name}: {cause}")
                    missing.append(f"{quote(source.name.name)} ({cause})")
                    continue
                files[source] = file = job.outcome.value
                for node, found in _externals(source, file, missing):
                    if (identity := _identity(found)) not in known:
                        known[identity], size = found, size + found.size()
                        check_bytes(size)
                        crew.waiting.append(new := _job(found, file.model.nodes[node].name, wishes))
                        sources[new] = found
                    file.found[node] = known[identity]
                    yield _progress(began, size)
                check_bytes(unpacked := unpacked + file.size)
                crew.size = crew_size(jobs, 1 + int(size / _BYTES_A_WORKER))
            if say and sources:
                job, source = next(iter(sources.items()))
                say(f"{source.name.name} ({job.stage})")
            yield _progress(began, size)
    return _joined(root, files, missing)


def _progress(began: float, size: int) -> float:
    spent = monotonic() - began
    return spent / (spent + 1 + size / _BYTES_A_SECOND)


def _identity(source: Source) -> tuple[str, str]:
    return os.path.realpath(source.path), source.member


def _job(source: Source, name: str, wishes: Wishes) -> Job:
    size = source.size() * (_PACKING if source.name.suffix.lower() in (".gz", ".stpz") else 1)
    patience = patience_for(_SECONDS + _SECONDS_A_BYTE * size)
    name = name.encode(errors="replace").decode()
    return Job(_read_file, (source, name, wishes), patience, is_last=size > _LARGE)


def _read_file(task: tuple[Source, str, Wishes]) -> Steps[_File]:
    """In a worker."""
    source, name, wishes = task
    announce("checking the text")
    yield 0.0
    check_memory(source.size())
    data = source.read()
    check_memory(size := len(data))
    if not is_cad(source.name) and not source.member and b"ISO-10303-21" not in data[:4096]:
        raise RtbError("it is no STEP or IGES file")
    staged = (staged_iges if source.is_iges else staged_step)(data, wishes.encoding)
    del data
    with kernel():
        from ..cad.kernel.documents import read_document

        plain = read_document(staged, name, wishes.bodies, wishes.curves)
    wanted = {
        n: staged.externals[p] for n, node in enumerate(plain["nodes"]) if (p := node["external"])
    }
    unplaced = [own for number, own in staged.externals.items() if number not in plain["products"]]
    model = _scaled(plain, wishes.scale * staged.scale, wishes.tolerance)
    return _File(model, size, plain["curves_left_out"], wanted, unplaced)


def _scaled(plain: Model, scale: float, tolerance: float | None) -> CadFile:
    sizing = np.array([[1, 1, 1, scale]] * 3 + [[1] * 4])
    distinct = {id(curve): curve for node in plain["nodes"] for curve in node["curves"]}
    curves = {key: fitted_curve(curve, scale, tolerance) for key, curve in distinct.items()}
    nodes = tuple(
        Node(
            node["name"],
            node["parent"],
            np.array([*node["matrix"], (0, 0, 0, 1)]) * sizing,
            node["part"],
            node["colour"],
            node["instance"],
            node["hidden"],
            tuple(curves[id(curve)] for curve in node["curves"]),
        )
        for node in plain["nodes"]
    )
    lost = [f"the CAD kernel could not build {some_faces(plain['lost'])}"] * bool(plain["lost"])
    parts = tuple(replace(raw, scale=scale) for raw in plain["parts"])
    return CadFile(parts, nodes, (*lost, *plain["notes"]), len(plain["lost"]))


def _externals(source: Source, file: _File, missing: list[str]) -> Iterator[tuple[int, Source]]:
    """The nodes whose files are there. The others are added to `missing`."""
    looked: dict[tuple[str, ...], Source | None] = {}
    for node, written in [*file.wanted.items(), *((-1, own) for own in file.unplaced)]:
        kinds = {name: PureWindowsPath(name).suffix.lower() for name in written}
        names = tuple(name for name, kind in kinds.items() if kind not in _PAPERS.split())
        names = tuple(sorted(names, key=lambda name: (not is_cad(Path(name)), not kinds[name])))
        if names not in looked:
            looked[names] = source.find(names)
        if (found := looked[names]) is None:
            if names and re.search(_FILE_NAME, names[0]):
                missing.append(f"{quote(names[0])} is not in the folder of {source.name.name}")
        elif _identity(found) != _identity(source):  # A file may list itself as a document.
            if node < 0:
                missing.append(f"{quote(names[0])} has no place in {source.name.name}")
            else:
                yield node, found


def _joined(root: Source, files: dict[Source, _File], missing: list[str]) -> CadFile:
    """Each part that is missing counts as one skipped face, since no one knows more."""
    counts = {source: len(file.model.nodes) for source, file in files.items()}
    usages = [(source, each) for source, file in files.items() for each in file.found.values()]
    check_copies(usages, counts)
    parts: list[RawPart] = []
    nodes: list[Node] = []
    firsts: dict[Source, int] = {}  # of each file's parts, in the order of the tree

    def add(source: Source, holder: int) -> None:
        file = files[source]
        if source not in firsts:
            firsts[source] = len(parts)
            parts.extend(file.model.parts)
        rows = {-1: holder}
        merges = holder >= 0 and sum(node.parent < 0 for node in file.model.nodes) == 1
        for number, node in enumerate(file.model.nodes):
            above = nodes[rows[node.parent]] if rows[node.parent] >= 0 else node
            own: dict[str, Any] = {
                "part": node.part + firsts[source] * (node.part >= 0),
                "hidden": above.hidden or node.hidden,
                "colour": node.colour or above.colour,
            }
            if merges and node.parent < 0:
                matrix, rows[number] = above.matrix @ node.matrix, holder
                own["colour"] = above.colour or node.colour
                nodes[holder] = replace(above, matrix=matrix, curves=node.curves, **own)
            else:
                rows[number] = len(nodes)
                nodes.append(replace(node, parent=rows[node.parent], **own))
            if file.found.get(number) in files:
                add(file.found[number], rows[number])

    add(root, -1)
    check_faces(sum(part.face_count for part in parts))
    missing = sorted(set(missing))
    notes = [
        note if source == root else f"{source.name.name}: {note}"
        for source in firsts
        for note in files[source].model.notes
    ]
    notes += [f"external parts are missing: {listed(missing)}"] * bool(missing)
    notes += _remarks(root, {source: files[source] for source in firsts})
    skipped = len(missing) + sum(file.model.skipped_faces for file in files.values())
    return CadFile(tuple(parts), _pruned(nodes), tuple(notes), skipped)


def _remarks(root: Source, files: dict[Source, _File]) -> Iterator[str]:
    folder = Path(_identity(root)[0]).parent, Path(os.path.realpath(root.path.parent))
    for source in files:
        if (
            folder[0] not in (above := Path(_identity(source)[0]).parents)
            and folder[1] not in above
        ):
            yield f"a part was read from outside the model's folder: {_identity(source)[0]}"
    if root.member:
        read = {source.member for source in files}
        if rest := [name for name in members(root.path) if is_cad(Path(name)) and name not in read]:
            yield f"the archive's model is {quote(root.member)}; not read: {listed(rest)}"
    if count := sum(file.curves_left_out for file in files.values()):
        yield f"left out, as they bound no face: {counted(count, 'free curve')}"


def _pruned(nodes: list[Node]) -> tuple[Node, ...]:
    """Without the nodes that lead to nothing."""
    needed = [node.part >= 0 or bool(node.curves) for node in nodes]
    for number, node in reversed(list(enumerate(nodes))):
        if needed[number] and node.parent >= 0:
            needed[node.parent] = True
    if all(needed):
        return tuple(nodes)
    rows = [*(np.cumsum(needed) - 1).tolist(), -1]
    kept = (node for node, is_needed in zip(nodes, needed, strict=True) if is_needed)
    return tuple(replace(node, parent=rows[node.parent]) for node in kept)
