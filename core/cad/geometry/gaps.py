"""How far the file's own faces end from the edges that they share."""

import numpy as np

from ...arrays import Floats, Ints, norm
from ...patchwork.topology import sum_by
from .brep import Brep
from .fits import by_density

_WORTH_A_LOOK = 0.02  # of the accuracy: a smaller gap is lost in the margins
_TILTING = 0.02  # of an edge's length: about a degree, which shows in shading


def vertex_positions(brep: Brep, edges: Ints) -> Floats:
    """(V, 3): amid the ends of these edges.

    Where those lie apart by much of an edge's length, the middle would tilt every face round it.
    There the end that is nearest to it counts alone, which leaves most faces as they are.
    """
    count = int(brep.edge_vertices.max()) + 1
    vertices, ends = brep.edge_vertices[edges].ravel(), brep.edge_ends[edges].reshape(-1, 3)
    # Counted from one of them, ends that agree give that very point.
    positions = np.zeros((count, 3))
    positions[vertices] = ends
    sums = sum_by(vertices, (ends - positions[vertices]).T, count)
    positions += (sums / np.maximum(np.bincount(vertices, minlength=count), 1)).T
    offsets = norm((ends - positions[vertices]).T)
    wide = vertices[offsets > _TILTING * np.repeat(brep.edge_lengths[edges], 2)]
    order = np.flatnonzero(np.isin(vertices, wide))
    order = order[np.argsort(-offsets[order], kind="stable")]
    positions[vertices[order]] = ends[order]
    return positions


def edge_gaps(brep: Brep, accuracies: Floats) -> Floats:
    """(E,): from each edge to its faces. `accuracies` holds one for each face.

    In a solid the edge bounds the face, and a trim's path is often only the kernel's rough guess.
    A sewn face has lost its own edge, and its path is all that is left of that.
    """
    trims, gaps = brep.trims, np.zeros(len(brep.edge_tolerances))
    # The kernel's tolerance bounds a gap, but often lies far above it.
    wide = brep.edge_tolerances[trims.edges] > _WORTH_A_LOOK * accuracies[trims.faces]
    doubtful, steps = np.flatnonzero(wide), np.diff(trims.firsts) - 1
    for density, rows in by_density(steps[doubtful], 24):
        own = doubtful[rows]
        faces, edges = trims.faces[own], trims.edges[own]
        fractions = np.linspace(0, 1, 32 * density + 1)[None]
        points = brep.curves.at(edges, brep.parameters(edges, fractions))[0]
        feet = brep.surfaces.project(
            faces, trims.guesses(own, fractions), points, accuracies[faces]
        )
        np.maximum.at(gaps, edges, norm(points - feet.points).max(axis=1))
        own = own[brep.edge_sewn[edges]]
        np.maximum.at(gaps, trims.edges[own], _from_paths(brep, own, fractions, accuracies))
    return np.minimum(np.nan_to_num(gaps, nan=np.inf), 2 * brep.edge_tolerances)


def _from_paths(brep: Brep, own: Ints, fractions: Floats, accuracies: Floats) -> Floats:
    trims = brep.trims
    faces, edges, steps = trims.faces[own], trims.edges[own], np.diff(trims.firsts)[own, None] - 1
    # Paths are exact only at their own steps, unless they are straight.
    fractions = np.where(steps == 1, fractions, np.rint(fractions * steps) / steps)
    points = brep.surfaces.at(faces, trims.guesses(own, fractions))[0]
    guesses, ranges = brep.parameters(edges, fractions), brep.curves.ranges[edges]
    feet = brep.curves.project(edges, guesses, points, ranges, accuracies[faces] / 10)[1]
    return norm(points - feet).max(axis=1)
