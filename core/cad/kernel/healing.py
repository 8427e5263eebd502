"""A raw part healed as the kernel's STEP reader would: seams, curves on faces, the order of loops.

That is two thirds of the reader's time, so it is done here, part by part, in any process.
"""

from contextlib import suppress
from io import BytesIO
from typing import Any

from OCP.BinTools import BinTools
from OCP.ShapeFix import ShapeFix_Shape
from OCP.TopAbs import TopAbs_FACE
from OCP.TopoDS import TopoDS_Shape

from .parts import part_of
from .plain import Look, Part, RawPart
from .shapes import ShapeNumbers, children, explore

_FINEST, _WIDEST = 1e-7, 1.0  # millimetres: the reader's own limits on tolerances
_PLAIN: Look = None, ""


def healed_part(raw: RawPart, heals: bool = True) -> Part:
    whole = TopoDS_Shape()
    BinTools.Read_s(whole, BytesIO(raw.shapes))
    given, keys = iter(raw.looks), ShapeNumbers()
    looks: dict[int, Look] = {}
    bodies = []
    for body, (name, precision) in zip(children(whole), raw.bodies, strict=True):
        faces = [(face, next(given)) for face in explore(body, TopAbs_FACE)]
        if heals and precision is not None:
            with suppress(Exception):  # An unhealed body is better than none.
                body, faces = _healed(body, faces, precision)
        looks |= {keys.Add(face): look for face, look in faces}
        bodies.append((name, body))
    return part_of(raw.name, bodies, lambda face: looks.get(keys.Add(face), _PLAIN))


def _healed(
    body: Any, faces: list[tuple[Any, Look]], precision: float
) -> tuple[Any, list[tuple[Any, Look]]]:
    """The new body, and its faces with the looks of those that they came from."""
    fix = ShapeFix_Shape()
    fix.SetPrecision(precision)
    fix.SetMinTolerance(_FINEST)
    fix.SetMaxTolerance(max(precision, _WIDEST))
    fix.FixWireTool().FixSameParameterMode = 0
    fix.Init(body)
    fix.Perform()
    result, history = fix.Shape(), fix.Context()
    if len(looks := {look for _, look in faces}) == 1:
        return result, [(face, *looks) for face in explore(result, TopAbs_FACE)]
    changed = ((history.Apply(face), look) for face, look in faces)
    return result, [
        (face, look)
        for shape, look in changed
        if not shape.IsNull()
        for face in explore(shape, TopAbs_FACE)
    ]
