"""Trimmed splines that another reader has parsed take the way of CAD faces."""

from dataclasses import replace

import numpy as np

from ..arrays import Steps, within
from ..errors import RtbError
from ..patchwork.surface import Surface
from ..workers.pool import patience_for, run_apart
from .covering import cover_parts
from .kernel.loading import kernel
from .kernel.plain import Part, Spline, Stretch, Trimmed

_SIZE = 100  # the kernel's own tolerances are lengths, made for models of about this size
_SECONDS, _SECONDS_A_POINT = 60.0, 1e-3  # of patience, far more than sewing takes


def trimmed_patches(
    splines: list[Spline],
    loops: list[list[list[Stretch]]],
    names: list[str],
    tolerance: float | None,
) -> Steps[Surface]:
    """The sewn surfaces. Groups are the splines' numbers, and UVs their parameters."""
    nets = [np.array(spline["points"]) for spline in splines]
    size = np.ptp(np.concatenate(nets), axis=0).max() or 1.0
    scale = 2.0 ** np.round(np.log2(_SIZE / size))
    request = [
        Trimmed(spline={**spline, "points": (scale * net).tolist()}, loops=own)
        for spline, net, own in zip(splines, nets, loops, strict=True)
    ]
    patience = patience_for(_SECONDS + _SECONDS_A_POINT * sum(map(len, nets)))
    part = yield from within(run_apart(_sewn, request, patience), 0.0, 0.5)
    tolerances = None if tolerance is None else np.array([scale * tolerance])
    (covered,) = yield from within(cover_parts([part], tolerances), 0.5, 1.0)
    notes = [f"skipped {names[face]}: {cause}" for face, cause in sorted(covered.failures)]
    notes += [f"{names[face]} is only rough: {cause}" for face, cause in sorted(covered.rough)]
    if covered.surface is None:
        raise RtbError("; ".join(["none of its surfaces is usable", *notes[:5]]))
    surface = covered.surface.transformed(np.diag([1 / scale] * 3 + [1]))
    assert surface.faces is not None
    maps = surface.faces.maps and replace(surface.faces.maps, textured=True)
    return replace(
        surface,
        groups=surface.faces.numbers,
        group_names=tuple(names),
        notes=tuple(notes),
        faces=replace(surface.faces, maps=maps),
    )


def _sewn(surfaces: list[Trimmed]) -> Steps[Part]:
    yield 0.0
    with kernel():
        from .kernel.trimmed import sew_trimmed

        return sew_trimmed(surfaces)
