"""What is asked of the elements, and the lengths that follow from it."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from ..arrays import Floats

_WIDEST_TURN = np.radians(46)  # of a side or of the normal along it: eight elements make a circle
ROOMY_TURN = np.radians(100)  # where that is too dear: one row covers a fillet
_ARC_ERROR = 3.0  # of an element, over that of the best polynomial on an arc of its length
_HIGHEST = 10  # degree of a fit: it reaches rounding on an element that turns so little


@dataclass(frozen=True)
class Demands:
    angle: float  # the least, in radians
    max_size: float  # of a side, along its curve; may be infinite
    order: int  # of the elements that a conversion will make of these
    distance: float  # that the conversion may add; may be infinite
    budget: int  # the most elements

    @property
    def degree(self) -> int:
        """Of the fit. One above the order leaves most of the error to the conversion's proof."""
        return min(max(self.order + 1, 3), _HIGHEST)

    @property
    def reduced(self) -> int:
        return min(self.order, self.degree)

    def sizes_for(self, radii: Floats, turn: float = _WIDEST_TURN) -> Floats:
        """The longest side that follows a bend, and turns by no more than the angle.

        At degree n, an arc of the angle a is missed by about 2 (a / 4)^(n + 1) / (n + 1)! radii.
        """
        power = self.reduced + 1
        turns = 4 * (self.distance / radii * factorial(power) / 2 / _ARC_ERROR) ** (1 / power)
        return np.minimum(turns, turn) * radii
