"""The borders of plane faces, as rays and cuts meet them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, chunks
from ...patchwork.atlas import Points
from ...runs import expand

_BLOCK = 12  # segments that are ruled out together
_GRAZE = 1e-9  # of a ray: one that passes a node so near hits it


@dataclass(frozen=True, eq=False)
class Outlines:
    """The nodes of plane faces, loop after loop and face after face. Each starts a segment."""

    places: Points
    following: Ints
    loops: Ints  # rising from 0
    faces: Ints
    divisible: Bools  # the segment is straight, and may get a new node


class Walls:
    """The segments, in blocks with circles round them."""

    def __init__(self, outlines: Outlines, chords: Points) -> None:
        self._z, self._chords, self._faces = outlines.places, chords, outlines.faces
        self._firsts = np.flatnonzero(expand(np.bincount(outlines.loops))[1] % _BLOCK == 0)
        self._sizes = np.diff(self._firsts, append=len(chords))
        self._centres = np.add.reduceat(self._z + chords / 2, self._firsts) / self._sizes
        offsets = self._z - np.repeat(self._centres, self._sizes)
        reach = np.maximum(np.abs(offsets), np.abs(offsets + chords))
        self._radii = 1.001 * np.maximum.reduceat(reach, self._firsts)

    def first_hits(
        self, starts: Ints, origins: Points, rays: Points
    ) -> Steps[tuple[Ints, Floats, Floats]]:
        """For rays from these segments: the segment hit, where on it, and after how many rays."""
        hits, fractions = np.zeros_like(starts), np.zeros(len(starts))
        reach = np.full(len(starts), np.inf)
        for rows, segments, start, chords in self._near(
            starts, origins, rays, 0 * fractions, np.inf
        ):
            # The face is on a segment's left, so only those that cross to the ray's left are hit.
            met = (start.imag <= _GRAZE) & (start.imag + chords.imag >= -_GRAZE) & (chords.imag > 0)
            rows, segments, start, chords = (a[met] for a in (rows, segments, start, chords))
            shares = (-start.imag / chords.imag).clip(0, 1)
            distances = start.real + shares * chords.real
            distances[distances <= 0] = np.inf
            np.minimum.at(reach, rows, distances)
            best = distances == reach[rows]
            hits[rows[best]], fractions[rows[best]] = segments[best], shares[best]
            yield 0.0
        return hits, fractions, reach

    def clearances(
        self, starts: Ints, origins: Points, cuts: Points, wanted: Floats
    ) -> Steps[Floats]:
        """How far the border keeps from each cut, but for its ends, as a share of what is wanted.

        At most 1, and negative where it crosses.
        """
        found, margins = np.ones(len(starts)), wanted / np.abs(cuts)
        for rows, _, start, chords in self._near(starts, origins, cuts, margins, 1):
            end, room = start + chords, np.minimum(start.real, 1 - start.real)
            along = (end.imag * start.real - start.imag * end.real) * chords.imag
            crossing = (start.imag * end.imag < 0) & (
                np.abs(2 * along - chords.imag**2) < (1 - 1e-6) * chords.imag**2
            )
            shares = np.abs(start.imag) / np.maximum(np.minimum(margins[rows], room), _GRAZE)
            near = np.flatnonzero(crossing | ((room > 1e-6) & (shares < 1)))
            np.minimum.at(found, rows[near], np.where(crossing, -1, shares)[near])
            yield 0.0
        return found

    def _near(
        self, starts: Ints, origins: Points, rays: Points, margins: Floats, reach: float
    ) -> Iterator[tuple[Ints, Ints, Points, Points]]:
        """Rays, segments that may lie within their margins, and those in units of the rays."""
        owners, inverses = self._faces[self._firsts], 1 / rays
        first = np.searchsorted(owners, self._faces[starts])
        counts = np.searchsorted(owners, self._faces[starts], "right") - first
        for part in chunks(len(starts), int(counts.max(initial=1)), 2**19):
            rows, places = expand(counts[part])
            rows += part.start
            blocks = first[rows] + places
            local = (self._centres[blocks] - origins[rows]) * inverses[rows]
            radii = self._radii[blocks] * np.abs(inverses)[rows]
            beside = np.abs(local.imag) <= radii + margins[rows]
            near = np.flatnonzero(beside & (local.real >= -radii) & (local.real <= reach + radii))
            own, places = expand(self._sizes[blocks[near]])
            rows, segments = rows[near[own]], self._firsts[blocks[near[own]]] + places
            start = (self._z[segments] - origins[rows]) * inverses[rows]
            yield rows, segments, start, self._chords[segments] * inverses[rows]
