"""Step 3: a result lives in a host, which stores it as flat arrays and moves and scales it.

Lengths stay those of the host's world, whatever matrix an object has.
"""

from ..hosted.flat import FlatMesh, check_range, flat_mesh
from ..hosted.keeping import Stored
from ..hosted.origins import box_of, own_origin, with_rounding
from ..patchwork.packing import unpack
from ..placement.applied import affine_between, next_offset, snapped
from ..placement.orientation import placed
from ..placement.scaling import covering_stretch, same_stretch, scales_of, stretch_of

__all__ = [
    "FlatMesh",
    "Stored",
    "affine_between",
    "box_of",
    "check_range",
    "covering_stretch",
    "flat_mesh",
    "next_offset",
    "own_origin",
    "placed",
    "same_stretch",
    "scales_of",
    "snapped",
    "stretch_of",
    "unpack",
    "with_rounding",
]
