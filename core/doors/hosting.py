"""Step 3: a result lives in a host, which stores it, moves and scales it, and reloads its model.

Lengths stay those of the host's world, whatever matrix an object has.
"""

from ..hosted.compact import expanded
from ..hosted.faces import same_faces, shift_of_piece, whole_shells
from ..hosted.flat import FlatMesh, check_range, edge_keys, flat_mesh
from ..hosted.grids import on_grids
from ..hosted.keeping import Keeper, Kept, Stored, stored_source
from ..hosted.matching import matched
from ..hosted.origins import box_of, own_origin, translation, with_rounding
from ..hosted.poses import carried, same_place, shared_view
from ..hosted.tree import (
    CURVE,
    GROUP,
    PART,
    Entry,
    arranged,
    as_plain,
    entries_of,
    from_plain,
    model_matrices,
    rest_matrix,
    tree_boxes,
    with_group_origins,
)
from ..meshing.righting import righted_as_drawn
from ..patchwork.combining import subset
from ..patchwork.packing import unpack
from ..placement.applied import affine_between, next_offset, snapped
from ..placement.orientation import placed
from ..placement.scaling import covering_stretch, same_stretch, scales_of, stretch_of

__all__ = [
    "CURVE",
    "GROUP",
    "PART",
    "Entry",
    "FlatMesh",
    "Keeper",
    "Kept",
    "Stored",
    "affine_between",
    "arranged",
    "as_plain",
    "box_of",
    "carried",
    "check_range",
    "covering_stretch",
    "edge_keys",
    "entries_of",
    "expanded",
    "flat_mesh",
    "from_plain",
    "matched",
    "model_matrices",
    "next_offset",
    "on_grids",
    "own_origin",
    "placed",
    "rest_matrix",
    "righted_as_drawn",
    "same_faces",
    "same_place",
    "same_stretch",
    "scales_of",
    "shared_view",
    "shift_of_piece",
    "snapped",
    "stored_source",
    "stretch_of",
    "subset",
    "translation",
    "tree_boxes",
    "unpack",
    "whole_shells",
    "with_group_origins",
    "with_rounding",
]
