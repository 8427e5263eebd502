"""Every name, signature, flag and property of release 0.1 is still there, with its default."""

import json

from interface import interface
from models import ROOT

RELEASED = json.loads((ROOT / "tests/data/release_0_1/interface.json").read_bytes())
NEW_DEFAULTS = {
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


def test_the_released_interface_holds():
    now = interface()
    assert not RELEASED.keys() - now.keys()
    for name, then in RELEASED.items():
        assert set(then.get("choices", ())) <= set(now[name].get("choices", ())), name
        for fact in then.keys() - {"choices", "default"}:
            assert now[name][fact] == then[fact], (name, fact)
    changed = {
        name for name in RELEASED if now[name].get("default") != RELEASED[name].get("default")
    }
    assert changed == NEW_DEFAULTS
    required = [name for name in now.keys() - RELEASED.keys() if now[name].get("required")]
    assert not [name for name in required if name.split("(")[0] in RELEASED or " " in name]
