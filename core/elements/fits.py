"""The elements' nets, by the paper's constrained fit, and the reasons to split a fitted element.

It is too far from the surface, it is too long, a solver would refuse it, or it cuts another.
Those are asked of the element that the conversion will make, so that the conversion splits none.
"""

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, Steps, chunks, cross, dot, norm
from ..bezier.basis import barycentric, curve_basis, point_count, side_rows, triangle_basis
from ..bezier.evaluation import combine, curve_lengths
from ..bezier.nets import elevation
from ..bezier.normals import least_jacobians
from ..cad.fits import check_points, triangle_fit
from ..planar.triangulation import grown
from .crossings import LATTICE, LATTICE_BULGE, crossing_pairs
from .curves import Curves
from .fronts import GOOD
from .mesh import Mesh, Wish, splitting
from .reduction import triangle_reduction

_FITTED = GOOD + 1  # a triangle's mark is this, plus its row here
_MARGIN = 1.2  # on what was sampled
_VALID = 1e-5  # the least minSJ: ten times what a conversion accepts
_SAMPLES = 60_000  # between two chances to pause
_MOST_SPLITS = 14  # rounds in one region: each halves the elements at a fault
_GROWTH = 8  # of a region's faulty elements, if splitting only makes more of them
_CROSSING_ROUNDS = 6  # each leaves a quarter of the bulge
_OFF_CENTRE = 0.49  # how far from its middle a side may be split
_STRAIGHT = 0.02  # of a side's length: bulges below it tell less than the length does
_BORDERS_FIRST = 3  # a node within a narrow strip only makes it narrower


class Fits:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._plan, demands = mesh, mesh.plan, mesh.demands
        self.curves, self.fit = Curves(mesh), triangle_fit(demands.degree)
        self._reduction = triangle_reduction(demands.degree, demands.reduced)
        loss = elevation(demands.reduced, demands.degree) @ self._reduction
        checks = triangle_basis(demands.degree, check_points(demands.degree + 3))
        self._loss = checks @ (loss - np.eye(len(loss)))
        self._nets = np.zeros((0, point_count(demands.degree), 3))
        self._errors, self._faulty = np.zeros(0), np.zeros(0, bool)
        # By region: the rounds in which it had faults, and how many it had in the first.
        self._rounds, self._first = np.zeros((2, mesh.ground.count), np.intp)
        self._crossing_rounds = 0

    @property
    def nets(self) -> Floats:
        return self._nets[self._plan.marks - _FITTED]

    @property
    def errors(self) -> Floats:
        """(T,): measured, from the ground."""
        return self._errors[self._plan.marks - _FITTED]

    @property
    def faulty(self) -> Bools:
        """(T,): it is far from the ground, or invalid, and splitting was given up."""
        return self._faulty[self._plan.marks - _FITTED]

    def flaws(self) -> Steps[Wish | None]:
        plan, first = self._plan, len(self._nets)
        rows = np.flatnonzero(plan.marks < _FITTED)
        plan.marks[rows] = _FITTED + first + np.arange(len(rows))
        self._nets, self._errors, self._faulty = (
            grown(array, first + len(rows)) for array in (self._nets, self._errors, self._faulty)
        )
        sides, fractions = np.empty(len(rows), np.intp), np.empty(len(rows))
        for part in chunks(len(rows), len(self.fit.nodes), _SAMPLES):
            self._lift(rows[part])
            sides[part], fractions[part] = self._judge(rows[part])
            yield part.stop / len(rows)
        regions = plan.triangle_regions[rows]
        counts = np.bincount(regions[sides >= 0], minlength=len(self._rounds))
        self._first = np.where(self._rounds > 0, self._first, counts)
        self._rounds += counts > 0
        faulty = np.bincount(regions, self.faulty[rows], len(self._rounds))
        self._rounds[faulty > _GROWTH * (self._first + _GROWTH)] = _MOST_SPLITS
        due = (sides >= 0) & (self._rounds[regions] < _MOST_SPLITS)
        return splitting(plan.triangles[rows[due], sides[due]], fractions[due])

    def crossings(self) -> Steps[Wish | None]:
        """Of two that cut each other, the one that bulges more is split."""
        mesh, plan = self._mesh, self._plan
        if self._crossing_rounds == _CROSSING_ROUNDS:
            return None
        self._crossing_rounds += 1
        nets, regions = self.nets, plan.triangle_regions
        points = triangle_basis(self.fit.degree, LATTICE) @ nets
        corners = mesh.vertices[plan.starts[plan.triangles]]
        pairs, curved = yield from crossing_pairs(points, corners, mesh.curvature.solids[regions])
        bulges = _bulges(nets[pairs.ravel()][:, side_rows(self.fit.degree)]).reshape(-1, 2, 3)
        most = bulges.max(axis=2)
        # What cuts another when it is followed so closely does so in the model too.
        unsure = most * LATTICE_BULGE > mesh.ground.allowed[regions[pairs]]
        real = np.isin(pairs, pairs[curved & ~unsure.any(axis=1)]).any(axis=1, keepdims=True)
        due = (most >= most.max(axis=1, keepdims=True) / 2) & ~real
        return splitting(plan.triangles[pairs[due], bulges.argmax(axis=2)[due]])

    def _lift(self, rows: Ints) -> None:
        ground, plan, fit = self._mesh.ground, self._plan, self.fit
        halves, regions = plan.triangles[rows], plan.triangle_regions[rows]
        nets = fit.blend(self.curves.sides(halves))
        errors = self.curves.edges.errors[halves // 2].max(axis=1)
        flat = ground.is_flat[regions]
        errors[flat] += 2 * ground.heights[regions[flat]]
        exact, count = ground.unmapped[ground.largest[regions]], len(fit.nodes)
        for chosen, is_exact in (exact, True), (~exact & ~flat, False):
            if not chosen.any():
                continue
            own, corners = nets[chosen], plan.starts[halves[chosen]]
            places = (plan.points[corners] @ barycentric(fit.nodes).T).ravel()
            patches = self.curves.edges.patches[
                halves[chosen, 0] // 2, len(self.curves.fit.nodes) // 2
            ]
            misses: Floats | float = 0.0
            if is_exact:
                samples = ground.atlas.space.frames(*ground.under(patches.repeat(count), places))[0]
            else:
                draft = combine(own, fit.basis).reshape(3, -1)
                feet = ground.sure_feet(patches.repeat(count), places, draft)
                samples, misses = feet.points, feet.misses.reshape(-1, count)
            samples = samples.reshape(3, -1, count)
            fit.fit(own, samples)
            misses = np.maximum(misses, norm(combine(own, fit.basis) - samples))
            nets[chosen], errors[chosen] = own, np.maximum(errors[chosen], misses.max(axis=1))
        self._nets[plan.marks[rows] - _FITTED] = nets
        self._errors[plan.marks[rows] - _FITTED] = _MARGIN * errors

    def _judge(self, rows: Ints) -> tuple[Ints, Floats]:
        """The side to split of each triangle or -1, and the fraction along it."""
        mesh, plan, demands = self._mesh, self._plan, self._mesh.demands
        halves, own = plan.triangles[rows], plan.marks[rows] - _FITTED
        nets = self._nets[own] - self._nets[own, :1]
        reduced, allowed = self._reduction @ nets, mesh.ground.allowed[plan.triangle_regions[rows]]
        curves = reduced[:, side_rows(demands.reduced)]
        lengths = curve_lengths(curves.reshape(-1, *curves.shape[2:])).reshape(-1, 3)
        sides, fractions = lengths.argmax(axis=1), np.full(len(rows), 0.5)

        far = ~(self._errors[own] <= allowed)
        side_errors = (
            _MARGIN * self.curves.edges.errors[halves // 2] * (plan.following[halves // 2] >= 0)
        )
        sides = np.where(side_errors.max(axis=1) > allowed, side_errors.argmax(axis=1), sides)
        coarse = norm(combine(nets, self._loss)).max(axis=1) > demands.distance
        coarse |= lengths.max(axis=1) > demands.max_size * (1 - _VALID)

        corners = curves[:, :, 0].T
        chords = corners[:, [1, 2, 0]] - corners
        least, flat = least_jacobians(reduced)
        normals = plan.nodes.normals[:, plan.starts[halves].T].sum(axis=1)
        invalid = ~(least > _VALID * flat) | (dot(cross(chords[:, 0], chords[:, 1]), normals) < 0)
        if invalid.any():
            on_border = plan.following[halves[invalid] // 2] >= 0
            sides[invalid], fractions[invalid] = _cuts_across(curves[invalid], on_border)
        self._faulty[own] = far | invalid
        return np.where(far | coarse | invalid, sides, -1), fractions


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
