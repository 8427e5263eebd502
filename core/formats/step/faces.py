"""The faces of a surface, three a triangle, with their edges and vertices.

A triangle's side is cut into two *halves*, which run from a corner to its middle; a *spoke* runs
on to the centre. Curves and vertices refer to the control points of a face that they bound.
"""

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints, by_value
from ...patchwork.surface import Surface
from ...patchwork.topology import first_of_each, next_side
from ...runs import starts_of
from .brep import Brep
from .entities import REAL, Entities, aggregate, logical, string
from .quads import split_into_quads

_NONE = 0  # no entity has this number
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
# The corners of the square at the start and the end of each border's curve. A face's loop goes
# round anticlockwise: with the first two, and against the last two.
_BORDERS = np.array([[0, 1], [1, 2], [3, 2], [0, 3]])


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
        curves, vertices = self._add_borders()
        edges = self._add_edges(surfaces, curves, vertices)
        loops = self._add_loops(edges, np.count_nonzero(curves, axis=1))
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

    def _add_curves(self, quads: Ints, border: tuple[int | slice, ...]) -> Ints:
        """Curves along one border of the quads' nets."""
        curves = np.empty(len(quads), np.intp)
        for n, rows in by_value(self._degrees[quads]):
            offsets = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)[border]
            curves[rows] = self._entities.add_rows(
                f"B_SPLINE_CURVE_WITH_KNOTS('',{n},{aggregate(['#%d'] * (n + 1))},\n"
                f".UNSPECIFIED.,.F.,.F.,({n + 1},{n + 1}),(0.,1.),.UNSPECIFIED.)",
                self._first_points[quads[rows], None] + offsets,
            )
        return curves

    def _add_borders(self) -> tuple[Ints, Ints]:
        """(3 P, 4): the curves round each quad, as in `_BORDERS`, and the vertices between them.

        A side that is collapsed to a pole has no halves, and its middle is the pole.
        """
        topology = self._brep.topology
        corners, edges = topology.corners.ravel(), topology.edges.ravel()
        sides = np.arange(len(edges))
        previous = next_side(next_side(sides))
        proper = ~topology.collapsed
        owners = topology.owners[proper]

        at_corner = self._add_vertices(first_of_each(corners, topology.vertex_count), 0, 0)[corners]
        centres = np.repeat(self._add_vertices(sides[::3], 1, 1), 3)
        middles = at_corner[topology.owners]
        middles[proper] = self._add_vertices(owners, 1, 0)

        halves = np.full((topology.edge_count, 2), _NONE)
        halves[proper, 0] = self._add_curves(owners, np.s_[:, 0])
        halves[proper, 1] = self._add_curves(next_side(owners), np.s_[0, :])
        halves = np.where(topology.backward.reshape(-1, 1), halves[edges, ::-1], halves[edges])
        spokes = self._add_curves(sides, np.s_[-1, :])
        return (
            np.stack([halves[:, 0], spokes, spokes[previous], halves[previous, 1]], axis=1),
            np.stack([at_corner, middles[edges], centres, middles[edges[previous]]], axis=1),
        )

    def _add_edges(self, surfaces: Ints, curves: Ints, vertices: Ints) -> Ints:
        """The oriented edge of each border that has a curve, quad by quad.

        Edges carry their lines in (u, v): a reader that has to project can go astray at poles.
        """
        add_rows = self._entities.add_rows
        quads, borders = np.nonzero(curves)
        lines = _add_border_lines(self._entities)
        traces = add_rows("PCURVE('',#%d,%s)", surfaces[quads], lines[borders])
        distinct, first, edges = np.unique(
            curves[quads, borders], return_index=True, return_inverse=True
        )
        last = len(edges) - 1 - first_of_each(edges[::-1], len(distinct))
        alone, pair = first == last, np.flatnonzero(first != last)
        geometry = np.empty_like(distinct)
        geometry[alone] = add_rows(
            "SURFACE_CURVE('',#%d,(#%d),.CURVE_3D.)", distinct[alone], traces[first[alone]]
        )
        geometry[pair] = add_rows(
            "SURFACE_CURVE('',#%d,(#%d,#%d),.CURVE_3D.)",
            distinct[pair],
            traces[first[pair]],
            traces[last[pair]],
        )
        ends = vertices[quads[first, None], _BORDERS[borders[first]]]
        numbers = add_rows("EDGE_CURVE('',#%d,#%d,#%d,.T.)", ends, geometry)
        return add_rows("ORIENTED_EDGE('',*,*,#%d,%s)", numbers[edges], logical(borders < 2))

    def _add_loops(self, edges: Ints, counts: Ints) -> Ints:
        loops, starts = np.empty(len(counts), np.intp), starts_of(counts)
        for count, quads in by_value(counts):
            template = f"EDGE_LOOP('',{aggregate(['#%d'] * count)})"
            members = edges[starts[quads, None] + np.arange(count)]
            loops[quads] = self._entities.add_rows(template, members)
        return loops


def _add_border_lines(entities: Entities) -> NDArray[np.str_]:
    """(4,): references to the borders of the unit square, which all faces share."""
    add = entities.add
    context = add(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(2)PARAMETRIC_REPRESENTATION_CONTEXT()"
        "REPRESENTATION_CONTEXT('','2D'))"
    )
    references = []
    for start, end in _SQUARE[_BORDERS]:
        origin = add("CARTESIAN_POINT('',({}.,{}.))".format(*start))
        direction = add("DIRECTION('',({}.,{}.))".format(*(end - start)))
        velocity = add(f"VECTOR('',{direction},1.)")
        line = add(f"LINE('',{origin},{velocity})")
        references.append(add(f"DEFINITIONAL_REPRESENTATION('',({line}),{context})"))
    return np.array(references)
