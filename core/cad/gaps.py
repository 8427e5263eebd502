"""How far the file's own faces end from the edges that they share."""

import numpy as np

from ..arrays import Floats, norm
from .fits import by_density
from .outline import Outline

_WORTH_A_LOOK = 0.02  # of the accuracy


def edge_gaps(outline: Outline) -> Floats:
    """(E,): the distance from each edge to its vertices, and to its trims on their surfaces."""
    brep, trims = outline.brep, outline.brep.trims
    accuracies, gaps = outline.accuracies[trims.faces], np.zeros(len(outline.arcs.gaps))
    # The kernel's tolerance bounds a gap, but often lies far above it.
    wide = brep.edge_tolerances[trims.edges] > _WORTH_A_LOOK * accuracies
    doubtful = np.flatnonzero(wide & ~brep.surfaces.is_plane[trims.faces])
    steps = np.diff(trims.firsts) - 1
    for density, rows in by_density(steps[doubtful], 32):
        own = doubtful[rows]
        # Paths are exact only at their own steps, unless they are straight.
        counts = np.where(steps[own] == 1, 32, steps[own])[:, None]
        fractions = np.rint(np.linspace(0, 1, 32 * density + 1) * counts) / counts
        points = brep.surfaces.at(trims.faces[own], trims.guesses(own, fractions))[0]
        edges = trims.edges[own]
        ranges = brep.curves.ranges[edges]
        guesses = ranges[:, :1] + fractions * np.diff(ranges)
        feet = brep.curves.project(edges, guesses, points, ranges, accuracies[own] / 10)[1]
        distances = np.minimum(norm(points - feet).max(axis=1), 2 * brep.edge_tolerances[edges])
        np.maximum.at(gaps, edges, distances)
    return gaps + outline.arcs.gaps
