"""Cuts that open the holes of plane faces, as a polygon can have none.

Each hole gets two, and a row of holes shares them. A cut that leaves both borders squarely lets a
bevel have its full width, so rays are cast along the holes' normals, and the squarest are taken.

    +-------------------+
    |    _         _    |
    +---(_)-------(_)---+     two polygons
    |                   |
    +-------------------+
"""

import numpy as np

from ...arrays import TINY, Floats, Ints, Steps
from ...patchwork.atlas import Points
from ...planar.polygons import turn
from ...runs import expand
from .walls import Outlines, Walls

_RAYS, _FEW_RAYS, _MANY_HOLES = 24, 4, 100  # from one hole: as a rule, and among many
_CLEAR = 0.1  # of a cut's length: what it keeps from corners and from other cuts
# Costs, in radians off square: a new vertex, a polygon more, and a cut as long as its face.
_NEW_VERTEX, _TO_OUTSIDE, _LONG = 0.04, 0.1, 0.4
_GRAZING = 1.5  # and one that passes another border more closely than a bevel may grow
_SQUARE = 0.7  # the cost up to which a cut is taken only to save a polygon


def find_cuts(outlines: Outlines, thorough: bool) -> Steps[tuple[Ints, Floats]]:
    """(2, n): the segment at each end of each cut, and the fraction along it; 0 at its node."""
    z, following, loops = outlines.places, outlines.following, outlines.loops
    chords, sizes = z[following] - z, np.bincount(loops)
    lengths = np.abs(chords) + TINY
    normals, bends = 1j * chords / lengths, np.empty(len(z))
    bends[following] = np.angle(chords[following] * chords.conj())
    bisectors = normals * np.exp(-0.5j * bends)
    holes = np.bincount(loops, turn(z, chords)) < 0
    crowds = np.bincount(outlines.faces, holes[loops] / sizes[loops])[outlines.faces]
    most = np.where((crowds > _MANY_HOLES) & (not thorough), _FEW_RAYS, _RAYS)
    spaced = holes[loops] & (expand(sizes)[1] % -(-sizes[loops] // most) == 0)
    nodes, sides = np.flatnonzero(spaced), np.flatnonzero(spaced & outlines.divisible)
    starts, shares = (
        np.concatenate([nodes, sides]),
        np.concatenate([0.0 * nodes, 0.0 * sides + 0.5]),
    )
    origins, rays = (
        z[starts] + shares * chords[starts],
        np.concatenate([bisectors[nodes], normals[sides]]),
    )

    walls = Walls(outlines, chords)
    ends, fractions, reach = yield from walls.first_hits(starts, origins, rays)
    margins = np.minimum(fractions, 1 - fractions) * lengths[ends]
    snaps = ~outlines.divisible[ends] | (margins < _CLEAR * np.minimum(reach, lengths[ends]))
    ends = np.where(snaps & (fractions > 0.5), following[ends], ends)
    segments, fractions = np.array([starts, ends]), np.array([shares, fractions * ~snaps])
    points = z[segments] + fractions * chords[segments]
    cuts, new = points[::-1] - points, fractions > 0
    skews = np.abs(np.angle(cuts * np.where(new, normals[segments], bisectors[segments]).conj()))
    corners = bends[segments] * ~new
    usable = (skews < 0.9 * (np.pi - corners) / 2).all(axis=0) & np.isfinite(reach)
    usable &= loops[starts] != loops[ends]
    costs = skews + np.where(corners > 0, corners / 2, -corners / 4) + _NEW_VERTEX * new
    # The narrowest place of a face limits its bevel, and no cut should limit it more.
    narrowest = np.full(outlines.faces[-1] + 1, np.inf)
    np.minimum.at(narrowest, outlines.faces[starts[usable]], np.abs(cuts[0, usable]))
    room = narrowest[outlines.faces[starts]]
    cramped = new[1] * (1 - np.minimum(margins / np.minimum(room, lengths[ends] / 2), 1))
    extents = np.sqrt(np.bincount(outlines.faces, np.abs(turn(z, chords))))[outlines.faces[starts]]
    costs = costs.sum(axis=0) + _GRAZING * cramped + _TO_OUTSIDE * ~holes[loops[ends]]
    costs += _LONG * np.abs(cuts[0]) / (extents + TINY)

    order = np.flatnonzero(usable)
    clear = yield from walls.clearances(
        starts[order], points[0, order], cuts[0, order], room[order]
    )
    costs[order] += _GRAZING * (1 - clear)
    order = order[clear > 1e-3]
    order = order[np.lexsort((costs[order].round(6), outlines.faces[starts[order]]))]
    chosen: list[int] = []
    for own in np.split(order, np.flatnonzero(np.diff(outlines.faces[starts[order]])) + 1):
        pairs = np.where(holes[loops[segments[:, own]]], loops[segments[:, own]], -1)
        chosen += own[
            _Choice(pairs, points[:, own], float(room[own].max(initial=0))).cuts(costs[own])
        ].tolist()
        yield 1.0
    return segments[:, chosen], fractions[:, chosen]


class _Choice:
    """Among one face's cuts, cheapest first. Rows of holes grow until both their ends are held."""

    def __init__(self, loops: Ints, points: Points, room: float) -> None:
        """Both are (2, n). The outer loop is -1."""
        self._loops, self._points = loops.T.tolist(), points.T.tolist()
        self._room = room
        self._chosen: list[int] = []
        self._taken = np.zeros((2, len(self._loops)), complex)
        self._ways: dict[int, list[complex]] = {loop: [] for loop in loops.ravel().tolist()}
        self._rows = {loop: [loop] for loop in self._ways}
        self._held = {-1}  # loops in rows that are finished

    def cuts(self, costs: Floats) -> list[int]:
        square, ways = int(np.searchsorted(costs, _SQUARE)), self._ways
        # Cuts at one hole point apart if they can, and rows end on other rows if they must.
        for count, widest, joining in (
            (square, -0.5, True),
            (len(costs), 0.3, False),
            (len(costs), 1, False),
        ):
            before = -1
            while before < len(self._chosen) and len(self._held) < len(self._rows):
                before = len(self._chosen)
                for cut, (first, second) in enumerate(self._loops[:count]):
                    if len(ways[first]) < 2 or (
                        not joining and second >= 0 and len(ways[second]) < 2
                    ):
                        self._try(cut, widest, joining)
        return self._chosen

    def _try(self, cut: int, widest: float, joining: bool) -> None:
        loops, (start, end) = self._loops[cut], self._points[cut]
        ways, rows, held = self._ways, self._rows, self._held
        free = [loop for loop in loops if loop not in held]
        if not free or any(len(ways[loop]) > 1 for loop in free):
            return
        if rows[loops[0]] is rows[loops[1]] or (joining and len(free) < 2 and -1 not in loops):
            return
        way = (end - start) / abs(end - start)
        leaving = {loops[0]: way, loops[1]: -way}
        if any((old / leaving[loop]).real > widest for loop in free for old in ways[loop]):
            return
        if self._meets_another(start, end, self._room * (widest < 1)):
            return
        self._taken[:, len(self._chosen)] = start, end
        self._chosen.append(cut)
        for loop in free:
            ways[loop].append(leaving[loop])
        row, *other = sorted((rows[loop] for loop in free), key=len, reverse=True)
        for loop in other[0] if other else ():
            row.append(loop)
            rows[loop] = row
        if all(len(ways[loop]) > 1 for loop in row):
            held.update(row)

    def _meets_another(self, start: complex, end: complex, room: float) -> bool:
        if not self._chosen:
            return False
        first, second = ends = (self._taken[:, : len(self._chosen)] - start) / (end - start)
        rise = first.imag - second.imag
        along = turn(second, first) * rise
        crossing = (first.imag * second.imag <= 0) & (along > 0) & (along < rise**2)
        clear = min(max(_CLEAR * room / abs(end - start), 1e-6), _CLEAR)
        return bool(crossing.any() or (np.minimum(np.abs(ends), np.abs(ends - 1)) < clear).any())
