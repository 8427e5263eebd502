"""The elements' nets, by the paper's constrained fit of their insides."""

import numpy as np

from ..arrays import Floats, Ints, norm
from ..bezier.basis import barycentric, point_count
from ..bezier.evaluation import combine
from ..cad.geometry.fits import triangle_fit
from ..planar.edges import grown
from .curves import Curves
from .fronts import GOOD
from .mesh import Mesh

FITTED = GOOD + 1  # a triangle's mark is this, plus its row here
MARGIN = 1.2  # on an error that was sampled


class Fits:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._plan = mesh, mesh.plan
        self.curves, self.fit = Curves(mesh), triangle_fit(mesh.demands.degree)
        self._nets: Floats = np.zeros((0, point_count(self.fit.degree), 3))
        self._errors: Floats = np.zeros(0)
        self.count = 0

    def nets(self, rows: Ints) -> Floats:
        """Of the plan's triangles."""
        return self._nets[self._plan.marks[rows] - FITTED]

    def errors(self, rows: Ints) -> Floats:
        """Their measured distances from the ground."""
        return self._errors[self._plan.marks[rows] - FITTED]

    def lift(self, rows: Ints) -> None:
        ground, plan, table = self._mesh.ground, self._plan, self.curves.edges
        halves = plan.triangles[rows]
        regions = plan.edge_regions(halves[:, 0] // 2)
        nets = self.fit.blend(self.curves.sides(halves))
        errors = table.errors[halves // 2].max(axis=1)
        flat, exact = ground.is_flat[regions], ground.unmapped[ground.largest[regions]]
        errors[flat] += 2 * ground.heights[regions[flat]]
        for chosen, is_exact in (exact, True), (~exact & ~flat, False):
            if chosen.any():
                nets[chosen], inside = self._fitted(halves[chosen], nets[chosen], is_exact)
                errors[chosen] = np.maximum(errors[chosen], inside)
        own = np.arange(self.count, self.count + len(rows))
        self.count += len(rows)
        if self.count > len(self._nets):
            room = max(len(plan.marks), self.count) * 9 // 8
            self._nets, self._errors = grown(self._nets, room), grown(self._errors, room)
        plan.marks[rows], self._nets[own], self._errors[own] = FITTED + own, nets, MARGIN * errors

    def straighten(self, rows: Ints) -> None:
        """These triangles become flat. They and their neighbours must be lifted again."""
        edges = self.curves.straighten(np.unique(self._plan.triangles[rows] // 2))
        touched = np.isin(self._plan.triangles // 2, edges).any(axis=1)
        self._plan.marks[touched] = GOOD

    def _fitted(self, halves: Ints, blends: Floats, is_exact: bool) -> tuple[Floats, Floats]:
        """Samples are the points nearest to the blends of the sides, or on an unmapped patch those
        at even parameters."""
        ground, plan, fit, table = self._mesh.ground, self._plan, self.fit, self.curves.edges
        count = len(fit.nodes)
        misses: Floats = np.zeros(1)
        places = (plan.points[plan.starts[halves]] @ barycentric(fit.nodes).T).ravel()
        patches = table.patches[halves[:, 0] // 2, table.patches.shape[1] // 2].repeat(count)
        if is_exact:
            samples = ground.atlas.space.frames(*ground.under(patches, places))[0]
        else:
            drafts = combine(blends, fit.basis).reshape(3, -1)
            lengths = np.abs(plan.chords(halves)).min(axis=1).repeat(count)
            feet = ground.sure_feet(patches, places, drafts, lengths)
            samples, misses = feet.points, feet.misses.reshape(-1, count)
        samples, nets = samples.reshape(3, -1, count), blends.copy()
        fit.fit(nets, samples)
        plain = table.straightened[halves // 2].all(axis=1)
        nets[plain] = blends[plain]
        return nets, np.maximum(misses, norm(combine(nets, fit.basis) - samples)).max(axis=1)
