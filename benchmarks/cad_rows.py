"""From a CAD file to patches: beside Gmsh, and with more and more faces."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cad_distances import both_ways
from cad_models import cad_files, different_blocks, written
from lines import Line, median_line, race
from memory import peak_megabytes
from occ_shapes import diagonal, read_shape
from rtb.core import Result, RtbError, convert, read
from rtb.core.workers import pool

_GMSH_SECONDS = 60
_FINEST = 1e-7  # of the diagonal: Gmsh is exact on a flat model


def _converted(path: Path, tolerance: float | None, degree: int | None = None) -> Result:
    return convert(read(path, tolerance), degree, tolerance=tolerance)


def _gmsh(path: Path) -> dict[str, float] | None:
    command = [sys.executable, str(Path(__file__).with_name("gmsh_peer.py")), str(path)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_GMSH_SECONDS, check=True)
    except subprocess.SubprocessError:
        return None
    figures: dict[str, float] = json.loads(done.stdout.splitlines()[-1])
    return figures if figures["triangles"] else None


def _beside_gmsh(path: Path, peer: dict[str, float]) -> list[Line]:
    shape = read_shape(path)
    size = diagonal(shape)
    tolerance = max(peer["distance"], _FINEST * size)
    lines = []
    for degree, label in (None, ""), (4, ", degree 4"):
        (seconds,), (result,) = race(partial(_converted, path, tolerance, degree), rounds=2)
        report = result.report
        reach = max(tolerance, report.error_bound + report.source_error)
        distance = max(both_ways(result.surface, shape, tolerance / 2, 300))
        remark = (
            f"within {distance / size:.1e} / {peer['distance'] / size:.1e} of the diagonal; "
            f"{report.folded_patches} folded / {peer['inverted']} inverted"
        )
        work, valid = path.name + label, distance <= reach and not report.skipped_faces
        counts = report.patches, peer["triangles"]
        lines.append(Line(work, *counts, None, remark, unit="triangles", valid=valid))
        lines.append(Line(work, seconds, peer["seconds"], None))
    return lines


def cad_gmsh(folder: Path | None) -> Iterator[Line]:
    table = []
    with cad_files(folder) as paths:
        for path in paths:
            nothing = float("nan")
            if (peer := _gmsh(path)) is None:
                cause = f"Gmsh failed, or took more than {_GMSH_SECONDS} s"
                yield Line(path.name, nothing, nothing, None, cause)
                continue
            try:
                table.append(_beside_gmsh(path, peer))
                yield from table[-1]
            except RtbError as error:
                yield Line(path.name, nothing, nothing, None, str(error), valid=False)
    labels = ("", "", ", ours at degree 4", ", ours at degree 4")
    for lines, label, limit in zip(zip(*table, strict=True), labels, (0.5, 2) * 2, strict=False):
        yield median_line(f"median of {len(lines)} CAD files / Gmsh{label}", list(lines), limit)


def many_faces() -> Iterator[Line]:
    with TemporaryDirectory() as scratch:
        paths = [written(different_blocks(n), Path(scratch, f"{n}.step")) for n in (37, 370)]
        (small,), (result,) = race(partial(_converted, paths[0], None), rounds=3)
        assert result.surface.faces is not None
        faces = result.surface.faces.numbers.max() + 1
        kernel = sum(peak_megabytes(child.pid) for child in pool._idle)
        total = peak_megabytes() + kernel
        yield Line(f"{faces:,} faces, kernel included / 1.5 GB", total, 1500, 1, unit="MB")
        (large,), _ = race(partial(_converted, paths[1], None), rounds=2)
    yield Line(f"{10 * faces:,} CAD faces from file to patches / {faces:,}", large, small, 12)
