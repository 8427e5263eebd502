"""What a conversion gives back."""

from dataclasses import asdict, dataclass
from typing import Any

from ..patchwork.surface import Surface


@dataclass(frozen=True)
class Report:
    """The figures of a surface. Lengths are in the surface's own units."""

    patches: int
    control_points: int  # shared ones counted once
    lowest_degree: int
    highest_degree: int
    max_error: float  # the largest distance found between source and result
    error_bound: float  # proven: no distance at equal parameters is larger
    tolerance: float | None
    tolerance_met: bool  # with g1 and c1 the angle too; true when no tolerance was asked for
    open_edges: int
    non_manifold_edges: int
    collapsed_edges: int
    unwelded_joins: int  # the source's edges touch there, but not at equal parameters
    # Joins by what the source is across them; each join is in exactly one count.
    c1_joins: int
    g1_joins: int
    crease_joins: int
    max_kink_degrees: float  # over the c1 and g1 joins
    area: float
    volume: float | None  # None unless closed
    unconverged_patches: int
    notes: tuple[str, ...]  # warnings, in plain words
    folded_patches: int = 0  # not proven free of folds
    source_error: float = 0.0  # measured: from the source triangles to the CAD faces
    skipped_faces: int = 0  # CAD faces that are missing; the notes name them
    rough_faces: int = 0  # CAD faces that are there only roughly; `source_error` covers them
    # Of a solver's elements; None for other results.
    smallest_angle: float | None = None  # the sharpest corner, in degrees
    crossing_elements: int | None = None  # that cut another of their solid, curved or taken flat

    def as_dict(self) -> dict[str, Any]:
        """The report in JSON's types."""
        return {**asdict(self), "notes": list(self.notes)}


@dataclass(frozen=True)
class Result:
    surface: Surface
    report: Report
