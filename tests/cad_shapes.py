"""CAD models that the kernel builds, and what it says of them."""

import numpy as np
from cad_models import axis, cut, rod, rounded
from occ_shapes import within
from OCP.BRep import BRep_Tool
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_NurbsConvert,
    BRepBuilderAPI_Transform,
)
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepFilletAPI import BRepFilletAPI_MakeChamfer, BRepFilletAPI_MakeFillet
from OCP.BRepGProp import BRepGProp
from OCP.BRepLib import BRepLib
from OCP.BRepOffsetAPI import BRepOffsetAPI_MakePipeShell
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeRevol,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_int, Array2_gp_Pnt
from OCP.Geom import (
    Geom_BSplineCurve,
    Geom_BSplineSurface,
    Geom_CylindricalSurface,
    Geom_OffsetSurface,
)
from OCP.Geom2d import Geom2d_Line
from OCP.gp import gp_Ax1, gp_Ax3, gp_Dir, gp_Dir2d, gp_Pnt, gp_Pnt2d, gp_Trsf, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IGESControl import IGESControl_Writer
from OCP.TopAbs import TopAbs_EDGE, TopAbs_SOLID
from OCP.TopoDS import TopoDS
from rtb.core.cad.kernel.shapes import compound


def area(shape):
    sums = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, sums, 1e-7)
    return sums.Mass()


def volume(shape):
    sums = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, sums, 1e-7)
    return sums.Mass()


def centre(face):
    sums = GProp_GProps()
    BRepGProp.SurfaceProperties_s(face, sums)
    return sums.CentreOfMass().Coord()


def is_solid(shape):
    return any(within(shape, TopAbs_SOLID)) and BRepCheck_Analyzer(shape).IsValid()


def as_iges(shape, path):
    """Loose trimmed surfaces, as most IGES files have them."""
    writer = IGESControl_Writer("MM", 0)
    writer.AddShape(shape)
    writer.Write(str(path))
    return path


def box(x, y, z, at=(0, 0, 0)):
    return BRepPrimAPI_MakeBox(gp_Pnt(*at), x, y, z).Shape()


def ball(radius, at=(0, 0, 0)):
    return BRepPrimAPI_MakeSphere(gp_Pnt(*at), radius).Shape()


def moved(shape, shift=(0, 0, 0), scale=1.0):
    motion = gp_Trsf()
    motion.SetValues(*np.c_[scale * np.eye(3), shift].ravel())
    return BRepBuilderAPI_Transform(shape, motion, True).Shape()


def as_splines(shape):
    return BRepBuilderAPI_NurbsConvert(shape).Shape()


def _filled(array, values):
    for number, value in enumerate(values, 1):
        array.SetValue(number, value)
    return array


def _knots(count, degree):
    spans = count - degree
    repeats = [degree + 1, *[1] * (spans - 1), degree + 1]
    return _filled(Array1_double(1, spans + 1), range(spans + 1)), _filled(
        Array1_int(1, spans + 1), repeats
    )


def _spline_edge(points, degree=3):
    poles = _filled(Array1_gp_Pnt(1, len(points)), [gp_Pnt(*point) for point in points])
    return BRepBuilderAPI_MakeEdge(
        Geom_BSplineCurve(poles, *_knots(len(points), degree), degree)
    ).Edge()


def _profile(points, degree=3):
    """A flat face between a spline and its chord."""
    chord = BRepBuilderAPI_MakeEdge(gp_Pnt(*points[-1]), gp_Pnt(*points[0])).Edge()
    return BRepBuilderAPI_MakeFace(
        BRepBuilderAPI_MakeWire(_spline_edge(points, degree), chord).Wire()
    ).Face()


def sheet(heights, degrees=(3, 3)):
    """A B-spline over a grid with a spacing of 10."""
    return spline_sheet(np.stack([*10.0 * np.indices(heights.shape), heights], axis=2), degrees)


def offset_sheet():
    basis = BRep_Tool.Surface_s(sheet(np.random.default_rng(1).uniform(0, 3, (4, 4))))
    return BRepBuilderAPI_MakeFace(Geom_OffsetSurface(basis, 2.0), 1e-7).Face()


def roof():
    """One face with two creases, and a hole across one of them."""
    heights = np.array([0, 6, 0, 8])[:, None] + np.array([0, 2, -1, 1])
    return cut(sheet(heights, (1, 3)), rod(4, 40, (11, 15, -20)))


def zigzag():
    """A prism whose wall is one face with corners."""
    outline = _profile([(0, 0, 0), (2, 9, 0), (6, 4, 0), (11, 8, 0), (12, 0, 0)], 1)
    return BRepPrimAPI_MakePrism(outline, gp_Vec(1, 0, 7)).Shape()


def vase():
    points = [(0, 0, 0), (9, 0, 0), (12, 0, 8), (2, 0, 14), (6, 0, 22), (0, 0, 24)]
    return BRepPrimAPI_MakeRevol(_profile(points), gp_Ax1()).Shape()


def wing():
    """A long prism with a tight nose."""
    upper = [(100, 0), (60, 6), (20, 8), (1, 1.5), (0, 0.2)]
    points = [(x, y, 0) for x, y in upper] + [(x, -y / 2 - 0.1, 0) for x, y in upper[::-1]]
    return BRepPrimAPI_MakePrism(_profile(points), gp_Vec(150, 0, 600)).Shape()


def thread():
    """Three turns of a trapezoid."""
    path = Geom2d_Line(gp_Pnt2d(0, 0), gp_Dir2d(2 * np.pi, 1))
    helix = BRepBuilderAPI_MakeEdge(path, Geom_CylindricalSurface(gp_Ax3(), 3), 0, 19).Edge()
    BRepLib.BuildCurves3d_s(helix, 1e-6, MaxSegment=200)
    corners = (gp_Pnt(r, 0, z) for r, z in ((3, -0.4), (3.6, -0.06), (3.6, 0.06), (3, 0.4)))
    pipe = BRepOffsetAPI_MakePipeShell(BRepBuilderAPI_MakeWire(helix).Wire())
    pipe.SetMode(gp_Dir(0, 0, 1))
    pipe.Add(BRepBuilderAPI_MakePolygon(*corners, True).Wire())
    pipe.Build()
    pipe.MakeSolid()
    return pipe.Shape()


def hollow():
    return cut(box(20, 20, 20, (-10, -10, -10)), ball(6))


def pebble():
    return rounded(box(10, 20, 30), 2)


def thin_fillets():
    return rounded(box(100, 30, 20), 0.05)


def thin_tube():
    return cut(rod(50, 10, (0, 0, 0)), rod(49.95, 10, (0, 0, 0)))


def tangent_hole():
    """The hole touches the side of a boss, which leaves cusps on the top."""
    return cut(rod(10, 5, (0, 0, 0)), rod(4, 3, (6, 0, 2)))


def cone():
    return BRepPrimAPI_MakeCone(5, 0, 12).Shape()


def ring():
    return BRepPrimAPI_MakeTorus(10, 3).Shape()


def stack():
    """Two solids that share a whole face."""
    return compound([box(10, 10, 10), box(10, 10, 10, (0, 0, 10))])


def random_solid(seed):
    """Primitives at random places, fused, cut and intersected, then filleted or chamfered."""
    random = np.random.default_rng(seed)

    def primitive():
        # Round figures make faces tangent, coplanar and coaxial, as designers do.
        snap = np.round if random.random() < 0.5 else np.asarray
        at, (a, b, c) = snap(random.uniform(-4, 4, 3)), snap(random.uniform(2, 9, 3))
        place = axis(
            at, np.eye(3)[random.integers(3)] if snap is np.round else random.normal(size=3)
        )
        return [
            lambda: BRepPrimAPI_MakeBox(place, 2 * a, 2 * b, c),
            lambda: BRepPrimAPI_MakeCone(place, a, b * (b < a), 2 * c),
            lambda: BRepPrimAPI_MakeCone(place, a + 1, 0, 2 * c),
            lambda: BRepPrimAPI_MakeSphere(place, a),
            lambda: BRepPrimAPI_MakeTorus(place, a + 1, b / 4),
            lambda: BRepPrimAPI_MakeCylinder(place, a / 2, 3 * b),
        ][random.choice(6, p=[0.25, 0.1, 0.05, 0.15, 0.15, 0.3])]().Shape()

    shape = primitive()
    for _ in range(random.integers(1, 5)):
        operation = [BRepAlgoAPI_Fuse, BRepAlgoAPI_Cut, BRepAlgoAPI_Common][
            random.choice(3, p=[0.4, 0.5, 0.1])
        ]
        changed = operation(shape, primitive())
        if changed.IsDone() and is_solid(changed.Shape()):
            shape = changed.Shape()
    edges = [TopoDS.Edge(edge) for edge in within(shape, TopAbs_EDGE)]
    for way in BRepFilletAPI_MakeFillet, BRepFilletAPI_MakeChamfer:
        blend = way(shape)
        try:
            blend.Add(10 ** random.uniform(-2, 0), edges[random.integers(len(edges))])
            if is_solid(blend.Shape()):
                return blend.Shape()
        except Exception:  # The kernel cannot blend every edge.
            continue
    return shape


def banded_rod(width):
    """A band that stands out by so much, as on a diode. Its ends are thin rings."""
    band = BRepPrimAPI_MakeCylinder(axis((0, 0, 3), (0, 0, 1)), 2.5 + width, 2).Shape()
    return BRepAlgoAPI_Fuse(rod(2.5, 9, (0, 0, 0)), moved_round(band, 1.0)).Shape()


def moved_round(shape, angle):
    motion = gp_Trsf()
    motion.SetRotation(gp_Ax1(), angle)
    return BRepBuilderAPI_Transform(shape, motion, True).Shape()


def lettered(height):
    return BRepAlgoAPI_Fuse(box(20, 20, 2), box(1, 3, height, (5, 5, 2))).Shape()


def drilled_sheet(turn):
    """The hole's rim is 1 from the side at x = 0, and its vertex lies at this angle."""
    corners = (gp_Pnt(x, y, 0) for x, y in ((0, -5), (20, -5), (20, 5), (0, 5)))
    face = BRepBuilderAPI_MakeFace(BRepBuilderAPI_MakePolygon(*corners, True).Wire()).Face()
    return cut(face, moved(moved_round(rod(2, 2, (0, 0, -1)), turn), (3, 0, 0)))


def countersunk():
    sink = BRepPrimAPI_MakeCone(axis((5, 5, 2), (0, 0, 1)), 1, 3, 1).Shape()
    return cut(box(10, 10, 3), sink)


def dome():
    return cut(ball(5), box(20, 20, 20, (-10, -10, -17)))


def rounded_edge():
    """The edge along z is rounded by 2."""
    block = box(10, 10, 10)
    blend = BRepFilletAPI_MakeFillet(block)
    blend.Add(2, TopoDS.Edge(next(within(block, TopAbs_EDGE))))
    return blend.Shape()


def spline_sheet(points, degrees=(3, 3), knots=None):
    poles = Array2_gp_Pnt(1, points.shape[0], 1, points.shape[1])
    for i, j in np.ndindex(points.shape[:2]):
        poles.SetValue(i + 1, j + 1, gp_Pnt(*points[i, j]))
    (u, u_repeats), (v, v_repeats) = map(_knots, points.shape, degrees)
    if knots is not None:
        u = _filled(Array1_double(1, len(knots)), knots)
        u_repeats = _filled(Array1_int(1, len(knots)), knots.values())
    surface = Geom_BSplineSurface(poles, u, v, u_repeats, v_repeats, *degrees)
    return BRepBuilderAPI_MakeFace(surface, 1e-7).Face()


def pinched_sheet(back):
    """As many fillets are: two points of the net's corner coincide, or lie the wrong way round."""
    x, y = np.mgrid[:4, :4].astype(float)
    y[0, 1] = -back
    return spline_sheet(np.stack([x, y, 0.1 * x * (3 - x) + 0.05 * y**2], axis=2))


def pleated_sheet():
    """It runs forward, back over itself, and on."""
    x = np.array([0, 10, 30, 0, 20, 30.0])[:, None] + np.zeros(4)
    y = np.zeros((6, 1)) + np.arange(4) * 10
    return spline_sheet(np.stack([x, y, 0.01 * x * y], axis=2))


def _tube(spine, radius):
    """A round sheet along these points (N, 3), which never run along z."""
    ahead = np.gradient(spine, axis=0)
    side = np.cross(ahead, (0, 0, 1))
    side /= np.linalg.norm(side, axis=1, keepdims=True)
    up = np.cross(side, ahead / np.linalg.norm(ahead, axis=1, keepdims=True))
    angles = np.linspace(0, 6, 10)[:, None, None]
    return spline_sheet(spine + radius * (np.cos(angles) * side + np.sin(angles) * up))


def spring():
    """Even steps along it meet each coil at about the same place."""
    angles = np.linspace(0, 2 * np.pi * 32, 32 * 4 + 3)
    return _tube(np.c_[np.cos(angles), np.sin(angles), angles / 12], 0.1)


def hose():
    """A long closed tube, with one short tight wave."""
    points = [(1.5, 0, z) for z in (0, 20, 40, 49, 49.5)] + [(1.8, 0, 50)]
    points += [(1.5, 0, z) for z in (50.5, 51, 60, 80, 100)]
    return as_splines(BRepPrimAPI_MakeRevol(_spline_edge(points), gp_Ax1()).Shape())


def channel():
    """One face with two tight bends, through which its parameter crawls."""
    profile = [(0, 1.2), (0, 0.7), (0, 0.2), (0, 0), (0.2, 0), (12, 0), (24, 0), (24.2, 0)]
    profile += [(24.2, 0.2), (24.2, 0.7), (24.2, 1.2)]
    points = np.array([[(x, y, 0), (x, y, 9)] for x, y in profile], float)
    knots = {0.0: 3, 1.0: 2, 3.0: 2, 27.0: 2, 29.0: 2, 30.0: 3}
    return cut(spline_sheet(points, (2, 1), knots), box(3, 4, 3, (10, -2, 0)))


def glyph():
    """The wall of a letter, with a third of its length in a thousandth of its parameter."""
    angles = np.linspace(0, 2, 10)
    points = np.array([[(np.cos(a), np.sin(a), z) for z in (0, 0.2)] for a in angles])
    for joint in 3, 6:
        points[joint] = (points[joint - 1] + points[joint + 1]) / 2
    return spline_sheet(points, (3, 1), {0.0: 4, 0.5: 3, 0.9995: 3, 1.0: 4})
