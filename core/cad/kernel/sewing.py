"""Loose faces, sewn along the edges at which they lie together."""

from collections import Counter
from contextlib import suppress
from itertools import chain
from typing import Any

from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy, BRepBuilderAPI_Sewing
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE
from OCP.TopoDS import TopoDS

from .plain import Trim
from .shapes import ShapeNumbers, compound, explore

# Reaches, as shares of the faces' size. The least comes first, so that narrow faces are not
# sewn shut. The wide ones may bridge slits that are meant, so they count only if all closes.
_NARROW, _WIDE = (1e-6, 1e-4), (4e-4, 2e-3)
_RUINED = 10  # reaches: an edge that needs such a tolerance was sewn to the wrong one


def sewn(faces: list[Any]) -> list[Any]:
    """The same faces, sharing their edges. None is ever dropped."""
    box = Bnd_Box()
    BRepBndLib.Add_s(compound(faces), box, False)
    if box.IsVoid() or box.IsOpen() or not any(open_edges(faces)):
        return faces
    size = box.SquareExtent() ** 0.5
    with suppress(Exception):  # Loose faces are better than none.
        best, left = faces, sum(open_edges(faces))
        for reach in _NARROW:
            tried = _sewn_within(best, reach * size)
            if (still := sum(open_edges(tried))) < left:
                best, left = tried, still
            if not left:
                return best
        wider = (_sewn_within(faces, reach * size) for reach in _WIDE)
        return next((tried for tried in wider if not any(open_edges(tried))), best)
    return faces


def _sewn_within(faces: list[Any], reach: float, cutting: bool = True) -> list[Any]:
    """Sewing changes its input, so it gets copies. A face that it ruins stays as it was."""
    copies = list(explore(BRepBuilderAPI_Copy(compound(faces)).Shape(), TopAbs_FACE))
    # Not manifold: which faces belong together where solids touch is decided later.
    sewing = BRepBuilderAPI_Sewing(reach, True, True, cutting, True)
    sewing.Load(compound(copies))
    sewing.Perform()
    widest = _RUINED * max(reach, *map(_tolerance, faces))
    changed = [sewing.ModifiedSubShape(copy) for copy in copies]
    gone = [new.IsNull() or new.ShapeType() != TopAbs_FACE for new in changed]
    ruined = [
        not lost and _tolerance(new) > widest for new, lost in zip(changed, gone, strict=True)
    ]
    if cutting and any(ruined):
        return _sewn_within(faces, reach, cutting=False)
    return [
        old if is_gone or is_ruined else new.Oriented(old.Orientation())
        for old, new, is_gone, is_ruined in zip(faces, changed, gone, ruined, strict=True)
    ]


def _tolerance(face: Any) -> float:
    return float(BRep_Tool.MaxTolerance_s(face, TopAbs_EDGE))


def open_edges(faces: list[Any]) -> list[int]:
    """For each face, how many of its edges it shares with none."""
    numbers = ShapeNumbers()
    edges = [[numbers.Add(e) for e in explore(face, TopAbs_EDGE) if _is_real(e)] for face in faces]
    uses = Counter(chain.from_iterable(edges))
    return [sum(uses[edge] == 1 for edge in own) for own in edges]


def _is_real(edge: Any) -> bool:
    return not BRep_Tool.Degenerated_s(TopoDS.Edge(edge))


def part_seams(trims: list[Trim]) -> None:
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
