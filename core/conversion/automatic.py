"""Automatic quality: a tolerance taken from the model's size, with smooth joins."""

from dataclasses import replace

from ..patchwork.provenance import CadFaces
from ..patchwork.surface import Surface
from .options import AUTOMATIC, Options

AUTOMATIC_SHARE = 1e-4  # of the model's size: below a pixel, however it fills a screen


def source_faces(surface: Surface) -> CadFaces | None:
    """A source's CAD faces. If it is a result itself, its own error adds to the distance."""
    if surface.faces is None or surface.error_bound is None:
        return surface.faces
    return replace(surface.faces, errors=surface.faces.errors + surface.error_bound)


def source_error(surface: Surface) -> float:
    """The measured distance from the patches to the CAD faces that they stand for."""
    faces = source_faces(surface)
    return 0.0 if faces is None else float(faces.errors.max())


def automatic_tolerance(surface: Surface) -> float:
    """A share of the size, on top of what reading a CAD model has used.

    >>> from rtb.core import make_surface
    >>> round(automatic_tolerance(make_surface([[0, 0, 0], [30, 0, 0], [0, 40, 0]])), 9)
    0.005
    """
    return AUTOMATIC_SHARE * (surface.size or 1.0) + source_error(surface)


def is_automatic(surface: Surface, options: Options) -> bool:
    unset = options.degree is None and options.tolerance is None
    return options.tolerance == AUTOMATIC or (unset and surface.faces is not None)


def keeps_cad_degrees(surface: Surface, options: Options) -> bool:
    """Whether it is a CAD model whose patches may stay as they are, so that quality is free."""
    free = surface.faces is not None and options.degree is None and not surface.is_rational
    return free and options.max_degree >= int(surface.degrees.max())


def settled(surface: Surface, options: Options) -> Options:
    """The options with nothing left open: a tolerance is a number, and the continuity is named."""
    if is_automatic(surface, options):
        tolerance = automatic_tolerance(surface)
        return replace(options, tolerance=tolerance, continuity=options.continuity or "g1")
    continuity = options.continuity or ("g1" if keeps_cad_degrees(surface, options) else "c0")
    # A CAD model's patches are our own, so no one counts on getting one back for each.
    return replace(options, continuity=continuity, unfold=surface.faces is not None)
