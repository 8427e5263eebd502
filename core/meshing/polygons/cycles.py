"""Items that each know the next one, put in order."""

import numpy as np

from ...arrays import Bools, Ints


def ranks_along(following: Ints, heads: Bools) -> tuple[Ints, Ints]:
    """The last head at or before each item, and the steps from it. Every cycle needs a head."""
    every = np.arange(len(following))
    before = every.copy()
    before[following] = every
    before, ranks = np.where(heads, every, before), 1 - heads.astype(np.intp)
    for _ in range(len(following).bit_length()):
        if heads[before].all():
            break
        ranks, before = ranks + ranks[before], before[before]
    return before, ranks


def cycles(following: Ints) -> tuple[Ints, Ints]:
    """The items, cycle after cycle, and each cycle's size."""
    every = np.arange(len(following))
    lowest, ahead = every, following
    while ((lower := np.minimum(lowest, lowest[ahead])) != lowest).any():
        lowest, ahead = lower, ahead[ahead]
    heads = lowest == every
    sizes = np.bincount(lowest, minlength=len(following))
    order = np.empty_like(following)
    order[(np.cumsum(sizes) - sizes)[lowest] + ranks_along(following, heads)[1]] = every
    return order, sizes[heads]
