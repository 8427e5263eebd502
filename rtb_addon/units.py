"""Lengths in the scene's units."""

from math import ceil, floor, log10

from bpy.types import Scene

from .settings import plain

# Blender's own wording ends at micrometres, and errors go far below them.
_METRES = {
    "METRIC": (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9)),
    "IMPERIAL": (("in", 0.0254), ("thou", 0.0254e-3), ("µin", 0.0254e-6)),
}


def metres_a_unit(scene: Scene) -> float:
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else float(plain(units.scale_length))


def length_text(length: float, scene: Scene, like: float | None = None, up: bool = False) -> str:
    """Three digits, in the unit that suits `like`, which by default is the length itself.

    A bound is rounded `up`, so that what is shown is still a bound.
    """
    choices = _METRES.get(scene.unit_settings.system)
    if choices is None:
        return _digits(length, up)
    scale = metres_a_unit(scene)
    metres = scale * (length if like is None else like)
    # Rounding errors lie below every unit, and read best as a power of ten of the first.
    last = choices[-1] if metres >= 1e-3 * choices[-1][1] else choices[0]
    name, size = next((unit for unit in choices if metres >= 0.9995 * unit[1]), last)
    return f"{_digits(length * scale / size, up)} {name}"


def _digits(value: float, up: bool) -> str:
    if up and value > 0:
        step = 10.0 ** (floor(log10(value)) - 2)
        value = ceil(value / step) * step
    return f"{float(f'{value:.3g}'):g}"
