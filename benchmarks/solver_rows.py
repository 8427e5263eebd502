"""Curved surface meshes for a solver, beside Gmsh's and Netgen's: shape, count, time and use.

All three mesh each valid solid at order 4, with a twentieth of the diagonal as the largest size.
"""

import json
import os
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from lines import race
from occ_shapes import read_shape, within
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from rtb.core import Surface, convert, read, write
from rtb.core.bezier.basis import lattice, triangle_basis
from rtb.core.conversion.validity import scaled_jacobians
from rtb.core.elements.angles import smallest_angles
from rtb.core.elements.crossings import solids_of
from rtb.core.patchwork.batch import Batch
from rtb.core.patchwork.faces import no_faces
from rtb.core.patchwork.topology import compact_topology

ORDER, TOLERANCE, MIN_ANGLE, MAX_SIZE = 4, 1e-4, 25, 1 / 20  # lengths are shares of the diagonal
_HERE = Path(__file__).resolve().parent
_PEER_SECONDS = 300
_SOLVED = 4  # parts for the Poisson problem: featuretype_sw, and those nearest to Netgen's count
_MOST_FILLED = 40_000  # surface elements: Gmsh takes minutes to curve and judge more tetrahedra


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


def _ours(path: Path, size: float, folder: Path) -> tuple[Meshed, int]:
    """Also the elements that cut others."""

    def from_file() -> tuple[Surface, int]:
        tolerance = TOLERANCE * size
        model = read(path, tolerance)
        result = convert(
            model, ORDER, tolerance=tolerance, max_size=MAX_SIZE * size, min_angle=MIN_ANGLE
        )
        return result.surface, result.report.crossing_elements or 0

    (seconds,), ((surface, crossing),) = race(from_file, rounds=1)
    return Meshed(surface, seconds), crossing


def _theirs(name: str, path: Path, size: float, folder: Path) -> Meshed | None:
    figures = peer(name, path, MAX_SIZE * size, folder / "peer.npz")
    return (
        None if figures is None else Meshed(saved_elements(folder / "peer.npz"), figures["seconds"])
    )
