"""What the command line accepts."""

import argparse
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ..checks import check_count, check_positive
from ..conversion.options import (
    ADDED_C1_PATCHES,
    ADDED_PATCHES,
    CONTINUITIES,
    DEFAULT_DEGREE,
    Options,
)
from ..errors import RtbError
from ..formats import MESH_SUFFIXES, PATCH_SUFFIXES, READ_SUFFIXES, STEP_UNITS
from ..meshing.tessellation import DEFAULT_RESOLUTION, MAX_RESOLUTION

_OUTPUTS = PATCH_SUFFIXES + MESH_SUFFIXES
_FIT_OPTIONS = tuple(Options.__dataclass_fields__)
_EXIT_STATUS = (
    "Exit status: 0 done; 1 bad input or failed write; 2 usage; "
    "3 written, but a tolerance was not met."
)


def parse(argv: list[str] | None) -> argparse.Namespace:
    """The arguments; for `convert` also `options`, and `outputs` with one path an input."""
    parser = argparse.ArgumentParser(
        prog="rtb",
        description="Turn rational Bézier patches into polynomial ones, or into meshes.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(dest="command", required=True)
    info = commands.add_parser("info", help="describe patch files", allow_abbrev=False)
    convert = commands.add_parser(
        "convert", help="convert patch files", epilog=_EXIT_STATUS, allow_abbrev=False
    )
    for command in (info, convert):
        command.add_argument(
            "inputs", nargs="+", type=Path, metavar="IN", help=" ".join(READ_SUFFIXES)
        )
        command.add_argument("--json", action="store_true", help="print the report as JSON")
    _add_output(convert)
    _add_fit(convert)
    # Before Python 3.13, argparse takes -5e-1 for an option.
    convert._negative_number_matcher = re.compile(r"^-\.?\d")

    arguments = parser.parse_args(argv)
    if arguments.command == "convert":
        try:
            arguments.options = _options(arguments)
            arguments.outputs = _outputs(arguments)
        except RtbError as error:
            convert.error(str(error))
    return arguments


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help=f"a file of patches ({' '.join(PATCH_SUFFIXES)}), a mesh ({' '.join(MESH_SUFFIXES)}), "
        "or a folder",
    )
    add(
        "--format",
        type=lambda text: text.lower().lstrip("."),
        choices=[suffix[1:] for suffix in _OUTPUTS],
        help="of the files written into a folder (default json)",
    )
    add(
        "--unit", choices=list(STEP_UNITS), default="mm", help="one model unit in STEP (default mm)"
    )
    add(
        "--resolution",
        type=int,
        metavar="N",
        help=f"mesh segments along each edge (default {DEFAULT_RESOLUTION})",
    )
    add("--deflection", type=float, metavar="D", help="instead: the mesh's largest chord error")
    add("--keep-rational", action="store_true", help="write the input's exact triangles, unfitted")


def _add_fit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fit").add_argument
    add("--degree", type=int, metavar="M", help=f"of every patch (default {DEFAULT_DEGREE})")
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="the largest error; alone it chooses degrees and splits, with --degree it only splits",
    )
    add(
        "--max-degree",
        type=int,
        metavar="M",
        help=f"the highest that --tolerance may choose (default {Options.max_degree})",
    )
    add(
        "--max-patches",
        type=int,
        metavar="N",
        help=f"where splitting stops (default: the input's and {ADDED_PATCHES:,} more; "
        f"with c1, {ADDED_C1_PATCHES:,} more)",
    )
    add(
        "--continuity",
        type=str.lower,
        choices=CONTINUITIES,
        help="none: free patches; c0: watertight (default); g1: smooth; c1: equal derivatives",
    )
    add(
        "--angle",
        type=float,
        metavar="DEGREES",
        help=f"the largest kink for g1 and c1 (default {Options.angle})",
    )
    add(
        "--alpha",
        type=float,
        nargs=3,
        metavar=("A1", "A2", "A3"),
        help="exponents of the fit's weight; lower favours the sides (default -0.5 each)",
    )
    add(
        "--constraints",
        type=int,
        nargs=3,
        metavar=("C1", "C2", "C3"),
        help="with --continuity none: 1 fits that side's curve first, 0 leaves it free",
    )


def _options(arguments: argparse.Namespace) -> Options:
    given: dict[str, Any] = {name: vars(arguments).get(name) for name in _FIT_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    if arguments.keep_rational and given:
        raise RtbError(
            f"--keep-rational fits nothing, so it takes no --{next(iter(given)).replace('_', '-')}"
        )
    if arguments.resolution is not None and arguments.deflection is not None:
        raise RtbError("give --resolution or --deflection, not both")
    if arguments.resolution is not None:
        check_count(arguments.resolution, "resolution", MAX_RESOLUTION)
    if arguments.deflection is not None:
        check_positive(arguments.deflection, "deflection")
    return Options(**given)


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # Writing to it will give the reason.
        return False


def _outputs(arguments: argparse.Namespace) -> list[Path]:
    output = Path(arguments.output)
    suffix = output.suffix.lower()
    named_as_folder = arguments.output.endswith(("/", "\\")) or _is_folder(output)
    many = len(arguments.inputs) > 1
    arguments.to_folder = named_as_folder or (
        suffix not in _OUTPUTS and (many or bool(arguments.format))
    )
    if arguments.to_folder:
        # Inputs that differ only in their extension keep it, so that none overwrites another.
        stems = Counter(path.stem.casefold() for path in arguments.inputs)
        names = [p.stem if stems[p.stem.casefold()] == 1 else p.name for p in arguments.inputs]
        return [output / f"{name}.{arguments.format or 'json'}" for name in names]
    if many:
        raise RtbError(
            f"several inputs need a folder, not the file {output}: -o FOLDER --format {suffix[1:]}"
        )
    if suffix not in _OUTPUTS:
        raise RtbError(
            f"{output}: the output must end in one of {' '.join(_OUTPUTS)}, or in / for a folder"
        )
    if arguments.format and f".{arguments.format}" != suffix:
        raise RtbError(f"--format {arguments.format} contradicts {output}")
    return [output]
