"""Step 2: surfaces become polynomial patches with a `Report`, and those become a `Mesh`.

Surfaces that share rims go through both together. A report can be brought up to date afterwards.
"""

from ..conversion.judging.remeasuring import judged_again, remeasured, scaled, with_folds
from ..conversion.options import Options
from ..conversion.report import Report, Result
from ..conversion.together import convert_together, rim_groups
from ..meshing.mesh import unstretched
from ..meshing.tessellation import MAX_RESOLUTION
from ..meshing.together import moved, tessellate_together

__all__ = [
    "MAX_RESOLUTION",
    "Options",
    "Report",
    "Result",
    "convert_together",
    "judged_again",
    "moved",
    "remeasured",
    "rim_groups",
    "scaled",
    "tessellate_together",
    "unstretched",
    "with_folds",
]
