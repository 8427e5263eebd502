"""Meshes of triangles and quads as Wavefront .obj and as binary .ply."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints, chunks
from ..meshing.mesh import Mesh
from .rows import format_rows


def write_obj(mesh: Mesh) -> Iterator[bytes]:
    """Faces share vertices, but take UVs and normals from their own patch: creases stay sharp."""
    yield b"# RTB Patches\n"
    yield from format_rows("v %.17g %.17g %.17g\n", mesh.vertices)
    yield from format_rows("vt %.17g %.17g\n", mesh.node_uvs)
    yield from format_rows("vn %.17g %.17g %.17g\n", mesh.node_normals)
    yield b"s 1\n"
    for corners in _polygon_blocks(mesh):
        nodes = mesh.triangle_nodes.take(corners)
        numbers = np.stack([mesh.triangles.take(corners), nodes, nodes], axis=2) + 1
        yield from format_rows("f" + " %d/%d/%d" * corners.shape[1] + "\n", numbers)


def write_ply(mesh: Mesh) -> Iterator[bytes]:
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
        f"element face {len(mesh.triangles) - len(mesh.pairs)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    yield "\n".join(header).encode()
    for part in chunks(len(mesh.vertices), len(names)):
        yield np.concatenate([column[part] for column in columns], 1, dtype="<f8").tobytes()
    for corners in _polygon_blocks(mesh):
        count, size = corners.shape
        faces = np.empty(count, [("count", "u1"), ("vertices", "<i4", size)])
        faces["count"], faces["vertices"] = size, mesh.triangles.take(corners)
        yield faces.tobytes()


def _polygon_blocks(mesh: Mesh) -> Iterator[Ints]:
    """The corners of the quads (N, 4), then of the triangles (N, 3), in bounded pieces."""
    quads, triangles = np.split(mesh.polygons()[0], [4 * len(mesh.pairs)])
    for corners in (quads.reshape(-1, 4), triangles.reshape(-1, 3)):
        yield from (corners[part] for part in chunks(len(corners), 12))
