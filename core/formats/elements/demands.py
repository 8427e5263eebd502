"""What solvers ask of a surface: an order that their format has, and valid elements."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from ...arrays import finish
from ...conversion.conversion import convert
from ...conversion.options import Options
from ...conversion.proofs.validity import scaled_jacobians
from ...elements.angles import smallest_angles
from ...elements.crossings import crossing_patches
from ...errors import RtbError
from ...limits import MAX_GMSH_ORDER
from ...patchwork.provenance import Origin
from ...patchwork.surface import Surface
from ..text import counted, listed
from .lagrange import of_one_degree

CELLS = "bezier", "lagrange"


@dataclass(frozen=True)
class ElementReport:
    """How a solver will judge the elements that were written."""

    element_order: int
    worst_shape: float  # the lowest scaled Jacobian, Gmsh's minSJ: 1 for a flat triangle
    invalid_elements: int  # those where it is not above 0
    notes: tuple[str, ...]
    smallest_angle: float = 60.0  # the sharpest corner, in degrees
    crossing_elements: int = 0  # that cut another of their solid, curved or taken flat


def for_solver(path: str | PathLike[str], cells: str | None = None) -> bool:
    """Whether the file will hold Lagrange elements."""
    if cells is not None and cells not in CELLS:
        raise RtbError(f"cells must be {' or '.join(map(repr, CELLS))}, not {cells!r}")
    suffix = Path(path).suffix.lower()
    if suffix == ".msh" and cells == "bezier":
        raise RtbError(f"{path}: Gmsh has no Bézier cells; write a .vtu file, or Lagrange cells")
    return suffix == ".msh" or (suffix == ".vtu" and cells == "lagrange")


def options_for(options: Options, path: str | PathLike[str], cells: str | None = None) -> Options:
    """The options of a conversion whose result is to be written to this file."""
    if not for_solver(path, cells):
        return options
    if Path(path).suffix.lower() == ".msh":
        _check_gmsh_order(int(options.degree or 1), path)
        options = replace(options, max_degree=min(options.max_degree, MAX_GMSH_ORDER))
    return replace(options, valid_elements=True)


def split_until_valid(surface: Surface) -> Surface:
    """A CAD model with the same shape, and its invalid elements split. Others stay as they are."""
    if surface.faces is None or surface.is_rational:
        return surface
    invalid = (scaled_jacobians(of_one_degree(surface)) <= 0).sum()
    if not invalid:
        return surface
    order = int(surface.degrees.max())
    split = convert(replace(surface, origin=None), order, valid_elements=True).surface
    if (scaled_jacobians(split) <= 0).sum() >= invalid:
        return surface
    if surface.error_bound is None or split.error_bound is None:
        return replace(split, origin=None)
    bounds = surface.error_bound[split.source] + split.error_bound
    return replace(split, origin=Origin(error_bound=bounds))


def judge_elements(surface: Surface, path: Path) -> ElementReport:
    """Refuses a surface that the file cannot hold."""
    if surface.is_rational:
        raise RtbError(
            f"{path}: Lagrange elements are polynomial, and these patches are rational; convert "
            "them first, or keep them rational in a .json or .bv file, or as Bézier cells in .vtu"
        )
    order = int(surface.degrees.max())
    if path.suffix.lower() == ".msh":
        _check_gmsh_order(order, path)
    shapes = scaled_jacobians(of_one_degree(surface))
    invalid = (~(shapes > 0)).nonzero()[0].tolist()
    notes = []
    if invalid:
        notes.append(
            f"{counted(len(invalid), 'element')} of {len(surface):,} will be invalid to a solver, "
            f"as minSJ is not above 0 (a fold, a sliver or a pole): patch {listed(invalid)}"
        )
    known = None if surface.origin is None else surface.origin.crossing
    crossing = (finish(crossing_patches(surface)) if known is None else known).sum()
    angle = smallest_angles(surface).min()
    return ElementReport(
        order, float(shapes.min()), len(invalid), tuple(notes), float(angle), int(crossing)
    )


def _check_gmsh_order(order: int, path: str | PathLike[str]) -> None:
    if order > MAX_GMSH_ORDER:
        raise RtbError(
            f"{path}: Gmsh has no triangle of order {order}; convert with a degree, or a highest "
            f"degree, of at most {MAX_GMSH_ORDER}, or write Lagrange cells to a .vtu file"
        )
