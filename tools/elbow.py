"""Writes examples/elbow.step with Open CASCADE: a flanged bend of a pipe, for the solvers' manual.

Lengths are in millimetres. The faces at its ends, at y = -30 and at x = -30, are named inlet and
outlet.
"""

from math import pi

from OCP.BRepPrimAPI import BRepPrimAPI_MakeTorus
from OCP.TCollection import TCollection_ExtendedString as Text
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
from OCP.XCAFDoc import XCAFDoc_DocumentTool
from valve import Shape, X, drilled, fused, lies, members, near, ring, rod, write_example

Y = 0.0, 1.0, 0.0
BEND, END = 50.0, -30.0


def pipe(radius: float) -> Shape:
    legs = rod(radius, -END, (BEND, END, 0), Y), rod(radius, -END, (END, BEND, 0), X)
    return fused(BRepPrimAPI_MakeTorus(BEND, radius, pi / 2).Shape(), *legs)


def elbow() -> Shape:
    flanges = rod(40, 8, (BEND, END, 0), Y), rod(40, 8, (END, BEND, 0), X)
    holes = [rod(4, 8, (BEND + a, END, b), Y) for a, b in ring(4, 31)]
    holes += [rod(4, 8, (END, BEND + a, b), X) for a, b in ring(4, 31)]
    (solid,) = members(drilled(fused(pipe(20), *flanges), pipe(16), *holes), TopAbs_SOLID)
    return solid


def main() -> None:
    document, solid = TDocStd_Document(Text("XCAF")), elbow()
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    label = shapes.AddShape(solid, False)
    TDataStd_Name.Set_s(label, Text("Elbow"))
    for face in members(solid, TopAbs_FACE):
        if lies(face, lambda x, y, z: near(y, END)):
            TDataStd_Name.Set_s(shapes.AddSubShape(label, face), Text("inlet"))
        elif lies(face, lambda x, y, z: near(x, END)):
            TDataStd_Name.Set_s(shapes.AddSubShape(label, face), Text("outlet"))
    write_example(document, "elbow.step")


if __name__ == "__main__":
    main()
