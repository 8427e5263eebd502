"""Before step 1 and after step 3: surfaces and CAD assemblies from files, and patches into them.

`main` is the command line, which goes the whole way.
"""

from ..cad.assembly import Assembly, Curve, Node, Part
from ..cli import main
from ..formats import CAD_SUFFIXES, STEP_SUFFIXES, for_solver, read_steps, write
from ..formats.cad import cad_stem, expect_cad, is_cad, open_cad
from ..patchwork.combining import numbered_apart
from ..patchwork.rims import join_rims
from ..pipeline.building import build_parts
from ..pipeline.orders import Order
from ..workers.child import Failed
from ..workers.pool import stop_workers

__all__ = [
    "CAD_SUFFIXES",
    "STEP_SUFFIXES",
    "Assembly",
    "Curve",
    "Failed",
    "Node",
    "Order",
    "Part",
    "build_parts",
    "cad_stem",
    "expect_cad",
    "for_solver",
    "is_cad",
    "join_rims",
    "main",
    "numbered_apart",
    "open_cad",
    "read_steps",
    "stop_workers",
    "write",
]
