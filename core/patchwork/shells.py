"""Connected sheets of a surface: which are closed, what they enclose, and which are cavities."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm
from ..bezier.basis import lattice, lattice_triangles
from .integrals import cone_volumes
from .surface import Surface
from .topology import Topology, first_of_each

_STEPS = 8  # of the mesh that tells inside from outside


@dataclass(frozen=True, eq=False)
class Shells:
    labels: Ints  # (P,)
    closed: Bools  # (S,)
    volumes: Floats  # (S,): with `topology.flipped` applied; negative if it faces inward, 0 if open
    containers: Ints  # (S,): the shell of which this is a cavity, or -1

    @property
    def volume(self) -> float | None:
        """What the surface encloses, less its cavities; None unless every shell is closed."""
        if not self.closed.all():
            return None
        return float(np.abs(self.volumes) @ np.where(self.containers < 0, 1, -1))


def find_shells(surface: Surface) -> Shells:
    """The shells of a surface, with their volumes.

    >>> from rtb.core.sources.primitives import cylinder
    >>> shells = find_shells(cylinder())
    >>> shells.closed.tolist(), round(shells.volume, 4)
    ([True], 6.2832)
    """
    closed = _closed(surface.topology)
    volumes = _volumes(surface, closed)
    return Shells(surface.topology.shells, closed, volumes, _containers(surface, volumes))


def shell_volumes(surface: Surface) -> Floats:
    """(S,): as in `Shells`, without the search for cavities."""
    return _volumes(surface, _closed(surface.topology))


def _volumes(surface: Surface, closed: Bools) -> Floats:
    topology, labels = surface.topology, surface.topology.shells
    if not closed.any():
        return np.zeros(len(closed))
    apexes = surface.evaluate([0, 0])[first_of_each(labels, len(closed)), 0]
    cones = cone_volumes(surface, apexes[labels]) * np.where(topology.flipped, -1, 1)
    return np.where(closed, np.bincount(labels, cones), 0.0)


def _closed(topology: Topology) -> Bools:
    """A shell is closed if it runs along each of its edges equally often in both directions."""
    labels = topology.shells
    real = ~topology.collapsed[topology.edges]
    uses, which = np.unique(
        (labels[:, None] * topology.edge_count + topology.edges)[real], return_inverse=True
    )
    directions = np.where(topology.backward ^ topology.flipped[:, None], -1, 1)[real]
    closed = np.ones(int(labels.max()) + 1, bool)
    closed[uses[np.bincount(which, directions) != 0] // topology.edge_count] = False
    return closed


def _containers(surface: Surface, volumes: Floats) -> Ints:
    """A cavity lies directly inside a solid's outer shell, and faces the other way."""
    containers = np.full(len(volumes), -1)
    if volumes.min() >= 0 or volumes.max() <= 0:
        return containers
    topology = surface.topology
    points = surface.evaluate(lattice(_STEPS))
    low, high = np.full((len(volumes), 3), np.inf), np.full((len(volumes), 3), -np.inf)
    np.minimum.at(low, topology.shells, points.min(axis=1))
    np.maximum.at(high, topology.shells, points.max(axis=1))
    probes = points[first_of_each(topology.shells, len(volumes)), 0]
    sizes = np.abs(volumes)
    for shell in np.argsort(-sizes)[: np.count_nonzero(sizes)]:
        around = (low <= low[shell]).all(axis=1) & (high >= high[shell]).all(axis=1)
        candidates = np.flatnonzero(around & (sizes > sizes[shell]))
        for outer in candidates[np.argsort(sizes[candidates])]:
            patches = topology.shells == outer
            if _winds_round(points[patches] - probes[shell], topology.flipped[patches]):
                if volumes[outer] * volumes[shell] < 0 and containers[outer] < 0:
                    containers[shell] = outer
                break
    return containers


def _winds_round(points: Floats, flipped: Bools) -> bool:
    """Whether patches sampled on the lattice surround the origin, by their solid angle."""
    a, b, c = points[:, lattice_triangles(_STEPS)].transpose(2, 3, 0, 1)
    la, lb, lc = norm(a), norm(b), norm(c)
    below = la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
    halves = np.arctan2(dot(a, cross(b, c)), below).sum(axis=1)
    return bool(abs(halves @ np.where(flipped, -1, 1)) > np.pi)
