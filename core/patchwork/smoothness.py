"""How smooth a surface is across its joins."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, chunks, cross, norm, unit
from ..bezier.basis import side_strips
from ..bezier.evaluation import normals_of, side_frames
from .surface import Surface
from .topology import Topology, next_side

# Joins count as smooth, or as C1, up to what points with five decimals can tell.
SMOOTH_DEGREES = 0.05
_C1_MISFIT = 5e-5
_NO_WIDTH = 1e-13  # of a patch's length
_BLUR_GAIN = 4  # from the noise in points to that in a derivative
_SIMPLE_DENOMINATORS = range(1, 13)


def crowded(count: int) -> Floats:
    """Fractions from 0 to 1, symmetric, and closer together at the ends."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def _join_frames(
    surface: Surface, joins: Ints, t: Floats
) -> Iterator[tuple[slice, Floats, Floats]]:
    """Chunks of joins with their frames (along or across, 3, sample, join) on either side.

    Both are sampled at the first side's fractions t.
    """
    for part in chunks(len(joins), 12 * len(t)):
        sides = surface.topology.joins[joins[part]].T.ravel()
        batches = list(surface.along_sides(sides, side_strips))
        frames, *others = (side_frames(strips.points, strips.weights, t) for strips in batches)
        if others:
            order = np.argsort(np.concatenate([strips.index for strips in batches]))
            frames = np.concatenate([frames, *others], axis=3).take(order, axis=3)
        first, second = np.split(frames, 2, axis=3)
        alike = np.flatnonzero(~surface.topology.opposed[joins[part]])
        second[..., alike] = second[:, :, ::-1, alike]
        yield part, first, second[:, :, ::-1]


def _kinks(
    first: Floats, second: Floats, topology: Topology, joins: Ints, blur: Floats | None = None
) -> Floats:
    normals, usable = [], np.ones(first.shape[2:], bool)
    sides = topology.joins[joins, 0]
    usable[[0, -1]] = ~topology.poles[topology.corners.ravel()[np.stack([sides, next_side(sides)])]]
    for frame in (first, second):
        normal, regularity = normals_of(*frame)
        # Beside a pole or a cusp the normal is all noise.
        usable &= regularity > np.maximum(1e-3 * regularity.max(axis=0), _NO_WIDTH)
        normals.append(normal)
    normals[1][..., ~topology.opposed[joins]] *= -1
    chords = norm(normals[0] - normals[1])
    if blur is not None and (unknown := blur[topology.joins[joins] // 3].max(axis=1)).any():
        widths = np.minimum(*(norm(cross(unit(frame[0]), frame[1])) for frame in (first, second)))
        chords = np.maximum(chords - _BLUR_GAIN * unknown / np.maximum(widths, unknown + TINY), 0)
    return np.degrees(2 * np.arcsin(np.minimum((chords * usable).max(axis=0) / 2, 1)))


def kinks(surface: Surface, joins: Ints, samples: int, blur: Floats | None = None) -> Floats:
    """The largest angle between the normals along each given join, in degrees.

    If the patches' points are known only to `blur` (P,), what that can explain is left out.
    """
    result = np.empty(len(joins))
    for part, first, second in _join_frames(surface, joins, crowded(samples)):
        result[part] = _kinks(first, second, surface.topology, joins[part], blur)
    return result


@dataclass(frozen=True, eq=False)
class Smoothness:
    """One entry for each of the topology's joins."""

    kinks: Floats  # degrees
    c1: Bools
    # Across a C1 join the two domains lie side by side in one plane. These are the shares of the
    # first side's start, end and far corner that give the second side's far corner.
    far_corners: Floats  # (J, 3)

    @property
    def smooth(self) -> Bools:
        return self.kinks <= SMOOTH_DEGREES


def classify(surface: Surface) -> Smoothness:
    opposed = surface.topology.opposed
    count = len(opposed)
    angles, misfits, mixes = np.empty(count), np.empty(count), np.empty((2, count))
    t = crowded(max(7, int(surface.degrees.max()) + 3))
    joins = np.arange(count)
    for part, first, second in _join_frames(surface, joins, t):
        angles[part] = _kinks(first, second, surface.topology, joins[part])
        mixes[:, part], misfits[part] = _best_mix(first[0], first[1], second[1])
    c1 = (angles <= SMOOTH_DEGREES) & (misfits <= _C1_MISFIT) & (mixes[1] < 0)
    noise = np.clip(100 * misfits[c1].max(initial=0), 1e-12, 1e-4)
    end, far = _snapped(mixes, noise)
    end = end + opposed
    return Smoothness(angles, c1, np.stack([1 - end - far, end, far], axis=1))


def _best_mix(along: Floats, across: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Constants (a, b) with a along + b across nearest to target, and the relative misfit."""

    def inner(a: Floats, b: Floats) -> Floats:
        return np.einsum("ctj,ctj->j", a, b)

    length = np.maximum(inner(along, along), TINY)
    lean = inner(across, along) / length
    upright = across - lean * along
    a, b = inner(target, along) / length, inner(target, upright)
    b /= np.maximum(inner(upright, upright), 1e-24 * length)
    rest = target - a * along - b * upright
    misfit = np.sqrt(inner(rest, rest) / np.maximum(inner(target, target), TINY))
    return np.stack([a - b * lean, b]), misfit


def _snapped(values: Floats, noise: float) -> Floats:
    """Noise in the constants would make the conditions round a vertex contradict each other."""
    result = values
    for denominator in reversed(_SIMPLE_DENOMINATORS):
        simple = np.rint(values * denominator) / denominator
        result = np.where(np.abs(simple - values) <= noise, simple, result)
    return result


def sharp_sides(surface: Surface, smoothness: Smoothness | None = None) -> Bools:
    """(P, 3): where shading must not be blended with a neighbour."""
    topology = surface.topology
    sharp = topology.valence > 2
    if surface.creases is not None:
        sharp[topology.edges[surface.creases]] = True
    else:
        creased = ~(smoothness or classify(surface)).smooth
        sharp[topology.join_edges[creased]] = True
    return (sharp & (topology.valence > 1))[topology.edges]
