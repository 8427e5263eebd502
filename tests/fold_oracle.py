"""Finds folds by dense sampling. Nothing here imports the package."""

import numpy as np
from oracles import bernstein, degree_of, dense_grid, derivative, patches

_AXES = (1, 0), (0, 1)


def sampled_folds(source, result, steps=24, singular=1e-6):
    """For each patch of the result: it faces against its source at some sample.

    Samples are left out where the source's area element is below `singular` of its largest.
    """
    x = dense_grid(steps)
    shares = np.c_[1 - x.sum(axis=1), x]
    originals, slopes, found = patches(source), {}, []
    for (points, _), number, domain in zip(
        patches(result), result.source, result.domain, strict=True
    ):
        if len(points) not in slopes:
            nudged = [x + 1e-30j * np.array(axis) for axis in _AXES]
            slopes[len(points)] = [bernstein(degree_of(points), at).imag * 1e30 for at in nudged]
        own = np.cross(*(basis @ (points - points[0]) for basis in slopes[len(points)]))
        true = np.cross(*(derivative(*originals[number], shares @ domain, a) for a in _AXES))
        areas = np.linalg.norm(true, axis=1)
        against = np.einsum("gc,gc->g", own, true) < 0
        found.append((against & (areas > singular * areas.max())).any())
    return np.array(found)
