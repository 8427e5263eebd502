"""Rational Bézier triangles to polynomial ones, in numpy and scipy.

The names below are the public interface. Everything in the sub-packages may change.
"""

from .errors import ConvergenceError, RtbError
from .patchwork.builder import make_surface
from .patchwork.surface import Surface

__all__ = ["ConvergenceError", "RtbError", "Surface", "make_surface"]
