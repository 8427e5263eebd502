"""A surface at scattered places: any number on each patch, each with its own parameters.

The places of one patch are packed into blocks, so that a block is one small matrix product.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..bezier.basis import multinomials, net_degree, parents, side_rows
from ..bezier.evaluation import SINGULAR, normals_of
from ..bezier.nets import elevation, homogeneous
from ..patchwork.batch import Batch
from ..patchwork.surface import Surface
from .runs import starts_of

_TIERS = (1, 6, 10, 16)  # degrees up to each of these share one array, and so one pass


class Scattered:
    def __init__(self, surface: Surface) -> None:
        self._tiers, self._rows = np.empty((2, len(surface)), np.intp)
        self._origins = np.empty((3, len(surface)))
        self._nets: list[Floats] = []
        tiers = np.searchsorted(_TIERS, [batch.degree for batch in surface.batches])
        for number, tier in enumerate(np.unique(tiers)):
            batches = [surface.batches[i] for i in np.flatnonzero(tiers == tier)]
            index = np.concatenate([batch.index for batch in batches])
            self._tiers[index], self._rows[index] = number, np.arange(len(index))
            self._origins[:, index] = np.concatenate([b.points[:, 0] for b in batches]).T
            self._nets.append(_last_step(batches))

    def frames(self, patches: Ints, parameters: Floats, sides: Ints | None = None) -> Floats:
        """(3, 3, n): the points and their two derivatives, at parameters (2, n).

        If each place lies on a side of its patch, naming those `sides` saves most of the work.
        """
        shares = np.concatenate([1 - parameters[:1] - parameters[1:], parameters])
        parts: list[Floats] = [np.zeros((3, 3, 0))]
        order: list[Ints] = [np.zeros(0, np.intp)]
        for at, frames in self._by_tier(patches, shares, sides):
            parts.append(frames)
            order.append(at)
        back = np.empty(len(patches), np.intp)
        back[np.concatenate(order)] = np.arange(len(patches))
        frames = np.concatenate(parts, axis=2).take(back, axis=2)
        frames[0] += self._origins.take(patches, axis=1)
        return frames

    def points_and_normals(
        self, patches: Ints, parameters: Floats, sides: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """At a pole, the normal is its limit from inside the patch."""
        points, first, second = self.frames(patches, parameters, sides)
        normals, regularity = normals_of(first, second)
        left = np.flatnonzero(regularity < SINGULAR)
        for step in (1e-7, 1e-4, 1e-1):
            if len(left):
                inside = parameters[:, left] + step * (1 / 3 - parameters[:, left])
                normals[:, left], regularity = normals_of(*self.frames(patches[left], inside)[1:])
                left = left[regularity < SINGULAR]
        return points, normals

    def _by_tier(
        self, patches: Ints, shares: Floats, sides: Ints | None
    ) -> Iterator[tuple[Ints, Floats]]:
        """Some of the places at a time, with their frames."""
        order = np.argsort(patches, kind="stable")
        for tier, nets in enumerate(self._nets):
            own = order if len(self._nets) == 1 else order[self._tiers[patches[order]] == tier]
            for part in chunks(len(own), 2 * nets.shape[2 if sides is not None else 1]):
                at = own[part]
                rows, mix = self._rows[patches[at]], shares.take(at, axis=1)
                points = _blockwise(nets, rows, mix, None if sides is None else sides[at])
                yield at, _frames(points, net_degree(nets) + 1, mix)


def _last_step(batches: list[Batch]) -> Floats:
    """(N, K of degree - 1, 3 c): nets of the three points that de Casteljau's last step mixes."""
    degree = max(batch.degree for batch in batches)
    rational = any(batch.weights is not None for batch in batches)
    nets = []
    for batch in batches:
        net: Floats = batch.points - batch.points[:, :1]
        net = homogeneous(net, batch.full_weights()) if rational else net
        nets.append(net if batch.degree == degree else elevation(batch.degree, degree) @ net)
    net = np.concatenate(nets).take(parents(degree).T, axis=1)
    net = net.reshape(*net.shape[:2], -1)
    net *= multinomials(degree - 1)[:, None]
    return net


def _blockwise(nets: Floats, rows: Ints, shares: Floats, sides: Ints | None) -> Floats:
    """(3, c, n): the nets' values. `rows` picks each place's net, and holds equal ones together."""
    degree, keys = net_degree(nets), rows if sides is None else 3 * rows + sides
    firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    counts = np.diff(firsts, append=len(rows))
    width = min(max(int(np.sqrt(2 * len(rows) / len(firsts))), 2), 32) * 2
    blocks = -(-counts // width)
    slots = np.arange(len(rows)) + np.repeat(starts_of(blocks) * width - firsts, counts)
    sources = np.zeros(blocks.sum() * width, np.intp)
    sources[slots] = np.arange(len(rows))

    heads = np.repeat(firsts, blocks)
    if sides is None:
        picked = nets.take(rows[heads], axis=0)
    else:
        on_side = rows[heads, None] * nets.shape[1] + side_rows(degree)[sides[heads]]
        picked = nets.reshape(-1, nets.shape[2]).take(on_side, axis=0)
        along = shares[(sides + 1) % 3, np.arange(len(rows))]
        shares = np.stack([1 - along, along])
    basis = _monomials(degree, shares.take(sources, axis=1))
    values = basis.reshape(len(basis), -1, width).transpose(1, 2, 0) @ picked
    values = values.reshape(-1, nets.shape[2]).take(slots, axis=0)
    return np.ascontiguousarray(values.T).reshape(3, -1, len(rows))


def _frames(points: Floats, degree: int, shares: Floats) -> Floats:
    """De Casteljau's last step, in place. Its differences are the derivatives."""
    points[1:] -= points[0]
    points[0] += shares[1] * points[1] + shares[2] * points[2]
    points[1:] *= degree
    if points.shape[1] == 4:
        points /= points[0, 3].copy()
        points[1:, :3] -= points[1:, 3:] * points[0, :3]
    return points[:, :3]


def _monomials(degree: int, shares: Floats) -> Floats:
    """The Bernstein polynomials without their factors: of a side for 2 shares, else of a patch."""
    powers = np.empty((len(shares), degree + 1, shares.shape[1]))
    powers[:, 0] = 1
    for k in range(degree):
        np.multiply(powers[:, k], shares, out=powers[:, k + 1])
    if len(shares) == 2:
        return powers[0, ::-1] * powers[1]
    values, start = np.empty((len(multinomials(degree)), shares.shape[1])), 0
    for k in range(degree + 1):
        row = values[start : start + degree + 1 - k]
        np.multiply(powers[1, : len(row)], powers[0, degree - k :: -1], out=row)
        row *= powers[2, k]
        start += len(row)
    return values
