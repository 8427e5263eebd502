"""Where a mesh's vertices lie on the patches, and the even lattice."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..bezier.basis import barycentric, lattice, lattice_triangles
from ..errors import RtbError
from ..limits import MAX_TRIANGLES
from ..patchwork.surface import Surface

BITS = np.array([1, 2, 4], np.uint8)
# Bit s of a node is set if it lies on side s. A corner lies on two, and starts the later one.
SIDE_OF_BITS = np.array([0, 0, 1, 1, 2, 0, 2, 0])


@dataclass(frozen=True, eq=False)
class Layout:
    """Nodes, each on one patch, and the triangles between them."""

    patches: Ints  # (n,)
    spots: Floats  # (n, 2): their parameters; only one patch's (G, 2), if they are `shared`
    vertices: Ints  # (n,): equal for nodes at one place
    triangles: Ints  # (F, 3): nodes
    shared: bool = False  # every patch has the same nodes, in turn
    places: Floats | None = None  # (6, n): each node's point and normal, if they are known

    def parameters(self) -> Floats:
        """(n, 2)"""
        return np.tile(self.spots, (len(self.patches) // len(self.spots), 1))


def side_bits(parameters: Floats) -> Ints:
    """(n,): bit s is set where the parameters (n, 2) lie on side s."""
    return (np.abs(barycentric(parameters)) < 1e-15) @ BITS[[1, 2, 0]]


def check_size(triangles: float, remedy: str) -> None:
    if triangles > MAX_TRIANGLES:
        raise RtbError(
            f"the mesh would have about {triangles:.2g} triangles, above the limit of "
            f"{MAX_TRIANGLES:,}: {remedy}"
        )


def even_layout(surface: Surface, resolution: int) -> Layout:
    count = len(surface)
    check_size(count * resolution**2, "lower the resolution")
    shared = lattice(resolution)
    triangles = np.arange(count)[:, None, None] * len(shared) + lattice_triangles(resolution)
    return Layout(
        np.repeat(np.arange(count), len(shared)),
        shared,
        surface.topology.lattice_numbers(resolution).ravel(),
        triangles.reshape(-1, 3),
        shared=True,
    )
