r"""Where new nodes go: Delaunay refinement that advances in fronts. (Rebay; Engwirda and Ivers.)

A triangle that is too large or too sharp gets a node over its shortest side, at the height that
makes a good triangle of the size wanted there, but no farther than the centre of its circle.
Triangles beside finished ones go first, so rows of even triangles grow from the borders inward.

          . P .         A border that P would come too near is halved instead. (Ruppert.)
         /     \        That is done only for an angle, and only where it can mend one.
        A-------B
"""

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit
from .ground import in_frame
from .mesh import MOST_HALVINGS, Mesh, Wish
from .plan import Nodes, Shapes

# The plan's marks. Higher ones are for triangles that are finished and fitted.
FRESH, DUE, STUCK, GOOD = -1, 0, 1, 2

# Of the size there: halves of a longer side are nearer to that size. On a curved face it is less,
# since a side that bulges far turns over the tetrahedra that a volume mesher puts on it.
_TOO_LONG, _TOO_LONG_IF_CURVED = 1.5, 1.35
_MARGIN = np.radians(0.1)  # a fit moves no corner, so only rounding is left
_AIM = 0.99  # of the largest size
_LEGS = 0.75, 0.92  # at least, of the base; at most, of what the angle allows
_GROWTH = 1.5  # of the size, from one row of triangles to the next
_APART = 0.72  # of their legs, between new nodes
_LAST = 0.05  # of a region's triangles
_RIVALS = 6  # new nodes that one is compared with
_CLEAR = 0.7  # of its distance from its own side's ends, that a node keeps from all others
_ENCROACHING = np.radians(118)  # the angle under which a new node may see a border edge
_FINEST = 0.1  # of the size there: no node comes nearer to others, so refinement ends
_MOST_FORCINGS = 100  # rounds: twice what a long, tight ridge takes; only a torn map needs more
_TIP = 0.7  # of a mean normal: the tip of a cone that is sharper than a right angle
_SHARP = 1.3  # of the least angle: the corner of a wedge that leaves no room for good triangles


class Fronts:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._plan = mesh, mesh.plan
        self._least = mesh.demands.angle + _MARGIN
        self._forcings = np.zeros(mesh.ground.count, np.intp)  # rounds with splits, by region
        self.may_split = False  # where no node can be put in; smoothing gets its chance first

    def __call__(self) -> Wish | None:
        plan = self._plan
        plan.flip()
        fresh = np.flatnonzero(plan.marks == FRESH)
        plan.marks[fresh] = np.where(
            np.any(self._faults(fresh, plan.shapes(fresh)), axis=0), DUE, GOOD
        )
        due = np.flatnonzero(plan.marks == DUE)
        if not len(due):
            return None
        shapes = plan.shapes(due)
        sides = shapes.lengths.argmin(axis=0)
        across = plan.across(plan.triangles[due, sides])
        front = (across < 0) | (plan.marks[across] != DUE)
        regions = plan.edge_regions(plan.triangles[due, 0] // 2)
        # The last gaps of a region need no order, and a region without a front must start somehow.
        few = np.bincount(regions)[regions] < _LAST * np.bincount(plan.triangle_regions)[regions]
        front |= few | ~np.isin(regions, regions[front])
        return self._advance(due[front], sides[front])

    def _excused(self, rows: Ints, shapes: Shapes) -> Bools:
        """The shortest side spans a sharp wedge or tip of the model, or is too short to follow."""
        plan, sides = self._plan, shapes.lengths.argmin(axis=0)
        ends = plan.ends(plan.triangles[rows, sides] // 2).T
        first, second = plan.nodes.uses[ends]
        wedged = self._mesh.chains.form_wedges(first, second, _SHARP * self._least)
        needed = shapes.lengths.min(axis=0) / np.tan(self._least)
        tiny: Bools = needed * 2**MOST_HALVINGS < plan.nodes.sizes[ends].min(axis=0)
        tips = norm(plan.nodes.normals[:, plan.starts[plan.triangles[rows, sides - 1]]]) < _TIP
        return tiny | tips | (wedged & (first >= 0) & (second >= 0))

    def _faults(self, rows: Ints, shapes: Shapes) -> tuple[Bools, Bools, Bools]:
        """Which triangles are larger than the sizes there, too long, and too sharp."""
        plan, limit = self._plan, _AIM * self._mesh.demands.max_size
        sizes = plan.nodes.sizes[plan.starts[plan.triangles[rows].T]]
        curved = plan.is_curved[plan.edge_regions(plan.triangles[rows, 0] // 2)]
        sizes *= np.where(curved, _TOO_LONG_IF_CURVED, _TOO_LONG)
        large = (shapes.lengths > (sizes + sizes[[1, 2, 0]]) / 2).any(axis=0)
        long = self._mesh.arc_lengths(rows, shapes.lengths).max(axis=0) > limit
        sharp = shapes.quality < self._least
        sharp &= ~self._excused(rows, shapes)
        return large | shapes.wide, long, sharp

    def _advance(self, rows: Ints, sides: Ints) -> Wish:
        mesh, plan = self._mesh, self._plan
        shapes, column = plan.shapes(rows), np.arange(len(rows))
        halves = plan.triangles[rows, sides]
        ends = plan.starts[np.stack([halves, halves ^ 1])]
        # The farthest that a node may go is the centre of the triangle's circle.
        base = shapes.lengths[sides, column]
        reach = base / 2 / np.tan(np.maximum(shapes.angles[sides - 1, column], 1e-6))
        targets, legs, sizes = self._targets(ends, np.where(shapes.wide, np.inf, reach))
        chosen = _apart(targets, legs, plan.regions[ends[0]])
        _, long, sharp = (faults[chosen] for faults in self._faults(rows, shapes))
        rows, legs, ends, targets = rows[chosen], legs[chosen], ends[:, chosen], targets[:, chosen]

        # A node on a pole has no directions of its own, but a node within a region has.
        starts = plan.nodes.take(ends.max(axis=0))
        starts.sizes = sizes[chosen]
        x, y = in_frame(starts.frames[1], starts.frames[2], targets - starts.positions)
        nodes, found = mesh.nodes_near(starts, targets, starts.places + x + 1j * y)
        under, inside = plan.under(rows, nodes.places)
        around = plan.across(plan.triangles[under])
        around = np.where(around < 0, under[:, None], around)
        corners = plan.nodes.positions[:, plan.starts[plan.triangles[around].reshape(-1, 9).T]]
        clear = norm(corners - nodes.positions[:, None]).min(axis=0) > _CLEAR * legs
        near = self._encroached(
            np.column_stack([plan.triangles[under], plan.triangles[rows]]), nodes
        )
        taken = found & inside & clear & (near < 0) & (legs > _FINEST * starts.sizes)

        plan.marks[rows] = STUCK  # unless the triangle changes
        halved = ~taken & sharp & (near >= 0) & self.may_split
        halved[halved] = mesh.halvings[mesh.segments[near[halved]]] > 0
        # Where the map is far from even, it can forbid the flips that space asks for.
        blocked = sharp & (near < 0) & (shapes.lengths[:, chosen].max(axis=0) > starts.sizes)
        forced = rows[~taken & ~halved & (shapes.wide[chosen] | (long | blocked) & self.may_split)]
        regions = plan.edge_regions(plan.triangles[forced, 0] // 2)
        self._forcings[regions] += 1
        forced = forced[self._forcings[regions] <= _MOST_FORCINGS]
        longest = plan.triangles[forced, plan.shapes(forced).lengths.argmax(axis=0)]
        edges = np.r_[near[halved], longest // 2]
        return Wish(edges, np.full(len(edges), 0.5), under[taken], nodes.take(taken))

    def _targets(self, ends: Ints, reach: Floats) -> tuple[Floats, Floats, Floats]:
        """Points over the sides between nodes (2, N), their distances to those, and their sizes."""
        mesh, nodes = self._mesh, self._plan.nodes
        start, end = nodes.positions[:, ends].swapaxes(0, 1)
        inward = unit(cross(nodes.normals[:, ends].sum(axis=1), end - start))
        base, sizes = norm(end - start), nodes.sizes[ends].mean(axis=0)
        low, high = _LEGS[0] * base, _LEGS[1] * base / (2 * np.sin(self._least / 2))

        def heights(legs: Floats) -> Floats:
            legs = np.minimum(np.maximum(legs, low), np.minimum(high, 2 * base))
            return np.minimum(np.sqrt(legs**2 - base**2 / 4), reach)

        middles = (start + end) / 2
        there = mesh.sizes(self._plan.regions[ends[0]], middles + heights(sizes) * inward)
        own = heights(np.minimum((sizes + there) / 2, _GROWTH * sizes))
        return middles + own * inward, np.hypot(own, base / 2), there

    def _encroached(self, halves: Ints, nodes: Nodes) -> Ints:
        """Of some half-edges (N, H), the border edge that each node is too near to, or -1."""
        plan, found = self._plan, np.full(len(halves), -1)
        rows, columns = np.nonzero(plan.following[halves // 2] >= 0)
        edges = halves[rows, columns] // 2
        rays = plan.nodes.positions[:, plan.ends(edges).T] - nodes.positions[:, None, rows]
        cosines = dot(rays[:, 0], rays[:, 1]) / (norm(rays).prod(axis=0) + TINY)
        chords, offsets = (
            plan.chords(2 * edges),
            nodes.places[rows] - plan.points[plan.starts[2 * edges]],
        )
        near = (cosines < np.cos(_ENCROACHING)) | ((offsets * chords.conj()).imag <= 0)
        order = np.flatnonzero(near)[np.argsort(-cosines[near])]
        found[rows[order]] = edges[order]
        return found


def _apart(points: Floats, legs: Floats, regions: Ints) -> Ints:
    """Some of the points, no two of them close together. Those of small triangles go first."""
    spread = np.vstack([points, 4 * legs.max() * regions]).T
    distances, near = cKDTree(spread, balanced_tree=False).query(
        spread, _RIVALS, distance_upper_bound=_APART * legs.max()
    )
    first, column = np.nonzero(distances < _APART * legs[:, None])
    second = near[first, column]
    first, second = np.r_[first, second], np.r_[second, first]
    # Scrambled turns keep a row of equal triangles from queueing.
    turns = np.log(legs + TINY) + 0.05 * (np.arange(len(legs)) * 0.6180339887 % 1)
    beaten = turns[first] > turns[second]
    first, second = first[beaten], second[beaten]
    chosen, waiting = np.zeros(len(legs), bool), np.ones(len(legs), bool)
    while waiting.any():
        free = waiting.copy()
        free[first[waiting[second]]] = False
        chosen |= free
        waiting &= ~free
        waiting[first[chosen[second]]] = False
    return np.flatnonzero(chosen)
