"""STEP and IGES files."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ..arrays import Steps, within
from ..cad.assembly import Assembly, flattened
from ..cad.kernel.plain import Model
from ..cad.kernel.process import missing_kernel, run_kernel
from ..cad.reading import assembly_of, check_tolerance
from ..errors import RtbError
from ..patchwork.surface import Surface
from .cad_text import IGES_SUFFIXES, MAX_MEMBERS, MAX_NESTING, STEP_SUFFIXES, Staged
from .text import listed

CAD_SUFFIXES = (*STEP_SUFFIXES, *IGES_SUFFIXES)
_MILLIMETRES = {"um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "km": 1e6}
_MILLIMETRES |= {"in": 25.4, "ft": 304.8, "mi": 1609344.0}


def read_assembly(
    path: Path,
    tolerance: float | str | None,
    unit: str = "mm",
    *,
    encoding: str | None = None,
    bodies: bool = False,
    curves: bool = False,
    jobs: int = 0,
) -> Steps[Assembly]:
    """The file's parts, close enough to their faces for a conversion to `tolerance`, in `unit`.

    Without a tolerance, or with "auto", each part's size sets it. Closing the steps stops the work.
    `encoding` is the code page of names. With `bodies`, each body is a part of its own, under the
    node of the part that held it. Free curves come with `curves`, and else only a note on them.
    """
    wanted = check_tolerance(tolerance)
    if unit not in _MILLIMETRES:
        raise RtbError(f"the unit must be one of {', '.join(_MILLIMETRES)}, not {unit!r}")
    if path.suffix.lower() not in CAD_SUFFIXES:
        raise RtbError(f"{path}: a CAD file must end in one of {', '.join(CAD_SUFFIXES)}")
    model, missing = yield from within(_read_model(path), 0.0, 0.5)
    try:
        reading = assembly_of(model, wanted, 1 / _MILLIMETRES[unit], missing)
        return (yield from within(reading, 0.5, 1.0))
    except RtbError as error:
        raise RtbError(f"{path}: {error}") from None


def read_cad(path: Path, tolerance: float | str | None, unit: str) -> Steps[Surface]:
    assembly = yield from read_assembly(path, tolerance, unit)
    try:
        return flattened(assembly)
    except RtbError as error:
        raise RtbError(f"{path}: {error}") from None


def _read_model(path: Path) -> Steps[tuple[Model, int]]:
    """The kernel's account of the file, and the number of external parts that are missing."""
    if cure := missing_kernel():
        raise RtbError(f"{path}: {cure}")
    with TemporaryDirectory(prefix="rtb-", ignore_cleanup_errors=True) as scratch:
        staged = Staged(Path(scratch))
        try:
            name = staged.add(path)
        except OSError as error:
            raise RtbError(f"{path}: cannot be read: {error.strerror or error}") from None
        request = {
            "path": str(staged.folder / name),
            "is_step": path.suffix.lower() in STEP_SUFFIXES,
            "externals": list(staged.names.values()),
            "name": path.stem.encode(errors="replace").decode(),
            "most_nodes": MAX_MEMBERS,
            "deepest": MAX_NESTING,
        }
        try:
            model: Model = yield from run_kernel("file", request, staged.folder, staged.size)
        except RtbError as error:
            raise RtbError(f"{path}: {error}") from None
    model["notes"] += staged.notes
    if staged.missing:
        model["notes"].append(f"external parts are missing: {listed(staged.missing)}")
    if not any(part["faces"] for part in model["parts"]):
        raise RtbError(f"{path}: {'; '.join([_no_faces(model, staged), *model['notes']])}")
    return model, len(staged.missing)


def _no_faces(model: Model, staged: Staged) -> str:
    if model["lost"]:
        return f"none of its faces could be built ({listed(model['lost'])})"
    if staged.has_tessellation:
        return (
            "it holds only a tessellation, and no exact faces: export the model with its "
            "surfaces (B-rep), or import it as a mesh"
        )
    causes = [cause for part in model["parts"] for _, cause in part["failures"]]
    if causes or staged.missing:
        return f"it holds no usable face{f': {causes[0]}' if causes else ''}"
    return "it holds no faces, at most curves and points: export the model's solids or surfaces"
