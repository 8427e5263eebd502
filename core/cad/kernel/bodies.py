"""What a product's shape holds: bodies, which become raw parts, and free curves."""

from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b
from io import BytesIO
from itertools import islice
from math import floor, inf, log2
from typing import Any

from OCP.BinTools import BinTools, BinTools_FormatVersion_CURRENT
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepBndLib import BRepBndLib
from OCP.Geom import Geom_TrimmedCurve
from OCP.GeomAbs import GeomAbs_C1, GeomAbs_CurveType
from OCP.GeomConvert import (
    GeomConvert,
    GeomConvert_ApproxCurve,
    GeomConvert_BSplineCurveToBezierCurve,
)
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID, TopAbs_VERTEX
from OCP.TopoDS import TopoDS

from .labels import Labels
from .plain import Bezier, FreeCurve, Look, RawPart
from .shapes import ShapeNumbers, compound, explore, has, is_exact, leaves

_SAME_BOX = 0.02  # of its size: how far a coarse tessellation's box lies from the exact one
_MOST_RATIO = 16  # from here on, the angle alone sets a small body's mesh
_VERTICES = 200  # of a body: enough to tell its part's size
_CLOSELY = 1e-7  # millimetres: how near a spline comes to an offset curve


@dataclass(frozen=True)
class Body:
    """A solid, a closed shell, or all the loose faces, which may have to be sewn together."""

    name: str
    shape: Any
    faces: list[int]  # their keys
    precision: float | None  # None if it needs no healing
    hidden: bool

    @property
    def is_exact(self) -> bool:
        return is_exact(next(explore(self.shape, TopAbs_FACE)))


def bodies_of(shape: Any, labels: Labels) -> list[Body]:
    seen = ShapeNumbers()
    solids: list[Body] = []
    shells: list[Body] = []
    loose: dict[tuple[bool, bool], list[Body]] = {}
    for leaf in leaves(shape):
        if not has(leaf, TopAbs_FACE) or seen.Extent() >= seen.Add(leaf):
            continue
        key, faces = labels.key(leaf), list(map(labels.key, explore(leaf, TopAbs_FACE)))
        name = "" if leaf.ShapeType() == TopAbs_FACE else labels.shape_names.get(key, "")
        precision = labels.precisions.get(key, labels.staged.precision)
        body = Body(name, leaf, faces, precision, labels.hidden.issuperset(faces))
        if leaf.ShapeType() == TopAbs_SOLID:
            solids.append(body)
        elif leaf.ShapeType() == TopAbs_SHELL and (not body.is_exact or BRep_Tool.IsClosed_s(leaf)):
            shells.append(body)
        else:
            loose.setdefault((body.hidden, body.is_exact), []).append(body)
    return [*solids, *shells, *map(_together, loose.values())]


def without_doubles(bodies: list[Body]) -> list[Body]:
    """A file may give a body twice, exactly and as triangles. The exact one is kept."""
    exact = [body.shape for body in bodies if body.is_exact]
    if not 0 < len(exact) < len(bodies):
        return bodies
    boxes = [_box(shape) for shape in (*exact, compound(exact))]

    def is_double(box: list[float]) -> bool:
        reach = _SAME_BOX * max(high - low for low, high in zip(box[:3], box[3:], strict=True))
        return any(all(abs(a - b) <= reach for a, b in zip(box, o, strict=True)) for o in boxes)

    return [body for body in bodies if body.is_exact or not is_double(_box(body.shape))]


def part_ratios(bodies: list[Body]) -> list[float]:
    """The size of them all over each one's. It is rounded down to a power of 2, so that a slight
    change to one body leaves the others' meshes as they are."""
    whole, sizes = Bnd_Box(), []
    for body in bodies:
        # A quick box can be far too large, and vertices span too little: both lower the ratio.
        BRepBndLib.Add_s(body.shape, box := Bnd_Box(), True)
        sizes.append(inf if box.IsOpen() else box.SquareExtent() ** 0.5)  # open: an unhealed face
        for vertex in islice(explore(body.shape, TopAbs_VERTEX), _VERTICES):
            whole.Add(BRep_Tool.Pnt_s(TopoDS.Vertex(vertex)))
    ratios = (whole.SquareExtent() ** 0.5 / own if own else 1.0 for own in sizes)
    return [2.0 ** floor(log2(min(max(ratio, 1), _MOST_RATIO))) for ratio in ratios]


def raw_part(name: str, bodies: list[Body], labels: Labels, ratio: float) -> RawPart:
    stream, tessellated = BytesIO(), not all(body.is_exact for body in bodies)
    whole = compound([body.shape for body in bodies])
    BinTools.Write_s(whole, stream, tessellated, tessellated, BinTools_FormatVersion_CURRENT)
    looks = [look for body in bodies for look in _looks(body, labels)]
    healing = [body.precision if body.is_exact else None for body in bodies]
    digest = blake2b(stream.getvalue(), digest_size=16)
    digest.update(repr(([colour for colour, _ in looks], healing, labels.staged.scale)).encode())
    named = [(body.name, precision) for body, precision in zip(bodies, healing, strict=True)]
    return RawPart(name, digest.hexdigest(), stream.getvalue(), named, looks, part_ratio=ratio)


def curves_of(shape: Any, name: str, labels: Labels, hidden: bool) -> list[FreeCurve]:
    """Its free edges that are `hidden`, or those that are not: one curve for each colour."""
    curves: dict[Any, FreeCurve] = {}
    for edge in explore(shape, TopAbs_EDGE, TopAbs_FACE):
        key = labels.key(edge)
        if (key in labels.hidden) == hidden:
            colour = labels.colours.get(key)
            with suppress(Exception):  # An edge without a curve, or without an end, shows nothing.
                pieces = _beziers(TopoDS.Edge(edge))
                curves.setdefault(colour, FreeCurve(name=name, colour=colour, edges=[]))
                curves[colour]["edges"].append(pieces)
    return list(curves.values())


def _together(sheets: list[Body]) -> Body:
    names, first = {sheet.name for sheet in sheets}, sheets[0]
    faces = [face for sheet in sheets for face in sheet.faces]
    shape = compound([sheet.shape for sheet in sheets])
    return Body(first.name if len(names) == 1 else "", shape, faces, first.precision, first.hidden)


def _looks(body: Body, labels: Labels) -> list[Look]:
    names = [labels.shape_names.get(face, "") for face in body.faces]
    if len(names) > 1 and len(set(names)) == 1:  # Some systems name each face after its body.
        names = [""] * len(names)
    return list(zip(map(labels.colours.get, body.faces), names, strict=True))


def _box(shape: Any) -> list[float]:
    box = Bnd_Box()
    BRepBndLib.AddOptimal_s(shape, box, True, False)
    return [0.0] * 6 if box.IsVoid() else [*box.CornerMin().Coord(), *box.CornerMax().Coord()]


def _beziers(edge: Any) -> list[Bezier]:
    view = BRepAdaptor_Curve(edge)
    if view.GetType() in (
        GeomAbs_CurveType.GeomAbs_OffsetCurve,
        GeomAbs_CurveType.GeomAbs_OtherCurve,
    ):
        spline = GeomConvert_ApproxCurve(view, _CLOSELY, GeomAbs_C1, 1000, 9).Curve()
    else:
        ends = view.FirstParameter(), view.LastParameter()
        spline = GeomConvert.CurveToBSplineCurve_s(Geom_TrimmedCurve(view.Curve().Curve(), *ends))
        spline.Transform(view.Trsf())
    cut = GeomConvert_BSplineCurveToBezierCurve(spline)
    pieces = []
    for arc in map(cut.Arc, range(1, cut.NbArcs() + 1)):
        rows = range(1, arc.NbPoles() + 1)
        pieces.append(([arc.Pole(row).Coord() for row in rows], list(map(arc.Weight, rows))))
    return pieces
