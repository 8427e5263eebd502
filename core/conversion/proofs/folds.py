"""A proof that a patch nowhere faces against its source, and so does not fold.

A patch's normal dP/dx1 x dP/dx2 is a polynomial, and a rational source's is one over a positive
denominator. So each lies in the cone of its Bernstein coefficients. If the two cones fit round one
axis with half-angles of less than 90 degrees together, the normals agree everywhere:

        source \\ | /  fit      Where they do not, the triangle is halved, and the cones narrow.
                \\|/            A corner at which the normals disagree is a fold.

A coefficient that is zero is left out of its cone, which divides out the zero at a pole or a cusp.
On the patch's border, a cell of at most 1/512 of its width is exempt if the source's area element
stays below 1e-3 of its mean there. Further in, the limit is 1/16,384. That spares a single
singular point, but a line along which the source itself folds takes too many cells, and counts.

On a CAD face, edges can cross within the gaps of their file. A fold that is no deeper than the
patch's measured error is that noise, and is exempt too.

Most patches need none of this: their own normal is longer than the error can change it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import EPSILON, TINY, Bools, Floats, Ints, Steps, chunks, finish, unit
from ...bezier.basis import corner_points, net_degree, point_count
from ...bezier.nets import elevation
from ...bezier.normals import (
    columns_of,
    least_jacobians,
    normal_columns,
    rough_jacobians,
    top_speeds,
)
from ...bezier.products import column_degree, halves, scalar_product
from ...patchwork.batch import Batch
from ...patchwork.gaps import weld_gaps
from ...patchwork.surface import Surface
from ..preparing.unknown_normals import blurring_gaps

_ZERO = 1e-7  # of the mean area element: what rounding leaves of a zero
_EXEMPT = 1e-3  # of the mean area element: so faint a place is a singular point's own
_EXEMPT_DEPTH, _INNER_EXEMPT_DEPTH = 18, 28  # halvings, to 1/512 and 1/16,384 of a patch's width
_MAX_DEPTH = 44  # halvings: below that, the coefficients are rounding
# The undecided cells that all patches may have at one depth, and each one's least and most.
_SPARE_CELLS, _CELLS_EACH = 16_384, (96, 4096)
_FEW = 2  # patches of a CAD model, for which the long proof takes well under a second
# A cosine; and halvings, after which no sound cell turns right round.
_OPPOSITE, _OPPOSITE_DEPTH = -1 + 1e-10, 4


def plainly_unfolded(exact: Batch, fitted: Floats, errors: Floats) -> Bools:
    """(N,): the quick proof, that the fit's normal is longer than the error's slope can change it.

    The length and the slope each have a cheap bound, and a sharper one for where that fails.
    """
    proven = np.empty(len(exact), bool)
    for part in chunks(len(exact), 3 * fitted.shape[1], 2**16):
        source, nets, gaps = exact.take(part), fitted[part], errors[part]
        columns = columns_of(nets)
        lengths, speeds = rough_jacobians(columns), top_speeds(columns)
        slopes = _markov_slopes(source, net_degree(nets), gaps)
        due = np.flatnonzero(slopes * (2 * speeds + slopes) >= np.maximum(lengths, 0.1 * speeds**2))
        if len(due):
            slopes[due] = _slopes(source.take(due), nets[due], gaps[due])
        changes = slopes * (2 * speeds + slopes)
        due = np.flatnonzero((changes >= lengths) & (changes < speeds**2))
        if len(due):
            lengths[due] = least_jacobians(nets[due])[0]
        proven[part] = lengths > changes
    return proven


def _markov_slopes(exact: Batch, degree: int, errors: Floats) -> Floats:
    """(N,): a bound on the slope of R - P = F / omega, from the error bound alone.

    Through any point, two of the three side directions run for half a side's length or more, so
    by Markov's inequality the slope of F, of degree N, is at most 4 N^2 max|F| in those two.
    """
    if exact.weights is None:
        return 4.0 * max(exact.degree, degree) ** 2 * errors
    spread = exact.weights.max(axis=1) / exact.weights.min(axis=1)
    return (4 * (exact.degree + degree) ** 2 * spread + exact.degree * (spread - 1)) * errors


def _slopes(exact: Batch, fitted: Floats, errors: Floats) -> Floats:
    """(N,): the same from the coefficients of F."""
    own, degree = exact.degree, net_degree(fitted)
    source = columns_of(exact.points)
    result: Floats = (fitted - exact.points[:, :1]).transpose(1, 2, 0)
    if exact.weights is None:
        total, spread = max(own, degree), np.ones(len(exact))
        result = np.tensordot(elevation(degree, total), result, 1)
    else:
        weights = (exact.weights / exact.weights.min(axis=1, keepdims=True)).T
        total, spread = own + degree, weights.max(axis=0)
        source, result = source * weights[:, None], scalar_product(weights, result)
    result -= np.tensordot(elevation(own, total), source, 1)
    rounding = 8 * total**2 * EPSILON * spread * np.abs(source).max(axis=(0, 1))
    return top_speeds(result) + own * (spread - 1) * errors + rounding


def folded_fits(exact: Batch, fitted: Floats, blur: Floats, *, brief: bool = False) -> Bools:
    """(N,): the fit is not proven to face as its source does, whose points are good to `blur`."""
    folded = np.empty(len(exact), bool)
    for part in chunks(len(exact), point_count(3 * exact.degree) + 4 * fitted.shape[1], 2**16):
        source = exact.take(part)
        normals = normal_columns(source.points, source.weights), normal_columns(fitted[part], None)
        folded[part] = _undecided(*normals, _noise(source, blur[part]), brief)
    return folded


def folded_sources(exact: Batch, blur: Floats, *, brief: bool = False) -> Bools:
    """(N,): the patch's own normal is not proven to stay away from zero, where it would turn."""
    folded = np.zeros(len(exact), bool)
    for part in chunks(len(exact), point_count(3 * exact.degree), 2**16):
        source = exact.take(part)
        due = np.flatnonzero(least_jacobians(source.points, source.weights)[0] <= 0)
        if len(due):
            source = source.take(due)
            normals = normal_columns(source.points, source.weights)
            folded[part][due] = _undecided(normals, None, _noise(source, blur[part][due]), brief)
    return folded


def folded_patches(surface: Surface) -> Bools:
    """(P,): `folded_sources` for a whole surface."""
    return finish(fold_steps(surface))


def fold_steps(surface: Surface) -> Steps[Bools]:
    folded, done, is_cad = np.empty(len(surface), bool), 0, surface.faces is not None
    # The patches of a CAD model share their sides to the bit, and have no poles.
    blur = np.zeros(len(surface)) if is_cad else blurring_gaps(surface, weld_gaps(surface))
    for batch in surface.batches:
        for part in batch.parts(batch.points.shape[1]):
            own = 8 * EPSILON * np.abs(part.points).max(axis=(1, 2)) + blur[part.index]
            found = folded_sources(part, own, brief=is_cad)
            if is_cad and found.any():
                own = own[found] + file_noise(surface)[part.index[found]]
                found[found] = folded_sources(part.take(found), own, brief=found.sum() > _FEW)
            folded[part.index], done = found, done + len(part)
            yield done / len(surface)
    return folded


def file_noise(surface: Surface) -> Floats:
    """(P,): the blur that excuses a fold of a CAD patch about as deep as its measured error."""
    return np.zeros(len(surface)) if surface.faces is None else surface.faces.errors / 8


def _noise(exact: Batch, blur: Floats) -> Floats:
    """(N,): how far moving the points by `blur` can change the normal."""
    return 4 * exact.degree * blur * top_speeds(columns_of(exact.points))


def _undecided(source: Floats, fit: Floats | None, noise: Floats, brief: bool) -> Bools:
    """(N,): the proof fails for these normals (K, 4, N). Without a fit, for the source alone.

    A `brief` proof allows each patch only the least number of cells.
    """
    count = len(noise)
    mean = _lengths(source)[1].mean(axis=0)
    zero = np.maximum(noise, _ZERO * mean)
    failed, given_up = np.zeros(count, bool), 0
    shares: Floats = np.repeat(np.eye(3)[..., None], count, axis=2)
    parts = [_Cells(np.arange(count), shares, source, None if fit is None else fit[:, :3])]
    for depth in range(_MAX_DEPTH):
        verdicts = [_judged(part, depth, zero[part.owners], mean[part.owners]) for part in parts]
        proven, refuted = np.concatenate(verdicts, axis=1)
        owners = np.concatenate([part.owners for part in parts])
        failed[owners[refuted & ~proven]] = True
        cells = np.bincount(owners[~proven], minlength=count) * ~failed
        # A patch that is given up leaves its share to no other, or each would use up all in turn.
        sharing = max(1, int(np.count_nonzero(cells)) + given_up)
        costly = cells > np.clip(0 if brief else _SPARE_CELLS / sharing, *_CELLS_EACH)
        failed, given_up = failed | costly, given_up + int(costly.sum())
        parts = [
            halved
            for part, (proven, _) in zip(parts, verdicts, strict=True)
            for halved in part.halved(np.flatnonzero(~proven & ~failed[part.owners]))
        ]
        if not parts:
            break
    for part in parts:
        failed[part.owners] = True
    return failed


@dataclass(frozen=True, eq=False)
class _Cells:
    """Undecided cells, few enough for the processor's cache."""

    owners: Ints  # (N,): the patch of each
    shares: Floats  # (3, 3, N): its corners in that patch
    source: Floats  # (K, 4, N): the normal's numerator and denominator
    fit: Floats | None  # (K, 3, N)

    def halved(self, rows: Ints) -> Iterator["_Cells"]:
        for part in chunks(len(rows), 8 * len(self.source), 2**18):
            own = rows[part]
            shares, source = (halves(net.take(own, axis=2)) for net in (self.shares, self.source))
            fit = None if self.fit is None else halves(self.fit.take(own, axis=2))
            yield _Cells(np.tile(self.owners[own], 2), shares, source, fit)


def _judged(cells: _Cells, depth: int, zero: Floats, mean: Floats) -> Bools:
    """(2, N): which cells are proven unfolded, and which are seen to fold."""
    lengths, sizes = _lengths(cells.source)
    present = sizes > zero
    directions = cells.source[:, :3] * (present / np.maximum(lengths, TINY))[:, None]
    if cells.fit is None:
        proven = _narrowest(directions, present, _axis(directions)) > 0
        refuted = np.zeros_like(proven)
    else:
        proven, refuted = _compare(directions, present, cells.fit, zero)
    if depth >= _OPPOSITE_DEPTH:
        refuted |= _has_opposite_corners(directions)
    if depth >= _EXEMPT_DEPTH:
        small = (cells.shares == 0).any(axis=(0, 1)) | (depth >= _INNER_EXEMPT_DEPTH)
        proven |= small & (sizes.max(axis=0) <= _EXEMPT * mean)
    return np.array([proven, refuted])


def _compare(source: Floats, present: Bools, fit: Floats, zero: Floats) -> tuple[Bools, Bools]:
    """Which cells are proven unfolded, and which have a fold at a corner."""
    lengths = _norms(fit)
    directions = fit / np.maximum(lengths, TINY)[:, None]
    # The fit's normal may vanish only beside a point where the source's does.
    counted = (lengths > zero) | present.all(axis=0)
    axis = _axis(source)
    first, second = _narrowest(source, present, axis), _narrowest(directions, counted, axis)
    proven = (np.minimum(first, second) > 0) & (first**2 + second**2 > 1 + 1e-6)
    own, other = (corner_points(column_degree(columns)) for columns in (source, fit))
    agreement = np.einsum("kcn,kcn->kn", source[own], directions[other])
    refuted = ((agreement <= 0) & present[own] & counted[other]).any(axis=0)
    return proven | ~present.any(axis=0), refuted


def _has_opposite_corners(directions: Floats) -> Bools:
    """As on both sides of a fold in a plane. It spares following the fold all along."""
    corners = corner_points(column_degree(directions))
    at_corners = directions[corners]
    cosines = np.einsum("kcn,kcn->kn", at_corners, np.roll(at_corners, 1, axis=0))
    return (cosines < _OPPOSITE).any(axis=0)


def _norms(columns: Floats) -> Floats:
    return np.sqrt(np.einsum("kcn,kcn->kn", columns, columns))


def _lengths(normals: Floats) -> tuple[Floats, Floats]:
    """(K, N): the lengths of the numerator's coefficients, and those over the denominator's."""
    lengths = _norms(normals[:, :3])
    # Where a denominator's coefficient is zero or negative, the numerator's still counts.
    return lengths, lengths / np.maximum(np.abs(normals[:, 3]), 1e-30)


def _axis(directions: Floats) -> Floats:
    return unit(directions.sum(axis=0))


def _narrowest(directions: Floats, present: Bools, axis: Floats) -> Floats:
    """(N,): the cosine of the half-angle of the cone round `axis` that holds the directions."""
    return np.where(present, np.einsum("kcn,cn->kn", directions, axis), 1).min(axis=0)
