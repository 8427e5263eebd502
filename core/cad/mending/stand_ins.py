"""Other surfaces for a face whose own parameters defeat us.

Many fillets have a corner at which a derivative vanishes, and some loops do not close in (u, v).
The shape is harmless all the same. Seen from above it is a smooth height over a plane, and a
spline that is fitted to that height has no such trouble. The last resort is the plane itself.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, compress
from typing import TypeAlias

import numpy as np
import scipy  # loads `interpolate` at first use, which most runs never reach
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, chunks, cross, dot, norm, unit
from ...planar.polygons import Points
from ..geometry.brep import FAULTS, Brep
from ..geometry.curves import Curves
from ..geometry.splines import plain_spline
from ..geometry.surfaces import Feet, Surfaces
from ..kernel.plain import Edge, Face, Part, Spline, Trim, Vector

Path: TypeAlias = list[tuple[float, float]]

_DEGREE, _SPANS = 4, (1, 2, 4, 8, 16)  # of the height: smooth enough to take few patches
_ALONG, _ACROSS = 33, 48  # samples along an edge, and across the face: three for each span
_BORDER = 0.02  # of the face's extent, round it: no trim may come to the spline's end
_STIFFNESS = 1e-9  # beside the samples' weight: it only rules where there are none
_AS_NEAR = 1.5  # times the error: a smaller gain is not worth more spans
_ASTRAY = 0.1  # of the face's size: a surface that is so far from its edges is not theirs


@dataclass(frozen=True, eq=False)
class StandIn:
    frame: tuple[Vector, Vector, Vector, Vector] | None
    spline: Spline | None
    paths: list[Path | None]  # for each of the face's trims; None for poles and seams
    error: float  # measured: from it to the face's own surface
    is_rough: bool  # it is farther off than the accuracy and the file's tolerances excuse

    @property
    def is_last(self) -> bool:
        return self.spline is None

    def in_place_of(self, face: Face) -> Face:
        every = zip(chain(*face["loops"]), self.paths, strict=True)
        trims: list[Trim] = [{**trim, "path": path} for trim, path in every if path]
        kind = "plane" if self.is_last else "free-form"
        return {
            **face,
            "kind": kind,
            "frame": self.frame,
            "profile": None,
            "spline": self.spline,
            "loops": [trims],
        }


def stand_ins(part: Part, accuracy: float) -> tuple[StandIn, StandIn] | None:
    """For the part's only face: the fitted height, and the plane. None if it has no rim."""
    edges, every = part["edges"], list(chain(*part["faces"][0]["loops"]))
    # A pole has no length, and a seam lies inside.
    uses = Counter(trim["edge"] for trim in every)
    on_rim = [uses[t["edge"]] == 1 and not edges[t["edge"]]["collapsed"] for t in every]
    if not any(on_rim):
        return None
    view, exact = _View(edges, list(compress(every, on_rim))), None
    paths = iter(view.paths)
    kept = [next(paths) if own else None for own in on_rim]
    with suppress(*FAULTS):
        own = _Exact(Brep([part]))
        exact = own if own.distance(view.rim) <= _ASTRAY * view.size else None
    if exact is None:
        spline, error, level = _Height(view, _SPANS[1], view.rim).spline(), view.size, view.size
    else:
        spline, error = _fitted(view, exact, accuracy)
        places = view.grid(1)
        level = exact.distance(view.in_space(places, np.zeros(len(places))))
    excused = 2 * max(accuracy, *(edge["tolerance"] for edge in part["edges"]))
    origin, x, y, z = ((x, y, z) for x, y, z in np.vstack([view.origin, view.axes]).tolist())
    return (
        StandIn(None, spline, kept, error, error > excused),
        StandIn((origin, x, y, z), None, kept, level, True),
    )


class _View:
    """The face's boundary, seen along the mean normal that it encloses."""

    def __init__(self, edges: list[Edge], trims: list[Trim]) -> None:
        curves = Curves([edges[trim["edge"]] for trim in trims])
        low, high = curves.ranges.T[..., None]
        lines = curves.at(np.arange(len(trims)), low + np.linspace(0, 1, _ALONG) * (high - low))[0]
        self.rim: Floats = lines.reshape(3, -1)
        self.origin: Floats = self.rim.mean(axis=1)
        offsets = lines - self.origin[:, None, None]
        self.size = 2 * float(norm(offsets).max())
        self._senses = np.array([-1 if trim["backward"] else 1 for trim in trims])
        area = cross(offsets[..., :-1], offsets[..., 1:]).sum(axis=2) @ self._senses
        spread = np.linalg.svd(offsets.reshape(3, -1), full_matrices=False)[0].T
        normal = unit(area) if norm(area) > 1e-12 * self.size**2 else spread[2]
        along = min(spread[:2], key=lambda axis: round(abs(axis @ normal), 1))
        along = unit(along - (along @ normal) * normal)
        self.axes: Floats = np.stack([along, np.cross(normal, along), normal])

        self._lines = self.seen(self.rim)[0].reshape(len(trims), -1)
        places = np.stack([self._lines.real, self._lines.imag], axis=-1)
        self.paths: list[Path] = [[(x, y) for x, y in path] for path in places.tolist()]
        low, high = places.min(axis=(0, 1)), places.max(axis=(0, 1))
        margin = _BORDER * (high - low) + 1e-9 * self.size
        self.box: Floats = np.stack([low - margin, high + margin])

    def seen(self, points: Floats) -> tuple[Points, Floats]:
        """The places and the heights of points (3, N)."""
        x, y, heights = self.axes @ (points - self.origin[:, None])
        return x + 1j * y, heights

    def in_space(self, places: Points, heights: Floats) -> Floats:
        return self.origin[:, None] + self.axes.T @ np.stack([places.real, places.imag, heights])

    def holds(self, places: Points) -> Bools:
        turns = np.zeros(len(places))
        for part in chunks(len(places), self._lines.size):
            rays = self._lines - places[part, None, None]
            turns[part] = np.angle(rays[..., 1:] * rays[..., :-1].conj()).sum(axis=2) @ self._senses
        return np.abs(turns) > np.pi

    def grid(self, shift: float) -> Points:
        """Places within the face, and on its rim. The shifts 0 and 1 give two sets."""
        steps = (np.arange(_ACROSS) + 0.25 + shift / 2) / _ACROSS
        x, y = self.box[0, :, None] + steps * np.diff(self.box, axis=0).T
        places = (x[:, None] + 1j * y).ravel()
        return np.r_[places[self.holds(places)], self._lines.ravel()]


class _Exact:
    """The face's own surface, searched without a guess."""

    def __init__(self, brep: Brep) -> None:
        self._surfaces: Surfaces = brep.surfaces
        u, v = np.linspace(brep.surfaces.boxes[0, 0], brep.surfaces.boxes[0, 1], _ACROSS).T
        self._places = (u[:, None] + 1j * v).ravel()
        self.points, du, dv = self._surfaces.at(np.zeros(1, np.intp), self._places[None])[:, :, 0]
        self.normals, self._tree = unit(cross(du, dv)), cKDTree(self.points.T)
        self._precision = 1e-9 * brep.sizes

    def feet(self, points: Floats) -> Feet:
        guesses = self._places[self._tree.query(points.T)[1]][None]
        return self._surfaces.project(
            np.zeros(1, np.intp), guesses, points[:, None], self._precision
        )

    def distance(self, points: Floats) -> float:
        return float(norm(self.feet(points).points[:, 0] - points).max())


def _fitted(view: _View, exact: _Exact, accuracy: float) -> tuple[Spline, float]:
    """The spline with the fewest spans that comes about as near as any, and how near."""
    facing = exact.points[:, dot(exact.normals, view.axes[2, :, None]) > 0]
    samples = np.c_[view.rim, facing[:, view.holds(view.seen(facing)[0])]]
    targets, checks, fits = view.grid(0), view.grid(1), []
    for spans in _SPANS:
        samples = exact.feet(_Height(view, spans, samples).at(targets)).points[:, 0]
        height = _Height(view, spans, samples)
        fits.append((height.spline(), exact.distance(height.at(checks))))
        stalls = len(fits) > 2 and _AS_NEAR * fits[-1][1] > fits[-3][1]  # It is no height at all.
        if fits[-1][1] < accuracy / 4 or stalls:
            break
    least = min(error for _, error in fits)
    return next(fit for fit in fits if fit[1] <= _AS_NEAR * least)


class _Height:
    def __init__(self, view: _View, spans: int, points: Floats) -> None:
        self._view = view
        self._knots = [
            np.pad(np.linspace(low, high, spans + 1), _DEGREE, "edge") for low, high in view.box.T
        ]
        places, heights = view.seen(points)
        basis = self._basis(places)
        same = np.eye(spans + _DEGREE)
        bends = np.diff(same, 2, axis=0).T @ np.diff(same, 2, axis=0)
        stiffness = np.kron(bends, same) + np.kron(same, bends) + 1e-3 * np.kron(same, same)
        system = basis.T @ basis + _STIFFNESS * len(heights) * stiffness
        self._heights = np.linalg.solve(system, basis.T @ heights)

    def at(self, places: Points) -> Floats:
        return self._view.in_space(places, self._basis(places) @ self._heights)

    def spline(self) -> Spline:
        mean = np.full(_DEGREE, 1 / _DEGREE)
        x, y = (np.convolve(knots[1:-1], mean, "valid") for knots in self._knots)
        points = self._view.in_space((x[:, None] + 1j * y).ravel(), self._heights).T
        return plain_spline(points, None, (_DEGREE, _DEGREE), self._knots)

    def _basis(self, places: Points) -> Floats:
        x, y = (
            scipy.interpolate.BSpline.design_matrix(
                t.clip(knots[0], knots[-1]), knots, _DEGREE
            ).toarray()
            for t, knots in zip((places.real, places.imag), self._knots, strict=True)
        )
        return (x[:, :, None] * y[:, None]).reshape(len(places), -1)
