"""How near each cell must come to its source: the tolerance, less what is spent or out of reach."""

import numpy as np

from ...arrays import Floats
from ..automatic import keeps_cad_degrees, source_error
from ..options import Options
from ..preparing.pieces import Pieces

_ROUNDING_LEVEL = 1e-13  # of the model's size: what a fit's own arithmetic loses
_FALLBACK_SHARE = 0.5  # of the tolerance, when a CAD model's own error has used it all
_OF_THE_WIDTH = 5e-3  # of a piece's width: an error that tilts it by about a degree
WIDE_GAP = 0.7  # of the goal: a wider gap leaves a fit too little room


def own_tolerance(pieces: Pieces, tolerance: float) -> float:
    """What the distance from the source triangles to their CAD faces leaves for the fit."""
    left = tolerance - source_error(pieces.source.surface)
    return left if left > 0 else _FALLBACK_SHARE * tolerance


def floors(pieces: Pieces) -> Floats:
    """(C,): the least bound that rounding allows."""
    return _ROUNDING_LEVEL * pieces.source.surface.size + 3 * pieces.rounding


def cell_goals(pieces: Pieces, options: Options) -> Floats:
    """(C,): the tolerance, or what rounding and welding leave within reach."""
    if options.distance is None:
        return np.full(len(pieces.cells), np.inf)
    goals = np.maximum(own_tolerance(pieces, options.distance), floors(pieces))
    if keeps_cad_degrees(pieces.source.surface, options):
        # An error as wide as a thin fillet would wrinkle it, and its own degree costs no patches.
        goals = np.maximum(np.minimum(goals, _OF_THE_WIDTH * pieces.shapes.widths), floors(pieces))
    if options.continuity == "none":
        return goals
    gaps = pieces.source.gaps[pieces.cells.source]
    return np.where(gaps > WIDE_GAP * goals, 2 * gaps + goals, goals)
