"""Where each input's output goes, and why one must not be written."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import RtbError
from ..formats import MESH_SUFFIXES, PATCH_SUFFIXES
from ..formats.cad import cad_stem, is_cad

OUTPUTS = PATCH_SUFFIXES + MESH_SUFFIXES


def output_paths(arguments: Namespace) -> list[Path]:
    """One for each input. It also sets `to_folder`."""
    output = Path(arguments.output)
    suffix = output.suffix.lower()
    named_as_folder = arguments.output.endswith(("/", "\\")) or _is_folder(output)
    many = len(arguments.inputs) > 1
    arguments.to_folder = named_as_folder or (
        suffix not in OUTPUTS and (many or bool(arguments.format))
    )
    if arguments.to_folder:
        # Inputs that differ only in their extension keep it, so that none overwrites another.
        stems = {path: cad_stem(path) if is_cad(path) else path.stem for path in arguments.inputs}
        uses = Counter(stems[path].casefold() for path in arguments.inputs)
        names = [stems[p] if uses[stems[p].casefold()] == 1 else p.name for p in arguments.inputs]
        return [output / f"{name}.{arguments.format or 'json'}" for name in names]
    if many:
        raise RtbError(
            f"several inputs need a folder, not the file {output}: -o FOLDER --format {suffix[1:]}"
        )
    if suffix not in OUTPUTS:
        raise RtbError(
            f"{output}: the output must end in one of {' '.join(OUTPUTS)}, or in / for a folder"
        )
    if arguments.format and f".{arguments.format}" != suffix:
        raise RtbError(f"--format {arguments.format} contradicts {output}")
    return [output]


def refusals(arguments: Namespace) -> Iterator[str]:
    """For each output the reason against it, or nothing."""
    inputs, earlier = set(map(_identity, arguments.inputs)), set[Path]()
    for output in arguments.outputs:
        yield _refusal(output, arguments.to_folder, inputs, earlier)
        earlier.update(_written(output))


def _written(output: Path) -> list[Path]:
    """An .obj file's colours go beside it, under a name without spaces."""
    library = output.with_name("_".join(output.stem.split()) + ".mtl")
    return [output, library] if output.suffix.lower() == ".obj" else [output]


def _identity(path: Path) -> object:
    """Equal for two names of one file; for a file that is not there, equal to nothing."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return object()


def _refusal(output: Path, to_folder: bool, inputs: set[object], earlier: set[Path]) -> str:
    """Before the work: do not write nowhere, over an input, or over this run's own output."""
    if path := next((path for path in _written(output) if path in earlier), None):
        return f"an earlier input has the same name, and would lose its output {path}"
    try:
        if not to_folder and not output.parent.is_dir():
            return f"{output}: cannot write: there is no folder {output.parent}"
        if output.exists() and _identity(output) in inputs:
            return f"{output} is an input, and would be overwritten: choose another output"
    except OSError as error:
        return f"{output}: {error.strerror}"
    return ""


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # Writing to it will give the reason.
        return False
