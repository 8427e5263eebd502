import numpy as np
import pytest
from rtb.core import read
from rtb.core.patchwork.builder import SurfaceBuilder


@pytest.fixture
def read_as(tmp_path):
    """Reads text or bytes as a file with the given extension."""

    def reader(suffix, content):
        path = tmp_path / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path)

    return reader


@pytest.fixture(scope="session")
def assorted():
    """Makes a surface of mixed degrees, rational and polynomial patches and groups, from a seed."""

    def maker(seed, degrees=(3, 1, 5, 3, 2, 7), names=("", "lid", "Süd")):
        random = np.random.default_rng(seed)
        builder = SurfaceBuilder()
        for number, degree in enumerate(degrees):
            size = (degree + 1) * (degree + 2) // 2
            builder.add_triangles(
                random.normal(size=(1, size, 3)),
                random.uniform(0.2, 5, (1, size)) if random.random() < 0.6 else None,
                groups=builder.group(names[number % len(names)]),
            )
        return builder.build()

    return maker
