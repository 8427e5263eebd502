"""The one type that every source becomes and every output reads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, by_value
from ..bezier.basis import lattice, side_rows
from ..bezier.evaluation import Sampler
from ..errors import RtbError
from .batch import Batch
from .faces import CadFaces
from .joins import find_joins
from .topology import Topology

_NOT_GIVEN = object()


@dataclass(frozen=True, eq=False)
class Origin:
    """What a result knows of its source. A file may have kept only some of it."""

    source: Ints | None = None  # (P,): each patch's triangle in the original
    domain: Floats | None = None  # (P, 3, 2): its corners' parameters in that triangle
    error_bound: Floats | None = None  # (P,): its proven distance from that triangle
    original: "Surface | None" = None
    folded: Bools | None = None  # (P,): it is not proven free of folds
    automatic: bool = False  # the model's size set the tolerance, and sets the mesh density
    crossing: Bools | None = None  # (P,): as a solver's element it cuts another; None if not known


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Surface:
    """P Bézier triangles, rational or polynomial, of any mix of degrees.

    Treat its arrays as read-only: surfaces share them.
    """

    batches: tuple[Batch, ...]  # one a degree
    groups: Ints  # (P,): indices into group_names
    group_names: tuple[str, ...]  # "" is the default group
    uvs: Floats  # (P, 3, 2): texture coordinates at the corners
    creases: Bools | None = None  # (P, 3): sides shaded sharp; None finds them from the shape
    notes: tuple[str, ...] = ()  # what a reader skipped or doubts
    known_topology: Topology | None = None  # None finds joins by position
    origin: Origin | None = None  # of a result
    faces: CadFaces | None = None  # of a CAD model, and of its result

    def __init__(
        self,
        batches: tuple[Batch, ...],
        groups: Ints,
        group_names: tuple[str, ...],
        uvs: Floats,
        creases: Bools | None = None,
        notes: tuple[str, ...] = (),
        source: Any = _NOT_GIVEN,
        domain: Any = _NOT_GIVEN,
        error_bound: Any = _NOT_GIVEN,
        original: Any = _NOT_GIVEN,
        known_topology: Topology | None = None,
        origin: Origin | None = None,
        faces: CadFaces | None = None,
    ) -> None:
        # Released programs give the origin field by field.
        parts = {"source": source, "domain": domain, "error_bound": error_bound}
        parts["original"] = original
        given = {name: value for name, value in parts.items() if value is not _NOT_GIVEN}
        if given:
            origin = replace(origin or Origin(), **given)
            origin = origin if any(getattr(origin, name) is not None for name in parts) else None
        vars(self).update(
            batches=batches,
            groups=groups,
            group_names=group_names,
            uvs=uvs,
            creases=creases,
            notes=notes,
            known_topology=known_topology,
            origin=origin,
            faces=faces,
        )

    @property
    def source(self) -> Ints | None:
        return None if self.origin is None else self.origin.source

    @property
    def domain(self) -> Floats | None:
        return None if self.origin is None else self.origin.domain

    @property
    def error_bound(self) -> Floats | None:
        return None if self.origin is None else self.origin.error_bound

    @property
    def original(self) -> "Surface | None":
        return None if self.origin is None else self.origin.original

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        kind = "rational" if self.is_rational else "polynomial"
        degrees = ", ".join(str(batch.degree) for batch in self.batches)
        return f"<Surface: {len(self)} {kind} patches of degree {degrees}>"

    @cached_property
    def is_rational(self) -> bool:
        """Whether the weights differ within any patch."""
        return any(batch.rational_rows().any() for batch in self.batches)

    @cached_property
    def degrees(self) -> Ints:
        """(P,): the degree of each patch."""
        degrees = np.empty(len(self), np.intp)
        for batch in self.batches:
            degrees[batch.index] = batch.degree
        return degrees

    @cached_property
    def topology(self) -> Topology:
        return self.known_topology or find_joins(self.batches)

    @cached_property
    def extent(self) -> Floats:
        """(2, 3): the box round a few points of each patch."""
        samples = self.evaluate(lattice(3)).reshape(-1, 3).T
        return np.stack([samples.min(axis=1), samples.max(axis=1)])

    @property
    def size(self) -> float:
        """The diagonal of `extent`."""
        return float(np.linalg.norm(self.extent[1] - self.extent[0]))

    @cached_property
    def _rows(self) -> Ints:
        rows = np.empty(len(self), np.intp)
        for batch in self.batches:
            rows[batch.index] = np.arange(len(batch))
        return rows

    def select(self, patches: Ints) -> Iterator[Batch]:
        """The given patches, a batch a degree. Each `index` holds positions in `patches`."""
        by_degree = {batch.degree: batch for batch in self.batches}
        for degree, places in by_value(self.degrees[patches]):
            yield replace(by_degree[degree].take(self._rows[patches[places]]), index=places)

    def along_sides(self, sides: Ints, rows: Callable[[int], Ints] = side_rows) -> Iterator[Batch]:
        """Like `select`, but with only the points that `rows(degree)` picks for each given side."""
        by_degree = {batch.degree: batch for batch in self.batches}
        for degree, places in by_value(self.degrees[sides // 3]):
            batch, (patches, side) = by_degree[degree], np.divmod(sides[places], 3)
            picked = self._rows[patches, None] * batch.points.shape[1] + rows(degree)[side]
            weights = None if batch.weights is None else batch.weights.take(picked)
            yield Batch(places, batch.points.reshape(-1, 3).take(picked, axis=0), weights)

    def evaluate(self, parameters: ArrayLike) -> Floats:
        """(P, G, 3): every patch at the parameters (x1, x2), given as (G, 2)."""
        pairs = np.asarray(parameters, float)
        if pairs.shape[-1:] != (2,):
            raise RtbError(f"parameters must have the shape (G, 2), not {pairs.shape}")
        sampler = Sampler(pairs.reshape(-1, 2))
        points = np.empty((3, len(self), len(sampler.parameters)))
        for batch in self.batches:
            for part in batch.parts(4 * len(sampler.parameters)):
                points[:, part.index] = sampler.points(part.points, part.weights)
        return points.transpose(1, 2, 0)

    def transformed(self, matrix: ArrayLike) -> "Surface":
        """The surface under a 4 x 4 affine matrix. Error bounds grow by its largest stretch."""
        affine = np.asarray(matrix, float)
        if affine.shape != (4, 4) or not np.isfinite(affine).all():
            raise RtbError("a transform must be a 4 x 4 matrix of finite numbers")
        linear, shift = affine[:3, :3], affine[:3, 3]

        def move(points: Floats) -> Floats:
            # Term by term, not a matrix product: equal points must stay equal to the bit.
            return sum((points[..., i, None] * linear[:, i] for i in range(3)), shift)

        batches = tuple(replace(batch, points=move(batch.points)) for batch in self.batches)
        stretch, origin = float(np.linalg.norm(linear, 2)), self.origin
        if origin is not None and origin.error_bound is not None:
            reach = max(np.abs(batch.points).max() for batch in (*batches, *self.batches))
            rounding = 8 * np.spacing(reach) * max(1.0, stretch)
            origin = replace(origin, error_bound=origin.error_bound * stretch + rounding)
        if origin is not None and origin.original is not None:
            origin = replace(origin, original=origin.original.transformed(affine))
        faces = None if self.faces is None else self.faces.transformed(linear)
        return replace(self, batches=batches, origin=origin, faces=faces)
