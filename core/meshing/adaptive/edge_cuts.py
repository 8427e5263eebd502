"""Where each edge is cut. That is decided once, for all the patches on it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, norm
from ...bezier.basis import curve_basis
from ...bezier.nets import elevate_curves, homogeneous
from ...patchwork.side_curves import segment_distance
from ...patchwork.surface import Surface
from ...patchwork.topology import components
from ...runs import equal_shares, expand
from ..density import Density
from ..layout import check_size
from .bending import PROBES, Bending, along_sides

_INTERVALS = 2 * PROBES  # along an edge, in each of which its curvature counts as even
_AIM, _LIMIT = 0.94, 0.98  # of the deflection: curvature is sampled, and so is the check
_ANGLE_AIM = 0.92  # of the angle: the normal's turn is sampled too
_CHECKED = np.array([0, 0.2, 0.5, 0.8, 1])  # along a segment: its sag peaks near one of these
_MAX_ROUNDS = 40  # halvings: far past any deflection
_SIDEWAYS = 1.5  # deflections by which a chord may miss the curve of a loose edge
_THIN = 1.5  # a patch is thin if its short side is under so many segments of its long ones
_NEEDLE = 1 / 200  # and a needle, if it is under this share of one


@dataclass(frozen=True, eq=False)
class Outline:
    counts: Ints  # (E,): segments
    cuts: Floats  # the fraction at which each segment starts, edge by edge
    needs: Floats  # (E,): the counts before rounding
    loose: Bools  # (E,): its chords may leave its curve sideways, along the surface
    needles: Ints  # (P,): the corner at the apex of a needle; -1 for other patches


def cut_edges(surface: Surface, bending: Bending, density: Density, sharp: Bools) -> Outline:
    topology, curves = surface.topology, _Curves(surface)
    sags, lengths, bulges = curves.shape()
    borders = _borders(surface, sharp)
    whole = lengths.sum(axis=1)
    hidden = _inside_planes(surface, bending, bulges, density) & ~borders
    hidden[topology.edges[_bent_strips(topology.edges, whole, bulges)]] = False
    curved = (bulges > 0.9 * density.deflection) & ~hidden & ~topology.collapsed
    amounts = np.sqrt(sags / (_AIM * density.deflection)) * curved[:, None]
    # Between curved patches, an edge that nobody sees need only follow the surface's own bend.
    loose = curved & ~borders
    loose[topology.edges[bending.flat]] = False
    for_surface, for_triangles = _for_the_patches(surface, bending, density)
    amounts[loose] = np.clip(for_surface[loose], amounts[loose] / _SIDEWAYS**0.5, amounts[loose])
    for_sag = amounts.sum(axis=1)
    if density.angle < np.inf:
        round_ = borders & (8 * bulges > density.angle * whole / 2) & ~topology.collapsed
        turns = np.minimum(8 * sags / np.maximum(lengths, TINY), np.pi / 2)
        amounts = np.maximum(amounts, turns * round_[:, None] / (_ANGLE_AIM * density.angle))
    amounts = np.maximum(amounts, for_triangles)

    needs = amounts.sum(axis=1)
    within = bending.widths @ needs[topology.edges].min(axis=1)
    check_size(needs.sum() + within, density.remedy)
    counts = np.maximum(np.ceil(needs).astype(np.intp), 1 + curved)
    loops = topology.ends[:, 0] == topology.ends[:, 1]
    counts[loops] = np.maximum(counts[loops], 3)
    counts[topology.collapsed] = 1
    _match_thin(topology.edges, counts, whole)
    apexes = _needle_apexes(topology.edges, counts, whole, bulges)
    _align_needles(topology.edges, apexes, amounts, counts)
    edges, cuts = equal_shares(amounts, counts)
    # Segments need no check where the curvature is even, or other needs have made them short.
    uneven = (np.abs(np.diff(sags)) > 0.06 * sags[:, 1:]).any(axis=1)
    close = curved & (uneven & (for_sag > 0.7 * needs) | (counts < 3))
    limits = _LIMIT * density.deflection * np.where(loose, _SIDEWAYS, 1)
    edges, cuts = _within_deflection(curves, edges, cuts, close, limits)
    counts = np.bincount(edges)

    # A pole gets as many nodes as may meet there, for each has its own normal and UV.
    poles = np.flatnonzero(topology.collapsed)
    if len(poles):
        counts[poles] = counts[topology.edges[topology.owners[poles] // 3]].max(axis=1)
        owners, places = expand(counts)
        kept, cuts = cuts[~topology.collapsed[edges]], places / counts[owners]
        cuts[~topology.collapsed[owners]] = kept
    return Outline(counts, cuts, needs, loose, apexes)


class _Curves:
    """Every edge's curve, in one degree."""

    def __init__(self, surface: Surface) -> None:
        topology = surface.topology
        self.degree, rational = int(surface.degrees.max()), surface.is_rational
        self.nets = np.empty((topology.edge_count, self.degree + 1, 3 + rational))
        for curves in surface.along_sides(topology.owners):
            net: Floats = curves.points - curves.points[:, :1]
            net = homogeneous(net, curves.full_weights()) if rational else net
            self.nets[curves.index] = _elevation(net.shape[1], self.degree) @ net
        backward = topology.backward.ravel()[topology.owners]
        self.nets[backward] = self.nets[backward, ::-1]

    def at(self, edges: Ints, t: Floats) -> Floats:
        """(3, T, N) at fractions (N, T)."""
        return _projected(np.ascontiguousarray((curve_basis(self.degree, t) @ self.nets[edges]).T))

    def shape(self) -> tuple[Floats, Floats, Floats]:
        """The sag and the length of each interval (E, T), and each whole curve's sag (E,)."""
        offsets = self.nets[..., :3] - self.nets[:, :1, :3]
        spans = norm(offsets[:, -1].T)
        sags, bulges = np.zeros((len(spans), _INTERVALS)), np.zeros(len(spans))
        lengths = np.repeat(spans[:, None] / _INTERVALS, _INTERVALS, axis=1)
        offsets -= np.linspace(0, 1, self.degree + 1)[:, None] * offsets[:, -1:]
        bent = np.einsum("nkc,nkc->n", offsets, offsets) > (1e-9 * spans) ** 2
        bent = np.flatnonzero(bent | (self.nets.shape[2] == 4))
        basis = curve_basis(self.degree, np.linspace(0, 1, 2 * _INTERVALS + 1))
        for chunk in chunks(len(bent), 12 * _INTERVALS):
            part = bent[chunk]
            points = _projected(basis @ np.ascontiguousarray(self.nets[part].T))
            starts, middles, ends = points[:, :-1:2], points[:, 1::2], points[:, 2::2]
            chords = ends - starts
            lengths[part] = norm(chords).T
            sags[part] = norm(cross(middles - starts, chords)).T / np.maximum(lengths[part], TINY)
            bulges[part] = _sags(points[:, ::2])
        return sags, lengths, bulges


@cache
def _elevation(size: int, degree: int) -> Floats:
    return elevate_curves(np.eye(size)[None], degree)


def _projected(values: Floats) -> Floats:
    return values if len(values) == 3 else values[:3] / values[3]


def _sags(points: Floats) -> Floats:
    """How far runs of points (3, T, N) stray from the chords between their ends."""
    return segment_distance(points[:, 1:-1], points[:, :1], points[:, -1:]).max(axis=0)


def _borders(surface: Surface, sharp: Bools) -> Bools:
    """(E,): the edge can be seen: it is open or sharp, or parts two groups or CAD faces."""
    topology = surface.topology
    borders = topology.valence != 2
    borders[topology.edges[sharp]] = True
    first, second = (topology.joins // 3).T
    for labels in (surface.groups, *([surface.faces.numbers] if surface.faces else [])):
        borders[topology.join_edges[labels[first] != labels[second]]] = True
    return borders


def _inside_planes(surface: Surface, bending: Bending, bulges: Floats, density: Density) -> Bools:
    """(E,): the edge lies between two patches in one plane, so its chord will do."""
    topology = surface.topology
    first, second = (topology.joins // 3).T
    fronts = bending.planes[:, second] * np.where(topology.opposed, 1, -1)
    level = norm(bending.planes[:, first] - fronts) * bulges[topology.join_edges]
    inside = np.zeros(topology.edge_count, bool)
    inside[topology.join_edges] = (
        bending.flat[first] & bending.flat[second] & (level <= density.deflection / 4)
    )
    return inside


def _for_the_patches(surface: Surface, bending: Bending, density: Density) -> Floats:
    """(2, E, T): the segments that keep close to the surface, and those that its triangles need."""
    topology, patches = surface.topology, np.flatnonzero(~bending.flat)
    steps = np.sqrt(along_sides(bending.metric[:, patches]))
    widths = bending.widths[patches, None, None]
    # In a narrow patch the whole deflection is there for the long way.
    across = steps * (widths > 0.3) / np.sqrt(2 - np.minimum(widths, 1) ** 2)
    turns = bending.turning[patches] / (_ANGLE_AIM * density.angle)
    rates = np.stack([steps / np.sqrt(2), np.maximum(across, turns)])
    rates = np.where(topology.backward[patches, :, None], rates[..., ::-1], rates)
    most = np.zeros((2, topology.edge_count, PROBES + 1))
    intervals = topology.edges[patches, :, None] * (PROBES + 1) + np.arange(PROBES + 1)
    for own, values in zip(most, rates, strict=True):
        np.maximum.at(own.reshape(-1), intervals.ravel(), values.ravel())
    return most @ _onto_intervals()


@cache
def _onto_intervals() -> Floats:
    """(PROBES + 1, T): from rates at the probes to the amount in each interval."""
    middles = (np.arange(_INTERVALS) + 0.5) * PROBES / _INTERVALS
    return np.maximum(1 - np.abs(middles - np.arange(PROBES + 1)[:, None]), 0) / _INTERVALS


def _match_thin(edges: Ints, counts: Ints, lengths: Floats) -> None:
    """Give a thin patch's long sides the same count, or a chord of one would cross the other."""
    short, one, other = np.take_along_axis(edges, np.argsort(lengths[edges]), axis=1).T
    most, fewest = np.maximum(counts[one], counts[other]), np.minimum(counts[one], counts[other])
    thin = (lengths[short] * most < _THIN * lengths[other]) & (lengths[short] < lengths[one] / 5)
    thin &= (lengths[short] > 0) & (most > 1) & (most <= 1.3 * fewest + 1)
    one, other = one[thin], other[thin]
    for _ in range(8):
        most = np.maximum(counts[one], counts[other])
        np.maximum.at(counts, one, most)
        np.maximum.at(counts, other, most)


def _bent_strips(edges: Ints, lengths: Floats, sags: Floats) -> Bools:
    """(P,): the patch is narrower than both its long sides sag, so chords of them can cross."""
    sides, sags = lengths[edges], np.sort(sags[edges])[:, 1]
    return (sides.min(axis=1) > 0) & (
        sides.min(axis=1) < np.minimum(2 * sags, sides.max(axis=1) / 5)
    )


def _needle_apexes(edges: Ints, counts: Ints, lengths: Floats, bulges: Floats) -> Ints:
    sides = lengths[edges]
    shortest = sides.min(axis=1)
    needles = (shortest > 0) & (shortest * counts[edges].max(axis=1) < _NEEDLE * sides.max(axis=1))
    needles |= _bent_strips(edges, lengths, bulges / counts**2)
    return np.where(needles, (sides.argmin(axis=1) + 2) % 3, -1)


def _align_needles(edges: Ints, apexes: Ints, amounts: Floats, counts: Ints) -> None:
    """Cut a needle's long sides evenly and alike. Else its triangles would stand on edge."""
    needles = np.flatnonzero(apexes >= 0)
    if len(needles):
        one, other = edges[needles, apexes[needles]], edges[needles, apexes[needles] - 1]
        own = np.concatenate([one, other])
        groups, most = components(len(counts), one, other)[own], np.zeros_like(counts)
        even = np.ceil(amounts[own].max(axis=1) * _INTERVALS).astype(np.intp)
        np.maximum.at(most, groups, np.clip(even, counts[own], 2 * counts[own]))
        counts[own], amounts[own] = most[groups], 1


def _within_deflection(
    curves: _Curves, edges: Ints, cuts: Floats, close: Bools, limits: Floats
) -> tuple[Ints, Floats]:
    """Measure each segment, and halve those that stray too far."""
    due = close[edges]
    for _ in range(_MAX_ROUNDS):
        ends = np.append(cuts[1:], 0)
        spans = np.where(ends == 0, 1, ends) - cuts
        rows = np.flatnonzero(due)
        for part in chunks(len(rows), len(_CHECKED) * (curves.degree + 1)):
            at = rows[part]
            points = curves.at(edges[at], cuts[at, None] + spans[at, None] * _CHECKED)
            due[at] = _sags(points) > limits[edges[at]]
        if not due.any():
            break
        check_size(len(edges), "raise the deflection")
        parents, half = expand(1 + due)
        edges, cuts, due = edges[parents], cuts[parents] + half * spans[parents] / 2, due[parents]
    return edges, cuts
