"""A CAD model part by part: each is converted once, however often it is placed."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Steps
from ..cad.assembly import Assembly, flattened
from ..conversion.automatic import source_error
from ..conversion.conversion import convert_steps
from ..conversion.measures import describe
from ..conversion.options import Options
from ..conversion.report import Report, Result
from ..errors import RtbError
from ..formats.text import listed, quote
from ..patchwork.combining import common_origin
from ..patchwork.surface import Surface
from ..placement.orientation import placed
from .jobs import Done, Failed, run_all

_COUNTS = (
    *("patches", "control_points", "unconverged_patches", "folded_patches", "rough_faces"),
    *("open_edges", "non_manifold_edges", "collapsed_edges"),
    *("unwelded_joins", "c1_joins", "g1_joins", "crease_joins"),
)
_DISTANCES = "max_error", "error_bound", "source_error"


def fit(task: tuple[Surface, Options | None]) -> Steps[Result]:
    """Without options, the surface as it is."""
    surface, options = task
    if options is None:
        return Result(surface, describe(surface))
    return (yield from convert_steps(surface, options))


def fit_assembly(assembly: Assembly, options: Options | None, jobs: int) -> Steps[Result]:
    """The result holds every copy of every part, in place."""
    source = flattened(assembly)
    standing = [node.part >= 0 for node in assembly.nodes]
    parts = [node.part for node in assembly.nodes if node.part >= 0]
    matrices = assembly.world_matrices()[standing]
    stretches = _stretches(matrices)
    results = yield from _fit_parts(assembly, parts, stretches, options, jobs)
    report = _total([results[part].report for part in parts], matrices, stretches)
    if options is not None and options.distance is not None:
        report = replace(report, tolerance=options.distance)
    assert source.faces is not None
    notes = (*source.notes, *_notes(assembly, results))
    report = replace(report, notes=notes, skipped_faces=source.faces.skipped)
    if options is None:
        return Result(source, report)

    fitted = [
        replace(part, surface=replace(results[number].surface, origin=None))
        if number in results
        else part
        for number, part in enumerate(assembly.parts)
    ]
    whole = flattened(replace(assembly, parts=tuple(fitted)))
    copies = [placed(results[p].surface, m) for p, m in zip(parts, matrices, strict=True)]
    return Result(replace(whole, origin=common_origin(copies, source)), report)


def _stretches(matrices: Floats) -> Floats:
    """(N,): by how much each placing can lengthen a distance. Rounding in a turn does not count."""
    stretches = np.linalg.norm(matrices[:, :3, :3], 2, axis=(1, 2))
    return np.where(np.abs(stretches - 1) < 1e-12, 1.0, stretches)


def _fit_parts(
    assembly: Assembly, parts: list[int], stretches: Floats, options: Options | None, jobs: int
) -> Steps[dict[int, Result]]:
    sizes = np.array([len(part.surface) for part in assembly.parts])
    largest = np.zeros(len(sizes))
    np.maximum.at(largest, parts, stretches)
    # The largest come first, so that no worker is left alone with one at the end.
    order = sorted(set(parts), key=lambda part: (-sizes[part], part))
    shares = sizes / sizes[parts].sum()
    # The report adds the largest bound to the largest source error, whichever parts have them.
    errors = largest * [source_error(part.surface) for part in assembly.parts]
    reserves = errors.max() - errors
    if options is None or errors.max() >= (options.distance or 0):
        reserves[:] = 0
    tasks = [
        (
            assembly.parts[p].surface,
            options and _for_part(options, float(largest[p]), float(reserves[p]), shares[p]),
        )
        for p in order
    ]
    reached = np.r_[0, np.cumsum(sizes[order])] / sizes[order].sum()
    results: dict[int, Result] = {}
    with closing(run_all(fit, tasks, jobs)) as events:
        for event in events:
            if isinstance(event, Failed):
                name = assembly.parts[order[len(results)]].name
                raise RtbError(f"part {quote(name)}: {event.cause}")
            if isinstance(event, Done):
                results[order[len(results)]] = event.value
            else:
                yield float(np.interp(event, np.arange(len(reached)), reached))
    return results


def _for_part(options: Options, stretch: float, reserve: float, share: float) -> Options:
    """Lengths hold for the part's largest copy, and a budget is shared out."""
    distance = options.distance
    return replace(
        options,
        tolerance=(distance - reserve) / stretch if distance else options.tolerance,
        max_size=options.max_size and options.max_size / stretch,
        max_patches=options.max_patches and max(1, int(options.max_patches * share + 1e-6)),
    )


def _total(reports: Sequence[Report], matrices: Floats, stretches: Floats) -> Report:
    def each(name: str) -> Floats:
        return np.array([getattr(report, name) for report in reports])

    growth = np.abs(np.linalg.det(matrices[:, :3, :3]))
    is_closed = all(report.volume is not None for report in reports)
    tolerance = None
    if reports[0].tolerance is not None:
        errors = each("source_error") * stretches
        tolerance = float((each("tolerance") * stretches - errors).max() + errors.max())
    return replace(
        reports[0],
        **{name: each(name).sum().item() for name in _COUNTS},
        **{name: (each(name) * stretches).max().item() for name in _DISTANCES},
        lowest_degree=int(each("lowest_degree").min()),
        highest_degree=int(each("highest_degree").max()),
        tolerance=tolerance,
        tolerance_met=bool(each("tolerance_met").all()),
        max_kink_degrees=float(each("max_kink_degrees").max()),
        area=float(each("area") @ growth ** (2 / 3)),
        volume=float(each("volume") @ growth) if is_closed else None,
    )


def _notes(assembly: Assembly, results: dict[int, Result]) -> list[str]:
    """What the conversions added to the reader's notes, each with the parts that it is about."""
    names = defaultdict(list)
    for number, result in sorted(results.items()):
        part = assembly.parts[number]
        for note in result.report.notes:
            if note not in part.surface.notes:
                names[note].append(quote(part.name))
    if len(results) == 1:
        return list(names)
    return [f"part {listed(parts)}: {note}" for note, parts in names.items()]
