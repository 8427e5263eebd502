"""The borders of plane faces, as rays and cuts meet them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints, Steps, chunks
from ...patchwork.atlas import Points
from ...runs import expand

_BLOCK, _TILE = 12, 16  # segments, and blocks of them, that are ruled out together
_GRAZE = 1e-9  # of a ray: one that passes a node so near hits it


@dataclass(frozen=True, eq=False)
class Outlines:
    """The nodes of plane faces, loop after loop and face after face. Each starts a segment."""

    places: Points
    following: Ints
    loops: Ints  # rising from 0
    faces: Ints
    divisible: Bools  # the segment is straight, and may get a new node


@dataclass(frozen=True, eq=False)
class _Circles:
    """Each holds a run of smaller things."""

    firsts: Ints
    sizes: Ints
    centres: Points
    radii: Floats


def _circles(starts: Bools, centres: Points, radii: Floats) -> _Circles:
    firsts = np.flatnonzero(starts)
    sizes = np.diff(firsts, append=len(starts))
    middles: Points = np.asarray(np.add.reduceat(centres, firsts) / sizes, complex)
    reach = np.abs(centres - middles.repeat(sizes)) + radii
    return _Circles(firsts, sizes, middles, 1.001 * np.maximum.reduceat(reach, firsts))


class Walls:
    """Segments in blocks, and on a crowded face blocks in tiles, with circles round them."""

    def __init__(self, outlines: Outlines, chords: Points) -> None:
        self._z, self._chords, self._faces = outlines.places, chords, outlines.faces
        starts = expand(np.bincount(outlines.loops))[1] % _BLOCK == 0
        blocks = _circles(starts, self._z + chords / 2, np.abs(chords) / 2)
        self._levels, self._owners = [blocks], self._faces[blocks.firsts]
        counts = np.bincount(self._owners)
        if counts.max() > _TILE**2:
            ranks, width = expand(counts)[1], np.sqrt(_TILE * counts).astype(np.intp)[self._owners]
            order = np.lexsort((blocks.centres.real, self._owners))
            order = order[np.lexsort((blocks.centres.imag[order], ranks // width, self._owners))]
            blocks = _Circles(*(values[order] for values in vars(blocks).values()))
            tiles = _circles(ranks % width % _TILE == 0, blocks.centres, blocks.radii)
            self._levels, self._owners = [tiles, blocks], self._owners[tiles.firsts]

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
            rows, segments, start, chords = rows[met], segments[met], start[met], chords[met]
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
        inverses, first = 1 / rays, np.searchsorted(self._owners, self._faces[starts])
        counts = np.searchsorted(self._owners, self._faces[starts], "right") - first
        for part in chunks(len(starts), int(counts.max(initial=1)), 2**17):
            rows, places = expand(counts[part])
            rows += part.start
            segments = first[rows] + places
            for circles in self._levels:
                local = (circles.centres[segments] - origins[rows]) * inverses[rows]
                radii = circles.radii[segments] * np.abs(inverses)[rows]
                near = (np.abs(local.imag) <= radii + margins[rows]) & (local.real >= -radii)
                near = np.flatnonzero(near & (local.real <= reach + radii))
                own, places = expand(circles.sizes[segments[near]])
                rows, segments = rows[near[own]], circles.firsts[segments[near[own]]] + places
            start = (self._z[segments] - origins[rows]) * inverses[rows]
            yield rows, segments, start, self._chords[segments] * inverses[rows]
