"""How fine a mesh is to be: what a caller asks for, or what the model's size suggests."""

from dataclasses import dataclass

import numpy as np

from ..checks import check_positive
from ..errors import RtbError
from ..patchwork.surface import Surface

AUTOMATIC_DEFLECTION = 5e-4  # of the model's size: a ball gets about 60 segments round
AUTOMATIC_ANGLE = 20.0  # degrees: however small a hole is, it gets about 20 segments


@dataclass(frozen=True)
class Density:
    deflection: float
    angle: float = np.inf  # radians, between neighbouring triangles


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
    if deflection is None or deflection == "auto":
        deflection = AUTOMATIC_DEFLECTION * (surface.size or 1.0)
        angle = angle or AUTOMATIC_ANGLE
    return Density(check_positive(deflection, "deflection"), float(np.radians(angle or np.inf)))
