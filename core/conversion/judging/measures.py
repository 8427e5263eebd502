"""The figures that describe any surface, converted or not."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...bezier.evaluation import Sampler
from ...errors import RtbError
from ...patchwork.gaps import count_unwelded
from ...patchwork.integrals import area
from ...patchwork.shells import find_shells
from ...patchwork.smoothness import classify, kinks
from ...patchwork.surface import Surface
from ...patchwork.welding import welded
from ..fitting.degrees import count_control_points
from ..proofs.folds import folded_patches
from ..report import Report

_CENTRE = Sampler(np.full((1, 2), 1 / 3))
_CLOSE_LOOKS = 64  # joins: the sparse samples rank the worst one among so many
_NEGLIGIBLE = 1e-9  # of the model's size: a coordinate that is printed as 0
_NO_VOLUME = 1e-12  # of a cube of the model's size: rounding


def close_look(
    surface: Surface, joins: Ints, angles: Floats, samples: int, blur: Floats | None
) -> tuple[Ints, Floats]:
    """The joins whose `angles` are worst, and their kinks when sampled eight times as densely."""
    worst = joins[np.argsort(-angles)[:_CLOSE_LOOKS]]
    return worst, kinks(surface, worst, 8 * samples - 7, blur)


def largest_kink(
    surface: Surface,
    joins: Ints,
    samples: int,
    glance: int | None = None,
    blur: Floats | None = None,
) -> float:
    """In degrees. The joins for the close look are chosen by `glance` samples, or by `samples`."""
    angles = kinks(surface, joins, glance or samples, blur)
    return float(close_look(surface, joins, angles, samples, blur)[1].max(initial=0))


def where(surface: Surface, patches: Bools, shift: Floats | float = 0.0) -> str:
    """Words that lead to the first of these patches, on a surface that was moved by -shift."""
    first = int(np.argmax(patches))
    (batch,) = surface.select(np.array([first]))
    centre = _CENTRE.points(batch.points, batch.weights)[:, 0, 0] + shift
    centre[np.abs(centre) < _NEGLIGIBLE * surface.size] = 0
    words = f"the first is patch {first}, near ({', '.join(f'{x:.4g}' for x in centre)})"
    if surface.faces is not None and surface.faces.numbers[first] >= 0:
        words += f", on CAD face {surface.faces.numbers[first]}"
    return words


def measure(surface: Surface, smooth: Bools, c1: Bools, kink: float, unwelded: int) -> Report:
    """The report of a surface that is its own source, with its joins' kinds given."""
    topology = surface.topology
    notes = list(surface.notes)
    if unwelded:
        notes.append(
            f"{unwelded} of the source's joins could not be welded and stay open: the edges lie "
            "a little apart, or follow one curve with parameters too different for this tolerance"
        )
    shells = find_shells(surface)
    outer = shells.volumes[shells.containers < 0]
    if shells.closed.all() and (outer < -_NO_VOLUME * surface.size**3).all():
        notes.append("the surface is closed and its front faces inward, as in the source")
    return Report(
        patches=len(surface),
        control_points=count_control_points(topology, surface.degrees),
        lowest_degree=int(surface.degrees.min()),
        highest_degree=int(surface.degrees.max()),
        max_error=0.0,
        error_bound=0.0,
        tolerance=None,
        tolerance_met=True,
        open_edges=int(topology.open.sum()),
        non_manifold_edges=int((topology.valence > 2).sum()),
        collapsed_edges=int(topology.collapsed.sum()),
        unwelded_joins=unwelded,
        c1_joins=int(c1.sum()),
        g1_joins=int((smooth & ~c1).sum()),
        crease_joins=int((~smooth).sum()),
        max_kink_degrees=kink,
        area=area(surface),
        volume=shells.volume,
        unconverged_patches=0,
        notes=tuple(notes),
        source_error=0.0 if surface.faces is None else float(surface.faces.errors.max()),
        skipped_faces=0 if surface.faces is None else surface.faces.skipped,
        rough_faces=0 if surface.faces is None else surface.faces.rough,
    )


def describe(surface: Surface) -> Report:
    """The report of a surface as it is, with no fit and so no error.

    >>> from rtb.core import make_surface
    >>> report = describe(make_surface([[0, 0, 0], [2, 0, 0], [0, 1, 0]]))
    >>> round(report.area, 9), report.open_edges, report.folded_patches
    (1.0, 3, 0)
    """
    if not isinstance(surface, Surface):
        kind = type(surface).__name__
        raise RtbError(f"describe takes a Surface, such as result.surface, not {kind}")
    closed = welded(surface)
    smoothness = classify(closed)
    kink = float(smoothness.kinks[smoothness.smooth].max(initial=0))
    report = measure(closed, smoothness.smooth, smoothness.c1, kink, count_unwelded(closed))
    folded = folded_patches(surface)
    if surface.origin is not None and surface.origin.folded is not None:
        folded |= surface.origin.folded
    notes = report.notes
    if folded.any():
        notes += (f"{int(folded.sum())} of the patches may fold ({where(surface, folded)})",)
    return replace(
        report,
        patches=len(surface),
        control_points=count_control_points(surface.topology, surface.degrees),
        folded_patches=int(folded.sum()),
        notes=notes,
    )
