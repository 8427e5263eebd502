"""Patch files and mesh files. A path's extension picks the format."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..arrays import Steps, finish, within
from ..conversion.options import check_min_angle
from ..conversion.preparing.min_angle import well_shaped
from ..errors import RtbError
from ..limits import MAX_PATCHES
from ..meshing.mesh import Mesh
from ..meshing.tessellation import tessellate
from ..patchwork.surface import Surface
from ..patchwork.welding import welded
from .advice import advice_on
from .bpt import read_bpt
from .bv import read_bv, write_bv
from .cad import CAD_SUFFIXES, STEP_SUFFIXES, is_cad, read_cad
from .elements.demands import (
    CELLS,
    ElementReport,
    for_solver,
    judge_elements,
    options_for,
    split_until_valid,
)
from .elements.groups import GROUPINGS, check_grouping, regrouped
from .files import write_atomically
from .freeform import read_freeform
from .meshes import write_obj, write_ply
from .msh.reading import read_msh
from .msh.writing import write_msh
from .native import read_native
from .native_writing import write_native
from .objects import with_objects
from .step.writing import STEP_UNITS, write_step
from .vtu.reading import read_vtu
from .vtu.writing import write_lagrange_vtu, write_vtu

__all__ = [
    "CAD_SUFFIXES",
    "CELLS",
    "GROUPINGS",
    "MESH_SUFFIXES",
    "PATCH_SUFFIXES",
    "READ_SUFFIXES",
    "STEP_SUFFIXES",
    "STEP_UNITS",
    "ElementReport",
    "for_solver",
    "is_cad",
    "options_for",
    "read",
    "read_steps",
    "write",
]

_READERS: Mapping[str, Callable[[Path], Surface]] = {
    ".json": read_native,
    ".bv": read_bv,
    ".bpt": read_bpt,
    ".vtu": read_vtu,
    ".msh": read_msh,
}
_PATCH_WRITERS: Mapping[str, Callable[[Surface], Iterable[bytes]]] = {
    ".json": write_native,
    ".bv": write_bv,
    ".vtu": write_vtu,
}
_MESH_WRITERS: Mapping[str, Callable[[Mesh, Path], Iterable[bytes]]] = {
    ".obj": write_obj,
    ".ply": write_ply,
}

READ_SUFFIXES = (*_READERS, ".obj", *CAD_SUFFIXES)
PATCH_SUFFIXES = (*_PATCH_WRITERS, ".msh", *STEP_SUFFIXES)
MESH_SUFFIXES = tuple(_MESH_WRITERS)


def read(
    path: str | PathLike[str],
    tolerance: float | str | None = None,
    *,
    unit: str = "mm",
    hidden: bool = False,
    encoding: str | None = None,
    min_angle: float | None = None,
) -> Surface:
    """The patches in a file. What was skipped or is in doubt is in the result's `notes`.

    Trimmed faces are approximated closely enough for a conversion to `tolerance`. The coordinates
    of a CAD file come in `unit`, whatever the file's own. The parts that it hides come only with
    `hidden`. `encoding` is the code page of its names, where they are not UTF-8. With
    `min_angle` the patches are laid out as well-shaped elements for a solver.

    >>> from pathlib import Path
    >>> _ = Path("square.bpt").write_text("1  1 1  0 0 0  0 1 0  1 0 0  1 1 0")
    >>> read("square.bpt")
    <Surface: 2 polynomial patches of degree 2>
    """
    return finish(
        read_steps(
            path, tolerance, unit=unit, hidden=hidden, encoding=encoding, min_angle=min_angle
        )
    )


def read_steps(
    path: str | PathLike[str],
    tolerance: float | str | None = None,
    *,
    unit: str = "mm",
    hidden: bool = False,
    encoding: str | None = None,
    min_angle: float | None = None,
) -> Steps[Surface]:
    path = Path(path)
    if min_angle is not None:
        check_min_angle(min_angle)
        reading = read_steps(path, tolerance, unit=unit, hidden=hidden, encoding=encoding)
        surface = yield from within(reading, 0.0, 0.5)
        return (yield from within(well_shaped(surface, min_angle, tolerance), 0.5, 1.0))
    try:
        if is_cad(path):
            return (yield from read_cad(path, tolerance, unit, hidden, encoding))
        suffix = _suffix(path, READ_SUFFIXES, "read")
        if suffix == ".obj":
            return (yield from read_freeform(path, tolerance))
        return _READERS[suffix](path)
    except MemoryError:
        raise RtbError(f"{path}: there is not enough memory to read it") from None


def write(
    item: Surface | Mesh,
    path: str | PathLike[str],
    *,
    unit: str = "mm",
    cells: str | None = None,
    split: bool = True,
    groups: str | None = None,
) -> ElementReport | None:
    """Write patches or a mesh; a surface is tessellated for a mesh format.

    `unit`, one of `STEP_UNITS`, is the length of one model unit. Only STEP files record it.
    `cells` is "bezier" (the default) or "lagrange", for a .vtu file. For Lagrange cells and for
    .msh the result tells how a solver will judge the elements; else there is none. A CAD model's
    invalid elements are first split, which keeps its shape, unless `split` is false.
    `groups` makes the file's groups of a CAD model's "parts", "bodies" or "faces".

    >>> from rtb.core import convert, make_surface
    >>> cubic = convert(make_surface([(0, 0, 0), (1, 0, 0), (0, 1, 0)]), degree=3).surface
    >>> write(cubic, "flat.step", unit="m")
    >>> elements = write(cubic, "flat.msh")
    >>> elements.element_order, elements.invalid_elements, round(elements.worst_shape, 6)
    (3, 0, 1.0)
    """
    path = Path(path)
    suffix = _suffix(path, PATCH_SUFFIXES + MESH_SUFFIXES, "written")
    if not isinstance(item, Surface | Mesh):
        raise RtbError(
            f"{path}: expected a Surface, such as a result's `surface`, or a Mesh, "
            f"not a {type(item).__name__}"
        )
    solver, report = for_solver(path, cells), None
    check_grouping(groups)
    if isinstance(item, Mesh) and groups not in (None, "parts"):
        raise RtbError(f"{path}: a mesh has no {groups}; write its surface with these groups")
    if isinstance(item, Surface) and suffix not in _MESH_WRITERS:
        item = regrouped(item, groups)
    if suffix in _MESH_WRITERS:
        mesh = item if isinstance(item, Mesh) else with_objects(tessellate(item), item, groups)
        if not len(mesh.triangles):
            raise RtbError(f"{path}: no triangle has an area; raise the resolution or the degree")
        parts = _MESH_WRITERS[suffix](mesh, path)
    elif isinstance(item, Mesh):
        raise RtbError(f"{path}: a mesh has no patches; write it as {' or '.join(MESH_SUFFIXES)}")
    elif len(item) > MAX_PATCHES and suffix not in STEP_SUFFIXES:
        raise RtbError(
            f"{path}: its {len(item):,} patches are more than the limit of {MAX_PATCHES:,}, and "
            f"could not be read again; write a mesh ({' or '.join(MESH_SUFFIXES)})"
        )
    elif suffix in STEP_SUFFIXES:
        parts = write_step(_sealed(item), path.stem, unit)
    elif solver:
        item = split_until_valid(_sealed(item)) if split else _sealed(item)
        report = judge_elements(item, path)
        parts = write_msh(item) if suffix == ".msh" else write_lagrange_vtu(item)
    else:
        parts = _PATCH_WRITERS[suffix](item)
    write_atomically(path, parts)
    return report


def _sealed(surface: Surface) -> Surface:
    """Split at T-junctions, for formats whose faces share whole edges. A result already is."""
    if surface.origin is not None or surface.is_rational:
        return surface
    return replace(welded(surface), origin=None)


def _suffix(path: Path, known: tuple[str, ...], verb: str) -> str:
    suffix = path.suffix.lower()
    if suffix not in known:
        found = f"{suffix} files" if suffix else "files without an extension"
        advice = advice_on(path) if verb == "read" else None
        cure = advice or f"use one of {', '.join(known)}"
        raise RtbError(f"{path}: {found} cannot be {verb}; {cure}")
    return suffix
