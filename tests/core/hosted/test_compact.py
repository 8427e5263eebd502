"""Stored patches come back as they went in, and what is proven of them stays true."""

import numpy as np
import pytest
from cad_models import tee, written
from cad_shapes import cone, pebble
from rtb.core import RtbError, convert, read
from rtb.core.hosted.compact import compressed, expanded, rounded
from rtb.core.patchwork.packing import pack
from rtb.core.sources import primitives

GRID = np.array([(i, j) for j in range(7) for i in range(7 - j)]) / 6


def leaves(packed, path=""):
    for name, value in packed.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{path}{name}/")
        else:
            yield path + name, value.tobytes() if isinstance(value, np.ndarray) else value


def assert_same(first, second):
    assert dict(leaves(pack(first))) == dict(leaves(pack(second)))


def test_an_exact_original_comes_back_to_the_bit():
    result = convert(primitives.torus(), tolerance=1e-3).surface
    assert rounded(result, 1e-3) == (result, None, 0.0)
    assert_same(expanded(compressed(result)), result)


@pytest.mark.parametrize(("shape", "degree"), [(tee, None), (cone, 2), (pebble, 10)])
def test_a_rounded_original_is_small_and_within_its_bounds(tmp_path, shape, degree):
    result = convert(read(written(shape(), tmp_path / "a.step")), degree, tolerance="auto").surface
    kept, grids, moved = rounded(result, 1e-7 * result.size)
    back = expanded(data := compressed(kept, grids))
    assert_same(back, kept)
    assert len(data) < len(compressed(result)) * (0.5 if degree is None else 1)

    moves = np.linalg.norm(back.original.evaluate(GRID) - result.original.evaluate(GRID), axis=2)
    assert 0 < moves.max() <= moved <= 1e-7 * result.size
    assert (back.evaluate(GRID) == result.evaluate(GRID)).all()
    grown = moves.max(axis=1)[result.source] - 1e-13
    assert (back.error_bound - result.error_bound >= grown).all()
    assert (back.faces.errors - result.faces.errors >= grown).all()
    assert rounded(back, 1e-7 * result.size)[2] == 0

    again, before = convert(back.original).report, convert(result.original).report
    assert again.tolerance_met and (again.open_edges, again.folded_patches) == (0, 0)
    assert again.crease_joins == before.crease_joins


def test_damaged_bytes_are_refused():
    data = compressed(primitives.sphere())
    for damaged in (b"", data[:-1], data[:40] + b"?" + data[41:], data[4:]):
        with pytest.raises(RtbError, match="damaged"):
            expanded(damaged)
