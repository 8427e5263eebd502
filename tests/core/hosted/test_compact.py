"""Stored patches come back as they went in, and what is proven of them stays true."""

import numpy as np
import pytest
from cad_models import tee, written
from cad_shapes import cone, pebble
from rtb.core import RtbError, convert, read
from rtb.core.hosted.compact import compressed, expanded
from rtb.core.hosted.grids import on_grids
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
    assert on_grids(result.original) is result.original
    assert_same(expanded(compressed(result)), result)


@pytest.mark.parametrize(("shape", "degree"), [(tee, None), (cone, None), (pebble, 5)])
def test_rounded_patches_are_small_and_within_their_errors(tmp_path, shape, degree):
    source = read(written(shape(), tmp_path / "a.step"))
    rounded = on_grids(source)
    moves = np.linalg.norm(rounded.evaluate(GRID) - source.evaluate(GRID), axis=2).max(axis=1)
    assert 0 < moves.max() <= 1e-7 * source.size
    assert (rounded.faces.errors - source.faces.errors >= moves - 1e-13).all()
    assert on_grids(rounded).faces.errors == pytest.approx(rounded.faces.errors, abs=1e-12)

    result, before = (convert(each, degree, tolerance="auto") for each in (rounded, source))
    assert_same(expanded(data := compressed(result.surface)), result.surface)
    assert len(data) < len(compressed(before.surface)) * (0.6 if degree is None else 1)
    report = result.report
    assert report.tolerance_met and (report.open_edges, report.folded_patches) == (0, 0)
    assert report.crease_joins == before.report.crease_joins


def test_damaged_bytes_are_refused():
    data = compressed(primitives.sphere())
    for damaged in (b"", data[:-1], data[:40] + b"?" + data[41:], data[4:]):
        with pytest.raises(RtbError, match="damaged"):
            expanded(damaged)
