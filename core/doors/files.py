"""Before step 1 and after step 3: surfaces and CAD assemblies from files, and patches into them.

`main` is the command line, which goes the whole way.
"""

from ..cad.assembly import Assembly, Node, Part
from ..cli import main
from ..formats import CAD_SUFFIXES, STEP_SUFFIXES, for_solver, read_steps, write
from ..formats.cad import read_assembly
from ..patchwork.combining import numbered_apart
from ..patchwork.rims import join_rims

__all__ = [
    "CAD_SUFFIXES",
    "STEP_SUFFIXES",
    "Assembly",
    "Node",
    "Part",
    "for_solver",
    "join_rims",
    "main",
    "numbered_apart",
    "read_assembly",
    "read_steps",
    "write",
]
