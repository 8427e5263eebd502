"""How fast faces bend along their parameter lines: the steps that a unit of each axis needs."""

from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Floats, Ints, Steps, chunks, cross, dot, norm
from ...bezier.basis import lattice
from ...bezier.evaluation import Sampler
from ...patchwork.atlas import Atlas
from ...patchwork.maps import Kind, widths
from ...planar.polygons import turn
from ...runs import run_starts
from ..density import AIM
from ..probes import derivatives_at
from .goal import STEEPEST, Goal
from .tracks import AT_POLE, Tracks

_PROBES = 4  # intervals along a side of the lattice on which a patch is probed
_INSET = lattice(_PROBES) * 0.94 + 0.02  # a fit's very corners may bend at random
_SPIKE = 2.0  # times what its whole patch needs: more is the map's own fault, as in a needle
_SIDES = np.array([[1, -1, 0], [0, 1, 1]])[..., None, None]  # of a patch's domain


@dataclass(frozen=True, eq=False)
class Probes:
    """Each stands for a stretch of one axis."""

    low: Floats  # keys
    high: Floats
    squares: Floats  # (4, n) of rates: by sag, by its twist, by angle, by its twist
    cells: Floats  # by face: about as many as its patches would take, each meshed alone


def probe(atlas: Atlas, tracks: Tracks, goal: Goal) -> Steps[Probes]:
    """Of all curved faces but the cones."""
    curved, nets = atlas.nets
    rows = np.flatnonzero(atlas.kinds[atlas.faces[curved]] > Kind.CONE)
    found, cells = np.zeros((6, 2, len(rows), len(_INSET))), np.zeros(len(rows))
    for part in chunks(len(rows), 8 * len(_INSET)):
        own = rows[part]
        found[:, :, part], cells[part] = _probe(atlas, tracks, goal, curved[own], nets[own])
        yield part.stop / len(rows)
    by_face = np.bincount(atlas.faces[curved[rows]], cells, len(atlas.kinds))
    return Probes(found[0].ravel(), found[1].ravel(), found[2:].reshape(4, -1), by_face + 0.0)


def of_cones(atlas: Atlas, tracks: Tracks, goal: Goal) -> tuple[Floats, Floats]:
    """By face: the steps across a cone, and the angle that it covers about its axis."""
    count, shifts = len(atlas.kinds), np.abs(tracks.samples[0, :, -1] - tracks.samples[0, :, 0])
    rows = np.flatnonzero((atlas.kinds[tracks.faces] == Kind.CONE) & ~tracks.at_pole)
    # The side that goes farthest round tells it for the whole face.
    rows = rows[np.lexsort((-shifts[rows], tracks.faces[rows]))]
    rows = rows[run_starts(tracks.faces[rows])]
    turns, ends = np.zeros(count), np.tile([0.0, 1.0], len(rows))
    normals = tracks.along(tracks.rows[rows].repeat(2), ends)[1]
    angles = 2 * np.arcsin(np.minimum(norm(normals[:, ::2] - normals[:, 1::2]) / 2, 1))
    turns[tracks.faces[rows]] = angles / np.maximum(shifts[rows], 1e-3)
    low, high, height = atlas.lengths.T
    sags = turns * np.maximum(low, high) * tracks.sizes[0] / 8
    steps = np.maximum(turns / (AIM * goal.angle), np.sqrt(sags / (AIM * goal.deflection)))
    opening = (high - low) * tracks.sizes[0] / (height + TINY)
    return steps, np.hypot(turns, opening) * (atlas.kinds == Kind.CONE)


def _probe(
    atlas: Atlas, tracks: Tracks, goal: Goal, patches: Ints, nets: Floats
) -> tuple[Floats, Floats]:
    """(6, 2, N, G): the fields of `Probes`, for each axis. And each patch's cells."""
    faces, sampler = atlas.faces[patches], Sampler(_INSET)
    (x, y), moves = sampler.values(nets), sampler.derivatives(nets, None)
    first, second = (move[0] + 1j * move[1] for move in moves)
    sizes, lines = tracks.sizes[:, faces, None], np.array([1, 1j])[:, None, None]
    if (poles := atlas.poles[faces, None]).any():
        width = np.maximum(widths(poles, y), AT_POLE)
        x /= width
        widening = (widths(poles, y + 1e-4) - widths(poles, y - 1e-4)) / 2e-4
        lines = np.array([width + 0j, x * widening + 1j])
    # In the patch's parameters: the two axes, and then its own three sides.
    area = turn(first, second)
    ways = np.array([turn(lines, second), turn(first, lines)]) * (sizes * area / (area**2 + TINY))
    a, b = ways

    values = np.empty((5, 3, *x.shape))
    for batch in atlas.surface.select(patches):
        values[:, :, batch.index] = derivatives_at(batch, _INSET, order=2)[1:]
    u, v = values[:2]
    facing, metric = cross(u, v), np.array([dot(u, u), dot(u, v), dot(v, v)])
    bend = np.einsum("cng,dcng->dng", facing, values[2:]) / (norm(facing) + TINY)

    def forms(form: Floats) -> tuple[Floats, Floats]:
        """Its values on each axis, and on both."""
        mixed = (
            form[0] * a[0] * a[1] + form[1] * (a[0] * b[1] + a[1] * b[0]) + form[2] * b[0] * b[1]
        )
        return _on(form, ways), mixed

    (bends, twist), (squares, skew) = forms(bend), forms(metric)
    squares = np.maximum(squares, 1e-150)
    # The normal's turn along each line and about it. A cell feels the second on both of its axes.
    along = bends**2 / squares
    others = np.maximum(squares[::-1] - skew**2 / squares, 1e-4 * squares[::-1])
    about = 2 * (twist - bends * skew / squares) ** 2 / others
    mixed = np.sqrt(about * along[::-1])
    turns = np.array([along + about, (mixed + mixed[::-1]) / 2])
    # On a dome, the shorter diagonal of a skew cell gains what the longer one loses.
    twist = np.maximum(np.abs(twist) - np.sqrt(np.maximum(bends[0] * bends[1], 0)), 0)
    sags = np.array([np.abs(bends), np.broadcast_to(twist, bends.shape)]) / 8
    slight = np.maximum(2 * sags / (AIM * goal.slight), turns / STEEPEST**2)
    turns = np.minimum(turns / (AIM * goal.angle) ** 2, slight)
    rates = np.concatenate([sags / (AIM * goal.deflection), turns])

    places = (np.array([x, y]) - tracks.low[:, faces, None]) / sizes
    extents = np.ptp(places, axis=2, keepdims=True) + 1e-12
    own = np.abs(_on(bend, _SIDES)).max(axis=0).mean(axis=1, keepdims=True) / 8
    whole = np.array([own / goal.deflection, np.minimum(own / goal.slight, (2 / goal.angle) ** 2)])
    most = _SPIKE**2 * np.maximum(whole, 1e-2)[:, None] / extents**2
    rates[::2] = np.minimum(rates[::2], most)
    rates[1::2] = np.minimum(rates[1::2], np.sqrt(most[:, :1] * most[:, 1:]))
    ruled = atlas.kinds[faces] == Kind.RULED
    rates[1::2, :, ruled] = rates[:, 1, ruled] = 0
    stretches = (places + np.array([-1, 1])[:, None, None, None] * extents / (2 * _PROBES)).clip(
        0, 1
    )
    sides = np.sqrt(np.abs(_on(bend, _SIDES)).mean(axis=2) / (4 * goal.deflection))
    longest, shortest = (
        np.maximum(sides.max(axis=0), np.sqrt(whole[1, :, 0]) / 2),
        sides.min(axis=0),
    )
    stretches += (4 * faces + [[0], [2]])[..., None]
    return np.concatenate([stretches, rates]), (1 + longest) * (1 + shortest) / 2


def _on(form: Floats, ways: Floats) -> Floats:
    a, b = ways
    return form[0] * a * a + 2 * form[1] * a * b + form[2] * b * b
