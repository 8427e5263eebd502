"""Where trims and inner edges cross rulings, and so must be cut."""

from typing import TypeAlias

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from ...planar.triangulation import Triangulation
from ...runs import expand
from ..geometry.brep import Brep
from .charts import Charts
from .rulings import crossed

# Edges, their parameters, and how far along each a cut may be moved.
Cuts: TypeAlias = tuple[Ints, Floats, Floats]

_SAMPLES = np.linspace(0, 1, 33)  # along a trim: it crosses no ruling twice between two of them
_SECANTS = 6  # steps of false position: well within a ruling's reach


def trim_crossings(brep: Brep, charts: Charts, accuracies: Floats) -> Cuts:
    found = [_on_trims(brep, charts, accuracies, axis) for axis in (0, 1)]
    edges, t, leeways = map(np.concatenate, zip(*found, strict=True))
    return edges, t, leeways


def _on_trims(brep: Brep, charts: Charts, accuracies: Floats, axis: int) -> Cuts:
    rulings, every = charts.rulings, brep.trims

    def parameters(trims: Ints, fractions: Floats) -> Floats:
        return brep.parameters(every.edges[trims], fractions)

    def coordinates(trims: Ints, fractions: Floats) -> Floats:
        faces = every.faces[trims]
        points = brep.curves.at(every.edges[trims], parameters(trims, fractions))[0]
        guesses = every.guesses(trims, fractions)
        feet = brep.surfaces.project(faces, guesses, points, accuracies[faces] / 10)
        return charts.stretched(faces, feet.places)[axis]

    trims = np.flatnonzero(rulings.ruled[every.faces, axis])
    if not len(trims):
        return trims, np.zeros(0), np.zeros(0)
    # At a pole, the very end of a trim is anywhere.
    samples = _SAMPLES.clip(1e-4, 1 - 1e-4)
    values = coordinates(trims, samples[None])
    zones = rulings.zones(every.faces[trims], axis, values)
    # A trim that runs along a ruling does not cross it, however it wavers.
    row, column = np.nonzero((zones % 2 == 0) | (_SAMPLES % 1 == 0))
    pairs = np.flatnonzero(row[1:] == row[:-1])[:, None] + [0, 1]
    first, counts = crossed(zones[row[pairs], column[pairs]])
    gap, steps = expand(counts)
    lines, pairs = first[gap] + steps, pairs[gap]
    trims, targets = trims[row[pairs[:, 0]]], rulings.positions[lines, None]

    # False position, in the box: there a trim has no kink at a ruling.
    def misses(chart: Floats) -> Floats:
        own, wanted = (rulings.unstretched(every.faces[trims], axis, t) for t in (chart, targets))
        return own - wanted

    (a, b), ends = samples[column[pairs]].T, values[row[pairs], column[pairs]]
    at_a, at_b = misses(ends).T
    for _ in range(_SECANTS):
        c = b + (a - b) * at_b / (at_b - at_a + TINY)
        at_c = misses(coordinates(trims, c[:, None]))[:, 0]
        beyond = at_c * at_b < 0
        a, at_a, b, at_b = np.where(beyond, b, a), np.where(beyond, at_b, at_a / 2), c, at_c
    step = 1e-6
    beside = coordinates(trims, b[:, None] + [-step, 0, step])
    leeways = 0.5 * rulings.reaches[lines] * step / (np.abs(np.diff(beside)).max(axis=1) + TINY)
    lengths = np.diff(brep.curves.ranges[every.edges[trims]])[:, 0]
    return every.edges[trims], parameters(trims, b[:, None])[:, 0], leeways.clip(0, 0.02) * lengths


def count_crossings(plan: Triangulation, charts: Charts, ends: Ints) -> Ints:
    """(N,): the rulings that straight edges between these nodes (N, 2) would cross."""
    ruled, zones = _zones(plan, charts, ends)
    counts = np.zeros(len(ends), np.intp)
    counts[ruled] = crossed(zones.reshape(-1, 2))[1].reshape(2, -1).sum(axis=0)
    return counts


def rulings_along(plan: Triangulation, charts: Charts, edges: Ints) -> Ints:
    """(N,): the ruling that each edge runs along, or -1."""
    ruled, zones = _zones(plan, charts, plan.ends(edges))
    start, end = np.moveaxis(zones, -1, 0)
    along = np.full(len(edges), -1)
    along[ruled] = np.where((start == end) & (start % 2 == 1), start // 2, -1).max(axis=0)
    return along


def on_creases(plan: Triangulation, charts: Charts, edges: Ints) -> Bools:
    """(N,): the edge runs along a crease within its face."""
    return np.append(charts.rulings.creased, False)[rulings_along(plan, charts, edges)]


def _zones(plan: Triangulation, charts: Charts, ends: Ints) -> tuple[Ints, Ints]:
    """The rows of `ends` on faces with rulings, and their zones (2, M, 2)."""
    faces = plan.regions[ends[:, 0]]
    ruled = np.flatnonzero(charts.rulings.ruled[faces].any(axis=1))
    return ruled, charts.zones(faces[ruled], plan.points[ends[ruled]])


def edge_crossings(plan: Triangulation, charts: Charts, edges: Ints) -> tuple[Ints, Floats]:
    """Edges to split, and at which fractions.

    A face takes a few rulings at a time, as a ruler's marks go, so that flips can make the other
    edges short before those are cut.
    """
    ruled, zones = _zones(plan, charts, plan.ends(edges))
    edges, (first, counts) = edges[ruled], crossed(zones.reshape(-1, 2))
    rows = np.flatnonzero(counts)
    axes, edges = rows // max(len(edges), 1), np.tile(edges, 2)[rows]
    first, end = first[rows], (first + counts)[rows]
    ranks = np.floor(np.log2(first ^ end)).astype(np.intp)
    lines, turns = (end >> ranks << ranks) - 1, 2 * ranks + axes
    faces, highest = plan.edge_regions(edges), np.zeros(len(charts.rulings.ruled), np.intp)
    np.maximum.at(highest, faces, turns)
    now = turns == highest[faces]
    ends = plan.points[plan.ends(edges[now])]
    start, stop = charts.beyond(faces[now], axes[now], lines[now], ends).T
    return edges[now], start / (start - stop)
