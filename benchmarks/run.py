"""Runs each benchmark row in a process of its own, so that its peak memory is its own."""

import argparse
import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from lines import Line
from memory import peak_megabytes

# Each row is the function of its name in this module. Those named cad_... take the folder.
ROWS = {
    **dict.fromkeys(("cad_assembly", "small_parts", "cad_one_by_one"), "import_rows"),
    **dict.fromkeys(("many_parts", "copies", "cad_huge"), "import_rows"),
    **dict.fromkeys(("fit", "occ", "vtk", "operator", "integrals", "scaling", "g1"), "rows"),
    **dict.fromkeys(("sphere_and_torus", "cylinders", "cad_meshes"), "mesh_rows"),
    **dict.fromkeys(("cad_gmsh", "many_faces"), "cad_rows"),
    "cad_solvers": "solver_rows",
    "release": "release_rows",
}
ON_REQUEST = {"cad_huge"}  # It takes many minutes.


def table_row(line: Line) -> str:
    ratio, memory = line.ours / line.theirs, peak_megabytes()
    target = "" if line.valid else "CHECK FAILED"
    if line.limit is not None and line.valid:
        too_large = line.memory_limit is not None and memory > line.memory_limit
        target = f"{worded(line.limit)}: {'MISSED' if ratio > line.limit or too_large else 'met'}"
    style = ".3g" if line.unit == "s" or line.ours < 100 else ",.0f"
    both = f"{line.ours:{style}} / {line.theirs:{style}} {line.unit}"
    return f"| {line.work} | {both} | {worded(ratio)} | {target} | {memory:.0f} | {line.remark} |"


def worded(ratio: float) -> str:
    return f"1/{1 / ratio:,.0f}" if 0 < ratio < 0.1 else f"{ratio:.3g}"


def run_here(name: str, folder: Path | None) -> None:
    row = getattr(import_module(ROWS[name]), name)
    for line in row(folder) if name.startswith("cad_") else row():
        print(table_row(line), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="dev.py bench", description=__doc__)
    parser.add_argument(
        "rows", nargs="*", help=f"any of {', '.join(ROWS)}; default all but cad_huge"
    )
    parser.add_argument(
        "--cad",
        type=Path,
        metavar="FOLDER",
        help="STEP and IGES files for the CAD rows; default a few models that the kernel builds",
    )
    parser.add_argument("--here", action="store_true", help="in this process, as for a profiler")
    arguments = parser.parse_intermixed_args()
    names, folder = arguments.rows or [row for row in ROWS if row not in ON_REQUEST], arguments.cad
    if unknown := set(names) - set(ROWS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if folder is not None and not folder.is_dir():
        parser.error(f"{folder.absolute()} is not a folder")
    if arguments.here:
        for name in names:
            run_here(name, folder)
        return 0
    print(f"{platform.machine()}, {os.cpu_count()} cores, numpy {np.__version__}\n")
    print("| Work | Ours / theirs | Ratio | Target | Peak MB | Same work |")
    print("|---" * 6 + "|", flush=True)
    command = [sys.executable, __file__, "--here", *(["--cad", str(folder)] if folder else [])]
    return max(subprocess.run([*command, name], check=False).returncode != 0 for name in names)


if __name__ == "__main__":
    sys.exit(main())
