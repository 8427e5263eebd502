r"""Edges that a file lacks are added, so that each face's loops close and enclose something.

o-----------o              o-----------o      A wall that is lower than its vertices' tolerance
 `---------'       ->      |           |      has only two edges, whose curves end apart.
                           o-----------o      It gets the other two back.
"""

from collections import Counter
from math import dist

import numpy as np

from ...arrays import Bools, Floats, Ints, cross, dot, norm, unit
from ...patchwork.topology import components
from ..geometry.brep import Brep
from ..kernel.plain import Edge, Face, Part, Trim, Vector
from .seams import add_seam, seamless_faces

_ZERO = 0.0, 0.0, 0.0
# Of two edges that leave a vertex together, as a wall's do on a rounded file.
_SIDE_BY_SIDE = np.cos(np.radians(10))
# Between a new edge and a face that gets it: a steeper one has no length in its chart.
_IN_FACE = np.sin(np.radians(10))
_LEAST_JUMP = 1e-6  # of a part's size: a lower wall is lost in single precision
_STEPS = np.linspace(0, 1, 9)  # along an edge: guesses for the nearest point


def stitched(parts: list[Part], brep: Brep) -> list[Part]:
    """The parts of `brep`. Those that need nothing are the same objects."""
    drafts: dict[int, _Draft] = {}

    def draft(number: int) -> _Draft:
        return drafts.get(number) or drafts.setdefault(number, _Draft(parts[number]))

    for number, face in brep.unclosed:
        draft(number).close(face)
    for face in seamless_faces(brep).tolist() if brep.faces else ():
        own = draft(int(brep.face_parts[face]))
        add_seam(own.part, own.faces[brep.faces[face]["number"]], brep, face)
    firsts = np.searchsorted(brep.edge_parts, np.arange(len(parts)))
    for corners, sides in _merged_vertices(brep):
        number = int(brep.edge_parts[brep.trims.edges[corners[0]]])
        draft(number).part_vertex(brep, int(firsts[number]), corners, sides)
    return [drafts[n].part if n in drafts else part for n, part in enumerate(parts)]


def _merged_vertices(brep: Brep) -> list[tuple[Ints, Ints]]:
    """Vertices that are really two: the trims that arrive at each, and (2, N) at which of the two
    each one ends, and the next one starts.
    """
    if not brep.faces:
        return []
    trims = brep.trims
    ends = np.stack([2 * trims.edges + ~trims.backward, (2 * trims.edges + trims.backward)])
    ends[1] = ends[1, trims.following]
    points, vertices = brep.edge_ends.reshape(-1, 3), brep.edge_vertices.ravel()
    jumps = norm((points[ends[1]] - points[ends[0]]).T)
    apart = np.flatnonzero(jumps > _LEAST_JUMP * brep.sizes[brep.face_parts[trims.faces]])
    walls = apart[_are_walls(brep, apart, jumps[apart])] if len(apart) else apart
    if not len(walls):
        return []
    in_face = np.zeros(len(jumps), bool)
    rises = dot(_normals(brep, apart), (points[ends[1, apart]] - points[ends[0, apart]]).T)
    in_face[apart] = np.abs(rises) < _IN_FACE * jumps[apart]
    least = np.full(vertices.max() + 1, np.inf)
    np.minimum.at(least, vertices[ends[0, walls]], jumps[walls])
    places = components(len(points), *ends[:, jumps < least[vertices[ends[0]]] / 2])[ends]
    order = np.argsort(vertices[ends[0]], kind="stable")
    found: list[tuple[Ints, Ints]] = []
    for vertex in np.flatnonzero(least < np.inf):
        corners = order[slice(*np.searchsorted(vertices[ends[0, order]], [vertex, vertex + 1]))]
        distinct, sides = np.unique(places[:, corners].ravel(), return_inverse=True)
        sides = sides.reshape(2, -1)
        # The new edge needs a face on both sides, and must lie in each.
        across = corners[sides[0] != sides[1]]
        if len(distinct) == 2 and len(across) % 2 == 0 and in_face[across].all():
            found.append((corners, sides))
    return found


def _are_walls(brep: Brep, arriving: Ints, jumps: Floats) -> Bools:
    """Whether the face goes on from these corners about as wide as it is there."""
    trims = brep.trims
    pair = np.stack([arriving, trims.following[arriving]])
    from_end = trims.backward[pair] ^ np.array([[True], [False]])
    fractions = np.where(from_end[..., None], 1 - _STEPS, _STEPS).reshape(-1, len(_STEPS))
    edges = trims.edges[pair].ravel()
    t = brep.parameters(edges, fractions)
    points, tangents = brep.curves.at(edges, t).reshape(2, 3, 2, len(arriving), -1)
    back, ahead = unit(tangents[..., 0] * np.where(from_end, -1, 1)).swapaxes(0, 1)
    left = cross(_normals(brep, arriving), ahead)
    walls = dot(back, ahead) > _SIDE_BY_SIDE
    walls &= dot(points[:, 0, :, 0] - points[:, 1, :, 0], left) > _SIDE_BY_SIDE * jumps

    rows, longer = np.arange(len(arriving)), norm(np.diff(points)).sum(axis=-1).argmax(axis=0)
    middle, other = points[:, 1 - longer, rows, len(_STEPS) // 2, None], longer * len(rows) + rows
    nearest = norm(points[:, longer, rows] - middle).argmin(axis=1)
    ranges = brep.curves.ranges[edges[other]]
    feet = brep.curves.project(edges[other], t[other, nearest, None], middle, ranges, jumps / 10)[1]
    return walls & (norm(feet - middle)[:, 0] < 2 * jumps)


def _normals(brep: Brep, trims: Ints) -> Floats:
    """(3, N): of the faces, where these trims end."""
    every, last = brep.trims, ~brep.trims.backward[trims] * 1
    points, faces = brep.edge_ends[every.edges[trims], last].T[..., None], every.faces[trims]
    guesses, close = every.guesses(trims, last[:, None] * 1.0), brep.sizes[brep.face_parts[faces]]
    return brep.surfaces.project(faces, guesses, points, _LEAST_JUMP * close).normals[..., 0]


class _Draft:
    """A part that may be changed, while the given one stays as it is."""

    def __init__(self, part: Part) -> None:
        faces: list[Face] = [{**f, "loops": list(map(list, f["loops"]))} for f in part["faces"]]
        self.part: Part = {**part, "faces": faces, "edges": list(part["edges"])}
        self.part["vertices"] = list(part["vertices"])
        self.faces = {face["number"]: face for face in faces}
        self._lines: dict[tuple[int, int], int] = {}

    def close(self, number: int) -> None:
        """Join each loose end of a face's boundary to the nearest loose start."""
        face, vertices = self.faces[number], self.part["vertices"]
        face["loops"] = [[trim for loop in face["loops"] for trim in loop]]
        trims = face["loops"][0]
        stops, starts = ({self._vertex(t, last): t for t in trims} for last in (True, False))
        excess = Counter(self._vertex(trim, True) for trim in trims)
        excess.subtract(self._vertex(trim, False) for trim in trims)
        loose = list((-excess).elements())
        for stop in excess.elements():
            start = min(loose, key=lambda vertex: dist(vertices[vertex], vertices[stop]))
            loose.remove(start)
            trims.append(self._bridge(stop, start, stops[stop], starts[start]))

    def part_vertex(self, brep: Brep, first: int, corners: Ints, sides: Ints) -> None:
        """Give each side a vertex of its own. `first` is the part's first edge in `brep`."""
        trims, edges, vertices = brep.trims, self.part["edges"], self.part["vertices"]
        pairs = np.stack([corners, trims.following[corners]])
        numbers, at_end = trims.edges[pairs], trims.backward[pairs] ^ np.array([[True], [False]])
        ends = zip(numbers.ravel().tolist(), at_end.ravel().tolist(), strict=True)
        old = {edges[edge - first]["vertices"][end] for edge, end in ends}
        if len(old) > 1:  # an edge without length ends there, and holds them together
            return
        new = [old.pop(), len(vertices)]
        points = brep.edge_ends[numbers, at_end * 1]
        vertices.append(_vector(points[sides == 1].mean(axis=0)))
        vertices[new[0]] = _vector(points[sides == 0].mean(axis=0))
        moved: list[int] = (numbers[sides == 1] - first).tolist()
        for edge, end in zip(moved, at_end[sides == 1], strict=True):
            start, stop = edges[edge]["vertices"]
            edges[edge] = {**edges[edge], "vertices": (start, new[1]) if end else (new[1], stop)}
        for corner in np.flatnonzero(sides[0] != sides[1]):
            face = self.faces[brep.faces[trims.faces[corners[corner]]]["number"]]
            (loop, before), (_, after) = (
                _find(face, trims.edges[trim] - first, trims.backward[trim])
                for trim in pairs[:, corner]
            )
            loop.append(self._bridge(new[sides[0, corner]], new[sides[1, corner]], before, after))

    def _vertex(self, trim: Trim, last: bool) -> int:
        return self.part["edges"][trim["edge"]]["vertices"][last != trim["backward"]]

    def _bridge(self, start: int, stop: int, before: Trim, after: Trim) -> Trim:
        """A straight edge, which the faces that need it share."""
        key = min(start, stop), max(start, stop)
        if key not in self._lines:
            low, high = (np.array(self.part["vertices"][vertex]) for vertex in key)
            self._lines[key] = len(self.part["edges"])
            self.part["edges"].append(
                Edge(
                    vertices=key,
                    range=(0.0, 1.0),
                    conic=(_vector(low), _ZERO, _ZERO, _vector(high - low)),
                    spline=None,
                    tolerance=dist(low, high) / 2,
                    sewn=False,
                    collapsed=False,
                )
            )
        path = []
        if before["path"] and after["path"]:
            path = [before["path"][before["backward"] - 1], after["path"][-after["backward"]]]
        backward = start > stop
        return Trim(edge=self._lines[key], backward=backward, path=path[::-1] if backward else path)


def _find(face: Face, edge: int, backward: bool) -> tuple[list[Trim], Trim]:
    return next(
        (loop, trim)
        for loop in face["loops"]
        for trim in loop
        if (trim["edge"], trim["backward"]) == (edge, backward)
    )


def _vector(point: Floats) -> Vector:
    x, y, z = point.tolist()
    return x, y, z
