"""A shape as a plain part: its solids as they are, and its loose faces sewn."""

from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Any

from OCP.BRep import BRep_Tool
from OCP.TopAbs import (
    TopAbs_FACE,
    TopAbs_FORWARD,
    TopAbs_REVERSED,
    TopAbs_SOLID,
    TopAbs_WIRE,
)
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from .geometry import edge_of, path_of, surface_of
from .plain import Colour, Face, Facets, Look, Part, Trim
from .sewing import open_edges, part_seams, sewn
from .shapes import ShapeNumbers, children, explore, is_exact

_FORWARD, _BACKWARD = int(TopAbs_FORWARD), int(TopAbs_REVERSED)  # the kernel's compare slowly


def part_of(name: str, bodies: list[tuple[str, Any]], look_of: Callable[[Any], Look]) -> Part:
    """From named shapes. What is no solid is sewn together, also if healing found it open."""
    part = Part(
        name=name, vertices=[], edges=[], faces=[], failures=[], facets=[], bodies=[], face_names={}
    )
    held, loose = ShapeNumbers(), []
    for own_name, shape in bodies:
        first = _next_number(part)
        for solid in explore(shape, TopAbs_SOLID):
            faces = list(explore(solid, TopAbs_FACE))
            _Body(part, loose=False).add(faces, list(map(look_of, faces)), [0] * len(faces))
            for face in faces:
                held.Add(face)
        part["bodies"].append((own_name, range(first, _next_number(part))))
    for number, (_, shape) in enumerate(bodies):
        faces = list(explore(shape, TopAbs_FACE, TopAbs_SOLID))
        loose += [(number, face) for face in faces if held.Extent() < held.Add(face)]
    if loose:
        first, faces = _next_number(part), [face for _, face in loose]
        exact = [face for face in faces if is_exact(face)]
        together, were_open = iter(sewn(exact) if exact else ()), iter(open_edges(exact))
        _Body(part, loose=True).add(
            [next(together) if is_exact(face) else face for face in faces],
            list(map(look_of, faces)),
            [next(were_open) if is_exact(face) else 0 for face in faces],
        )
        for number, own in groupby(loose, key=lambda pair: pair[0]):
            part["bodies"].append(
                (bodies[number][0], range(first, first := first + len(list(own))))
            )
    part["bodies"] = [body for body in part["bodies"] if body[1]]
    return part


def _next_number(part: Part) -> int:
    return len(part["faces"]) + len(part["failures"]) + len(part["facets"])


def _facets(shape: Any, number: int, colour: Colour | None) -> Facets:
    place = TopLoc_Location()
    mesh = BRep_Tool.Triangulation_s(TopoDS.Face(shape), place)
    if mesh is None or not mesh.NbTriangles():
        raise ValueError("it has neither a surface nor triangles")
    motion, nodes = place.Transformation(), range(1, mesh.NbNodes() + 1)
    triangles = [mesh.Triangle(row).Get() for row in range(1, mesh.NbTriangles() + 1)]
    if not all(1 <= corner <= len(nodes) for triangle in triangles for corner in triangle):
        raise ValueError("its triangles name points that it does not have")
    normals, sense = [], -1 if shape.Orientation() == TopAbs_REVERSED else 1
    with suppress(Exception):  # The kernel refuses a normal of no length.
        if mesh.HasNormals():
            normals = [(mesh.Normal(n).Transformed(motion).XYZ() * sense).Coord() for n in nodes]
    return Facets(
        number=number,
        points=[mesh.Node(node).Transformed(motion).Coord() for node in nodes],
        triangles=[triangle[::sense] for triangle in triangles],
        normals=normals,
        colour=colour,
    )


class _Body:
    """Faces that may share edges and vertices. Those of two bodies never do."""

    def __init__(self, part: Part, loose: bool) -> None:
        self._part, self._loose = part, loose
        self._shapes = ShapeNumbers()
        self._numbers: dict[int, int] = {}

    def add(self, faces: list[Any], looks: list[Look], were_open: list[int]) -> None:
        """`were_open` counts each face's open edges before sewing."""
        part = self._part
        for face, (colour, name), was_open in zip(faces, looks, were_open, strict=True):
            number = _next_number(part)
            if name:
                part["face_names"][number] = name
            try:
                if is_exact(face):
                    part["faces"].append(self._face(face, number, colour, was_open > 0))
                else:
                    part["facets"].append(_facets(face, number, colour))
            except Exception as error:  # One bad face must not stop the rest.
                part["failures"].append((number, str(error) or "its geometry is damaged"))

    def _face(self, shape: Any, number: int, colour: Colour | None, was_open: bool) -> Face:
        face = TopoDS.Face(shape.Oriented(TopAbs_FORWARD))
        surface, rescaling = surface_of(face)
        loops, pathless = [], surface["kind"] == "plane" and not self._loose
        for wire in explore(face, TopAbs_WIRE):
            edges = ((TopoDS.Edge(edge), int(edge.Orientation())) for edge in children(wire))
            loops.append(
                [
                    Trim(
                        edge=self._edge(edge, was_open),
                        backward=way == _BACKWARD,
                        path=[] if pathless else path_of(edge, face, rescaling),
                    )
                    for edge, way in edges
                    if way in (_FORWARD, _BACKWARD)
                ]
            )
        part_seams([trim for loop in loops for trim in loop if trim["path"]])
        return Face(
            number=number,
            kind=surface["kind"],
            frame=surface["frame"],
            profile=surface["profile"],
            spline=surface["spline"],
            turned=shape.Orientation() == TopAbs_REVERSED,
            loops=[loop for loop in loops if loop],
            colour=colour,
        )

    def _edge(self, edge: Any, was_open: bool) -> int:
        key, edges = self._shapes.Add(edge), self._part["edges"]
        if key not in self._numbers:
            ends = self._vertex(TopExp.FirstVertex_s(edge)), self._vertex(TopExp.LastVertex_s(edge))
            edges.append(edge_of(edge, ends, was_open))
            self._numbers[key] = len(edges) - 1
        return self._numbers[key]

    def _vertex(self, vertex: Any) -> int:
        if vertex.IsNull():
            raise ValueError("an edge has no end")
        key, vertices = self._shapes.Add(vertex), self._part["vertices"]
        if key not in self._numbers:
            self._numbers[key] = len(vertices)
            vertices.append(BRep_Tool.Pnt_s(vertex).Coord())
        return self._numbers[key]
