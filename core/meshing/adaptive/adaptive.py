"""A mesh with as few triangles as a deflection and an angle allow.

1. `bending` finds how much each patch bends, and which way.
2. `edge_cuts` cuts each edge once, for all its patches: the mesh is watertight from here on.
3. `rows` fills each patch, with inner nodes only where it bends both ways.
4. `deviation` measures the triangles, and `flipping` and `splitting` mend the few that fail.
"""

from typing import TypeAlias

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, within
from ...patchwork.surface import Surface
from ...refining import at_once, refine
from ..density import Density
from ..layout import Layout, check_size
from .bending import bending_of
from .deviation import NEXT, Deviation, measure
from .draft import Draft
from .edge_cuts import cut_edges
from .flipping import by_deviation, by_shape, flip
from .rows import lay_out
from .splitting import doubled_edges, split, weak_sides

Cuts: TypeAlias = tuple[Ints, Ints, Floats]  # between these nodes, at these fractions

_MAX_ROUNDS = 60  # halvings: far past double precision
_GREEDY_ROUNDS = 2  # in which flips go by the deviation alone, which mends most
_TILT_ROUNDS = 16  # a triangle that is still steep then is a hair, and is righted afterwards
_PATIENCE, _FOLDED_PATIENCE = 60, 8  # splits for a patch: about what an ordinary one has in all


def adaptive_layout(surface: Surface, density: Density, sharp: Bools) -> Steps[Layout]:
    bending = bending_of(surface, density)
    yield 0.2
    outline = cut_edges(surface, bending, density, sharp)
    yield 0.35
    draft = Draft(surface, bending, density, outline)
    lay_out(draft, outline)
    mending = _Mending(draft, surface.origin.folded if surface.origin else None)
    levels = at_once(mending.failing_triangles), at_once(mending.doubled_edges)
    yield from within(refine(levels, mending.split, 0.3), 0.5, 1.0)
    order = np.argsort(draft.patches[draft.triangles[0]], kind="stable")
    triangles = np.ascontiguousarray(draft.triangles.take(order, axis=1).T)
    places = np.concatenate([draft.places[:3], draft.exact_normals])
    return Layout(draft.patches, draft.parameters.T, draft.vertices, triangles, places=places)


class _Mending:
    """Only the triangles that have changed are measured again."""

    def __init__(self, draft: Draft, folded: Bools | None) -> None:
        self._draft, self._rounds = draft, 0
        self._due: Ints = np.arange(draft.triangles.shape[1])
        counts = np.bincount(draft.patches[draft.triangles[0]], minlength=len(draft.bending.flat))
        self._folded = np.zeros(len(counts), bool) if folded is None else folded
        # A sliver has steep triangles however fine they are, and a folded patch has no height.
        self._patience = np.where(self._folded, _FOLDED_PATIENCE, _PATIENCE + 2 * counts)

    def failing_triangles(self) -> Cuts | None:
        draft = self._draft
        if self._rounds >= _MAX_ROUNDS:
            return None
        due, found = self._flipped()
        patches = draft.patches[draft.triangles[0, due]]
        high, folded = found.heights > 1, self._folded[patches]
        optional = ((found.tilts > 1) | high & folded) & (self._patience[patches] > 0)
        optional &= self._rounds < _TILT_ROUNDS
        np.subtract.at(self._patience, patches[optional], 1)
        if not (failing := optional | high & ~folded).any():
            return None
        triangles, every = draft.triangles[:, due[failing]], np.arange(np.count_nonzero(failing))
        check_size(draft.triangles.shape[1] + 2 * len(every), draft.density.remedy)
        found = Deviation(*(values[..., failing] for values in vars(found).values()))
        sides, fractions = weak_sides(draft, triangles, found)
        return triangles[sides, every], triangles[NEXT][sides, every], fractions

    def doubled_edges(self) -> Cuts | None:
        starts, ends = doubled_edges(self._draft)
        is_content = not len(starts) or self._rounds >= _MAX_ROUNDS
        return None if is_content else (starts, ends, np.full(len(starts), 0.5))

    def split(self, cuts: Cuts) -> None:
        self._due, self._rounds = split(self._draft, *cuts), self._rounds + 1

    def _flipped(self) -> tuple[Ints, Deviation]:
        """The triangles that may still fail after flips, and their deviations."""
        draft, due = self._draft, self._due
        found = measure(draft, draft.triangles.take(due, axis=1))
        poor = due[found.poor]
        steep = due[(found.tilts > 1) & (self._rounds >= _GREEDY_ROUNDS)]
        flipped = flip(draft, steep, by_shape)
        flipped = np.union1d(flipped, flip(draft, np.union1d(poor, flipped), by_deviation))
        if not len(flipped):
            return due, found
        due = np.union1d(poor, flipped)
        return due, measure(draft, draft.triangles.take(due, axis=1))
