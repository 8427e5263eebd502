"""Trimmed splines that another reader has parsed take the way of CAD faces."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..arrays import Steps, within
from ..errors import RtbError
from ..patchwork.surface import Surface
from .covering import cover_parts
from .kernel.plain import Spline, Stretch, Trimmed
from .kernel.process import run_kernel

_SIZE = 100  # the kernel's own tolerances are lengths, made for models of about this size
_BYTES_A_POINT = 50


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
    with TemporaryDirectory(prefix="rtb-", ignore_cleanup_errors=True) as scratch:
        sewing = run_kernel("trimmed", request, Path(scratch), _BYTES_A_POINT * sum(map(len, nets)))
        part = yield from within(sewing, 0.0, 0.5)
    tolerances = None if tolerance is None else np.array([scale * tolerance])
    (covered,) = yield from within(cover_parts([part], tolerances), 0.5, 1.0)
    notes = [f"skipped {names[face]}: {cause}" for face, cause in sorted(covered.failures)]
    if covered.surface is None:
        raise RtbError("; ".join(["none of its surfaces is usable", *notes[:5]]))
    surface = covered.surface.transformed(np.diag([1 / scale] * 3 + [1]))
    assert surface.faces is not None
    return replace(
        surface, groups=surface.faces.numbers, group_names=tuple(names), notes=tuple(notes)
    )
