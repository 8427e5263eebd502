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

_MAX_ROUNDS = 60
_GREEDY_ROUNDS, _TILT_ROUNDS = 2, 16
_PATIENCE = 60


def adaptive_layout(surface: Surface, density: Density, sharp: Bools) -> Steps[Layout]:
    bending = bending_of(surface, density)
    yield 0.2
    outline = cut_edges(surface, bending, density, sharp)
    yield 0.35
    draft = Draft(surface, bending, density, outline)
    lay_out(draft, outline)
    due: Ints = np.arange(draft.triangles.shape[1])
    # A patch that folds has steep triangles however fine they are.
    patience = _PATIENCE + 2 * np.bincount(
        draft.patches[draft.triangles[0]], minlength=len(surface)
    )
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
        steep = (found.tilts > 1) & (patience[patches] > 0)
        np.subtract.at(patience, patches[steep], 1)
        failing = steep | (found.heights > 1)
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
