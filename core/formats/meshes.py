"""Meshes as Wavefront .obj, with an .mtl for their colours, and as binary .ply."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..arrays import Ints, chunks
from ..meshing.mesh import Mesh, within_size
from ..patchwork.faces import Colour, Label, colour_name
from .files import write_atomically
from .rows import format_rows
from .text import printable

_MOST_CORNERS = 255  # of a .ply's face: readers such as Blender's take no more
_PLAIN: Colour = (0.8, 0.8, 0.8, 1.0)  # beside coloured faces: what Blender shows without any


def write_obj(mesh: Mesh, path: Path | None = None) -> Iterator[bytes]:
    """Faces share vertices, but take UVs and normals from their own patch: creases stay sharp.

    Colours go into an .mtl beside `path`. That is written last, so a failure changes neither.
    """
    corners, starts = mesh.polygons()
    labels: Ints = np.zeros(len(starts), np.intp)
    if mesh.labels is not None:
        labels = mesh.labels[corners[starts] // 3]
    legend = {n: (mesh.legend or (Label(),))[n] for n in np.unique(labels).tolist()}
    materials = {_material(label): label.colour or _PLAIN for label in legend.values()}
    library = _library(path) if path and any(label.colour for label in legend.values()) else None
    yield b"# RTB Patches\n"
    if library:
        yield f"mtllib {library.name}\n".encode()
    yield from format_rows("v %.17g %.17g %.17g\n", mesh.vertices)
    yield from format_rows("vt %.17g %.17g\n", mesh.node_uvs)
    yield from format_rows("vn %.17g %.17g %.17g\n", mesh.node_normals)

    kinds = sorted({(label.copy, _material(label)) for label in legend.values()})
    numbers, runs = {kind: n for n, kind in enumerate(kinds)}, np.zeros(max(legend) + 1, np.intp)
    runs[list(legend)] = [numbers[label.copy, _material(label)] for label in legend.values()]
    names, before = _object_names(list(legend.values())), (-2, "")
    for run, block in _blocks(corners, starts, runs[labels]):
        copy, material = kinds[run]
        if copy != before[0]:
            yield (f"o {names[copy]}\n" if copy in names else "").encode() + b"s 1\n"
        if library and kinds[run] != before:
            yield f"usemtl {material}\n".encode()
        before, nodes = kinds[run], mesh.triangle_nodes.take(block)
        entries = np.stack([mesh.triangles.take(block), nodes, nodes], axis=2) + 1
        yield from format_rows("f" + " %d/%d/%d" * block.shape[1] + "\n", entries)
    if library:
        write_atomically(library, map(_material_text, materials, materials.values()))


def write_ply(mesh: Mesh, _: Path | None = None) -> Iterator[bytes]:
    corners, starts = within_size(mesh, _MOST_CORNERS)
    names = ["x", "y", "z", "nx", "ny", "nz"]
    columns = [mesh.vertices, mesh.normals]
    if mesh.errors is not None:
        names.append("error")
        columns.append(mesh.errors[:, None])
    header = [
        "ply",
        "format binary_little_endian 1.0",
        "comment RTB Patches",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {name}" for name in names),
        f"element face {len(starts)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    yield "\n".join(header).encode()
    for part in chunks(len(mesh.vertices), len(names)):
        yield np.concatenate([column[part] for column in columns], 1, dtype="<f8").tobytes()
    for _run, block in _blocks(corners, starts, 0 * starts):
        count, size = block.shape
        faces = np.empty(count, [("count", "u1"), ("vertices", "<i4", size)])
        faces["count"], faces["vertices"] = size, mesh.triangles.take(block)
        yield faces.tobytes()


def _blocks(corners: Ints, starts: Ints, runs: Ints) -> Iterator[tuple[int, Ints]]:
    """Run after run, the corners (N, size) of its polygons, largest first, in bounded pieces."""
    sizes = np.diff(starts, append=len(corners))
    keys = runs * (sizes.max(initial=0) + 1) - sizes
    order = np.argsort(keys, kind="stable")
    for same in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        for part in chunks(len(same), 3 * sizes[same[0]]):
            yield runs[same[0]], corners[starts[same[part], None] + np.arange(sizes[same[0]])]


def _library(path: Path) -> Path:
    """A space would part its name into two, for most programs."""
    return path.with_name("_".join(_text(path.stem).split()) + ".mtl")


def _object_names(labels: list[Label]) -> dict[int, str]:
    """By copy, and each only once, or programs would merge the copies."""
    names: dict[int, str] = {}
    taken: dict[str, int] = {}
    for label in labels if any(label.copy >= 0 for label in labels) else ():
        if label.copy not in names:
            name = given = _text(label.instance or label.part) or "Part"
            while name in taken:
                taken[given] += 1
                name = f"{given}.{taken[given]:03}"
            names[label.copy], taken[name] = name, 0
    return names


def _text(name: str) -> str:
    """A backslash would join the next line to it, and a # would start a comment."""
    return printable(name).replace("\\", "_").replace("#", "_").strip()


def _material(label: Label) -> str:
    return "colour_" + colour_name(label.colour)[1:] if label.colour else "plain"


def _material_text(name: str, colour: Colour) -> bytes:
    red, green, blue, opacity = colour
    return f"newmtl {name}\nKd {red:.6g} {green:.6g} {blue:.6g}\nd {opacity:.6g}\n\n".encode()
