"""The faces of all parts, with their trims, edges and vertices, as arrays.

A *trim* is an edge as one face uses it. Trims follow each other in loops, with the face on their
left in (u, v). Edges that are poles are left out: the charts close the loops there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import isfinite
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, norm
from ...patchwork.topology import components
from ...planar.polygons import Points
from ..kernel.plain import Edge, Face, Part, Trim
from .curves import Curves
from .surfaces import Surfaces

FAULTS = ArithmeticError, LookupError, ValueError  # what senseless geometry can raise
_POINT = 1e-9  # of a part's size: an edge that is no longer is none
_LARGEST = 1e20  # the sum of a curve's or a surface's numbers: squares of more overflow in products
_SHORT = 5e-6  # of the size, as the usual accuracy: up to here, an edge within its tolerance too
# So is a closed edge within so many of its tolerances, and so much of the size: sewing's work.
_SPECK, _LARGEST_SPECK = 10, 1e-3
_SAMPLES = np.linspace(0, 1, 9)  # along an edge: enough for its box and its length


class _NotClosed(ValueError):
    pass


@dataclass(frozen=True, eq=False)
class Trims:
    faces: Ints
    edges: Ints
    backward: Bools
    following: Ints
    firsts: Ints  # (T + 1,): where each one's path starts
    paths: Points  # places at even steps over each edge's range

    def guesses(self, trims: Ints, fractions: Floats) -> Points:
        """(N, G): about where these fractions of the edges' ranges lie on the faces."""
        first, steps = self.firsts[trims, None], np.diff(self.firsts)[trims, None] - 1
        scaled = fractions.clip(0, 1) * steps
        step = np.minimum(scaled.astype(np.intp), steps - 1)
        before, after = self.paths[first + step], self.paths[first + step + 1]
        return before + (scaled - step) * (after - before)


class Brep:
    def __init__(self, parts: Sequence[Part], sizes: Sequence[float | None] = ()) -> None:
        """`sizes` may give those of the whole parts, of which these are only some faces."""
        self.failures: list[list[tuple[int, str]]] = [[] for _ in parts]
        self.unclosed: list[tuple[int, int]] = []  # of the failures: parts, and face numbers
        edge_counts, vertex_counts = (
            [len(part[key]) for part in parts] for key in ("edges", "vertices")
        )
        edges = [_usable(edge) for part in parts for edge in part["edges"]]
        self.curves = Curves(edges)
        self.edge_parts = np.repeat(np.arange(len(parts)), edge_counts)
        self.edge_sewn = np.array([edge["sewn"] for edge in edges], bool)
        ends = np.array([edge["vertices"] for edge in edges], np.intp).reshape(-1, 2)
        ends += np.cumsum([0, *vertex_counts])[self.edge_parts, None]

        low, high = self.curves.ranges.T[..., None]
        samples = self.curves.at(np.arange(len(edges)), low + _SAMPLES * (high - low))[0]
        collapsed = np.array([edge["collapsed"] for edge in edges], bool)
        self.sizes = _sizes(samples[:, ~collapsed], self.edge_parts[~collapsed], len(parts))
        for number, size in enumerate(sizes):
            self.sizes[number] = size or self.sizes[number]
        self.edge_lengths = lengths = norm(np.diff(samples)).sum(axis=1)
        whole = self.sizes[self.edge_parts]
        self.edge_tolerances = np.fmin([edge["tolerance"] for edge in edges], whole)
        collapsed |= lengths <= _POINT * whole
        collapsed |= self._specks(parts, ends, collapsed)
        self.edge_vertices = components(sum(vertex_counts), *ends[collapsed].T)[ends]
        self.edge_ends = samples[..., [0, -1]].transpose(1, 2, 0)  # (E, 2, 3), of the curves

        self.faces: list[Face] = []
        face_parts, loops = [], []
        for number, (part, first) in enumerate(
            zip(parts, np.cumsum(edge_counts) - edge_counts, strict=True)
        ):
            vertices = self.edge_vertices[first : first + len(part["edges"])].tolist()
            own_edges = edges[first : first + len(vertices)]
            for face in part["faces"]:
                try:
                    own = _closed_loops(face, vertices, collapsed[first:], own_edges)
                except ValueError as error:
                    self.failures[number].append((face["number"], str(error)))
                    if isinstance(error, _NotClosed):
                        self.unclosed.append((number, face["number"]))
                    continue
                loops += [(len(self.faces), first, loop) for loop in own]
                self.faces.append(face)
                face_parts.append(number)
        self.face_parts = np.array(face_parts, np.intp)
        every = _trims(loops)
        boxes = _boxes(every, len(self.faces))
        self.surfaces = Surfaces(self.faces, boxes)
        self.poles = _poles(every, collapsed[every.edges], boxes)
        self.trims = every
        if collapsed[every.edges].any():
            self.trims = _trims(
                [
                    (face, first, [t for t in loop if not collapsed[first + t["edge"]]])
                    for face, first, loop in loops
                ]
            )

    def _specks(self, parts: Sequence[Part], ends: Ints, collapsed: Bools) -> Bools:
        """(E,): the file's own tolerance takes the edge for a point, and its faces have others."""
        lengths, tolerances, sizes = self.edge_lengths, self.edge_tolerances, self.sizes
        specks = lengths <= np.minimum(tolerances, _SHORT * sizes[self.edge_parts])
        merged = components(ends.max(initial=0) + 1, *ends[specks | collapsed].T)[ends]
        largest = np.minimum(_SPECK * tolerances, _LARGEST_SPECK * sizes[self.edge_parts])
        specks |= (merged[:, 0] == merged[:, 1]) & (lengths <= largest)
        specks &= ~collapsed
        firsts = np.searchsorted(self.edge_parts, np.arange(len(parts)))
        for number in np.unique(self.edge_parts[specks]):
            for face in parts[number]["faces"]:
                used = [firsts[number] + trim["edge"] for loop in face["loops"] for trim in loop]
                if (specks[used] | collapsed[used]).all():
                    specks[used] = False
        return specks

    def parameters(self, edges: Ints, fractions: Floats) -> Floats:
        """(N, G): the parameters at these fractions of their edges' ranges."""
        low, high = self.curves.ranges[edges].T[..., None]
        return low + fractions * (high - low)

    def fractions(self, edges: Ints, t: Floats) -> Floats:
        """The way back."""
        low, high = self.curves.ranges[edges].T[..., None]
        return (t - low) / (high - low)


def _is_finite(item: Edge | Face) -> bool:
    fields: Any = item
    rows = [*(fields.get("conic") or fields.get("frame") or ()), fields.get("profile") or ()]
    if spline := item["spline"]:
        rows += [*spline["points"], *spline["knots"], spline["weights"] or ()]
    return bool(sum(map(abs, chain(*rows, fields.get("range", ())))) < _LARGEST)


def _usable(edge: Edge) -> Edge:
    return (
        edge if _is_finite(edge) else {**edge, "spline": None, "conic": None, "tolerance": np.nan}
    )


def _sizes(samples: Floats, parts: Ints, count: int) -> Floats:
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, parts, samples.min(axis=2).T)
    np.maximum.at(high, parts, samples.max(axis=2).T)
    return norm(np.maximum(high - low, 0).T)


def _closed_loops(
    face: Face, vertices: list[list[int]], collapsed: Bools, edges: list[Edge]
) -> list[list[Trim]]:
    """The face's trims, each one followed by the next. Raises a ValueError that says why not."""
    used = [trim["edge"] for loop in face["loops"] for trim in loop]
    if not _is_finite(face) or not all(isfinite(edges[edge]["tolerance"]) for edge in used):
        raise ValueError("its geometry holds numbers that are far too large")
    if collapsed[used].all():
        raise ValueError("it has no boundary")
    return [loop for trims in face["loops"] for loop in _chained(trims, vertices)]


def _chained(trims: list[Trim], vertices: list[list[int]]) -> list[list[Trim]]:
    """Where several trims leave one vertex, as at a seam, the nearest in (u, v) follows."""
    firsts = [vertices[trim["edge"]][trim["backward"]] for trim in trims]
    lasts = [vertices[trim["edge"]][not trim["backward"]] for trim in trims]
    if lasts == firsts[1:] + firsts[:1] and len(set(firsts)) == len(firsts):
        return [trims]

    def end(trim: Trim, last: bool) -> tuple[int, complex]:
        at_last = last != trim["backward"]
        return vertices[trim["edge"]][at_last], complex(*trim["path"][-at_last]) if trim[
            "path"
        ] else 0j

    starts, stops = ([end(trim, last) for trim in trims] for last in (False, True))
    leaving: dict[int, list[int]] = {}
    for number, (vertex, _) in enumerate(starts):
        leaving.setdefault(vertex, []).append(number)
    size = max(abs(place - starts[0][1]) for _, place in starts + stops) or 1.0
    loops, left = [], dict.fromkeys(range(len(trims)))
    while left:
        loop = [next(iter(left))]
        while len(loop) == 1 or loop[-1] != loop[0]:
            vertex, place = stops[loop[-1]]
            choices = [n for n in leaving.get(vertex, ()) if n in left]
            if not choices:
                raise _NotClosed("its boundary is not closed")
            loop.append(
                min(
                    choices,
                    key=lambda n: (
                        round(50 * abs(starts[n][1] - place) / size),
                        (n - loop[-1] - 1) % len(trims),
                    ),
                )
            )
            del left[loop[-1]]
        loops.append([trims[number] for number in loop[:-1]])
    return loops


def _trims(loops: list[tuple[int, int, list[Trim]]]) -> Trims:
    """From loops, each with its face and the number of its part's first edge."""
    rows = [
        (face, first + trim["edge"], trim["backward"])
        for face, first, loop in loops
        for trim in loop
    ]
    faces, edges, backward = np.array(rows, np.intp).reshape(-1, 3).T
    sizes = np.array([len(loop) for _, _, loop in loops if loop], np.intp)
    following = np.arange(1, len(rows) + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    paths = [trim["path"] or [(0.0, 0.0)] * 2 for _, _, loop in loops for trim in loop]
    places = np.array([place for path in paths for place in path], float).reshape(-1, 2)
    firsts = np.cumsum([0, *map(len, paths)])
    return Trims(
        faces,
        edges,
        backward > 0,
        following,
        firsts,
        np.nan_to_num(places).clip(-_LARGEST, _LARGEST) @ (1, 1j),
    )


def _boxes(trims: Trims, count: int) -> Floats:
    """(F, 2, 2): the least and the largest (u, v) of each face."""
    firsts = trims.firsts[np.searchsorted(trims.faces, np.arange(count))]
    places = np.column_stack([trims.paths.real, trims.paths.imag])
    low, high = np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)
    least = 1e-12 * (np.abs(low) + np.abs(high)).max(axis=1, keepdims=True) + 1e-30
    return np.stack([low, np.maximum(high, low + least)], axis=1)


def _poles(trims: Trims, collapsed: Bools, boxes: Floats) -> Bools:
    """(F, 2, 2): the sides of the boxes, low or high in u or in v, that are collapsed edges."""
    rows = np.flatnonzero(collapsed)
    places = trims.guesses(rows, np.array([[0.0, 1.0]]))
    low, high = boxes[trims.faces[rows]].swapaxes(0, 1)[:, :, None]
    ends = (np.stack([places.real, places.imag], axis=-1) - low) / np.maximum(high - low, 1e-300)
    runs = np.abs(ends[:, 1] - ends[:, 0])[:, ::-1] > 0.01
    on_side = (
        np.stack([ends.max(axis=1) < 1e-3, ends.min(axis=1) > 1 - 1e-3], axis=1) & runs[:, None]
    )
    poles = np.zeros(boxes.shape, bool)
    np.logical_or.at(poles, trims.faces[rows], on_side)
    return poles
