"""Convert surfaces that share rims as one, and hand each its part of the result.

A rim is fitted and split once, so its neighbours agree on it to the bit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Ints, Steps
from ..patchwork.combining import owners_of, subset
from ..patchwork.rims import join_rims
from ..patchwork.surface import Surface
from ..patchwork.topology import components
from ..patchwork.welding import welded, with_new_creases
from .conversion import convert_steps
from .judging.remeasuring import remeasured
from .options import Options
from .report import Result

_BOX_MARGIN = 0.1  # of a surface's size: its box holds only samples


def rim_groups(surfaces: Sequence[Surface]) -> tuple[Ints, Ints]:
    """Two labels (N,) a surface: equal for those that share rims, and for those that nearly do."""
    shared, nearly = [np.zeros((0, 2), np.intp)], []
    for members in _neighbourhoods(surfaces):
        some = [surfaces[member] for member in members]
        owners, (whole, missed) = members[owners_of(some)], _as_one(some)
        nearly.append(owners[missed // 3])
        if (cut := welded(whole)) is not whole:
            whole, owners = cut, owners[cut.source]
        topology = whole.topology
        first = topology.owners[topology.edges.ravel()] // 3
        shared.append(np.column_stack([np.repeat(owners, 3), owners[first]]))
    return (
        components(len(surfaces), *np.concatenate(shared).T),
        components(len(surfaces), *np.concatenate(shared + nearly).T),
    )


def convert_together(surfaces: Sequence[Surface], options: Options) -> Steps[list[Result]]:
    """A result for each surface. The tolerance counts as met only if it is met for all."""
    if len(surfaces) == 1:
        return [(yield from convert_steps(surfaces[0], options))]
    whole = yield from convert_steps(replace(_as_one(surfaces)[0], notes=()), options)
    owners, results = owners_of(surfaces)[whole.surface.source], []
    for number, given in enumerate(surfaces):
        part = subset(whole.surface, np.flatnonzero(owners == number))
        assert part.origin is not None and part.original is not None
        # Putting them together merged groups of one name.
        own = {"group_names": given.group_names, "notes": given.notes}
        original = replace(part.original, groups=given.groups, **own)  # type: ignore[arg-type]
        origin = replace(part.origin, original=original)
        part = replace(part, groups=given.groups[part.source], origin=origin, **own)  # type: ignore[arg-type]
        report = replace(whole.report, notes=(*given.notes, *whole.report.notes))
        results.append(Result(part, remeasured(report, part)))
        yield 1.0
    return results


def _neighbourhoods(surfaces: Sequence[Surface]) -> list[Ints]:
    """Sets of two or more open surfaces whose boxes overlap."""
    found = {n: s for n, s in enumerate(surfaces) if s.faces is None and s.topology.open.any()}
    chosen = np.array(list(found))
    if len(chosen) < 2:
        return []
    margins = _BOX_MARGIN * np.array([[surface.size] for surface in found.values()])
    low, high = np.stack([surface.extent for surface in found.values()], axis=1)
    overlap = ((low - margins)[:, None] <= high + margins).all(axis=2)
    labels = components(len(chosen), *np.nonzero(overlap & overlap.T))
    return [chosen[labels == label] for label in np.flatnonzero(np.bincount(labels) > 1)]


def _as_one(surfaces: Sequence[Surface]) -> tuple[Surface, Ints]:
    """The surfaces joined at their rims, and the pairs of sides (M, 2) that could not be."""
    rims = join_rims(surfaces)
    whole = rims.whole
    if whole.creases is not None:
        whole = with_new_creases(whole, np.isin(np.arange(3 * len(whole)), rims.joined))
    if len(rims.missed):
        # They may follow one curve at different speeds. Welding closes that, where it finds the
        # joins by position.
        loose = replace(whole, known_topology=None)
        cut, kept = welded(loose).topology, whole.topology
        same_joins = (loose.topology.valence > 1).sum() == (kept.valence > 1).sum()
        if same_joins and cut is not loose.topology:
            return loose, rims.missed
    return whole, rims.missed
