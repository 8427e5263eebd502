"""Arrays as lines of text, in bounded pieces."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import chunks
from ..bezier.basis import point_count
from ..patchwork.batch import Batch
from ..patchwork.surface import Surface


def _table(columns: tuple[NDArray[Any], ...]) -> NDArray[Any]:
    """Columns side by side. Those of different types become objects, so that none is cast."""
    kind = object if len({column.dtype for column in columns}) > 1 else None
    return np.concatenate([column.reshape(len(column), -1) for column in columns], 1, dtype=kind)


def format_rows(template: str, *columns: NDArray[Any]) -> Iterator[bytes]:
    """The %-template filled in once for each row of the columns (N, ...)."""
    for part in chunks(len(columns[0]), template.count("%")):
        table = _table(tuple(column[part] for column in columns))
        yield (template * len(table) % tuple(table.ravel().tolist())).encode()


def row_texts(template: str, *columns: NDArray[Any]) -> NDArray[np.object_]:
    """(N,): the same as one string a row; such arrays join by `+`."""
    rows = _table(columns).tolist()
    return np.array([template % tuple(row) for row in rows], object)


def patch_texts(
    surface: Surface, render: Callable[[Batch], NDArray[np.object_]]
) -> Iterator[list[str]]:
    """One string a patch, in the surface's order, some thousands at a time.

    `render` gets patches of one degree: all rational, or all polynomial and without weights.
    """
    for part in chunks(len(surface), point_count(surface.batches[-1].degree)):
        texts = np.empty(part.stop - part.start, object)
        for batch in surface.select(np.arange(part.start, part.stop)):
            rational = batch.rational_rows()
            for same in (batch.take(rational), Batch(batch.index, batch.points).take(~rational)):
                if len(same):
                    texts[same.index] = render(
                        Batch(same.index + part.start, same.points, same.weights)
                    )
        yield texts.tolist()
