r"""Where a face is narrow, its two borders are cut opposite each other, like a ladder's rails.

o------o------o        Each step takes two needles, whose diagonal bends with the rails. So a
|..--''|..--''|        thin ring takes as few patches as a wide one, and a face that is
o------o------o        thinner than the accuracy does not fold.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, norm
from ...bezier.basis import curve_basis
from .inner_edges import slant
from .outline import Outline

_THIN = 0.2  # a needle's short side, over its longest: up to here its inside is well ruled
_HAIR = 20  # accuracies: across so little, the error of a fit would tilt a patch by degrees


def hair_widths(outline: Outline, faces: Ints) -> Floats:
    """In space: what is narrower has only the shape of its borders."""
    return _HAIR * outline.accuracies[faces] + outline.blurs[faces]


def shape_strips(outline: Outline, rows: Ints) -> None:
    """Bend the diagonals of the strips among these triangles."""
    plan = outline.plan
    edges, borders, rungs = plan.strips(rows)
    lengths, widths = np.abs(plan.chords(2 * borders)), np.abs(plan.chords(2 * rungs))
    thin = (widths.max(axis=0) < _THIN * lengths.min(axis=0)) & ~outline.slants[edges]
    if not thin.any():
        return
    edges, borders, rungs = edges[thin], borders[:, thin], rungs[:, thin]
    faces = plan.edge_regions(edges)
    # A straight diagonal has room where the borders bulge by less than a quarter of the width.
    bent = 4 * (plan.bulges(borders) * lengths[:, thin]).max(axis=0) > widths[:, thin].min(axis=0)
    across = outline.lengths(rungs.ravel()).reshape(2, -1).max(axis=0)
    curved = ~outline.brep.surfaces.is_plane[faces]
    hairs = curved & (across < 3 * hair_widths(outline, faces))
    due = bent | hairs
    slant(outline, edges[due], borders[:, due], (curved & ~hairs)[due])


def needles(outline: Outline, edges: Ints) -> tuple[Ints, Bools]:
    """For triangles with these edges (N, 3): each needle's apex or -1, and if it is a mere hair."""
    lengths, rows = np.abs(outline.plan.chords(2 * edges)), np.arange(len(edges))
    short = lengths.argmin(axis=1)
    rails = (outline.edge_arcs[edges] >= 0) | outline.slants[edges]
    rails[rows, short] = True
    found = rails.all(axis=1) & (lengths[rows, short] < _THIN * lengths.max(axis=1))
    hairs, rungs = found.copy(), edges[rows, short][found]
    hairs[found] = outline.lengths(rungs) < 3 * hair_widths(
        outline, outline.plan.edge_regions(rungs)
    )
    return np.where(found, (short + 2) % 3, -1), hairs


def rungs_across_hairs(outline: Outline, rows: Ints) -> tuple[Ints, Floats]:
    """Borders to split, and where: another border's node all but lies on them in space."""
    plan, arcs = outline.plan, outline.arcs
    halves = plan.triangles[rows[~outline.brep.surfaces.is_plane[plan.triangle_regions[rows]]]]
    edges, nodes = halves // 2, plan.starts[halves[:, [2, 0, 1]]]
    # A corner beside a border makes the border its triangle's longest side.
    lengths = np.abs(plan.chords(halves))
    due = (outline.edge_arcs[edges] >= 0) & (lengths == lengths.max(axis=1, keepdims=True))
    due &= lengths.sum(axis=1, keepdims=True) < (2 + _THIN) * lengths
    due[due] = np.isin(nodes[due], plan.starts[2 * plan.borders])
    edges, nodes = edges[due], nodes[due]
    if not len(edges):
        return edges, np.zeros(0)
    t = plan.feet(edges, plan.points[nodes])[0]
    beside = (outline.nets[edges] * curve_basis(outline.fit.degree, t)[..., None]).sum(axis=1)
    widths = hair_widths(outline, plan.edge_regions(edges))
    due = norm((beside - arcs.positions[outline.vertices[nodes]]).T) < widths
    due &= np.minimum(t, 1 - t) * outline.lengths(edges) > 2 * widths
    due &= ~arcs.is_straight(outline.edge_arcs[edges])
    return edges[due], t[due]
