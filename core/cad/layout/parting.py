"""Borders of a face that cross or touch are moved apart, within the file's own tolerances."""

import numpy as np

from ...arrays import TINY, Floats, Ints, norm
from ...planar.overlaps import overshoots
from .outline import Outline

_MARGIN = 0.2  # of the accuracy: the width that is left, which single precision still shows
_OVERSHOOT = 1.2  # of the depth, since the borders beside a node may lie a little deeper
_LEAST_REACH = 1e-4  # of a part's size: files claim tolerances that they do not keep
_STEP = 1e-6  # in a chart, for a derivative


def parting_moves(outline: Outline, rows: Ints) -> tuple[Ints, Ints, Floats]:
    """To cure these triangles that are turned over: faces, distinct vertices, shifts (N, 3)."""
    brep, plan = outline.brep, outline.plan
    nodes, ways, depths = overshoots(plan, rows)
    faces, vertices = plan.regions[nodes], outline.vertices[nodes]
    places = outline.charts.places(faces, plan.points[nodes, None] + ways[:, None] * [0, _STEP])
    rates = np.diff(brep.surfaces.at(faces, places)[0])[..., 0] / _STEP
    lengths = _OVERSHOOT * depths * norm(rates) + _MARGIN * outline.accuracies[faces]

    reaches = _LEAST_REACH * brep.sizes[brep.face_parts]
    np.maximum.at(reaches, brep.trims.faces, 2 * brep.edge_tolerances[brep.trims.edges])
    allowed = (outline.arcs.nudged(vertices) + lengths <= reaches[faces]) & (norm(rates) > 0)
    shifts = (rates * lengths / (norm(rates) + TINY)).T[allowed]
    vertices, first = np.unique(vertices[allowed], return_index=True)
    return faces[allowed], vertices, shifts[first]


def part_borders(outline: Outline, vertices: Ints, shifts: Floats) -> None:
    if not len(vertices):
        return
    arcs = np.unique(outline.edge_arcs[outline.plan.borders])
    arcs = arcs[np.isin(outline.arcs.ends[arcs], vertices).any(axis=1)]
    outline.arcs.nudge(vertices, shifts, arcs)
    outline.reshape(arcs)
