"""How fine a mesh is to be: what a caller asks for, or what the model's size suggests."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_positive
from ..errors import RtbError
from ..patchwork.surface import Surface

AUTOMATIC_DEFLECTION = 5e-4  # of the model's size: a ball gets about 60 segments round
AUTOMATIC_ANGLE = 20.0  # degrees: however small a hole is, it gets about 20 segments
AIM = 0.92  # of the deflection and of the angle, for polygons: curvature is only sampled
_SLIGHT = 1 / 50  # of the deflection, and at most of the automatic one


@dataclass(frozen=True)
class Density:
    deflection: float
    angle: float  # radians, between neighbouring triangles; may be infinite
    slight: float  # a triangle that strays less need not keep the angle, or a cusp would never end

    @property
    def remedy(self) -> str:
        """For a mesh that would be too large."""
        return "raise the deflection" + (" or the angle" if self.angle < np.inf else "")


def is_automatic(surface: Surface) -> bool:
    """Whether the surface gets automatic density where a caller names none."""
    return surface.faces is not None or (surface.origin is not None and surface.origin.automatic)


def chosen_density(
    surface: Surface, deflection: float | str | None, angle: float | None
) -> Density:
    if isinstance(deflection, str) and deflection != "auto":
        raise RtbError(f'deflection must be a positive number or "auto", not {deflection!r}')
    if angle is not None and check_positive(angle, "angle") > 180:
        raise RtbError(f"angle must be at most 180 degrees, not {angle!r}")
    automatic = AUTOMATIC_DEFLECTION * (surface.size or 1.0)
    if deflection is None or deflection == "auto":
        # A body is meshed as finely as it would be in its part: a chip has hundreds of balls.
        deflection = automatic * (surface.faces.part_ratio if surface.faces else 1.0)
        angle = angle or AUTOMATIC_ANGLE
    length = check_positive(deflection, "deflection")
    return Density(length, float(np.radians(angle or np.inf)), _SLIGHT * min(length, automatic))


def turning_density(surface: Surface, resolution: int) -> Density:
    """So many segments for a quarter turn, where no patch edges are there to be counted."""
    angle = np.pi / 2 / (resolution - 0.01) / AIM
    return Density(
        surface.size or 1.0, angle, _SLIGHT * AUTOMATIC_DEFLECTION * (surface.size or 1.0)
    )
