"""Many lists of different lengths, held end to end in one array."""

import numpy as np

from .arrays import TINY, Bools, Floats, Ints


def starts_of(counts: Ints) -> Ints:
    return counts.cumsum() - counts


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For each item of lists with these lengths: its list, and its place in it."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - starts_of(counts)[owners]


def equal_shares(amounts: Floats, counts: Ints, first: int = 0) -> tuple[Ints, Floats]:
    """Cut each row of amounts (N, T), which lie in equal intervals of [0, 1], into `counts` shares.

    Gives each share's row and its start, from share `first` on.
    """
    rows, places = expand(counts - first)
    starts, cut = np.zeros(len(rows)), counts > 1
    if not cut.any():
        return rows, starts
    sums = np.zeros((np.count_nonzero(cut), amounts.shape[1] + 1))
    np.cumsum(amounts[cut], axis=1, out=sums[:, 1:])
    # A little of plain length keeps the sums rising.
    fractions = np.arange(sums.shape[1]) / amounts.shape[1]
    sums = sums / (sums[:, -1:] + TINY) + 1e-6 * amounts.shape[1] * fractions
    sums = sums / sums[:, -1:] + 2 * np.arange(len(sums))[:, None]
    due = np.flatnonzero(places + first)
    wanted = 2 * (cut.cumsum() - 1)[rows[due]] + (places[due] + first) / counts[rows[due]]
    starts[due] = np.interp(wanted, sums.ravel(), np.tile(fractions, len(sums)))
    return rows, starts


def run_starts(values: Ints | Floats, gap: Floats | float = 0) -> Bools:
    """Where a value is the first, or differs from the one before by more than the `gap`."""
    starts = np.ones(len(values), bool)
    starts[1:] = np.abs(values[1:] - values[:-1]) > gap
    return starts


def next_corners(sizes: Ints) -> Ints:
    """For polygons of these sizes, end to end: each corner's next."""
    following = np.arange(1, sizes.sum() + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    return following
