"""Where a mesh's vertices lie on the patches: on an even lattice, or refined to a deflection."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Steps, chunks, cross, dot, unit
from ..bezier.basis import barycentric, inner_points, lattice, lattice_triangles, side_rows
from ..bezier.evaluation import Sampler
from ..errors import RtbError
from ..limits import MAX_TRIANGLES
from ..patchwork.cells import Cells, bisect, edges_to_split, whole_cells
from ..patchwork.gaps import segment_distance
from ..patchwork.surface import Surface

_MARGIN = 0.93  # the deflection is sampled, not bounded
_MAX_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Layout:
    """Nodes, each on one patch, and the triangles between them."""

    patches: Ints  # (n,)
    parameters: Floats  # (n, 2)
    vertices: Ints  # (n,): equal for nodes at one place
    triangles: Ints  # (F, 3): nodes
    shared: Floats | None = None  # (G, 2), if every patch has these nodes in turn


def _check_size(triangles: float, remedy: str) -> None:
    if triangles > MAX_TRIANGLES:
        raise RtbError(
            f"the mesh would have about {triangles:.2g} triangles, above the limit of "
            f"{MAX_TRIANGLES:,}: {remedy}"
        )


def even_layout(surface: Surface, resolution: int) -> Layout:
    count = len(surface)
    _check_size(count * resolution**2, "lower the resolution")
    shared = lattice(resolution)
    triangles = np.arange(count)[:, None, None] * len(shared) + lattice_triangles(resolution)
    return Layout(
        np.repeat(np.arange(count), len(shared)),
        np.tile(shared, (count, 1)),
        surface.topology.lattice_numbers(resolution).ravel(),
        triangles.reshape(-1, 3),
        shared,
    )


def adaptive_layout(surface: Surface, deflection: float) -> Steps[Layout]:
    cells = whole_cells(surface)
    new = np.ones(len(cells), bool)
    for _ in range(_MAX_ROUNDS):
        excess = np.zeros(len(cells))
        shares = cells.shares
        done = 1 - shares[new].sum() / len(surface)
        # A large cell can hide a whole wave between few samples.
        for steps, chosen in ((12, shares > 1 / 32), (4, shares <= 1 / 32)):
            rows = np.flatnonzero(new & chosen)
            for part in chunks(len(rows), steps**2, 2**18):
                excess[rows[part]] = _deflections(surface, cells, rows[part], steps) / (
                    _MARGIN * deflection
                )
                yield done
        # Deflection falls with area, so the excess foretells the count.
        _check_size(np.maximum(excess, 1).sum(), "raise the deflection")
        wanted = cells.base_edges[excess > 1]
        if not len(wanted):
            wanted = _doubled_edges(cells)
        if not len(wanted):
            break
        cells, _, new = bisect(cells, edges_to_split(cells, wanted))

    patches, parameters = np.repeat(cells.source, 3), cells.domain.reshape(-1, 2)
    order = np.lexsort((*parameters.T, patches))
    starts = np.r_[
        True, (np.diff(parameters[order], axis=0) != 0).any(axis=1) | (np.diff(patches[order]) != 0)
    ]
    nodes = np.empty(len(order), np.intp)
    nodes[order] = np.cumsum(starts) - 1
    first = order[starts]
    return Layout(
        patches[first],
        parameters[first],
        cells.topology.corners.ravel()[first],
        nodes.reshape(-1, 3),
    )


def _deflections(surface: Surface, cells: Cells, rows: Ints, steps: int) -> Floats:
    """How far each cell strays from its flat triangle, and its sides from their chords."""
    shares = barycentric(np.r_[lattice(steps), [[1 / 3, 1 / 3]]])
    points = np.empty((3, len(rows), len(shares)))
    for batch in surface.select(cells.source[rows]):
        for part in batch.parts(len(shares) * batch.points.shape[1]):
            sampler = Sampler(shares @ cells.domain[rows[part.index]])
            points[:, part.index] = sampler.points(part.points - part.points[:, :1], part.weights)
    sides = points[..., side_rows(steps)]
    starts, ends = sides[..., :1], sides[..., -1:]
    on_sides = segment_distance(sides[..., 1:-1], starts, ends).max(axis=(1, 2))

    inner = points[..., None, np.r_[inner_points(steps), -1]]
    normals = unit(cross(ends[:, :, 0] - starts[:, :, 0], ends[:, :, 1] - starts[:, :, 1]))[
        :, :, None
    ]
    above = (dot(cross(normals, ends - starts), inner - starts) > 0).all(axis=1)
    heights = np.abs(dot(inner - starts[:, :, :1], normals))[:, 0]
    inside = np.where(above, heights, segment_distance(inner, starts, ends).min(axis=1))
    return np.maximum(on_sides, inside.max(axis=1))


def _doubled_edges(cells: Cells) -> Ints:
    """Different edges with the same two ends, as poles make them: a mesh cannot tell them apart."""
    topology = cells.topology
    starts, ends = topology.corners, np.roll(topology.corners, -1, axis=1)
    real = (starts != ends).all(axis=1)
    keys = (np.minimum(starts, ends) * topology.vertex_count + np.maximum(starts, ends))[
        real
    ].ravel()
    _, pair, uses = np.unique(keys, return_inverse=True, return_counts=True)
    edges = topology.edges[real].ravel()
    most = np.full(len(uses), 2)
    np.maximum.at(most, pair, topology.valence[edges])
    return edges[(uses > most)[pair] & (np.repeat(cells.shares[real], 3) > 2.0**-16)]
