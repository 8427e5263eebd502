"""A surface as Lagrange triangles of one order, whose nodes lie on it and are shared."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...bezier.basis import lattice, point_count
from ...bezier.nets import elevation
from ...errors import RtbError
from ...limits import MAX_CONTROL_POINTS
from ...patchwork.batch import Batch, merge
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each
from ...placement.orientation import transposition
from .orders import triangle_order


@dataclass(frozen=True, eq=False)
class LagrangeMesh:
    order: int
    points: Floats  # (N, 3), numbered by first use
    nodes: Ints  # (P, K): of each patch, as Gmsh and VTK list them


def of_one_degree(surface: Surface) -> Surface:
    """The same polynomial patches, all raised to the highest degree among them."""
    degree = int(surface.degrees.max())
    if len(surface) * point_count(degree) > MAX_CONTROL_POINTS:
        raise RtbError(f"its elements take more than the limit of {MAX_CONTROL_POINTS:,} nodes")
    raised = (Batch(b.index, elevation(b.degree, degree) @ b.points) for b in surface.batches)
    return replace(surface, batches=merge(raised))


def lagrange_mesh(surface: Surface) -> LagrangeMesh:
    """Patches share nodes where they are joined, and nowhere else.

    As in a flat mesh, those that face against most of their neighbours are turned over.
    """
    order, topology = int(surface.degrees.max()), surface.topology
    listed = triangle_order(order)
    picks = np.where(topology.flipped[:, None], transposition(order)[listed], listed)
    numbers = np.take_along_axis(topology.lattice_numbers(order), picks, axis=1)
    first = first_of_each(numbers.ravel(), int(numbers.max()) + 1)
    used = np.sort(first[first < numbers.size])
    points = surface.evaluate(lattice(order))[used // len(listed), picks.ravel()[used]]
    return LagrangeMesh(order, points, np.searchsorted(used, first)[numbers])
