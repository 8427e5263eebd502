"""Whole arrays into and out of a mesh."""

from typing import Any

import numpy as np
from bpy.types import Mesh
from numpy.typing import NDArray

from ...core.doors.basics import Bools, Floats, Ints, RtbError

# The field, the element type and the shape of one value. Only the exact type is copied quickly.
_LAYOUTS: dict[str, tuple[str, Any, tuple[int, ...]]] = {
    "BOOLEAN": ("value", bool, ()),
    "INT": ("value", np.int32, ()),
    "INT32_2D": ("value", np.int32, (2,)),
    "FLOAT": ("value", np.float32, ()),
    "FLOAT2": ("vector", np.float32, (2,)),
    "FLOAT_VECTOR": ("vector", np.float32, (3,)),
    "FLOAT_COLOR": ("color_srgb", np.float32, (4,)),
}
_ELEMENTS = {"POINT": "vertices", "EDGE": "edges", "FACE": "polygons", "CORNER": "loops"}


def gather(items: Any, field: str, kind: Any, *shape: int) -> NDArray[Any]:
    """One field of every item of a collection."""
    values = np.empty((len(items), *shape), kind)
    items.foreach_get(field, values.ravel())
    return values


def read(mesh: Mesh, name: str, kind: Any, domain: Any, default: float = 0) -> NDArray[Any]:
    """An attribute's values, or the default if there is none of this kind on this domain."""
    field, element, shape = _LAYOUTS[kind]
    attribute = _find(mesh, name, kind, domain)
    if attribute is None:
        return np.full((len(getattr(mesh, _ELEMENTS[domain])), *shape), default, element)
    return gather(attribute.data, field, element, *shape)


def write(mesh: Mesh, name: str, kind: Any, domain: Any, values: NDArray[Any]) -> None:
    field, element, _ = _LAYOUTS[kind]
    if not len(values):
        return
    attribute = _find(mesh, name, kind, domain)
    if attribute is None:
        remove(mesh, name)
        attribute = mesh.attributes.new(name, kind, domain)
    attribute.data.foreach_set(field, np.ascontiguousarray(values, element).ravel())


def remove(mesh: Mesh, name: str) -> None:
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])


def _find(mesh: Mesh, name: str, kind: str, domain: str) -> Any:
    if mesh.is_editmode:
        # Blender hides some attributes then, and shows the others as empty.
        raise RtbError(f'leave Edit Mode: the mesh "{mesh.name}" cannot be used in it')
    attribute = mesh.attributes.get(name)
    fits = attribute is not None and (attribute.data_type, attribute.domain) == (kind, domain)
    return attribute if fits else None


def positions(mesh: Mesh) -> Floats:
    """In Edit Mode, those that were last stored from it."""
    if mesh.is_editmode:
        return gather(mesh.vertices, "co", np.float32, 3)
    return read(mesh, "position", "FLOAT_VECTOR", "POINT")


def corner_vertices(mesh: Mesh) -> Ints:
    return read(mesh, ".corner_vert", "INT", "CORNER")


def corner_edges(mesh: Mesh) -> Ints:
    return read(mesh, ".corner_edge", "INT", "CORNER")


def rendered_uv_map(mesh: Mesh) -> str | None:
    return next((layer.name for layer in mesh.uv_layers if layer.active_render), None)


def corner_uvs(mesh: Mesh) -> Floats | None:
    name = rendered_uv_map(mesh) or next(iter(mesh.uv_layers.keys()), None)
    return None if name is None else read(mesh, name, "FLOAT2", "CORNER").astype(float)


def first_corners(mesh: Mesh) -> tuple[Ints, Bools]:
    """The first three corners (F, 3) of each face, and whether those are all that it has."""
    starts = gather(mesh.polygons, "loop_start", np.int32)
    return starts[:, None] + np.arange(3), np.diff(starts, append=len(mesh.loops)) == 3


def fill(mesh: Mesh, vertices: Floats, corners: Ints, starts: Ints | None = None) -> None:
    """Replace the geometry. The materials stay.

    `corners` holds each corner's vertex, and `starts` each face's first corner; by default the
    faces are triangles.
    """
    firsts: Any = np.arange(0, corners.size, 3) if starts is None else starts
    mesh.clear_geometry()
    mesh.vertices.add(len(vertices))
    mesh.loops.add(corners.size)
    mesh.polygons.add(len(firsts))
    write(mesh, "position", "FLOAT_VECTOR", "POINT", vertices)
    write(mesh, ".corner_vert", "INT", "CORNER", corners)
    mesh.polygons.foreach_set("loop_start", firsts.astype(np.int32))
    mesh.update(calc_edges=True)
