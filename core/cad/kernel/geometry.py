"""The definitions of the kernel's curves and surfaces, as plain numbers."""

from math import cos, sin
from typing import Any

from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d, BRepAdaptor_Surface
from OCP.BRepLib import BRepLib
from OCP.BRepTools import BRepTools
from OCP.Geom import Geom_RectangularTrimmedSurface
from OCP.GeomAbs import GeomAbs_C1, GeomAbs_CurveType, GeomAbs_SurfaceType
from OCP.GeomConvert import GeomConvert, GeomConvert_ApproxCurve, GeomConvert_ApproxSurface
from OCP.ShapeFix import ShapeFix_Edge

from .plain import Edge, Spline, Vector

_CURVE, _SURFACE = GeomAbs_CurveType, GeomAbs_SurfaceType
_ZERO = 0.0, 0.0, 0.0
_CLOSELY = 1e-8  # of its size: how near a spline comes to a rare kind of curve or surface
# Along a curve in (u, v), which is only a guess for its feet.
_LEAST_SAMPLES, _MOST_SAMPLES = 17, 2049
_NO_END = 1e50  # a parameter: the kernel's endless curves run to 1e100

# (scale, shift) for u and for v: from the kernel's parameters to those of what was handed over.
Rescaling = tuple[tuple[float, float], tuple[float, float]]
_UNCHANGED: Rescaling = (1.0, 0.0), (1.0, 0.0)


def edge_of(edge: Any, vertices: tuple[int, int], sewn: bool) -> Edge:
    plain = Edge(
        vertices=vertices,
        range=(0.0, 1.0),
        conic=None,
        spline=None,
        tolerance=BRep_Tool.Tolerance_s(edge),
        sewn=sewn,
        collapsed=BRep_Tool.Degenerated_s(edge),
    )
    if plain["collapsed"]:
        return plain
    curve = BRepAdaptor_Curve(edge)
    if not curve.Is3DCurve():
        BRepLib.BuildCurve3d_s(edge, plain["tolerance"])
        curve = BRepAdaptor_Curve(edge)
    first, last, kind = curve.FirstParameter(), curve.LastParameter(), curve.GetType()
    if not -_NO_END < first <= last < _NO_END:
        raise ValueError("an edge has no end")
    if kind == _CURVE.GeomAbs_Line:
        start, end = curve.Value(first), curve.Value(last)
        plain["conic"] = start.Coord(), _ZERO, _ZERO, (end.XYZ() - start.XYZ()).Coord()
        return plain
    plain["range"] = first, last
    if kind in (_CURVE.GeomAbs_Circle, _CURVE.GeomAbs_Ellipse):
        is_circle = kind == _CURVE.GeomAbs_Circle
        conic = curve.Circle() if is_circle else curve.Ellipse()
        a, b = (conic.Radius(),) * 2 if is_circle else (conic.MajorRadius(), conic.MinorRadius())
        centre, x, y, _ = _frame(conic.Position())
        plain["conic"] = centre, _scaled(x, a), _scaled(y, b), _ZERO
    elif kind == _CURVE.GeomAbs_BSplineCurve:
        plain["spline"] = _curve_spline(curve.BSpline())
    elif kind == _CURVE.GeomAbs_BezierCurve:
        plain["spline"] = _curve_spline(GeomConvert.CurveToBSplineCurve_s(curve.Bezier()))
    else:
        size = curve.Value(first).Distance(curve.Value((first + last) / 2))
        fit = GeomConvert_ApproxCurve(curve, _CLOSELY * size, GeomAbs_C1, 1000, 9)
        plain["spline"] = _curve_spline(fit.Curve())
    return plain


def surface_of(face: Any) -> tuple[dict[str, Any], Rescaling]:
    """The entries of a plain `Face` that define its surface."""
    surface = BRepAdaptor_Surface(face, False)
    kind = surface.GetType()
    plain: dict[str, Any] = {"kind": "free-form", "frame": None, "profile": None, "spline": None}
    if kind == _SURFACE.GeomAbs_BSplineSurface:
        return {**plain, "spline": _surface_spline(surface.BSpline())}, _UNCHANGED
    if kind == _SURFACE.GeomAbs_Plane:
        shape, name, profile = surface.Plane(), "plane", None
    elif kind == _SURFACE.GeomAbs_Cylinder:
        shape, name = surface.Cylinder(), "cylinder"
        profile = shape.Radius(), 0.0, 0.0, 1.0, 0.0
    elif kind == _SURFACE.GeomAbs_Cone:
        shape, name = surface.Cone(), "cone"
        profile = shape.RefRadius(), sin(shape.SemiAngle()), 0.0, cos(shape.SemiAngle()), 0.0
    elif kind == _SURFACE.GeomAbs_Sphere:
        shape, name = surface.Sphere(), "sphere"
        profile = 0.0, 0.0, shape.Radius(), 0.0, shape.Radius()
    elif kind == _SURFACE.GeomAbs_Torus:
        shape, name = surface.Torus(), "torus"
        profile = shape.MajorRadius(), 0.0, shape.MinorRadius(), 0.0, shape.MinorRadius()
    else:
        spline, rescaling = _as_spline(face, kind)
        return {**plain, "spline": _surface_spline(spline)}, rescaling
    return {
        **plain,
        "kind": name,
        "frame": _frame(shape.Position()),
        "profile": profile,
    }, _UNCHANGED


def path_of(edge: Any, face: Any, rescaling: Rescaling) -> list[tuple[float, float]]:
    """An edge's curve in a face's parameters, at even steps."""
    # The kernel would crash on a curve that sewing has lost.
    if BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0) is None:
        ShapeFix_Edge().FixAddPCurve(edge, face, False, BRep_Tool.Tolerance_s(edge))
    if BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0) is None:
        raise ValueError("one of its edges does not lie on it")
    curve = BRepAdaptor_Curve2d(edge, face)
    first, last, kind = curve.FirstParameter(), curve.LastParameter(), curve.GetType()
    count = 2 if kind == _CURVE.GeomAbs_Line else 2 * _LEAST_SAMPLES
    if kind == _CURVE.GeomAbs_BSplineCurve:
        count = min(_LEAST_SAMPLES + curve.NbPoles(), _MOST_SAMPLES)
    path = [curve.Value(first + (last - first) * i / (count - 1)).Coord() for i in range(count)]
    if rescaling is _UNCHANGED:
        return path
    (u_scale, u_shift), (v_scale, v_shift) = rescaling
    return [(u * u_scale + u_shift, v * v_scale + v_shift) for u, v in path]


def _as_spline(face: Any, kind: Any) -> tuple[Any, Rescaling]:
    """Exact for swept surfaces, whose parameters shift a little; else a close fit."""
    surface = BRep_Tool.Surface_s(face)
    if kind == _SURFACE.GeomAbs_BezierSurface:
        return GeomConvert.SurfaceToBSplineSurface_s(surface), _UNCHANGED
    bounds = list(BRepTools.UVBounds_s(face))
    for axis, closed in enumerate((surface.IsUPeriodic(), surface.IsVPeriodic())):
        low, high = bounds[2 * axis : 2 * axis + 2]
        if closed:
            high = min(high, low + (surface.VPeriod() if axis else surface.UPeriod()))
        else:
            least, most = surface.Bounds()[2 * axis : 2 * axis + 2]
            low, high = max(low, least), min(high, most)
        bounds[2 * axis : 2 * axis + 2] = low, high
    piece = Geom_RectangularTrimmedSurface(surface, *bounds)
    if kind in (_SURFACE.GeomAbs_SurfaceOfRevolution, _SURFACE.GeomAbs_SurfaceOfExtrusion):
        spline = GeomConvert.SurfaceToBSplineSurface_s(piece)
    else:
        middle = piece.Value((bounds[0] + bounds[1]) / 2, (bounds[2] + bounds[3]) / 2)
        size = middle.Distance(piece.Value(bounds[0], bounds[2]))
        fit = GeomConvert_ApproxSurface(
            piece, _CLOSELY * size, GeomAbs_C1, GeomAbs_C1, 9, 9, 400, 1
        )
        spline = fit.Surface()
    old, new = piece.Bounds(), spline.Bounds()
    u, v = ((new[i + 1] - new[i]) / (old[i + 1] - old[i]) for i in (0, 2))
    return spline, ((u, new[0] - u * bounds[0]), (v, new[2] - v * bounds[2]))


def _curve_spline(curve: Any) -> Spline:
    periodic = curve.IsPeriodic()
    if periodic:
        curve = curve.Copy()
        curve.SetNotPeriodic()
    numbers = range(1, curve.NbPoles() + 1)
    return Spline(
        degrees=(curve.Degree(), 0),
        knots=(_listed(curve.KnotSequence()), [0.0, 1.0]),
        points=[curve.Pole(i).Coord() for i in numbers],
        weights=[curve.Weight(i) for i in numbers] if curve.IsRational() else None,
        periodic=(periodic, False),
    )


def _surface_spline(surface: Any) -> Spline:
    periodic = surface.IsUPeriodic(), surface.IsVPeriodic()
    if any(periodic):
        surface = surface.Copy()
        surface.SetUNotPeriodic()
        surface.SetVNotPeriodic()
    rows, columns = range(1, surface.NbUPoles() + 1), range(1, surface.NbVPoles() + 1)
    rational = surface.IsURational() or surface.IsVRational()
    return Spline(
        degrees=(surface.UDegree(), surface.VDegree()),
        knots=(_listed(surface.UKnotSequence()), _listed(surface.VKnotSequence())),
        points=[surface.Pole(i, j).Coord() for i in rows for j in columns],
        weights=[surface.Weight(i, j) for i in rows for j in columns] if rational else None,
        periodic=periodic,
    )


def _listed(array: Any) -> list[float]:
    return [array.Value(i) for i in range(array.Lower(), array.Upper() + 1)]


def _frame(axes: Any) -> tuple[Vector, Vector, Vector, Vector]:
    x, y, z = axes.XDirection(), axes.YDirection(), axes.Direction()
    return axes.Location().Coord(), x.Coord(), y.Coord(), z.Coord()


def _scaled(vector: Vector, factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor
