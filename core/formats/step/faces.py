"""The faces of a surface, three a triangle, with their edges and vertices.

A triangle's side is cut into two *halves*, and three *spokes* run from the sides' middles to the
centre. Curves and vertices refer to the control points of a face that they bound.
"""

import numpy as np

from ...arrays import Ints, by_value
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each, next_side
from .brep import Brep
from .entities import REAL, Entities, aggregate, logical, string
from .quads import split_into_quads

_NONE = 0  # no entity has this number


def add_faces(entities: Entities, surface: Surface, brep: Brep) -> Ints:
    """(P, 3): the numbers of each patch's faces."""
    return _Faces(entities, surface, brep).add()


class _Faces:
    """Quads are numbered like sides: 3 * patch + corner."""

    def __init__(self, entities: Entities, surface: Surface, brep: Brep) -> None:
        self._entities, self._surface, self._brep = entities, surface, brep
        self._degrees = np.repeat(surface.degrees, 3)
        self._first_points = np.empty(3 * len(surface), np.intp)

    def add(self) -> Ints:
        surfaces = self._add_surfaces()
        loops = self._add_loops(*self._add_edges())
        sense = logical(~np.repeat(self._brep.turned, 3))
        bounds = self._entities.add_rows("FACE_OUTER_BOUND('',#%d,%s)", loops, sense)
        names = np.array([string(name) for name in self._surface.group_names], object)
        labels = names[np.repeat(self._surface.groups, 3)]
        template = "ADVANCED_FACE(%s,(#%d),#%d,%s)"
        return self._entities.add_rows(template, labels, bounds, surfaces, sense).reshape(-1, 3)

    def _add_surfaces(self) -> Ints:
        surfaces = np.empty(len(self._degrees), np.intp)
        for batch in self._surface.batches:
            n = batch.degree
            quads = (3 * batch.index[:, None] + np.arange(3)).ravel()
            points = self._entities.add_rows(
                f"CARTESIAN_POINT('',({REAL},{REAL},{REAL}))",
                split_into_quads(batch.points).reshape(-1, 3),
            ).reshape(len(quads), -1)
            self._first_points[quads] = points[:, 0]
            net = aggregate([aggregate(["#%d"] * (n + 1))] * (n + 1), per_line=1)
            ends = f"({n + 1},{n + 1})"
            surfaces[quads] = self._entities.add_rows(
                f"B_SPLINE_SURFACE_WITH_KNOTS('',{n},{n},\n{net},\n"
                f".UNSPECIFIED.,.F.,.F.,.F.,{ends},{ends},(0.,1.),(0.,1.),.UNSPECIFIED.)",
                points,
            )
        return surfaces

    def _add_vertices(self, quads: Ints, u: int, v: int) -> Ints:
        """Vertices at the corner (u, v) of the quads."""
        n = self._degrees[quads]
        points = self._first_points[quads] + u * n * (n + 1) + v * n
        return self._entities.add_rows("VERTEX_POINT('',#%d)", points)

    def _add_curves(self, quads: Ints, border: tuple[int | slice, ...], ends: list[Ints]) -> Ints:
        """Edges between the given vertices, along one border of the quads' nets."""
        curves = np.empty(len(quads), np.intp)
        for n, rows in by_value(self._degrees[quads]):
            offsets = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)[border]
            curves[rows] = self._entities.add_rows(
                f"B_SPLINE_CURVE_WITH_KNOTS('',{n},{aggregate(['#%d'] * (n + 1))},\n"
                f".UNSPECIFIED.,.F.,.F.,({n + 1},{n + 1}),(0.,1.),.UNSPECIFIED.)",
                self._first_points[quads[rows], None] + offsets,
            )
        return self._entities.add_rows("EDGE_CURVE('',#%d,#%d,#%d,.T.)", *ends, curves)

    def _add_edges(self) -> tuple[Ints, Ints]:
        """(3 P, 2): the halves at each side's start and end, and (3 P,): its spoke.

        Halves run from a corner to the middle; spokes from the middle to the centre. A side that
        is collapsed to a pole has no halves, and its middle is the pole.
        """
        topology = self._brep.topology
        corners, edges = topology.corners.ravel(), topology.edges.ravel()
        sides = np.arange(len(edges))
        at_corner = self._add_vertices(first_of_each(corners, topology.vertex_count), 0, 0)[corners]
        centres = np.repeat(self._add_vertices(sides[::3], 1, 1), 3)
        proper = ~topology.collapsed
        owners = topology.owners[proper]
        middles = at_corner[topology.owners]
        middles[proper] = self._add_vertices(owners, 1, 0)

        halves = np.full((topology.edge_count, 2), _NONE)
        for end, (quads, border) in enumerate(
            [(owners, np.s_[:, 0]), (next_side(owners), np.s_[0, :])]
        ):
            halves[proper, end] = self._add_curves(
                quads, border, [at_corner[quads], middles[proper]]
            )
        spokes = self._add_curves(sides, np.s_[-1, :], [middles[edges], centres])
        backward = topology.backward.reshape(-1, 1)
        return np.where(backward, halves[edges, ::-1], halves[edges]), spokes

    def _add_loops(self, halves: Ints, spokes: Ints) -> Ints:
        """(3 P,): each quad's edges, anticlockwise in (u, v)."""
        previous = next_side(next_side(np.arange(len(spokes))))
        edges = np.stack([halves[:, 0], spokes, spokes[previous], halves[previous, 1]], axis=1)
        forward = np.broadcast_to([True, True, False, False], edges.shape)
        present = edges != _NONE
        oriented = np.full_like(edges, _NONE)
        oriented[present] = self._entities.add_rows(
            "ORIENTED_EDGE('',*,*,#%d,%s)", edges[present], logical(forward[present])
        )
        loops = np.empty(len(edges), np.intp)
        for count, quads in by_value(present.sum(axis=1)):
            members = oriented[quads][present[quads]].reshape(-1, count)
            template = f"EDGE_LOOP('',{aggregate(['#%d'] * count)})"
            loops[quads] = self._entities.add_rows(template, members)
        return loops
