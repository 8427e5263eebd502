"""How far flat triangles stray from the surface, and how far they tilt against it.

Distances are geometric: where a patch's parameters slide along the surface, no triangle is spent.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, chunks, cross, dot, norm
from ...bezier.basis import barycentric, inner_points, lattice
from ...runs import expand, starts_of
from .draft import Draft

NEXT, LAST = np.array([1, 2, 0]), np.array([2, 0, 1])
_LIMIT = 0.98  # of the deflection, which is sampled, not bounded
_STEEPEST = np.radians(60)  # between a triangle and the surface at its corners
# Between a triangle and the surface, beyond its turn: a flip may mend that.
_SLANT = 1 - np.cos(np.radians(8))
_SHORT = 1 / 10  # of the domain: along such a chord, its ends tell what the surface does
_CUSP = 1 / 32  # of the domain: no sound patch turns by a right angle within it
_CALM = 0.08  # a chord's share of the domain times the waviness: below it, its ends tell enough


@dataclass(frozen=True, eq=False)
class Deviation:
    sags: Floats  # (3, F): of each side, as shares of what is allowed
    heights: Floats  # (F,): the same for the whole triangle
    tilts: Floats  # (F,): above 1 if too steep
    turned: Floats  # (F,): the area of a triangle that faces away, or has none; else 0
    slants: Floats  # (F,): above 1 if it tilts far more than the surface turns, as slivers do

    @property
    def excess(self) -> Floats:
        return np.maximum(self.heights, self.tilts)

    @property
    def poor(self) -> Bools:
        """(F,): worth a flip."""
        return np.maximum(self.excess, self.slants) > 1


def estimate(draft: Draft, triangles: Ints) -> Deviation:
    """From the corners' normals alone, which give a cubic over each side."""
    return _estimate(draft, triangles)[0]


def measure(draft: Draft, triangles: Ints) -> Deviation:
    """The estimate as a rule. Large triangles on a wavy patch can hide a wave, and are sampled."""
    found, signed, doubtful = _estimate(draft, triangles)
    rows = np.flatnonzero(~draft.bending.flat[draft.patches[triangles[0]]] & (found.heights >= 0))
    reach = _reaches(draft, triangles.take(rows, axis=1))
    waviness = draft.bending.waviness[draft.patches[triangles[0, rows]]]
    heights = found.heights[rows]
    slack = np.maximum(1 - heights, 0) * (waviness < 1)
    waves = reach * waviness
    unsure = (reach > _SHORT) & (waves > _CALM * (1 + 25 * slack)) | doubtful[rows]
    unsure |= (waves > 2.5 * _CALM) & (heights > 0.4) & (waviness > 1)
    due = np.flatnonzero(unsure.any(axis=0))
    for part in chunks(len(due), 32):
        own, at = due[part], rows[due[part]]
        counts = (3 + 2 * np.searchsorted([0.5, 1.5], waves[:, own])) * unsure[:, own]
        found.sags[:, at], heights = _sample(draft, triangles[:, at], counts, signed[:, at])
        found.heights[at] = heights * (1 + np.minimum(waviness[own], 4) / 100)
    return found


def _reaches(draft: Draft, triangles: Ints) -> Floats:
    """(3, F): the length of each side, as a share of the domain."""
    corners = draft.parameters.take(triangles, axis=1)
    return np.abs(corners - corners[:, NEXT]).max(axis=0)


def _estimate(draft: Draft, triangles: Ints) -> tuple[Deviation, Floats, Bools]:
    """Also the signed sags (3, F), and where the normals are too far apart for an estimate."""
    count = triangles.shape[1]
    found = Deviation(np.zeros((3, count)), *np.zeros((4, count)))
    signed, agreement = np.zeros((3, count)), np.ones(count)
    patches = draft.patches[triangles[0]]
    flat = draft.bending.flat[patches]
    for rows, curved in ((np.flatnonzero(flat), False), (np.flatnonzero(~flat), True)):
        for part in chunks(len(rows), 24):
            at = rows[part]
            # The first corner is repeated, so that each side's end is a slice away.
            nodes = triangles.take(at, axis=1)[[0, 1, 2, 0]]
            places, tips = draft.places.take(nodes, axis=1), draft.tips[nodes]
            chords, normals = places[:3, 1:] - places[:3, :3], places[3:]
            heights: Floats = np.zeros(len(at))
            alike: Floats = np.ones(len(at))
            if curved:
                signed[:, at], found.sags[:, at], heights, alike = cubics(
                    chords, normals, tips, _LIMIT * draft.density.deflection
                )
                agreement[at] = alike

            facing, squares = cross(chords[:, 0], chords[:, 1]), dot(chords, chords)
            areas, longest = norm(facing), squares.max(axis=0)
            cosines = dot(normals[:, :3], facing[:, None]) / np.maximum(areas, TINY)
            lowest = np.maximum(cosines, np.where(tips[:3], 1, -1)).min(axis=0)
            # Close corners that face apart lie about a fold or a cusp. No mesh suits them all.
            if len(apart := np.flatnonzero(alike <= 0)):
                apart = apart[_reaches(draft, nodes[:3, apart]).max(axis=0) < _CUSP]
                lowest[apart] = cosines[:, apart].max(axis=0)
            lowest[areas <= 1e-10 * longest] = -1
            steepest = np.cos(min(draft.density.angle / 2, _STEEPEST))
            slight = heights * draft.density.deflection <= draft.density.slight
            tilts = (1 - lowest) / (1 - np.where(slight, np.cos(_STEEPEST), steepest))
            vertices = draft.vertices[nodes]
            void = (vertices[1:] == vertices[:3]).any(axis=0)
            void |= squares.min(axis=0) <= 1e-24 * longest
            heights[void] = -1
            tilts[void | (dot(normals[:, 0], normals[:, 0]) < 0.5)] = 0
            found.heights[at], found.tilts[at] = heights, tilts
            found.slants[at] = (1 - lowest) / (1 + _SLANT - np.minimum(alike, 1)) * (tilts > 0)
            found.turned[at] = (areas + 1e-9 * longest) * ((lowest <= 0) & (tilts > 0))
    wavy = (draft.bending.waviness[patches] > _CALM) & (found.heights > 0.25)
    return found, signed, agreement < np.where(wavy, 0.95, 0.8)


def cubics(
    chords: Floats, normals: Floats, tips: Bools, allowed: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each side's sag at its middle and at most (3, F), each triangle's height (F,), and the
    least cosine between its corners' normals."""
    starts, ends = normals[:, :3], normals[:, 1:]
    leaving, arriving, agreement = -dot(starts, chords), dot(ends, chords), dot(starts, ends)
    if tips.any():
        leaving = np.where(tips[:3], arriving, leaving)
        arriving = np.where(tips[1:], leaving, arriving)
        agreement[tips[:3] | tips[1:]] = 1
    # An arc sags more than the cubic with its end tangents.
    middle = (leaving + arriving) / (4 * allowed * (1 + np.sqrt(np.abs(1 + agreement) / 2)))
    skew, size = np.abs(leaving - arriving) / (8 * allowed), np.abs(middle)
    beyond = skew**2 / (4 * size + 2.6 * skew + TINY)
    sags = size + beyond
    heights = np.maximum(sags.max(axis=0), _summit(middle) + beyond.max(axis=0))
    return middle, sags, heights, agreement.min(axis=0)


def _summit(sags: Floats) -> Floats:
    """The extreme inside a triangle of the quadratic with these sags (3, F), or 0."""
    shares = sags * (sags.sum(axis=0) - 2 * sags)
    total = shares.sum(axis=0)
    inside = (shares * total > 0).all(axis=0)
    return np.abs(4 * sags[0] * sags[1] * sags[2] * inside / np.where(inside, total, 1))


def _sample(draft: Draft, triangles: Ints, counts: Ints, signed: Floats) -> tuple[Floats, Floats]:
    """The sags (3, F) and heights (F,) by the distances of `counts` points on each side."""
    starts, ends = triangles.ravel(), triangles[NEXT].ravel()
    inner = (draft.sides[starts] & draft.sides[ends] & draft.held[draft.patches[starts]]) == 0
    signed = np.where(inner, signed.ravel(), np.clip(signed.ravel(), -1, 1))
    sags = np.abs(signed)
    due = np.flatnonzero(inner & (counts.ravel() > 0))
    keys = np.minimum(starts, ends)[due] * len(draft.patches) + np.maximum(starts, ends)[due]
    _, first, chord = np.unique(keys, return_index=True, return_inverse=True)
    first = due[first]
    counts = counts.ravel()[first]
    owners, places = expand(counts)
    t = (places + 0.8) / (counts[owners] + 0.6)
    nodes = np.stack([starts[first[owners]], ends[first[owners]], ends[first[owners]]])
    shares = np.stack([1 - t, t, 0 * t])

    inside, spots = _inner_spots(draft, triangles, sags.reshape(3, -1))
    nodes = np.concatenate([nodes, triangles[:, inside]], axis=1)
    shares = np.concatenate([shares, spots], axis=1)
    distances = _distances(draft, nodes, shares) / (_LIMIT * draft.density.deflection)

    if len(first):
        heads = starts_of(counts)
        on_chords = distances[: len(t)]
        signed[due] = on_chords[heads + counts // 2][chord]
        peaks = _peaks(np.abs(on_chords), places, counts[owners])
        sags[due] = np.maximum.reduceat(peaks, heads)[chord]
    sags = sags.reshape(3, -1)
    heights = np.maximum(sags.max(axis=0), _summit(signed.reshape(3, -1)))
    np.maximum.at(heights, inside, 1.02 * np.abs(distances[len(t) :]))
    return sags, heights


def _inner_spots(draft: Draft, triangles: Ints, sags: Floats) -> tuple[Ints, Floats]:
    """Where to sample within triangles: each spot's triangle, and its corners' shares (3, N)."""
    # A wave adds to the ridge that runs between the middles of the two sides that sag most.
    wavy = draft.bending.waviness[draft.patches[triangles[0]]] > 0.4
    ridged = np.flatnonzero(wavy & (sags.max(axis=0) > 0.6))
    corners = (np.arange(3)[:, None] - sags[:, ridged].argmin(axis=0)) % 3
    rows, spots = [ridged, ridged], [np.array([t, 0.5 - t, 0.5])[corners] for t in (0.16, 0.34)]
    areas = draft.domain_areas(triangles)
    for broad, steps in (((areas > 1 / 50) & (areas <= 1 / 6) & wavy, 3), (areas > 1 / 6, 6)):
        if broad.any():
            own = _inner_lattice(steps)
            rows.append(np.repeat(np.flatnonzero(broad), own.shape[1]))
            spots.append(np.tile(own, np.count_nonzero(broad)))
    return np.concatenate(rows), np.concatenate(spots, axis=1)


@cache
def _inner_lattice(steps: int) -> Floats:
    return barycentric(lattice(steps)[inner_points(steps)]).T


def _peaks(values: Floats, places: Ints, counts: Ints) -> Floats:
    """Samples along chords, each local maximum raised to the top of the parabola through it."""
    padded = np.concatenate([[0], values, [0]])
    before, after = padded[:-2] * (places > 0), padded[2:] * (places < counts - 1)
    top = (values > before) & (values > after)
    return values + top * (after - before) ** 2 / (
        8 * np.where(top, 2 * values - before - after, 1)
    )


def _distances(draft: Draft, nodes: Ints, shares: Floats) -> Floats:
    """The signed height of the surface above points, each a mix (3, N) of three nodes.

    Newton's method walks from the same mix of parameters to the foot of the point.
    """
    targets = np.einsum("cin,in->cn", draft.places[:3].take(nodes, axis=1), shares)
    at = np.einsum("cin,in->cn", draft.parameters.take(nodes, axis=1), shares)
    patches, left = draft.patches[nodes[0]], np.arange(nodes.shape[1])
    found = np.full(len(left), np.inf)
    for _ in range(6 if len(left) else 0):
        points, u, v = draft.surface.frames(patches, at)
        gaps, facing = points - targets, cross(u, v)
        area = np.maximum(dot(facing, facing), TINY)
        heights, squares = dot(gaps, facing) / np.sqrt(area), dot(gaps, gaps)
        # Off the foot by t, the surface may have bent away by curvature * t^2 / 2.
        doubt = draft.bending.curvatures[patches] * np.maximum(squares - heights**2, 0) / 2
        settled = (doubt < 0.02 * draft.density.deflection) & (area > TINY)
        most = np.where(settled, np.abs(heights), np.sqrt(squares))
        found[left] = np.copysign(np.minimum(most, np.abs(found[left])), heights)
        keep = np.flatnonzero(~settled)
        if not len(keep):
            break
        gaps, u, v, at, targets = (a.take(keep, axis=1) for a in (gaps, u, v, at, targets))
        left, patches = left[keep], patches[keep]
        uu, uv, vv, gu, gv = dot(u, u), dot(u, v), dot(v, v), dot(gaps, u), dot(gaps, v)
        step = np.stack([vv * gu - uv * gv, uu * gv - uv * gu])
        at -= step / np.maximum(area[keep], 4 * np.abs(step).max(axis=0))
        at = _near_domain(at)
    return found


def _near_domain(parameters: Floats, reach: float = 0.03) -> Floats:
    """A chord may pass over the next patch, which this one follows only for a short way."""
    parameters = np.maximum(parameters, -reach)
    parameters -= np.maximum(parameters.sum(axis=0) - 1 - reach, 0) / 2
    return np.clip(parameters, -reach, 1 + reach)
