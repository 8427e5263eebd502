"""From patches to well-shaped elements. `lay_out` is the whole way.

1. `regions` gathers the patches under flat maps, `ground` finds points on them, and `chains` finds
   their borders.
2. `division` puts nodes on the borders, by the graded `sizes` that `curvature` and widths ask for.
3. `mesh` fills each region from its border, as a `plan` whose shapes are measured in space.
4. `fronts` adds the inner nodes, and `smoothing` evens them out.
5. `curves` and `fits` give the elements their nets, and `flaws` splits those that fail.
6. `assembling` makes a surface of them.

A CAD face on which that fails keeps its patches: it is laid out again, patch by patch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Bools, Floats, Ints, Steps, within
from ..patchwork.atlas import Atlas
from ..patchwork.surface import Surface
from ..refining import Criterion, at_once, refine
from .assembling import assembled
from .chains import Chains
from .curvature import Curvature
from .demands import Demands
from .division import divide
from .fits import Fits
from .flaws import Flaws
from .fronts import FRESH, Fronts
from .ground import Ground
from .mesh import Mesh, Wish, splitting
from .smoothing import smooth, thin_out

_ATTEMPTS = 3  # a face that keeps its patches can upset a neighbour, but hardly that one's
# Of the largest size, what inner sides aim at: where fronts meet, some are longer.
_INNER_SHARE = 0.9
_SMOOTHINGS = 2  # a third moves the mean angle by a tenth of a degree
_MOST_ROUNDS = 12  # each halves the edges that cross or double


@dataclass(frozen=True, eq=False)
class Layout:
    surface: Surface
    kept_faces: Ints  # the CAD faces that had a map, and kept their patches all the same


class _OverBudgetError(Exception):
    pass


def lay_out(
    surface: Surface, demands: Demands, allowed: Floats, diagonals: Ints
) -> Steps[Layout | None]:
    """None if that takes more elements than the budget. For the arguments, see `Ground`."""
    atlas, kept = Atlas(surface), np.zeros(len(surface), bool)
    for attempts in range(1, _ATTEMPTS + 1):
        ground, start = Ground(atlas, kept, diagonals, allowed), 1 - 0.2 ** (attempts - 1)
        try:
            work = _attempt(ground, demands, is_last=attempts == _ATTEMPTS)
            laid, failed = yield from within(work, start, 1 - 0.2**attempts)
        except _OverBudgetError:
            return None
        if laid is not None:
            break
        kept = kept | failed[ground.regions]
    assert laid is not None
    numbers = np.zeros(len(surface), np.intp) if surface.faces is None else surface.faces.numbers
    return Layout(laid, np.unique(numbers[kept]))


def _attempt(
    ground: Ground, demands: Demands, is_last: bool
) -> Steps[tuple[Surface | None, Bools]]:
    """The elements; or none, and the regions that should go without their maps."""
    yield 0.0
    chains, curvature = Chains(ground), Curvature(ground, demands, _INNER_SHARE)
    division = yield from within(divide(chains, curvature, demands), 0.05, 0.1)
    if division is None:
        raise _OverBudgetError
    mesh = Mesh(ground, chains, curvature, division, demands)
    plan, mend = mesh.plan, partial(_mend, mesh)
    may_fail = ~ground.unmapped[ground.largest] & (not is_last)

    def regions_of(triangles: Bools) -> Bools:
        return may_fail & np.isin(np.arange(ground.count), plan.triangle_regions[triangles])

    yield from within(refine([_at_most(_MOST_ROUNDS, partial(_crowded, mesh))], mend), 0.1, 0.15)
    plan.cover(np.arange(ground.count))
    if (failed := regions_of(plan.inverted())).any():
        return None, failed

    fronts, fits = Fronts(mesh), Fits(mesh)
    flaws = Flaws(mesh, fits)
    yield from within(refine([at_once(fronts)], mend), 0.15, 0.4)
    thin_out(mesh)
    for _ in range(_SMOOTHINGS):
        smooth(mesh)
        yield 0.45
    plan.marks[:], fronts.may_split = FRESH, True
    levels: list[Criterion[Wish]] = [
        at_once(fronts),
        _at_most(_MOST_ROUNDS, partial(_doubled, mesh)),
        flaws,
        flaws.crossings,
    ]
    yield from within(refine(levels, mend, pace=0.3), 0.5, 0.95)
    if (failed := regions_of(flaws.faulty)).any():
        return None, failed
    return assembled(mesh, fits, np.argsort(plan.triangle_regions, kind="stable")), failed


def _mend(mesh: Mesh, wish: Wish) -> None:
    mesh.mend(wish)
    if len(mesh.plan.triangles) > mesh.demands.budget:
        raise _OverBudgetError


def _crowded(mesh: Mesh) -> Wish | None:
    """Chords may cross each other though their curves do not."""
    edges, fractions = mesh.plan.crowded(mesh.plan.borders)
    return splitting(2 * edges, fractions)


def _doubled(mesh: Mesh) -> Wish | None:
    """Solvers know an edge by its two vertices, so no second edge may have the same."""
    halves = mesh.plan.triangles[mesh.plan.triangles % 2 == 0]
    edges = halves // 2
    ends, segments = np.sort(mesh.vertices[mesh.plan.ends(edges)], axis=1), mesh.segments_of(edges)
    keys = ends[:, 0] * (ends.max() + 1) + ends[:, 1]
    names = np.where(segments < 0, len(mesh.spans) + edges, segments)
    order = np.lexsort((names, keys))
    return splitting(halves[order[1:][(np.diff(keys[order]) == 0) & (np.diff(names[order]) != 0)]])


def _at_most(rounds: int, look: Callable[[], Wish | None]) -> Criterion[Wish]:
    """Where a model contradicts itself, a split need not help."""
    left = iter(range(rounds))
    return at_once(lambda: (wish := look()) and (None if next(left, None) is None else wish))
