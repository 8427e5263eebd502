"""A shape as a plain part: its solids as they are, and its loose faces sewn."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_Sewing
from OCP.collections import IndexedMap_TopoDS_Shape_TopTools_ShapeMapHasher as ShapeNumbers
from OCP.TopAbs import (
    TopAbs_EDGE,
    TopAbs_FACE,
    TopAbs_FORWARD,
    TopAbs_REVERSED,
    TopAbs_SOLID,
    TopAbs_WIRE,
)
from OCP.TopExp import TopExp, TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Compound, TopoDS_Iterator

from .geometry import edge_of, path_of, surface_of
from .plain import Colour, Face, Part, Trim

# Of the loose faces' size. Each is tried in turn on what is still open, so that narrow faces
# are not sewn shut where the file is exact.
_SEWING_REACHES = (1e-6, 1e-4)


def explore(shape: Any, kind: Any, *avoiding: Any) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind, *avoiding)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def children(shape: Any) -> Iterator[Any]:
    iterator = TopoDS_Iterator(shape)
    while iterator.More():
        yield iterator.Value()
        iterator.Next()


def compound(shapes: list[Any]) -> Any:
    whole, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(whole)
    for shape in shapes:
        builder.Add(whole, shape)
    return whole


def part_of(name: str, shape: Any, colour_of: Callable[[Any], Colour | None]) -> Part:
    part = Part(name=name, vertices=[], edges=[], faces=[], failures=[])
    solids, held = ShapeNumbers(), ShapeNumbers()
    TopExp.MapShapes_s(shape, TopAbs_SOLID, solids)
    for number in range(1, solids.Extent() + 1):
        faces = list(explore(solids.FindKey(number), TopAbs_FACE))
        _Body(part, None).add(faces, list(map(colour_of, faces)))
        for face in faces:
            held.Add(face)
    faces = [f for f in explore(shape, TopAbs_FACE, TopAbs_SOLID) if held.Extent() < held.Add(f)]
    if faces:
        unsewn = ShapeNumbers()
        TopExp.MapShapes_s(compound(faces), TopAbs_EDGE, unsewn)
        _Body(part, unsewn).add(_sewn(faces), list(map(colour_of, faces)))
    return part


def _sewn(faces: list[Any]) -> list[Any]:
    """The same faces, sharing the edges along which they lie together. None is ever dropped."""
    box = Bnd_Box()
    BRepBndLib.Add_s(compound(faces), box, False)
    if box.IsVoid() or box.IsOpen():
        return faces
    for reach in _SEWING_REACHES:
        # Not manifold: which faces belong together where solids touch is decided later.
        sewing = BRepBuilderAPI_Sewing(reach * box.SquareExtent() ** 0.5, True, True, True, True)
        sewing.Load(compound(faces))
        try:
            sewing.Perform()
        except Exception:  # Loose faces are better than none.
            return faces
        changed = (sewing.ModifiedSubShape(face) for face in faces)
        faces = [
            old
            if new.IsNull() or new.ShapeType() != TopAbs_FACE
            else new.Oriented(old.Orientation())
            for old, new in zip(faces, changed, strict=True)
        ]
        if not sewing.NbFreeEdges():
            break
    return faces


def _part_seams(trims: list[Trim]) -> None:
    """A seam runs up one side of a face's (u, v) box and down the other, but sewing it to another
    face's seam can leave both its paths on one side.
    """
    uses = Counter((trim["edge"], trim["path"][0], trim["path"][-1]) for trim in trims)
    for trim in trims:
        start, end = trim["path"][0], trim["path"][-1]
        if uses[trim["edge"], start, end] != 2:
            continue
        for axis in 0, 1:
            values = [place[axis] for each in trims for place in each["path"]]
            low, high = min(values), max(values)
            rises = (end[1 - axis] > start[1 - axis]) != trim["backward"]
            other, shift = (low, high - low) if rises == (axis == 0) else (high, low - high)
            if all(abs(place[axis] - other) < 1e-6 * (high - low) for place in trim["path"]):
                trim["path"] = [(u + shift * (1 - axis), v + shift * axis) for u, v in trim["path"]]


class _Body:
    """Faces that may share edges and vertices. Those of two bodies never do."""

    def __init__(self, part: Part, unsewn: Any) -> None:
        """`unsewn` holds the edges that loose faces had before sewing; a solid has None."""
        self._part, self._unsewn, self._loose = part, unsewn, unsewn is not None
        self._shapes = ShapeNumbers()
        self._numbers: dict[int, int] = {}

    def add(self, faces: list[Any], colours: list[Colour | None]) -> None:
        part = self._part
        for face, colour in zip(faces, colours, strict=True):
            number = len(part["faces"]) + len(part["failures"])
            try:
                part["faces"].append(self._face(face, number, colour))
            except Exception as error:  # One bad face must not stop the rest.
                part["failures"].append((number, str(error) or "its geometry is damaged"))

    def _face(self, shape: Any, number: int, colour: Colour | None) -> Face:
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
                        edge=self._edge(edge),
                        backward=edge.Orientation() == TopAbs_REVERSED,
                        path=[] if pathless else path_of(edge, face, rescaling),
                    )
                    for edge in edges
                    if edge.Orientation() in (TopAbs_FORWARD, TopAbs_REVERSED)
                ]
            )
        _part_seams([trim for loop in loops for trim in loop if trim["path"]])
        return Face(
            number=number,
            kind=surface["kind"],
            frame=surface["frame"],
            profile=surface["profile"],
            spline=surface["spline"],
            turned=shape.Orientation() == TopAbs_REVERSED,
            loops=[loop for loop in loops if loop],
            colour=colour,
            loose=self._loose,
        )

    def _edge(self, edge: Any) -> int:
        key, edges = self._shapes.Add(edge), self._part["edges"]
        if key not in self._numbers:
            ends = self._vertex(TopExp.FirstVertex_s(edge)), self._vertex(TopExp.LastVertex_s(edge))
            edges.append(edge_of(edge, ends, self._loose and not self._unsewn.Contains(edge)))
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
