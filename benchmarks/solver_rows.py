"""Curved surface meshes for a solver, beside Gmsh's and Netgen's: shape, count, time and use.

All three mesh each valid solid at order 4, with a twentieth of the diagonal as the largest size.
Times are processor seconds, from the file to the elements. Shares are of elements with an angle
under 15 and under 25 degrees.
"""

import json
import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from cad_models import cad_files
from lines import Line, median_line
from occ_shapes import diagonal, read_shape, within
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from rtb.core import Surface, convert, read, write
from rtb.core.bezier.basis import lattice, triangle_basis
from rtb.core.conversion.proofs.validity import scaled_jacobians
from rtb.core.elements.angles import smallest_angles
from rtb.core.elements.crossings import solids_of
from rtb.core.patchwork.batch import Batch
from rtb.core.patchwork.faces import no_faces
from rtb.core.patchwork.topology import compact_topology
from rtb.core.workers import pool

ORDER, TOLERANCE, MIN_ANGLE, MAX_SIZE = 4, 1e-4, 25, 1 / 20  # lengths are shares of the diagonal
_HERE = Path(__file__).resolve().parent
_PEER_SECONDS = 300
_SOLVED = 4  # parts for the Poisson problem: featuretype_sw, and those nearest to Netgen's count
_MOST_SOLVED, _MOST_FILLED = 15_000, 25_000  # elements: with more, a part takes minutes


@dataclass(frozen=True)
class Meshed:
    surface: Surface
    seconds: float

    def under(self, degrees: float) -> float:
        """In percent."""
        return float(100 * (smallest_angles(self.surface) < degrees).mean())

    def __str__(self) -> str:
        invalid = (scaled_jacobians(self.surface) <= 0).sum()
        shares = f"{self.under(15):.2f}% and {self.under(25):.2f}%"
        return f"{len(self.surface):,} in {self.seconds:.2f} s, {shares}, {invalid} invalid"


@dataclass(frozen=True)
class Part:
    name: str
    ours: Meshed
    crossing: int
    gmsh: Meshed | None  # None if it failed
    netgen: Meshed | None


def peer(*arguments: object) -> dict[str, float] | None:
    python = os.environ.get("RTB_SOLVER_PYTHON", _HERE.parent / ".envs/solvers/bin/python")
    command = [python, _HERE / "solver_peers.py", *map(str, arguments)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_PEER_SECONDS, check=True)
    except subprocess.SubprocessError:
        return None
    figures: dict[str, float] = json.loads(done.stdout.splitlines()[-1])
    return figures


def saved_elements(path: Path) -> Surface:
    """A peer's elements as patches, joined by their corners."""
    saved = np.load(path)
    corners, count = saved["corners"].astype(np.intp), len(saved["corners"])
    nets = np.linalg.solve(triangle_basis(ORDER, lattice(ORDER)), saved["points"])
    ends = np.stack([corners, corners[:, [1, 2, 0]]])
    edges = np.unique(ends.min(axis=0) * 2**32 + ends.max(axis=0), return_inverse=True)[1]
    return Surface(
        (Batch(np.arange(count), nets),),
        np.zeros(count, np.intp),
        ("",),
        np.zeros((count, 3, 2)),
        known_topology=compact_topology(corners, edges.reshape(-1, 3), ends[0] > ends[1]),
        faces=no_faces(count),
    )


def used(job: str, surface: Surface, folder: Path) -> dict[str, float] | None:
    """What a peer makes of the mesh, with a group for each solid."""
    solids = solids_of(surface)
    named = replace(surface, groups=solids, group_names=tuple(map(str, range(solids.max() + 1))))
    write(named, folder / "used.msh", split=False)
    return peer(job, folder / "used.msh")


def _is_valid_solid(path: Path) -> bool:
    shape = read_shape(path)
    solids = list(within(shape, TopAbs_SOLID))
    inside = sum(len(list(within(solid, TopAbs_FACE))) for solid in solids)
    whole = inside == len(list(within(shape, TopAbs_FACE)))
    return len(solids) == 1 and whole and BRepCheck_Analyzer(shape).IsValid()


def _ours(path: Path, size: float) -> tuple[Meshed, int]:
    """From the file to the elements, and how many of those cut others."""
    tolerance, start = TOLERANCE * size, _processor_seconds()
    model = read(path, tolerance)
    result = convert(
        model, ORDER, tolerance=tolerance, max_size=MAX_SIZE * size, min_angle=MIN_ANGLE
    )
    seconds = _processor_seconds() - start
    return Meshed(result.surface, seconds), result.report.crossing_elements or 0


def _processor_seconds() -> float:
    """Ours and our workers', since the peers have one thread."""
    figures = (Path(f"/proc/{child.pid}/stat").read_text().rsplit(")")[-1] for child in pool._idle)
    ticks = sum(int(each) for line in figures for each in line.split()[11:13])
    return process_time() + ticks / os.sysconf("SC_CLK_TCK")


def _theirs(name: str, path: Path, size: float, folder: Path) -> Meshed | None:
    figures = peer(name, path, MAX_SIZE * size, folder / "peer.npz")
    return None if figures is None else Meshed(saved_elements(folder / "peer.npz"), figures["cpu"])


def _parts(paths: list[Path], folder: Path) -> Iterator[Part]:
    for number, path in enumerate(filter(_is_valid_solid, paths)):
        if not number:
            read(path)  # The peers' times leave out their start too.
        size = diagonal(read_shape(path))
        theirs = (_theirs(name, path, size, folder) for name in ("gmsh", "netgen"))
        yield Part(path.stem, *_ours(path, size), *theirs)


def _summary(parts: list[Part]) -> Iterator[Line]:
    invalid = sum((scaled_jacobians(part.ours.surface) <= 0).any() for part in parts)
    yield Line("parts with invalid elements / all", invalid, len(parts), 0, unit="parts")
    for degrees, limit in (15, 0.5), (MIN_ANGLE, 2.5):
        ours, *theirs = (
            float(np.median([mesh.under(degrees) for mesh in meshes if mesh]))
            for meshes in zip(*((p.ours, p.gmsh, p.netgen) for p in parts), strict=True)
        )
        remark = "Gmsh {:.2f}%, Netgen {:.2f}%".format(*theirs)
        yield Line(
            f"median share under {degrees} degrees / target", ours, limit, 1, remark, unit="%"
        )
    for name, limit in ("netgen", 1), ("gmsh", None):
        pairs = [(p.ours, getattr(p, name)) for p in parts if getattr(p, name)]
        work = f"median of {len(pairs)} parts / {name.title()}"
        counts = [Line("", len(a.surface), len(b.surface), None, unit="elements") for a, b in pairs]
        times = [Line("", a.seconds, b.seconds, None) for a, b in pairs]
        yield from (replace(median_line(work, lines, 1), limit=limit) for lines in (counts, times))


def _solves(parts: list[Part], folder: Path) -> Iterator[Line]:
    pairs = [(p.name, p.ours.surface, p.netgen.surface) for p in parts if p.netgen]
    pairs = [pair for pair in pairs if len(pair[2]) <= _MOST_SOLVED]
    pairs.sort(key=lambda p: (p[0] != "featuretype_sw", abs(np.log(len(p[1]) / len(p[2])))))
    for name, *surfaces in pairs[:_SOLVED]:
        ours, theirs = (used("poisson", surface, folder) for surface in surfaces)
        if ours is None or theirs is None:
            yield Line(f"{name}: MFEM failed", np.nan, np.nan, None, valid=ours is not None)
            continue
        # Steps grow with the root of the unknowns, so fewer unknowns must not win by that.
        steps = ours["steps"] * (theirs["unknowns"] / ours["unknowns"]) ** 0.5
        remark = (
            f"{ours['steps']:,} steps at {ours['unknowns']:,} / {theirs['unknowns']:,} unknowns"
        )
        yield Line(
            f"{name}: Jacobi-CG / Netgen's mesh", steps, theirs["steps"], 1.2, remark, unit="steps"
        )


def _fills(parts: list[Part], folder: Path) -> Iterator[Line]:
    counts = np.zeros((2, 2))
    sound = [p for p in parts if not p.crossing and len(p.ours.surface) <= _MOST_FILLED]
    filled = 0
    for part in sound:
        ours, theirs = (
            each and used("fill", each.surface, folder) for each in (part.ours, part.gmsh)
        )
        filled += bool(ours and not ours["empty"])
        if ours and theirs and not theirs["empty"]:
            both = np.array([[each["inverted"], each["tetrahedra"]] for each in (ours, theirs)])
            counts += both
            shares = 100 * both[:, 0] / both[:, 1]
            yield Line(
                f"{part.name}: inverted tetrahedra", shares[0], shares[1] or np.nan, None, unit="%"
            )
    yield Line(
        "solids that Gmsh fills / sound ones",
        filled,
        len(sound),
        None,
        unit="parts",
        valid=filled == len(sound),
    )
    ours_share, their_share = 100 * counts[:, 0] / counts[:, 1]
    yield Line("inverted tetrahedra / on Gmsh's surface", ours_share, their_share, 1, unit="%")


def cad_solvers(folder: Path | None) -> Iterator[Line]:
    parts = []
    with cad_files(folder) as paths, TemporaryDirectory() as scratch:
        for part in _parts(paths, Path(scratch)):
            parts.append(part)
            remark = f"ours {part.ours}, {part.crossing} crossing; "
            remark += f"Gmsh {part.gmsh}; Netgen {part.netgen}"
            theirs = len(part.netgen.surface) if part.netgen else np.nan
            yield Line(
                f"{part.name} / Netgen",
                len(part.ours.surface),
                theirs,
                None,
                remark,
                unit="elements",
            )
        yield from _summary(parts)
        yield from _solves(parts, Path(scratch))
        yield from _fills(parts, Path(scratch))
