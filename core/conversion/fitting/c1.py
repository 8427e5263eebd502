"""C1 joins: the nearest control points that meet all the linear conditions at once.

Rows of neighbouring edges overlap at vertices, so the conditions are one sparse system, and some
repeat each other. Penalising them and solving again for what is left copes with that.
"""

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, diags
from scipy.sparse.linalg import splu

from ...arrays import EPSILON, Bools, Floats, Ints
from ...bezier.basis import barycentric, net_degree, side_rows, side_strips
from ...method.simplex import Alpha, gram
from ...patchwork.cells import Cells
from ...patchwork.smoothness import Smoothness
from ...patchwork.topology import Topology

# On a missed condition, over the distance: each sweep gains so much, and stays well solved.
_PENALTY = 1e5
_RIDGE = 1e-8  # keeps the factorisation sound at degrees where the Gram matrix is not
_HELD = 10.0  # the extra weight of points that a G1 join depends on
_MAX_SWEEPS = 50  # a few reach rounding; the rest are for conditions that nearly repeat each other


def cell_far_corners(cells: Cells, joins: Ints, source: Topology, smoothness: Smoothness) -> Floats:
    """(len(joins), 3): `Smoothness.far_corners` for C1 joins of cells, from the source's."""
    first, second = cells.topology.joins[joins].T
    shares = barycentric(cells.domain)
    far = shares[second // 3, (second + 2) % 3]
    sides = cells.source_sides().ravel()
    crossing = np.flatnonzero(sides[first] >= 0)
    if len(crossing):
        own, other = sides[first[crossing]], sides[second[crossing]]
        join_of_edge = np.zeros(source.edge_count, np.intp)
        join_of_edge[source.join_edges] = np.arange(len(source.joins))
        join = join_of_edge[source.edges.ravel()[own]]
        # Rows: the start, end and far corner of the join's second side, as shares of the first's.
        change = np.tile(np.eye(3), (len(join), 1, 1))
        change[source.opposed[join], :2] = np.eye(3)[[1, 0]]
        change[:, 2] = smoothness.far_corners[join]
        swapped = source.joins[join, 0] != own
        change[swapped] = np.linalg.inv(change[swapped])
        rows = crossing[:, None]
        turned = far[rows, (other[:, None] + np.arange(3)) % 3]
        far[rows, (own[:, None] + np.arange(3)) % 3] = np.einsum("ji,jik->jk", turned, change)
    frames = shares[first[:, None] // 3, (first[:, None] + np.arange(3)) % 3]
    return np.linalg.solve(frames.transpose(0, 2, 1), far[..., None])[..., 0]


def make_c1(
    points: Floats, topology: Topology, joins: Ints, far_corners: Floats, held: Bools, alpha: Alpha
) -> Floats:
    """Nets (P, K, 3) made C1 across `joins`, moving the rows at `held` sides (P, 3) least."""
    degree = net_degree(points)
    numbers = topology.lattice_numbers(degree)
    count = int(numbers.max()) + 1
    shared = np.empty((count, 3))
    shared[numbers] = points
    conditions = _conditions(numbers, degree, topology, joins, far_corners)

    # Points beyond the first two rows are in no condition: they follow the others, patch by patch.
    rows = side_strips(degree)
    outer = np.unique(rows)
    inner = np.setdiff1d(np.arange(points.shape[1]), outer)
    products = gram(degree, alpha)
    products = products / np.linalg.norm(products, 2) + _RIDGE * np.eye(len(products))
    follow = -np.linalg.solve(products[np.ix_(inner, inner)], products[np.ix_(inner, outer)])
    condensed = products[np.ix_(outer, outer)] + products[np.ix_(outer, inner)] @ follow

    extra = np.zeros(count)
    extra[numbers[:, rows][held]] = _HELD
    used = np.unique(numbers[:, outer])
    local = np.searchsorted(used, numbers[:, outer])
    entries = np.tile(condensed.ravel(), len(points))
    places = np.repeat(local, len(outer), axis=1).ravel(), np.tile(local, len(outer)).ravel()
    conditions = conditions[:, used]
    system = (
        coo_matrix((entries, places)) + diags(extra[used]) + _PENALTY * conditions.T @ conditions
    )
    factors = splu(
        system.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,  # padded supernodes fill in badly where refinement has scattered the numbers
        options={"SymmetricMode": True},
    )

    start = conditions @ shared[used]
    change, left = np.zeros((len(used), 3)), start
    for _ in range(_MAX_SWEEPS):
        before = np.abs(left).max()
        if before <= EPSILON * np.abs(shared).max():
            break
        change -= factors.solve(_PENALTY * (conditions.T @ left))
        left = start + conditions @ change
        if np.abs(left).max() > 0.99 * before:
            break
    shared[used] += change
    shared[numbers[:, inner]] += follow @ change[local]
    return shared[numbers]


def _conditions(
    numbers: Ints, degree: int, topology: Topology, joins: Ints, far_corners: Floats
) -> csr_matrix:
    """Each point beside a join is the same mix of the three points facing it."""
    first, second = topology.joins[joins].T
    edge = numbers[first[:, None] // 3, side_rows(degree)[first % 3]]
    own, other = (numbers[s[:, None] // 3, side_rows(degree, 1)[s % 3]] for s in (first, second))
    other = np.where(topology.opposed[joins, None], other[:, ::-1], other)
    columns = np.stack([edge[:, :-1], edge[:, 1:], own, other], axis=2).reshape(-1, 4)
    factors = np.c_[far_corners, np.full(len(joins), -1.0)]
    factors = np.repeat(factors / np.linalg.norm(factors, axis=1, keepdims=True), degree, axis=0)
    places = np.repeat(np.arange(len(columns)), 4), columns.ravel()
    return csr_matrix((factors.ravel(), places), shape=(len(columns), int(numbers.max()) + 1))
