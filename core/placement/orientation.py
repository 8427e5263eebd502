"""Turn patches over, by exchanging x1 and x2."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..bezier.basis import exponents, position
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology

# Corners 1 and 2 change places, so the sides come in the opposite order, each one backward.
_CORNERS, _SIDES = [0, 2, 1], [2, 1, 0]


def transposition(degree: int) -> Ints:
    """(K,): the order of control points that gives the same triangle with the other front."""
    k1, k2, _ = exponents(degree)
    return position(degree, k2, k1)


def turned_over(surface: Surface) -> Surface:
    """The same points with the other front."""
    batches = []
    for batch in surface.batches:
        order = transposition(batch.degree)
        weights = None if batch.weights is None else batch.weights[:, order]
        batches.append(replace(batch, points=batch.points[:, order], weights=weights))
    topology = surface.known_topology
    if topology is not None:
        topology = Topology(
            topology.corners[:, _CORNERS],
            topology.edges[:, _SIDES],
            ~topology.backward[:, _SIDES],
            topology.collapsed,
        )
    origin = surface.origin
    if origin is not None:
        origin = replace(
            origin,
            domain=None if origin.domain is None else origin.domain[:, _CORNERS, ::-1],
            original=None if origin.original is None else turned_over(origin.original),
        )
    return replace(
        surface,
        batches=tuple(batches),
        uvs=surface.uvs[:, _CORNERS],
        creases=None if surface.creases is None else surface.creases[:, _SIDES],
        origin=origin,
        known_topology=topology,
    )


def placed(surface: Surface, matrix: Floats) -> Surface:
    """The surface under a 4 x 4 matrix. What faced outward still does, after a mirroring too."""
    if (matrix == np.eye(4)).all():
        return surface
    moved = surface.transformed(matrix)
    return turned_over(moved) if np.linalg.det(matrix[:3, :3]) < 0 else moved
