"""Adaptive meshes beside `BRepMesh_IncrementalMesh`, at the same deflection.

Both meshes are judged alike, by their distance from points on Open CASCADE's exact faces.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import occ_shapes
from cad_models import cad_files
from lines import Line, median_line, race
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeSphere, BRepPrimAPI_MakeTorus
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from peers import distances_to_mesh
from rtb.core import RtbError, Surface, convert, tessellate
from rtb.core.arrays import finish
from rtb.core.cad.assembly import flattened
from rtb.core.formats.cad import read_assembly
from rtb.core.patchwork.combining import concatenate
from rtb.core.sources import primitives
from scipy.spatial.transform import Rotation

_NO_ANGLE, _CAD_ANGLE = 3.0, 0.5  # radians, for BRepMesh
_CAD_ROUNDS = 7  # times of a few milliseconds are easily disturbed
_SAMPLES = 20_000


@dataclass(frozen=True)
class _Match:
    """Ours, then theirs."""

    triangles: list[int]
    seconds: list[float]
    strays: list[float]  # the largest sampled distance, in deflections

    def count_line(self, work: str, limit: float | None, allowed: float = 1.0) -> Line:
        remark = "sampled {:.2f} / {:.2f} of the deflection".format(*self.strays)
        ours, theirs = self.triangles
        return Line(
            work, ours, theirs, limit, remark, unit="triangles", valid=self.strays[0] <= allowed
        )

    def time_line(self, work: str, limit: float | None) -> Line:
        return Line(work, self.seconds[0], self.seconds[1], limit)


def _race(
    surface: Surface, shape: Any, deflection: float, angle: float, rounds: int
) -> tuple[list[float], list[Any]]:
    degrees = None if angle == _NO_ANGLE else np.degrees(angle)
    return race(
        partial(tessellate, surface, deflection=deflection, angle=degrees),
        partial(occ_shapes.mesh_anew, shape, deflection, angle),
        rounds=rounds,
    )


def _match(surface: Surface, shape: Any, deflection: float, angle: float, rounds: int) -> _Match:
    seconds, (mesh, _) = _race(surface, shape, deflection, angle, rounds)
    meshes = (mesh.vertices, mesh.triangles), occ_shapes.kept_mesh(shape)
    points = occ_shapes.exact_points(shape, _SAMPLES)
    strays = [distances_to_mesh(points, *each).max() / deflection for each in meshes]
    return _Match([len(triangles) for _, triangles in meshes], seconds, strays)


def _polynomial(surface: Surface, deflection: float) -> Surface:
    return convert(surface, tolerance=deflection / 100).surface


def sphere_and_torus() -> Iterator[Line]:
    shapes = {
        "sphere": (primitives.sphere(), BRepPrimAPI_MakeSphere(1).Shape()),
        "torus": (primitives.torus(1, 0.25), BRepPrimAPI_MakeTorus(1, 0.25).Shape()),
    }
    for (name, (surface, shape)), deflection in product(shapes.items(), (1e-3, 1e-4)):
        found = _match(_polynomial(surface, deflection), shape, deflection, _NO_ANGLE, 2)
        work = f"{name} at {deflection:g} / BRepMesh"
        yield found.count_line(work, 1.0)
        yield found.time_line(work, 0.5 if deflection == 1e-4 else None)


def cylinders() -> Iterator[Line]:
    """The worst of four turns."""
    turns = [np.eye(3), *Rotation.random(3, 0).as_matrix()]
    for height, deflection in product((0.1, 2, 50), (1e-3, 1e-4)):
        lines = []
        for turn in turns:
            matrix = np.eye(4)
            matrix[:3, :3] = turn * (1, 1, height / 2)
            surface = _polynomial(primitives.cylinder().transformed(matrix), deflection)
            axis = gp_Ax2(gp_Pnt(*-matrix[:3, 2]), gp_Dir(*turn[:, 2]), gp_Dir(*turn[:, 0]))
            shape = BRepPrimAPI_MakeCylinder(axis, 1, height).Shape()
            work = f"capped cylinder, {height:g} long, at {deflection:g} / BRepMesh"
            lines.append(_match(surface, shape, deflection, _NO_ANGLE, 1).count_line(work, 2.5))
        yield max(lines, key=lambda line: (not line.valid, line.ours / line.theirs))


def _cad_lines(path: Path) -> tuple[Line, Line]:
    """Triangles and time. The patches are to keep within a tenth of the deflection."""
    shape = occ_shapes.read_shape(path)
    deflection = 1e-4 * occ_shapes.diagonal(shape)
    assembly = finish(read_assembly(path, deflection / 10, "mm"))
    whole = flattened(assembly)
    result = convert(whole, tolerance=deflection / 10)
    found = _match(result.surface, shape, deflection, _CAD_ANGLE, _CAD_ROUNDS)
    report = result.report
    # The deflection counts from the patches, which have their own distance from the faces.
    allowed = 1 + (report.error_bound + report.source_error) / deflection
    count = found.count_line(f"{path.name} / BRepMesh", None, allowed)
    time = found.time_line(count.work, None)
    parts = concatenate([part.surface for part in assembly.parts])
    if len(parts) == len(whole):
        return count, time
    # BRepMesh meshes a repeated part once, and so does an import into Blender.
    once = convert(parts, tolerance=deflection / 10).surface
    seconds, _ = _race(once, shape, deflection, _CAD_ANGLE, _CAD_ROUNDS)
    remark = f"each part once; {time.ours:.3g} s for all copies"
    return count, Line(count.work, *seconds, None, remark)


def cad_meshes(folder: Path | None) -> Iterator[Line]:
    pairs = []
    with cad_files(folder) as paths:
        for path in paths:
            try:
                pairs.append(_cad_lines(path))
                yield from pairs[-1]
            except RtbError as error:
                yield Line(path.name, np.nan, np.nan, None, str(error), valid=False)
    if pairs:
        counts, times = map(list, zip(*pairs, strict=True))
        work = f"median of {len(counts)} CAD files at 1e-4 / BRepMesh"
        yield median_line(work, counts, 2.0, f"{sum(c.valid for c in counts)} pass the sampling")
        yield median_line(work, times, 0.5)
