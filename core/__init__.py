"""Rational Bézier triangles to polynomial ones, in numpy and scipy.

The names below are the public interface. Everything in the sub-packages may change.
"""

from .conversion.conversion import convert
from .conversion.judging.measures import describe
from .conversion.pair import approximate_c1_pair
from .conversion.report import Report, Result
from .errors import ConvergenceError, RtbError
from .formats import read, write
from .meshing.mesh import Mesh
from .meshing.tessellation import tessellate
from .method.approximation import approximate, approximate_curve
from .patchwork.builder import make_surface
from .patchwork.surface import Surface

__all__ = [
    "ConvergenceError",
    "Mesh",
    "Report",
    "Result",
    "RtbError",
    "Surface",
    "approximate",
    "approximate_c1_pair",
    "approximate_curve",
    "convert",
    "describe",
    "make_surface",
    "read",
    "tessellate",
    "write",
]
