"""Split and flip until every face is covered by patches that are close to it and do not fold.

Cheap faults come first in each round, so that few triangles are lifted in vain:

1. Arcs that stray, turn too far, or would be a second edge between two vertices.
2. Faults in the charts: crowded borders, and corners that a curve closes.
3. Inner edges that turn too far.
4. Lifted triangles that stray from their surface, tilt against it, or fold.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from ..arrays import Floats, Ints, Steps, chunks
from ..patchwork.topology import components
from ..planar.polygons import turn
from .allowance import Allowance
from .crossings import edge_crossings
from .flaws import FINEST, LEAST_EVENNESS, NO_WIDTH, TIP, Flaws
from .lifting import Lifted, lift
from .outline import Outline

_MOST_OVERLAP = 0.2  # of a face's chart
_CONTRADICTION = "its boundary crosses itself, or does not fit its surface"
_MOST_ROUNDS = 400
_MOST_TRIANGLES = 20_000  # of one face, beyond some for each of its arcs and control points
_STEP = 1500  # triangles between two chances to pause


@dataclass(frozen=True, eq=False)
class Cover:
    """One row for each of the plan's triangles."""

    nets: Floats
    distances: Floats  # from the face's surface


class Refinement:
    def __init__(self, outline: Outline) -> None:
        self._outline, self._plan = outline, outline.plan
        faces = len(outline.brep.faces)
        self._lifted: list[Lifted] = []  # a triangle's mark is its row in all of these
        borders = np.bincount(self._plan.edge_regions(self._plan.borders), minlength=faces)
        points = [
            len(face["spline"]["points"]) if face["spline"] else 0 for face in outline.brep.faces
        ]
        self._budgets, wide = _MOST_TRIANGLES + 50 * (borders + points), ~outline.hairlines
        self._most_folded = 20 + borders
        self._for_bends = Allowance(50 + 10 * borders, rounds=60)
        self._for_doubles = Allowance(self._budgets, rounds=12)
        self._for_tangles = Allowance(wide * (200 + 100 * borders), rounds=60)
        self._for_crossings = Allowance(wide * self._budgets, rounds=60)
        self._for_caps = Allowance(wide * (100 + 10 * borders), rounds=30)
        self._for_folds = Allowance(wide * (100 + 10 * borders), rounds=60)

    def run(self) -> Steps[Cover | None]:
        """None if no face is left."""
        outline, plan = self._outline, self._plan
        for rounds in count():
            yield (done := 1 - 0.93**rounds)
            self._stop_runaways()
            if not len(plan.borders):
                return None
            may_split = rounds < _MOST_ROUNDS
            edges, fractions = (
                self._coarse_borders() if may_split else _halved(np.zeros(0, np.intp))
            )
            if not len(plan.triangles) and len(edges):
                outline.split(edges, fractions)
                continue
            wanted = [(edges, fractions), self._tangles(), self._coarse_inner_edges()]
            edges, fractions = self._affordable(*map(np.concatenate, zip(*wanted, strict=True)))
            if not (len(edges) and may_split):
                plan.cover()
                fresh, wanted = np.flatnonzero(plan.marks < 0), [_halved(edges[:0])]
                for part in chunks(len(fresh), 1, _STEP):
                    wanted.append(self._lift(fresh[part]))
                    yield done
                edges, fractions = self._affordable(*map(np.concatenate, zip(*wanted, strict=True)))
            if not (len(edges) and may_split):
                break
            outline.split(*plan.sparing_borders(edges, fractions, outline.divisible))
        self._abandon_overlaps()
        if not len(plan.triangles):
            return None
        return Cover(self._figures("nets", plan.marks), self._figures("distances", plan.marks))

    def _figures(self, name: str, marks: Ints) -> Floats:
        return np.concatenate([getattr(each, name) for each in self._lifted])[marks]

    def _areas(self) -> Floats:
        """(T,): in the charts, doubled."""
        return turn(*self._plan.chords(self._plan.triangles[:, :2]).T)

    def _stop_runaways(self) -> None:
        """Where a face contradicts itself, splitting only multiplies its folds."""
        plan, areas = self._plan, self._areas()
        folded = areas < -NO_WIDTH * np.abs(plan.chords(plan.triangles)).max(axis=1) ** 2
        if (lifted := plan.marks >= 0).any():
            folded[lifted] |= self._figures("evenness", plan.marks[lifted]) < -LEAST_EVENNESS
        counts = np.bincount(plan.triangle_regions[folded], minlength=len(self._budgets))
        self._budgets[counts > self._most_folded] = 0
        lost = plan.hopeless & ~self._outline.hairlines
        self._outline.abandon(np.flatnonzero(lost), _CONTRADICTION)

    def _abandon_overlaps(self) -> None:
        """Triangles that are turned over cover what is no part of their face."""
        faces, areas = self._plan.triangle_regions, self._areas()
        wrong, whole = (
            np.bincount(faces, a, len(self._budgets)) for a in (-areas.clip(max=0), abs(areas))
        )
        overlapping = (wrong > _MOST_OVERLAP * whole) & ~self._outline.hairlines
        self._outline.abandon(np.flatnonzero(overlapping), _CONTRADICTION)

    def _affordable(self, edges: Ints, fractions: Floats) -> tuple[Ints, Floats]:
        plan = self._plan
        used = np.bincount(plan.triangle_regions, minlength=len(self._budgets))
        used = np.maximum(used, np.bincount(plan.edge_regions(plan.borders), minlength=len(used)))
        allowed = (used < self._budgets)[plan.edge_regions(edges)]
        return edges[allowed], fractions[allowed]

    def _coarse_borders(self) -> tuple[Ints, Floats]:
        outline, plan = self._outline, self._plan
        borders = plan.borders
        coarse = borders[outline.coarse[borders]]
        # The others are steep or twisted, and may be so only because they miss their face.
        granted = outline.arcs.coarse[outline.edge_arcs[coarse]]
        granted[~granted] = self._for_bends.grant(plan.edge_regions(coarse[~granted]))
        wanted = [coarse[granted]]
        if not len(plan.triangles):
            loops = components(plan.edge_count, borders, plan.following[borders])[borders]
            wanted += [borders[np.bincount(loops)[loops] < 3], self._doubled(borders)]
        return self._affordable(*_halved(np.concatenate(wanted)))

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
        found = np.r_[edges[rivals[shared[rivals] != shortest]], edges[ends[:, 0] == ends[:, 1]]]
        return found[self._for_doubles.grant(self._plan.edge_regions(found))]

    def _tangles(self) -> tuple[Ints, Floats]:
        outline, plan = self._outline, self._plan
        edges, fractions = plan.untangle()
        outline.make_room()
        bends = np.where(outline.edge_arcs[edges] < 0, 1, plan.bends(edges))
        finest = FINEST * outline.accuracies[plan.edge_regions(edges)]
        lengths = outline.lengths(edges)
        worth = (lengths * bends > finest) & (lengths > outline.offsets(edges))
        worth[worth] = self._for_tangles.grant(plan.edge_regions(edges[worth]))
        return edges[worth], fractions[worth]

    def _coarse_inner_edges(self) -> tuple[Ints, Floats]:
        outline, plan = self._outline, self._plan
        edges = np.unique(plan.triangles[plan.marks < 0] // 2)
        crossing, fractions = edge_crossings(
            plan, outline.charts, edges[outline.divisible[edges] | (outline.edge_arcs[edges] < 0)]
        )
        granted = self._for_crossings.grant(plan.edge_regions(crossing))
        crossing, fractions = crossing[granted], fractions[granted]
        edges = edges[~np.isin(plan.edge_regions(edges), plan.edge_regions(crossing))]
        outline.measure_inner(edges)
        coarse = edges[outline.coarse[edges] & (outline.edge_arcs[edges] < 0)]
        coarse = coarse[np.abs(plan.chords(2 * coarse)) > TIP]
        coarse = coarse[outline.lengths(coarse) > outline.blurs[plan.edge_regions(coarse)]]
        # In a triangle with several, splitting the longest lets flips mend the others.
        rows = plan.triangles[plan.marks < 0]
        lengths = np.abs(plan.chords(rows)) * np.isin(rows // 2, coarse)
        coarse = np.setdiff1d(
            coarse, rows[lengths < 0.999 * lengths.max(axis=1, keepdims=True)] // 2
        )
        if len(coarse) or len(crossing):
            return np.r_[crossing, coarse], np.r_[fractions, _halved(coarse)[1]]
        return _halved(self._doubled(np.unique(plan.triangles // 2)))

    def _lift(self, rows: Ints) -> tuple[Ints, Floats]:
        """Lift triangles, and give the edges to split for those that fail."""
        outline, plan = self._outline, self._plan
        triangles = plan.triangles[rows]
        outline.make_room()
        lifted = lift(outline, triangles)
        plan.marks[rows] = sum(len(each.nets) for each in self._lifted) + np.arange(len(rows))
        self._lifted.append(lifted)
        flaws = Flaws(outline, triangles, lifted)
        edges, fractions = _halved(flaws.edges_to_split(self._for_folds))
        capped, across = flaws.cuts_across_caps(self._for_caps)
        return np.r_[edges, capped], np.r_[fractions, across]


def _halved(edges: Ints) -> tuple[Ints, Floats]:
    return edges, np.full(len(edges), 0.5)
