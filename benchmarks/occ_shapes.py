"""Open CASCADE's shapes: reading them, meshing them, and points on their exact faces."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.gp import gp_Pnt2d
from OCP.IGESControl import IGESControl_Reader
from OCP.IntTools import IntTools_FClass2d
from OCP.Message import Message
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_IN
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from rtb.core.arrays import Floats, Ints
from rtb.core.errors import RtbError

Message.DefaultMessenger_s().ChangePrinters().Clear()


def read_shape(path: Path) -> Any:
    reader = IGESControl_Reader() if path.suffix.lower().startswith(".ig") else STEPControl_Reader()
    reader.ReadFile(str(path))
    if not reader.TransferRoots() or not faces(reader.OneShape()):
        raise RtbError(f"{path}: Open CASCADE finds no faces")
    return reader.OneShape()


def within(shape: Any, kind: Any) -> Iterator[Any]:
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def faces(shape: Any) -> list[Any]:
    return [TopoDS.Face(face) for face in within(shape, TopAbs_FACE)]


def diagonal(shape: Any) -> float:
    box = Bnd_Box()
    for face in faces(shape):
        BRepBndLib.AddOptimal_s(face, box, False, False)
    return float(np.sqrt(box.SquareExtent()))


def mesh_anew(shape: Any, deflection: float, angle: float) -> None:
    """The shape keeps the mesh. One thread, as ours."""
    BRepTools.Clean_s(shape)
    BRepMesh_IncrementalMesh(shape, deflection, False, angle, False)


def kept_mesh(shape: Any) -> tuple[Floats, Ints]:
    vertices: list[tuple[float, ...]] = []
    triangles = []
    for face in faces(shape):
        place = TopLoc_Location()
        if (mesh := BRep_Tool.Triangulation_s(face, place)) is not None:
            corners = [mesh.Triangle(i + 1).Get() for i in range(mesh.NbTriangles())]
            triangles.append(np.reshape(corners, (-1, 3)) + len(vertices) - 1)
            move = place.Transformation()
            vertices += [mesh.Node(i + 1).Transformed(move).Coord() for i in range(mesh.NbNodes())]
    return np.array(vertices), np.concatenate(triangles)


def exact_points(shape: Any, count: int) -> Floats:
    """About `count` seeded random points within the faces, and half as many on their edges."""
    random, points, every = np.random.default_rng(0), [], faces(shape)
    each = count // len(every) + 2
    for face in every:
        surface, trims = BRepAdaptor_Surface(face), IntTools_FClass2d(face, 1e-9)
        low, high = np.reshape(BRepTools.UVBounds_s(face), (2, 2)).T
        for u, v in random.uniform(low, high, (each, 2)).tolist():
            if trims.Perform(gp_Pnt2d(u, v)) == TopAbs_IN:
                points.append(surface.Value(u, v).Coord())
        edges = [TopoDS.Edge(edge) for edge in within(face, TopAbs_EDGE)]
        for curve in [BRepAdaptor_Curve(e) for e in edges if not BRep_Tool.Degenerated_s(e)]:
            ends = curve.FirstParameter(), curve.LastParameter()
            fractions = random.uniform(*ends, each // (2 * len(edges)) + 1)
            points += [curve.Value(t).Coord() for t in fractions.tolist()]
    return np.array(points)
