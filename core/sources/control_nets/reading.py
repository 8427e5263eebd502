"""From an edited control net back to a surface."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, by_value
from ...bezier.basis import corner_points, point_count, position
from ...errors import RtbError
from ...patchwork.builder import SurfaceBuilder
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each
from .labels import NetError, decode, find_patches, windings
from .net import ControlNet


def read_net(net: ControlNet, group_names: Sequence[str]) -> Surface:
    """Raises `NetError` for faces that make no patch, or a patch with bad numbers."""
    if not len(net.triangles):
        raise RtbError("its control net has no faces")
    patches, broken = find_patches(net.triangles, net.labels)
    if broken.any():
        raise broken_net(broken)
    degrees, k1, k2 = decode(net.labels)
    flipped = windings(net.labels)[:, None] < 0
    slots = position(degrees, np.where(flipped, k2, k1), np.where(flipped, k1, k2))
    first_faces = first_of_each(patches, int(patches.max()) + 1)
    blamed: list[int] = []

    def blame(patch: int) -> str:
        blamed.append(patch)
        return f"patch {patch}"

    builder = SurfaceBuilder(blame)
    for degree, numbers in by_value(degrees[first_faces, 0]):
        faces = np.flatnonzero(degrees[:, 0] == degree)
        # For each control point of each patch, one face corner that stands on it.
        corners = np.empty((len(numbers), point_count(degree)), np.intp)
        rows = np.searchsorted(numbers, patches[faces])
        corners[rows[:, None], slots[faces]] = 3 * faces[:, None] + np.arange(3)
        vertices, ends = net.triangles.ravel()[corners], corners[:, corner_points(degree)]
        uvs = None if net.uvs is None else net.uvs.reshape(-1, 2)[ends]
        try:
            builder.add_triangles(
                net.points[vertices], net.weights[vertices], places=numbers, uvs=uvs
            )
        except RtbError as error:
            raise NetError(str(error), np.isin(patches, blamed)) from None
    return replace(builder.build(), groups=net.groups[first_faces], group_names=tuple(group_names))


def broken_net(faces: Bools) -> NetError:
    count = int(faces.sum())
    subject = "1 face makes" if count == 1 else f"{count:,} faces make"
    return NetError(f"{subject} no whole patch of its control net", faces)


def unedited(shown: Floats, remembered: Floats) -> Floats:
    """The remembered float64 values where the float32 ones that a host shows still match them."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(remembered.astype(np.float32) == shown, remembered, shown)
