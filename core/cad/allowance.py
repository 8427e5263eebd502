"""A face that contradicts itself could be split for ever, so each kind of split is rationed."""

import numpy as np

from ..arrays import Bools, Ints


class Allowance:
    def __init__(self, splits: Ints, rounds: int) -> None:
        """Each face may have so many `splits` (F,), in so many rounds."""
        self._splits, self._rounds = splits.copy(), np.full(len(splits), rounds)

    def grant(self, faces: Ints) -> Bools:
        """For a round's splits, each given by its face: whether it may be made."""
        granted = (self._splits[faces] > 0) & (self._rounds[faces] > 0)
        counts = np.bincount(faces, minlength=len(self._splits))
        self._splits -= counts
        self._rounds -= counts > 0
        return granted
