"""A surface at scattered places: any number on each patch, each with its own parameters.

The places of one patch are packed into blocks, so that a block is one small matrix product.
On a side of its patch, a place needs only the control points along that side.
"""

import numpy as np

from ..arrays import Floats, Ints, chunks, dot
from ..bezier.basis import multinomials, net_degree, parents, side_rows
from ..bezier.evaluation import SINGULAR, normals_of
from ..bezier.nets import elevation
from ..runs import starts_of
from .batch import Batch
from .surface import Surface

_TIERS = (1, 5, 8, 12)  # degrees up to each of these share one array, and so one pass
_FAINT, _SURE = 3e-3, 0.01  # of the mean area element, and of the way to the patch's centre
_SWERVE = np.cos(np.radians(8))


class Scattered:
    """Parameters are (2, n). `sides` may name the side of its patch on which each place lies."""

    def __init__(self, surface: Surface, *, derivatives: bool = True) -> None:
        self._tiers, self._rows = np.empty((2, len(surface)), np.intp)
        self._origins = np.empty((3, len(surface)))
        self._degrees = np.empty(len(surface))
        self._nets: list[Floats] = []
        rational = any(batch.weights is not None for batch in surface.batches)
        tiers = np.searchsorted(_TIERS, [batch.degree for batch in surface.batches])
        for number, tier in enumerate(np.unique(tiers)):
            batches = [surface.batches[i] for i in np.flatnonzero(tiers == tier)]
            index = np.concatenate([batch.index for batch in batches])
            self._tiers[index], self._rows[index] = number, np.arange(len(index))
            self._origins[:, index] = np.concatenate([b.points[:, 0] for b in batches]).T
            self._degrees[index] = degree = max(batch.degree for batch in batches)
            self._nets.append(_nets(batches, degree, rational, derivatives))

    def points(self, patches: Ints, parameters: Floats, sides: Ints | None = None) -> Floats:
        """(3, n), if this was made without derivatives."""
        values = self._values(patches, parameters, sides)
        offsets = values if len(values) == 3 else values[:3] / values[3]
        return offsets + self._origins.take(patches, axis=1)

    def frames(self, patches: Ints, parameters: Floats, sides: Ints | None = None) -> Floats:
        """(3, 3, n): the points and their two derivatives."""
        values = self._values(patches, parameters, sides)
        frames = values.reshape(3, len(values) // 3, len(patches))
        # De Casteljau's last step. Its differences are the derivatives.
        frames[1:] -= frames[0]
        frames[0] += parameters[0] * frames[1] + parameters[1] * frames[2]
        frames[1:] *= self._degrees[patches]
        if frames.shape[1] == 4:
            frames /= frames[0, 3].copy()
            frames[1:, :3] -= frames[1:, 3:] * frames[0, :3]
        frames[0, :3] += self._origins.take(patches, axis=1)
        return frames[:, :3]

    def points_and_normals(
        self,
        patches: Ints,
        parameters: Floats,
        sides: Ints | None = None,
        areas: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """At a pole, the normal is its limit from inside the patch.

        Where the area element all but vanishes beside its patch's mean, given in `areas` (P,),
        a fit's normal can point anywhere. One that swerves there gives way to the one inside.
        """
        points, first, second = self.frames(patches, parameters, sides)
        normals, regularity = normals_of(first, second)
        faint = np.zeros(0, np.intp)
        if areas is not None:
            own = regularity * (dot(first, first) + dot(second, second))
            faint = np.flatnonzero(own < _FAINT * areas[patches])

        def inside(rows: Ints, step: float) -> tuple[Floats, Floats]:
            moved = parameters[:, rows] + step * (1 / 3 - parameters[:, rows])
            return normals_of(*self.frames(patches[rows], moved)[1:])

        left = np.flatnonzero(regularity < SINGULAR)
        for step in (1e-7, 1e-4, 1e-1):
            if len(left):
                normals[:, left], regularity = inside(left, step)
                left = left[regularity < SINGULAR]
        if len(faint):
            sure = inside(faint, _SURE)[0]
            swerves = dot(sure, normals[:, faint]) < _SWERVE
            normals[:, faint[swerves]] = sure[:, swerves]
        return points, normals

    def _values(self, patches: Ints, parameters: Floats, sides: Ints | None) -> Floats:
        shares = np.concatenate([1 - parameters[:1] - parameters[1:], parameters])
        if sides is not None:
            along = shares[(sides + 1) % 3, np.arange(len(sides))]
            shares = np.stack([1 - along, along])
        order = np.argsort(patches if sides is None else 3 * patches + sides, kind="stable")
        parts: list[Floats] = [np.zeros((self._nets[0].shape[2], 0))]
        slots, used = np.empty(len(patches), np.intp), 0
        for tier, nets in enumerate(self._nets):
            own = order if len(self._nets) == 1 else order[self._tiers[patches[order]] == tier]
            for part in chunks(len(own), 16 if sides is not None else max(nets.shape[1], 16)):
                at = own[part]
                rows, mix = self._rows[patches[at]], shares.take(at, axis=1)
                values, places = _blockwise(nets, rows, mix, None if sides is None else sides[at])
                parts.append(values)
                slots[at], used = places + used, used + values.shape[1]
        return (parts[1] if len(parts) == 2 else np.concatenate(parts, axis=1)).take(slots, axis=1)


def _nets(batches: list[Batch], degree: int, rational: bool, derivatives: bool) -> Floats:
    """(N, K, c): offsets from corner 0, times the Bernstein polynomials' factors.

    For derivatives, (N, K of degree - 1, 3 c): the three points that de Casteljau mixes last.
    """
    rows = parents(degree).T.ravel() if derivatives else slice(None)
    factors = np.repeat(multinomials(degree - 1), 3) if derivatives else multinomials(degree)
    nets = np.empty((sum(map(len, batches)), len(factors), 3 + rational))
    start = 0
    for batch in batches:
        matrix = elevation(batch.degree, degree)[rows] * factors[:, None]
        net = batch.points - np.repeat(batch.points[:, :1], batch.points.shape[1], axis=1)
        if rational:
            weights = batch.full_weights()[..., None]
            net = np.concatenate([net * weights, weights], axis=2)
        np.matmul(matrix, net, out=nets[start : start + len(batch)])
        start += len(batch)
    return nets.reshape(len(nets), len(factors) // 3, -1) if derivatives else nets


def _blockwise(nets: Floats, rows: Ints, shares: Floats, sides: Ints | None) -> tuple[Floats, Ints]:
    """The nets' values (c, B) in padded blocks, and each place's column among them.

    `rows` picks each place's net, and holds equal ones together.
    """
    degree, keys = net_degree(nets), rows if sides is None else 3 * rows + sides
    bounds = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
    firsts, counts = bounds[:-1], bounds[1:] - bounds[:-1]
    width = min(max(int(np.sqrt(2 * len(rows) / len(firsts))), 2), 32) * 2
    blocks = (counts + width - 1) // width
    slots = np.arange(len(rows)) + np.repeat(starts_of(blocks) * width - firsts, counts)
    sources = np.zeros(blocks.sum() * width, np.intp)
    sources[slots] = np.arange(len(rows))

    heads = np.repeat(firsts, blocks)
    if sides is None:
        picked = nets.take(rows[heads], axis=0)
    else:
        on_side = rows[heads, None] * nets.shape[1] + side_rows(degree).take(sides[heads], axis=0)
        picked = nets.reshape(-1, nets.shape[2]).take(on_side, axis=0)
    basis = _monomials(degree, shares.take(sources, axis=1))
    values = np.empty((nets.shape[2], len(sources)))
    np.matmul(picked.transpose(0, 2, 1), _blocks(basis, width), out=_blocks(values, width))
    return values, slots


def _blocks(columns: Floats, width: int) -> Floats:
    """(K, B width) seen as (B, K, width)."""
    return columns.reshape(len(columns), -1, width).transpose(1, 0, 2)


def _monomials(degree: int, shares: Floats) -> Floats:
    """The Bernstein polynomials without their factors: of a side for 2 shares, else of a patch."""
    powers = np.empty((degree + 1, *shares.shape))
    powers[0] = 1
    for k in range(degree):
        np.multiply(powers[k], shares, out=powers[k + 1])
    if len(shares) == 2:
        return powers[::-1, 0] * powers[:, 1]
    values, start = np.empty((len(multinomials(degree)), shares.shape[1])), 0
    for k in range(degree + 1):
        row = values[start : start + degree + 1 - k]
        np.multiply(powers[: len(row), 1], powers[degree - k :: -1, 0], out=row)
        if k:
            row *= powers[k, 2]
        start += len(row)
    return values
