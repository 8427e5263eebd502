"""Control nets as mesh objects."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Mesh, Object

from ...core.doors.basics import Bools, Ints, RtbError, Surface
from ...core.doors.sources import ControlNet, NetError, borders, read_net, unedited
from .. import marks
from . import attributes
from .evaluation import own_mesh, seen_mesh


class BrokenNet(RtbError):
    """`faces` (F,) marks the faces of `obj` that are at fault."""

    def __init__(self, message: str, obj: Object, faces: Bools) -> None:
        super().__init__(message)
        self.obj, self.faces = obj, faces


def write_net(obj: Object, net: ControlNet) -> None:
    mesh = marks.mesh_of(obj)
    attributes.fill(mesh, net.points, net.triangles)
    attributes.write(mesh, marks.WEIGHT, "FLOAT", "POINT", net.weights)
    for name, values in zip(marks.EXACT, (*net.points.T, net.weights), strict=True):
        attributes.write(mesh, name, "INT32_2D", "POINT", values.copy().view(np.int32))
    attributes.write(mesh, "material_index", "INT", "FACE", net.groups)
    if net.uvs is not None:
        attributes.write(mesh, "UVMap", "FLOAT2", "CORNER", net.uvs)
    mesh.shade_flat()
    write_labels(obj, np.arange(net.labels.size).reshape(-1, 3), net.labels)


def write_labels(obj: Object, corners: Ints, labels: Ints) -> None:
    """Label some faces' corners (F, 3), and outline their patches with seams."""
    mesh = marks.mesh_of(obj)
    if not marks.is_net(obj):
        # A net stands round its surface and would hide it.
        obj.display_type, obj.show_all_edges, obj.hide_render = "WIRE", True, True
    every = attributes.read(mesh, marks.LABEL, "INT", "CORNER")
    every[corners] = labels
    attributes.write(mesh, marks.LABEL, "INT", "CORNER", every)
    seams = attributes.gather(mesh.edges, "use_seam", bool)
    seams[attributes.corner_edges(mesh)[corners][borders(labels)]] = True
    mesh.edges.foreach_set("use_seam", seams)
    marks.record(mesh)["version"] = marks.NET_VERSION
    mesh.update()


def read_net_object(obj: Object, group_names: Sequence[str]) -> Surface:
    """The net as its modifiers leave it, so that mirrors, hooks and armatures work."""
    with seen_mesh(obj) as mesh:
        net = _arrays(mesh, len(group_names))
    try:
        return read_net(net, group_names)
    except NetError as error:
        if not any(modifier.show_viewport for modifier in obj.modifiers):
            raise BrokenNet(str(error), obj, error.faces) from None
        modified = error
    with own_mesh(obj) as mesh:
        own = _arrays(mesh, len(group_names))
    try:
        read_net(own, group_names)
    except NetError as error:
        raise BrokenNet(str(error), obj, error.faces) from None
    raise RtbError(f"after its modifiers, {modified}")


def _arrays(mesh: Mesh, slot_count: int) -> ControlNet:
    corners, triangular = attributes.first_corners(mesh)
    weights = attributes.read(mesh, marks.WEIGHT, "FLOAT", "POINT", default=1)
    exact = [attributes.read(mesh, name, "INT32_2D", "POINT").view(float) for name in marks.EXACT]
    values = unedited(np.column_stack([attributes.positions(mesh), weights]), np.hstack(exact))
    uvs = attributes.corner_uvs(mesh)
    return ControlNet(
        values[:, :3],
        values[:, 3],
        attributes.corner_vertices(mesh)[corners],
        attributes.read(mesh, marks.LABEL, "INT", "CORNER")[corners] * triangular[:, None],
        attributes.read(mesh, "material_index", "INT", "FACE").clip(0, slot_count - 1),
        None if uvs is None else uvs[corners],
    )
