"""Triangles of one degree, held in one array."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks
from ..bezier.basis import net_degree, side_parameters
from ..bezier.evaluation import Sampler


@dataclass(frozen=True, eq=False)
class Batch:
    index: Ints  # (N,): each patch's number in its surface
    points: Floats  # (N, K, 3), Cartesian
    weights: Floats | None = None  # (N, K); None when polynomial

    @property
    def degree(self) -> int:
        return net_degree(self.points)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Ints | Bools | slice) -> "Batch":
        weights = None if self.weights is None else self.weights[rows]
        return Batch(self.index[rows], self.points[rows], weights)

    def parts(self, numbers_each: int) -> Iterator["Batch"]:
        """Cache-sized parts, for work that needs so many numbers a patch."""
        return (self.take(part) for part in chunks(len(self), numbers_each))

    def full_weights(self) -> Floats:
        return np.ones(self.points.shape[:2]) if self.weights is None else self.weights

    def rational_rows(self) -> Bools:
        """(N,): the patch's weights differ."""
        if self.weights is None:
            return np.zeros(len(self), bool)
        return (self.weights != self.weights[:, :1]).any(axis=1)


def merge(batches: Iterable[Batch]) -> tuple[Batch, ...]:
    """One batch a degree, each in the order of its patch numbers."""
    by_degree: dict[int, list[Batch]] = {}
    for batch in batches:
        if len(batch):
            by_degree.setdefault(batch.degree, []).append(batch)
    merged = []
    for _, same in sorted(by_degree.items()):
        rational = any(batch.weights is not None for batch in same)
        whole = Batch(
            np.concatenate([batch.index for batch in same]),
            np.concatenate([batch.points for batch in same]),
            np.concatenate([batch.full_weights() for batch in same]) if rational else None,
        )
        ordered = (np.diff(whole.index) > 0).all()
        merged.append(whole if ordered else whole.take(np.argsort(whole.index)))
    return tuple(merged)


def side_points(batches: tuple[Batch, ...], t: Floats) -> Floats:
    """(3, 3 P, len(t)): the points at fractions t along every side."""
    sampler = Sampler(side_parameters(t).reshape(-1, 2))
    points = np.empty((3, sum(map(len, batches)), 3 * len(t)))
    for batch in batches:
        for part in batch.parts(12 * len(t)):
            points[:, part.index] = sampler.points(part.points, part.weights)
    return points.reshape(3, -1, len(t))
