"""Every name, signature, flag and property of each release is still there, with its default."""

import json

import pytest
from interface import interface
from models import ROOT

SINCE_0_1 = {
    # The panel starts with automatic quality. Operators and the API do not read it.
    "Scene.rtb.mode",
    "Scene.rtb.continuity",
    "Scene.rtb.density",
    # File browsers show the new formats too.
    "ops.export_patches.filter_glob",
    "ops.import_patches.filter_glob",
    # These now tell a value that is not given from the default, which they then take.
    "core.convert(continuity)",
    "rtb convert --unit",
    *(f"core.Surface({name})" for name in ("source", "domain", "error_bound", "original")),
}


# Any number of processes gives the same result.
SINCE_0_2 = {"ops.import_cad.filter_glob", "rtb convert --jobs", "rtb info --jobs"}


@pytest.mark.parametrize(("release", "new_defaults"), [("0_1", SINCE_0_1), ("0_2", SINCE_0_2)])
def test_the_released_interface_holds(release, new_defaults):
    released = json.loads((ROOT / f"tests/data/release_{release}/interface.json").read_bytes())
    now = interface()
    assert not released.keys() - now.keys()
    for name, then in released.items():
        assert set(then.get("choices", ())) <= set(now[name].get("choices", ())), name
        for fact in then.keys() - {"choices", "default"}:
            assert now[name][fact] == then[fact], (name, fact)
    changed = {
        name for name in released if now[name].get("default") != released[name].get("default")
    }
    assert changed == new_defaults
    required = [name for name in now.keys() - released.keys() if now[name].get("required")]
    assert not [name for name in required if name.split("(")[0] in released or " " in name]
