r"""Cutting a NURBS pole into triangles that solvers accept.

At a pole one side of a span is a single point. The Jacobian of every piece that touches it is zero
there, however small the piece. So the span, a *wedge*, is cut along its parameter lines instead:

          pole          The rings are exact, and each is half as far from the pole as the last.
          /|\           Each *tip* is replaced by a polynomial triangle with a regular corner at the
         +-+-+          pole. Its point with the shares (1 - v, v (1 - u), v u) stands for the
        /__|__\         wedge's at (u, v). That makes it a tensor patch again, so `bound` proves
       /   |   \        the distance between the two. It halves with every ring, and is added to
      +----+----+       the error bound of the result.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, norm, unit
from ...bezier.basis import (
    CORNERS,
    barycentric,
    curve_basis,
    inner_points,
    lattice,
    point_count,
    position,
    side_rows,
    triangle_basis,
)
from ...bezier.nets import (
    TENSOR_HALVES,
    elevate_curves,
    homogeneous,
    restrict,
    split_tensors,
)
from ...patchwork.batch import Batch, merge
from ...patchwork.cells import pieces
from ...patchwork.provenance import Origin
from ...patchwork.smoothness import sharp_sides
from ...patchwork.surface import Surface
from ...patchwork.topology import next_side
from ...patchwork.welding import welded, with_new_creases
from ...placement.orientation import transposition
from ...runs import expand
from ..proofs.bound import bound_errors

_TIP_DEGREE = 10  # of the triangles at a pole: they follow a cap far below any tolerance
_WIDEST_TURN = np.radians(50)  # of a tip round the pole: a wider one is a poor element
_MOST_RINGS = 20  # halvings towards the pole, to a millionth of the patch
_SAME = 1e-6  # of the model's size: continuing a patch magnifies its rounding
_TIP = np.array([[0.5, 0], [1, 1], [0, 1]])  # the cell that a tip is filed under


@dataclass(frozen=True, eq=False)
class _Wedges:
    """Each is a parallelogram in the parameters of a patch, and reaches into its partner."""

    patches: Ints  # (W,)
    partners: Ints  # (W,)
    frames: Floats  # (W, 3, 2): the patch's parameters at (u, v) = (0, 0), (1, 0) and (0, 1)
    partner_corners: Floats  # (W, 3, 2): in the patch's parameters
    mismatch: Floats  # (W,): how far the partner may lie from the continued patch

    def parameters(self, wedges: Ints, boxes: Floats, corners: Floats) -> Floats:
        """(N, 3, 2): a triangle within each wedge's box, in the parameters of the patch."""
        uv = boxes[:, :1] + corners * (boxes[:, 1:] - boxes[:, :1])
        return barycentric(uv) @ self.frames[wedges]


def without_poles(surface: Surface, allowed: float, tolerance: float | None) -> Surface | None:
    """The surface, welded, with tips that are within `allowed`; None if that cannot be done.

    Its origin tells each patch's cell in the given surface, and its distance from there.
    """
    if surface.faces is not None or not surface.topology.collapsed.any():
        return None
    wedges = _wedges(surface)
    if not len(wedges.patches):
        return None
    owners, spans = _columns(surface, wedges)
    for rings in range(1, _MOST_RINGS + 1):
        tips, moved = _tips(surface, wedges, owners, _boxes(spans, 0, 0.5**rings))
        if moved.max() <= allowed:
            cut, origin = _cut(surface, wedges, owners, spans, rings, tips, moved)
            return _closed_like(surface, cut, origin, tolerance)
    return None


def _wedges(surface: Surface) -> _Wedges:
    """The spans with a collapsed side. One with two gives a wedge for each, as far as v = 1/2."""
    topology = surface.topology
    across = np.full(topology.edges.size, -1)
    across[topology.joins] = topology.joins[:, ::-1]
    collapsed = topology.collapsed[topology.edges]
    poles = np.flatnonzero(collapsed & (collapsed.sum(axis=1) == 1)[:, None])
    # Either of the patch's other sides may be the span's diagonal.
    diagonals, poles = np.r_[next_side(poles), next_side(next_side(poles))], np.tile(poles, 2)
    poles, diagonals = poles[across[diagonals] >= 0], diagonals[across[diagonals] >= 0]
    patches, partners = poles // 3, across[diagonals] // 3

    a, b, c = CORNERS[(diagonals[:, None] + np.arange(3)) % 3].swapaxes(0, 1)
    corners = beside(diagonals, across[diagonals])
    start, end = CORNERS[poles % 3], CORNERS[next_side(poles) % 3]
    away = np.where((diagonals == next_side(poles))[:, None], b, a) - c
    both = collapsed[partners].any(axis=1)
    frames = np.stack([start, end, start + away / (1 + both[:, None])], axis=1)

    mismatch = mismatches(surface, patches, partners, corners)
    found = np.flatnonzero(mismatch <= _SAME * surface.size)
    found = found[np.unique(patches[found], return_index=True)[1]]
    found = found[np.bincount(partners[found], minlength=len(surface))[partners[found]] == 1]
    found = found[~both[found] | np.isin(partners[found], patches[found])]
    return _Wedges(*(part[found] for part in (patches, partners, frames, corners, mismatch)))


def beside(sides: Ints, others: Ints) -> Floats:
    """(N, 3, 2): the other side's patch in the parameters of the first, if they make a span."""
    a, b, c = CORNERS[(sides[:, None] + np.arange(3)) % 3].swapaxes(0, 1)
    order = (np.arange(3) - others[:, None]) % 3
    return np.take_along_axis(np.stack([b, a, a + b - c], axis=1), order[..., None], axis=1)


def mismatches(surface: Surface, patches: Ints, partners: Ints, corners: Floats) -> Floats:
    """(N,): a bound on the distance from each partner to its patch, continued to `corners`."""
    mismatch = np.full(len(patches), np.inf)
    for own in surface.select(patches):
        for other in surface.select(partners[own.index]):
            if other.degree != own.degree:
                continue
            part, weights = own.take(other.index), other.full_weights()
            net = homogeneous(part.points - part.points[:, :1], part.full_weights())
            continued = restrict(net, corners[part.index])
            net = homogeneous(other.points - part.points[:, :1], weights)
            with np.errstate(divide="ignore", invalid="ignore"):
                gaps = np.abs(continued * (weights[:, :1] / continued[:, :1, 3])[..., None] - net)
                reach = np.abs(other.points - part.points[:, :1]).max(axis=(1, 2))
                largest = gaps[..., :3].max(axis=(1, 2)) + reach * gaps[..., 3].max(axis=1)
                bound = 2 * largest / weights.min(axis=1)
            positive = np.minimum(weights, part.full_weights()).min(axis=1) > 0
            mismatch[part.index] = np.where(positive, bound, np.inf)
    return mismatch


def _points(surface: Surface, wedges: _Wedges, owners: Ints, boxes: Floats, uv: Floats) -> Floats:
    """(N, G, 3): the points at uv (G, 2), which runs from 0 to 1 over each box."""
    points = np.empty((len(owners), len(uv), 3))
    for half, chosen in zip(TENSOR_HALVES, (uv.sum(axis=1) <= 1, uv.sum(axis=1) > 1), strict=True):
        exact = _pieces(surface, wedges, owners, boxes, half)
        points[:, chosen] = exact.evaluate(np.abs(uv[chosen] - half[0]))
    return points


def _pieces(
    surface: Surface, wedges: _Wedges, owners: Ints, boxes: Floats, corners: Floats
) -> Surface:
    domains = wedges.parameters(owners, boxes, corners)
    batches = pieces(surface, wedges.patches[owners], domains)
    return Surface(batches, np.zeros(len(owners), np.intp), ("",), domains)


def _boxes(spans: Floats, near: float, far: float) -> Floats:
    """(N, 2, 2): the (u, v) of two opposite corners of each column's part from `near` to `far`."""
    return np.stack([spans, np.broadcast_to([near, far], spans.shape)], axis=2)


def _columns(surface: Surface, wedges: _Wedges) -> tuple[Ints, Floats]:
    """Strips that are narrow enough as seen from the pole: the wedge and the u (N, 2) of each."""
    every = np.arange(len(wedges.patches))
    ring = np.c_[np.linspace(0, 1, 17), np.full(17, 0.25)]
    whole = _boxes(np.tile([0.0, 1.0], (len(every), 1)), 0, 1)
    points = _points(surface, wedges, every, whole, np.r_[[[0, 0]], ring])
    rays = unit((points[:, 1:] - points[:, :1]).T)
    turns = norm(np.diff(rays, axis=1)).sum(axis=0)
    counts = 2 ** np.ceil(np.log2(np.maximum(turns / _WIDEST_TURN, 1))).astype(np.intp)
    owners, places = expand(counts)
    return owners, (places[:, None] + np.arange(2)) / counts[owners, None]


def _tips(surface: Surface, wedges: _Wedges, owners: Ints, boxes: Floats) -> tuple[Floats, Floats]:
    """The tips' nets (N, K, 3), with the pole at corner 0, and their proven distances (N,)."""
    n, t = _TIP_DEGREE, (1 - np.cos(np.linspace(0, np.pi, _TIP_DEGREE + 1))) / 2
    inside = lattice(3 * n)[inner_points(3 * n)]
    sides = np.c_[0 * t, t], np.c_[t, 1 + 0 * t], np.c_[1 + 0 * t, 1 - t]
    uv = np.r_[(*sides, np.c_[inside[:, 1] / inside.sum(axis=1), inside.sum(axis=1)])]
    points = _points(surface, wedges, owners, boxes, uv)
    pole = points[:, :1]
    on_sides, within = np.split(points - pole, [3 * (n + 1)], axis=1)
    nets = np.zeros((len(owners), point_count(n), 3))
    nets[:, side_rows(n)] = np.linalg.solve(curve_basis(n, t), on_sides.reshape(-1, 3, n + 1, 3))
    basis, inner = triangle_basis(n, inside), inner_points(n)
    nets[:, inner] = np.linalg.pinv(basis[:, inner]) @ (within - basis @ nets)
    nets += pole

    rows = [nets[:, position(n, j - np.arange(j + 1), np.arange(j + 1))] for j in range(n + 1)]
    halves = split_tensors(np.stack([elevate_curves(row, n) for row in rows], axis=2))
    moved = np.zeros(len(owners))
    for half, fitted in zip(TENSOR_HALVES, halves.swapaxes(0, 1), strict=True):
        for exact in _pieces(surface, wedges, owners, boxes, half).batches:
            if exact.full_weights().min() <= 0:
                return nets, moved + np.inf
            bound = bound_errors(exact, fitted[exact.index])[1]
            moved[exact.index] = np.maximum(moved[exact.index], bound)
    return nets, moved + wedges.mismatch[owners]


def _cut(
    surface: Surface,
    wedges: _Wedges,
    owners: Ints,
    spans: Floats,
    rings: int,
    tips: Floats,
    moved: Floats,
) -> tuple[Surface, Origin]:
    """The patches that are in no wedge, then the rings, then the tips."""
    kept = np.setdiff1d(np.arange(len(surface)), np.r_[wedges.patches, wedges.partners])
    layers = [_boxes(spans, 0.5 ** (ring + 1), 0.5**ring) for ring in range(rings)]
    cells = [wedges.parameters(owners, boxes, half) for boxes in layers for half in TENSOR_HALVES]
    cells.append(wedges.parameters(owners, _boxes(spans, 0, 0.5**rings), _TIP))
    within = np.tile(owners, len(cells))
    source = np.r_[kept, wedges.patches[within]]
    domain = np.concatenate([np.tile(CORNERS, (len(kept), 1, 1)), *cells])
    exact = len(source) - len(tips)
    # Going round the pole the way of u, a triangle with the pole at corner 0 faces backwards.
    turned = Batch(exact + np.arange(len(tips)), tips[:, transposition(_TIP_DEGREE)])
    batches = merge([*pieces(surface, source[:exact], domain[:exact]), turned])

    new = np.arange(len(kept), len(source))
    beyond = barycentric(domain[new].mean(axis=1)).min(axis=1) < 0
    new, within = new[beyond], within[beyond]
    to_partner = np.linalg.inv(barycentric(wedges.partner_corners[within]))
    source[new] = wedges.partners[within]
    domain[new] = barycentric(domain[new]) @ to_partner @ CORNERS
    errors = np.r_[np.zeros(len(kept)), np.tile(wedges.mismatch[owners], 2 * rings), moved]
    creases = np.zeros((len(source), 3), bool)
    creases[: len(kept)] = sharp_sides(surface)[kept]
    uvs = barycentric(domain) @ surface.uvs[source]
    cut = Surface(batches, surface.groups[source], surface.group_names, uvs, creases)
    cut = with_new_creases(cut, np.isin(cut.topology.edges, cut.topology.edges[len(kept) :]))
    return cut, Origin(source, domain, errors)


def _closed_like(
    given: Surface, cut: Surface, origin: Origin, tolerance: float | None
) -> Surface | None:
    """The cut surface, welded; None if its joins are not those of the given one."""
    closed = welded(cut, tolerance)
    assert origin.source is not None and origin.domain is not None
    assert origin.error_bound is not None
    if closed.source is not None and closed.domain is not None:
        patches, domain = closed.source, barycentric(closed.domain) @ origin.domain[closed.source]
        origin = Origin(origin.source[patches], domain, origin.error_bound[patches])
    if _shape_of(closed) != _shape_of(welded(given, tolerance)):
        return None
    return replace(closed, origin=origin)


def _shape_of(surface: Surface) -> tuple[int, ...]:
    """What cutting must not change: the number of sheets, Euler's number, and being closed."""
    topology = surface.topology
    euler = topology.vertex_count - int((~topology.collapsed).sum()) + len(surface)
    return int(topology.shells.max()), euler, bool(topology.open.any())
