"""Array types, bounded chunks, and work that can be paused."""

from collections.abc import Generator, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

T = TypeVar("T")
# Long work is a generator: it yields the fraction done, and returns its result.
Steps: TypeAlias = Generator[float, None, T]

EPSILON = float(np.finfo(np.float64).eps)
TINY = 1e-300
_CACHE_SIZED = 2**17


def chunks(count: int, numbers_each: int, numbers: int = _CACHE_SIZED) -> Iterator[slice]:
    """Slices of range(count) whose temporary arrays hold about `numbers` values."""
    size = max(1, numbers // max(1, numbers_each))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def by_value(values: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct small non-negative value, with the positions that hold it."""
    for value in np.flatnonzero(np.bincount(values)):
        yield int(value), np.flatnonzero(values == value)


def finish(steps: Steps[T]) -> T:
    """Run paused work straight through."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            result: T = done.value
            return result


def within(steps: Steps[T], start: float, stop: float) -> Steps[T]:
    """The same work, with its progress mapped onto [start, stop]."""
    while True:
        try:
            fraction = next(steps)
        except StopIteration as done:
            result: T = done.value
            return result
        yield start + (stop - start) * fraction


# Vectors below have their coordinates on the FIRST axis, which keeps each one contiguous.


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("i...,i...->...", a, b)


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Floats) -> Floats:
    """Vectors of length one; zero vectors stay zero."""
    return a / np.maximum(norm(a), TINY)


def cross(a: Floats, b: Floats) -> Floats:
    result = np.empty(np.broadcast(a, b).shape)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.multiply(a[j], b[k], out=result[i])
        result[i] -= a[k] * b[j]
    return result
