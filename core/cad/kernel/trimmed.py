"""Trimmed spline surfaces that another reader has parsed, built and sewn as a CAD file's are."""

from itertools import groupby
from typing import Any

from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepLib import BRepLib
from OCP.collections import (
    Array1_double,
    Array1_gp_Pnt2d,
    Array1_int,
    Array2_double,
    Array2_gp_Pnt,
)
from OCP.Geom import Geom_BSplineSurface
from OCP.Geom2d import Geom2d_BSplineCurve
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.ShapeExtend import ShapeExtend_WireData
from OCP.ShapeFix import ShapeFix_Wire
from OCP.TopoDS import TopoDS_Face

from ...workers.child import announce
from .parts import part_of
from .plain import Part, Spline, Trimmed
from .shapes import compound

# Lengths in a model of about the size 100.
_PRECISION, _CLOSELY, _WIDEST_GAP = 1e-7, 1e-6, 0.5


def sew_trimmed(surfaces: list[Trimmed]) -> Part:
    """One part, whose faces are numbered as the surfaces are."""
    announce("building the trimmed surfaces")
    faces, numbers, failures = [], [], []
    for number, surface in enumerate(surfaces):
        try:
            faces.append(_face(surface))
            numbers.append(number)
        except Exception as error:  # One bad surface must not stop the rest.
            failures.append((number, str(error) or "its trim curves make no face"))
    announce("sewing")
    part = part_of("", [("", compound(faces))], lambda _: (None, ""))
    for face in part["faces"]:
        face["number"] = numbers[face["number"]]
    part["failures"] = failures + [(numbers[place], cause) for place, cause in part["failures"]]
    return part


def _face(trimmed: Trimmed) -> Any:
    surface = _surface(trimmed["spline"])
    builder, face = BRep_Builder(), TopoDS_Face()
    builder.MakeFace(face, surface, _PRECISION)
    for loop in trimmed["loops"]:
        wire = ShapeExtend_WireData()
        for spline, start, end in loop:
            curve = _curve(spline)
            edge = BRepBuilderAPI_MakeEdge(curve, surface, min(start, end), max(start, end)).Edge()
            BRepLib.BuildCurves3d_s(edge, _CLOSELY)
            wire.Add(edge if start < end else edge.Reversed())
        mending = ShapeFix_Wire()
        mending.Load(wire)
        mending.SetFace(face)
        mending.SetPrecision(_CLOSELY)
        mending.FixConnected(_WIDEST_GAP)
        builder.Add(face, mending.WireAPIMake())
    return face


def _knots(sequence: list[float]) -> tuple[Any, Any]:
    runs = [(knot, len(list(same))) for knot, same in groupby(sequence)]
    knots, repeats = Array1_double(1, len(runs)), Array1_int(1, len(runs))
    for number, (knot, count) in enumerate(runs, 1):
        knots.SetValue(number, knot)
        repeats.SetValue(number, count)
    return knots, repeats


def _surface(spline: Spline) -> Any:
    rows, columns = (
        len(k) - d - 1 for k, d in zip(spline["knots"], spline["degrees"], strict=True)
    )
    poles, weights = Array2_gp_Pnt(1, rows, 1, columns), Array2_double(1, rows, 1, columns)
    for number, point in enumerate(spline["points"]):
        i, j = divmod(number, columns)
        poles.SetValue(i + 1, j + 1, gp_Pnt(*point))
        weights.SetValue(i + 1, j + 1, spline["weights"][number] if spline["weights"] else 1.0)
    (u, u_repeats), (v, v_repeats) = map(_knots, spline["knots"])
    return Geom_BSplineSurface(poles, weights, u, v, u_repeats, v_repeats, *spline["degrees"])


def _curve(spline: Spline) -> Any:
    count = len(spline["points"])
    poles, weights = Array1_gp_Pnt2d(1, count), Array1_double(1, count)
    for number, (u, v, _) in enumerate(spline["points"]):
        poles.SetValue(number + 1, gp_Pnt2d(u, v))
        weights.SetValue(number + 1, spline["weights"][number] if spline["weights"] else 1.0)
    return Geom2d_BSplineCurve(poles, weights, *_knots(spline["knots"][0]), spline["degrees"][0])
