"""Writes examples/valve.step with Open CASCADE: five coloured parts, of which one stands six times.

Lengths are in millimetres. The pipe runs along X, and the stem along Z. The faces at the pipe's
ends are named inlet and outlet.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from math import cos, hypot, sin, tau
from typing import Any, TypeAlias

from environments import ROOT
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool

Shape: TypeAlias = Any
Point: TypeAlias = tuple[float, float, float]

X, Z = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)
BLUE, STEEL, DARK = (0.1, 0.36, 0.68), (0.76, 0.78, 0.8), (0.26, 0.27, 0.3)
BRASS, RED = (0.85, 0.66, 0.24), (0.8, 0.12, 0.1)
PIPE_END, NECK_TOP, BONNET_TOP, WHEEL_HEIGHT = 66.0, 52.0, 58.0, 96.0


def ring(count: int, radius: float) -> list[tuple[float, float]]:
    return [(radius * cos(tau * k / count), radius * sin(tau * k / count)) for k in range(count)]


BOLT_PLACES = ring(6, 24)


def rod(radius: float, length: float, start: Point, direction: Point = Z) -> Shape:
    axis = gp_Ax2(gp_Pnt(*start), gp_Dir(*direction))
    return BRepPrimAPI_MakeCylinder(axis, radius, length).Shape()


def cone(bottom: float, top: float, height: float, z: float) -> Shape:
    return BRepPrimAPI_MakeCone(gp_Ax2(gp_Pnt(0, 0, z), gp_Dir(*Z)), bottom, top, height).Shape()


def fused(*shapes: Shape) -> Shape:
    return reduce(lambda a, b: BRepAlgoAPI_Fuse(a, b).Shape(), shapes)


def drilled(*shapes: Shape) -> Shape:
    """The first shape without the others."""
    return reduce(lambda a, b: BRepAlgoAPI_Cut(a, b).Shape(), shapes)


def members(shape: Shape, kind: Any) -> Iterator[Shape]:
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def lies(shape: Shape, where: Callable[[float, float, float], bool]) -> bool:
    curves = (BRepAdaptor_Curve(TopoDS.Edge(edge)) for edge in members(shape, TopAbs_EDGE))
    return all(
        where(*curve.Value(t * curve.FirstParameter() + (1 - t) * curve.LastParameter()).Coord())
        for curve in curves
        for t in (0, 0.3, 1)
    )


def rounded(shape: Shape, radius: float, where: Callable[[float, float, float], bool]) -> Shape:
    fillet = BRepFilletAPI_MakeFillet(shape)
    for edge in members(shape, TopAbs_EDGE):
        if lies(edge, where):
            fillet.Add(radius, TopoDS.Edge(edge))
    return fillet.Shape()


def disc(radius: float, length: float, start: Point, direction: Point = Z) -> Shape:
    """With rounded rims. The fillet passes over the seam, which is smooth."""
    return rounded(rod(radius, length, start, direction), 1.5, lambda x, y, z: True)


def near(a: float, b: float) -> bool:
    return abs(a - b) < 1e-4


def body() -> Shape:
    ball = BRepPrimAPI_MakeSphere(gp_Ax2(gp_Pnt(), gp_Dir(*X), gp_Dir(0, 0, -1)), 33).Shape()
    pipe, neck = (
        rod(19, 2 * PIPE_END - 2, (1 - PIPE_END, 0, 0), X),
        rod(15, NECK_TOP - 1, (0, 0, 0)),
    )
    casting = rounded(
        fused(ball, pipe, neck),
        6,
        lambda x, y, z: near(hypot(x, y, z), 33) and (near(hypot(y, z), 19) or z > 20),
    )
    flanges = [disc(40, 10, (start, 0, 0), X) for start in (-PIPE_END, PIPE_END - 10)]
    bores = [rod(14, 200, (-100, 0, 0), X), rod(4, 30, (0, 0, NECK_TOP - 20))]
    bores += [rod(3, 9, (x, y, NECK_TOP - 8)) for x, y in BOLT_PLACES]
    for start in (-PIPE_END - 1, PIPE_END - 11):
        bores += [rod(4, 12, (start, y, z), X) for y, z in ring(6, 30)]
    return drilled(fused(casting, *flanges, rod(31, 7, (0, 0, NECK_TOP - 7))), *bores)


def bonnet() -> Shape:
    cover = fused(rod(31, BONNET_TOP - NECK_TOP, (0, 0, NECK_TOP)), cone(14, 9, 18, BONNET_TOP))
    cover = rounded(cover, 2, lambda x, y, z: near(z, BONNET_TOP))
    holes = [rod(3, 20, (x, y, NECK_TOP - 1)) for x, y in BOLT_PLACES]
    return drilled(cover, rod(4, 40, (0, 0, NECK_TOP - 1)), *holes)


def bolt() -> Shape:
    outline = BRepBuilderAPI_MakePolygon()
    for x, y in ring(6, 5.5):
        outline.Add(gp_Pnt(x, y, 0))
    outline.Close()
    prism = BRepPrimAPI_MakePrism(BRepBuilderAPI_MakeFace(outline.Wire()).Face(), gp_Vec(0, 0, 5))
    head = BRepAlgoAPI_Common(prism.Shape(), cone(11.9, 4.4, 5, -0.5)).Shape()
    return fused(head, rod(3, 12, (0, 0, -12)))


def stem() -> Shape:
    top = WHEEL_HEIGHT + 11
    shaft = rod(4, top - NECK_TOP + 20, (0, 0, NECK_TOP - 20))
    return rounded(shaft, 2, lambda x, y, z: near(z, top))


def wheel() -> Shape:
    rim = BRepPrimAPI_MakeTorus(gp_Ax2(gp_Pnt(0, 0, WHEEL_HEIGHT), gp_Dir(*Z)), 40, 5).Shape()
    hub = disc(10, 14, (0, 0, WHEEL_HEIGHT - 7))
    spokes = [rod(3, 40, (0, 0, WHEEL_HEIGHT), (-x, -y, 0)) for x, y in ring(5, 1)]
    return drilled(fused(hub, *spokes, rim), rod(4, 20, (0, 0, WHEEL_HEIGHT - 10)))


def write_example(document: Any, name: str) -> None:
    writer = STEPCAFControl_Writer()
    Interface_Static.SetIVal_s("write.surfacecurve.mode", 0)  # halves the file
    Interface_Static.SetIVal_s("write.stepcaf.subshapes.name", 1)
    writer.Transfer(document)
    writer.Write(str(ROOT / "examples" / name))


def main() -> None:
    document = TDocStd_Document(Text("XCAF"))
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    root = shapes.NewShape()
    TDataStd_Name.Set_s(root, Text("Valve"))

    def paint(label: Any, colour: Point) -> None:
        colours.SetColor(label, Quantity_Color(*colour, Quantity_TOC_sRGB), XCAFDoc_ColorSurf)

    def add(name: str, shape: Shape, colour: Point, *places: Point) -> Any:
        (solid,) = members(shape, TopAbs_SOLID)
        label = shapes.AddShape(solid, False)
        TDataStd_Name.Set_s(label, Text(name))
        paint(label, colour)
        for place in places or [(0, 0, 0)]:
            motion = gp_Trsf()
            motion.SetTranslation(gp_Vec(*place))
            copy = shapes.AddComponent(root, label, TopLoc_Location(motion))
            TDataStd_Name.Set_s(copy, Text(name))
        return label

    casting = body()
    label = add("Body", casting, BLUE)
    for face in members(casting, TopAbs_FACE):
        if lies(face, lambda x, y, z: near(abs(x), PIPE_END)):
            paint(flange := shapes.AddSubShape(label, face), STEEL)
            name = "inlet" if lies(face, lambda x, y, z: x < 0) else "outlet"
            TDataStd_Name.Set_s(flange, Text(name))
    add("Bonnet", bonnet(), DARK)
    add("Bolt", bolt(), STEEL, *((x, y, BONNET_TOP) for x, y in BOLT_PLACES))
    add("Stem", stem(), BRASS)
    add("Wheel", wheel(), RED)
    shapes.UpdateAssemblies()
    write_example(document, "valve.step")


if __name__ == "__main__":
    main()
