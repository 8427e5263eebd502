"""A CAD model part by part: each is converted once, however often it is placed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Steps, within
from ..bezier.basis import lattice
from ..cad.assembly import Assembly, CadFile, Part, flattened, stretches_of
from ..conversion.automatic import source_error
from ..conversion.judging.measures import describe
from ..conversion.options import Options
from ..conversion.report import Report, Result
from ..formats.text import listed, quote
from ..meshing.density import AUTOMATIC_ANGLE, AUTOMATIC_DEFLECTION
from ..meshing.joining import joined_meshes
from ..meshing.mesh import Mesh
from ..patchwork.combining import common_origin
from ..patchwork.surface import Surface
from ..pipeline.building import assembled, build_parts, read_parts_of
from ..pipeline.orders import Built, Order
from ..placement.orientation import placed
from ..workers.child import Failed, announce

_COUNTS = (
    *("patches", "control_points", "unconverged_patches", "folded_patches", "rough_faces"),
    *("open_edges", "non_manifold_edges", "collapsed_edges"),
    *("unwelded_joins", "c1_joins", "g1_joins", "crease_joins"),
)
_DISTANCES = "max_error", "error_bound", "source_error"


@dataclass(frozen=True, eq=False)
class Fitted:
    assembly: Assembly  # its parts hold their results' surfaces
    reports: tuple[Report, ...]  # of the parts
    options: Options | None

    def report(self) -> Report:
        """Of every copy of every part."""
        model, (parts, matrices) = self.assembly, self.assembly.copies()
        report = _total([self.reports[part] for part in parts], matrices)
        if self.options is not None and self.options.distance is not None:
            report = replace(report, tolerance=self.options.distance)
        read = (note for part in model.parts for note in part.surface.notes)
        notes = (*dict.fromkeys((*model.notes, *read)), *_notes(model, self.reports))
        skipped = model.skipped_faces + sum(self.reports[part].skipped_faces for part in parts)
        return replace(report, notes=notes, skipped_faces=skipped)

    def surface(self, with_origin: bool = True) -> Surface:
        """Every copy of every part, in place."""
        surfaces = [part.surface for part in self.assembly.parts]
        whole = self._flattened([replace(surface, origin=None) for surface in surfaces])
        if self.options is None or not with_origin:
            return whole
        copies = [placed(surfaces[p], m) for p, m in zip(*self.assembly.copies(), strict=True)]
        source = self._flattened([surface.original or surface for surface in surfaces])
        return replace(whole, origin=common_origin(copies, source))

    def size(self) -> float:
        """That of `surface()`, which is not made for it."""
        corners = []
        for part, matrix in zip(*self.assembly.copies(), strict=True):
            surface, linear = self.assembly.parts[part].surface, matrix[:3, :3]
            if np.count_nonzero(linear) > 3:  # A box that is turned is larger than its content.
                points = surface.evaluate(lattice(3)).reshape(-1, 3) @ linear.T
            else:
                points = surface.extent @ linear.T
            corners += [points.min(axis=0) + matrix[:3, 3], points.max(axis=0) + matrix[:3, 3]]
        return float(np.linalg.norm(np.ptp(corners, axis=0)))

    def _flattened(self, surfaces: list[Surface]) -> Surface:
        pairs = zip(self.assembly.parts, surfaces, strict=True)
        parts = tuple(replace(part, surface=surface) for part, surface in pairs)
        return flattened(replace(self.assembly, parts=parts))


def fit_assembly(model: CadFile | Assembly, options: Options | None, jobs: int) -> Steps[Fitted]:
    """Without options, the parts as they are read. One that fails is left out, and named."""
    start = 0.0
    if isinstance(model, CadFile) and options and (options.distance or options.max_patches):
        # Those are shared out, by what reading makes of all the parts.
        start = 0.6
        model = yield from within(read_parts_of(model, options.distance, jobs, announce), 0, start)
    orders = _orders(model, options)
    built = yield from within(build_parts(list(orders.values()), jobs, announce), start, 1.0)
    parts: dict[int, Part | Failed] = {}
    for number, each in zip(orders, built, strict=True):
        if isinstance(each, Failed):
            parts[number] = each
        else:
            part: Any = each.part or model.parts[number]
            parts[number] = replace(part, surface=each.surface)
    reports = tuple(each.result.report for each in built if not isinstance(each, Failed))
    return Fitted(assembled(model, parts), reports, options)


def mesh_assembly(
    fitted: Fitted, density: Mapping[str, Any], jobs: int
) -> Steps[tuple[Fitted, Mesh]]:
    """The mesh of `surface()` of what is left. An automatic deflection is that of the whole."""
    model, density = fitted.assembly, dict(density)
    if density["resolution"] is None and density["deflection"] in (None, "auto"):
        density["deflection"] = AUTOMATIC_DEFLECTION * (fitted.size() or 1.0)
        density["angle"] = density["angle"] or AUTOMATIC_ANGLE
    orders = [
        Order(
            part.name,
            part.surface,
            density={**density, "deflection": density["deflection"] and density["deflection"] / s},
            then=_only_mesh,
        )
        for part, s in zip(model.parts, model.stretches().tolist(), strict=True)
    ]
    built = yield from build_parts(orders, jobs, announce)
    parts = {
        n: each if isinstance(each, Failed) else model.parts[n] for n, each in enumerate(built)
    }
    kept = [number for number, each in enumerate(built) if not isinstance(each, Failed)]
    model = assembled(model, parts)
    copies, matrices = model.copies()
    sizes = [len(model.parts[part].surface) for part in copies]
    mesh = joined_meshes([built[kept[p]] for p in copies], matrices, sizes, density["true_uvs"])
    return replace(fitted, assembly=model, reports=tuple(fitted.reports[n] for n in kept)), mesh


def _only_mesh(built: Built) -> Mesh | None:
    return built.mesh


def _described(built: Built) -> Built:
    return replace(built, result=Result(built.surface, describe(built.surface)))


def _orders(model: CadFile | Assembly, options: Options | None) -> dict[int, Order]:
    largest = model.stretches()
    reserves, shares = np.zeros(len(largest)), np.ones(len(largest))
    if isinstance(model, Assembly):
        sizes = np.array([len(part.surface) for part in model.parts])
        shares = sizes / sizes[model.copies()[0]].sum()
        # The report adds the largest bound to the largest source error, whichever parts have them.
        errors = largest * [source_error(part.surface) for part in model.parts]
        if options is not None and errors.max() < (options.distance or 0):
            reserves = errors.max() - errors
    orders = {}
    for number in np.flatnonzero(largest).tolist():
        part: Any = model.parts[number]
        figures = (float(each[number]) for each in (largest, reserves, shares))
        own = options and _for_part(options, *figures)
        source = part.surface if isinstance(part, Part) else part
        orders[number] = Order(part.name, source, options=own, then=None if own else _described)
    return orders


def _for_part(options: Options, stretch: float, reserve: float, share: float) -> Options:
    """Lengths hold for the part's largest copy, and a budget is shared out."""
    distance = options.distance
    return replace(
        options,
        tolerance=(distance - reserve) / stretch if distance else options.tolerance,
        max_size=options.max_size and options.max_size / stretch,
        max_patches=options.max_patches and max(1, int(options.max_patches * share + 1e-6)),
    )


def _total(reports: Sequence[Report], matrices: Floats) -> Report:
    def each(name: str) -> Floats:
        return np.array([getattr(report, name) for report in reports])

    stretches, growth = stretches_of(matrices), np.abs(np.linalg.det(matrices[:, :3, :3]))
    is_closed = all(report.volume is not None for report in reports)
    tolerance = None
    if reports[0].tolerance is not None:
        errors = each("source_error") * stretches
        tolerance = float((each("tolerance") * stretches - errors).max() + errors.max())
    are_elements = all(report.smallest_angle is not None for report in reports)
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
        smallest_angle=float(each("smallest_angle").min()) if are_elements else None,
        crossing_elements=sum(r.crossing_elements or 0 for r in reports) if are_elements else None,
    )


def _notes(assembly: Assembly, reports: Sequence[Report]) -> list[str]:
    """What the conversions added to the reader's notes, each with the parts that it is about."""
    names = defaultdict(list)
    for part, report in zip(assembly.parts, reports, strict=True):
        for note in report.notes:
            if note not in part.surface.notes:
                names[note].append(quote(part.name))
    if len(reports) == 1:
        return list(names)
    return [f"part {listed(parts)}: {note}" for note, parts in names.items()]
