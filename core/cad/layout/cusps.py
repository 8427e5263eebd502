"""Two edges of a face that leave a vertex together. A triangle between them would have no normal
at that corner, so one or both are made to lean away a little.
"""

import numpy as np

from ...arrays import TINY, cross, dot, unit
from ...bezier.basis import curve_basis
from ...planar.polygons import turn
from .arcs import CUSP
from .outline import Outline

# Of overlap between a cusp's sides: up to here a file's error, and beyond it a notch.
_CROSSED = np.radians(5)


def open_cusps(outline: Outline) -> None:
    before, after = outline.plan.meetings()
    before, after = np.stack([before, after])[:, outline.trims[before] != outline.trims[after]]
    back = unit((outline.nets[before, -2] - outline.nets[before, -1]).T)
    ahead = unit((outline.nets[after, 1] - outline.nets[after, 0]).T)
    left = unit(cross(outline.normals[after, 0].T, ahead))
    angles = np.arctan2(dot(back, left), dot(back, ahead))
    # Sides that leave together enclose the face, or all but a notch in it.
    sides = np.stack([outline.flat[before, ::-1], outline.flat[after]]) - outline.flat[after, :1]
    lengths = np.abs(sides[..., -1]) + TINY
    rays = (sides * curve_basis(outline.fit.degree, lengths.min(axis=0) / lengths / 2)).sum(axis=2)
    cusps = (angles > -_CROSSED) & (angles < CUSP) & (turn(rays[1], rays[0]) > 0)
    if not cusps.any():
        return
    edges = np.stack([before, after])[:, cusps]
    # A line stays straight if the other side can do the leaning.
    bent = ~outline.arcs.is_straight(outline.edge_arcs[edges].ravel()).reshape(2, -1) + 1e-30
    shares = np.round(bent / bent.sum(axis=0), 9) * [[1], [-1]]
    ends = (outline.is_backward(edges) ^ np.array([[True], [False]])) * 1
    directions = (shares[..., None] * left.T[cusps]).reshape(-1, 3)
    changed = outline.arcs.lean(
        outline.edge_arcs[edges].ravel(), ends.ravel(), directions, np.tile(angles[cusps], 2)
    )
    outline.reshape(changed)
