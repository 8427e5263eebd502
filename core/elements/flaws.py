"""Why a fitted element is split: it is too far off or too long, is invalid, or cuts another.

That is asked of the element that the conversion will make of it, so the conversion splits none.
An invalid one that bends by much less than the tolerance is made flat instead, which is always
valid. So the splitting at a hair-thin tip has an end.
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, Steps, chunks, cross, dot, norm
from ..bezier.basis import curve_basis, side_rows, triangle_basis
from ..bezier.evaluation import combine, curve_lengths
from ..bezier.nets import elevation
from ..bezier.normals import least_jacobians
from ..cad.geometry.fits import check_points
from .crossings import LATTICE, LATTICE_BULGE, crossing_pairs
from .fits import FITTED, MARGIN, Fits
from .mesh import Mesh, Wish, splitting
from .reduction import triangle_reduction

_VALID = 1e-5  # the least minSJ: ten times what a conversion accepts
_WRINKLE = 0.05  # of its height: if a conversion moves an element more, it may fold it
_FLATTENED = 0.4  # of what an element may err: the bulge that it may lose
_SAMPLES = 60_000  # between two chances to pause
_MOST_ROUNDS = 16  # in one region: each halves the elements at a fault
_GROWTH = 8  # of a region's faulty elements, if splitting only makes more of them
_CROSSING_ROUNDS = 6  # each leaves a quarter of the bulge
_OFF_CENTRE = 0.49  # how far from its middle a side may be split
_STRAIGHT = 0.02  # of a side's length: a bulge below it tells less than the length does
_LONGER = 1.3  # than the border across a strip, whose nodes it then does not match
_BORDERS_FIRST = 3  # a node within a narrow strip only makes it narrower


class Flaws:
    def __init__(self, mesh: Mesh, fits: Fits) -> None:
        self._mesh, self._plan, self._fits, demands = mesh, mesh.plan, fits, mesh.demands
        self._reduction = triangle_reduction(demands.degree, demands.reduced)
        loss = elevation(demands.reduced, demands.degree) @ self._reduction
        checks = triangle_basis(demands.degree, check_points(demands.degree + 3))
        self._loss = checks @ (loss - np.eye(len(loss)))
        self._faulty = np.zeros(0, np.intp)  # marks
        # By region: the rounds in which it had flaws, and how many it had in the first.
        self._rounds, self._first = np.zeros((2, mesh.ground.count), np.intp)
        self._crossing_rounds = 0

    @property
    def faulty(self) -> Bools:
        """(T,): it is far from the ground, or invalid, and splitting was given up."""
        return np.isin(self._plan.marks, self._faulty)

    def __call__(self) -> Steps[Wish | None]:
        plan, fits = self._plan, self._fits
        rows = np.flatnonzero(plan.marks < FITTED)
        sides, fractions = np.empty(len(rows), np.intp), np.empty(len(rows))
        faulty, flatten = np.empty((2, len(rows)), bool)
        for part in chunks(len(rows), len(fits.fit.nodes), _SAMPLES):
            fits.lift(rows[part])
            sides[part], fractions[part], faulty[part], flatten[part] = self._judge(rows[part])
            yield part.stop / len(rows)
        self._faulty = np.r_[self._faulty, plan.marks[rows[faulty]]]
        regions, count = plan.triangle_regions[rows], len(self._rounds)
        counts = np.bincount(regions[sides >= 0], minlength=count)
        self._first = np.where(self._rounds > 0, self._first, counts)
        self._rounds += counts > 0
        multiplied = np.bincount(regions, faulty, count) > _GROWTH * (self._first + _GROWTH)
        self._rounds[multiplied] = _MOST_ROUNDS
        due = (sides >= 0) & (self._rounds[regions] < _MOST_ROUNDS) & ~flatten
        halves, fractions = plan.triangles[rows[due], sides[due]], fractions[due]
        across = np.where(faulty[due], self._borders_across(rows[due], halves), halves)
        wish = splitting(across, np.where(across == halves, fractions, 0.5))
        if not flatten.any():
            return wish
        fits.straighten(rows[flatten])
        return wish or Wish(rows[:0], fractions[:0])

    def crossings(self) -> Steps[Wish | None]:
        """Of two that cut each other, the one that bulges more is split."""
        mesh, plan, degree = self._mesh, self._plan, self._mesh.demands.degree
        if self._crossing_rounds == _CROSSING_ROUNDS:
            return None
        self._crossing_rounds += 1
        nets, regions = self._fits.nets(np.arange(len(plan.marks))), plan.triangle_regions
        points = triangle_basis(degree, LATTICE) @ nets
        corners = mesh.vertices[plan.starts[plan.triangles]]
        pairs, curved = yield from crossing_pairs(points, corners, mesh.curvature.solids[regions])
        bulges = _bulges(nets[pairs.ravel()][:, side_rows(degree)]).reshape(-1, 2, 3)
        most = bulges.max(axis=2)
        # What cuts another when it is followed so closely does so in the model too.
        unsure = most * LATTICE_BULGE > mesh.ground.allowed[regions[pairs]]
        real = np.isin(pairs, pairs[curved & ~unsure.any(axis=1)]).any(axis=1, keepdims=True)
        due = (most >= most.max(axis=1, keepdims=True) / 2) & ~real
        return splitting(plan.triangles[pairs[due], bulges.argmax(axis=2)[due]])

    def _borders_across(self, rows: Ints, halves: Ints) -> Ints:
        """In a thin ring, a long diagonal is the fault of the longer border on its other side."""
        plan, column = self._plan, np.arange(len(rows))
        own = plan.triangles[rows]
        beyond = plan.across(own[column, np.abs(plan.chords(own)).argmax(axis=1)])
        others = plan.triangles[beyond]
        lengths = np.abs(plan.chords(others)) * (plan.following[others // 2] >= 0)
        longer = lengths.max(axis=1) > _LONGER * np.abs(plan.chords(halves))
        longer &= (beyond >= 0) & (plan.following[halves // 2] >= 0)
        return np.where(longer, others[column, lengths.argmax(axis=1)], halves)

    def _judge(self, rows: Ints) -> tuple[Ints, Floats, Bools, Bools]:
        """The side to split of each triangle or -1, and the fraction along it. Also which are
        faulty, and which of those are better made flat."""
        plan, demands, table = self._plan, self._mesh.demands, self._fits.curves.edges
        edges, nets = plan.triangles[rows] // 2, self._fits.nets(rows)
        nets -= nets[:, :1]
        reduced, allowed = (
            self._reduction @ nets,
            self._mesh.ground.allowed[plan.edge_regions(edges[:, 0])],
        )
        curves, on_border = reduced[:, side_rows(demands.reduced)], plan.following[edges] >= 0
        lengths = curve_lengths(curves.reshape(-1, *curves.shape[2:])).reshape(-1, 3)
        sides, fractions = lengths.argmax(axis=1), np.full(len(rows), 0.5)

        far = ~(self._fits.errors(rows) <= allowed)
        border_errors = MARGIN * table.errors[edges] * on_border
        sides = np.where(border_errors.max(axis=1) > allowed, border_errors.argmax(axis=1), sides)
        losses, longest = norm(combine(nets, self._loss)).max(axis=1), lengths.max(axis=1)
        coarse = (losses > demands.distance) | (longest > demands.max_size * (1 - _VALID))

        _, first, second = curves[:, :, 0].transpose(1, 2, 0)
        least, flat = least_jacobians(reduced)
        normals = plan.nodes.normals[:, plan.starts[plan.triangles[rows]].T].sum(axis=1)
        heights = flat / (longest + TINY)
        turned = (dot(cross(first, second), normals) < 0) & (heights > allowed)
        invalid = ~(least > _VALID * flat) | turned
        invalid |= (losses > _WRINKLE * heights) & (heights < allowed)
        flatten = invalid & ~turned & ~table.straightened[edges].all(axis=1)
        if invalid.any():
            own = nets[flatten][:, side_rows(demands.degree)]
            flatten[flatten] = _bulges(own).max(axis=1) < _FLATTENED * allowed[flatten]
            sides[invalid], fractions[invalid] = _cuts_across(curves[invalid], on_border[invalid])
        flatten &= self._mesh.ground.surface.faces is not None  # others become exact pieces
        return np.where(far | coarse | invalid, sides, -1), fractions, far | invalid, flatten


def _cuts_across(curves: Floats, on_border: Bools) -> tuple[Ints, Floats]:
    """For invalid elements with these sides (N, 3, degree + 1, 3): one to split, and where.

    It is cut just across from the far corner, since in a narrow strip that bends, only such right
    triangles are valid.
    """
    chords = np.linalg.norm(curves[:, :, -1] - curves[:, :, 0], axis=2)
    sides = (
        (_bulges(curves) + _STRAIGHT * chords) * np.where(on_border, _BORDERS_FIRST, 1)
    ).argmax(axis=1)
    rows, t = np.arange(len(sides)), np.full(len(sides), 0.5)
    nets, corners, degree = curves[rows, sides], curves[rows, sides - 1, 0], curves.shape[2] - 1
    for _ in range(3):
        rest = corners.T - combine(nets, curve_basis(degree, t[:, None]))[..., 0]
        tangents = (
            degree * combine(np.diff(nets, axis=1), curve_basis(degree - 1, t[:, None]))[..., 0]
        )
        t = (t + dot(rest, tangents) / (dot(tangents, tangents) + TINY)).clip(0, 1)
    beside = np.minimum(t, 1 - t) * chords[rows, sides]
    return sides, np.where((beside > norm(rest) / 2) & (np.abs(t - 0.5) < _OFF_CENTRE), t, 0.5)


def _bulges(sides: Floats) -> Floats:
    """(N, 3): about how far the sides (N, 3, degree + 1, 3) leave their chords."""
    lines = np.linspace((1, 0), (0, 1), sides.shape[2]) @ sides[:, :, [0, -1]]
    return np.asarray(np.linalg.norm(sides - lines, axis=3).max(axis=2))
