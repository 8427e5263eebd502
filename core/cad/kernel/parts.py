"""A shape as a plain part: its solids as they are, and its loose faces sewn."""

from collections.abc import Callable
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
from OCP.TopoDS import TopoDS

from .geometry import edge_of, path_of, surface_of
from .plain import Colour, Face, Part, Trim
from .sewing import open_edges, part_seams, sewn
from .shapes import ShapeNumbers, children, explore


def part_of(name: str, shape: Any, colour_of: Callable[[Any], Colour | None]) -> Part:
    part = Part(name=name, vertices=[], edges=[], faces=[], failures=[])
    solids, held = ShapeNumbers(), ShapeNumbers()
    TopExp.MapShapes_s(shape, TopAbs_SOLID, solids)
    for number in range(1, solids.Extent() + 1):
        faces = list(explore(solids.FindKey(number), TopAbs_FACE))
        _Body(part, loose=False).add(faces, list(map(colour_of, faces)), [0] * len(faces))
        for face in faces:
            held.Add(face)
    faces = [f for f in explore(shape, TopAbs_FACE, TopAbs_SOLID) if held.Extent() < held.Add(f)]
    if faces:
        _Body(part, loose=True).add(sewn(faces), list(map(colour_of, faces)), open_edges(faces))
    return part


class _Body:
    """Faces that may share edges and vertices. Those of two bodies never do."""

    def __init__(self, part: Part, loose: bool) -> None:
        self._part, self._loose = part, loose
        self._shapes = ShapeNumbers()
        self._numbers: dict[int, int] = {}

    def add(self, faces: list[Any], colours: list[Colour | None], were_open: list[int]) -> None:
        """`were_open` counts each face's open edges before sewing."""
        part = self._part
        for face, colour, was_open in zip(faces, colours, were_open, strict=True):
            number = len(part["faces"]) + len(part["failures"])
            try:
                part["faces"].append(self._face(face, number, colour, was_open > 0))
            except Exception as error:  # One bad face must not stop the rest.
                part["failures"].append((number, str(error) or "its geometry is damaged"))

    def _face(self, shape: Any, number: int, colour: Colour | None, was_open: bool) -> Face:
        face = TopoDS.Face(shape.Oriented(TopAbs_FORWARD))
        if not BRep_Tool.IsGeometric_s(face):
            raise ValueError("it is only a tessellation, and has no surface")
        surface, rescaling = surface_of(face)
        loops, pathless = [], surface["kind"] == "plane" and not self._loose
        for wire in explore(face, TopAbs_WIRE):
            edges = (TopoDS.Edge(edge) for edge in children(wire))
            loops.append(
                [
                    Trim(
                        edge=self._edge(edge, was_open),
                        backward=edge.Orientation() == TopAbs_REVERSED,
                        path=[] if pathless else path_of(edge, face, rescaling),
                    )
                    for edge in edges
                    if edge.Orientation() in (TopAbs_FORWARD, TopAbs_REVERSED)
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
