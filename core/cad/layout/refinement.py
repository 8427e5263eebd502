"""Split and flip until every face is covered by patches that are close to it and do not fold.

Cheap faults come first, so that few triangles are lifted in vain:

1. Arcs that stray, turn too far, or would be a second edge between two vertices.
2. Faults in the charts: crowded borders, corners that a curve closes, edges that turn too far.
3. Borders that cross or touch.
4. Lifted triangles that stray from their surface, tilt against it, or fold.

Nothing is split that is smaller than the accuracy or than the file's gaps. A face whose surface
contradicts itself could still take many splits on the way there, so each has one budget, which its
own size sets. What is still flawed at the end is tried again in another way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, Steps, chunks
from ...patchwork.topology import components
from ...planar.polygons import turn
from ...refining import at_once, refine
from ..charts.ruling_crossings import edge_crossings
from .arcs import USUAL_SHARE
from .cusps import open_cusps
from .flaws import FINEST, TIP, Flaws
from .inner_edges import measure_inner
from .lifting import Lifted, lift
from .narrow_places import rungs_across_hairs, shape_strips
from .outline import Outline
from .parting import part_borders, parting_moves

Cuts: TypeAlias = tuple[Ints, Floats]  # edges, and fractions along them
Cure: TypeAlias = Callable[[], None]

# Splits for a face, and for each of its arcs and control points: three times what sound ones take.
_SPLITS, _AN_ARC, _A_POINT = 200, 12, 6
# Prices in splits: sound faces need few, and others should give up soon.
_A_FOLD, _A_PARTING = 6, 20
_A_ROUND = 1 / 64  # of a budget: halving a face down to the accuracy takes under forty
_CHECKED = 0  # the mark of a triangle that is sound in its chart; lifted ones count from 1
_MOST_OVERLAP = 0.2  # of a face's chart: more is no slip of the file, but another face
_STEP = 500  # triangles between two chances to pause


@dataclass(frozen=True, eq=False)
class Cover:
    """One row for each of the plan's triangles."""

    nets: Floats
    distances: Floats  # from the face's surface
    flawed: Bools  # it folds, or is far off, though no gap in the file is to blame


class Refinement:
    def __init__(self, outline: Outline) -> None:
        self._outline, self._plan = outline, outline.plan
        brep, count = outline.brep, len(outline.brep.faces)
        self._lifted: list[Lifted] = []  # a triangle's mark tells its row in all of these
        self._flawed: list[Bools] = []
        arcs = np.bincount(self._plan.edge_regions(self._plan.borders), minlength=count)
        points = [len(face["spline"]["points"]) if face["spline"] else 0 for face in brep.faces]
        # A cubic spline's error falls with about the sixth power of the patches' number.
        finer = np.cbrt(USUAL_SHARE * brep.sizes[brep.face_parts] / outline.accuracies).clip(min=1)
        self._budgets = finer * (_SPLITS + _AN_ARC * arcs + _A_POINT * np.array(points))
        self._round_prices = _A_ROUND * self._budgets
        self._is_filled = False
        self._unparted = np.zeros(count, bool)  # its borders cross by more than they may move

    def run(self) -> Steps[Cover | None]:
        """None if no face is left."""
        outline, plan = self._outline, self._plan
        if not len(plan.borders):
            return None
        open_cusps(outline)
        quick = map(at_once, (self._first_borders, self._faults_in_charts, self._crossed_borders))
        yield from refine([*quick, self._flawed_patches], lambda cure: cure(), 0.07)
        self._abandon_overlaps()
        if not len(plan.triangles):
            return None
        nets, distances = (
            np.concatenate([getattr(each, name) for each in self._lifted])[plan.marks - 1]
            for name in ("nets", "distances")
        )
        flawed = np.concatenate(self._flawed)[plan.marks - 1]
        # A fold may be left because it is below the accuracy, which then is all that is known.
        unsure = flawed * outline.accuracies[plan.triangle_regions]
        return Cover(nets, np.maximum(distances, unsure), flawed)

    def _first_borders(self) -> Cure | None:
        if self._is_filled:
            return None
        plan, borders = self._plan, self._plan.borders
        loops = components(plan.edge_count, borders, plan.following[borders])[borders]
        short = _halved(borders[np.bincount(loops)[loops] < 3])
        doubled = self._granted(*_halved(self._doubled(borders)))
        cure = self._splitting(self._coarse_borders(), short, doubled)
        self._is_filled = cure is None
        return cure

    def _faults_in_charts(self) -> Cure | None:
        outline, plan = self._outline, self._plan
        crowded = plan.settle()
        outline.make_room()
        room = self._worth(*crowded)
        waiting = plan.edge_regions(room[0])
        plan.cover(np.setdiff1d(plan.edge_regions(crowded[0]), waiting))
        outline.make_room()
        crossed = plan.triangle_regions[plan.inverted()]
        ready = ~np.isin(plan.triangle_regions, np.r_[waiting, crossed[~self._unparted[crossed]]])
        rows = np.flatnonzero(ready & (plan.marks < 0))
        shape_strips(outline, rows)
        wanted = [self._coarse_borders(), room, self._worth(*plan.tangles(rows))]
        wanted += [
            self._granted(*rungs_across_hairs(outline, rows)),
            self._coarse_inner_edges(rows),
        ]
        edges, fractions = _joined(wanted)
        if not len(edges):
            doubled = self._doubled(np.unique(plan.triangles[ready] // 2))
            edges, fractions = self._granted(*_halved(doubled))
        busy = np.isin(plan.triangle_regions[rows], plan.edge_regions(edges))
        plan.marks[rows[~busy]] = _CHECKED
        return self._splitting((edges, fractions))

    def _crossed_borders(self) -> Cure | None:
        faces = self._plan.triangle_regions
        rows = np.flatnonzero(self._plan.inverted() & ~self._unparted[faces])
        if not len(rows):
            return None
        own = np.unique(faces[rows])
        self._budgets[own] -= _A_PARTING
        moved, vertices, shifts = parting_moves(self._outline, rows)
        self._unparted[own] = ~np.isin(own, moved) | (self._budgets[own] <= 0)
        return partial(part_borders, self._outline, vertices, shifts)

    def _flawed_patches(self) -> Steps[Cure | None]:
        outline, plan = self._outline, self._plan
        fresh, wanted = np.flatnonzero(plan.marks <= _CHECKED), []
        for part in chunks(len(fresh), 1, _STEP):
            triangles = plan.triangles[fresh[part]]
            lifted = lift(outline, triangles)
            plan.marks[fresh[part]] = 1 + sum(map(len, self._flawed)) + np.arange(len(triangles))
            flaws = Flaws(outline, triangles, lifted)
            self._lifted.append(lifted)
            self._flawed.append(flaws.grave())
            np.subtract.at(self._budgets, plan.triangle_regions[fresh[part]][flaws.folded], _A_FOLD)
            wanted += [_halved(flaws.edges_to_split()), flaws.cuts_across_caps()]
            yield part.stop / len(fresh)
        return self._splitting(self._granted(*_joined(wanted))) if wanted else None

    def _splitting(self, *wanted: Cuts) -> Cure | None:
        outline, (edges, fractions) = self._outline, _joined(list(wanted))
        if not len(edges):
            return None
        faces = self._plan.edge_regions(edges)
        self._budgets[faces] -= self._round_prices[faces]
        return lambda: outline.split(
            *self._plan.sparing_borders(edges, fractions, outline.divisible)
        )

    def _granted(self, edges: Ints, fractions: Floats) -> Cuts:
        """The cuts that their faces can still pay for, and that leave no piece too short."""
        outline, faces = self._outline, self._plan.edge_regions(edges)
        least = outline.arcs.shortest[outline.brep.face_parts[faces]] / (
            outline.lengths(edges) + TINY
        )
        granted = (self._budgets[faces] > 0) & (least < 0.5)
        self._budgets -= np.bincount(faces[granted], minlength=len(self._budgets))
        return edges[granted], fractions[granted].clip(least[granted], 1 - least[granted])

    def _worth(self, edges: Ints, fractions: Floats) -> Cuts:
        """Of cuts for a curve's bulge, those where it bulges enough to matter."""
        outline, plan = self._outline, self._plan
        bends = np.where(outline.edge_arcs[edges] < 0, 1, plan.bends(edges))
        finest = FINEST * outline.accuracies[plan.edge_regions(edges)]
        lengths = outline.lengths(edges)
        worth = (lengths * bends > finest) & (lengths > outline.offsets(edges))
        return self._granted(edges[worth], fractions[worth])

    def _abandon_overlaps(self) -> None:
        """Triangles that are turned over cover what is no part of their face."""
        plan, outline = self._plan, self._outline
        areas = turn(*plan.chords(plan.triangles[:, :2]).T)
        wrong, whole = (
            np.bincount(plan.triangle_regions, a, len(self._budgets))
            for a in (-areas.clip(max=0), abs(areas))
        )
        overlapping = (wrong > _MOST_OVERLAP * whole) & ~outline.hairlines
        outline.abandon(np.flatnonzero(overlapping), "its boundary crosses itself")

    def _coarse_borders(self) -> Cuts:
        outline, borders = self._outline, self._plan.borders
        coarse = borders[outline.coarse[borders]]
        # The arcs' own needs make a face larger. Others are steep or twisted on its surface.
        own = outline.arcs.coarse[outline.edge_arcs[coarse]]
        np.add.at(self._budgets, self._plan.edge_regions(coarse[own]), _AN_ARC)
        return _joined([_halved(coarse[own]), self._granted(*_halved(coarse[~own]))])

    def _doubled(self, edges: Ints) -> Ints:
        """Edges that end where they start, or have the ends of a shorter one."""
        outline = self._outline
        ends = np.sort(outline.vertices[self._plan.ends(edges)], axis=1)
        keys = ends @ (len(outline.arcs.positions), 1)
        shared = np.where(outline.edge_arcs[edges] >= 0, outline.edge_arcs[edges], -1 - edges)
        order = np.lexsort((shared, keys))
        again = (np.diff(keys[order]) == 0) & (np.diff(shared[order]) != 0)
        rivals = np.flatnonzero(np.isin(keys, keys[order[1:][again]]))
        # An inner edge costs its neighbours nothing, so it goes first.
        costs = np.where(shared[rivals] < 0, np.inf, outline.lengths(edges[rivals]))
        rivals = rivals[np.lexsort((costs, keys[rivals]))]
        shortest = shared[rivals[np.searchsorted(keys[rivals], keys[rivals])]]
        return np.r_[edges[rivals[shared[rivals] != shortest]], edges[ends[:, 0] == ends[:, 1]]]

    def _coarse_inner_edges(self, rows: Ints) -> Cuts:
        outline, plan = self._outline, self._plan
        triangles = plan.triangles[rows]
        edges = np.unique(triangles // 2)
        crossing, fractions = edge_crossings(
            plan, outline.charts, edges[outline.divisible[edges] | (outline.edge_arcs[edges] < 0)]
        )
        measure_inner(outline, crossing)
        crossing, fractions = self._granted(crossing, fractions)
        edges = edges[~np.isin(plan.edge_regions(edges), plan.edge_regions(crossing))]
        measure_inner(outline, edges)
        coarse = edges[outline.coarse[edges] & (outline.edge_arcs[edges] < 0)]
        coarse = coarse[np.abs(plan.chords(2 * coarse)) > TIP]
        coarse = coarse[outline.lengths(coarse) > outline.blurs[plan.edge_regions(coarse)]]
        # In a triangle with several, splitting the longest lets flips mend the others.
        lengths = np.abs(plan.chords(triangles)) * np.isin(triangles // 2, coarse)
        shorter = lengths < 0.999 * lengths.max(axis=1, keepdims=True)
        coarse = np.setdiff1d(coarse, triangles[shorter] // 2)
        return _joined([(crossing, fractions), self._granted(*_halved(coarse))])


def _halved(edges: Ints) -> Cuts:
    return edges, np.full(len(edges), 0.5)


def _joined(cuts: list[Cuts]) -> Cuts:
    edges, fractions = map(np.concatenate, zip(*cuts, strict=True))
    return edges, fractions
