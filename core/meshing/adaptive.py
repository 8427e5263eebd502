"""A mesh with as few triangles as a deflection and an angle allow.

1. `bending` finds how much each patch bends, and which way.
2. `outline` cuts each edge once, for all its patches: the mesh is watertight from here on.
3. `rows` fills each patch, with inner nodes only where it bends both ways.
4. `deviation` measures the triangles, and `flipping` and `splitting` mend the few that fail.
"""

import numpy as np

from ..arrays import Bools, Ints, Steps
from ..patchwork.surface import Surface
from .bending import bending_of
from .density import Density
from .deviation import NEXT, Deviation, measure
from .draft import Draft
from .flipping import by_deviation, by_shape, flip
from .layout import Layout, check_size
from .outline import cut_edges
from .rows import lay_out
from .splitting import doubled_edges, split, weak_sides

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
    due: Ints = np.arange(draft.triangles.shape[1])
    # A sliver has steep triangles however fine they are, and a folded patch has no height at all.
    folded = np.zeros(len(surface), bool) if surface.origin is None else surface.origin.folded
    folded = np.zeros(len(surface), bool) if folded is None else folded
    patience = np.bincount(draft.patches[draft.triangles[0]], minlength=len(surface))
    patience = np.where(folded, _FOLDED_PATIENCE, _PATIENCE + 2 * patience)
    for round_ in range(_MAX_ROUNDS):
        yield 1 - 0.5 / (1 + round_)
        if round_ == _TILT_ROUNDS:
            patience[:] = 0
        found = measure(draft, draft.triangles.take(due, axis=1))
        poor = due[found.poor]
        flipped = poor[:0]
        if round_ >= _GREEDY_ROUNDS:
            flipped = flip(draft, due[found.tilts > 1], by_shape)
        flipped = np.union1d(flipped, flip(draft, np.union1d(poor, flipped), by_deviation))
        if len(flipped):
            due = np.union1d(poor, flipped)
            found = measure(draft, draft.triangles.take(due, axis=1))
        patches = draft.patches[draft.triangles[0, due]]
        optional = (found.tilts > 1) | (found.heights > 1) & folded[patches]
        optional &= patience[patches] > 0
        np.subtract.at(patience, patches[optional], 1)
        failing = optional | (found.heights > 1) & ~folded[patches]
        bad, found = (
            due[failing],
            Deviation(*(values[..., failing] for values in vars(found).values())),
        )
        if len(bad):
            check_size(draft.triangles.shape[1] + 2 * len(bad), density.remedy)
            triangles = draft.triangles[:, bad]
            sides, fractions = weak_sides(draft, triangles, found)
            every = np.arange(len(bad))
            starts, ends = triangles[sides, every], triangles[NEXT][sides, every]
        else:
            starts, ends = doubled_edges(draft)
            fractions = np.full(len(starts), 0.5)
        if not len(starts):
            break
        due = split(draft, starts, ends, fractions)
    order = np.argsort(draft.patches[draft.triangles[0]], kind="stable")
    triangles = np.ascontiguousarray(draft.triangles.take(order, axis=1).T)
    places = np.concatenate([draft.places[:3], draft.exact_normals])
    return Layout(draft.patches, draft.parameters.T, draft.vertices, triangles, places=places)
