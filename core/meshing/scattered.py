"""A surface at scattered places: any number on each patch, each with its own parameters.

The places of one patch are packed into blocks, so that a block is one small matrix product.
"""

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..bezier.basis import multinomials, net_degree, parents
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

    def frames(self, patches: Ints, parameters: Floats) -> Floats:
        """(3, 3, n): the points and their two derivatives, at parameters (2, n)."""
        frames = np.empty((3, 3, len(patches)))
        order = np.argsort(patches, kind="stable")
        for tier, nets in enumerate(self._nets):
            own = order if len(self._nets) == 1 else order[self._tiers[patches[order]] == tier]
            for part in chunks(len(own), nets.shape[1], 2**18):
                at = own[part]
                frames[..., at] = _frames(nets, self._rows[patches[at]], parameters.take(at, 1))
        frames[0] += self._origins.take(patches, axis=1)
        return frames

    def points_and_normals(self, patches: Ints, parameters: Floats) -> tuple[Floats, Floats]:
        """At a pole, the normal is its limit from inside the patch."""
        points, first, second = self.frames(patches, parameters)
        normals, regularity = normals_of(first, second)
        left = np.flatnonzero(regularity < SINGULAR)
        for step in (1e-7, 1e-4, 1e-1):
            if len(left):
                inside = parameters[:, left] + step * (1 / 3 - parameters[:, left])
                normals[:, left], regularity = normals_of(*self.frames(patches[left], inside)[1:])
                left = left[regularity < SINGULAR]
        return points, normals


def _last_step(batches: list[Batch]) -> Floats:
    """(N, K of degree - 1, 3 c): nets of a, b and c in P = a + x1 b + x2 c, de Casteljau's last
    step. b and c are also the derivatives over the degree."""
    degree = max(batch.degree for batch in batches)
    rational = any(batch.weights is not None for batch in batches)
    towards = np.eye(len(multinomials(degree)))[parents(degree).T]
    towards[:, 1:] -= towards[:, :1]
    towards = (towards * multinomials(degree - 1)[:, None, None]).reshape(-1, towards.shape[2])
    nets = []
    for batch in batches:
        net: Floats = batch.points - batch.points[:, :1]
        net = homogeneous(net, batch.full_weights()) if rational else net
        nets.append((towards @ elevation(batch.degree, degree)) @ net)
    net = np.concatenate(nets)
    return net.reshape(len(net), len(towards) // 3, -1)


def _frames(nets: Floats, rows: Ints, parameters: Floats) -> Floats:
    """`rows` picks each place's net, and holds equal ones together."""
    firsts = np.flatnonzero(np.concatenate([[True], rows[1:] != rows[:-1]]))
    counts = np.diff(firsts, append=len(rows))
    width = int(np.clip(np.sqrt(2 * len(rows) / len(firsts)), 2, 32)) * 2
    blocks = -(-counts // width)
    slots = np.arange(len(rows)) + np.repeat(starts_of(blocks) * width - firsts, counts)
    packed = np.zeros((2, blocks.sum() * width))
    packed[:, slots] = parameters

    lower = net_degree(nets)
    basis = _monomials(lower, packed).reshape(nets.shape[1], -1, width).transpose(1, 2, 0)
    values = basis @ nets.take(np.repeat(rows[firsts], blocks), axis=0)
    values = values.reshape(-1, nets.shape[2]).take(slots, axis=0)
    frames = np.ascontiguousarray(values.T).reshape(3, -1, len(rows))
    frames[0] += parameters[0] * frames[1] + parameters[1] * frames[2]
    frames[1:] *= lower + 1
    if frames.shape[1] == 4:
        frames /= frames[0, 3].copy()
        frames[1:, :3] -= frames[1:, 3:] * frames[0, :3]
    return frames[:, :3]


def _monomials(degree: int, parameters: Floats) -> Floats:
    """(K, n): the Bernstein polynomials without their factors."""
    powers = np.empty((degree + 1, 3, parameters.shape[1]))
    powers[0] = 1
    shares = np.concatenate([parameters, 1 - parameters[:1] - parameters[1:]])
    for k in range(degree):
        np.multiply(powers[k], shares, out=powers[k + 1])
    values, start = np.empty((len(multinomials(degree)), parameters.shape[1])), 0
    for k in range(degree + 1):
        row = values[start : start + degree + 1 - k]
        np.multiply(powers[: len(row), 0], powers[degree - k :: -1, 2], out=row)
        row *= powers[k, 1]
        start += len(row)
    return values
