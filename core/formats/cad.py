"""STEP and IGES files."""

from pathlib import Path

from ..arrays import Steps
from ..cad.assembly import Assembly, flattened
from ..errors import RtbError
from ..patchwork.surface import Surface

CAD_SUFFIXES = ".step", ".stp", ".iges", ".igs"


def read_assembly(path: Path, tolerance: float | str | None, unit: str = "mm") -> Steps[Assembly]:
    """The file's parts, close enough to their faces for a conversion to `tolerance`, in `unit`.

    Without a tolerance, or with "auto", each part's size sets it. Closing the steps stops the work.
    """
    yield 0.0
    raise RtbError(f"{path}: CAD files cannot be read yet")


def read_cad(path: Path, tolerance: float | str | None, unit: str) -> Steps[Surface]:
    return flattened((yield from read_assembly(path, tolerance, unit)))
