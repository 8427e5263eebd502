"""Many lists of different lengths, held end to end in one array."""

import numpy as np

from .arrays import TINY, Floats, Ints


def starts_of(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For each item of lists with these lengths: its list, and its place in it."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - starts_of(counts)[owners]


def equal_shares(amounts: Floats, counts: Ints, first: int = 0) -> tuple[Ints, Floats]:
    """Cut each row of amounts (N, T), which lie in equal intervals of [0, 1], into `counts` shares.

    Gives each share's row and its start, from share `first` on.
    """
    rows, places = expand(counts - first)
    if not len(rows):
        return rows, np.zeros(0)
    intervals = amounts.shape[1]
    amounts = amounts / (amounts.sum(axis=1, keepdims=True) + TINY) + 1e-6
    sums = np.zeros((len(counts), intervals + 1))
    np.cumsum(amounts, axis=1, out=sums[:, 1:])
    sums = sums / sums[:, -1:] + 2 * np.arange(len(counts))[:, None]
    fractions = np.tile(np.linspace(0, 1, intervals + 1), len(counts))
    return rows, np.interp(2 * rows + (places + first) / counts[rows], sums.ravel(), fractions)
