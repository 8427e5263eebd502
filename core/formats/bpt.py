""".bpt: a count, then for each polynomial tensor patch its two degrees and its points."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ..patchwork.builder import SurfaceBuilder
from ..patchwork.surface import Surface
from .stream import NumberStream
from .text import read_blocks


def read_bpt(path: Path) -> Surface:
    text, notes = read_blocks(path)
    stream = NumberStream(text, str(path))
    count = stream.patch_count()
    starts: dict[tuple[int, int], list[int]] = defaultdict(list)
    for done in range(count):
        start = stream.position
        if not stream.left:
            raise stream.error(start, f"the file ends after {done} of its {count} patches")
        rows, columns = stream.degree() + 1, stream.degree() + 1
        stream.skip_points(rows * columns, 3, start)
        starts[rows, columns].append(start)
    if stream.left:
        cause = f"expected the end of the file, as its first number is {count}; found more numbers"
        raise stream.error(stream.position, cause)

    builder = SurfaceBuilder(stream.describe)
    builder.note(*notes, *stream.notes)
    for shape, positions in starts.items():
        places = np.array(positions)
        builder.add_tensors(stream.gather(places + 2, *shape, 3), places=places)
    return builder.build(str(path))
