"""Triangle meshes as Wavefront .obj and as binary .ply."""

from collections.abc import Iterator

import numpy as np

from ..arrays import chunks
from ..meshing.mesh import Mesh
from .rows import format_rows


def write_obj(mesh: Mesh) -> Iterator[bytes]:
    """Faces share vertices, but take UVs and normals from their own patch: creases stay sharp."""
    yield b"# RTB Patches\n"
    yield from format_rows("v %.17g %.17g %.17g\n", mesh.vertices)
    yield from format_rows("vt %.17g %.17g\n", mesh.node_uvs)
    yield from format_rows("vn %.17g %.17g %.17g\n", mesh.node_normals)
    yield b"s 1\n"
    for part in chunks(len(mesh.triangles), 9):
        nodes = mesh.triangle_nodes[part]
        corners = np.stack([mesh.triangles[part], nodes, nodes], axis=2) + 1
        yield from format_rows("f %d/%d/%d %d/%d/%d %d/%d/%d\n", corners)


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
        f"element face {len(mesh.triangles)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    yield "\n".join(header).encode()
    for part in chunks(len(mesh.vertices), len(names)):
        yield np.concatenate([column[part] for column in columns], 1, dtype="<f8").tobytes()
    for part in chunks(len(mesh.triangles), 3):
        faces = np.empty(part.stop - part.start, [("count", "u1"), ("vertices", "<i4", 3)])
        faces["count"], faces["vertices"] = 3, mesh.triangles[part]
        yield faces.tobytes()
