"""A tube between two rims needs a seam, or its boundary does not close in (u, v)."""

import numpy as np
import scipy  # loads `interpolate` at first use, which most runs never reach

from ...arrays import Ints
from ..geometry.brep import Brep
from ..geometry.splines import plain_spline
from ..kernel.plain import Edge, Face, Part, Trim

_TURN = 2 * np.pi
_SAMPLES = np.linspace(0, 1, 33)  # along a seam: a quintic through them follows half a turn to 1e-9


def seamless_faces(brep: Brep) -> Ints:
    """The faces of revolution that have a jump of a whole turn between two trims."""
    trims = brep.trims
    ends = trims.firsts[:-1] + (np.diff(trims.firsts) - 1) * np.stack(
        [~trims.backward, trims.backward]
    )
    jumps = trims.paths[ends[1, trims.following]].real - trims.paths[ends[0]].real
    faces = np.unique(trims.faces[np.abs(jumps) > 0.9 * _TURN])
    revolved = ~(brep.surfaces.is_plane | brep.surfaces.is_free)[faces]
    return faces[revolved & ~brep.poles[faces].any(axis=(1, 2))]


def add_seam(part: Part, face: Face, brep: Brep, number: int) -> None:
    """Change the part and its face, which is `number` in `brep`, if just two loops go round."""
    loops = [_unwound(loop, _place(loop[0], False)[0]) for loop in face["loops"]]
    turns = [
        round((_place(loop[-1], True)[0] - _place(loop[0], False)[0]) / _TURN) for loop in loops
    ]
    if sorted(filter(None, turns)) != [-1, 1]:
        return
    one, other = (loops[turns.index(way)] for way in (1, -1))
    start = _place(one[-1], True)
    apart = [abs((_place(t, False)[0] - start[0] + np.pi) % _TURN - np.pi) for t in other]
    first = int(np.argmin(apart))
    other = _unwound(other[first:] + other[:first], start[0])
    path = np.linspace(start, _place(other[0], False), len(_SAMPLES))
    points = brep.surfaces.at(np.array([number]), path[None] @ np.array([1, 1j]))[0, :, 0].T
    curve = scipy.interpolate.make_interp_spline(_SAMPLES, points, k=5)
    ends = (part["edges"][t["edge"]]["vertices"][t["backward"]] for t in (one[0], other[0]))
    part["edges"].append(
        Edge(
            vertices=(next(ends), next(ends)),
            range=(0.0, 1.0),
            conic=None,
            spline=plain_spline(curve.c, None, (5, 0), (curve.t, (0, 1))),
            tolerance=0.0,
            sewn=False,
            collapsed=False,
        )
    )
    up, down = (
        Trim(
            edge=len(part["edges"]) - 1,
            backward=back,
            path=[(u - back * _TURN, v) for u, v in path],
        )
        for back in (False, True)
    )
    middle = start[0] - np.pi
    holes = [_unwound(loop, middle) for loop, turn in zip(loops, turns, strict=True) if not turn]
    face["loops"] = [[*one, up, *other, down], *holes]


def _place(trim: Trim, last: bool) -> tuple[float, float]:
    return trim["path"][-(last != trim["backward"])]


def _unwound(loop: list[Trim], u: float) -> list[Trim]:
    """The trims, shifted by whole turns so that the first starts near u, and each follows on."""
    shifted: list[Trim] = []
    for trim in loop:
        shift = _TURN * round((u - _place(trim, False)[0]) / _TURN)
        shifted.append({**trim, "path": [(x + shift, y) for x, y in trim["path"]]})
        u = _place(shifted[-1], True)[0]
    return shifted
