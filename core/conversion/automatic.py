"""Automatic quality: a tolerance taken from the model's size, with smooth joins."""

from ..patchwork.surface import Surface
from .options import AUTOMATIC, DEFAULT_DEGREE, Options

AUTOMATIC_SHARE = 1e-4  # of the model's size


def source_error(surface: Surface) -> float:
    """The measured distance from the patches to the CAD faces that they stand for."""
    return 0.0 if surface.faces is None else float(surface.faces.errors.max())


def automatic_tolerance(surface: Surface) -> float:
    """A share of the size, on top of what reading a CAD model has used."""
    return AUTOMATIC_SHARE * (surface.size or 1.0) + source_error(surface)


def is_automatic(surface: Surface, options: Options) -> bool:
    unset = options.degree is None and options.tolerance is None
    return options.tolerance == AUTOMATIC or (unset and surface.faces is not None)


def settled(surface: Surface, options: Options) -> Options:
    """The options with nothing left open: a tolerance is a number, and the continuity is named."""
    if is_automatic(surface, options):
        tolerance = automatic_tolerance(surface)
        return Options(
            **vars(options) | dict(tolerance=tolerance, continuity=options.continuity or "g1")
        )
    degree = options.degree or (DEFAULT_DEGREE if options.tolerance is None else None)
    return Options(**vars(options) | dict(degree=degree, continuity=options.continuity or "c0"))  # noqa: C408
