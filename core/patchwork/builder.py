"""The one door through which patches enter a `Surface`, checked on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints
from ..bezier.basis import CORNERS, degree_of, net_degree, point_count
from ..bezier.nets import TENSOR_HALVES, elevation, homogeneous, split_tensors
from ..bezier.validation import check_denominators, check_numbers
from ..errors import RtbError
from ..limits import MAX_CONTROL_POINTS, MAX_PATCHES, MAX_SOURCE_DEGREE
from .batch import Batch, merge
from .surface import Surface


@dataclass(frozen=True)
class _Entry:
    batch: Batch
    places: Ints
    groups: Ints
    uvs: Floats
    creases: Bools | None


class SurfaceBuilder:
    """Collects arrays of triangles and tensor patches.

    Each patch has a *place*, such as its line in a file; by default, its running number.
    Patches are numbered in the order of their places, and `describe` words a place for errors.
    """

    def __init__(self, describe: Callable[[int], str] = "patch {}".format) -> None:
        self.describe = describe
        self._entries: list[_Entry] = []
        self._groups: dict[str, int] = {}
        self._notes: list[str] = []
        self._added = self._triangles = self._points = 0

    def __len__(self) -> int:
        return self._triangles

    def group(self, name: str) -> int:
        """The number of the group with this name."""
        return self._groups.setdefault(name, len(self._groups))

    def note(self, *texts: str) -> None:
        self._notes += texts

    def add_triangles(
        self,
        points: Floats,
        weights: Floats | None = None,
        *,
        premultiplied: bool = False,
        places: Ints | int | None = None,
        groups: Ints | int | None = None,
        uvs: Floats | None = None,
        creases: Bools | None = None,
    ) -> None:
        """Add points (N, K, 3) and weights (N, K), with uvs (N, 3, 2) and creases (N, 3)."""
        if not len(points):
            return
        at = self._places(places, len(points))
        degree = degree_of(points.shape[1])
        if degree is None:
            raise RtbError(
                f"{self.describe(int(at[0]))}: {points.shape[1]} control points make no "
                "triangle; degree n takes (n + 1)(n + 2) / 2"
            )
        self._reserve(degree, len(points), int(at[0]))
        check_numbers(points, weights, self._namer(at))
        self._store(points, weights, premultiplied, at, groups, uvs, creases)

    def add_tensors(
        self,
        points: Floats,
        weights: Floats | None = None,
        *,
        premultiplied: bool = False,
        places: Ints | int | None = None,
        groups: Ints | int | None = None,
        uv_ranges: Floats | None = None,
    ) -> None:
        """Add points (N, p + 1, q + 1, 3) as two triangles each; the front is dS/du x dS/dv.

        `uv_ranges` (N, 2, 2) holds the texture coordinates at (u, v) = (0, 0) and (1, 1).
        """
        count, rows, columns, _ = points.shape
        if not count:
            return
        at = self._places(places, count)
        if min(rows, columns) < 2:
            raise RtbError(f"{self.describe(int(at[0]))}: both degrees must be at least 1")
        self._reserve(rows + columns - 2, 2 * count, int(at[0]))
        flat = None if weights is None else weights.reshape(count, -1)
        check_numbers(points.reshape(count, -1, 3), flat, self._namer(at))
        if weights is not None and not premultiplied and flat is not None:
            weights = None if flat.min() > 0 and (flat == flat[:, :1]).all() else weights
        if weights is None:
            net = points
        elif premultiplied:
            net = np.concatenate([points, weights[..., None]], axis=-1)
        else:
            net = homogeneous(points, weights)
        halves = split_tensors(net).reshape(2 * count, -1, net.shape[-1])
        ranges = np.array([[[0.0, 0.0], [1.0, 1.0]]]) if uv_ranges is None else uv_ranges
        low, high = ranges[:, None, None, 0], ranges[:, None, None, 1]
        uvs = np.broadcast_to(low + TENSOR_HALVES * (high - low), (count, 2, 3, 2))
        self._store(
            halves[..., :3],
            None if weights is None else halves[..., 3],
            True,
            np.repeat(at, 2),
            None if groups is None else np.repeat(np.broadcast_to(groups, count), 2),
            uvs.reshape(-1, 3, 2),
            None,
        )

    def build(self, name: str = "the surface") -> Surface:
        entries = self._entries
        if not entries:
            raise RtbError("; ".join([f"{name} holds no patches", *self._notes]))
        order = np.argsort(np.concatenate([entry.places for entry in entries]), kind="stable")
        numbers = np.argsort(order)
        used, groups = np.unique(
            np.concatenate([entry.groups for entry in entries])[order], return_inverse=True
        )
        names = list(self._groups)
        creases = [entry.creases for entry in entries if entry.creases is not None]
        return Surface(
            merge(replace(entry.batch, index=numbers[entry.batch.index]) for entry in entries),
            groups,
            tuple(names[group] for group in used),
            np.concatenate([entry.uvs for entry in entries])[order],
            np.concatenate(creases)[order] if len(creases) == len(entries) else None,
            tuple(self._notes),
        )

    def _places(self, places: Ints | int | None, count: int) -> Ints:
        self._added += count
        running = np.arange(self._added - count, self._added)
        return running if places is None else np.broadcast_to(places, count)

    def _namer(self, places: Ints) -> Callable[[int], str]:
        return lambda row: self.describe(int(places[row]))

    def _reserve(self, degree: int, count: int, place: int) -> None:
        self._points += count * point_count(degree)
        if not 1 <= degree <= MAX_SOURCE_DEGREE:
            cause = f"degree {degree} is outside the limits of 1 to {MAX_SOURCE_DEGREE}"
        elif self._triangles + count > MAX_PATCHES:
            cause = f"more than the limit of {MAX_PATCHES:,} patches"
        elif self._points > MAX_CONTROL_POINTS:
            cause = f"more than the limit of {MAX_CONTROL_POINTS:,} control points"
        else:
            return
        raise RtbError(f"{self.describe(place)}: {cause}")

    def _store(
        self,
        points: Floats,
        weights: Floats | None,
        premultiplied: bool,
        places: Ints,
        groups: Ints | int | None,
        uvs: Floats | None,
        creases: Bools | None,
    ) -> None:
        count = len(points)
        if weights is not None:
            check_denominators(weights, self._namer(places))
            if premultiplied:
                points, weights = _without_infinite_points(points, weights)
                points = points / weights[..., None]
                check_numbers(points, weights, self._namer(places))
        batch = Batch(
            np.arange(self._triangles, self._triangles + count),
            np.asarray(points, float),
            None if weights is None or (weights == 1).all() else np.asarray(weights, float),
        )
        self._triangles += count
        self._entries.append(
            _Entry(
                batch,
                places,
                np.broadcast_to(self.group("") if groups is None else groups, count),
                np.broadcast_to(CORNERS if uvs is None else uvs, (count, 3, 2)),
                creases,
            )
        )


def _without_infinite_points(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A premultiplied point of weight zero has no Cartesian form; a higher degree has none."""
    if weights.min() > 1e-14 * weights.max():
        return points, weights
    degree = net_degree(points)
    doubtful = weights.min(axis=1) <= 1e-14 * weights.max(axis=1)
    if not doubtful.any():
        return points, weights
    for target in range(degree, 2 * degree + 8):
        sizes = np.abs(weights[doubtful] @ elevation(degree, target).T)
        if (sizes.min(axis=1) > 1e-14 * sizes.max(axis=1)).all():
            return elevation(degree, target) @ points, weights @ elevation(degree, target).T
    return points, weights


def make_surface(points: ArrayLike, weights: ArrayLike | None = None) -> Surface:
    """A surface from triangles of one degree: points (..., K, 3) and weights (..., K).

    The points come row by row, from side 0 to the far corner. For degree 2:

        5
        3 4
        0 1 2

    >>> net = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 4), (0, 2, 0)]
    >>> make_surface(net).evaluate([0.5, 0.5]).tolist()
    [[[1.0, 1.0, 2.0]]]
    """
    try:
        nets = np.array(points, float)
        scales = None if weights is None else np.array(weights, float)
    except (TypeError, ValueError) as error:
        raise RtbError(f"points and weights must be arrays of numbers: {error}") from None
    if nets.ndim < 2 or nets.shape[-1] != 3 or not nets.size:
        raise RtbError(f"points must have the shape (..., K, 3), not {nets.shape}")
    if scales is not None and scales.shape != nets.shape[:-1]:
        raise RtbError(f"weights must have the shape {nets.shape[:-1]}, not {scales.shape}")
    size = nets.shape[-2]
    builder = SurfaceBuilder()
    builder.add_triangles(
        nets.reshape(-1, size, 3), None if scales is None else scales.reshape(-1, size)
    )
    return builder.build()
