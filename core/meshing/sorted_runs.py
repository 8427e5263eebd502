"""Runs of equal values."""

import numpy as np

from ..arrays import Bools, Floats, Ints


def run_starts(values: Ints | Floats, gap: Floats | float = 0) -> Bools:
    """Where a value is the first, or differs from the one before by more than the `gap`."""
    starts = np.ones(len(values), bool)
    starts[1:] = np.abs(values[1:] - values[:-1]) > gap
    return starts
