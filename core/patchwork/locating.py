"""From a place in a face's map to the patch that lies there, and its parameters.

A search starts in the patch with the nearest seed, takes Newton's steps, and walks into the next
patch where they leave it. Only if a border is in the way are farther seeds tried.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Ints, chunks
from ..bezier.basis import CORNERS
from .topology import sum_by

Points: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Frames: TypeAlias = Callable[[Ints, Floats], Points]  # as `Atlas.frames`, which is not kept here

FOUND = 1e-7  # of a map's size
_SEEDS = np.r_[CORNERS * 0.5 + 0.5 / 3, [[1 / 3, 1 / 3]]]  # towards each corner, and the middle
# Of the seeds to start from, by their distance. The first nearly always does.
_RANKS = [1], [2, 4, 8], [12, 20, 32, 64]
_STEPS = 40  # of one search: a few in each patch on its way


class Locator:
    def __init__(self, frames: Frames, faces: Ints, patches: Ints, across: Ints) -> None:
        """Among these `patches`. `faces` is by patch, and `across` (P, 3) the side of the same map
        that each side meets, or -1."""
        self._faces, self._patches, self._across = faces, patches, across
        own, count = faces[patches], int(faces.max()) + 1
        places = frames(patches.repeat(len(_SEEDS)), np.tile(_SEEDS.T, len(patches)))[0]
        grid = places.reshape(len(patches), -1)
        extents = sum_by(own, np.ptp(np.stack([grid.real, grid.imag]), axis=2), count) + TINY
        self._sizes = np.full(count, TINY)
        np.maximum.at(self._sizes, own, np.abs(grid).max(axis=1))
        # These make a face's patches round, and its map small.
        self._scales = extents.min(axis=0) / extents / self._sizes
        self._tree = cKDTree(self._spread(own.repeat(len(_SEEDS)), places), balanced_tree=False)

    def locate(self, frames: Frames, faces: Ints, places: Points) -> tuple[Ints, Floats, Floats]:
        patches, parameters = np.zeros(len(faces), np.intp), np.zeros((2, len(faces)))
        misses, left = np.full(len(faces), np.inf), np.arange(len(faces))
        for ranks in _RANKS:
            for part in chunks(len(left), len(ranks), 2**15):
                own = left[part]
                seeds = self._tree.query(self._spread(faces[own], places[own]), ranks)[1]
                rows, spots = np.divmod(seeds.ravel() % self._tree.n, len(_SEEDS))
                found, at = self._patches[rows], _SEEDS[spots].T
                gaps = (
                    self._walk(frames, found, at, places[own].repeat(len(ranks)))
                    / self._sizes[self._faces[found]]
                )
                gaps[self._faces[found] != faces[own].repeat(len(ranks))] = np.inf
                best = gaps.reshape(-1, len(ranks)).argmin(axis=1) + len(ranks) * np.arange(
                    len(own)
                )
                own, best = (a[gaps[best] < misses[own]] for a in (own, best))
                patches[own], parameters[:, own], misses[own] = found[best], at[:, best], gaps[best]
            left = left[misses[left] > FOUND]
        return patches, parameters, misses

    def _walk(self, frames: Frames, patches: Ints, at: Floats, targets: Points) -> Floats:
        """Move the patches and the parameters towards the targets. Gives the distances left."""
        gaps, rows = np.zeros(len(patches)), np.arange(len(patches))
        for step in range(_STEPS):
            own, start = patches[rows], at[:, rows]
            here, first, second = frames(own, start)
            rest, area = targets[rows] - here, (first.conj() * second).imag
            gaps[rows] = np.abs(rest)
            move = np.stack([(rest.conj() * second).imag, (first.conj() * rest).imag])
            move /= np.maximum(np.maximum(np.abs(area), np.abs(move).max(axis=0)), TINY)
            wanted = start + move
            shares = np.stack([wanted[1], 1 - wanted[0] - wanted[1], wanted[0]])  # 0 on each side
            new = np.maximum(wanted, 0)
            new /= np.maximum(new[0] + new[1], 1)
            going = np.abs(new - start).max(axis=0) > FOUND / 10
            # From the very side that it leaves by, so that a bent patch has had its chance.
            ways = np.where(self._across[own].T < 0, 0, shares)
            sides, every = ways.argmin(axis=0), np.arange(len(own))
            before = np.stack([start[1], 1 - start[0] - start[1], start[0]])
            leaving = np.flatnonzero((ways[sides, every] < -FOUND) & (before[sides, every] < FOUND))
            along = np.stack([1 - new[0] - new[1], *new])[sides, every][leaving]
            own[leaving], sides = np.divmod(self._across[own[leaving], sides[leaving]], 3)
            new[:, leaving] = CORNERS[sides].T * (1 - along) + CORNERS[(sides + 1) % 3].T * along
            going[leaving] = True
            going &= gaps[rows] > FOUND / 10 * self._sizes[self._faces[own]]
            rows = rows[going]
            if not len(rows) or step == _STEPS - 1:
                break
            patches[rows], at[:, rows] = own[going], new[:, going]
        return gaps

    def _spread(self, faces: Ints, places: Points) -> Floats:
        """(n, 2): all maps side by side."""
        x, y = places.real * self._scales[0, faces], places.imag * self._scales[1, faces]
        return np.column_stack([x + 8 * faces, y])
