"""The files in data/release_0_1 were written by that release.

They hold a quarter cylinder and a flat rim: `exact` with `--keep-rational`, and `result` with
`--degree 2 --tolerance 0.03`. `info.json` is what `rtb info result.json --json` printed.
"""

import json
from pathlib import Path

import numpy as np
import oracles
import pytest
from rtb.core import read, write
from rtb.core.cli import main

FOLDER = Path(__file__).parent / "data" / "release_0_1"


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_bytes())


@pytest.mark.parametrize("suffix", [".json", ".vtu", ".bv"])
@pytest.mark.parametrize("name", ["exact", "result"])
def test_shapes_and_groups_open_whole(name, suffix):
    surface, patches, at = read(FOLDER / (name + suffix)), stored(name)["patches"], oracles.grid(4)
    expected = [
        oracles.evaluate(
            np.array(p["points"]), np.array(p["weights"]) if "weights" in p else None, at
        )
        for p in patches
    ]
    np.testing.assert_allclose(surface.evaluate(at), expected, rtol=0, atol=1e-14)
    assert [surface.group_names[group] for group in surface.groups] == [p["group"] for p in patches]
    assert surface.notes == ()


@pytest.mark.parametrize("name", ["exact", "result"])
def test_a_native_file_loses_nothing_on_its_way_through(name, tmp_path):
    write(read(FOLDER / f"{name}.json"), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (FOLDER / f"{name}.json").read_text()


def test_info_still_prints_what_it_did(capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert main(["info", "result.json", "--json"]) == 0
    now, then = json.loads(capsys.readouterr().out), stored("info")
    for key, value in then.items():
        assert now[key] == pytest.approx(value, abs=1e-6), key
