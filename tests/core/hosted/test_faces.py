"""CAD faces are recognised in a revision that has another size, place and order."""

from dataclasses import replace

import numpy as np
import pytest
from cad_models import plate, written
from rtb.core import read
from rtb.core.hosted.faces import same_faces


@pytest.fixture(scope="module")
def part(tmp_path_factory):
    return read(written(plate(), tmp_path_factory.mktemp("faces") / "plate.step"))


@pytest.mark.parametrize(
    ("scales", "shift"),
    [
        ((1, 1, 1), 0),
        ((1.2, 1, 1), 0),
        ((1, 1, 3), 0),
        ((2, 2, 2), 0),
        ((1, 1, 1), 18),
        ((1, 1.1, 1), 500),
    ],
)
def test_every_face_is_found_again(part, scales, shift):
    matrix = np.diag([*scales, 1.0])
    matrix[0, 3] = shift
    order = np.random.default_rng(0).permutation(part.faces.numbers.max() + 1)
    revision = replace(part, faces=replace(part.faces, numbers=order[part.faces.numbers]))
    assert (same_faces(part, revision.transformed(matrix)) == np.argsort(order)).all()
