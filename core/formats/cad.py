"""STEP and IGES files. Closing any of these steps stops the work at once."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ..arrays import Steps, within
from ..cad.assembly import Assembly, CadFile, flattened
from ..cad.kernel.loading import load, missing_kernel
from ..cad.reading import check_tolerance
from ..errors import RtbError
from ..patchwork.surface import Surface
from ..pipeline.building import Say, read_parts_of
from ..workers.pool import Crew, crew_size
from .cad_files import Wishes, read_files
from .cad_text.code_pages import check_encoding
from .cad_text.sources import CAD_SUFFIXES, STEP_SUFFIXES, cad_stem, is_cad, source_at
from .text import counted, listed, quote

__all__ = [
    "CAD_SUFFIXES",
    "STEP_SUFFIXES",
    "cad_stem",
    "expect_cad",
    "is_cad",
    "open_cad",
    "read_assembly",
    "read_cad",
    "without_hidden",
]

_MILLIMETRES = {"um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "km": 1e6}
_MILLIMETRES |= {"in": 25.4, "ft": 304.8, "mi": 1609344.0}
_OPENING_SHARE = 0.3  # of the progress


def open_cad(
    path: Path,
    unit: str = "mm",
    *,
    encoding: str | None = None,
    bodies: bool = False,
    curves: bool = False,
    tolerance: float | str | None = None,
    jobs: int = 0,
    say: Say = None,
) -> Steps[CadFile]:
    """The file's tree in `unit`, with its parts as yet raw.

    `encoding` is the code page of names. With `bodies`, each body is a part of its own, under the
    node of the part that held it. Free curves come with `curves`, within `tolerance`.
    """
    if unit not in _MILLIMETRES:
        raise RtbError(f"the unit must be one of {', '.join(_MILLIMETRES)}, not {unit!r}")
    if not is_cad(path):
        raise RtbError(f"{path}: a CAD file must end in one of {', '.join(CAD_SUFFIXES)}")
    checked = check_tolerance(tolerance), check_encoding(encoding)
    wishes = Wishes(1 / _MILLIMETRES[unit], *checked, bodies, curves)
    with _about(path):
        if cure := missing_kernel():
            raise RtbError(cure)
        cad = yield from read_files(source_at(path), wishes, jobs, say)
        if not cad.nodes:
            raise RtbError("; ".join([_no_faces(cad), *cad.notes]))
    shown = (node for node in cad.nodes if not node.hidden)
    if any(node.part >= 0 or (node.curves and not cad.parts) for node in shown):
        return cad
    nodes = tuple(replace(node, hidden=False) for node in cad.nodes)
    return replace(cad, nodes=nodes, notes=(*cad.notes, "all of it is hidden, and is shown anyway"))


def expect_cad() -> None:
    """Start two workers, which load the kernel while the user is still choosing a file."""
    if not missing_kernel():
        with suppress(RtbError), closing(Crew(1)) as crew:
            crew.prepare(load, crew_size(0, 2))


def without_hidden(cad: CadFile, switch: str) -> CadFile:
    """Its hidden nodes hold nothing. The note names the `switch` that keeps them."""
    names = [node.instance or node.name for node in cad.nodes if node.hidden and node.part >= 0]
    if not names:
        return cad
    named = listed([quote(name) for name in dict.fromkeys(names)])
    note = f"left out, as the file hides them: {counted(len(names), 'part')} ({named})"
    nodes = tuple(replace(node, part=-1) if node.hidden else node for node in cad.nodes)
    return replace(cad, nodes=nodes, notes=(*cad.notes, f"{note}; {switch} keeps hidden parts"))


def read_assembly(
    path: Path,
    tolerance: float | str | None,
    unit: str = "mm",
    *,
    hidden: bool = True,
    encoding: str | None = None,
    bodies: bool = False,
    curves: bool = False,
    jobs: int = 0,
) -> Steps[Assembly]:
    """The file's parts, close enough to their faces for a conversion to `tolerance`, in `unit`.

    Without a tolerance, or with "auto", each part's size sets it. See also `open_cad`.
    """
    opening = open_cad(
        path, unit, encoding=encoding, bodies=bodies, curves=curves, tolerance=tolerance, jobs=jobs
    )
    cad = yield from within(opening, 0.0, _OPENING_SHARE)
    cad = cad if hidden else without_hidden(cad, "hidden=True")
    with _about(path):
        reading = read_parts_of(cad, check_tolerance(tolerance), jobs)
        return (yield from within(reading, _OPENING_SHARE, 1.0))


def read_cad(
    path: Path, tolerance: float | str | None, unit: str, hidden: bool, encoding: str | None
) -> Steps[Surface]:
    assembly = yield from read_assembly(path, tolerance, unit, hidden=hidden, encoding=encoding)
    with _about(path):
        return flattened(assembly)


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except RtbError as error:
        mark = "," if str(error).startswith("line ") else ":"
        raise RtbError(f"{path}{mark} {error}") from None


def _no_faces(cad: CadFile) -> str:
    if cad.skipped_faces:
        return "it holds no usable face"
    return "it holds no faces, at most curves and points: export the model's solids or surfaces"
