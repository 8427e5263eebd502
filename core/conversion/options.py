"""The settings of a conversion, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..checks import check_alpha, check_constraints, check_count, check_degree, check_positive
from ..errors import RtbError
from ..limits import MAX_PATCHES

CONTINUITIES = ("none", "c0", "g1", "c1")
AUTOMATIC = "auto"
DEFAULT_DEGREE = 5
# The default budget, on top of the source's own patches. The C1 solver is the slower one.
ADDED_PATCHES, ADDED_C1_PATCHES = 50_000, 20_000
MOST_MIN_ANGLE = 30.0  # degrees: above it, Delaunay refinement need not end


def check_min_angle(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise RtbError(f"min_angle must be a number of degrees, not {value!r}")
    if not 0 < float(value) <= MOST_MIN_ANGLE:
        raise RtbError(
            f"min_angle must be above 0 and at most {MOST_MIN_ANGLE:g} degrees, not {value!r}"
        )
    return float(value)


@dataclass(frozen=True)
class Options:
    degree: int | None = None
    tolerance: float | str | None = None  # a length, or "auto"
    max_degree: int = 14
    continuity: str | None = None  # "c0", or "g1" with automatic quality
    angle: float = 0.1
    alpha: Sequence[float] = (-0.5, -0.5, -0.5)
    constraints: Sequence[int] | None = None
    max_patches: int | None = None
    max_size: float | None = None  # the longest that a patch's side may be
    valid_elements: bool = False  # refine until solvers accept every patch
    unfold: bool = False  # refine until no patch folds, also without a tolerance
    min_angle: float | None = None  # degrees: lay out well-shaped elements, which are also valid

    def __post_init__(self) -> None:
        if self.degree is not None:
            check_degree(self.degree)
        if isinstance(self.tolerance, str):
            if self.tolerance != AUTOMATIC:
                raise RtbError(
                    f"tolerance must be a positive number or {AUTOMATIC!r}, not {self.tolerance!r}"
                )
        elif self.tolerance is not None:
            check_positive(self.tolerance, "tolerance")
        if self.max_size is not None:
            check_positive(self.max_size, "max_size")
        if self.min_angle is not None:
            check_min_angle(self.min_angle)
            object.__setattr__(self, "valid_elements", True)
            # Splitting for the sake of normals would spoil the angles, and solvers need none.
            object.__setattr__(self, "continuity", self.continuity or "c0")
        if self.max_patches is not None:
            check_count(self.max_patches, "max_patches", MAX_PATCHES)
        check_degree(self.max_degree, "max_degree")
        check_positive(self.angle, "angle")
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        if self.continuity is not None and self.continuity not in CONTINUITIES:
            raise RtbError(
                f"continuity must be one of {', '.join(CONTINUITIES)}, not {self.continuity!r}"
            )
        if self.constraints is not None:
            constraints = check_constraints(self.constraints)
            object.__setattr__(self, "constraints", constraints)
            if max(constraints) > 1:
                raise RtbError(f"constraints of a conversion must be 0 or 1, not {constraints}")
            if self.continuity != "none" and min(constraints) == 0:
                raise RtbError("a free edge (constraint 0) opens cracks: use continuity 'none'")

    @property
    def fixed_degree(self) -> int | None:
        """The degree of every patch, or None if the tolerance chooses."""
        if self.degree is None and self.tolerance is None:
            return DEFAULT_DEGREE
        return None if self.degree is None else int(self.degree)

    @property
    def distance(self) -> float | None:
        """The tolerance, once it is a number."""
        return None if self.tolerance in (None, AUTOMATIC) else float(self.tolerance or 0)

    def budget(self, patches: int) -> int:
        """The most patches that refinement may make of so many."""
        added = ADDED_C1_PATCHES if self.continuity == "c1" else ADDED_PATCHES
        return self.max_patches or patches + added

    @property
    def minds_folds(self) -> bool:
        """Folds are removed, and not only counted."""
        return self.tolerance is not None or self.valid_elements or self.unfold

    @property
    def smooth(self) -> bool:
        return self.continuity in ("g1", "c1")
