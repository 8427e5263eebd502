"""Polygons that are right whichever triangles a program makes of them.

A program splits a quad between its first and third corner, and an n-gon by clipping ears as it
sees fit. Any ears do on a plane. On a curved face, each triangle that an n-gon could give is
measured, and the n-gon is cut until all of them follow the surface:

    +-----+-----+      The three corners on the rim lie in the plane of the cylinder's cap.
    |      \\    |      A cut from the middle one rules that triangle out.
    +-----------+
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, chunks, cross, dot, unit
from ...patchwork.atlas import Points
from ...patchwork.topology import sum_by
from ...planar.ears import clip_ears
from ...planar.polygons import turn
from ...planar.triangulation import Triangulation
from ...runs import expand, run_starts
from .cells import Cells, joined_cells
from .gauge import Gauge

Costs: TypeAlias = Callable[[Ints, Ints], Floats]  # of diagonals, by their corners

_MANY = 160  # corners, from which a Delaunay triangulation is quicker than rounds of ears
_AT_ONCE = 4000  # corners whose ears are clipped between two pauses; arrays do five times as many
_LARGEST = 32  # corners of a curved n-gon; its possible triangles grow with their cube
_DENTED = 12  # corners: with more in a line, a dent between them would have to be too deep
_HUGE = 1000  # corners of a curved cell: its lines have missed their border
_MOST_ROUNDS = 24  # of cutting; thirds of so many corners take ten
_CAREFUL = 2  # rounds with one cut in each polygon, before all that are wanted are made at once
_IN_LINE = 1e-4  # radians: rounding decides on which side of such a corner a chord passes


def shape_planes(cells: Cells, gauge: Gauge) -> Steps[tuple[Cells, Ints]]:
    """The polygons with their triangles, and the faces of those that cross themselves."""
    nodes, small = gauge.nodes, cells.sizes <= _MANY
    parts = []
    for own in _batches(cells.take(small), _AT_ONCE * 5):
        ears = yield from clip_ears(nodes.places[own.nodes], own.sizes)
        parts.append(replace(own, triangles=ears))
    if not small.all():
        parts.append((yield from _delaunay(cells.take(~small), nodes.places)))
    cells = joined_cells(parts)
    a, b, c = nodes.places[cells.nodes[cells.triangles.T]]
    counts = np.bincount(cells.owners[cells.triangles[:, 0]], turn(b - a, c - a) > 0, len(small))
    sound = (counts == cells.sizes - 2) & cells.filled()
    sound &= gauge.is_flat(cells, _normals(cells, nodes.points))
    failed = nodes.faces[cells.nodes[cells.starts[~sound]]]
    cells = cells.take(sound)
    while (pairs := _repeats(cells, gauge.vertices)).size:
        parted, stuck = _parted(cells, pairs[[0, 1, 1]], _skews(cells, nodes.places))
        if stuck.any():
            return cells, np.concatenate([failed, nodes.faces[cells.nodes[pairs[0, stuck]]]])
        cells = parted
    return cells, failed


def shape_curved(cells: Cells, gauge: Gauge) -> Steps[tuple[Cells, Ints, Ints]]:
    """As for planes, and the nodes (n, 3) of the triangles that stray."""
    small = cells.take(cells.sizes < 5)
    quads = small.starts[small.sizes == 4]
    a, b, c, d = (gauge.nodes.points[:, small.nodes[quads + corner]] for corner in range(4))
    turned = (dot(b - d, b - d) < 0.99 * dot(a - c, a - c)).astype(np.intp)
    triangles = np.concatenate(
        [_halves(quads, turned), small.starts[small.sizes == 3, None] + np.arange(3)]
    )
    flaws = yield from gauge.flaws(small.nodes[triangles])
    worst = flaws[: 2 * len(quads)].reshape(-1, 2).max(axis=1)
    if len(poor := np.flatnonzero(worst > 1)):
        others = _halves(quads[poor], 1 - turned[poor])
        again = yield from gauge.flaws(small.nodes[others])
        better = np.repeat(again.reshape(-1, 2).max(axis=1) < worst[poor], 2)
        rows = (2 * poor[:, None] + [0, 1]).ravel()[better]
        triangles[rows], flaws[rows] = others[better], again[better]
    done, strays = [replace(small, triangles=triangles)], [small.nodes[triangles[flaws > 1]]]

    huge = gauge.nodes.faces[cells.nodes[cells.starts[cells.sizes > _HUGE]]]
    cells = yield from _delaunay(
        cells.take((cells.sizes > 4) & (cells.sizes <= _HUGE)), gauge.paces
    )
    sound, own = cells.filled(), cells.nodes[cells.triangles]
    strays.append(own[(yield from gauge.flaws(own)) > 1])
    faces = gauge.nodes.faces[cells.nodes[cells.starts]]
    failed, cells = np.concatenate([huge, faces[~sound]]), cells.take(sound)
    while len(cells.sizes):
        if len(done) > 2 * _MOST_ROUNDS:
            failed = np.concatenate([failed, gauge.nodes.faces[cells.nodes[cells.starts]]])
            break
        wrong = yield from _wrong_triangles(cells, gauge, len(done) <= 2 * _CAREFUL)
        due = np.zeros(len(cells.sizes), bool)
        if wrong.size:
            due[cells.owners[wrong[0]]] = True
            wrong = (np.cumsum(due[cells.owners]) - 1)[wrong]
        done.append(cells.take(~due))
        if not due.any():
            break
        cells = cells.take(due)
        parted, stuck = _parted(cells, wrong, _lengths(cells, gauge.paces))
        # What no diagonal rules out is one of the polygon's own triangles, and measured as such.
        if stuck.all():
            done.append(cells)
            break
        done.append(parted.take(parted.sizes < 5))
        cells = parted.take(parted.sizes > 4)
    return joined_cells(done), failed, np.concatenate(strays)


def _halves(starts: Ints, turned: Ints) -> Ints:
    """(2 n, 3): the triangles of quads, split at their first or at their second corner."""
    return (starts[:, None] + (turned[:, None] + np.array([0, 1, 2, 0, 2, 3])) % 4).reshape(-1, 3)


def _batches(cells: Cells, corners: int) -> Iterator[Cells]:
    """At least one, each of about so many corners."""
    numbers = cells.starts // corners
    return (cells.take(numbers == number) for number in range(numbers.max(initial=0) + 1))


def _delaunay(cells: Cells, places: Points) -> Steps[Cells]:
    parts = []
    for own in _batches(cells, _AT_ONCE):
        parts.append(_filled(own, places) if len(own.sizes) else own)
        yield 0.0
    return joined_cells(parts)


def _filled(cells: Cells, places: Points) -> Cells:
    ends = np.c_[np.arange(len(cells.nodes)), cells.following]
    plan = Triangulation(places[cells.nodes], cells.owners, ends, cells.following.copy())
    plan.cover(np.arange(len(cells.sizes)))
    return replace(cells, triangles=plan.starts[plan.triangles])


def _normals(cells: Cells, points: Floats) -> Floats:
    """(3, n): of the planes into which programs project the polygons. (Newell.)"""
    own = points[:, cells.nodes] - points[:, cells.nodes[cells.starts]][:, cells.owners]
    return unit(sum_by(cells.owners, cross(own, own[:, cells.following]), len(cells.sizes)))


def _repeats(cells: Cells, vertices: Floats) -> Ints:
    """(2, n): two corners at one vertex, of each polygon that has such."""
    keys = vertices[cells.nodes]
    order = np.lexsort((keys, cells.owners))
    pairs = np.array([order[:-1], order[1:]])
    pairs = pairs[:, (np.diff(keys[order]) == 0) & (np.diff(cells.owners) == 0)]
    return pairs[:, run_starts(cells.owners[pairs[0]])]


def _wrong_triangles(cells: Cells, gauge: Gauge, worst_only: bool) -> Steps[Ints]:
    """(3, n): corners that must not stay in one polygon."""
    large = cells.sizes > _LARGEST
    found = [cells.starts[large] + cells.sizes[large] * np.array([[0], [1], [2]]) // 3]
    found.append(_repeats(cells, gauge.vertices)[[0, 1, 1]])
    points, normals = gauge.nodes.points[:, cells.nodes], _normals(cells, gauge.nodes.points)
    x = unit(cross(normals, np.eye(3)[:, np.abs(normals).argmin(axis=0)]))
    z = dot(points, x[:, cells.owners]) + 1j * dot(points, cross(normals, x)[:, cells.owners])
    ahead, back = z[cells.following] - z, np.empty_like(z)
    back[cells.following] = -ahead
    openings = np.angle(back * ahead.conj()) % (2 * np.pi)
    rest = (cells.starts + cells.sizes)[cells.owners] - np.arange(len(z)) - 1
    rest *= ~large[cells.owners]
    firsts, steps = expand(rest)
    lasts = firsts + 1 + steps
    inside = np.ones(len(firsts), bool)
    for start, end in (firsts, lasts), (lasts, firsts):
        angles = (np.angle((z[end] - z[start]) * ahead[start].conj()) + _IN_LINE) % (2 * np.pi)
        inside &= angles <= openings[start] + 2 * _IN_LINE
    chords, before = np.flatnonzero(inside), np.cumsum(rest) - rest
    for part in chunks(len(chords), _LARGEST):
        rows, places = expand(steps[chords[part]])
        a, c = firsts[chords[part]][rows], lasts[chords[part]][rows]
        b = a + 1 + places
        kept = inside[before[a] + places] & inside[before[b] + c - b - 1]
        corners = np.array([a, b, c])[:, kept]
        a, b, c = z[corners]
        corners = corners[:, turn(b - a, c - a) > -_IN_LINE * np.abs((b - a) * (c - a))]
        few = cells.sizes[cells.owners[corners[0]]] <= _DENTED
        flaws = yield from gauge.flaws(cells.nodes[corners.T], few)
        corners = corners[:, np.argsort(-flaws, kind="stable")[: np.count_nonzero(flaws > 1)]]
        if worst_only:
            corners = corners[:, np.unique(cells.owners[corners[0]], return_index=True)[1]]
        found.append(corners)
    return np.concatenate(found, axis=1)


def _parted(cells: Cells, corners: Ints, costs: Costs) -> tuple[Cells, Bools]:
    """Cut along the cheapest diagonal between each three corners (3, n). Tells where none is."""
    diagonals = cells.diagonals()
    low, high = cells.triangles.ravel()[diagonals]
    owners = cells.owners[corners[0]]
    rows, places = expand(cells.sizes[owners] - 3)
    own = np.searchsorted(low, cells.starts[owners])[rows] + places
    within = ((corners[:, rows] > low[own]) & (corners[:, rows] < high[own])).any(axis=0)
    beyond = ((corners[:, rows] < low[own]) | (corners[:, rows] > high[own])).any(axis=0)
    rows, own = rows[within & beyond], own[within & beyond]
    order = np.lexsort((costs(low, high)[own], rows))
    cut, stuck = np.zeros(len(low), bool), np.ones(len(owners), bool)
    cut[own[order[run_starts(rows[order])]]], stuck[rows] = True, False
    return cells.divided(diagonals, cut), stuck


def _lengths(cells: Cells, places: Points) -> Costs:
    z = places[cells.nodes]
    return lambda low, high: np.abs(z[high] - z[low])


def _skews(cells: Cells, places: Points) -> Costs:
    """How nearly a diagonal runs along a side at one of its ends."""
    z = places[cells.nodes]
    sides = np.array([z[cells.following] - z] * 2)
    sides[1, cells.following] = -sides[0]

    def costs(low: Ints, high: Ints) -> Floats:
        turns = np.concatenate([sides[:, low], -sides[:, high]]) * (z[high] - z[low]).conj()
        return -np.abs(np.angle(turns)).min(axis=0)

    return costs
