r"""The one way to flip edges: many at a time, for as long as a judge sees a gain. (Lawson.)

   c              c          Side s of triangle t has the number 3 t + s, and so has the
 /   \          / | \        corner at which it starts. Only those numbers are known here, so
a-----b   ->   a  |  b       any mesh can be flipped: it moves what it keeps by side or by
 \   /          \ | /        corner as each round's `Quads` say.
   d              d
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Quads:
    """N pairs of triangles. Arrays have the shape (2, N, 3), and the diagonal comes first."""

    before: Ints  # the sides (ab, bc, ca) and (ba, ad, db), and so the corners abc and bad

    @property
    def rows(self) -> Ints:
        """(2, N): the triangles."""
        return self.before[..., 0] // 3

    @property
    def sides(self) -> Ints:
        """Where the sides of dca and cdb come from. The diagonal takes the place of the old one."""
        return np.stack([self.before[..., 0], self.before[..., 2], self.before[::-1, :, 1]], axis=2)

    @property
    def corners(self) -> Ints:
        """Where their corners come from."""
        far = self.before[..., 2]
        return np.stack([far[::-1], far, self.before[::-1, :, 1]], axis=2)

    def move(self, sources: Ints, *arrays: NDArray[Any]) -> None:
        """Put the `sides` or the `corners` of arrays (T, 3, ...) in their new places."""
        for values in arrays:
            values[self.rows] = values[sources // 3, sources % 3]


def flips(
    twins: Ints, due: Ints, gains_of: Callable[[Quads], Floats], most_rounds: int | None = None
) -> Iterator[Quads]:
    """Rounds of flips that share no triangle. The caller makes each before it asks for the next.

    `twins` (3 T,) holds the side across each side, or -1 where no flip is allowed, and is used up.
    It starts with the `due` sides, and goes on with those round each flip. Larger gains come first.
    """
    winners = np.empty(len(twins) // 3, np.intp)
    for _ in count() if most_rounds is None else range(most_rounds):
        due = due[twins[due] >= 0]
        if not len(due := np.unique(np.minimum(due, twins[due]))):
            return
        pairs = np.stack([due, twins[due]])[..., None]
        before = pairs - pairs % 3 + (pairs + np.arange(3)) % 3
        gains = gains_of(Quads(before))
        better = np.flatnonzero(gains > 0)
        if not len(better):
            return
        better = better[np.argsort(gains[better], kind="stable")]
        rows = before[:, better, 0].T // 3
        winners[rows.ravel()] = np.repeat(better, 2)
        wins = (winners[rows] == better[:, None]).all(axis=1)
        quads = Quads(before[:, better[wins]])
        yield quads

        old, new = quads.sides.ravel(), (3 * quads.rows[..., None] + np.arange(3)).ravel()
        order = np.argsort(old)
        across = twins[old]
        found = order[np.searchsorted(old, across, sorter=order).clip(max=len(old) - 1)]
        twins[new] = across = np.where(old[found] == across, new[found], across)
        twins[across[across >= 0]] = new[across >= 0]
        waiting = due[better[~wins]]
        due = np.r_[waiting[~np.isin(waiting, new)], new[new % 3 > 0]]


def twins_of(joins: Ints, triangles: int) -> Ints:
    """From the pairs of sides (J, 2) that may be flipped."""
    twins = np.full(3 * triangles, -1)
    twins[joins] = joins[:, ::-1]
    return twins
