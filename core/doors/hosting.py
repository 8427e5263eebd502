"""Step 3: a result lives in a host, which stores it as flat arrays and moves and scales it.

Lengths stay those of the host's world, whatever matrix an object has.
"""

from ..patchwork.packing import pack, unpack
from ..placement.applied import affine_between, next_offset, snapped
from ..placement.orientation import placed
from ..placement.scaling import covering_stretch, same_stretch, scales_of, stretch_of

__all__ = [
    "affine_between",
    "covering_stretch",
    "next_offset",
    "pack",
    "placed",
    "same_stretch",
    "scales_of",
    "snapped",
    "stretch_of",
    "unpack",
]
