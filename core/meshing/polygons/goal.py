"""What a density means for a mesh by faces."""

from dataclasses import dataclass

import numpy as np

from ...patchwork.surface import Surface
from ..density import AUTOMATIC_DEFLECTION, Density

STEEPEST = np.radians(60)  # between a triangle and its corners' normals, however slight it is
_WIDEST = np.radians(100)  # between neighbours, if no angle is given: a hole keeps four sides
_SAMPLES = 8  # intervals on a patch's side, at automatic density


@dataclass(frozen=True)
class Goal:
    deflection: float
    angle: float  # radians, between neighbours; finite
    slight: float  # as in `Density`
    samples: int  # intervals on a side, so that straight lines between them do for the border

    @property
    def border_sag(self) -> float:
        """At samples, which may miss the very top."""
        return 0.96 * self.deflection


def goal_of(density: Density, surface: Surface) -> Goal:
    finer = np.sqrt(AUTOMATIC_DEFLECTION * surface.size / density.deflection)
    samples = _SAMPLES * int(np.clip(np.rint(finer / 2), 1, 8))
    return Goal(density.deflection, min(density.angle, _WIDEST), density.slight, samples)
