"""Options that were given, but that the output or the mode has no use for."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ..formats import MESH_SUFFIXES, STEP_SUFFIXES, for_solver, is_cad


def unused_options(
    arguments: Namespace, path: Path, output: Path | None, automatic: bool
) -> tuple[str, ...]:
    """A note on each. `automatic` tells that the input got automatic quality."""
    return tuple(
        f"--{name.replace('_', '-')} has no effect here: it is for {use}"
        for name, applies, use in _uses(arguments, path, output, automatic)
        if not applies and getattr(arguments, name) not in (None, False)
    )


def _uses(
    arguments: Namespace, path: Path, output: Path | None, automatic: bool
) -> Iterator[tuple[str, bool, str]]:
    suffix = output.suffix.lower() if output else ""
    has_unit = is_cad(path) or suffix in STEP_SUFFIXES
    yield "unit", has_unit, "CAD input and STEP output"
    for name in ("hidden", "encoding"):
        yield name, is_cad(path), "CAD input"
    if output is None:
        return
    for name in ("resolution", "deflection", "mesh_angle", "quads", "polygons", "true_uvs"):
        yield name, suffix in MESH_SUFFIXES, f"meshes ({' and '.join(MESH_SUFFIXES)})"
    yield "groups", suffix != ".ply", "files that have groups or objects"
    solver = for_solver(output, arguments.cells)
    yield "cells", solver or suffix == ".vtu", ".vtu files"

    refines = automatic or arguments.tolerance is not None
    yield "max_degree", refines and arguments.degree is None, "--tolerance without --degree"
    splits = refines or solver or arguments.max_size is not None
    yield "max_patches", splits, "--tolerance, --max-size and solver meshes"
    smooth = automatic or (is_cad(path) and arguments.degree is None)
    continuity = arguments.continuity or ("g1" if smooth else "c0")
    yield "angle", continuity in ("g1", "c1"), "--continuity g1 and c1; a mesh has --mesh-angle"
    yield "constraints", continuity == "none", "--continuity none"
