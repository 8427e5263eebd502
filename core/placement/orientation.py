"""Turn patches over, by exchanging x1 and x2."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import exponents, position
from ..patchwork.maps import MAP_DEGREE
from ..patchwork.surface import Surface
from ..patchwork.topology import Topology

# Corners 1 and 2 change places, so the sides come in the opposite order, each one backward.
_CORNERS, _SIDES = [0, 2, 1], [2, 1, 0]


def transposition(degree: int) -> Ints:
    """(K,): the order of control points that gives the same triangle with the other front."""
    k1, k2, _ = exponents(degree)
    return position(degree, k2, k1)


def turned_over(surface: Surface, chosen: Bools | None = None) -> Surface:
    """The same points with the other front: all patches, or the `chosen` (P,) of a source."""
    if chosen is not None and not chosen.any():
        return surface

    def pick(turned: Any, kept: Any, rows: Ints | slice = slice(None)) -> Any:
        if chosen is None:
            return turned
        return np.where(chosen[rows].reshape(-1, *[1] * (kept.ndim - 1)), turned, kept)

    batches = []
    for batch in surface.batches:
        order, points, weights = transposition(batch.degree), batch.points, batch.weights
        if weights is not None:
            weights = pick(weights[:, order], weights, batch.index)
        points = pick(points[:, order], points, batch.index)
        batches.append(replace(batch, points=points, weights=weights))
    topology, creases, origin = surface.known_topology, surface.creases, surface.origin
    if topology is not None:
        topology = Topology(
            pick(topology.corners[:, _CORNERS], topology.corners),
            pick(topology.edges[:, _SIDES], topology.edges),
            pick(~topology.backward[:, _SIDES], topology.backward),
            topology.collapsed,
        )
    if origin is not None:
        assert chosen is None
        origin = replace(
            origin,
            domain=None if origin.domain is None else origin.domain[:, _CORNERS, ::-1],
            original=None if origin.original is None else turned_over(origin.original),
        )
    if (faces := surface.faces) is not None and (maps := faces.maps) is not None:
        nets = pick(maps.nets[:, transposition(MAP_DEGREE)], maps.nets)
        maps = replace(maps, nets=nets, edges=pick(maps.edges[:, _SIDES], maps.edges))
        faces = replace(faces, maps=maps)
    return replace(
        surface,
        faces=faces,
        batches=tuple(batches),
        uvs=pick(surface.uvs[:, _CORNERS], surface.uvs),
        creases=None if creases is None else pick(creases[:, _SIDES], creases),
        origin=origin,
        known_topology=topology,
    )


def placed(surface: Surface, matrix: Floats) -> Surface:
    """The surface under a 4 x 4 matrix. What faced outward still does, after a mirroring too."""
    if (matrix == np.eye(4)).all():
        return surface
    moved = surface.transformed(matrix)
    return turned_over(moved) if np.linalg.det(matrix[:3, :3]) < 0 else moved
