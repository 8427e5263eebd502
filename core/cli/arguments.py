"""What the command line accepts."""

import argparse
import re
from dataclasses import fields
from pathlib import Path

from ..checks import check_count, check_positive
from ..conversion.options import (
    ADDED_C1_PATCHES,
    ADDED_PATCHES,
    AUTOMATIC,
    CONTINUITIES,
    DEFAULT_DEGREE,
    Options,
)
from ..errors import RtbError
from ..formats import (
    CELLS,
    GROUPINGS,
    MESH_SUFFIXES,
    PATCH_SUFFIXES,
    READ_SUFFIXES,
    STEP_UNITS,
    options_for,
)
from ..formats.cad_text.code_pages import CODE_PAGES, check_encoding
from ..meshing.tessellation import DEFAULT_RESOLUTION, MAX_RESOLUTION
from ..workers.pool import MAX_JOBS
from .outputs import OUTPUTS, output_paths
from .version import version

_EXIT_STATUS = (
    "Exit status: 0 done; 1 bad input or failed write; 2 usage; "
    "3 written, but a tolerance was not met or CAD faces were skipped."
)


def parse(argv: list[str] | None) -> argparse.Namespace:
    """The arguments; for `convert` also `options`, and `outputs` with one path an input."""
    parser = argparse.ArgumentParser(
        prog="rtb",
        description="Turn CAD models and rational patches into polynomial patches or meshes.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rtb {version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    info = commands.add_parser(
        "info", help="describe patch files and CAD files", allow_abbrev=False
    )
    convert = commands.add_parser(
        "convert", help="convert patch files and CAD files", epilog=_EXIT_STATUS, allow_abbrev=False
    )
    for command in (info, convert):
        command.add_argument(
            "inputs", nargs="+", type=Path, metavar="IN", help=" ".join(READ_SUFFIXES)
        )
        command.add_argument("--json", action="store_true", help="print the report as JSON")
        command.add_argument(
            "--details", action="store_true", help="print all figures, as is done into a pipe"
        )
        command.add_argument(
            "--unit",
            type=str.lower,
            choices=list(STEP_UNITS),
            help="one model unit, for CAD input and STEP output (default mm)",
        )
        command.add_argument(
            "--jobs",
            type=_jobs,
            default=0,
            metavar="N",
            help="processes that share the files, or one CAD file's parts (default 0: file by "
            "file, with as many for the parts as suit the machine)",
        )
        command.add_argument("--hidden", action="store_true", help="keep a CAD file's hidden parts")
        command.add_argument(
            "--encoding",
            type=_encoding,
            metavar="NAME",
            help=f"the code page of a CAD file's names, such as {', '.join(CODE_PAGES)}",
        )
    _add_output(convert)
    _add_fit(convert)
    _add_mesh(convert)
    # Before Python 3.13, argparse takes -5e-1 for an option.
    convert._negative_number_matcher = re.compile(r"^-\.?\d")

    arguments = parser.parse_args(argv)
    if arguments.command == "convert":
        try:
            _check_mesh(arguments)
            options = _options(arguments)
            arguments.outputs = output_paths(arguments)
            arguments.options = options_for(options, arguments.outputs[0], arguments.cells)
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
        choices=[suffix[1:] for suffix in OUTPUTS],
        help="of the files written into a folder (default json)",
    )
    add("--cells", type=str.lower, choices=CELLS, help="of a .vtu file (default bezier)")
    add(
        "--groups",
        type=str.lower,
        choices=GROUPINGS,
        help="what a CAD model's groups, or an .obj file's objects, stand for (default parts)",
    )
    add("--keep-rational", action="store_true", help="write the input's exact triangles, unfitted")


def _add_mesh(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("mesh").add_argument
    add(
        "--resolution",
        type=int,
        metavar="N",
        help=f"segments along each edge (default {DEFAULT_RESOLUTION}; for CAD and with automatic "
        "quality the default is --deflection auto)",
    )
    add("--deflection", type=_length, metavar="D", help="instead: the largest chord error, or auto")
    add(
        "--mesh-angle",
        type=float,
        metavar="DEGREES",
        help="instead, or with --deflection: the largest angle between neighbouring triangles",
    )
    add("--quads", action="store_true", help="pair triangles into quads where they make good ones")
    add(
        "--polygons",
        action="store_true",
        help="follow a CAD model's faces: n-gons on planes, and rows of quads on the others",
    )
    add("--true-uvs", action="store_true", help="UVs at true scale: 1 is one --unit")


def _add_fit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fit").add_argument
    add(
        "--degree",
        type=int,
        metavar="M",
        help=f"of every patch (default {DEFAULT_DEGREE}, unless a tolerance chooses)",
    )
    add(
        "--tolerance",
        type=_length,
        metavar="T",
        help="the largest error; alone it chooses degrees and splits, with --degree it only "
        "splits; auto takes it from the model's size, with smooth joins (the default for CAD)",
    )
    add("--max-size", type=float, metavar="L", help="the longest that a patch's edge may be")
    add(
        "--min-angle",
        type=float,
        metavar="DEGREES",
        help="well-shaped elements for a solver: no corner is sharper, unless the model's own is",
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
        help="none: free patches; c0: watertight (default); g1: smooth (default with automatic "
        "quality, and for CAD without --degree); c1: equal derivatives",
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


def _length(text: str) -> float | str:
    try:
        return AUTOMATIC if text.lower() == AUTOMATIC else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or auto, not {text!r}") from None


def _encoding(text: str) -> str | None:
    try:
        return check_encoding(text)
    except RtbError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _jobs(text: str) -> int:
    if not (re.fullmatch(r"[0-9]{1,9}", text) and int(text) <= MAX_JOBS):
        raise argparse.ArgumentTypeError(f"expected a number from 0 to {MAX_JOBS}, not {text!r}")
    return int(text)


def _options(arguments: argparse.Namespace) -> Options:
    names = {field.name for field in fields(Options)}
    given = {n: value for n, value in vars(arguments).items() if n in names and value is not None}
    if arguments.keep_rational and given:
        raise RtbError(
            f"--keep-rational fits nothing, so it takes no --{next(iter(given)).replace('_', '-')}"
        )
    return Options(**given)


def _check_mesh(arguments: argparse.Namespace) -> None:
    deflection, angle = arguments.deflection, arguments.mesh_angle
    if arguments.resolution is not None:
        if deflection is not None or angle is not None:
            other = "--mesh-angle" if deflection is None else "--deflection"
            raise RtbError(f"give --resolution or {other}, not both")
        check_count(arguments.resolution, "resolution", MAX_RESOLUTION)
    if deflection not in (None, AUTOMATIC):
        check_positive(deflection, "deflection")
    if angle is not None and check_positive(angle, "--mesh-angle") > 180:
        raise RtbError(f"--mesh-angle must be at most 180 degrees, not {angle:g}")
