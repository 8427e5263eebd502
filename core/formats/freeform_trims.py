"""The `trim` and `hole` loops of an .obj surface: checked, and with the surface on their left."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..cad.geometry.splines import Splines, plain_spline
from ..cad.kernel.plain import Spline, Stretch
from ..errors import RtbError
from ..planar.polygons import Points, turn
from .freeform_text import Element, Loop, Statements

_ON_BOUNDARY = 1e-9  # of the surface's range
_WIDEST_GAP = 1e-3  # between a loop's curves, of its size
_SNAP = 1e-6  # of a curve's domain: a stretch that ends this near a knot ends at it
_SAMPLES = np.linspace(0, 1, 33)


def loops_of(element: Element, found: Statements, path: Path) -> list[list[Stretch]]:
    """None at all if the surface is whole: CAD systems give those a loop along the boundary."""
    if _is_bare_boundary(element, found):
        return []
    loops, outlines = [], []
    for loop in element.loops:
        place = f"{path}, line {loop.line}"
        stretches = [
            stretch
            for start, end, curve in loop.stretches
            for stretch in _smooth_stretches(_curve(curve, found, path, place), start, end, place)
        ]
        outline = _closed_outline(stretches, loop, place)
        if (_area(outline) < 0) != (loop.keyword == "hole"):
            stretches = [(curve, end, start) for curve, start, end in reversed(stretches)]
        loops.append(stretches)
        outlines.append(outline)
    keywords = [loop.keyword for loop in element.loops]
    if keywords == ["trim"] and _is_boundary(outlines[0], element.ranges):
        return []
    return [whole_loop(element), *loops] if keywords and "trim" not in keywords else loops


def whole_loop(element: Element) -> list[Stretch]:
    (u0, u1), (v0, v1) = element.ranges.tolist()
    corners = np.array([(u0, v0, 0), (u1, v0, 0), (u1, v1, 0), (u0, v1, 0), (u0, v0, 0)])
    curve = plain_spline(corners, None, (1, 0), ([0, 0, 1, 2, 3, 4, 4], [0, 1]))
    return [(curve, start, start + 1.0) for start in (0.0, 1.0, 2.0, 3.0)]


def _is_bare_boundary(element: Element, found: Statements) -> bool:
    """Whether the only loop lacks 'parm' lines, and its control points show the boundary anyway."""
    if [loop.keyword for loop in element.loops] != ["trim"]:
        return False
    try:
        curves = [found.curves[number] for _, _, number in element.loops[0].stretches]
        nets = [np.array([found.parameter_vertices[i] for i in c.references]) for c in curves]
    except IndexError:
        return False
    if all(curve.parameters for curve in curves):
        return False
    if not all(len(net) > 1 and (np.abs(net) < 1e100).all() for net in nets):
        return False
    outline = []
    for curve, net, (start, end, _) in zip(curves, nets, element.loops[0].stretches, strict=True):
        points = (net[:, 0] + 1j * net[:, 1])[:: 1 if start < end else -1]
        # A polyline may turn a corner. A smooth curve must keep to one side, as its centre tells.
        between = (points[:-1] + points[1:]) / 2 if curve.degrees[:1] == [1] else points.mean()
        outline.append(np.insert(points, np.arange(1, len(points)), between))
    return _is_boundary(np.concatenate(outline), element.ranges)


def _curve(number: int, found: Statements, path: Path, place: str) -> Spline:
    if number >= len(found.curves):
        raise RtbError(
            f"{place}: refers to curve {number + 1}, but the file has {len(found.curves)}"
        )
    curve = found.curves[number]
    place = f"{path}, line {curve.line}"
    if not (curve.basis and curve.degrees):
        raise RtbError(f"{place}: expected a 'cstype' and a 'deg' line before 'curv2'")
    knots, degree = curve.knots(0, path), curve.degrees[0]
    if len(knots) - degree - 1 != len(curve.references):
        raise RtbError(
            f"{place}: expected {len(knots) - degree - 1} control points, as the degree and the "
            f"'parm' line say, found {len(curve.references)}"
        )
    if max(curve.references) >= len(found.parameter_vertices):
        raise RtbError(
            f"{place}: refers to 'vp' line number {max(curve.references) + 1}, "
            f"but the file has {len(found.parameter_vertices)}"
        )
    net = np.array([found.parameter_vertices[index] for index in curve.references])
    if not (np.abs(net) < 1e100).all() or (curve.rational and net[:, 2].min() <= 0):
        raise RtbError(f"{place}: a trim curve needs finite points, and weights above 0")
    weights = net[:, 2] if curve.rational else None
    return plain_spline(net * (1, 1, 0), weights, (degree, 0), (knots, [0, 1]))


def _smooth_stretches(curve: Spline, start: float, end: float, place: str) -> list[Stretch]:
    """Cut wherever the curve may turn a corner, since its neighbours' edges end there."""
    degree, knots = curve["degrees"][0], np.array(curve["knots"][0])
    breaks, repeats = np.unique(knots[degree:-degree], return_counts=True)
    ends = np.array([start, end])
    nearest = breaks[np.abs(breaks - np.nan_to_num(ends)[:, None]).argmin(axis=1)]
    low, high = np.sort(np.where(np.abs(nearest - ends) <= _SNAP * np.ptp(breaks), nearest, ends))
    if not breaks[0] <= low < high <= breaks[-1]:
        raise RtbError(
            f"{place}: the range {start:g} to {end:g} must have a length, and lie within its "
            f"curve's domain, {breaks[0]:g} to {breaks[-1]:g}"
        )
    cuts = np.r_[low, breaks[(repeats >= degree) & (low < breaks) & (breaks < high)], high]
    return [(curve, *pair) for pair in pairwise((cuts if start < end else cuts[::-1]).tolist())]


def _closed_outline(stretches: list[Stretch], loop: Loop, place: str) -> Points:
    curves = {id(curve): curve for curve, _, _ in stretches}
    numbers = {key: number for number, key in enumerate(curves)}
    which = np.repeat([numbers[id(curve)] for curve, _, _ in stretches], len(_SAMPLES))
    start, end = np.array([stretch[1:] for stretch in stretches]).T[..., None]
    t = (start + _SAMPLES * (end - start)).ravel()
    u, v, _ = Splines(list(curves.values())).frames(which, t, t)[0].reshape(3, len(stretches), -1)
    outline = u + 1j * v
    ends, starts = outline[:, -1], np.roll(outline[:, 0], -1)
    gaps = np.maximum(
        np.abs((ends - starts).real) - _WIDEST_GAP * np.ptp(u),
        np.abs((ends - starts).imag) - _WIDEST_GAP * np.ptp(v),
    )
    if gaps.max() > 0:
        stop, resumed = ends[gaps.argmax()], starts[gaps.argmax()]
        raise RtbError(
            f"{place}: the '{loop.keyword}' loop is not closed: it stops at ({stop.real:g}, "
            f"{stop.imag:g}) and goes on from ({resumed.real:g}, {resumed.imag:g})"
        )
    if abs(_area(outline.ravel())) <= 1e-9 * np.ptp(u) * np.ptp(v):
        raise RtbError(f"{place}: the '{loop.keyword}' loop encloses nothing")
    return outline.ravel()


def _area(outline: Points) -> float:
    return float(turn(outline - outline[0], np.roll(outline, -1) - outline[0]).sum() / 2)


def _is_boundary(outline: Points, ranges: Floats) -> bool:
    places = np.column_stack([outline.real, outline.imag])[..., None]
    on_side = np.abs(places - ranges) <= _ON_BOUNDARY * np.abs(ranges).max(axis=1, keepdims=True)
    whole = np.diff(ranges).prod()
    return bool(on_side.any(axis=(1, 2)).all() and abs(_area(outline)) >= (1 - 1e-2) * whole)
